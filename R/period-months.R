# Which months and days a period covers, and when its label leaves that open.

# The month in which period 0 starts. A date late in a month closes its period
# and the first of a month opens it, unless it is a calendar period's last. A
# month or quarter closes the longer period that it labels, unless it is a
# calendar period's first.
first_month <- function(calendar) {
  offset <- calendar$offset
  step <- calendar$step
  span <- style_span(calendar$style)
  if (!is.na(span)) {
    return(if (offset == 0) 0 else offset + span - step)
  }
  day <- calendar$day %||% 15
  if (day > 24) {
    return(offset + 1 - step)
  }
  opens <- day == 1 || calendar$style == "decimal"
  if (opens && offset < step - 1) offset else 0
}

# Months in a period, and the month in which period 0 starts; NULL if periods
# are not made of months.
month_grid <- function(calendar) {
  if (calendar$tick == "month") {
    return(c(calendar$step, first_month(calendar)))
  }
  if (calendar$unit == "year") c(12, 0)
}

# For calendars with a grid of months or a pace.
first_day <- function(index, calendar) {
  grid <- month_grid(calendar)
  if (is.null(calendar$pace) || (calendar$day == 15 && !is.null(grid))) {
    return(month_start(index * grid[1] + grid[2]))
  }
  closes <- calendar$day > 1
  paced_days(index - closes, calendar$pace) + closes
}

# FY2005 and 2004/05 do not say in which month their year starts.
is_fiscal_calendar <- function(calendar) {
  isTRUE(calendar$fiscal) || calendar$style == "fiscal"
}

# Whether the labels could as well stand for other months than first_month()'s.
months_in_doubt <- function(calendar) {
  fiscal <- is_fiscal_calendar(calendar)
  if (fiscal || calendar$tick != "month") {
    return(fiscal)
  }
  step <- calendar$step
  pace <- calendar$pace
  if (!is.null(pace)) {
    if (calendar$day == 15) {
      return(step > 1)
    }
    months <- month_start(pace$index * step + first_month(calendar))
    return(any(abs(first_day(pace$index, calendar) - months) > 14))
  }
  inner <- !calendar$offset %in% c(0, step - 1)
  if (style_span(calendar$style) %in% 1) {
    return(inner && calendar$offset %% 3 != 2)
  }
  all(inner, step > 3, any(calendar$day %in% 2:24))
}

# "Apr 2018 to Mar 2019".
months_covered <- function(index, calendar) {
  grid <- month_grid(calendar)
  months <- index * grid[1] + grid[2] + c(0, grid[1] - 1)
  months <- unique(paste(month.abb[months %% 12 + 1], months %/% 12))
  paste(months, collapse = " to ")
}

# Without a `reading`, the calendar is a fit's.
warn_of_months <- function(calendar, what, reading = list(fitter = TRUE)) {
  if (!months_in_doubt(calendar)) {
    return()
  }
  index <- max(calendar$example, calendar$pace$index)
  caution(
    "time",
    paste(
      "The periods of {what} do not say which months they cover.",
      format(period_values(index, calendar)),
      "is taken as {months_covered(index, calendar)}."
    ),
    i = months_advice(calendar, reading)
  )
}

months_advice <- function(calendar, reading) {
  dated <- !is.null(calendar$day) || !calendar$step %in% c(1, 3, 6, 12)
  if (dated) months_remedy else fiscal_advice(reading)
}

periods_of_days <- function(days, calendar) {
  length <- calendar$pace$length %||% (days_in_year / calendar$per_year)
  reach <- (range(days) - first_day(calendar$example, calendar)) %/% length
  index <- calendar$example + seq(reach[1] - 2, reach[2] + 2)
  index[findInterval(days, first_day(index, calendar))]
}

warn_of_fiscal <- function(arg) {
  caution(
    "time",
    "{.arg {arg}} has fiscal years, which are taken as calendar years.",
    i = "Write dates such as 2005-03-31."
  )
}

months_remedy <- "Label each period by the last day of its last month, such as
  2005-03-31 for a year to March."
