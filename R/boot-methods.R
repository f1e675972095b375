#' Read a bootstrap
#'
#' Intervals are percentile intervals. They and the covariance use every refit
#' that did not fail. A coefficient that is infinite in some refits, such as the
#' precision of counts that show no overdispersion, has an interval but no
#' standard error.
#'
#' @param object,x,boot A result of [boot_fit()].
#' @param parm Character or numeric vector choosing coefficients; all if
#'   missing.
#' @param level,conf.level Number: the confidence level.
#' @param type String, as in [state_probs()].
#' @param digits Whole number of significant digits.
#' @param ... Not used. Anything given here is warned of.
#' @return
#' * `vcov()`, `confint()`: matrices, as for a fit.
#' * `tidy()`: a data frame with `term`, `estimate`, `bias`, `std.error`,
#'   `conf.low` and `conf.high`.
#' * `glance()`: one row with `type`, `times`, and the counts `ok`,
#'   `degenerate`, `not_converged` and `failed`.
#' * `state_bands()`: a data frame with `time`, `state`, the fit's `prob`, and
#'   the `lower` and `upper` quantiles of that probability when the observed
#'   counts are read with each refit's parameters.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' boot <- boot_fit(fit, 200, seed = 1)
#' tidy(boot)
#' glance(boot)
#' head(state_bands(boot))
#' @name boot-methods
NULL

replicate_draws <- function(boot) {
  refit_draws(check_format(boot), t(boot$replicates))
}

#' @rdname boot-methods
#' @export
vcov.credithmm_boot <- function(object, ...) {
  warn_of_dots(...)
  draws_covariance(replicate_draws(object))
}

#' @rdname boot-methods
#' @export
confint.credithmm_boot <- function(object, parm, level = 0.95, ...) {
  warn_of_dots(...)
  intervals <- draws_intervals(replicate_draws(object), check_level(level))
  if (missing(parm)) intervals else choose_terms(intervals, parm)
}

#' @rdname boot-methods
#' @export
tidy.credithmm_boot <- function(
  x,
  conf.level = 0.95, # nolint: object_name_linter.
  ...
) {
  warn_of_dots(..., .allow = "conf.int")
  estimates <- list(coef = coef(x$fit), vcov = vcov(x))
  table <- estimate_table(
    c(estimates, list(status = character(length(estimates$coef)))),
    confint(x, level = conf.level)
  )
  bias <- unname(draws_mean(replicate_draws(x)) - estimates$coef)
  cbind(table[1:2], bias = replace(bias, !is.finite(bias), NA), table[3:5])
}

#' @rdname boot-methods
#' @export
glance.credithmm_boot <- function(x, ...) {
  warn_of_dots(...)
  counts <- stats::setNames(
    as.list(tabulate(x$status, 4)),
    sub(" ", "_", refit_statuses)
  )
  data.frame(type = x$type, times = length(x$status), counts)
}

#' @rdname boot-methods
#' @export
print.credithmm_boot <- function(x, digits = 4, ...) {
  warn_of_dots(...)
  writeLines(c(
    model_facts(x$fit)$title,
    if (x$type == "block") {
      sprintf(
        "Block bootstrap, with blocks of %.3g periods on average.",
        x$block
      )
    } else {
      "Parametric bootstrap."
    },
    status_line(x$status),
    ""
  ))
  table <- in_grade_order(tidy(x), x$fit$design$groups)
  print(table, digits = digits, row.names = FALSE)
  invisible(x)
}

#' @rdname boot-methods
#' @export
state_bands <- function(boot, type = "smoothed", level = 0.9) {
  if (!inherits(boot, "credithmm_boot")) {
    fail("argument", "{.arg boot} must come from boot_fit().")
  }
  fit <- check_format(boot)$fit
  probs <- state_probs(fit, type)
  if (!model_facts(fit)$one_chain) {
    not_meaningful("state_bands()", "its refits are not those of one chain")
  }
  theta <- refit_draws(boot)$values
  check_limit(length(probs) * ncol(theta), "cells", "boot")
  draws <- call_model(
    "hmm_states",
    fit,
    given = type,
    theta = theta,
    drawn = TRUE
  )
  draws <- matrix(apply(draws, 3, by_regime, fit$model), length(probs))
  ends <- apply(
    draws,
    1,
    quantile,
    c(1 - check_level(level), 1 + level) / 2,
    names = FALSE
  )
  data.frame(
    time = rep(series_time(fit$series), ncol(probs)),
    state = as.vector(col(probs)),
    prob = as.vector(probs),
    lower = ends[1, ],
    upper = ends[2, ]
  )
}
