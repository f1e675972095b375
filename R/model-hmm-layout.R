# The core's description of a regime model, and where its parameters lie.
#
# Second-order regimes are a chain on pairs: state (r - 1) * regimes + q is
# regime r after regime q. Rates and transitions are held at the covariates'
# means, and slopes are per standard deviation.

new_hmm_spec <- function(regimes, family, design, order = 1) {
  states <- regimes^order
  check_limit(states, "states", "states")
  model <- list(
    kind = "hmm",
    regimes = regimes,
    states = states,
    order = order,
    family = family,
    link = family_link(family),
    initial = "estimate",
    penalty = 0,
    groups = max(1, length(design$groups)),
    rate_terms = length(design$rate$centre),
    move_terms = length(design$move$centre)
  )
  memoise("hmm_spec", model, unconstrained(model))
}

unconstrained <- function(model) {
  regime <- state_regimes(model)
  model$tie <- match(regime, regime)
  at <- hmm_layout(model)
  model$fixed <- rep(NA_real_, max(at$initial))
  if (!is_overdispersed(model$family)) {
    model$fixed[at$precision] <- Inf
  }
  if (model$order == 2) {
    before <- rep(seq_len(model$regimes), model$regimes)
    model$fixed[at$transition[outer(regime, before, "!=")]] <- 0
  }
  model
}

# The first of each set of states that share their rates.
state_leaders <- function(model) {
  states <- seq_along(model$tie)
  states[model$tie == states]
}

# Positions in the flat parameters: `rates` is states x groups, `transition` is
# from x to, and `slopes` is from x to x terms.
hmm_layout <- function(model) {
  shape <- model[c("states", "groups", "rate_terms", "move_terms")]
  memoise("hmm_layout", shape, {
    at <- core("hmm_layout", shape)
    at$transition <- t(at$transition)
    at$slopes <- aperm(at$slopes)
    at
  })
}

# The moves that are coefficients, each with the `base` that its log-odds are
# measured against: staying, where that is possible. `at` and `base_at` are the
# positions of their chances, and then of the slopes of each in turn.
named_transitions <- function(model) {
  memoise("transitions", model, name_transitions(model))
}

name_transitions <- function(model) {
  s <- model$states
  at <- hmm_layout(model)
  fixed <- matrix(model$fixed[at$transition], s)
  regime <- state_regimes(model)
  from <- rep(seq_len(s), each = s)
  to <- rep(seq_len(s), s)
  open <- !fixed[cbind(from, to)] %in% 0
  from <- from[open]
  to <- to[open]
  ranked <- order(from, regime[to] != regime[from])
  base <- to[ranked][match(from, from[ranked])]
  before <- if (model$order == 2) list((from - 1) %% model$regimes + 1)
  path <- c(before, list(regime[from], regime[to]))
  name <- do.call(paste, c(path, sep = if (model$regimes > 9) "_" else ""))
  named <- to != base
  positions <- function(to) {
    moves <- (from + s * (to - 1))[named]
    c(at$transition[moves], t(matrix(at$slopes, s^2)[moves, , drop = FALSE]))
  }
  list(
    name = paste0("p", name)[named],
    at = positions(to),
    base_at = positions(base)
  )
}

hmm_df <- function(model) {
  at <- hmm_layout(model)
  free <- is.na(model$fixed)
  choices <- .rowSums(free[at$transition], model$states, model$states) - 1
  sum(free[c(at$rates[state_leaders(model), ], at$effects, at$precision)]) +
    sum(choices[choices > 0]) * (1 + model$move_terms) +
    if (model$initial == "estimate") model$states - 1 else 0
}
