# Fiscal years. Once their first month is known, their periods are labelled by
# their last days, which tell the months wherever a table goes.
#
# The `fiscal` of a calendar, and that attribute of a table, is TRUE while the
# months are unknown. After that it is a list: `start`, the first month from 1
# to 12; `year`, "end" or "start", for the year after which FY2019 is named; and
# `step`, the months in a period.

check_fiscal_start <- function(start, language) {
  month <- NA
  if (rlang::is_string(start) || is_number(start)) {
    month <- month_number(as.character(start), list(language = language))
  }
  if (is.na(month)) {
    fail(
      "argument",
      "{.arg fiscal_start} must be a month, as a number from 1 to 12 or a name,
       not {describe(start)}."
    )
  }
  month
}

# NULL unless the reading has `fiscal_start`. `labels` may show that the years
# are Japan's, which are named after their start.
fiscal_rule <- function(reading, labels = NULL) {
  if (!is.null(reading$fiscal_start)) {
    japanese <- any(grepl("\u5e74\u5ea6", valid_text(labels), fixed = TRUE))
    list(
      start = reading$fiscal_start,
      year = reading$fiscal_year %||% if (japanese) "start" else "end"
    )
  }
}

# The calendar of periods of `step` months in the years of `fiscal`, which may
# be NULL. periods_of_days(), first_day() and period_values() work on it. A
# table of its periods keeps its `fiscal` as an attribute.
fiscal_calendar <- function(step, fiscal = NULL) {
  start <- (fiscal$start %||% 1) - 1
  if (start == 0 || step == 1) {
    style <- c("year", "half", "quarter", "month")[match(step, c(12, 6, 3, 1))]
    calendar <- months_apart(step, style, 0)
  } else {
    calendar <- c(months_apart(step, "date", start + step - 1), day = 31)
  }
  calendar$example <- 2000 * 12 / step
  calendar$fiscal <- if (!is.null(fiscal)) {
    c(fiscal[c("start", "year")], step = step)
  }
  calendar
}

says_fiscal <- function(labels) {
  words <- period_words()
  pattern <- paste0(
    "(?:^|[^\\pL]|[qh])(?:",
    paste(words$word[words$meaning == "fiscal"], collapse = "|"),
    ")(?!\\pL)"
  )
  grepl(pattern, fold_letters(labels), perl = TRUE) &
    grepl("\\d\\d", labels, useBytes = TRUE)
}

names_fiscal <- function(name) {
  grepl("^(fiscal|financial|fy)", name_key(name)) ||
    says_fiscal(paste(name, 10))
}

# Years and quarters in a column such as `fiscal_year` are fiscal.
named_calendar <- function(periods) {
  calendar <- periods$calendar
  named <- is.null(calendar$fiscal) && names_fiscal(periods$columns[1])
  plain <- calendar$style %in% c("whole", "quarter", "half")
  if (named && plain && calendar$unit != "period") {
    calendar$fiscal <- TRUE
  }
  calendar
}

# The calendar months of `months`, which are counted within fiscal years. Those
# that are `named`, as April is, keep their place in the calendar year.
fiscal_months <- function(months, fiscal, split = FALSE, named = FALSE) {
  start <- fiscal$start - 1
  back <- 12 * (start > 0 & fiscal$year == "end" & !split)
  months - back + named * 12 * (months %% 12 < start) + (1 - named) * start
}

# Stamps of years, half-years or quarters, or of months that are marked as
# fiscal, become those of the periods' last months.
fiscal_stamps <- function(stamps, fiscal) {
  span <- stamps$span
  by_month <- span %in% 1
  if (is.na(span) || (by_month && !isTRUE(stamps$fiscal))) {
    return(stamps)
  }
  months <- stamps$ticks * if (stamps$tick == "number") 12 else 1
  first <- fiscal_months(
    months,
    fiscal,
    split = stamps$style == "fiscal" || isTRUE(stamps$split),
    named = identical(stamps$months_are, "named")
  )
  new_stamps(first + span - 1, "month", if (by_month) "month" else "date", span)
}

fiscal_advice <- function(where) {
  advise(
    where,
    "Pass `fiscal_start`, the month in which the fiscal year starts.",
    months_remedy
  )
}
