#' A validation report in one file
#'
#' Writes one self-contained HTML file: the data and its checks, the model and
#' its convergence, the alternatives, the residuals, a backtest, a forecast, and
#' what is needed to reproduce it all. A section that cannot be made says why.
#' Text from the data is escaped and never evaluated. The report informs a
#' validation; it is no approval.
#'
#' @param fit A fit.
#' @param file String: the path to write. An existing file is replaced only if
#'   it is an earlier report, or `overwrite` is `TRUE`.
#' @param h Whole number: the forecast's horizon.
#' @param window Whole number: the backtest's first window. `NULL` takes half
#'   the periods, or all but the last 40 if that is more.
#' @param title String.
#' @param seed Whole number that fixes all simulation.
#' @param overwrite Logical.
#' @param ... Passed to [forecast()], such as `exposure`, `newdata` and
#'   `uncertainty`.
#' @return `file`, invisibly.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' validation_report(fit, tempfile(fileext = ".html"), window = 16)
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
  body <- tagList(
    escaped(tags$h1, title),
    paragraph(model_facts(fit)$title),
    report_section("Data", data_section(fit)),
    report_section(
      "Model and convergence",
      tagList(
        verbatim(summary(fit)),
        figure(
          autoplot(fit),
          "The fitted cycle",
          2.5 + 1.1 * min(series$groups, if (has_migrations(fit)) 3 else 12)
        )
      )
    ),
    if (has_migrations(fit)) {
      report_section("Migration", migration_section(fit, h, seed, ...))
    },
    report_section("Alternatives", alternatives_section(fit)),
    report_section(
      "Residuals",
      tagList(
        paragraph(residual_verdict(fit)),
        figure(
          autoplot(fit, "qq"),
          "Residuals against the normal distribution"
        ),
        figure(autoplot(fit, "acf"), "Autocorrelation of the residuals")
      )
    ),
    report_section(
      "Backtest",
      backtest_section(backtest(fit, window, seed = seed))
    ),
    report_section(
      "Forecast",
      forecast_section(forecast(fit, h, ..., seed = seed))
    ),
    report_section(
      "Reproduction",
      reproduction_section(fit, match.call(), seed)
    ),
    paragraph(
      "These figures are model output. They imply no regulatory approval."
    )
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

report_section <- function(heading, content) {
  held <- quietly(content)
  notes <- c(
    if (!is.null(held$error)) {
      paste("This section could not be made.", held$error)
    },
    unique(held$warnings)
  )
  tagList(tags$h2(heading), held$value, paragraph(notes, class = "note"))
}

data_section <- function(fit) {
  series <- fit$series
  by_group <- function(x) observed_sums(x, series)
  totals <- data.frame(
    group = series$labels %||% "all",
    observed = by_group(1),
    missing = series$periods - by_group(1),
    `without defaults` = by_group(series$defaults == 0),
    defaults = by_group(series$defaults),
    exposure = by_group(series$exposure),
    check.names = FALSE
  )
  totals$rate <- totals$defaults / totals$exposure
  rows <- new_frame(c(cell_frame(series), series[c("exposure", "defaults")]))
  tagList(
    paragraph(data_line(fit)),
    html_table(in_grade_order(totals)),
    paragraph(paste(
      "The fit checked that counts are whole, not negative and within their",
      "exposure; that no period is repeated; and that no covariate is",
      "missing, constant or collinear."
    )),
    tags$details(
      tags$summary("The counts (the last 2,000 at most)"),
      html_table(in_grade_order(utils::tail(rows, 2000)))
    )
  )
}

migration_section <- function(fit, h, seed, newdata = NULL, ...) {
  tagList(
    figure(
      autoplot(fit, "matrix", newdata = newdata),
      "The next period's matrix"
    ),
    figure(
      autoplot(fit, "pd", h = h, newdata = newdata, seed = seed),
      "PD by starting grade",
      4.5
    ),
    figure(
      autoplot(fit, "defaults"),
      "Observed and fitted default rates",
      2.5 + 1.1 * min(fit$series$groups, 12)
    )
  )
}

# The kind's own, or else plain models of the same counts, without covariates.
alternatives_section <- function(fit) {
  others <- model_alternatives(fit)
  if (length(others)) {
    rows <- do.call(rbind, lapply(c(list(fit), others), glance))
    return(tagList(
      paragraph(paste(
        "This report's model comes first, then others of the same data.",
        "Lower AIC and BIC are better."
      )),
      html_table(rows[c("model", "logLik", "df", "AIC", "BIC", "converged")])
    ))
  }
  series <- fit$series
  counts <- new_defaults(c(
    cell_frame(series),
    series[c("defaults", "exposure"[series$has_exposure])]
  ))
  family <- families[is_bounded(families) == is_bounded(fit$family)]
  others <- select_states(defaults ~ 1, counts, states = 1:3, family = family)
  own <- cbind(
    glance(fit)[setdiff(names(others), "note")],
    note = "This report's model."
  )
  tagList(
    paragraph(
      paste0(
        "The same counts under plain models without covariates. Lower AIC ",
        "and BIC are better."
      )
    ),
    html_table(rbind(own, data.frame(others)))
  )
}

residual_verdict <- function(fit) {
  if (!can_test_residuals(fit)) {
    return("The residuals were not tested: that needs 8 periods and a default.")
  }
  residual_note(fit) %||%
    paste(
      "The tests found no overdispersion and no left-over dependence. On few",
      "periods they have little power."
    )
}

backtest_section <- function(test) {
  tagList(
    paragraph(paste(
      "One-step forecasts, each from a new fit to the periods before it,",
      "starting from",
      test$window,
      "periods."
    )),
    html_table(glance(test)),
    html_table(summary(test)),
    figure(autoplot(test), "Forecasts and outcomes"),
    figure(autoplot(test, "pit"), "Histogram of the PIT")
  )
}

forecast_section <- function(ahead) {
  tagList(
    verbatim(ahead),
    figure(autoplot(ahead), "Fan chart"),
    figure(
      autoplot(ahead, "distribution"),
      "Distribution of cumulative defaults"
    )
  )
}

reproduction_section <- function(fit, call, seed) {
  code <- function(call) {
    paste(trimws(deparse(call, nlines = 20)), collapse = " ")
  }
  # Text with every digit hashes the same in any version of R.
  counts <- tempfile()
  on.exit(unlink(counts))
  series <- fit$series
  numbers <- unlist(
    c(series[c("defaults", "exposure", "rate_terms", "move_terms")]),
    use.names = FALSE
  )
  writeBin(
    charToRaw(enc2utf8(paste(
      c(
        time_labels(series_time(series)),
        series$labels,
        sprintf("%.15g", numbers)
      ),
      collapse = "\n"
    ))),
    counts
  )
  facts <- c(
    `Fit call` = code(fit$call),
    `Report call` = code(call),
    `Seed of the fit` = fit$control$seed,
    `Seed of the report` = seed,
    `Hash of the data (MD5)` = unname(tools::md5sum(counts)),
    `credithmm version` = format(utils::packageVersion("credithmm")),
    `Format version` = fit$format_version,
    `R version` = R.version.string,
    Platform = R.version$platform,
    Made = format(Sys.time(), "%Y-%m-%d %H:%M %Z")
  )
  html_table(data.frame(item = names(facts), value = facts))
}
