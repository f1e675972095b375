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
  check_choice(method, c("viterbi", "local"), "method")
  warn_unless_sectors(fit, group)
  if (fit$model$kind == "sectors" || method == "local") {
    return(decode_by_probs(fit, method, newdata, group))
  }
  chain_of(fit, "decode()")
  series <- series_like(fit, newdata)
  path <- if (is.null(fit$thresholds)) {
    state_regimes(fit$model)[run("hmm_viterbi", fit, series = series)]
  } else {
    threshold_path(fit, series, newdata)
  }
  stats::setNames(path, time_labels(series_time(series)))
}

decode_by_probs <- function(fit, method, newdata, group) {
  if (fit$model$kind == "sectors") {
    chain <- sector_chain(fit, group, newdata)
    if (is_fit(chain)) return(decode(chain, method))
  }
  probs <- state_probs(fit, newdata = newdata)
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
  check_given_what(type)
  chain_of(fit, "state_probs()")
  if (fit$model$kind == "sectors") {
    chain <- sector_chain(fit, group, newdata)
    if (is_fit(chain)) {
      return(state_probs(chain, type))
    }
    return(label_states(
      diag(2)[fit$path, , drop = FALSE],
      series_time(fit$series)
    ))
  }
  warn_unless_sectors(fit, group)
  series <- series_like(fit, newdata)
  probs <- if (fit$model$kind == "bilevel") {
    bilevel_probs(fit, type, series)
  } else {
    by_regime(regime_probs(fit, type, series), fit$model)
  }
  label_states(probs, series_time(series))
}

warn_unless_sectors <- function(fit, group) {
  if (!is.null(group) && fit$model$kind != "sectors") {
    warn_of_unused("group", "this model has one chain for all groups")
  }
}

check_given_what <- function(type) {
  check_choice(type, c("smoothed", "filtered", "predicted"), "type")
}

label_states <- function(probs, time) {
  dimnames(probs) <- list(
    time_labels(time),
    paste0("state", seq_len(ncol(probs)))
  )
  probs
}

#' The default rate through time
#'
#' The hidden rate of each period, with a band. The band shows how little the
#' counts reveal of the state, and takes the parameters as known. That of
#' [fit_auto()] includes their uncertainty, and is normal on the logit scale.
#'
#' @param fit Any fit.
#' @param type String. The rate given all counts (`"smoothed"`), those up to the
#'   period (`"filtered"`), or those before it (`"predicted"`). `NULL` takes the
#'   first, except for [fit_auto()], which has only filtered rates.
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
  type <- type %||% if (fit$model$kind == "auto") "filtered" else "smoothed"
  path <- engine(fit)$rate_path(fit, check_given_what(type), check_level(level))
  series <- fit$series
  observed <- ifelse(is_observed(series), series$defaults / series$exposure, NA)
  new_frame(c(cell_frame(series), list(observed = observed), path))
}
