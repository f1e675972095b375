#' Join macroeconomic series to default counts
#'
#' Adds the columns of `macro` to `x` by period. A series that is more frequent
#' than the counts is first aggregated to their periods, and then lagged.
#'
#' A quarter or year that lacks one of its months or quarters has no value. For
#' daily and weekly series, missing days are passed over, but the series must
#' reach to within a week of both ends of the period. A series that is less
#' frequent than the counts is refused, because spreading a year's figure over
#' its quarters would use it before it was known.
#'
#' @section Fiscal years and quarters:
#' A year labelled `2005-03-31`, `"Mar 2005"`, `"2005-03"` or `200503` is the
#' year to March 2005, and one labelled `2005-04-01` is the year from April. In
#' general a month closes the period that it labels, unless it is the first of
#' a calendar year, half-year or quarter of that length: `"Jan 2005"` and
#' `"Dec 2005"` are both the year 2005. A 13-week quarter takes its own days of
#' a daily or weekly series, and the nearest three months of a monthly one.
#'
#' Where the labels leave the months open, a warning of class
#' `credithmm_warning_time` says which were taken. This holds for `"FY2005"`, a
#' column named `fiscal_year`, and `"Apr 2005"`, which could open a year or
#' close it. `"2004/05"` joins only a series labelled in the same way. To settle
#' the months, label each period by its last day.
#'
#' @section Using only what was known:
#' A figure is published after the period that it describes: a quarter's GDP
#' comes out during the next quarter. In `transition = ~ gdp`, the row of
#' period t drives the move from t to t + 1, so a forecast made at the end of t
#' needs that row. With `lag = 0` it holds a figure that nobody had yet, and a
#' backtest looks better than real use would be. With `lag = 1` it holds the
#' latest published one. A term on the right of the main formula acts within
#' its own period, and so needs one lag more. Market prices are known at once.
#'
#' Lags do not undo revisions. For a strict backtest, use each figure as it was
#' first published.
#'
#' @param x A table with a time column, such as the result of [as_defaults()].
#'   It may hold future periods, to make `newdata` for a forecast.
#' @param macro A table or time series with one row per period.
#' @param columns Names of the numeric columns of `macro` to add. By default,
#'   all of them. The values of a lone unnamed series are called `value`. Names
#'   on this vector rename the columns.
#' @param lag Whole numbers of periods of `x`, zero or more. Each gives a column
#'   for every series: `gdp` for lag 0, `gdp_lag1` for lag 1.
#' @param aggregate `"mean"`, `"sum"`, `"first"` or `"last"`: one for all
#'   columns, or one for each.
#' @param time,macro_time Names of the time columns of `x` and `macro`, if they
#'   are not evident.
#' @inheritParams read_defaults
#' @return `x` as a data frame, with its rows in their order and the new columns
#'   at the end. A period without a value gets `NA`, and a warning of class
#'   `credithmm_warning_macro` names it.
#' @examples
#' counts <- data.frame(quarter = c("2021Q1", "2021Q2", "2021Q3"),
#'                      firms = c(500, 510, 505), defaults = c(4, 2, 3))
#' monthly <- ts(c(6.9, 6.7, 6.7, 6.4, 6.2, 6.1, 6.1, 5.8, 5.9, 5.4, 5.1, 4.7),
#'               start = c(2020, 10), frequency = 12)
#'
#' # Only `jobless_lag1` was known at the end of each quarter.
#' join_macro(counts, monthly, c(jobless = "value"), lag = 0:1)
#' @export
join_macro <- function(
  x,
  macro,
  columns = NULL,
  lag = 0,
  aggregate = "mean",
  time = NULL,
  macro_time = NULL,
  date_order = NULL
) {
  reading <- new_reading(
    rlang::enquos(time = time, macro_time = macro_time),
    date_order = date_order,
    quiet = TRUE
  )
  frame <- as_plain_frame(x, "x")
  macro <- macro_frame(macro)
  target <- table_periods(frame, "time", reading)
  target$calendar$fiscal <- target$calendar$fiscal %||% attr(x, "fiscal")
  source <- table_periods(macro, "macro_time", reading)
  columns <- macro_columns(macro, columns, source$columns)
  aggregate <- check_aggregate(aggregate, columns)
  lag <- check_lags(lag)
  check_limit(nrow(frame) * length(lag) * length(columns), "cells", "lag")
  homes <- home_periods(source, target$calendar)
  warn_of_join(source, target, by_day = !is.null(homes$day))
  added <- do.call(
    c,
    lapply(seq_along(columns), function(j) {
      series <- aggregate_series(macro[[columns[j]]], homes, aggregate[j])
      lagged <- lapply(lag, function(k) {
        series$value[match(target$index - k, series$index)]
      })
      stats::setNames(
        lagged,
        paste0(names(columns)[j], ifelse(lag > 0, paste0("_lag", lag), ""))
      )
    })
  )
  check_new_names(names(added), names(frame))
  warn_of_unmatched(added, target)
  frame[names(added)] <- added
  keep_standard(frame, x)
}

# as_plain_frame() takes a lone series for defaults, which these are not.
macro_frame <- function(macro) {
  frame <- as_plain_frame(macro, "macro")
  if (!is.list(macro) && NCOL(macro) == 1 && "defaults" %in% names(frame)) {
    frame$value <- if (ncol(frame) == 2) frame$defaults
    frame$defaults <- NULL
  }
  frame
}

table_periods <- function(frame, arg, reading) {
  check_has_rows(list(frame = frame))
  columns <- time_columns(frame, NULL, reading, arg)
  periods <- row_periods(frame, columns, seq_len(nrow(frame)), reading)
  c(periods, list(columns = columns))
}

macro_columns <- function(macro, columns, time) {
  if (is.null(columns)) {
    columns <- setdiff(names(macro), c(time, time_candidates(macro)))
  }
  if (!length(columns)) {
    fail("column", "{.arg macro} has no series to add.")
  }
  found <- named_columns(columns, macro, "columns", length(columns))
  check_vectors(macro, found)
  for (name in found) {
    x <- plain_numbers(
      macro[[name]],
      name,
      seq_len(nrow(macro)),
      "Convert it to numbers, or leave it out of `columns`."
    )
    refuse_rows(
      is.infinite(x),
      seq_along(x),
      "{.field {name}} is not finite in {where}.",
      "Write a number, or NA if it is unknown."
    )
  }
  given <- rlang::names2(columns)
  stats::setNames(found, ifelse(given == "", found, given))
}

check_aggregate <- function(aggregate, columns) {
  if (!is.character(aggregate)) {
    aggregate <- NA
  }
  if (rlang::is_named(aggregate)) {
    at <- match(names(columns), names(aggregate))
    aggregate <- aggregate[ifelse(
      is.na(at),
      match(columns, names(aggregate)),
      at
    )]
  }
  if (!length(aggregate) %in% c(1, length(columns)) || anyNA(aggregate)) {
    fail(
      "argument",
      "{.arg aggregate} needs one value, or one for each of
         {.field {names(columns)}}."
    )
  }
  for (how in aggregate) {
    check_choice(how, c("mean", "sum", "first", "last"), "aggregate")
  }
  rep_len(aggregate, length(columns))
}

check_lags <- function(lag) {
  if (!length(lag)) {
    check_whole(lag, "lag", 0)
  }
  check_limit(length(lag), "terms", "lag")
  unique(vapply(as_numbers(lag), check_whole, 0, "lag", 0, "horizon"))
}

check_new_names <- function(new, old) {
  clash <- unique(c(intersect(new, old), new[duplicated(new)]))
  if (length(clash)) {
    fail(
      "column",
      "The result would have two columns called
         {.field {clash}}.",
      i = "Rename with {.code columns = c(new = \"old\")}."
    )
  }
}

# Months do not matter between two tables that are labelled alike, nor where
# periods are filled by their own days.
warn_of_join <- function(source, target, by_day) {
  x <- named_calendar(target)
  macro <- named_calendar(source)
  fiscal <- is_fiscal_calendar(x) + is_fiscal_calendar(macro)
  alike <- identical(month_grid(x), month_grid(macro)) &&
    is.null(x$pace) == is.null(macro$pace)
  own_days <- by_day && !is.null(x$pace) && x$day != 15
  if (fiscal == 1 || !any(fiscal == 2, alike, own_days)) {
    warn_of_months(x, "`x`")
    warn_of_months(macro, "`macro`")
  }
}

# Years and quarters in a column such as `fiscal_year` are fiscal.
named_calendar <- function(periods) {
  calendar <- periods$calendar
  named <- grepl("^(fiscal|financial|fy)", name_key(periods$columns[1]))
  plain <- calendar$style %in% c("whole", "quarter", "half")
  if (named && plain && calendar$unit != "period") {
    calendar$fiscal <- TRUE
  }
  calendar
}

# For each macro row: `index`, its period on the calendar of the counts, and
# `order`, its place in time. `size` rows fill a period; for daily and weekly
# rows, `day` and `calendar` tell instead.
home_periods <- function(source, calendar) {
  refuse_rows(
    duplicated(source$index),
    seq_along(source$index),
    "{.field {source$columns[1]}} repeats a period in {where}.",
    "Give `macro` one row for each period."
  )
  to <- month_grid(calendar)
  from <- month_grid(source$calendar)
  homes <- list(order = source$index, size = 1)
  daily <- source$calendar$tick %in% c("day", "weekday")
  in_weeks <- !is.null(calendar$pace) && source$calendar$step < 28
  # A label such as 1991/92 does not even say which is its calendar year.
  if (sum(c(source$calendar$style, calendar$style) == "fiscal") == 1) {
    refuse_macro(source, calendar)
  }
  if (daily && (in_weeks || !is.null(to))) {
    homes$day <- as.double(period_values(source$index, source$calendar))
    homes$calendar <- calendar
    homes$index <- periods_of_days(homes$day, calendar)
  } else if (is.null(to)) {
    if (source$calendar$unit != calendar$unit || !is.null(from)) {
      refuse_macro(source, calendar)
    }
    homes$index <- parse_periods(source$labels, "macro_time", calendar)$index
  } else {
    if (is.null(from) || any(c(to[1], from[2] - to[2]) %% from[1] != 0)) {
      refuse_macro(source, calendar)
    }
    homes$index <- (source$index * from[1] + from[2] - to[2]) %/% to[1]
    homes$size <- to[1] / from[1]
  }
  homes
}

periods_of_days <- function(days, calendar) {
  length <- calendar$pace$length %||% (days_in_year / calendar$per_year)
  reach <- (range(days) - first_day(calendar$example, calendar)) %/% length
  index <- calendar$example + seq(reach[1] - 2, reach[2] + 2)
  index[findInterval(days, first_day(index, calendar))]
}

refuse_macro <- function(source, calendar) {
  doubt <- months_in_doubt(calendar) || months_in_doubt(source$calendar)
  fail(
    "time",
    "The {source$calendar$unit}s of {.arg macro}, such as
       {format(source$labels[1])}, do not fit inside the {calendar$unit}s of
       {.arg x}, such as {format(period_values(calendar$example, calendar))}.",
    i = if (doubt) months_remedy,
    i = "Use a series with the periods of the counts, or shorter ones."
  )
}

aggregate_series <- function(values, homes, how) {
  known <- which(!is.na(values))
  known <- known[order(homes$order[known])]
  index <- homes$index[known]
  values <- as.double(values[known])
  first <- !duplicated(index)
  last <- !duplicated(index, fromLast = TRUE)
  size <- which(last) - which(first) + 1
  value <- switch(
    how,
    first = values[first],
    last = values[last],
    c(rowsum(values, index)) / if (how == "mean") size else 1
  )
  whole <- if (is.null(homes$day)) {
    size == homes$size
  } else {
    spans_period(homes$day[known], index, first, last, homes$calendar)
  }
  list(index = index[first][whole], value = value[whole])
}

spans_period <- function(days, index, first, last, calendar) {
  days[first] < first_day(index[first], calendar) + 7 &
    days[last] >= first_day(index[first] + 1, calendar) - 7
}

warn_of_unmatched <- function(added, target) {
  absent <- Filter(
    length,
    lapply(added, function(values) {
      sort(unique(target$index[is.na(values)]))
    })
  )
  if (!length(absent)) {
    return()
  }
  lines <- paste0(
    names(absent),
    ": ",
    vapply(
      absent,
      function(index) {
        some_of(period_values(index, target$calendar), 12)
      },
      ""
    ),
    "."
  )
  caution(
    "macro",
    "{.arg macro} leaves periods without a value.",
    as_bullets(lines, "x"),
    i = "Extend {.arg macro}, or drop those periods before fitting."
  )
}
