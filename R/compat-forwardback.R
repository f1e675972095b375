# nolint start: object_name_linter.

#' Forward, backward and smoothed probabilities in HiddenMarkov's form
#'
#' The passes over the counts that lie beneath [BaumWelch()], at given
#' parameters. For a fit from [fit_hmm()], use [state_probs()].
#'
#' @param x A numeric or logical vector of counts, in which `NA` is a missing
#'   period.
#' @inheritParams dthmm
#' @param prob An `n` by `m` matrix: the density of each observation in each
#'   state.
#' @param fwd.only `TRUE` to leave out `logbeta`.
#' @param logalpha,logbeta The matrices from `forwardback()`.
#' @param cumprob An `n` by `m` matrix: the probability in each state of a value
#'   no higher than the one observed.
#' @return For `n` periods and `m` states:
#' * `forward()`: an `n` by `m` matrix, the log probability of the state and the
#'   counts up to and including the period.
#' * `backward()`: an `n` by `m` matrix, the log probability of the later counts
#'   given the state.
#' * `forwardback()`: a list of those two, `logalpha` and `logbeta`, and the
#'   log-likelihood `LL`. `forwardback.dthmm()` gives the same from densities.
#' * `Estep()`: a list of `u`, the `n` by `m` probabilities of the states given
#'   all counts; `v`, an `n - 1` by `m` by `m` array in which `v[t, i, j]` is
#'   the probability of state `i` in period `t` and `j` in the next; and `LL`.
#' * `probhmm()`: a vector of length `n`, the probability of a value no higher
#'   than the one observed, given all the other periods.
#' @family functions for existing scripts
#' @examples
#' counts <- c(1, 0, 2, 9, 7, 1)
#' moves <- rbind(c(0.9, 0.1), c(0.3, 0.7))
#' rates <- list(lambda = c(1, 8))
#' forwardback(counts, moves, c(0.5, 0.5), "pois", rates)
#' round(Estep(counts, moves, c(0.5, 0.5), "pois", rates)$u, 3)
#' @export
forwardback <- function(x, Pi, delta, distn, pm, pn = NULL, fortran = TRUE) {
  theirs <- theirs_for_parts("forwardback", distn, Pi)
  if (!is.null(theirs)) {
    return(theirs(x, Pi, delta, distn, pm, pn, fortran))
  }
  compat_core(
    "compat_forwardback",
    list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  )
}

#' @rdname forwardback
#' @export
forward <- function(x, Pi, delta, distn, pm, pn = NULL) {
  theirs <- theirs_for_parts("forward", distn, Pi)
  if (!is.null(theirs)) {
    return(theirs(x, Pi, delta, distn, pm, pn))
  }
  forwardback(x, Pi, delta, distn, pm, pn)$logalpha
}

#' @rdname forwardback
#' @export
backward <- function(x, Pi, distn, pm, pn = NULL) {
  theirs <- theirs_for_parts("backward", distn, Pi)
  if (!is.null(theirs)) {
    return(theirs(x, Pi, distn, pm, pn))
  }
  # The backward pass does not depend on the first state.
  uniform <- rep(1 / NROW(Pi), NROW(Pi))
  forwardback(x, Pi, uniform, distn, pm, pn)$logbeta
}

#' @rdname forwardback
#' @export
Estep <- function(x, Pi, delta, distn, pm, pn = NULL) {
  theirs <- theirs_for_parts("Estep", distn, Pi)
  if (!is.null(theirs)) {
    return(theirs(x, Pi, delta, distn, pm, pn))
  }
  compat_core(
    "compat_estep",
    list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  )
}

#' @rdname forwardback
#' @export forwardback.dthmm
forwardback.dthmm <- function(
  Pi,
  delta,
  prob,
  fortran = TRUE,
  fwd.only = FALSE
) {
  # The densities can be those of any model.
  theirs <- their_function("forwardback.dthmm")
  if (!is.null(theirs)) {
    return(theirs(Pi, delta, prob, fortran, fwd.only))
  }
  chain <- compat_chain(Pi, delta)
  check_table(prob, "prob", NROW(prob), chain, "densities", is_weights)
  only_forward <- as_flag(fwd.only, "fwd.only")
  checked <- c(chain, list(logs = log(prob)))
  passes <- core("compat_forwardback", list(checked = checked))
  passes[c("logalpha", if (!only_forward) "logbeta", "LL")]
}

#' @rdname forwardback
#' @export
probhmm <- function(logalpha, logbeta, Pi, delta, cumprob) {
  chain <- compat_chain(Pi, delta)
  periods <- NROW(logalpha)
  is_logs <- function(x) !anyNA(x) && all(x < Inf)
  check_table(logalpha, "logalpha", periods, chain, "logs", is_logs)
  check_table(logbeta, "logbeta", periods, chain, "logs", is_logs)
  check_table(cumprob, "cumprob", periods, chain, "probabilities", function(x) {
    is_weights(x[!is.na(x)])
  })
  lost <- which(rowSums(logalpha > -Inf) == 0)
  if (length(lost)) {
    fail(
      "impossible",
      "The counts up to period {lost[1]} have probability zero under the model."
    )
  }
  weights <- log_state_given_others(logalpha, logbeta, chain)
  unname(rowSums(exp(weights) * cumprob))
}

# nolint end

check_table <- function(x, arg, periods, chain, what, is_valid) {
  states <- length(chain$initial)
  shaped <- is.numeric(x) && identical(dim(x), c(max(periods, 1L), states))
  if (!shaped || !is_valid(x)) {
    fail(
      "argument",
      "{.arg {arg}} must be a {periods} x {states} matrix of {what}.",
      i = "Give it a row for each period, and a column for each state."
    )
  }
}

# Periods by states: the log probability of each state, given the counts of all
# other periods.
log_state_given_others <- function(logalpha, logbeta, chain) {
  past <- logalpha[-nrow(logalpha), , drop = FALSE]
  joint <- logbeta
  for (state in seq_along(chain$initial)) {
    arrivals <- past + rep(log(chain$transition[, state]), each = nrow(past))
    joint[, state] <- joint[, state] +
      c(log(chain$initial[[state]]), log_row_sums(arrivals))
  }
  joint - log_row_sums(joint)
}

# log(rowSums(exp(x))) without underflow.
log_row_sums <- function(x) {
  top <- x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  top[!is.finite(top)] <- 0
  top + log(rowSums(exp(x - top)))
}
