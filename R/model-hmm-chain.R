#' @rdname default_rates
#' @export
transition_matrix <- function(x, newdata = NULL, steps = 1) {
  x <- model_chain(check_model(x), "transition_matrix()")
  steps <- check_whole(steps, "steps", 0)
  model <- x$model
  transitions <- call_model(
    "hmm_transitions",
    x,
    series = covariate_series(x, newdata, "move")
  )
  ahead <- function(to_from) {
    if (steps == 1) {
      return(t(to_from))
    }
    core("chain_power", list(transition = t(to_from), steps = steps))
  }
  transitions[] <- apply(transitions, 3, ahead)
  if (dim(transitions)[3] == 1) {
    dim(transitions) <- dim(transitions)[1:2]
  }
  if (model$order == 2) {
    rownames(transitions) <- colnames(transitions) <-
      paste(state_regimes(model), "after", seq_len(model$regimes))
  }
  transitions
}

#' @rdname default_rates
#' @export
initial_probs <- function(x) {
  x <- model_chain(check_model(x), "initial_probs()")
  as.vector(by_regime(initial_states(x), x$model))
}

#' @rdname default_rates
#' @export
stationary_probs <- function(x) {
  x <- model_chain(check_model(x), "stationary_probs()")
  probs <- core("chain_stationary", list(transition = transition_matrix(x)))
  as.vector(by_regime(probs, x$model))
}

#' @rdname default_rates
#' @export
durations <- function(x) {
  x <- model_chain(check_model(x), "durations()")
  transitions <- unname(transition_matrix(x))
  regime <- state_regimes(x$model)
  leaving <- rowSums(transitions * outer(regime, regime, "!="))
  if (x$model$order == 1) {
    return(1 / leaving)
  }
  # A spell's mean length is the time spent in it for each exit.
  share <- core("chain_stationary", list(transition = transitions))
  time <- as.vector(by_regime(share, x$model))
  ifelse(time > 0, time / as.vector(by_regime(share * leaving, x$model)), NA)
}

#' Moments of the counts in the long run
#'
#' The mean, variance and autocorrelation of the counts under a stationary
#' regime model, at a constant exposure and with covariates at their means.
#'
#' @param x A fit from [fit_hmm()], or a model from [hmm_model()].
#' @param exposure Positive number. For a fit, `NULL` takes the mean exposure.
#' @param lags Whole number of lags.
#' @param group String naming one group, if the model has groups.
#' @return A list with `mean`, `variance` and `acf`, the autocorrelations at
#'   lags 1 to `lags`.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' count_moments(model, exposure = 1000, lags = 4)
#' @export
count_moments <- function(x, exposure = NULL, lags = 10, group = NULL) {
  x <- check_model(x)
  if (!model_facts(x)$one_chain || !is.null(x$model$feedback)) {
    not_meaningful(
      "count_moments()",
      "its formulas hold for one Markov chain",
      "Take the moments of simulate()."
    )
  }
  g <- one_group(group, x$design$groups)
  if (is.null(exposure) && is_fit(x)) {
    cells <- group_cells(x$series, g)
    exposure <- mean(x$series$exposure[cells][is_observed(x$series)[cells]])
  }
  at <- hmm_layout(x$model)
  found <- core(
    "chain_moments",
    list(
      transition = transition_matrix(x),
      rates = x$theta[at$rates[, g]],
      family = x$family,
      precision = x$theta[at$precision],
      exposure = check_number(
        exposure %||% if (!is_bounded(x$family)) 1,
        "exposure",
        0
      ),
      lags = check_whole(lags, "lags", 1, "horizon")
    )
  )
  list(
    mean = found$mean,
    variance = found$variance,
    acf = found$autocovariance / max(found$variance, .Machine$double.xmin)
  )
}
