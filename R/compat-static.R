# nolint start: object_name_linter.

#' Static mixture models in QRM's form
#'
#' The baseline without memory. Each period draws its own default rate,
#' independently of all others, from one distribution: a single point for
#' `fit.binomial()`, and otherwise a beta, probit-normal or logit-normal.
#' Arguments and results are those of the QRM package.
#'
#' Two of QRM's conventions need care. `maxloglik` leaves out the binomial
#' coefficients, so add `sum(lchoose(m, M))` before comparing it with the
#' [logLik()] of another fit. And `fit.binomial()` gives as `par.ses` the square
#' root of `pi * (1 - pi)` over the number of periods. The standard error of
#' `pi` divides by the number of obligors instead, and is given as `se`.
#'
#' @param M,data A numeric vector: the defaults of each period. A period with
#'   `NA`, or with no obligors, is left out with a warning.
#' @param m,trials A numeric vector: the obligors of each period, or one number
#'   for all periods.
#' @param startvals The fits find their own starting values, so any but the
#'   default is ignored, with a warning.
#' @param ses `TRUE` to give standard errors.
#' @param ... QRM's settings for its optimiser. Ignored, with a warning.
#' @param limit A whole number: the most obligors in a joint default.
#' @return Each fit is a list.
#' * `par.ests`: the rate; the beta's two shapes; or the normal's mean and
#'   standard deviation. If the counts vary no more than binomial ones, a
#'   warning says that the mixture is on its boundary: its standard deviation
#'   is 0, or its shapes are `Inf`.
#' * `par.ses`: for the binomial, see Details; for the beta, standard errors,
#'   or `NA` without `ses`.
#' * `maxloglik`: the log-likelihood, less the binomial coefficients.
#' * `pi`, `pi2`, `rhoY`: the chance that one obligor defaults, the chance that
#'   two do, and the correlation of their defaults.
#' * `converged` and `fit`, for the mixtures: whether the search converged, and
#'   its result in the form of [optim()] (beta) or [nlminb()].
#'
#' `momest()` gives a vector of length `limit`. Entry `k` is the moment estimate
#' of the chance that `k` given obligors all default, or `NA` if some period has
#' fewer than `k`.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' fit.binomial(b$defaults, b$firms)$pi
#' fit.binomialProbitnorm(b$defaults, b$firms)[c("par.ests", "pi", "rhoY")]
#' momest(b$defaults, b$firms, limit = 3)
#' @export
fit.binomial <- function(M, m) {
  counts <- static_counts(M, m)
  totals <- c(sum(counts$defaults), sum(counts$exposure - counts$defaults))
  shares <- totals / sum(totals)
  list(
    par.ests = shares[1],
    par.ses = sqrt(prod(shares) / length(counts$defaults)),
    maxloglik = sum((totals * log(shares))[totals > 0]),
    pi = shares[1],
    pi2 = shares[1]^2,
    rhoY = 0,
    se = sqrt(prod(shares) / sum(totals))
  )
}

#' @rdname fit.binomial
#' @export
fit.binomialBeta <- function(M, m, startvals = c(2, 2), ses = FALSE, ...) {
  check_flag(ses, "ses")
  warn_unused_settings(startvals, c(2, 2), rlang::enquos(...))
  found <- fit_mixture(M, m, "beta")
  errors <- if (ses) sqrt(diag(found$vcov)) else c(NA, NA)
  c(
    list(par.ests = found$par, par.ses = errors),
    mixture_results(found, list(par = sqrt(found$par), value = -found$loglik))
  )
}

#' @rdname fit.binomial
#' @export
fit.binomialProbitnorm <- function(M, m, startvals = c(-1, 0.5), ...) {
  fit_normal_mixture(M, m, "probitnorm", startvals, rlang::enquos(...))
}

#' @rdname fit.binomial
#' @export
fit.binomialLogitnorm <- function(M, m, startvals = c(-1, 0.5), ...) {
  fit_normal_mixture(M, m, "logitnorm", startvals, rlang::enquos(...))
}

# nolint end

#' @rdname fit.binomial
#' @export
momest <- function(data, trials, limit = 10) {
  counts <- static_counts(data, trials, c("data", "trials"))
  check_whole(limit, "limit", limit = "replicates")
  orders <- min(limit, counts$exposure)
  if (orders < limit) {
    caution(
      "data",
      "A period has only {orders} obligor{?s}, so the estimates
            beyond that order are NA.",
      i = "Use limit = {orders}."
    )
  }
  estimates <- rep(NA_real_, limit)
  joint <- 1
  for (k in seq_len(orders)) {
    joint <- joint *
      pmax(counts$defaults - k + 1, 0) /
      (counts$exposure - k + 1)
    estimates[k] <- mean(joint)
  }
  estimates
}

static_counts <- function(defaults, exposure, args = c("M", "m")) {
  defaults <- check_count_vector(defaults, args[1])
  exposure <- check_count_vector(exposure, args[2])
  check_paired(exposure, defaults, args[2], args[1])
  exposure <- rep_len(exposure, length(defaults))
  refuse_rows(
    !is.na(defaults) & (is.na(exposure) | defaults > exposure),
    seq_along(defaults),
    "{.arg {args[2]}} is missing, or less than {.arg {args[1]}}, in {where}.",
    "Give the defaults, then the obligors."
  )
  empty <- is.na(defaults) | exposure == 0
  if (all(empty)) {
    fail("data", "No period has both obligors and a count.")
  }
  if (any(empty)) {
    caution(
      "data",
      "Left out {rows_named(which(empty))}, with no count or no
            obligors."
    )
  }
  list(defaults = defaults[!empty], exposure = exposure[!empty])
}

warn_unused_settings <- function(start, default, dots) {
  unused <- c(
    if (!identical(start, default)) "startvals",
    sub("^$", "(unnamed)", rlang::names2(dots))
  )
  if (length(unused)) {
    caution(
      "argument",
      "{.arg {unused}} {?is/are} ignored.",
      i = "This fit needs no starting values, bounds or controls: remove them."
    )
  }
}

fit_mixture <- function(defaults, exposure, kind) {
  counts <- static_counts(defaults, exposure)
  found <- core("static_mixture", c(counts, kind = kind))
  if (!found$converged) {
    caution("convergence", "The search for the maximum did not converge.")
  } else if (anyNA(found$vcov)) {
    caution(
      "boundary",
      "The mixture is on its boundary, and its parameters are
            not identified.",
      i = "If rhoY is near 0, fit.binomial() describes these counts as
            well."
    )
  }
  found
}

fit_normal_mixture <- function(defaults, exposure, kind, start, dots) {
  warn_unused_settings(start, c(-1, 0.5), dots)
  found <- fit_mixture(defaults, exposure, kind)
  # QRM searches over the square roots of positive parameters, and gives those.
  search <- list(
    par = c(found$par[1], sqrt(found$par[2])),
    objective = -found$loglik
  )
  c(list(par.ests = found$par), mixture_results(found, search))
}

mixture_results <- function(found, search) {
  variance <- found$pi * (1 - found$pi)
  list(
    maxloglik = found$loglik,
    converged = found$converged,
    pi = found$pi,
    pi2 = found$pi2,
    rhoY = if (variance > 0) max(found$pi2 - found$pi^2, 0) / variance else 0,
    fit = c(search, convergence = as.integer(!found$converged))
  )
}
