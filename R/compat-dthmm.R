# nolint start: object_name_linter.

#' Hidden Markov models in HiddenMarkov's form
#'
#' These let a script written for the HiddenMarkov package run on credithmm's
#' engine, for Poisson and binomial counts. States keep the order in which you
#' give them. New code is better served by [fit_hmm()], which needs no starting
#' values.
#'
#' A warning, given once, lets three slips pass: a `Pi` whose rows do not sum to
#' one, a `delta` that does not, and a `delta` with surplus zeros at its end.
#' The likelihood uses the numbers as given, and simulation rescales them.
#'
#' A rate usually varies by state and a size by period, but either may be in
#' `pm` or in `pn`. [BaumWelch()] needs the rate in `pm`, and the same size in
#' all states. A model whose `Pi`, `delta` or `pm` is `NULL` or all `NA` is
#' checked when it is used, so that a script can fill it in.
#'
#' Both packages can be attached, in either order. The one attached last
#' supplies the functions, each accepts the other's objects, and none of
#' HiddenMarkov's methods is replaced. While HiddenMarkov is loaded, credithmm
#' hands on to it every other distribution and class of model, and chains of
#' more than 64 states. `vignette("switching")` lists where results differ.
#'
#' @param x A numeric or logical vector of counts, in which `NA` is a missing
#'   period, or `NULL` for a model that is only simulated.
#' @param Pi The transition matrix, states by states. Rows are "from".
#' @param delta A numeric vector: the probability of each state in the first
#'   period.
#' @param distn `"pois"` or `"binom"`. Any other needs HiddenMarkov.
#' @param pm A list of the parameters that have a value for each state: usually
#'   `list(lambda = )` for `"pois"`, and `list(prob = )` for `"binom"`.
#' @param pn A list of those that have a value for each period, or one for all
#'   periods: usually `NULL` for `"pois"`, and for `"binom"` `list(size = )`,
#'   the obligors.
#' @param discrete `NULL` or `TRUE`. `FALSE` takes the continuity correction out
#'   of `residuals()`.
#' @param nonstat `TRUE` if [BaumWelch()] is to estimate `delta` freely, and
#'   `FALSE` if it is to use the stationary distribution of `Pi`.
#' @param object A model from `dthmm()` or [BaumWelch()].
#' @param ... Passed on with a model that goes to HiddenMarkov, and otherwise
#'   ignored with a warning.
#' @param fortran HiddenMarkov's choice between two codes with one result. It
#'   has no effect on credithmm's engine.
#' @return
#' * `dthmm()`: a list of its arguments, of class
#'   `c("credithmm_dthmm", "dthmm")`.
#' * `logLik()`: one plain number, computed afresh from the object.
#' * `Viterbi()`: an integer vector, the most likely path of states.
#' * `residuals()`: a numeric vector, the normal score of each count given all
#'   the other counts. It is `NA` in a missing period.
#' * `summary()`: a list of `delta`, `Pi`, `nonstat`, `distn`, `pm`, `discrete`
#'   and the number of periods `n`.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' model <- dthmm(b$defaults, Pi = rbind(c(0.8, 0.2), c(0.2, 0.8)),
#'                delta = c(0.5, 0.5), distn = "binom",
#'                pm = list(prob = c(0.025, 0.075)), pn = list(size = b$firms))
#' logLik(model)
#' Viterbi(model)
#' round(residuals(model), 2)
#' @export
dthmm <- function(
  x,
  Pi,
  delta,
  distn,
  pm,
  pn = NULL,
  discrete = NULL,
  nonstat = TRUE
) {
  theirs <- theirs_for_parts("dthmm", distn, Pi)
  if (!is.null(theirs)) {
    return(theirs(x, Pi, delta, distn, pm, pn, discrete, nonstat))
  }
  rate_name(distn)
  model <- list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  model$discrete <- is.null(discrete) || as_flag(discrete, "discrete")
  model$nonstat <- as_flag(nonstat, "nonstat")
  if (!any(vapply(list(Pi, delta, pm), is_placeholder, NA))) {
    compat_model(with_some_size(model))
    model <- excuse_chain(model)
  }
  as_our_dthmm(model, "dthmm")
}

#' @rdname dthmm
#' @export
Viterbi <- function(object, ...) {
  theirs <- theirs_for_model("Viterbi", object)
  if (!is.null(theirs)) {
    return(theirs(object, ...))
  }
  UseMethod("Viterbi")
}

#' @export
Viterbi.default <- function(object, ...) {
  warn_of_dots(...)
  compat_core("compat_viterbi", dthmm_parts(object))
}

# nolint end

is_placeholder <- function(part) !is.function(part) && all(is.na(unlist(part)))

# A script may add the sizes later, along with the counts.
with_some_size <- function(model) {
  bare <- is.null(model$x) && is.null(model$pn) && length(model$pm) == 1
  if (bare && model$distn == "binom") {
    model$pn <- list(size = 1)
  }
  model
}

#' @rdname dthmm
#' @importFrom stats logLik
#' @export
logLik.credithmm_dthmm <- function(object, ..., fortran = TRUE) {
  loglik <- if (!...length()) flawless_loglik(object)
  if (!is.null(loglik)) {
    return(loglik)
  }
  theirs <- theirs_for_model("logLik.dthmm", object)
  if (!is.null(theirs)) {
    return(theirs(object, ..., fortran = fortran))
  }
  warn_of_dots(...)
  compat_core("compat_loglik", dthmm_parts(object))
}

# The short way for an optimiser's loop. It is NULL where the core declines the
# model, or a script's own class may have another likelihood.
flawless_loglik <- function(model) {
  first <- class(model)[1]
  if (first == "credithmm_dthmm" || first == "dthmm") {
    core("compat_loglik", list(model = model), workers = usual_workers)
  }
}

#' @rdname dthmm
#' @export
summary.credithmm_dthmm <- function(object, ...) {
  warn_of_dots(...)
  shown <- c("delta", "Pi", "nonstat", "distn", "pm", "discrete")
  c(stats::setNames(unclass(object)[shown], shown), n = length(object[["x"]]))
}

#' @rdname dthmm
#' @importFrom stats residuals
#' @export
residuals.credithmm_dthmm <- function(object, ...) {
  theirs <- theirs_for_model("residuals.dthmm", object)
  if (!is.null(theirs)) {
    return(theirs(object, ...))
  }
  warn_of_dots(...)
  input <- compat_input(dthmm_parts(object))
  passes <- compat_checked("compat_forwardback", input)
  weights <- log_state_given_others(passes$logalpha, passes$logbeta, input)
  log_tail <- function(counts, lower) {
    tails <- at_counts(input, counts, stats::ppois, stats::pbinom, lower, TRUE)
    log_row_sums(weights + tails)
  }
  counts <- input$x
  from <- counts - as_flag(object[["discrete"]] %||% TRUE, "discrete")
  mid_tail <- function(lower) {
    log_row_sums(cbind(log_tail(counts, lower), log_tail(from, lower))) - log(2)
  }
  # The smaller tail keeps its digits where the larger one rounds to 1.
  below <- mid_tail(TRUE)
  above <- mid_tail(FALSE)
  sign(above - below) * stats::qnorm(pmin(below, above), log.p = TRUE)
}
