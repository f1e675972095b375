# The rows of a table in fiscal years: what their order tells of the first
# month, and what `fiscal_start` makes of them.

# The first month of a year in which the rows run in order, if they do not in
# the calendar year: 2019 has April to December, and then January to March.
evident_start <- function(stamps) {
  months <- unique(stamps$ticks)
  fewest <- if (stamps$span %in% 1 || isTRUE(stamps$fiscal)) 3 else 5
  if (stamps$tick != "month" || length(months) < fewest || in_order(months)) {
    return(NULL)
  }
  runs <- rle(stamps$ticks)$values
  Find(
    function(start) {
      turned <- function(x) x + 12 * (x %% 12 < start - 1)
      steps <- abs(diff(turned(months)))
      # A group that starts late also puts January after December, but then the
      # others go on from March to April.
      next_to <- function(x) sum(abs(diff(x)) == min(steps))
      in_order(turned(months)) &&
        mean(steps == min(steps)) > 0.7 &&
        next_to(turned(runs)) > next_to(runs)
    },
    setdiff(sort(months %% 12 + 1), 1)
  )
}

in_order <- function(x) !is.unsorted(x) || !is.unsorted(-x)

# Without `fiscal_start`, refuses labels whose very order depends on it.
check_without_start <- function(stamps, labels, where) {
  start <- evident_start(stamps)
  if (!is.null(start)) {
    advice <- sprintf(
      "Pass `fiscal_start = %d`, or the month in which it starts.",
      start
    )
    fail(
      c("ambiguous", "time"),
      "The rows of {.arg {where$arg}} run in order only in a fiscal year, such
       as one from {month.name[start]}.",
      i = advise(where, advice, "Write each period with its calendar year."),
      i = if (!isTRUE(stamps$split)) {
        advise(where, "For calendar years, pass `fiscal_start = 1`.")
      }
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
  uncounted <- !identical(stamps$months_are, "counted")
  if (has_fiscal_months(stamps) && uncounted) {
    caution(
      "time",
      "{.arg {where$arg}} has months of fiscal years, which are taken to run
       from January to December.",
      i = fiscal_advice(where)
    )
  }
}

# "FY Mar 2018" and "FY Mar 2019" are years.
has_fiscal_months <- function(stamps) {
  isTRUE(stamps$fiscal) &&
    stamps$span %in% 1 &&
    length(unique(stamps$ticks %% 12)) > 1
}

# Whether month 1 is January, or the first of the fiscal year.
with_month_kind <- function(stamps, fiscal, where) {
  start <- evident_start(stamps)
  if (!is.null(start)) {
    stamps[c("fiscal", "months_are")] <- list(TRUE, "named")
    if (!in_order(unique(fiscal_stamps(stamps, fiscal)$ticks))) {
      fail(
        "time",
        "The rows of {.arg {where$arg}} run in years from {month.name[start]},
         but {.arg fiscal_start} is {month.name[fiscal$start]}."
      )
    }
  }
  if (has_fiscal_months(stamps) && is.null(stamps$months_are)) {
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
  if (stamps$span %in% 1) {
    stamps$months_are <- stamps$months_are %||% "named"
  }
  stamps
}

# The periods of `stamps` once `fiscal_start` is known.
fiscal_periods <- function(stamps, values, where, reading) {
  fiscal <- where$fiscal
  if (fiscal$start == 1) {
    return(january_periods(stamps, values, where))
  }
  stamps <- with_month_kind(stamps, fiscal, where)
  moved <- fiscal_stamps(stamps, fiscal)
  periods <- stamp_periods(moved, values, where)
  step <- periods$calendar$step
  # A month stands for the fiscal year or quarter that holds it.
  if (!moved$span %in% 1 || !step %in% c(3, 6, 12)) {
    if (identical(moved, stamps)) {
      check_fiscal_grid(periods$calendar, fiscal, where)
      return(periods)
    }
    step <- moved$span
  }
  calendar <- fiscal_calendar(step, fiscal)
  index <- periods_of_days(month_start(moved$ticks), calendar)
  add_note(
    reading,
    "Took ",
    quoted(values[1]),
    " as ",
    months_covered(index[1], calendar),
    ".",
    if (!identical(moved, stamps)) naming_advice(stamps, fiscal, reading)
  )
  list(index = index, calendar = calendar)
}

# Fiscal years from January keep their labels.
january_periods <- function(stamps, values, where) {
  if (stamps$style == "fiscal" || isTRUE(stamps$split)) {
    fail(
      "argument",
      "The years of {.arg {where$arg}} each span two calendar years, so
       {.arg fiscal_start} cannot be January."
    )
  }
  periods <- stamp_periods(stamps, values, where)
  step <- periods$calendar$step
  if (stamps$span %in% 1 && step %in% c(3, 6, 12)) {
    periods$calendar <- fiscal_calendar(step, where$fiscal)
    periods$index <- stamps$ticks %/% step
  }
  periods$calendar$fiscal <- where$fiscal
  periods
}

naming_advice <- function(stamps, fiscal, reading) {
  split <- stamps$style == "fiscal" || isTRUE(stamps$split)
  if (is.null(reading$fiscal_year) && !split) {
    other <- setdiff(c("end", "start"), fiscal$year)
    advice <- " If years are named after their %s, pass `fiscal_year = %s`."
    advise(reading, sprintf(advice, other, quoted(other)))
  }
}

# Dates and calendar months need no `fiscal_start`, and may contradict it.
check_fiscal_grid <- function(calendar, fiscal, where) {
  grid <- month_grid(calendar)
  months <- startsWith(calendar$style, "month")
  if (is.null(grid) || months) {
    caution(
      "time",
      "{.arg fiscal_start} is not used, because {.arg {where$arg}} has no
       years, half-years or quarters.",
      i = if (months) {
        advise(
          where,
          "If its months count from the start of the fiscal year, pass
           `time_format` with %P for them, such as \"%Y%P\"."
        )
      }
    )
  } else if ((grid[2] - fiscal$start + 1) %% grid[1] != 0) {
    fail(
      "time",
      "{.arg fiscal_start} is {month.name[fiscal$start]}, but a period of
       {.arg {where$arg}} is {months_covered(calendar$example, calendar)}.",
      i = months_remedy
    )
  }
}
