#' The regime of each period
#'
#' `decode()` gives one state for each period, and `state_probs()` the
#' probability of each. With `newdata` they apply the fitted parameters to other
#' counts, without refitting.
#'
#' The threshold estimators of [fit_ihmm()] decode by their thresholds, as the
#' paper does, unless `method` is `"local"`.
#'
#' @param fit A fit with discrete states. `state_probs()` also takes a forecast.
#' @param method String. `"viterbi"` is the most likely whole path; `"local"` is
#'   the most likely state of each period by itself.
#' @param type String. The probabilities given all counts (`"smoothed"`), those
#'   up to the period (`"filtered"`), or those before it (`"predicted"`).
#' @param newdata `NULL`, or a whole series with the columns that the fit used,
#'   matched by group and time as in [forecast()].
#'   It starts from the fit's first state, so to continue a series include its
#'   earlier periods.
#' @param group For [fit_sectors()], the string naming a sector. `NULL` is the
#'   global chain.
#' @return `decode()`: an integer vector named by period. `state_probs()`: a
#'   periods x states matrix with the periods as row names.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' decode(fit)
#' round(state_probs(fit, "filtered"), 2)
#' @export
decode <- function(fit, method = "viterbi", newdata = NULL, group = NULL) {
  fit <- check_fit(fit)
  if (check_choice(method, c("viterbi", "local"), "method") == "viterbi") {
    series <- chain_series(fit, newdata, group)
    path <- model_decode(fit, series, group)
    return(stats::setNames(path, time_labels(series_time(series))))
  }
  probs <- state_probs(fit, newdata = newdata, group = group)
  stats::setNames(max.col(probs, "first"), rownames(probs))
}

#' @rdname decode
#' @export
state_probs <- function(fit, type = "smoothed", newdata = NULL, group = NULL) {
  if (inherits(fit, "credithmm_forecast")) {
    for (arg in c("type", "newdata", "group")[c(
      !missing(type),
      !is.null(newdata),
      !is.null(group)
    )]) {
      warn_of_unused(arg, "a forecast has one set of state probabilities")
    }
    return(future_state_probs(fit))
  }
  fit <- check_fit(fit)
  series <- chain_series(fit, newdata, group)
  probs <- model_state_probs(fit, check_given_what(type), series, group)
  label_states(probs, series_time(series))
}

chain_series <- function(fit, newdata, group = NULL, counts = TRUE) {
  own <- model_facts(fit)$own_chains
  if (own && !is.null(newdata)) {
    not_meaningful(
      "`newdata`",
      "the sectors' chains rest on this global path",
      "Fit the new data with fit_sectors()."
    )
  }
  if (!own && !is.null(group)) {
    warn_of_unused("group", "this model has one chain for all groups")
  }
  series_like(fit, newdata, counts)
}

check_given_what <- function(type) {
  check_choice(type, c("smoothed", "filtered", "predicted"), "type")
}

#' The default rate through time
#'
#' The hidden rate of each period, with a band. The band shows how little the
#' counts reveal of the state, and takes the parameters as known. That of
#' [fit_auto()] includes their uncertainty, and is normal on the probit scale.
#'
#' @param fit Any fit.
#' @param type String. The rate given all counts (`"smoothed"`), those up to the
#'   period (`"filtered"`), or those before it (`"predicted"`). `NULL` takes the
#'   first, or the second for [fit_auto()] on one series.
#' @param level Number: the probability inside the band.
#' @return A data frame with a row for each period and group: `time`, `group` if
#'   any, the `observed` rate, the mean `rate`, `lower` and `upper`. For
#'   [fit_ar()], also the mean `factor`, `factor_lower` and `factor_upper`.
#' @examples
#' fit <- fit_ar(defaults ~ 1, spdata, exposure = firms, subset = rating == "B")
#' head(rate_path(fit))
#' @export
rate_path <- function(fit, type = NULL, level = 0.9) {
  fit <- check_fit(fit)
  type <- type %||% model_facts(fit)$path
  path <- model_rate_path(fit, check_given_what(type), check_level(level))
  series <- fit$series
  observed <- ifelse(is_observed(series), series$defaults / series$exposure, NA)
  new_frame(c(cell_frame(series), list(observed = observed), path))
}

#' The parameters of a model
#'
#' Plain vectors and matrices from a fit or a model. State 1 has the lowest
#' rate. With covariates and no `newdata`, the values are those at the
#' covariates' means (at zero for a model from [hmm_model()]).
#'
#' @param x A fit, or a model from [hmm_model()] or [ar_model()].
#' @param newdata `NULL`, or a data frame of covariates.
#' @param steps Whole number. The matrix for this many periods, with the
#'   covariates held still.
#' @return
#' * `default_rates()`: the rate in each state; a states x groups matrix with
#'   groups. Each row of `newdata` adds a last dimension, unless there is only
#'   one. For sectors, a 4 x sectors matrix. Models without states give the
#'   long-run rate; see [rate_path()] for the rate through time.
#' * `transition_matrix()`: a matrix whose rows are the state moved from. For
#'   several rows of `newdata`, an array with a matrix for each. A second-order
#'   model's matrix is between pairs of regimes.
#' * `initial_probs()`: the first period's state probabilities.
#' * `stationary_probs()`: the long-run share of time in each state.
#' * `durations()`: the mean number of periods in a spell of each state.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' default_rates(fit)
#' transition_matrix(fit)
#' transition_matrix(fit, steps = 5)
#' initial_probs(fit)
#' stationary_probs(fit)
#' durations(fit)
#' @export
default_rates <- function(x, newdata = NULL) {
  x <- check_model(x)
  if (!is.null(newdata) && !model_facts(x)$one_chain) {
    not_meaningful(
      "`newdata`",
      "its rates are not those of one chain",
      "Use forecast() for rates under other covariates."
    )
  }
  model_rates(x, newdata)
}

label_states <- function(probs, time) {
  dimnames(probs) <- list(
    time_labels(time),
    paste0("state", seq_len(ncol(probs)))
  )
  probs
}
