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
    link = if (is_bounded(family)) "logit" else "log",
    initial = "estimate",
    penalty = 0,
    groups = max(1, length(design$groups)),
    rate_terms = length(design$rate$centre),
    move_terms = length(design$move$centre)
  )
  regime <- state_regimes(model)
  model$tie <- match(regime, regime)
  at <- hmm_layout(model)
  model$fixed <- rep(NA_real_, max(at$first))
  if (!is_overdispersed(family)) {
    model$fixed[at$precision] <- Inf
  }
  if (order == 2) {
    before <- rep(seq_len(regimes), regimes)
    model$fixed[at$moves[outer(regime, before, "!=")]] <- 0
  }
  model
}

state_regimes <- function(model) {
  rep(seq_len(model$regimes), each = model$states / model$regimes)
}

# Positions in the flat parameters: `rates` is states x groups, `moves` is from
# x to, and `slopes` is from x to x terms.
hmm_layout <- function(model) {
  shape <- c(model$states, model$groups, model$rate_terms, model$move_terms)
  recall("layout", shape, lay_out_hmm(model))
}

# One fit asks for its own layout and its start's dozens of times, so the last
# two are kept.
recall <- local({
  kept <- list()
  function(name, key, value) {
    for (entry in kept[[name]]) {
      if (identical(entry[[1]], key)) return(entry[[2]])
    }
    last <- kept[[name]][1]
    kept[[name]] <<- c(list(list(key, value)), last)
    value
  }
})

lay_out_hmm <- function(model) {
  at <- core(
    "hmm_layout",
    model[c("states", "groups", "rate_terms", "move_terms")]
  )
  list(
    rates = at$rates,
    effects = at$effects,
    precision = at$precision,
    moves = t(at$transition),
    slopes = aperm(at$slopes),
    first = at$initial
  )
}

# The moves that are coefficients, each with the `base` that its log-odds are
# measured against: staying, where that is possible.
named_moves <- function(model) recall("moves", model, name_moves(model))

name_moves <- function(model) {
  s <- model$states
  fixed <- matrix(model$fixed[hmm_layout(model)$moves], s)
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
  moves <- list(from = from, to = to, base = base, name = paste0("p", name))
  lapply(moves, `[`, to != base)
}

hmm_df <- function(model) {
  at <- hmm_layout(model)
  free <- is.na(model$fixed)
  choices <- .rowSums(free[at$moves], model$states, model$states) - 1
  sum(free[c(at$rates[unique(model$tie), ], at$effects, at$precision)]) +
    sum(choices[choices > 0]) * (1 + model$move_terms) +
    if (model$initial == "estimate") model$states - 1 else 0
}

# Sums the columns of the states in each regime.
by_regime <- function(probs, model) {
  if (model$order == 1) {
    return(probs)
  }
  probs %*% outer(state_regimes(model), seq_len(model$regimes), "==")
}

# Shares each regime's probability equally among its states.
by_state <- function(probs, model) {
  if (length(probs) == model$states) {
    return(probs)
  }
  probs[state_regimes(model)] * model$regimes / model$states
}
