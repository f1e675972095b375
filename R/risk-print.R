#' Print PD curves, losses and the fits of segments
#'
#' These results are data frames that print their main figures, with agency
#' grades best first. `as.data.frame()` shows every column in full. A selection
#' of columns, or a table with columns added, prints all that it has. Rows that
#' you have sorted stay in your order.
#'
#' @param x A result of [pd_curve()], [expected_loss()], [fit_each()] or
#'   [compare_backtests()].
#' @param digits Whole number of significant digits.
#' @param ... Passed to [print.data.frame()].
#' @param n Number: the most rows to show. `Inf` shows all.
#' @return `x`, invisibly.
#' @examples
#' curve <- pd_curve(fit_ar(defaults ~ 1, spdata, firms, group = rating), 5)
#' curve
#' curve[curve$group == "BB", ]
#' curve[curve$h == 1, c("group", "conditional", "long_run")]
#' @name result-printing
#' @export
print.credithmm_pd <- function(x, digits = 3, ..., n = 40) {
  table <- as.data.frame(x)
  keys <- intersect(c("scenario", "group"), names(table))
  rows <- grades_first(table, keys)
  rates <- intersect(pd_figures, names(rows))
  rates <- rates[vapply(rows[rates], is_probability, NA)]
  rows[rates] <- lapply(rows[rates], percent_text, digits)
  if (!is_intact(x, c(keys, "h"), c("time", pd_figures))) {
    print_rows(rows, digits, n, ...)
  } else if (is_grid(rows, keys)) {
    writeLines(c("Cumulative PD, by periods ahead", ""))
    print_rows(pd_by_horizon(rows, keys), digits, n, ...)
    print_footer("long_run is the PD of one period.", x)
  } else {
    rows$band <- paste(rows$cumulative_lower, "to", rows$cumulative_upper)
    shown <- c(keys, "h", "time", "conditional", "cumulative", "band")
    writeLines(c("PD, by periods ahead", ""))
    print_rows(rows[c(shown, "long_run")], digits, n, ...)
    print_footer(
      paste(
        "conditional is the period's PD, given survival so far. The cumulative",
        "PD lies in its band on",
        percent_labels(attr(x, "level")),
        "of the cycle's paths."
      ),
      x
    )
  }
  invisible(x)
}

pd_figures <- c(
  outer(
    c("marginal", "conditional", "cumulative", "survival"),
    c("", "_lower", "_upper"),
    paste0
  ),
  "error",
  "long_run",
  "long_run_upper"
)

is_probability <- function(x) {
  is.double(x) && all(abs(x - 0.5) < 0.5 + 1e-9, na.rm = TRUE)
}

# Whether a result has just its own columns, and rows of only one call, so that
# its level can be trusted.
is_intact <- function(x, keys, figures) {
  nrow(x) > 0 &&
    !is.null(attr(x, "level")) &&
    setequal(names(x), c(keys, figures)) &&
    !anyNA(x[keys]) &&
    !anyDuplicated(x[keys])
}

# Several curves, one after another, each over the same horizons.
is_grid <- function(rows, keys) {
  steps <- sort(unique(rows$h))
  curves <- nrow(unique(rows[keys]))
  length(steps) > 1 &&
    curves > 1 &&
    identical(rows$h, rep(steps, curves)) &&
    sum(!duplicated(rows[keys]) & rows$h == steps[1]) == curves
}

# A row for each curve.
pd_by_horizon <- function(rows, keys) {
  widths <- vapply(rows[keys], function(x) max(nchar(format(x)), 8), 0)
  room <- min(getOption("width"), 80) - sum(widths + 1) - 10
  steps <- few_horizons(unique(rows$h), max(room %/% 9, 2))
  first <- rows[rows$h == steps[1], ]
  cumulative <- lapply(steps, function(h) rows$cumulative[rows$h == h])
  names(cumulative) <- paste0("h=", steps)
  new_frame(c(first[keys], cumulative, first["long_run"]))
}

# The first, the last, and round ones between.
few_horizons <- function(steps, most) {
  for (every in c(1, 2, 4, 6, 12 * 1:5, 120 * 2^(0:20))) {
    shown <- steps[steps %% every == 0 | steps %in% range(steps)]
    if (length(shown) <= most) break
  }
  shown
}

#' @rdname result-printing
#' @export
print.credithmm_loss <- function(x, digits = 3, ..., n = 30) {
  keys <- intersect(c("scenario", "group"), names(x))
  rows <- grades_first(as.data.frame(x), keys)
  figures <- c("expected_loss", "value_at_risk", "expected_shortfall")
  errors <- c("loss_error", "var_error", "shortfall_error")
  money <- intersect(c(figures, errors), names(Filter(is.double, rows)))
  rows[money] <- lapply(rows[money], number_text, digits)
  if (is_intact(x, c(keys, "horizon"), c("periods", figures, errors))) {
    level <- percent_labels(attr(x, "level"))
    writeLines(c(paste("Discounted losses, with the tail at", level), ""))
    # Scenarios by their totals, and groups under the scenarios' mixture.
    total <- rows$group == "Total"
    mixed <- rows$scenario == "weighted"
    if (nrow(rows) > n && any(total & mixed)) {
      rows <- rows[total | mixed, ]
    }
    print_rows(rows[c(keys, "horizon", figures)], digits, n, ...)
    lifetime <- x$periods[x$horizon == "lifetime"]
    print_footer(
      if (length(lifetime)) {
        paste0("The lifetime is ", count_of(lifetime[1], "period"), ".")
      },
      x
    )
  } else {
    print_rows(rows, digits, n, ...)
  }
  invisible(x)
}
