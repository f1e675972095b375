# Time labels become whole numbers in which consecutive periods differ by one.
#
# A calendar has `unit`, `per_year`, `style` (how labels are written), and
# `step` and `offset`: period i is labelled by tick i * step + offset. A tick
# is what `tick` names: a "month" since year 0, a "day" or "weekday" since
# 1970, or a plain "number". Monthly dates also have `day`, 31 for month ends,
# and dates that drift through the month have `pace` (period-weeks.R).
# period-fiscal.R describes `fiscal`.
#
# On their way to a calendar, labels are "stamps": `ticks`, `tick`, `style` and
# `span`, the months that one label covers, if it says so. `bare` marks a number
# after the year that does not say what it counts, as in 2015.2.

parse_periods <- function(
  x,
  arg = "time",
  calendar = NULL,
  rows = seq_along(x),
  reading = NULL
) {
  local_plain_options()
  where <- time_place(arg, rows, reading)
  # A fitter's own data can go through as_defaults(), which has the arguments.
  where$fitter <- is.null(reading) && is.null(calendar)
  check_time_values(x, where)
  stamps <- count_parts(as_stamps(x, where, calendar), calendar)
  if (is.list(calendar$fiscal) && calendar$fiscal$start > 1) {
    stamps <- fiscal_stamps(stamps, calendar$fiscal)
  }
  stamp_periods(stamps, x, where, calendar)
}

# The `where` of the parsers: what messages call the values and their rows, and
# what the call's `reading` says of how they are written.
time_place <- function(arg, rows, reading = NULL) {
  list(
    arg = arg,
    # `rows` stays a promise until an error needs it.
    rows = function(i) rows[i],
    date_order = reading$date_order,
    time_format = reading$time_format,
    language = reading$language,
    fiscal = fiscal_rule(reading),
    uneven = reading$uneven,
    arguments = reading$arguments
  )
}

# Periods that are only counted, from one.
numbered_periods <- function(numbers) {
  list(
    index = as.double(numbers),
    calendar = new_calendar("period", NA_real_, "number", "whole", 1, 1)
  )
}

stamp_periods <- function(stamps, x, where, calendar = NULL) {
  calendar <- calendar %||% find_calendar(stamps, where)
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
  if ((is.atomic(x) || inherits(x, "POSIXlt")) && anyNA(x)) {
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
    as_bullets(remedy, "i"),
    .data = list(rows = where$rows(bad), place = place)
  )
}

new_stamps <- function(ticks, tick, style, span = NA, bare = FALSE) {
  list(ticks = ticks, tick = tick, style = style, span = span, bare = bare)
}

# A style such as "half_point" is a unit and a way to write it.
unit_months <- c(month = 1, quarter = 3, half = 6, yearmon = 1, yearqtr = 3)

style_span <- function(style) unname(unit_months[sub("_.*", "", style)])

as_stamps <- function(x, where, calendar = NULL) {
  if (!is.null(where$time_format) && !is_text(x) && !is_dated(x)) {
    # All get the same decimals, so that 2019.10 keeps its zero.
    x <- format(x, scientific = FALSE, trim = TRUE, digits = 15)
  }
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
      style_span(class(x)[1])
    ))
  }
  number_stamps(values, where, calendar, whole = is.integer(x))
}

# The index of each stamp on a calendar.
place_stamps <- function(stamps, calendar, x, where) {
  ticks <- convert_ticks(stamps, calendar)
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

# Nothing says which fiscal year holds a date, or whether FY2005 is 2004/05.
is_unplaceable <- function(stamps, calendar) {
  split <- sum(c(stamps$style, calendar$style) == "fiscal")
  is_fiscal_calendar(calendar) &&
    (stamps$tick == "day" || (is_fiscal_calendar(stamps) && split == 1))
}

# NULL or NA where a stamp has no place among the calendar's ticks.
convert_ticks <- function(stamps, calendar) {
  if (is_unplaceable(stamps, calendar)) {
    return(NULL)
  }
  if (stamps$tick == "day" && !is.null(calendar$pace)) {
    index <- paced_index(stamps$ticks, calendar$pace)
    if (calendar$tick == "day" || mean(is.na(index)) < 0.5) {
      return(index * calendar$step + calendar$offset)
    }
  }
  switch(
    paste(stamps$tick, calendar$tick),
    "day day" = ,
    "number number" = ,
    "month month" = stamps$ticks,
    "day month" = month_of_day(stamps$ticks),
    "day weekday" = weekday_of_day(stamps$ticks),
    "month number" = if (identical(calendar$unit, "year")) {
      closes <- (stamps$ticks + stamps$span) %% 12 == 0 &
        stamps$style != "decimal"
      ifelse(closes, stamps$ticks %/% 12, stamps$ticks / 12)
    },
    "day number" = if (identical(calendar$unit, "year")) {
      month_of_day(stamps$ticks) %/% 12
    },
    "number month" = if (identical(stamps$span, 12)) stamps$ticks * 12
  )
}

# A label of another kind than the calendar's names the period it falls in, as
# 1991Q3 names the quarter labelled 1991-09-30. A coarser label names none.
month_index <- function(index, ticks, stamps, calendar) {
  span <- max(stamps$span, 1, na.rm = TRUE)
  if (span > calendar$step || is.null(ticks)) {
    return(NULL)
  }
  if (stamps$style == "fiscal") {
    # 2004/05 is the year that starts in 2004.
    return(ceiling((ticks - first_month(calendar)) / 12))
  }
  if (all(index == round(index), na.rm = TRUE)) {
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

period_values <- function(index, calendar) {
  style <- calendar$style
  if (style == "whole") {
    return(index)
  }
  if (!is.null(calendar$pace)) {
    return(date_labels(paced_days(index, calendar$pace), style))
  }
  ticks <- index * calendar$step + calendar$offset
  if (calendar$tick == "number") {
    return(ticks)
  }
  if (calendar$tick != "month") {
    days <- if (calendar$tick == "day") ticks else day_of_weekday(ticks)
    return(date_labels(days, style))
  }
  year <- ticks %/% 12
  part <- ticks %% 12 %/% style_span(style) + 1
  if (style %in% rownames(coded_styles)) {
    code <- coded_styles[style, ]
    return(year * code[["year"]] + part / code[["part"]])
  }
  switch(
    style,
    year = year,
    quarter = sprintf("%04dQ%d", year, part),
    month = sprintf("%04d-%02d", year, part),
    half = sprintf("%04dH%d", year, part),
    quarter_dash = ,
    half_dash = sprintf("%04d-%d", year, part),
    fiscal = sprintf("%04d/%02d", year, (year + 1) %% 100),
    decimal = ticks / 12,
    yearqtr = ,
    yearmon = zoo_labels(ticks / 12, style),
    date_labels(day_in_month(ticks, calendar$day), style)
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
  if (!is.null(calendar$pace)) {
    ticks <- first_day(index, calendar)
  }
  day_axis(if (calendar$tick == "day") ticks else day_of_weekday(ticks))
}

day_axis <- function(days) {
  january <- month_of_day(days) %/% 12 * 12
  first <- day_in_month(january, 1)
  january / 12 + (days - first) / (day_in_month(january + 12, 1) - first)
}
