# Periods written as numbers: 1991, 3, 1991.25, 1991.3, 199109, 19910930.

is_year <- function(x) all(x >= 1700 & x <= 2300)

number_stamps <- function(x, where, calendar = NULL, whole = FALSE) {
  ends <- c(min(x), max(x))
  if (any(abs(ends) > 1e15)) {
    refuse_time(
      x,
      abs(x) > 1e15,
      where,
      "is too large to be a period",
      "Use years, dates or period numbers."
    )
  }
  whole <- whole || all(x == trunc(x))
  style <- if (!is.null(calendar)) expected_style(calendar, ends, whole)
  if (length(style)) {
    stamps <- stamps_in_style(x, style)
    if (!anyNA(stamps$ticks)) return(stamps)
  }
  if (whole) whole_stamps(x, ends, where) else fraction_stamps(x, ends)
}

# The style in which to try new numbers first, if any: mostly the data's own.
expected_style <- function(calendar, ends, whole) {
  style <- calendar$style
  # Beside years, 201003 is a code and not a year.
  code <- ends[1] > 1e4 && is_year(period_axis(calendar$example, calendar))
  switch(
    style,
    whole = if (whole && !code) style,
    decimal = ,
    fraction = if (!code) style,
    date = if (all(ends > 23010 & ends < 8e4)) "serial",
    serial = if (ends[1] < 1e5) style,
    intersect(style, c("date_code", rownames(coded_styles)))
  )
}

# A label is its year times `year`, plus its part divided by `part`.
coded_styles <- rbind(
  month_code = c(year = 100, part = 1),
  quarter_pair = c(100, 1),
  half_pair = c(100, 1),
  quarter_code = c(10, 1),
  half_code = c(10, 1),
  month_point = c(1, 100),
  quarter_cents = c(1, 100),
  half_cents = c(1, 100),
  quarter_point = c(1, 10),
  half_point = c(1, 10)
)

# Ticks are NA where a number cannot be in the style.
stamps_in_style <- function(x, style) {
  switch(
    style,
    whole = ,
    fraction = new_stamps(x, "number", style),
    decimal = new_stamps(near_whole(x * 12, 0.05), "month", style, 1),
    date_code = new_stamps(coded_days(x), "day", style),
    serial = new_stamps(
      ifelse(x > 3000 & x < 1e7, floor(x) - excel_epoch, NA),
      "day",
      style
    ),
    coded_stamps(x, style)
  )
}

near_whole <- function(x, tolerance) {
  ifelse(abs(x - round(x)) < tolerance, round(x), NA)
}

coded_stamps <- function(x, style) {
  span <- style_span(style)
  base <- prod(coded_styles[style, ])
  x <- near_whole(x * coded_styles[style, "part"], 1e-4)
  part <- x %% base
  part[part < 1 | part > 12 / span | x < 1e3 * base | x > 1e4 * base] <- NA
  new_stamps(x %/% base * 12 + (part - 1) * span, "month", style, span, TRUE)
}

coded_days <- function(x) {
  day_from_parts(x %/% 1e4, x %/% 100 %% 100, x %% 100)
}

whole_stamps <- function(x, ends, where) {
  plain <- new_stamps(x, "number", "whole", if (is_year(ends)) 12 else NA)
  if (ends[1] < 1e4 || ends[2] > 3e7) {
    return(plain)
  }
  style <- c("date_code", "month_code", "quarter_code")[
    c(is_year(ends %/% 1e4), is_year(ends %/% 100), is_year(ends %/% 10))
  ]
  if (length(style)) {
    stamps <- code_stamps(x, style, where)
    if (!is.null(stamps)) return(stamps)
  }
  if (ends[2] < 8e4 && are_serial_dates(x)) {
    stamps_in_style(x, "serial")
  } else {
    plain
  }
}

# NULL if the numbers are not codes. A few misfits among codes are typing slips.
code_stamps <- function(x, style, where) {
  stamps <- stamps_in_style(x, style)
  bad <- is.na(stamps$ticks)
  if (mean(bad) > 0.25 || (any(bad) && all(diff(sort(unique(x))) == 1))) {
    return(NULL)
  }
  if (any(bad)) {
    refuse_time(
      x,
      bad,
      where,
      "is not a real period",
      "Write codes such as 199109 or 19910930."
    )
  }
  stamps
}

# The bare number after a year is first read as a month, or as a quarter if it
# has one digit. But where 1991-2 is followed by 1992-1, with never a third, it
# counts half-years; and with never a fifth, quarters. `named` is the span that
# the column's name promises.
count_parts <- function(stamps, calendar = NULL, named = NA) {
  if (!stamps$bare) {
    return(stamps)
  }
  ticks <- unique(stamps$ticks)
  span <- if (is.null(calendar)) {
    counted_span(ticks %/% 12, ticks %% 12 / stamps$span, named)
  } else if (counts_periods(ticks, stamps, calendar)) {
    calendar$step
  }
  if (!isTRUE(span %in% c(3, 6) && span > stamps$span)) {
    return(stamps)
  }
  within <- stamps$ticks %% 12
  stamps$ticks <- stamps$ticks - within + within / stamps$span * span
  stamps$span <- span
  stamps$style <- paste0(
    names(unit_months)[match(span, unit_months)],
    switch(
      stamps$style,
      month = "_dash",
      month_code = "_pair",
      month_point = "_cents",
      sub("^quarter", "", stamps$style)
    )
  )
  stamps
}

# The months in each of `parts`, which count from 0, if the labels tell.
counted_span <- function(years, parts, named) {
  runs_on <- function(span) {
    max(parts) < 12 / span && all(diff(sort(years * 12 / span + parts)) == 1)
  }
  if (!is.na(named) && (named == 1 || runs_on(named))) {
    return(named)
  }
  if (length(unique(years)) > 1) {
    count <- length(unique(parts))
    if (max(parts) < count) {
      12 / count
    } else if (runs_on(3)) {
      3
    }
  }
}

# Whether new bare numbers count the calendar's periods. They do if the data's
# did, or if as months they would not name one period after another.
counts_periods <- function(ticks, stamps, calendar) {
  step <- calendar$step
  own <- style_span(calendar$style)
  too_high <- any(ticks %% 12 / stamps$span >= 12 / step)
  if (calendar$tick != "month" || too_high || own %in% stamps$span) {
    return(FALSE)
  }
  as_months <- all(diff(sort(ticks)) == step) &&
    ticks[1] %% step %in% c(0, calendar$offset, step - 1)
  !as_months || (own %in% step && grepl("_", calendar$style, fixed = TRUE))
}

# Excel's day counts betray themselves by lying a month or more apart, at the
# same place in their months or at the pace of a calendar.
are_serial_dates <- function(x) {
  days <- sort(unique(x)) - excel_epoch
  if (length(days) < 2 || min(diff(days)) < 25) {
    return(FALSE)
  }
  day <- day_of_month(days)
  paced <- length(days) > 2 && !is.null(paced_calendar(days, "serial"))
  paced || all(day == day[1]) || all(day > 25) || all(day < 5)
}

fraction_stamps <- function(x, ends) {
  styles <- if (is_year(ends)) c("quarter_point", "month_point", "decimal")
  for (style in styles) {
    stamps <- stamps_in_style(x, style)
    if (!anyNA(stamps$ticks)) break
  }
  if (is.null(styles)) {
    stamps <- new_stamps(near_whole(x * 12, 1e-4), "month", "decimal", 1)
  }
  if (anyNA(stamps$ticks)) {
    return(stamps_in_style(x, "fraction"))
  }
  if (stamps$style == "decimal" && all(stamps$ticks %% 3 == 0)) {
    stamps$span <- if (all(stamps$ticks %% 6 == 0)) 6 else 3
  }
  stamps
}
