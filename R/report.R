#' A validation report in one file
#'
#' Writes one self-contained HTML file, which also prints well. It opens with a
#' verdict: each check, its result and its figure, and what to do about a
#' failure. The evidence follows: the data, the model, its alternatives, and
#' each group's residuals, backtest, forecast and PD curve. A section that
#' cannot be made says why. Text from the data is escaped and never evaluated.
#' The report informs a validation; it is no approval.
#'
#' # The checks
#'
#' | check | fails if |
#' | --- | --- |
#' | Estimation | It did not converge, or a state or the cycle vanished |
#' | PD above zero | A group's fitted PD is below 1e-8 |
#' | Alternatives | One is better by more than 10 in both AIC and BIC |
#' | Residuals' size | Their sum of squares, or the largest, is too large |
#' | Residuals' pattern | They correlate positively a period or a year apart |
#' | Forecasts' level | Outcomes lie too high or too low in their forecasts |
#' | Forecasts' tail | Too many outcomes exceed the 95% or 99% quantile |
#'
#' The last two come from [backtest()], for one period and for the total over
#' `h` periods. An outcome that its forecast ruled out fails the tail at once.
#' Each statistical check is at the 1% level over all groups together, by
#' Bonferroni's bound, and allows for forecasts that overlap. The report's
#' section on methods gives each test. Residuals need 8 periods. A backtest
#' needs 5 forecasts, and at least `2 * h`. With less the check is "not
#' testable", which is not a pass.
#'
#' A short history exposes only large faults. It can also fail the backtest of a
#' right model of regimes, whose early fits have not seen a bad one. No check
#' fails a forecast for being too wide, and for [fit_migration()] the tests
#' concern the defaults.
#'
#' # Time
#'
#' The backtest fits the model again for each period after `window`, and takes
#' most of the time. A later `window` or a [future::plan()] shortens it. Refits
#' of [fit_auto()] take as few as 1,000 draws, if its chains mix well.
#'
#' @param fit A fit.
#' @param file String: the path to write. An existing file is replaced only if
#'   it is an earlier report, or `overwrite` is `TRUE`.
#' @param h Whole number: the horizon of the forecast, the PD curves and the
#'   backtest.
#' @param window Whole number: the backtest's first window. `NULL` takes half
#'   the periods, or all but the last 40 if that is more.
#' @param title String.
#' @param seed Whole number that fixes all simulation.
#' @param overwrite Logical.
#' @param ... Passed to [forecast()], such as `exposure`, `newdata` and
#'   `uncertainty`, and to [pd_curve()] where it takes them. With `uncertainty`
#'   the backtest carries it too, by a bootstrap at each origin.
#' @return `file`, invisibly.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' validation_report(fit, tempfile(fileext = ".html"), h = 2)
#' @export
validation_report <- function(
  fit,
  file = "validation-report.html",
  h = 4,
  window = NULL,
  title = "Validation report",
  seed = 1,
  overwrite = FALSE,
  ...
) {
  fit <- check_fit(fit)
  series <- fit$series
  local_plain_options()
  check_report_file(file, overwrite)
  if (!rlang::is_string(title)) {
    fail("argument", "{.arg title} must be one string.")
  }
  h <- check_whole(h, "h", 1, "horizon")
  window <- check_whole(
    window %||% max(ceiling(series$periods / 2), series$periods - 40),
    "window"
  )
  seed <- check_seed(seed)
  evidence <- report_evidence(fit, h, window, seed, ...)
  sections <- report_sections(evidence, match.call())
  body <- tagList(
    escaped(tags$h1, title),
    paragraph(paste0(model_facts(fit)$title, ". ", data_line(fit))),
    verdict_section(evidence, sections),
    contents(names(sections)),
    unname(Map(html_section, names(sections), sections))
  )
  writeLines(enc2utf8(html_page(title, body)), file, useBytes = TRUE)
  invisible(file)
}

check_report_file <- function(file, overwrite) {
  if (!rlang::is_string(file) || !is_writable(file)) {
    fail(
      "file",
      "{.arg file} must be the path of a file in a folder that can be written."
    )
  }
  ours <- function() identical(readLines(file, 2, warn = FALSE)[2], report_mark)
  if (
    !check_flag(overwrite, "overwrite") &&
      isTRUE(file.size(file) > 0) &&
      !ours()
  ) {
    fail(
      "file",
      "{.file {file}} exists, and is not a report.",
      i = "Choose another name, or set overwrite = TRUE."
    )
  }
}

is_writable <- function(file) {
  nzchar(file) && !dir.exists(file) && file.access(dirname(file), 2) == 0
}

# Each as a result of quietly(), under its heading.
report_sections <- function(evidence, call) {
  fit <- evidence$fit
  # What went wrong in finding the evidence belongs to its section.
  from <- function(held, section) {
    if (!is.null(held$error)) {
      return(held)
    }
    made <- quietly(section(held$value, evidence))
    made$warnings <- c(held$warnings, made$warnings)
    made
  }
  sections <- list(
    Data = quietly(data_section(fit)),
    Model = quietly(model_section(fit)),
    Migration = if (has_migrations(fit)) quietly(migration_section(evidence)),
    Alternatives = from(evidence$alternatives, alternatives_section),
    Residuals = from(evidence$residuals, residuals_section),
    Backtest = from(evidence$backtest, backtest_section),
    Forecast = from(evidence$forecast, forecast_section),
    `PD curves` = if (fit$series$has_exposure) from(evidence$curve, pd_section),
    Methods = quietly(methods_section()),
    Reproduction = quietly(reproduction_section(fit, call, evidence$seed))
  )
  Filter(length, sections)
}
