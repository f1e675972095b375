# Finds the spacing of a set of stamps. See period.R for the terms.

new_calendar <- function(unit, per_year, tick, style, step, first) {
  offset <- first - floor(first / step + instant) * step
  if (abs(offset) < instant * step) {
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
  calendar <- switch(
    stamps$tick,
    number = number_calendar(stamps, where),
    month = month_calendar(unique(stamps$ticks), stamps$style, stamps$span),
    day = day_calendar(stamps, where)
  )
  if (isTRUE(stamps$fiscal)) {
    calendar$fiscal <- TRUE
  }
  calendar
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
  in_weeks <- weekly || any(abs(1 / step - c(13, 26)) < 0.1)
  new_calendar(
    if (weekly) "week" else "period",
    if (in_weeks) round(1 / step, 4) else NA_real_,
    "number",
    "fraction",
    step,
    first
  )
}

period_months <- c(12, 6, 4, 3, 2, 1)

months_apart <- function(step, style, first) {
  unit <- c("year", "half-year", "period", "quarter", "period", "month")
  unit <- unit[match(step, period_months)]
  new_calendar(unit, 12 / step, "month", style, step, first)
}

divides <- function(step, x) all(x %% step == 0)

month_calendar <- function(months, style, span) {
  gaps <- months - months[1]
  # A rare length, or one that the labels do not name, needs more evidence.
  fewest <- c(2, 2, 4, 2, 4, 1)
  if (isTRUE(span > 1)) {
    fewest[1:2] <- c(3, 4)
  } else if (!is.na(span)) {
    fewest <- pmax(fewest, 3 * (period_months != max(abs(gaps))))
  }
  fits <- vapply(period_months, divides, NA, unique(gaps %% 12))
  step <- max(
    period_months[fits & length(months) >= fewest],
    span,
    na.rm = TRUE
  )
  if (is.na(span) && length(months) == 1) {
    step <- if (months %% 12 %in% c(0, 11)) 12 else 3
  }
  months_apart(step, style, min(months))
}

day_calendar <- function(stamps, where) {
  days <- sort(unique(stamps$ticks))
  months <- month_of_day(days)
  gaps <- diff(days)
  by_month <- !anyDuplicated(months) && all(gaps > 21)
  if (!by_month || !keep_their_day(days, months)) {
    calendar <- paced_calendar(days, stamps$style)
    if (!is.null(calendar)) {
      return(calendar)
    }
    by_month <- by_month && (length(gaps) < 3 || !are_weeks_apart(gaps))
  }
  if (by_month) {
    calendar <- month_calendar(months, stamps$style, NA)
    return(c(calendar, day = usual_day(days, months)))
  }
  short_calendar(days, stamps, where)
}

# Periods of weeks, days or working days.
short_calendar <- function(days, stamps, where) {
  gaps <- diff(days)
  if (are_weeks_apart(gaps)) {
    return(new_calendar(
      if (min(gaps) == 7) "week" else "period",
      364 / min(gaps),
      "day",
      stamps$style,
      min(gaps),
      days[1]
    ))
  }
  # Holidays move the day of a weekly macro series.
  if (stats::median(gaps) > if (isTRUE(where$uneven)) 7 else 4) {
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

are_weeks_apart <- function(gaps) {
  all(gaps %% min(gaps) == 0) && min(gaps) %% 7 == 0
}

# One day of the month, or working days at one of its ends.
keep_their_day <- function(days, months) {
  day <- day_of_month(days)
  at_end <- all(day < 5) || all(month_start(months + 1) - days < 5)
  all(days == day_in_month(months, max(day))) ||
    (at_end && !anyNA(weekday_of_day(days)))
}

# Last working days count as month ends, and first working days as firsts.
usual_day <- function(days, months) {
  day <- day_of_month(days)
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

day_of_month <- function(days) as.POSIXlt(.Date(days))$mday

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

# A date-time counts for the day on its own clock. One without a zone is shown
# on the session's, unless it is a date that R has put at midnight UTC.
clock_dates <- function(x, where) {
  clock <- as.POSIXlt(x)
  zone <- c(attr(x, "tzone"), "")[1]
  # as.POSIXlt() fills in the session's zone where there was none.
  filled <- inherits(x, "POSIXlt") && zone == Sys.getenv("TZ")
  if (nzchar(zone) && !filled) {
    return(as.Date(clock))
  }
  seconds <- as.double(as.POSIXct(x))
  known <- is.finite(seconds)
  here <- (clock$hour * 3600 + clock$min * 60 + clock$sec)[known]
  at_edge <- function(time) sum((time + 1) %% 86400 <= 1)
  if (at_edge(seconds[known]) > max(at_edge(here), length(here) / 2)) {
    return(seconds %/% 86400)
  }
  # Another zone's midnights come at one hour, or two with daylight saving.
  hours <- unique(here)
  foreign <- length(hours) %in% 1:2 && all(hours %% 1800 == 0)
  if (foreign && !nzchar(zone) && !at_edge(hours)) {
    caution(
      "time",
      "{.arg {where$arg}} has times of day but no time zone, so its days are
         read on this session's clock.",
      i = "Convert it with {.code as.Date(x, tz = )}, naming its zone."
    )
  }
  as.Date(clock)
}

day_numbers <- function(x, where) {
  if (inherits(x, "POSIXt")) {
    x <- clock_dates(x, where)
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
