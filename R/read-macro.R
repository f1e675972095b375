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
#' close it. `"2004/05"` is refused, unless both tables are labelled so.
#'
#' `fiscal_start` settles the months. It applies to each table whose labels or
#' time column say that they are fiscal, and to `x` if neither does.
#'
#' @section Files:
#' A file is read as by [read_defaults()], and its series are its columns of
#' numbers. Downloads from FRED, the ECB, Eurostat, the ONS and the World Bank
#' usually need no argument:
#' * `.`, `:`, `ND` and an empty cell are missing values, and the flags of
#'   `1.2 p` and `1.2(R)` are passed over.
#' * Series that stand under each other, or that have a column for each period,
#'   are named by what tells them apart, such as the country.
#' * A row for each year with a column for each month is one series, `value`.
#' * Where years, quarters and months follow each other, the longest that fit
#'   into the periods of `x` are used.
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
#' @param x A table with a time column, such as the result of [as_defaults()] or
#'   [as_migrations()]. It may hold future periods, to make `newdata` for a
#'   forecast.
#' @param macro A table or time series with one row per period, or the path of a
#'   text file or workbook; see Files.
#' @param columns Names of the numeric columns of `macro` to add. By default,
#'   all of them. The values of a lone unnamed series are called `value`. Names
#'   on this vector rename the columns.
#' @param lag Whole numbers of periods of `x`, zero or more. Each gives a column
#'   for every series: `gdp` for lag 0, `gdp_lag1` for lag 1.
#' @param aggregate `"mean"`, `"sum"`, `"first"` or `"last"`: one for all
#'   columns, or one for each.
#' @param time,macro_time Names of the time columns of `x` and `macro`, if they
#'   are not evident.
#' @param time_format How the periods are written, as in [read_defaults()]. It
#'   applies to the table that it fits. To say which, or to give two, write
#'   `c(x = "%y%m", macro = "%d.%m.%Y")`.
#' @param decimal_mark `"."` or `","`, for a file. `NULL` takes the one that
#'   fits the numbers.
#' @param sheet Name or number of a workbook's sheet. `NULL` takes the first
#'   with a series.
#' @param quiet `TRUE` omits the message on how a file or labels were read.
#' @inheritParams read_defaults
#' @return `x` with its class, its attributes and its rows in their order, and
#'   the new columns at the end. A matrix, list or time series becomes a data
#'   frame. A period without a value gets `NA`, and a warning of class
#'   `credithmm_warning_macro` names it.
#' @examples
#' counts <- data.frame(quarter = c("2021Q1", "2021Q2", "2021Q3"),
#'                      firms = c(500, 510, 505), defaults = c(4, 2, 3))
#' monthly <- ts(c(6.9, 6.7, 6.7, 6.4, 6.2, 6.1, 6.1, 5.8, 5.9, 5.4, 5.1, 4.7),
#'               start = c(2020, 10), frequency = 12)
#'
#' # Only `jobless_lag1` was known at the end of each quarter.
#' join_macro(counts, monthly, c(jobless = "value"), lag = 0:1)
#'
#' # A file as FRED writes it, with made-up values.
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("observation_date,SPREAD", "2021-01-01,2.1", "2021-04-01,1.9",
#'              "2021-07-01,1.8", "2021-10-01,."), file)
#' join_macro(counts, file)
#' @export
join_macro <- function(
  x,
  macro,
  columns = NULL,
  lag = 0,
  aggregate = "mean",
  time = NULL,
  macro_time = NULL,
  date_order = NULL,
  time_format = NULL,
  language = NULL,
  fiscal_start = NULL,
  fiscal_year = NULL,
  decimal_mark = NULL,
  sheet = NULL,
  skip = 0,
  delimiter = NULL,
  encoding = NULL,
  quiet = FALSE
) {
  formats <- check_formats(time_format)
  reading <- new_reading(
    rlang::enquos(time = time, macro_time = macro_time),
    date_order = date_order,
    time_format = formats$macro,
    language = language,
    fiscal_start = fiscal_start,
    fiscal_year = fiscal_year,
    decimal_mark = decimal_mark,
    sheet = sheet,
    skip = check_whole(skip, "skip", 0),
    delimiter = delimiter,
    encoding = encoding,
    quiet = quiet
  )
  frame <- as_plain_frame(x, "x")
  both <- periods_to_join(x, frame, macro, formats, reading)
  target <- both$x
  source <- both$macro
  macro <- source$frame
  columns <- macro_columns(source, columns, reading)
  aggregate <- check_aggregate(aggregate, columns)
  lag <- check_lags(lag)
  check_limit(nrow(frame) * length(lag) * length(columns), "cells", "lag")
  homes <- home_periods(source, target$calendar, reading)
  warn_of_join(source, target, by_day = !is.null(homes$day), reading)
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
  report_join(source, names(added), reading)
  with_attributes_of(frame, x)
}

# A table in R that was joined as it stands leaves nothing to tell.
report_join <- function(source, added, reading) {
  if (isTRUE(reading$from_file) || length(reading$notes)) {
    ends <- format(period_values(range(source$index), source$calendar))
    report_reading(
      reading,
      paste0(
        "Joined ",
        some_of(quoted(added)),
        " from the ",
        source$calendar$unit,
        "s ",
        paste(ends, collapse = " to "),
        "."
      )
    )
  }
}

with_attributes_of <- function(frame, x) {
  if ("data.frame" %in% attr(x, "class")) {
    # A data.table's pointer to itself would not hold, and copy() renews it.
    own <- c("names", "row.names", ".internal.selfref")
    kept <- setdiff(names(attributes(x)), own)
    for (name in kept) {
      attr(frame, name) <- attr(x, name, exact = TRUE)
    }
  }
  if (inherits(frame, "data.table") && isNamespaceLoaded("data.table")) {
    frame <- data.table::copy(frame)
  }
  frame
}

macro_columns <- function(source, columns, reading) {
  macro <- source$frame
  if (is.null(columns)) {
    columns <- setdiff(names(macro), c(source$columns, time_candidates(macro)))
    if (isTRUE(reading$from_file)) {
      columns <- file_series(macro, columns, reading)
    }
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
      source$rows,
      "Convert it to numbers, or leave it out of `columns`."
    )
    refuse_rows(
      is.infinite(x),
      source$rows,
      "{.field {name}} is not finite in {where}.",
      "Write a number, or NA if it is unknown."
    )
    warn_of_stand_ins(x, name, source$rows)
  }
  given <- rlang::names2(columns)
  stats::setNames(found, ifelse(given == "", found, given))
}

# Older databases write -999 or 99999 where they have no figure.
warn_of_stand_ins <- function(x, name, rows) {
  nines <- abs(x) %in% c(99.9, 99.99, 999, 999.9, 999.99, 10^(4:9) - 1)
  odd <- nines & abs(x) > 3 * max(abs(x[!nines]), 0, na.rm = TRUE)
  if (any(odd) && !all(nines | is.na(x))) {
    caution(
      "macro",
      "{.field {name}} is {unique(x[odd])} in {rows_named(rows[odd])}, far from
       its other values.",
      i = "If that stands for a missing value, write NA instead."
    )
  }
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
