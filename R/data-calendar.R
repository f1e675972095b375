# Finds the spacing of a set of stamps. See data-periods.R for the terms.

new_calendar <- function(unit, per_year, tick, style, step, first) {
  offset <- first - floor(first / step + 1e-6) * step
  if (abs(offset) < 1e-6 * step) {
    offset <- 0
  }
  list(
    unit = unit,
    per_year = per_year,
    tick = tick,
    style = style,
    step = step,
    offset = offset,
    example = round((first - offset) / step)
  )
}

find_calendar <- function(stamps, where) {
  switch(
    stamps$tick,
    number = number_calendar(stamps, where),
    month = month_calendar(unique(stamps$ticks), stamps$style, stamps$span),
    day = day_calendar(stamps, where)
  )
}

number_calendar <- function(stamps, where) {
  first <- min(stamps$ticks)
  if (stamps$style == "whole") {
    years <- identical(stamps$span, 12)
    return(new_calendar(
      if (years) "year" else "period",
      if (years) 1 else NA_real_,
      "number",
      "whole",
      1,
      first
    ))
  }
  # Fractions that are not months, such as the times of a weekly ts.
  values <- sort(unique(stamps$ticks))
  gaps <- diff(values)
  step <- if (length(gaps)) sum(gaps) / sum(round(gaps / min(gaps))) else 1
  steps <- (stamps$ticks - first) / step
  uneven <- abs(steps - round(steps)) > 0.01
  if (any(uneven) || step < 1e-4) {
    refuse_time(
      stamps$ticks,
      uneven | !any(uneven),
      where,
      "is not evenly spaced",
      "Use whole numbers, dates, or labels such as 1991Q3."
    )
  }
  weekly <- abs(1 / step - 52.1) < 0.2
  new_calendar(
    if (weekly) "week" else "period",
    if (weekly) round(1 / step, 4) else NA_real_,
    "number",
    "fraction",
    step,
    first
  )
}

month_calendar <- function(months, style, span) {
  gaps <- months - months[1]
  steps <- c(12, 6, 3, 1)
  step <- steps[c(
    all(gaps %% 12 == 0),
    all(gaps %% 6 == 0),
    all(gaps %% 3 == 0),
    TRUE
  )][1]
  if (is.na(span)) {
    if (length(months) == 1) step <- if (months %% 12 %in% c(0, 11)) 12 else 3
  } else if (length(months) < 3 || (span > 1 && step < 12)) {
    # Labels that name their unit need strong evidence of a coarser one.
    step <- span
  }
  unit <- c("year", "half-year", "quarter", "month")[match(step, steps)]
  new_calendar(unit, 12 / step, "month", style, step, min(months))
}

day_calendar <- function(stamps, where) {
  days <- sort(unique(stamps$ticks))
  months <- month_of_day(days)
  gaps <- diff(days)
  if (!anyDuplicated(months) && all(gaps > 21)) {
    calendar <- month_calendar(months, stamps$style, NA)
    return(c(calendar, day = usual_day(days, months)))
  }
  if (all(gaps %% min(gaps) == 0) && min(gaps) %% 7 == 0) {
    return(new_calendar(
      if (min(gaps) == 7) "week" else "period",
      364 / min(gaps),
      "day",
      stamps$style,
      min(gaps),
      days[1]
    ))
  }
  if (stats::median(gaps) > 4) {
    closest <- days[which.min(gaps) + 0:1]
    refuse_time(
      .Date(stamps$ticks),
      stamps$ticks %in% closest,
      where,
      "has dates too close for the spacing of the others",
      "Give each period one date, such as its last day."
    )
  }
  weekdays <- weekday_of_day(days)
  if (!anyNA(weekdays) && sum(gaps == 3) > 1) {
    return(new_calendar("day", 261, "weekday", stamps$style, 1, weekdays[1]))
  }
  new_calendar("day", 365, "day", stamps$style, 1, days[1])
}

# Last working days count as month ends, and first working days as firsts.
usual_day <- function(days, months) {
  day <- days - day_in_month(months, 1) + 1
  if (all(days == day_in_month(months, 31))) {
    return(31)
  }
  if (all(days == day_in_month(months, max(day)))) {
    return(max(day))
  }
  if (all(day > 21)) {
    31
  } else if (all(day < 8)) {
    1
  } else {
    15
  }
}

# Days since 1970 and months since year 0 ------------------------------------

excel_epoch <- 25569

month_of_day <- function(days) {
  parts <- as.POSIXlt(.Date(days))
  (parts$year + 1900) * 12 + parts$mon
}

# A day past the month's end gives its last.
day_in_month <- function(months, day) {
  pmin(month_start(months) + day - 1, month_start(months + 1) - 1)
}

month_start <- function(months) {
  distinct <- unique(months)
  first <- as.POSIXlt(.Date(numeric(length(distinct))))
  first$mon <- distinct - 1970 * 12
  as.double(as.Date(first))[match(months, distinct)]
}

# NA where there is no such date.
day_from_parts <- function(year, month, day) {
  months <- year * 12 + month - 1
  days <- month_start(months) + day - 1
  days[month < 1 | month > 12 | day < 1 | days >= month_start(months + 1)] <- NA
  days
}

# Day -3 was a Monday. Weekends give NA.
weekday_of_day <- function(days) {
  within <- (days + 3) %% 7
  ifelse(within < 5, (days + 3) %/% 7 * 5 + within, NA)
}

day_of_weekday <- function(weekdays) weekdays %/% 5 * 7 + weekdays %% 5 - 3

# A date-time counts for the day on its own clock.
day_numbers <- function(x, where) {
  if (inherits(x, "POSIXt")) {
    x <- as.Date(as.POSIXlt(x))
  }
  days <- floor(as.double(unclass(x)))
  wild <- !is.na(days) & (days < -719162 | days > 2932896)
  if (any(wild)) {
    refuse_time(
      NULL,
      wild,
      where,
      "is not a real date",
      "Dates must lie in the years 1 to 9999."
    )
  }
  days
}
