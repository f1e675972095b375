# The bilevel estimator: a chain on the counts, factored as alpha P.

# Positions in the flat parameters: `alpha` is states x counts, `p` is counts x
# states, and `initial` holds the states' shares.
bilevel_layout <- function(model) {
  core("ihmm_layout", model[c("states", "values")])
}

estimate_bilevel <- function(fit) {
  fit <- with_series(fit)
  states <- fit$options$states
  check_enough(fit$series, states)
  found <- core(
    "ihmm_bilevel",
    list(series = fit$series, states = states, control = fit$control)
  )
  values <- nrow(found$q)
  fit$model <- list(
    kind = "bilevel",
    family = "binomial",
    states = states,
    regimes = states,
    order = 1,
    values = values
  )
  kept <- c("theta", "loglik", "distance", "iterations", "converged")
  fit[kept] <- found[kept]
  counts <- as.character(seq_len(values) - 1)
  names <- paste0("state", seq_len(states))
  at <- bilevel_layout(fit$model)
  block <- function(at, rows, columns) {
    matrix(found$theta[t(at)], length(rows), dimnames = list(rows, columns))
  }
  fit$alpha <- block(at$alpha, counts, names)
  fit$P <- block(at$p, names, counts)
  fit$Q <- `dimnames<-`(found$q, list(counts, counts))
  fit$thresholds <- found$thresholds[-1]
  fit$df <- values * (states - 1) + states * (values - 1)
  fit$estimates <- estimates_of(fit, model_coefs)
  warn_unless_converged(fit)
  warn_of_thresholds(fit)
  fit
}

bilevel_means <- function(fit) as.vector(fit$P %*% (seq_len(ncol(fit$P)) - 1))

# At the mean exposure, since the model itself knows only counts.
bilevel_rates <- function(fit) {
  pmin(
    bilevel_means(fit) / mean(fit$series$exposure[is_observed(fit$series)]),
    1
  )
}

# nolint start: object_name_linter, object_length_linter.

model_parents.kind_bilevel <- function(kind) "kind_regimes"

model_facts.kind_bilevel <- function(x) {
  new_facts(
    paste("Interactive model, bilevel estimator:", x$model$regimes, "states"),
    "ihmm bilevel",
    no_errors = "the bilevel factors are not unique",
    regimes = x$model$regimes
  )
}

model_refit.kind_bilevel <- function(fit) estimate_bilevel(fit)

model_rates.kind_bilevel <- function(x, ...) bilevel_rates(x)

model_decode.kind_bilevel <- function(fit, series, ...) {
  threshold_path(fit, series)
}

model_notes.kind_bilevel <- function(fit) {
  distance <- "The squared distance from Q to alpha P is %.4g."
  c(
    threshold_note(fit),
    paste(
      sprintf(distance, fit$distance),
      "The factors are not unique, so they have no standard errors."
    ),
    if (fit$loglik == -Inf) {
      "alpha P gives an observed move no chance, so the likelihood is zero."
    }
  )
}

# The chance of each state but the last, after each count.
model_coefs.kind_bilevel <- function(x, theta) {
  states <- x$model$states
  state <- rep(seq_len(states), x$model$values)
  count <- rep(seq_len(x$model$values) - 1, each = states)
  values <- theta[bilevel_layout(x$model)$alpha[state < states], , drop = FALSE]
  `rownames<-`(values, paste0("alpha", state, ":", count)[state < states])
}

model_rate_path.kind_bilevel <- function(fit, type, level) {
  exposure <- fit$series$exposure
  seen <- is_observed(fit$series)
  exposure[!seen] <- mean(exposure[seen])
  discrete_band(
    pmin(outer(1 / exposure, bilevel_means(fit)), 1),
    model_state_probs(fit, type, fit$series),
    level
  )
}

model_sections.kind_bilevel <- function(x, level = NULL) {
  states <- cbind(
    `lowest count` = c(0, x$thresholds),
    `mean count` = bilevel_means(x),
    share = initial_probs(x)
  )
  rownames(states) <- paste("state", seq_len(nrow(states)))
  c(
    list(States = states),
    if (!is.null(level)) {
      list(
        `alpha: the next state after each count seen` = round(
          t(x$alpha[rowSums(x$Q) > 0, , drop = FALSE]),
          3
        )
      )
    }
  )
}

# The states alone are a Markov chain, with matrix P alpha.
model_chain.kind_bilevel <- function(x, what) {
  model <- new_hmm_spec(x$model$states, "binomial", x$design)
  at <- hmm_layout(model)
  theta <- model$fixed
  theta[at$rates] <- bilevel_rates(x)
  theta[at$transition] <- x$P %*% x$alpha
  theta[at$initial] <- x$theta[bilevel_layout(x$model)$initial]
  new_model("credithmm_hmm_model", model, theta, x$design, "binomial")
}

# The next state depends on the count alone, so later counts add nothing.
model_state_probs.kind_bilevel <- function(fit, type, series, ...) {
  found <- core(
    "ihmm_states",
    list(series = series, states = fit$model$states, theta = fit$theta)
  )
  if (type == "predicted") {
    return(found$predicted)
  }
  # A count that the factors give no chance is left to the thresholds.
  lost <- which(rowSums(found$joint) == 0)
  found$joint[cbind(
    lost,
    findInterval(series$defaults[lost], fit$thresholds) + 1
  )] <- 1
  found$joint / rowSums(found$joint)
}

# nolint end
