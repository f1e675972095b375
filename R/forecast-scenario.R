#' A scenario for a forecast
#'
#' A path of covariates, or of forced states, with a weight. Pass a named list
#' of scenarios to [forecast()], [pd_curve()] or [expected_loss()]. Each is run
#' by itself and the *results* are weighted. Weighting the inputs would
#' understate risk, since defaults rise faster in bad times than they fall in
#' good ones.
#'
#' # After the path
#'
#' The model returns to the long run. Each covariate's gap to its own group's
#' historical mean halves every `half_life` periods, and the formula's terms are
#' worked out from that. A factor gives way at the same pace to its group's
#' usual mix of levels, and the time goes on. A forced state is released to move
#' by the model's own dynamics.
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
  if (abs(total - 1) > 1e-8) {
    fail(
      "argument",
      "The weights of {.arg scenarios} sum to {total}.",
      i = "They must sum to one."
    )
  }
  scenarios
}

# The terms after a scenario's path has `ended`, when only a `share` is left of
# each covariate's gap to its group's mean. `terms` codes a panel.
revert <- function(x, coding, panel, past, names, share, ended, terms) {
  clock <- intersect(names, role_columns(x$records$roles, "time"))
  labels <- Filter(
    function(name) is_label(coding, panel, name),
    setdiff(names, clock)
  )
  for (name in clock) {
    panel$variables[[name]][ended] <- later_times(
      x,
      past,
      name,
      panel$index[ended]
    )
  }
  for (name in setdiff(names, c(clock, labels))) {
    value <- panel$variables[[name]]
    gap <- c(unclass(value)) - group_means(past, name, panel$group)
    panel$variables[[name]] <- value - gap * (1 - share)
  }
  if (!length(labels)) {
    return(terms(panel))
  }
  # A label has no mean, so it gives way to its group's usual mix of labels.
  key <- do.call(paste, unname(past$variables[labels]))
  mix <- lapply(which(!duplicated(key)), function(row) {
    for (name in labels) {
      panel$variables[[name]][ended] <- past$variables[[name]][row]
    }
    past$variables$met <- key == key[row]
    terms(panel) * group_means(past, "met", panel$group)
  })
  share * terms(panel) + (1 - share) * Reduce(`+`, mix)
}

is_label <- function(coding, panel, name) {
  makers <- c("factor", "as.factor", "ordered", "as.ordered", "as.character")
  in_factor <- function(code) {
    is.call(code) &&
      ((rlang::is_call(code, makers) && identical(code[[2]], as.name(name))) ||
        any(vapply(as.list(code)[-1], in_factor, NA)))
  }
  value <- panel$variables[[name]]
  is_text(value) || is.logical(value) || any(vapply(coding$code, in_factor, NA))
}

# A model without data has its covariates' means at zero.
group_means <- function(past, name, groups) {
  if (is.null(past)) {
    return(0)
  }
  values <- as.matrix(unclass(past$variables[[name]]) + 0)
  sums <- function(x) rowsum(x, panel_groups(past), na.rm = TRUE)
  means <- sums(values) / sums(values * 0 + 1)
  c(means[match(groups, rownames(means)), ])
}

# Time goes on, and does not revert.
later_times <- function(x, past, name, index) {
  times <- function(index) period_values(index, x$series$calendar)
  if (!same_values(past$variables[[name]], times(past$index))) {
    fail(
      "newdata",
      "The formula uses the time {.field {name}}, whose later values cannot be
       told.",
      i = "Give the scenario a row for each period of the horizon."
    )
  }
  times(index)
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
