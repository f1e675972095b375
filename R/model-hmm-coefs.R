# A regime model's coefficients, from columns of its flat parameters.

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
  rbind(rates, effects, precision, transition_coefs(x, theta, at))
}

transition_coefs <- function(x, theta, at) {
  transitions <- named_transitions(x$model)
  probs <- function(to) {
    theta[at$transition[cbind(transitions$from, to)], , drop = FALSE]
  }
  if (!length(transitions$to)) {
    return(NULL)
  }
  if (!x$model$move_terms) {
    return(name_rows(probs(transitions$to), transitions$name))
  }
  odds <- log(probs(transitions$to)) - log(probs(transitions$base))
  coding <- x$design$move
  terms <- x$model$move_terms
  slopes <- transition_slopes(theta, at, transitions)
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
      rep(transitions$name, each = 1 + terms),
      ":",
      c("(Intercept)", term_names(coding))
    )
  )
}

# The slopes of the moves' log-odds: a row for each term of each move in turn.
transition_slopes <- function(theta, at, transitions) {
  terms <- dim(at$slopes)[3]
  rows <- function(to) {
    cells <- cbind(
      rep(transitions$from, each = terms),
      rep(to, each = terms),
      seq_len(terms)
    )
    theta[at$slopes[cells], , drop = FALSE]
  }
  rows(transitions$to) - rows(transitions$base)
}

hmm_scales <- function(x) {
  model <- x$model
  c(
    rep(
      if (model$rate_terms) "plain" else family_link(model$family),
      length(unique(model$tie)) * model$groups
    ),
    rep("plain", model$rate_terms),
    if (is_overdispersed(model$family)) "log",
    rep(
      if (model$move_terms) "plain" else "logit",
      length(named_transitions(model)$to) * (1 + model$move_terms)
    )
  )
}

# The two-state model as Giampieri, Davis and Crowder write it.
giampieri_coefs <- function(x, theta) {
  at <- hmm_layout(x$model)
  low <- theta[at$rates[1, ], , drop = FALSE]
  values <- rbind(
    low,
    theta[at$rates[2, ], , drop = FALSE] / low,
    theta[at$transition[c(1, 4)], , drop = FALSE]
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
