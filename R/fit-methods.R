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
  object <- check_model(object)
  values <- engine(object)$coefs(object, cbind(object$theta))
  stats::setNames(values[, 1], rownames(values))
}

#' @rdname fit-methods
#' @export
vcov.credithmm_fit <- function(object, ...) {
  warn_of_dots(..., .allow = "complete")
  check_has_errors(object, "vcov()")$estimates$vcov
}

check_has_errors <- function(fit, what) {
  fit <- check_fit(fit)
  if (fit$model$kind == "bilevel") {
    not_meaningful(
      what,
      "the bilevel factors are not unique",
      "boot_fit() shows how much they vary from this start."
    )
  }
  fit
}

#' @rdname fit-methods
#' @export
confint.credithmm_fit <- function(object, parm, level = 0.95, ...) {
  warn_of_dots(...)
  intervals <- fit_intervals(check_has_errors(object, "confint()"), level)
  if (missing(parm)) intervals else choose_terms(intervals, parm)
}

fit_intervals <- function(fit, level) {
  check_level(level)
  if (fit$model$kind == "auto") {
    return(posterior_intervals(fit, level))
  }
  wald_intervals(fit$estimates, engine(fit)$scales(fit), level)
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
  loglik <- logLik(x)
  known <- function(value) as.double(value %||% NA)
  new_frame(list(
    model = model_label(x),
    states = known(x$model$regimes),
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

# A short name for tables.
model_label <- function(x) {
  model <- x$model
  switch(
    model$kind,
    hmm = if (is.null(model$feedback)) {
      paste0("hmm ", model$family, if (model$order == 2) " order 2")
    } else {
      "ihmm ml"
    },
    bet = ,
    bilevel = paste("ihmm", model$kind),
    ar = paste0("ar(", model$order, ") ", model$link),
    model$kind
  )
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
  if (is.null(fit$model$regimes)) {
    return(NULL)
  }
  chains <- fit$sectors %||% rep(list(fit), fit$series$groups)
  once <- function(f) {
    if (is.null(fit$sectors)) {
      rep(list(f(fit)), length(chains))
    } else {
      lapply(chains, f)
    }
  }
  probs <- unname(do.call(rbind, once(state_probs)))
  c(
    list(.state = unlist(once(decode), use.names = FALSE)),
    stats::setNames(
      split(probs, col(probs)),
      paste0(".prob", seq_len(ncol(probs)))
    ),
    if (!is.null(fit$sectors)) list(.global = rep(fit$path, length(chains)))
  )
}
