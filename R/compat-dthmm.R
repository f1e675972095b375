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
#' Both packages can be attached, in either order. The one attached last
#' supplies the functions, each accepts the other's objects, and none of
#' HiddenMarkov's methods is replaced.
#'
#' @param x A numeric vector of counts, in which `NA` is a missing period, or
#'   `NULL` for a model that is only simulated.
#' @param Pi The transition matrix, states by states. Rows are "from".
#' @param delta A numeric vector: the probability of each state in the first
#'   period.
#' @param distn `"pois"` or `"binom"`.
#' @param pm The rate of each state: `list(lambda = )` for `"pois"`, and
#'   `list(prob = )` for `"binom"`.
#' @param pn `NULL` for `"pois"`. For `"binom"`, `list(size = )` with the
#'   obligors of each period, or one number for all periods.
#' @param discrete `NULL` or `TRUE`. `FALSE` takes the continuity correction out
#'   of `residuals()`.
#' @param nonstat `TRUE` if [BaumWelch()] is to estimate `delta` freely, and
#'   `FALSE` if it is to use the stationary distribution of `Pi`.
#' @param object A model from `dthmm()` or [BaumWelch()].
#' @param ... Ignored.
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
  # A script may add the sizes later, along with the counts.
  sized_later <- is.null(x) && is.null(pn) && identical(distn, "binom")
  model <- list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  compat_model(
    if (sized_later) replace(model, "pn", list(list(size = 1))) else model
  )
  model$discrete <- is.null(discrete) || check_flag(discrete, "discrete")
  model$nonstat <- check_flag(nonstat, "nonstat")
  as_our_dthmm(excuse_chain(model))
}

#' @rdname dthmm
#' @export
Viterbi <- function(object, ...) {
  compat_core("compat_viterbi", dthmm_parts(object))
}

# nolint end

# Methods are registered for the first class only, which leaves those that
# HiddenMarkov registers for the second alone.
as_our_dthmm <- function(object) {
  class(object) <- c("credithmm_dthmm", "dthmm")
  object
}

#' @rdname dthmm
#' @importFrom stats logLik
#' @export
logLik.credithmm_dthmm <- function(object, ...) {
  compat_core("compat_loglik", dthmm_parts(object))
}

#' @rdname dthmm
#' @export
summary.credithmm_dthmm <- function(object, ...) {
  shown <- c("delta", "Pi", "nonstat", "distn", "pm", "discrete")
  c(unclass(object)[shown], n = length(object[["x"]]))
}

#' @rdname dthmm
#' @importFrom stats residuals
#' @export
residuals.credithmm_dthmm <- function(object, ...) {
  input <- compat_input(dthmm_parts(object))
  weights <- log_state_given_others(input)
  log_tail <- function(counts, lower) {
    log_row_sums(weights + log_tails(counts, input, lower))
  }
  counts <- as.vector(input$x)
  from <- if (isFALSE(object$discrete)) counts else counts - 1
  mid_tail <- function(lower) {
    log_row_sums(cbind(log_tail(counts, lower), log_tail(from, lower))) - log(2)
  }
  # The smaller tail keeps its digits where the larger one rounds to 1.
  below <- mid_tail(TRUE)
  above <- mid_tail(FALSE)
  sign(above - below) * stats::qnorm(pmin(below, above), log.p = TRUE)
}

# Periods by states: the log probability of each state, given the counts of all
# other periods.
log_state_given_others <- function(input) {
  passes <- core("compat_forwardback", list(checked = input))
  past <- passes$logalpha[-nrow(passes$logalpha), , drop = FALSE]
  joint <- passes$logbeta
  for (state in seq_along(input$rates)) {
    arrivals <- past + rep(log(input$transition[, state]), each = nrow(past))
    joint[, state] <- joint[, state] +
      c(log(input$initial[[state]]), log_row_sums(arrivals))
  }
  joint - log_row_sums(joint)
}

# Periods by states: the log of each state's lower or upper tail at the counts.
log_tails <- function(counts, input, lower) {
  rates <- rep(input$rates, each = length(counts))
  tails <- if (is.null(input$size)) {
    stats::ppois(counts, rates, lower, log.p = TRUE)
  } else {
    stats::pbinom(counts, input$size, rates, lower, log.p = TRUE)
  }
  matrix(tails, length(counts))
}

# log(rowSums(exp(x))) without underflow.
log_row_sums <- function(x) {
  top <- x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  top[!is.finite(top)] <- 0
  top + log(rowSums(exp(x - top)))
}
