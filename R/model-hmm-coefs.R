# A regime model's coefficients, from columns of its flat parameters.

hmm_coefs <- function(x, theta) {
  model <- x$model
  at <- hmm_layout(model)
  rates <- theta[at$rates[state_leaders(model), ], , drop = FALSE]
  effects <- NULL
  if (model$rate_terms) {
    link <- if (model$link == "logit") stats::qlogis else log
    effects <- theta[at$effects, , drop = FALSE]
    rates[] <- link(rates) +
      rep(shift_at_zero(effects, x$design$rate), each = nrow(rates))
    effects <- in_own_units(effects, x$design$rate)
  }
  precision <- if (is_overdispersed(model$family)) theta[at$precision, ]
  name_rows(
    rbind(rates, effects, precision, transition_coefs(x, theta)),
    hmm_terms(model, x$design)
  )
}

hmm_terms <- function(model, design) {
  effects <- term_names(design$rate)
  slopes <- term_names(design$move)
  memoise("hmm_terms", list(model, design$groups, effects, slopes), {
    rates <- paste0("rate", state_regimes(model)[state_leaders(model)])
    rates <- with_groups(rates, design)
    moves <- named_transitions(model)$name
    if (model$rate_terms) {
      rates <- paste0(rates, ":(Intercept)")
    }
    if (model$move_terms) {
      slopes <- c("(Intercept)", slopes)
      moves <- sprintf("%s:%s", rep(moves, each = length(slopes)), slopes)
    }
    c(rates, effects, if (is_overdispersed(model$family)) "precision", moves)
  })
}

transition_coefs <- function(x, theta) {
  transitions <- named_transitions(x$model)
  terms <- x$model$move_terms
  if (!terms || !length(transitions$at)) {
    return(theta[transitions$at, , drop = FALSE])
  }
  logits <- transition_logits(theta, transitions, terms)
  coding <- x$design$move
  values <- rbind(
    logits$odds + shift_at_zero(logits$slopes, coding),
    logits$slopes / coding$scale
  )
  `dim<-`(values, c(length(transitions$at), dim(theta)[2]))
}

# The log-odds of each move in each column of `theta`, and for each of those a
# column of slopes.
transition_logits <- function(theta, transitions, terms) {
  own <- theta[transitions$at, , drop = FALSE]
  base <- theta[transitions$base_at, , drop = FALSE]
  chances <- seq_along(transitions$name)
  odds <- c(log(own[chances, ]) - log(base[chances, ]))
  slopes <- (own - base)[-chances, ]
  dim(slopes) <- c(terms, length(odds))
  # A move that never happens has no slope.
  slopes[, is.infinite(odds) | is.nan(odds)] <- 0
  list(odds = odds, slopes = slopes)
}

hmm_scales <- function(x) {
  model <- x$model
  c(
    rep(
      if (model$rate_terms) "plain" else family_link(model$family),
      length(state_leaders(model)) * model$groups
    ),
    rep("plain", model$rate_terms),
    if (is_overdispersed(model$family)) "log",
    rep(
      if (model$move_terms) "plain" else "logit",
      length(named_transitions(model)$name) * (1 + model$move_terms)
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
