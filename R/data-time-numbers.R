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
  style <- calendar$style %||% ""
  if (style %in% number_styles && (whole || style != "whole")) {
    stamps <- stamps_in_style(x, style)
    if (!anyNA(stamps$ticks)) return(stamps)
  }
  if (whole) whole_stamps(x, ends, where) else fraction_stamps(x, ends)
}

number_styles <- c(
  "whole",
  "fraction",
  "decimal",
  "month_code",
  "quarter_code",
  "month_point",
  "quarter_point",
  "quarter_pair",
  "date_code",
  "serial"
)

# Ticks are NA where a number cannot be in the style.
stamps_in_style <- function(x, style) {
  switch(
    style,
    whole = ,
    fraction = new_stamps(x, "number", style),
    decimal = new_stamps(near_whole(x * 12, 0.05), "month", style, 1),
    month_code = coded_stamps(x, 100, 1, style),
    quarter_code = coded_stamps(x, 10, 3, style),
    quarter_pair = coded_stamps(x, 100, 3, style),
    month_point = coded_stamps(x * 100, 100, 1, style),
    quarter_point = coded_stamps(x * 10, 10, 3, style),
    date_code = new_stamps(coded_days(x), "day", style),
    serial = new_stamps(
      ifelse(x > 3000, floor(x) - excel_epoch, NA),
      "day",
      style
    )
  )
}

near_whole <- function(x, tolerance) {
  ifelse(abs(x - round(x)) < tolerance, round(x), NA)
}

coded_stamps <- function(x, base, span, style) {
  x <- near_whole(x, 1e-4)
  part <- x %% base
  part[part < 1 | part > 12 / span | x < 1e3 * base | x > 1e4 * base] <- NA
  new_stamps(x %/% base * 12 + (part - 1) * span, "month", style, span)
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
  quarters <- style == "month_code" && counts_quarters(stamps$ticks)
  if (quarters) stamps_in_style(x, "quarter_pair") else stamps
}

# 1991-4 and then 1992-1, with never a fifth: these "months" are quarters.
counts_quarters <- function(months) {
  setequal(months %% 12, 0:3) && max(months) - min(months) > 3
}

# Excel's day counts betray themselves by lying a month or more apart, at the
# same place in their months.
are_serial_dates <- function(x) {
  days <- sort(unique(x)) - excel_epoch
  if (length(days) < 2 || min(diff(days)) < 25) {
    return(FALSE)
  }
  months <- month_of_day(days)
  day <- days - month_start(months)
  all(day == day[1]) || all(day > 24) || all(day < 4)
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
