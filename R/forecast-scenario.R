#' A scenario for a forecast
#'
#' A path of covariates, or of forced states, with a weight. Pass a named list
#' of scenarios to [forecast()], [pd_curve()], [expected_loss()] or
#' [portfolio_loss()]. Each is run by itself and the *results* are weighted.
#' Weighting the inputs would understate risk, since defaults rise faster in bad
#' times than they fall in good ones.
#'
#' # After the path
#'
#' The model returns to the long run. Each covariate's gap to its own group's
#' historical mean halves every `half_life` periods, and the formula's terms are
#' worked out from that. A factor gives way at the same pace to its group's
#' usual mix of levels. The time, a trend and the seasons go on. A forced state
#' is released to move by the model's own dynamics.
#'
#' A path may hold the future exposure too. After it, the exposure is that of
#' the forecast's `newdata`, or else stays where the path ended.
#'
#' @param newdata `NULL`, or a data frame of the periods ahead, read as in
#'   [forecast()]. It may be shorter than the horizon. `NULL` takes the
#'   forecast's own `newdata`.
#' @param regime `NULL`, or a numeric vector with the regime of each period
#'   ahead, and `NA` where it is free. For [fit_sectors()] it is the global
#'   regime.
#' @param factor `NULL`, or the same for the factor of [fit_ar()],
#'   [fit_auto()] or [fit_migration()], in standard deviations. High is bad.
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
    x <- as_numbers(x)
    usable <- is.numeric(x) || (is.logical(x) && all(is.na(x)))
    if (!is.null(x) && (!usable || any(is.infinite(x) | is.nan(x)))) {
      fail("argument", "{.arg {arg}} must hold finite numbers or NA.")
    }
    if (!is.null(x)) as.double(x)
  }
  if (!identical(half_life, Inf)) {
    half_life <- check_number(half_life, "half_life", 1e-9)
  }
  structure(
    list(
      newdata = if (!is.null(newdata)) {
        keep_standard(as_plain_frame(newdata, "newdata"), newdata)
      },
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
  if (abs(total - 1) > rounding_tolerance) {
    fail(
      "argument",
      "The weights of {.arg scenarios} sum to {total}.",
      i = "They must sum to one."
    )
  }
  scenarios
}

# As the core numbers them.
forced_states <- function(scenario, x) {
  given <- Filter(Negate(is.null), scenario[c("factor", "regime")])
  readers <- if (length(given)) model_state(x)$forced
  for (name in setdiff(names(given), names(readers))) {
    not_meaningful(
      paste0("A scenario's `", name, "`"),
      c(
        factor = "it is not one continuous factor",
        regime = "it is not one chain of regimes"
      )[[name]],
      "Use `regime` with regimes, `factor` with fit_ar() or fit_auto(), or
       covariates with any model."
    )
  }
  unlist(
    Map(function(read, path) read(path), readers[names(given)], given),
    use.names = FALSE
  )
}
