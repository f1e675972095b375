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

# NULL unless the reading has `fiscal_start`.
fiscal_rule <- function(reading) {
  if (!is.null(reading$fiscal_start)) {
    list(start = reading$fiscal_start, year = reading$fiscal_year %||% "end")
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

# The first month of a year in which the rows run in order, if they do not in
# the calendar year: 2019 has April to December, and then January to March.
evident_start <- function(stamps) {
  months <- unique(stamps$ticks)
  in_order <- function(x) abs(sum(sign(diff(x)))) == length(x) - 1
  fewest <- if (stamps$span %in% 1 || isTRUE(stamps$fiscal)) 3 else 5
  if (stamps$tick != "month" || length(months) < fewest || in_order(months)) {
    return(NULL)
  }
  # Groups that start at different times also bring months in a late order.
  runs <- rle(stamps$ticks)$values
  Find(
    function(start) {
      turned <- function(x) x + 12 * (x %% 12 < start - 1)
      steps <- abs(diff(turned(months)))
      broken <- abs(diff(runs)) == min(steps) & diff(turned(runs)) != diff(runs)
      in_order(turned(months)) &&
        mean(steps == min(steps)) > 0.7 &&
        !any(broken)
    },
    setdiff(sort(months %% 12 + 1), 1)
  )
}

# Without `fiscal_start`, refuses labels whose very order depends on it.
check_without_start <- function(stamps, labels, where) {
  start <- evident_start(stamps)
  if (!is.null(start)) {
    fail(
      c("ambiguous", "time"),
      "The rows of {.arg {where$arg}} run in order only if their year is a
       fiscal one that starts around {month.name[start]}.",
      i = advise(
        where,
        paste0(
          "Pass `fiscal_start = ",
          start,
          "`, or the month in which it starts.",
          " For calendar years, pass `fiscal_start = 1`."
        ),
        "Write each period with its calendar year."
      )
    )
  }
  if (isTRUE(stamps$split) && stamps$span < 12) {
    fail(
      c("ambiguous", "time"),
      "{.arg {where$arg}} has parts of fiscal years, such as
       {.val {as.character(labels[1])}}, whose months are unknown.",
      i = fiscal_advice(where)
    )
  }
  if (
    isTRUE(stamps$fiscal) &&
      stamps$span %in% 1 &&
      !identical(stamps$months_are, "counted")
  ) {
    caution(
      "time",
      "{.arg {where$arg}} has months of fiscal years, which are taken to run
       from January to December.",
      i = fiscal_advice(where)
    )
  }
}

fiscal_advice <- function(where) {
  advise(
    where,
    "Pass `fiscal_start`, the month in which the fiscal year starts.",
    months_remedy
  )
}

# With `fiscal_start`: says whether a number within the year is a month of the
# calendar, where the order of the rows tells.
with_month_kind <- function(stamps, fiscal, where) {
  start <- evident_start(stamps)
  if (fiscal$start == 1) {
    if (stamps$style == "fiscal" || isTRUE(stamps$split)) {
      fail(
        "argument",
        "{.arg {where$arg}} has years that span two calendar years, so
         {.arg fiscal_start} cannot be January."
      )
    }
  } else if (!is.null(start)) {
    stamps[c("fiscal", "months_are")] <- list(TRUE, "named")
    if (
      is.unsorted(abs(
        fiscal_stamps(stamps, fiscal)$ticks[!duplicated(stamps$ticks)] -
          fiscal_stamps(stamps, fiscal)$ticks[1]
      ))
    ) {
      fail(
        "time",
        "The rows of {.arg {where$arg}} run in years that start around
         {month.name[start]}, but {.arg fiscal_start} is
         {month.name[fiscal$start]}."
      )
    }
  } else if (
    stamps$span %in% 1 && isTRUE(stamps$fiscal) && is.null(stamps$months_are)
  ) {
    fail(
      c("ambiguous", "time"),
      "Month 1 in {.arg {where$arg}} could be January or
       {month.name[fiscal$start]}.",
      i = advise(
        where,
        "Pass `time_format`, with %m for January or %P for the fiscal year's
         first month. A year column with a month column is \"%Y %m\" or
         \"%Y %P\".",
        "Write the months' names."
      )
    )
  }
  stamps
}
