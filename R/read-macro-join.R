# Which rows of a macro series fall in each period of the counts.

# Months do not matter between two tables that are labelled alike, nor where
# periods are filled by their own days.
warn_of_join <- function(source, target, by_day, reading) {
  x <- named_calendar(target)
  macro <- named_calendar(source)
  fiscal <- is_fiscal_calendar(x) + is_fiscal_calendar(macro)
  alike <- identical(month_grid(x), month_grid(macro)) &&
    is.null(x$pace) == is.null(macro$pace)
  own_days <- by_day && !is.null(x$pace) && x$day != 15
  if (fiscal == 1 || !any(fiscal == 2, alike, own_days)) {
    warn_of_months(x, "`x`", reading)
    warn_of_months(macro, "`macro`", reading)
  }
}

# For each macro row: `index`, its period on the calendar of the counts, and
# `order`, its place in time. `size` rows fill a period; for daily and weekly
# rows, `day` and `calendar` tell instead.
home_periods <- function(source, calendar, reading) {
  refuse_rows(
    duplicated(source$index),
    source$rows,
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
    refuse_macro(source, calendar, reading)
  }
  if (daily && (in_weeks || !is.null(to))) {
    homes$day <- as.double(period_values(source$index, source$calendar))
    homes$calendar <- calendar
    homes$index <- periods_of_days(homes$day, calendar)
  } else if (is.null(to)) {
    if (source$calendar$unit != calendar$unit || !is.null(from)) {
      refuse_macro(source, calendar, reading)
    }
    homes$index <- parse_periods(source$labels, "macro_time", calendar)$index
  } else {
    if (is.null(from) || any(c(to[1], from[2] - to[2]) %% from[1] != 0)) {
      refuse_macro(source, calendar, reading)
    }
    homes$index <- (source$index * from[1] + from[2] - to[2]) %/% to[1]
    homes$size <- to[1] / from[1]
  }
  homes
}

refuse_macro <- function(source, calendar, reading) {
  doubtful <- Find(months_in_doubt, list(calendar, source$calendar))
  split <- c(x = calendar$style, macro = source$calendar$style) == "fiscal"
  if (sum(split) == 1) {
    doubtful <- list(calendar, source$calendar)[[which(split)]]
    fail(
      c("ambiguous", "time"),
      "The years of {.arg {names(which(split))}}, such as
       {period_values(doubtful$example, doubtful)}, do not say in which month
       they start.",
      i = fiscal_advice(reading),
      i = months_remedy
    )
  }
  fail(
    "time",
    "The {source$calendar$unit}s of {.arg macro}, such as
       {format(source$labels[1])}, do not fit inside the {calendar$unit}s of
       {.arg x}, such as {format(period_values(calendar$example, calendar))}.",
    i = if (!is.null(doubtful)) months_advice(doubtful, reading),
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
