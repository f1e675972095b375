#' Methods of every fit
#'
#' Fits behave as those of [glm()] do. See also [summary.credithmm_fit()],
#' [residuals.credithmm_fit()], [forecast.credithmm_fit()],
#' [simulate.credithmm_fit()] and [autoplot.credithmm_fit()]. [update()],
#' [AIC()] and [BIC()] work as usual.
#'
#' Standard errors come from the observed information. Intervals are Wald
#' intervals on a scale without bounds (logit for probabilities), mapped back.
#' An estimate on its boundary, or one that the data do not determine, has that
#' as its `status` and `NA` as its standard error; the others are then
#' conditional on it. With few changes of regime these intervals are rough, and
#' [boot_fit()] is the better guide. Those of [fit_auto()] are posterior
#' quantiles.
#'
#' A fit is plain R data with a format version, so [saveRDS()] keeps it whole
#' and later versions of the package open it.
#'
#' @param object,x A fit. `coef()` also takes a model.
#' @param parm Character or numeric vector choosing coefficients; all if
#'   missing.
#' @param level,conf.level Number: the confidence level.
#' @param type String, as in [rate_path()].
#' @param ... Not used. Anything given here is warned of.
#' @return
#' * `coef()`, `vcov()`, `confint()`, `logLik()`: as for [glm()].
#' * `nobs()`: the number of observed periods, summed over groups.
#' * `fitted()`: the expected count of each period given the state's
#'   probabilities; a periods x groups matrix with groups.
#' * `tidy()`: a data frame with `term`, `estimate`, `std.error`, `conf.low`,
#'   `conf.high` and `status`.
#' * `glance()`: one row with `model`, `states`, `logLik`, `df`, `AIC`, `BIC`,
#'   `nobs`, `converged`, `iterations`, `starts`, `reached` (the starts that
#'   reached the best value) and `error` (the numerical error of `logLik`, where
#'   an integral is taken).
#' * `augment()`: a row for each period and group, with `time`, `group`,
#'   `exposure`, `defaults`, the covariates, `.rate`, `.fitted`, `.resid`, and
#'   for discrete states `.state` and `.prob1`, `.prob2`, ...
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' confint(fit)
#' tidy(fit)
#' glance(fit)
#' head(augment(fit))
#' AIC(fit, update(fit, states = 3))
#' @name fit-methods
#' @importFrom stats coef confint fitted logLik nobs vcov
NULL

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname fit-methods
#' @export
coef.credithmm_fit <- function(object, ...) {
  warn_of_dots(...)
  check_fit(object)$estimates$coef
}

#' @rdname fit-methods
#' @export
coef.credithmm_model <- function(object, ...) {
  warn_of_dots(...)
  own_coefs(check_model(object))
}

#' @rdname fit-methods
#' @export
vcov.credithmm_fit <- function(object, ...) {
  warn_of_dots(..., .allow = "complete")
  check_has_errors(object, "vcov()")$estimates$vcov
}

check_has_errors <- function(fit, what) {
  fit <- check_fit(fit)
  why <- model_facts(fit)$no_errors
  if (!is.null(why)) {
    not_meaningful(
      what,
      why,
      "boot_fit() shows how much they vary from this start."
    )
  }
  fit
}

fit_intervals <- function(fit, level) {
  facts <- model_facts(fit)
  if (facts$posterior) {
    ends <- draws_intervals(model_posterior(fit), check_level(level))
    return(ends[seq_along(fit$estimates$coef), , drop = FALSE])
  }
  scales <- rep_len(facts$scales, length(fit$estimates$coef))
  wald_intervals(fit$estimates, scales, check_level(level))
}

#' @rdname fit-methods
#' @export
confint.credithmm_fit <- function(object, parm, level = 0.95, ...) {
  warn_of_dots(...)
  intervals <- fit_intervals(check_has_errors(object, "confint()"), level)
  if (missing(parm)) intervals else choose_terms(intervals, parm)
}

choose_terms <- function(intervals, parm) {
  names <- rownames(intervals)
  named <- is.character(parm) && all(parm %in% names)
  if (!named && !is_positions(parm, length(names))) {
    fail("argument", "{.arg parm} must choose among {some_of(names, 12)}.")
  }
  intervals[parm, , drop = FALSE]
}

#' @rdname fit-methods
#' @export
logLik.credithmm_fit <- function(object, ...) {
  warn_of_dots(...)
  structure(
    check_fit(object)$loglik,
    df = object$df,
    nobs = object$nobs,
    class = "logLik"
  )
}

#' @rdname fit-methods
#' @export
nobs.credithmm_fit <- function(object, ...) {
  warn_of_dots(..., .allow = "use.fallback")
  check_fit(object)$nobs
}

#' @rdname fit-methods
#' @export
fitted.credithmm_fit <- function(object, type = NULL, ...) {
  warn_of_dots(...)
  object <- check_fit(object)
  by_period(
    rate_path(object, type)$rate * object$series$exposure,
    object$series
  )
}

#' @rdname fit-methods
#' @export
tidy.credithmm_fit <- function(
  x,
  conf.level = 0.95, # nolint: object_name_linter.
  ...
) {
  warn_of_dots(..., .allow = "conf.int")
  x <- check_fit(x)
  estimate_table(x$estimates, fit_intervals(x, conf.level))
}

#' @rdname fit-methods
#' @export
glance.credithmm_fit <- function(x, ...) {
  warn_of_dots(...)
  x <- check_fit(x)
  facts <- model_facts(x)
  loglik <- logLik(x)
  known <- function(value) as.double(value %||% NA)
  new_frame(list(
    model = facts$label,
    states = known(facts$regimes),
    logLik = x$loglik,
    df = x$df,
    AIC = stats::AIC(loglik),
    BIC = stats::BIC(loglik),
    nobs = x$nobs,
    converged = x$converged,
    iterations = known(x[["iterations"]]),
    starts = known(x[["starts"]]),
    reached = known(x[["reached"]]),
    error = known(x[["error"]])
  ))
}

#' @rdname fit-methods
#' @export
augment.credithmm_fit <- function(x, ...) {
  check_no_dots(...)
  x <- check_fit(x)
  series <- x$series
  records <- x$records
  cell <- record_cells(records, series$first, series$periods, series$labels)
  frame <- c(cell_frame(series), series[c("exposure", "defaults")])
  covariates <- slice_variables(
    records$variables,
    match(seq_along(series$defaults), cell)
  )
  rate <- rate_path(x)$rate
  new_frame(c(
    frame,
    covariates[setdiff(names(covariates), c(names(frame), ".global"))],
    list(
      .rate = rate,
      .fitted = rate * series$exposure,
      .resid = as.vector(stats::residuals(x))
    ),
    state_columns(x)
  ))
}

state_columns <- function(fit) {
  facts <- model_facts(fit)
  if (is.null(facts$regimes)) {
    return(NULL)
  }
  probs <- unname(do.call(rbind, by_chain(fit, state_probs)))
  c(
    list(.state = unlist(by_chain(fit, decode), use.names = FALSE)),
    stats::setNames(
      split(probs, col(probs)),
      paste0(".prob", seq_len(ncol(probs)))
    ),
    if (facts$own_chains) {
      list(.global = rep(unname(decode(fit)), fit$series$groups))
    }
  )
}

# For each group, f() of its chain.
by_chain <- function(fit, f) {
  if (!model_facts(fit)$own_chains) {
    return(rep(list(f(fit)), fit$series$groups))
  }
  lapply(fit$series$labels, function(group) f(fit, group = group))
}
