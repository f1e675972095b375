# Time labels become whole numbers in which consecutive periods differ by one.
#
# A calendar has `unit`, `per_year`, `style` (how labels are written), and
# `step` and `offset`: period i is labelled by tick i * step + offset. A tick
# is what `tick` names: a "month" since year 0, a "day" or "weekday" since
# 1970, or a plain "number". Monthly dates also have `day`, 31 for month ends.
#
# On their way to a calendar, labels are "stamps": `ticks`, `tick`, `style` and
# `span`, the months that one label covers, if it says so.

parse_periods <- function(
  x,
  arg = "time",
  calendar = NULL,
  rows = seq_along(x),
  date_order = NULL,
  ...
) {
  local_plain_options()
  # `rows` stays a promise until an error needs it.
  where <- list(arg = arg, rows = function(i) rows[i], date_order = date_order)
  check_time_values(x, where)
  if (is.null(calendar)) {
    stamps <- as_stamps(x, where)
    calendar <- find_calendar(stamps, where)
  } else {
    stamps <- as_stamps(x, where, calendar)
  }
  list(index = place_stamps(stamps, calendar, x, where), calendar = calendar)
}

try_periods <- function(x, ...) {
  tryCatch(parse_periods(x, ...), credithmm_error = function(e) NULL)
}

check_time_values <- function(x, where) {
  if (!length(x)) {
    fail("time", "{.arg {where$arg}} has no values.")
  }
  usable <- is.atomic(x) &&
    NCOL(x) == 1 &&
    typeof(x) %in% c("integer", "double", "character")
  if (anyNA(x) && is.atomic(x)) {
    refuse_time(
      NULL,
      is.na(x),
      where,
      "is missing",
      "Give every row its period, or drop those rows."
    )
  }
  if (!usable && !inherits(x, "POSIXlt")) {
    fail(
      "time",
      "{.arg {where$arg}} must hold numbers, dates or text such as
         1991Q3, not {describe(x)}."
    )
  }
}

refuse_time <- function(x, bad, where, problem, remedy, kind = "time") {
  bad <- which(bad)
  shown <- if (!is.null(x)) {
    paste0(
      " (",
      some_of(encodeString(as.character(x[utils::head(bad, 3)]), quote = "\"")),
      ")"
    )
  }
  place <- paste0(rows_named(where$rows(bad)), shown)
  fail(
    kind,
    "{.arg {where$arg}} {problem} in {place}.",
    i = "{remedy}",
    .data = list(rows = where$rows(bad), place = place)
  )
}

new_stamps <- function(ticks, tick, style, span = NA) {
  list(ticks = ticks, tick = tick, style = style, span = span)
}

as_stamps <- function(x, where, calendar = NULL) {
  if (is_text(x)) {
    return(text_stamps(x, where, calendar))
  }
  if (inherits(x, c("Date", "POSIXt"))) {
    return(new_stamps(day_numbers(x, where), "day", "date"))
  }
  values <- if (inherits(x, "integer64")) {
    as.double(x)
  } else {
    as.double(unclass(x))
  }
  if (inherits(x, c("yearqtr", "yearmon"))) {
    return(new_stamps(
      round(values * 12),
      "month",
      class(x)[1],
      if (inherits(x, "yearqtr")) 3 else 1
    ))
  }
  number_stamps(values, where, calendar, whole = is.integer(x))
}

# The index of each stamp on a calendar.
place_stamps <- function(stamps, calendar, x, where) {
  ticks <- if (stamps$tick == calendar$tick && !identical(stamps$span, 12)) {
    stamps$ticks
  } else {
    convert_ticks(stamps, calendar)
  }
  if (stamps$style == "whole" && calendar$style == "whole") {
    return(ticks)
  }
  index <- (ticks - calendar$offset) / calendar$step
  if (calendar$tick == "month") {
    index <- month_index(index, ticks, stamps, calendar)
  }
  off <- if (length(index)) {
    abs(index - round(index)) > 0.02
  } else {
    rep(TRUE, length(x))
  }
  if (any(off, is.na(off))) {
    sample <- format(period_values(calendar$example + 0:1, calendar))
    refuse_time(
      x,
      off | is.na(off),
      where,
      "does not fit the data's periods",
      paste0("Write periods in the way of ", some_of(sample), ".")
    )
  }
  round(index)
}

convert_ticks <- function(stamps, calendar) {
  switch(
    paste(stamps$tick, calendar$tick),
    "month month" = stamps$ticks,
    "day month" = month_of_day(stamps$ticks),
    "day weekday" = weekday_of_day(stamps$ticks),
    "month number" = if (identical(calendar$unit, "year")) stamps$ticks / 12,
    "day number" = if (identical(calendar$unit, "year")) {
      month_of_day(stamps$ticks) %/% 12
    },
    "number month" = if (identical(stamps$span, 12)) stamps$ticks * 12,
    "number number" = stamps$ticks
  )
}

# A label of another kind than the calendar's names the period it falls in, as
# 1991Q3 names the quarter labelled 1991-09-30. A coarser label names none.
month_index <- function(index, ticks, stamps, calendar) {
  span <- if (is.na(stamps$span)) 1 else stamps$span
  if (span > calendar$step || is.null(ticks)) {
    return(NULL)
  }
  if (all(index == round(index))) {
    return(index)
  }
  if (span == calendar$step) {
    return(ticks %/% span)
  }
  if (stamps$style == calendar$style && calendar$style != "date") {
    return(index)
  }
  (ticks - first_month(calendar)) %/% calendar$step
}

# The month in which period 0 starts. A date late in a month closes its period
# and the first of a month opens it, unless it is a calendar period's last.
first_month <- function(calendar) {
  day <- calendar$day %||% 15
  if (day > 24) {
    return(calendar$offset + 1 - calendar$step)
  }
  opens <- day == 1 || calendar$style == "decimal"
  if (opens && calendar$offset < calendar$step - 1) calendar$offset else 0
}

period_values <- function(index, calendar) {
  if (calendar$style == "whole") {
    return(index)
  }
  ticks <- index * calendar$step + calendar$offset
  if (calendar$tick == "number") {
    return(ticks)
  }
  if (calendar$tick != "month") {
    days <- if (calendar$tick == "day") ticks else day_of_weekday(ticks)
    return(date_labels(days, calendar$style))
  }
  year <- ticks %/% 12
  month <- ticks %% 12 + 1
  quarter <- (month + 2) %/% 3
  switch(
    calendar$style,
    quarter = sprintf("%04dQ%d", year, quarter),
    month = sprintf("%04d-%02d", year, month),
    half = sprintf("%04dH%d", year, (month + 5) %/% 6),
    fiscal = sprintf("%04d/%02d", year, (year + 1) %% 100),
    decimal = ticks / 12,
    month_code = year * 100 + month,
    quarter_code = year * 10 + quarter,
    quarter_pair = year * 100 + quarter,
    quarter_dash = sprintf("%04d-%d", year, quarter),
    month_point = year + month / 100,
    quarter_point = year + quarter / 10,
    yearqtr = ,
    yearmon = zoo_labels(ticks / 12, calendar$style),
    date_labels(day_in_month(ticks, calendar$day), calendar$style)
  )
}

date_labels <- function(days, style) {
  switch(
    style,
    date = .Date(days),
    serial = days + excel_epoch,
    date_code = as.double(format(.Date(days), "%Y%m%d"))
  )
}

zoo_labels <- function(years, class) {
  need_package("zoo", "to label periods as the data did")
  structure(years, class = class)
}

period_axis <- function(index, calendar) {
  if (calendar$tick == "month") {
    return((index * calendar$step + first_month(calendar)) / 12)
  }
  ticks <- index * calendar$step + calendar$offset
  if (calendar$tick == "number") {
    return(ticks)
  }
  days <- if (calendar$tick == "day") ticks else day_of_weekday(ticks)
  january <- month_of_day(days) %/% 12 * 12
  first <- day_in_month(january, 1)
  january / 12 + (days - first) / (day_in_month(january + 12, 1) - first)
}
