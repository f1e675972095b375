# nolint start: object_name_linter.

#' The stationary Poisson model of Santos (2015)
#'
#' The four functions that the dissertation's scripts define, with the
#' likelihood computed by credithmm's engine. `pois.HMM.mle()` runs [nlm()] from
#' your starting values, as the dissertation does, and so reaches its maxima,
#' local ones included. [fit_hmm()] with `family = "poisson"` and
#' `initial = "stationary"` searches for the best one.
#'
#' The working parameters are the logs of the `m` rates, followed by
#' `log(gamma[i, j] / gamma[i, i])` for each entry off the diagonal, column by
#' column.
#'
#' @param m A whole number of states.
#' @param lambda,lambda0 A numeric vector: the mean count in each state. For a
#'   start, each must be above zero.
#' @param gamma,gamma0 The `m` by `m` transition matrix. Rows are "from". For a
#'   start, each entry must be above zero. One state needs none.
#' @param parvect A numeric vector of `m^2` working parameters.
#' @param X A numeric vector of counts, in which `NA` is a missing period.
#' @return
#' * `pois.HMM.pn2pw()`: the working parameters.
#' * `pois.HMM.pw2pn()`: a list of `lambda`, `gamma` and the stationary
#'   distribution `delta`.
#' * `pois.HMM.mllk()`: one number, minus the log-likelihood. It is `Inf` where
#'   a rate overflows.
#' * `pois.HMM.mle()`: a list of the estimates `lambda`, `gamma` and `delta`,
#'   the `code` from [nlm()], and `mllk`, `AIC` and `BIC`.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' per_1000 <- round(1000 * b$defaults / b$firms)
#' pois.HMM.mle(per_1000, 2, c(25, 75), rbind(c(0.8, 0.2), c(0.2, 0.8)))
#' @export
pois.HMM.mle <- function(X, m, lambda0, gamma0) {
  start <- to_working(m, lambda0, gamma0, c("lambda0", "gamma0"))
  if (!all(is.finite(start))) {
    fail(
      "argument",
      "{.arg lambda0} and {.arg gamma0} must be above zero
         throughout, because the search is on their logs.",
      i = "Replace each zero with a small number, such as 0.01."
    )
  }
  if (all(is.na(X))) {
    fail("data", "{.arg X} has no counts to fit.")
  }
  # nlm() would put the same value in place of Inf, with a warning each time.
  best <- stats::nlm(
    function(parvect) {
      min(minus_loglik(X, from_working(m, parvect)), .Machine$double.xmax)
    },
    start
  )
  if (best$code > 3) {
    caution(
      "convergence",
      "nlm() stopped with code {best$code}, before it
            converged.",
      i = "Try other starting values, or fit_hmm()."
    )
  }
  c(
    pois.HMM.pw2pn(m, best$estimate),
    list(
      code = best$code,
      mllk = best$minimum,
      AIC = 2 * (best$minimum + length(start)),
      BIC = 2 * best$minimum + length(start) * log(sum(!is.na(X)))
    )
  )
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.mllk <- function(parvect, X, m) {
  minus_loglik(X, pois.HMM.pw2pn(m, parvect))
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.pn2pw <- function(m, lambda, gamma) {
  to_working(m, lambda, gamma, c("lambda", "gamma"))
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.pw2pn <- function(m, parvect) {
  check_whole(m, "m", limit = "states")
  if (!is.numeric(parvect) || length(parvect) != m^2 || anyNA(parvect)) {
    fail(
      "argument",
      "{.arg parvect} must hold {m^2} number{?s} for {m}
         state{?s}, none of them missing, not {describe(parvect)}.",
      i = "pois.HMM.pn2pw() makes them."
    )
  }
  from_working(m, parvect)
}

# nolint end

minus_loglik <- function(counts, model) {
  if (any(model$lambda == Inf)) {
    return(Inf)
  }
  -compat_core(
    "compat_loglik",
    list(
      x = counts,
      Pi = model$gamma,
      delta = model$delta,
      distn = "pois",
      pm = model["lambda"]
    )
  )
}

from_working <- function(m, parvect) {
  states <- seq_len(m)
  odds <- diag(m)
  # The bounds keep every move possible when an optimiser overshoots.
  odds[odds == 0] <- pmax.int(pmin.int(exp(parvect[-states]), 1e150), 1e-150)
  gamma <- odds / .rowSums(odds, m, m)
  list(
    lambda = exp(parvect[states]),
    gamma = gamma,
    delta = core("chain_stationary", list(transition = gamma))
  )
}

to_working <- function(states, lambda, gamma, args) {
  check_whole(states, "m", limit = "states")
  if (!is_weights(lambda) || length(lambda) != states) {
    fail(
      "argument",
      "{.arg {args[1]}} must hold {states} mean count{?s}, none
         negative or missing, not {describe(lambda)}."
    )
  }
  if (states == 1) {
    return(log(lambda))
  }
  sums <- check_pi(gamma, args[2])
  if (length(sums) != states || any(diag(gamma) == 0)) {
    fail(
      "transition",
      "{.arg {args[2]}} must have {states} rows, and no zero on
         its diagonal.",
      i = "Each row is measured against its diagonal."
    )
  }
  warn_of_rows(gamma, sums, args[2])
  c(log(lambda), log(gamma / diag(gamma))[row(gamma) != col(gamma)])
}
