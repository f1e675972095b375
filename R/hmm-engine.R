# What the common methods need to know of a regime model.

hmm_engine <- function() {
  list(
    title = hmm_title,
    coefs = hmm_coefs,
    scales = hmm_scales,
    rate_path = hmm_rate_path,
    sections = hmm_sections,
    notes = hmm_notes,
    refit = function(fit) {
      estimate_hmm(fit, if (is_given(fit)) fit, inform = FALSE)
    }
  )
}

family_names <- c(
  binomial = "binomial",
  poisson = "Poisson",
  betabinomial = "beta-binomial",
  negbin = "negative binomial"
)

hmm_title <- function(x) {
  model <- x$model
  paste0(
    if (is.null(model$feedback)) "Hidden" else "Interactive hidden",
    " Markov model: ",
    model$regimes,
    if (model$order == 2) " second-order",
    if (model$regimes == 1) " state, " else " states, ",
    family_names[[model$family]],
    " counts"
  )
}

with_groups <- function(names, design) {
  if (is.null(design$groups)) {
    return(names)
  }
  paste0(names, ":", rep(design$groups, each = length(names)))
}

hmm_coefs <- function(x, theta) {
  model <- x$model
  at <- hmm_layout(model)
  rows <- function(index) theta[index, , drop = FALSE]
  leaders <- unique(model$tie)
  rates <- name_rows(
    rows(c(at$rates[leaders, ])),
    with_groups(
      paste0("rate", state_regimes(model)[leaders]),
      x$design
    )
  )
  effects <- NULL
  if (model$rate_terms) {
    link <- if (model$link == "logit") stats::qlogis else log
    rates[] <- link(rates) +
      rep(shift_at_zero(rows(at$effects), x$design$rate), each = nrow(rates))
    rownames(rates) <- paste0(rownames(rates), ":(Intercept)")
    effects <- in_own_units(rows(at$effects), x$design$rate)
  }
  precision <- if (is_overdispersed(model$family)) theta[at$precision, ]
  rbind(rates, effects, precision, move_coefs(x, theta, at))
}

move_coefs <- function(x, theta, at) {
  moves <- named_moves(x$model)
  probs <- function(to) theta[at$moves[cbind(moves$from, to)], , drop = FALSE]
  if (!length(moves$to)) {
    return(NULL)
  }
  if (!x$model$move_terms) {
    return(name_rows(probs(moves$to), moves$name))
  }
  odds <- log(probs(moves$to)) - log(probs(moves$base))
  coding <- x$design$move
  terms <- x$model$move_terms
  slopes <- move_slopes(theta, at, moves)
  # A column for each move in each set of parameters.
  dim(slopes) <- c(terms, length(odds))
  # A move that never happens has no slope.
  slopes[, is.infinite(odds) | is.nan(odds)] <- 0
  values <- rbind(
    c(odds) + shift_at_zero(slopes, coding),
    slopes / coding$scale
  )
  dim(values) <- dim(odds) * c(1 + terms, 1)
  name_rows(
    values,
    paste0(
      rep(moves$name, each = 1 + terms),
      ":",
      c("(Intercept)", term_names(coding))
    )
  )
}

# The slopes of the moves' log-odds: a row for each term of each move in turn.
move_slopes <- function(theta, at, moves) {
  terms <- dim(at$slopes)[3]
  rows <- function(to) {
    cells <- cbind(
      rep(moves$from, each = terms),
      rep(to, each = terms),
      seq_len(terms)
    )
    theta[at$slopes[cells], , drop = FALSE]
  }
  rows(moves$to) - rows(moves$base)
}

hmm_scales <- function(x) {
  model <- x$model
  c(
    rep(
      if (model$rate_terms) "plain" else rate_scale(model),
      length(unique(model$tie)) * model$groups
    ),
    rep("plain", model$rate_terms),
    if (is_overdispersed(model$family)) "log",
    rep(
      if (model$move_terms) "plain" else "logit",
      length(named_moves(model)$to) * (1 + model$move_terms)
    )
  )
}

rate_scale <- function(model) if (is_bounded(model$family)) "logit" else "log"

# The two-state model as Giampieri, Davis and Crowder write it.
giampieri_coefs <- function(x, theta) {
  at <- hmm_layout(x$model)
  low <- theta[at$rates[1, ], , drop = FALSE]
  values <- rbind(
    low,
    theta[at$rates[2, ], , drop = FALSE] / low,
    theta[at$moves[c(1, 4)], , drop = FALSE]
  )
  name_rows(
    values,
    c(
      with_groups("lambda", x$design),
      with_groups("kappa", x$design),
      "q",
      "p"
    )
  )
}

regime_probs <- function(fit, type, series = fit$series) {
  probs <- run("hmm_states", fit, given = type, drawn = FALSE, series = series)
  dim(probs) <- dim(probs)[1:2]
  probs
}

hmm_rate_path <- function(fit, type, level) {
  series <- fit$series
  probs <- regime_probs(fit, type)[
    rep(seq_len(series$periods), series$groups),
    ,
    drop = FALSE
  ]
  discrete_band(run("hmm_rates", fit), probs, level)
}

# The mean and the quantiles of each row's few rates.
discrete_band <- function(rates, probs, level) {
  quantile_at <- function(p) {
    found <- rep(Inf, nrow(rates))
    for (j in seq_len(ncol(rates))) {
      reached <- rowSums(probs * (rates <= rates[, j])) >= p - 1e-12
      found[reached] <- pmin(found, rates[, j])[reached]
    }
    found
  }
  list(
    rate = rowSums(rates * probs),
    lower = quantile_at((1 - level) / 2),
    upper = quantile_at((1 + level) / 2)
  )
}

hmm_sections <- function(x, level = NULL) {
  model <- x$model
  states <- paste("state", seq_len(model$regimes))
  rates <- matrix(
    default_rates(x),
    model$regimes,
    dimnames = list(states, x$design$groups %||% "rate")
  )
  at_means <- if (is_fit(x)) {
    " (at the covariates' means)"
  } else {
    " (at covariates of zero)"
  }
  label <- function(text, terms) paste0(text, if (terms) at_means)
  sections <- list()
  # A separated chain is degenerate at the covariates' means.
  if (model$states > 1 && !length(x$trouble$separated)) {
    share <- quietly(stationary_probs(x))$value
    rates <- cbind(
      rates,
      `long-run share` = share,
      duration = quietly(durations(x))$value
    )
  }
  sections[[label("States", model$rate_terms + model$move_terms)]] <- rates
  if (model$states > 1) {
    moves <- transition_matrix(x)
    if (model$order == 1) {
      dimnames(moves) <- list(paste("from", states), states)
    }
    sections[[label("Transitions", model$move_terms)]] <- round(moves, 4)
  }
  if (!is.null(level) && !is.null(x$derived)) {
    scales <- c(
      rep(c(rate_scale(model), "log"), each = model$groups),
      "logit",
      "logit"
    )
    sections[["In Giampieri's terms"]] <- estimate_table(
      x$derived,
      wald_intervals(x$derived, scales, level)
    )
  }
  sections
}

hmm_notes <- function(fit) {
  c(
    vapply(trouble_messages(fit), paste, "", collapse = " "),
    if (fit$model$penalty > 0) {
      paste0(
        "The transitions' slopes are shrunk by a penalty of ",
        fit$model$penalty,
        "."
      )
    },
    never_stays_note(fit),
    residual_note(fit)
  )
}

# Staying has no coefficient of its own, so its boundary needs a word.
never_stays_note <- function(fit) {
  stay <- diag(hmm_layout(fit$model)$moves)
  never <- which(fit$theta[stay] == 0 & is.na(fit$model$fixed[stay]))
  if (length(never) && !is_given(fit)) {
    paste0(
      "The chance of staying in state ",
      some_of(never),
      " is 0, on the boundary."
    )
  }
}
