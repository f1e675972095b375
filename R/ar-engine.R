# What the common methods need to know of a continuous-state model.

ar_engine <- function() {
  list(
    title = ar_title,
    coefs = ar_coefs,
    scales = ar_scales,
    rate_path = ar_rate_path,
    sections = ar_sections,
    notes = ar_notes,
    rates = function(x) {
      stats::setNames(long_run_rates(x, cbind(x$theta))[, 1], x$design$groups)
    },
    refit = function(fit) {
      estimate_ar(fit, if (is_given(fit)) fit, inform = FALSE)
    }
  )
}

# Positions in the flat parameters. Levels are at the covariates' means.
ar_layout <- function(x) {
  shape <- list(
    groups = max(1, length(x$design$groups)),
    terms = length(x$design$rate$centre)
  )
  recall("ar_layout", shape, core("ar_layout", shape))
}

ar_title <- function(x) {
  sprintf(
    "Continuous state: AR(%d) factor, %s link, binomial counts",
    x$model$order,
    x$model$link
  )
}

ar_coefs <- function(x, theta) {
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
  } else {
    rows(at$phi, c("phi1", "phi2"))
  }
  rbind(a, b, effects, phi)
}

ar_scales <- function(x) {
  scales <- rep("plain", length(x$estimates$coef))
  groups <- length(ar_layout(x)$levels)
  loadings <- groups + seq_len(if (x$model$common_loading) 1 else groups)
  scales[loadings[x$estimates$coef[loadings] > 0]] <- "log"
  replace(scales, length(scales), "atanh")
}

# The mean rate of each group, a row each, at the covariates' means.
long_run_rates <- function(x, theta) {
  if (x$model$kind == "ar") {
    at <- ar_layout(x)
    spread <- rep(sqrt(1 + theta[at$noise, ]^2), each = length(at$levels))
    return(matrix(
      core(
        "ar_long_run",
        list(
          link = x$model$link,
          mean = theta[at$levels, ],
          sd = abs(theta[at$loadings, ]) * spread
        )
      ),
      length(at$levels)
    ))
  }
  at <- hmm_layout(x$model)
  matrix(
    apply(theta, 2, function(draw) {
      moves <- matrix(draw[at$moves], x$model$states)
      core("chain_stationary", list(transition = moves)) %*%
        matrix(draw[at$rates], x$model$states)
    }),
    x$model$groups
  )
}

vasicek_coefs <- function(x, theta) {
  values <- long_run_rates(x, theta)
  rownames(values) <- with_groups("long-run PD", x$design)
  if (x$model$link != "probit") {
    return(values)
  }
  b <- theta[ar_layout(x)$loadings, , drop = FALSE]
  rownames(b) <- with_groups("asset correlation", x$design)
  rbind(values, b^2 / (1 + b^2))
}

ar_rate_path <- function(fit, type, level) {
  found <- run("ar_paths", fit, given = type, level = level)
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

ar_sections <- function(x, level = NULL) {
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
    list(coef(x), stats::setNames(derived[, 1], rownames(derived))),
    c("Coefficients", name)
  )
}

ar_notes <- function(fit) {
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
    if (all(fit$theta[ar_layout(fit)$loadings] == 0)) {
      paste0(
        "The counts vary no more than a constant rate explains, so there is ",
        "no cycle."
      )
    },
    residual_note(fit)
  )
}
