# Spells, such as recessions, as one flag for each period.

# True where a period overlaps a spell. The first two columns of `spells` hold
# each one's first and last time.
within_episodes <- function(spells, index, calendar, arg) {
  if (ncol(spells) < 2 || !nrow(spells)) {
    fail(
      "argument",
      "{.arg {arg}} must have a row for each spell, with its first
         and last time in the first two columns."
    )
  }
  times <- spell_times(spells[1:2], calendar, arg)
  first <- times[[1]]$first + instant
  last <- times[[2]]$last + instant
  fiscal <- c(times[[1]]$fiscal, times[[2]]$fiscal)
  if (!all(fiscal)) {
    warn_of_months(calendar, "the data")
  }
  if (any(fiscal) && !is_fiscal_calendar(calendar)) {
    warn_of_fiscal(arg)
  }
  refuse_rows(
    last < first,
    seq_along(first),
    "{.arg {arg}} ends before it starts in {where}.",
    "Put the first time in the first column.",
    "argument"
  )
  starts <- period_axis(index, calendar)
  ends <- period_axis(index + 1, calendar)
  Reduce(`|`, Map(function(from, to) starts <= to & ends > from, first, last))
}

# For each column, where on the calendar's axis its times start and end. They
# are read as they stand, however evenly they happen to be spaced.
spell_times <- function(columns, calendar, arg) {
  size <- nrow(columns)
  read <- function(x) {
    where <- list(arg = arg, rows = function(i) (i - 1) %% size + 1)
    check_time_values(x, where)
    stamps <- as_stamps(x, where, calendar)
    # 2020-02 is February, unless the data count their periods in that way.
    if (!stamps$span %in% 1 || endsWith(calendar$style, "_dash")) {
      stamps <- count_parts(stamps, calendar)
    }
    times <- stamp_extent(stamps, calendar, is_text(x))
    new_frame(c(
      times,
      list(fiscal = rep(is_fiscal_calendar(stamps), length(x)))
    ))
  }
  if (any(vapply(columns, is_dated, NA))) {
    return(lapply(columns, read))
  }
  # Read together, one column can tell the other's day from its month.
  both <- read(unlist(lapply(columns, as.vector), use.names = FALSE))
  split(both, rep(1:2, each = size))
}

# A date or a plain number is an instant, and a label covers its whole period.
stamp_extent <- function(stamps, calendar, text) {
  ticks <- stamps$ticks
  by_day <- calendar$tick %in% c("day", "weekday")
  if (stamps$tick == "day") {
    at <- if (by_day) {
      day_axis(ticks)
    } else {
      (month_of_day(ticks) + (day_of_month(ticks) - 0.5) / 31) / 12
    }
    return(list(first = at, last = at))
  }
  if (stamps$tick == "number") {
    whole <- text && stamps$style == "whole"
    return(list(first = ticks, last = ticks + whole * (1 - 2e-6)))
  }
  axis <- function(months) {
    if (by_day) day_axis(month_start(months)) else months / 12
  }
  span <- if (stamps$style == "decimal" && !text) 1 else stamps$span
  list(first = axis(ticks), last = axis(ticks + span) - 2e-6)
}

# Flags from a logical, 0/1 or 1/2 vector.
as_high <- function(x, arg) {
  usable <- (is.logical(x) || is.numeric(x)) && length(x) && !anyNA(x)
  if (!usable || !(all(x %in% 0:1) || all(x %in% 1:2))) {
    fail(
      "argument",
      "{.arg {arg}} must be TRUE or FALSE, 0 or 1, or state 1 or
         2 throughout, with no NA."
    )
  }
  as.vector(if (is.logical(x) || any(x == 0)) x == 1 else x == 2)
}

episode_flags <- function(spells, series) {
  if (is.data.frame(spells)) {
    return(within_episodes(
      spells,
      series_index(series),
      series$calendar,
      "spells"
    ))
  }
  flags <- as_high(spells, "spells")
  if (length(flags) != series$periods) {
    fail(
      "argument",
      "{.arg spells} has {length(flags)} value{?s} for {series$periods}
      periods."
    )
  }
  flags
}
