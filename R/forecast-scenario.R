#' A scenario for a forecast
#'
#' A path of covariates, or of forced states, with a weight. Pass a named list
#' of scenarios to [forecast()], [pd_curve()] or [expected_loss()]. Each is run
#' by itself and the *results* are weighted. Weighting the inputs would
#' understate risk, since defaults rise faster in bad times than they fall in
#' good ones.
#'
#' After a path ends the model returns to the long run. Each covariate's gap to
#' its historical mean halves every `half_life` periods, and a forced state is
#' released to move by the model's own dynamics.
#'
#' @param newdata `NULL`, or a data frame of covariates whose first row is the
#'   first period ahead. It may be shorter than the horizon. `NULL` takes the
#'   forecast's own `newdata`.
#' @param regime `NULL`, or a numeric vector with the regime of each period
#'   ahead, and `NA` where it is free. For [fit_sectors()] it is the global
#'   regime.
#' @param factor `NULL`, or the same for the factor of [fit_ar()], in standard
#'   deviations. High is bad.
#' @param weight Number from 0 to 1. The weights of a list must sum to one.
#' @param half_life Positive number of periods. `Inf` holds the last values.
#' @return A list of class `credithmm_scenario`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' outlook <- list(base = scenario(weight = 0.8),
#'                 slump = scenario(regime = c(2, 2), weight = 0.2))
#' forecast(fit, h = 4, scenarios = outlook)
#' @export
scenario <- function(
  newdata = NULL,
  regime = NULL,
  factor = NULL,
  weight = 1,
  half_life = 4
) {
  path <- function(x, arg) {
    usable <- is.numeric(x) || (is.logical(x) && all(is.na(x)))
    if (!is.null(x) && (!usable || any(is.infinite(x) | is.nan(x)))) {
      fail("argument", "{.arg {arg}} must hold finite numbers or NA.")
    }
    if (!is.null(x)) as.double(x)
  }
  if (!identical(half_life, Inf)) {
    check_number(half_life, "half_life", 1e-9)
  }
  structure(
    list(
      newdata = if (!is.null(newdata)) as_plain_frame(newdata, "newdata"),
      regime = path(regime, "regime"),
      factor = path(factor, "factor"),
      weight = check_number(weight, "weight", 0, 1),
      half_life = half_life
    ),
    class = "credithmm_scenario"
  )
}

check_scenarios <- function(scenarios) {
  if (inherits(scenarios, "credithmm_scenario")) {
    scenarios$weight <- 1
    return(list(scenario = scenarios))
  }
  usable <- is.list(scenarios) &&
    length(scenarios) &&
    all(vapply(scenarios, inherits, NA, "credithmm_scenario"))
  if (
    !usable || !rlang::is_named(scenarios) || anyDuplicated(names(scenarios))
  ) {
    fail(
      "argument",
      "{.arg scenarios} must be a list of scenario() results, each
         with a name of its own."
    )
  }
  total <- sum(vapply(scenarios, `[[`, 0, "weight"))
  if (abs(total - 1) > 1e-8) {
    fail(
      "argument",
      "The weights of {.arg scenarios} sum to {total}.",
      i = "They must sum to one."
    )
  }
  scenarios
}

scenario_parts <- function(x, from, book, frame, draws, scenarios) {
  each <- lapply(check_scenarios(scenarios), function(scenario) {
    if (!is.null(scenario$newdata) && !length(covariate_names(x))) {
      fail(
        "argument",
        "A scenario gives covariates, and the model has none.",
        i = "Fit it with covariates, or force its states."
      )
    }
    plan <- future_plan(
      x,
      book,
      scenario$newdata %||% frame,
      scenario$half_life
    )
    model_parts(
      x,
      from,
      plan,
      draws,
      forced_states(scenario, x),
      scenario$weight
    )
  })
  structure(
    do.call(c, unname(each)),
    scenario = rep(names(each), lengths(each))
  )
}

# As the core numbers them.
forced_states <- function(scenario, x) {
  regimes <- x$model$regimes
  if (!is.null(scenario$factor) && x$model$kind != "ar") {
    not_meaningful(
      "A scenario's `factor`",
      "it is not one continuous factor",
      "Use `regime` with regimes, or covariates with any model."
    )
  }
  if (is.null(scenario$regime)) {
    return(scenario$factor)
  }
  if (is.null(regimes)) {
    not_meaningful(
      "A scenario's `regime`",
      "it is not one chain of regimes",
      "Use `factor` with fit_ar(), or covariates with any model."
    )
  }
  if (!all(scenario$regime %in% c(NA, seq_len(regimes)))) {
    fail(
      "argument",
      "{.arg regime} must hold states from 1 to {regimes}, or NA."
    )
  }
  scenario$regime - 1
}
