# nolint start: object_name_linter.

#' Forward, backward and smoothed probabilities in HiddenMarkov's form
#'
#' The passes over the counts that lie beneath [BaumWelch()], at given
#' parameters. For a fit from [fit_hmm()], use [state_probs()].
#'
#' @param x A numeric vector of counts, in which `NA` is a missing period.
#' @inheritParams dthmm
#' @param fortran Ignored.
#' @return For `n` periods and `m` states:
#' * `forward()`: an `n` by `m` matrix, the log probability of the state and the
#'   counts up to and including the period.
#' * `backward()`: an `n` by `m` matrix, the log probability of the later counts
#'   given the state.
#' * `forwardback()`: a list of those two, `logalpha` and `logbeta`, and the
#'   log-likelihood `LL`.
#' * `Estep()`: a list of `u`, the `n` by `m` probabilities of the states given
#'   all counts; `v`, an `n - 1` by `m` by `m` array in which `v[t, i, j]` is
#'   the probability of state `i` in period `t` and `j` in the next; and `LL`.
#' @family functions for existing scripts
#' @examples
#' counts <- c(1, 0, 2, 9, 7, 1)
#' moves <- rbind(c(0.9, 0.1), c(0.3, 0.7))
#' rates <- list(lambda = c(1, 8))
#' forwardback(counts, moves, c(0.5, 0.5), "pois", rates)
#' round(Estep(counts, moves, c(0.5, 0.5), "pois", rates)$u, 3)
#' @export
forwardback <- function(x, Pi, delta, distn, pm, pn = NULL, fortran = TRUE) {
  compat_core(
    "compat_forwardback",
    list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  )
}

#' @rdname forwardback
#' @export
forward <- function(x, Pi, delta, distn, pm, pn = NULL) {
  forwardback(x, Pi, delta, distn, pm, pn)$logalpha
}

#' @rdname forwardback
#' @export
backward <- function(x, Pi, distn, pm, pn = NULL) {
  # The backward pass does not depend on the first state.
  uniform <- rep(1 / NROW(Pi), NROW(Pi))
  forwardback(x, Pi, uniform, distn, pm, pn)$logbeta
}

#' @rdname forwardback
#' @export
Estep <- function(x, Pi, delta, distn, pm, pn = NULL) {
  compat_core(
    "compat_estep",
    list(x = x, Pi = Pi, delta = delta, distn = distn, pm = pm, pn = pn)
  )
}

# nolint end
