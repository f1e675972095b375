# Spells, such as recessions, as one flag for each period.

# True where a period overlaps a spell. The first two columns of `spells` hold
# each one's first and last time.
within_spells <- function(spells, index, calendar, arg) {
  if (ncol(spells) < 2 || !nrow(spells)) {
    fail(
      "argument",
      "{.arg {arg}} must have a row for each spell, with its first
         and last time in the first two columns."
    )
  }
  times <- parse_periods(
    c(spells[[1]], spells[[2]]),
    arg,
    rows = rep(seq_len(nrow(spells)), 2)
  )
  if (is_dated(spells[[1]])) {
    # A date is an instant, however evenly the dates happen to be spaced.
    days <- as.POSIXlt(as.Date(c(spells[[1]], spells[[2]])))
    first <- last <- 1900 + days$year + (days$mon + (days$mday - 0.5) / 31) / 12
  } else {
    first <- period_axis(times$index, times$calendar)
    last <- pmax(
      first,
      if (is.character(spells[[1]]) || is.factor(spells[[1]])) {
        period_axis(times$index + 1, times$calendar) - 2e-6
      } else {
        first
      }
    )
  }
  first <- first[seq_len(nrow(spells))] + 1e-6
  last <- last[-seq_len(nrow(spells))] + 1e-6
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
