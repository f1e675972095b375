# What the kinds with discrete states share.

state_regimes <- function(model) {
  rep(seq_len(model$regimes), each = model$states / model$regimes)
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

# A distribution over the regimes, or over the states of a second-order chain.
check_state_probs <- function(probs, model, arg) {
  probs <- check_probs(probs, arg)
  if (
    !length(probs) %in% c(model$regimes, model$states) ||
      is_not_one(sum(probs))
  ) {
    fail(
      "argument",
      "{.arg {arg}} must hold {model$regimes} probabilit{?y/ies}
         that sum to one, not {length(probs)} that sum to {sum(probs)}."
    )
  }
  by_state(as.vector(probs) / sum(probs), model)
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

# nolint start: object_name_linter, object_length_linter.

model_state.kind_regimes <- function(x) {
  model <- x$model
  new_state(
    first = function() as.vector(by_regime(initial_states(x), model)),
    given = function(from) check_state_probs(from, model, "from"),
    after = function(path) {
      recent <- utils::tail(path, model$order)
      diag(model$states)[
        1 + sum((recent - 1) * model$regimes^(seq_along(recent) - 1)),
      ]
    },
    forced = list(regime = function(path) {
      if (!all(path %in% c(NA, seq_len(model$regimes)))) {
        fail(
          "argument",
          "{.arg regime} must hold states from 1 to {model$regimes}, or NA."
        )
      }
      path - 1
    }),
    drawn = function(states) {
      array(state_regimes(model)[states + 1], dim(states))
    },
    forecast = function(probs) {
      by_regime(
        cbind(probs, matrix(0, nrow(probs), model$states - ncol(probs))),
        model
      )
    }
  )
}

# nolint end

initial_states <- function(x) x$theta[hmm_layout(x$model)$initial]
