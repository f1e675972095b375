# The periods of the two tables of a join, which share the call's arguments.

# The formats for `x` and `macro`. One without a name is `shared`.
check_formats <- function(formats) {
  named <- length(formats) &&
    all(rlang::names2(formats) %in% c("x", "macro")) &&
    !anyDuplicated(names(formats))
  if (named) {
    return(lapply(formats, check_time_format))
  }
  list(x = formats, macro = formats, shared = TRUE)
}

# For `x` and `macro`: the `frame`, its time `columns` and `rows`, and what
# row_periods() gives.
periods_to_join <- function(x, frame, macro, formats, reading) {
  tables <- list(x = dated_table(frame, "time", reading, formats$x))
  fiscal <- if (identical(tables$x$columns, "time")) attr(x, "fiscal")
  tables$macro <- macro_table(macro, reading, formats$macro, tables$x, fiscal)
  if (isTRUE(formats$shared) && !is.null(formats$x)) {
    formats <- shared_format(tables, formats$x, reading)
  }
  # The fiscal year is that of the tables that have one, or else that of `x`.
  marked <- vapply(tables, has_fiscal_labels, NA) | c(isTRUE(fiscal), FALSE)
  marked[1] <- marked[1] || !marked[2]
  start <- reading$fiscal_start
  for (side in names(tables)) {
    reading$time_format <- formats[[side]]
    reading$fiscal_start <- if (marked[[side]]) start
    reading$uneven <- side == "macro"
    table <- tables[[side]]
    periods <- row_periods(table$frame, table$columns, table$rows, reading)
    tables[[side]] <- c(table, periods)
  }
  tables$x <- with_known_months(tables$x, fiscal)
  tables
}

dated_table <- function(frame, arg, reading, format) {
  check_has_rows(list(frame = frame))
  reading$time_format <- format
  columns <- time_columns(frame, NULL, reading, arg)
  list(frame = frame, columns = columns, rows = seq_len(nrow(frame)))
}

macro_table <- function(macro, reading, format, target, fiscal) {
  if (is.character(macro) && !is.matrix(macro) && !rlang::is_string(macro)) {
    fail(
      "argument",
      "{.arg macro} must be a table or one path, not {describe(macro)}.",
      i = "Join several files one after the other."
    )
  }
  if (!rlang::is_string(macro)) {
    given <- Filter(function(name) !is.null(reading[[name]]), file_options)
    given <- c(given, "skip"[reading$skip > 0])
    if (length(given)) {
      fail(
        "argument",
        "{.arg {given}} appl{?ies/y} to files, and {.arg macro} is not one."
      )
    }
    return(dated_table(macro_frame(macro), "macro_time", reading, format))
  }
  labels <- target$frame[[target$columns[1]]]
  calendar <- if (length(target$columns) == 1) try_periods(labels)$calendar
  months <- if (is.list(fiscal) || !is.null(reading$fiscal_start)) {
    1
  } else if (!is.null(calendar)) {
    grid <- month_grid(calendar)
    # Calendar years do not fill a year to March, but calendar quarters do.
    Find(function(months) all(grid %% months == 0), c(12, 6, 3, 1))
  }
  reading$time_format <- format
  table <- read_macro_file(macro, reading, months)
  list(frame = table$frame, columns = reading$macro_time, rows = table$rows)
}

file_options <- c("decimal_mark", "sheet", "delimiter", "encoding")

# as_plain_frame() takes a lone series for defaults, which these are not.
macro_frame <- function(macro) {
  frame <- as_plain_frame(macro, "macro")
  if (!is.list(macro) && NCOL(macro) == 1 && "defaults" %in% names(frame)) {
    frame$value <- if (ncol(frame) == 2) frame$defaults
    frame$defaults <- NULL
  }
  frame
}

# A format goes to the tables that it fits. If it fits neither, both get it,
# and are refused by their rows.
shared_format <- function(tables, format, reading) {
  where <- time_place(NULL, NULL, reading)
  where$time_format <- format
  labels <- lapply(tables, function(table) {
    unique(time_values(table$frame, table$columns, where))
  })
  fits <- vapply(
    labels,
    function(x) {
      !is_dated(x) && mean(!is.na(text_periods(as_labels(x), where)$span)) > 0.5
    },
    NA
  )
  # 2005 to 2009 also fit "%y%m".
  years <- vapply(
    labels,
    function(x) {
      x <- sort(suppressWarnings(as.double(as.character(x))), na.last = TRUE)
      isTRUE(is_year(x) && all(diff(x) == 1))
    },
    NA
  )
  if (any(fits & !years)) {
    fits <- fits & !years
  }
  list(x = format, macro = format)[fits | !any(fits)]
}

has_fiscal_labels <- function(table) {
  labels <- unique(table$frame[[table$columns[1]]])
  if (names_fiscal(table$columns[1]) || !is_text(labels)) {
    return(names_fiscal(table$columns[1]))
  }
  labels <- as.character(labels)
  all(says_fiscal(labels)) ||
    text_parts(labels, list(date_order = "dmy"))$split
}

# A table from as_defaults() knows what its labels have lost, and the length of
# its fiscal periods even if only one is left.
with_known_months <- function(periods, fiscal) {
  if (
    is.list(fiscal) && !is.null(fiscal$step) && inherits(periods$labels, "Date")
  ) {
    calendar <- fiscal_calendar(fiscal$step, fiscal)
    days <- as.double(periods$labels)
    index <- periods_of_days(days, calendar)
    if (all(first_day(index + 1, calendar) == days + 1)) {
      calendar$example <- min(index)
      periods[c("index", "calendar")] <- list(index, calendar)
    }
  }
  periods$calendar$fiscal <- periods$calendar$fiscal %||% fiscal
  periods
}
