# nolint start: object_name_linter.

#' The Poisson model of Santos (2015) and of Zucchini's book
#'
#' The four functions that the dissertation's scripts define, with the
#' likelihood computed by credithmm's engine. `pois.HMM.mle()` runs [nlm()] from
#' your starting values, as the dissertation does, and so reaches its maxima,
#' local ones included. [fit_hmm()] with `family = "poisson"` and
#' `initial = "stationary"` searches for the best one.
#'
#' They also take the arguments of Zucchini, MacDonald and Langrock (2016),
#' *Hidden Markov Models for Time Series*, second edition, by name and in that
#' book's order. Its `m` is the last entry of a fit here, not the first, because
#' the dissertation's scripts read a fit by position.
#'
#' The working parameters are the logs of the `m` rates, followed by
#' `log(gamma[i, j] / gamma[i, i])` for each entry off the diagonal, column by
#' column. Unless the chain is stationary, `log(delta[i] / delta[1])` follows
#' for each state but the first.
#'
#' @param m A whole number of states.
#' @param lambda,lambda0 A numeric vector: the mean count in each state. For a
#'   start, each must be above zero.
#' @param gamma,gamma0 The `m` by `m` transition matrix. Rows are "from". For a
#'   start, each entry must be above zero. One state needs none.
#' @param delta,delta0 A numeric vector: the probability of each state in the
#'   first period. It is needed only with `stationary = FALSE`. For a start,
#'   each must be above zero.
#' @param stationary `TRUE` if the first state has the stationary distribution
#'   of `gamma`, and `FALSE` if `delta` is a parameter.
#' @param parvect A numeric vector of `m^2` working parameters, and `m - 1` more
#'   with `stationary = FALSE`.
#' @param X,x A numeric vector of counts, in which `NA` is a missing period.
#'   Give it under either name.
#' @param ... Ignored with a warning.
#' @return
#' * `pois.HMM.pn2pw()`: the working parameters.
#' * `pois.HMM.pw2pn()`: a list of `lambda`, `gamma` and `delta`.
#' * `pois.HMM.mllk()`: one number, minus the log-likelihood. It is `Inf` where
#'   a rate overflows or a working parameter is `NaN`, so that an optimiser
#'   backs off.
#' * `pois.HMM.mle()`: a list of the estimates `lambda`, `gamma` and `delta`,
#'   the `code` from [nlm()], and `mllk`, `AIC`, `BIC` and `m`.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' per_1000 <- round(1000 * b$defaults / b$firms)
#' pois.HMM.mle(per_1000, 2, c(25, 75), rbind(c(0.8, 0.2), c(0.2, 0.8)))
#' @export
pois.HMM.mle <- function(
  X,
  m,
  lambda0,
  gamma0,
  delta0 = NULL,
  stationary = TRUE,
  x,
  ...
) {
  if (!missing(x)) {
    return(call_with_capital_x(pois.HMM.mle, sys.call(), parent.frame()))
  }
  warn_of_dots(...)
  stationary <- as_flag(stationary, "stationary")
  start <- to_working(m, lambda0, gamma0, delta0, stationary, suffix = "0")
  if (!all(is.finite(start))) {
    fail(
      "argument",
      "{.arg {c('lambda0', 'gamma0', if (!stationary) 'delta0')}} must be above
         zero throughout, because the search is on their logs.",
      i = "Replace each zero with a small number, such as 0.01."
    )
  }
  if (all(is.na(X))) {
    fail("data", "{.arg X} has no counts to fit.")
  }
  # nlm() would put the same value in place of Inf, with a warning each time.
  best <- stats::nlm(
    function(parvect) {
      min(minus_loglik(parvect, X, m, stationary), .Machine$double.xmax)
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
    from_working(m, best$estimate, stationary),
    list(
      code = best$code,
      mllk = best$minimum,
      AIC = 2 * (best$minimum + length(start)),
      BIC = 2 * best$minimum + length(start) * log(sum(!is.na(X))),
      m = m
    )
  )
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.mllk <- function(parvect, X, m, stationary = TRUE, x, ...) {
  if (!missing(x)) {
    return(call_with_capital_x(pois.HMM.mllk, sys.call(), parent.frame()))
  }
  warn_of_dots(...)
  stationary <- as_flag(stationary, "stationary")
  check_working(m, parvect, stationary, nan = TRUE)
  minus_loglik(parvect, X, m, stationary)
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.pn2pw <- function(m, lambda, gamma, delta = NULL, stationary = TRUE) {
  to_working(m, lambda, gamma, delta, as_flag(stationary, "stationary"))
}

#' @rdname pois.HMM.mle
#' @export
pois.HMM.pw2pn <- function(m, parvect, stationary = TRUE) {
  stationary <- as_flag(stationary, "stationary")
  check_working(m, parvect, stationary)
  from_working(m, parvect, stationary)
}

# nolint end

# The call is matched again, because the unnamed arguments beside `x =` have
# each landed one place early.
call_with_capital_x <- function(fun, call, caller) {
  call <- match.call(function(...) NULL, call, envir = caller)
  if ("X" %in% names(call)) {
    fail("argument", "Give the counts as {.arg X} or as {.arg x}, not both.")
  }
  if (!"x" %in% names(call)) {
    fail("argument", "An argument follows {.arg stationary} without a name.")
  }
  names(call)[names(call) == "x"] <- "X"
  call[[1]] <- fun
  eval(call, caller)
}

check_working <- function(m, parvect, stationary, nan = FALSE) {
  check_whole(m, "m", limit = "states")
  size <- m^2 + if (stationary) 0 else m - 1
  if (
    !is.numeric(parvect) ||
      length(parvect) != size ||
      any(is.na(parvect) & !(nan & is.nan(parvect)))
  ) {
    fail(
      "argument",
      "{.arg parvect} must hold {size} number{?s} for {m}
         state{?s}, none of them missing, not {describe(parvect)}.",
      i = "pois.HMM.pn2pw() makes them. Give it the same {.arg stationary}."
    )
  }
}

minus_loglik <- function(parvect, counts, m, stationary) {
  if (anyNA(parvect)) {
    return(Inf)
  }
  model <- from_working(m, parvect, stationary)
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

from_working <- function(m, parvect, stationary) {
  states <- seq_len(m)
  # The bounds keep every move possible when an optimiser overshoots.
  odds <- pmax.int(pmin.int(exp(parvect[-states]), 1e150), 1e-150)
  gamma <- diag(m)
  gamma[gamma == 0] <- odds[seq_len(m^2 - m)]
  gamma <- gamma / .rowSums(gamma, m, m)
  delta <- if (stationary) {
    core("chain_stationary", list(transition = gamma))
  } else {
    proportions(c(1, odds[m^2 - m + seq_len(m - 1)]))
  }
  list(lambda = exp(parvect[states]), gamma = gamma, delta = delta)
}

# `suffix` ends the names of the arguments in messages.
to_working <- function(states, lambda, gamma, delta, stationary, suffix = "") {
  args <- paste0(c("lambda", "gamma", "delta"), suffix)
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
  gamma <- check_pi(gamma, args[2])
  if (nrow(gamma) != states || any(diag(gamma) == 0)) {
    fail(
      "transition",
      "{.arg {args[2]}} must have {states} rows, and no zero on
         its diagonal.",
      i = "Each row is measured against its diagonal."
    )
  }
  warn_of_rows(gamma, args[2])
  c(
    log(lambda),
    log(gamma / diag(gamma))[row(gamma) != col(gamma)],
    working_delta(delta, states, stationary, args[3])
  )
}

working_delta <- function(delta, states, stationary, arg) {
  if (stationary) {
    if (!is.null(delta)) {
      caution(
        "argument",
        "{.arg {arg}} is ignored, because the chain is stationary.",
        i = "Add {.code stationary = FALSE} to make it a parameter."
      )
    }
    return(NULL)
  }
  if (!is_weights(delta) || length(delta) != states || delta[1] == 0) {
    fail(
      "initial",
      "With {.code stationary = FALSE}, {.arg {arg}} must hold {states}
         probabilities, the first above zero, not {describe(delta)}.",
      i = "rep(1 / {states}, {states}) will do for a start."
    )
  }
  log(delta[-1] / delta[1])
}
