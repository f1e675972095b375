# A continuous-state model's answers to the common code.

# Positions in the flat parameters. Levels are at the covariates' means.
ar_layout <- function(x) {
  shape <- list(
    groups = max(1, length(x$design$groups)),
    terms = length(x$design$rate$centre),
    own_noise = has_noise(x)
  )
  memoise("ar_layout", shape, core("ar_layout", shape))
}

has_noise <- function(x) isTRUE(x$model[["noise"]])

# The standard deviation of each group's own shock, for columns of parameters.
own_noise <- function(x, theta = cbind(x$theta)) {
  if (has_noise(x)) theta[ar_layout(x)$own_noise, ] else numeric(ncol(theta))
}

# Among the coefficients, where only the noise follows them.
phi_positions <- function(fit) {
  length(fit$estimates$coef) - has_noise(fit) + 1 - seq_len(fit$model$order)
}

ar_scales <- function(x) {
  scales <- rep("plain", max(length(x$estimates$coef), 1))
  groups <- length(ar_layout(x)$levels)
  loadings <- groups + seq_len(if (x$model$common_loading) 1 else groups)
  scales[loadings[x$estimates$coef[loadings] > 0]] <- "log"
  if (own_noise(x) > 0) {
    scales[length(scales)] <- "log"
  }
  replace(scales, utils::head(phi_positions(x), 1), "atanh")
}

vasicek_coefs <- function(x, theta) {
  values <- name_rows(
    model_long_run.kind_ar(x, theta),
    with_groups("long-run PD", x$design)
  )
  if (x$model$link != "probit") {
    return(values)
  }
  b <- theta[ar_layout(x)$loadings, , drop = FALSE]
  rownames(b) <- with_groups("asset correlation", x$design)
  variance <- b^2 + rep(own_noise(x, theta)^2, each = nrow(b))
  rbind(values, variance / (1 + variance))
}

has_no_cycle <- function(x) all(x$theta[ar_layout(x)$loadings] == 0)

# nolint start: object_name_linter, object_length_linter.

model_facts.kind_ar <- function(x) {
  model <- x$model
  new_facts(
    sprintf(
      "Continuous state: %s factor%s, %s link, binomial counts",
      if (model$order == 0) "independent" else paste0("AR(", model$order, ")"),
      if (has_noise(x)) " with noise" else "",
      model$link
    ),
    paste0("ar(", model$order, ") ", model$link, if (has_noise(x)) " noise"),
    scales = if (is_fit(x)) ar_scales(x),
    tested = TRUE,
    degenerate = has_no_cycle(x),
    vanished = "There is no cycle.",
    effects = ar_layout(x)$effects,
    standalone = TRUE
  )
}

model_refit.kind_ar <- function(fit) {
  estimate_ar(fit, if (is_given(fit)) fit, std_errors = FALSE)
}

model_doubts.kind_ar <- function(fit) {
  list(
    rates = model_rates(fit),
    remedy = if (!has_noise(fit)) {
      paste0("noise = TRUE", if (!is.null(fit$model$draws)) " with quadrature")
    }
  )
}

model_state.kind_ar <- function(x) {
  memory <- max(x$model$order, 1)
  new_state(
    given = function(from) {
      if (!length(from) %in% c(1, memory) || !all(is.finite(from))) {
        fail(
          "argument",
          "{.arg from} must be the factor's last value, followed for order 2 by
           the one before."
        )
      }
      from
    },
    after = function(path) rev(utils::tail(path, memory)),
    forced = list(factor = identity),
    drawn = identity,
    forecast = factor_moments
  )
}

model_rates.kind_ar <- function(x, ...) {
  stats::setNames(model_long_run(x, cbind(x$theta))[, 1], x$design$groups)
}

# At the covariates' means.
model_long_run.kind_ar <- function(x, theta) {
  at <- ar_layout(x)
  widening <- rep(sqrt(1 + theta[at$noise, ]^2), each = length(at$levels))
  sd <- abs(theta[at$loadings, ]) * widening
  if (has_noise(x)) {
    sd <- sqrt(sd^2 + rep(own_noise(x, theta)^2, each = length(at$levels)))
  }
  rates <- core(
    "ar_long_run",
    list(link = x$model$link, mean = theta[at$levels, ], sd = sd)
  )
  matrix(rates, length(at$levels))
}

model_rate_path.kind_ar <- function(fit, type, level) {
  found <- call_model("ar_paths", fit, given = type, level = level)
  factor <- found$factor[
    rep(seq_len(fit$series$periods), fit$series$groups),
    ,
    drop = FALSE
  ]
  list(
    rate = found$rates[, 1],
    lower = found$rates[, 2],
    upper = found$rates[, 3],
    factor = factor[, 1],
    factor_lower = factor[, 2],
    factor_upper = factor[, 3]
  )
}

model_cycle_path.kind_ar <- function(fit, type, level) {
  call_model("ar_paths", fit, given = type, level = level)$factor
}

model_sections.kind_ar <- function(x, level = NULL) {
  name <- if (x$model$link == "probit") {
    "As a one-factor Vasicek model"
  } else {
    "In the long run"
  }
  if (!is.null(level)) {
    scales <- rep("logit", length(x$derived$coef))
    table <- estimate_table(x$derived, wald_intervals(x$derived, scales, level))
    return(stats::setNames(list(table), name))
  }
  derived <- vasicek_coefs(x, cbind(x$theta))
  stats::setNames(
    list(own_coefs(x), stats::setNames(derived[, 1], rownames(derived))),
    c("Coefficients", name)
  )
}

model_notes.kind_ar <- function(fit) {
  error <- format(fit$error, digits = 2)
  c(
    if (is.null(fit$model$draws)) {
      paste0(
        "The likelihood is by quadrature; a finer grid changes it by ",
        error,
        "."
      )
    } else {
      paste0(
        "The likelihood is by importance sampling with ",
        big(fit$model$draws),
        " draws; its Monte Carlo error is ",
        error,
        "."
      )
    },
    if (has_no_cycle(fit) && own_noise(fit) > 0) {
      "The counts vary no more than the noise explains, so there is no cycle."
    } else if (has_no_cycle(fit)) {
      paste0(
        "The counts vary no more than a constant rate explains, so there is ",
        "no cycle."
      )
    }
  )
}

model_coefs.kind_ar <- function(x, theta) {
  at <- ar_layout(x)
  rows <- function(index, names) {
    name_rows(theta[index, , drop = FALSE], names)
  }
  a <- rows(at$levels, with_groups("a", x$design))
  b <- rows(at$loadings, with_groups("b", x$design))
  # A group without defaults has no loading; the others share theirs.
  if (x$model$common_loading) {
    b <- rbind(b = apply(b, 2, max))
  }
  effects <- NULL
  if (length(at$effects)) {
    effects <- rows(at$effects, NULL)
    a <- a + rep(shift_at_zero(effects, x$design$rate), each = nrow(a))
    effects <- in_own_units(effects, x$design$rate)
  }
  phi <- if (x$model$order == 1) {
    rows(at$phi[1], "phi")
  } else if (x$model$order == 2) {
    rows(at$phi, c("phi1", "phi2"))
  }
  rbind(a, b, effects, phi, if (has_noise(x)) rows(at$own_noise, "noise"))
}

# nolint end
