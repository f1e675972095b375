# Which column holds the periods.

time_words <- word_list(
  "time period date year quarter month week yr qtr periods dates years
   quarters months yearqtr yearmon yearquarter yearmonth yyyymm yyyyq
   halfyear semester asof asofdate reportingdate reportdate observationdate
   periodend yearend quarterend monthend fiscalyear calendaryear cohortyear
   timeperiod"
)

# "As-of date", "as_of_date" and "AsOfDate" are one name.
name_key <- function(names) {
  tolower(gsub("[^A-Za-z0-9]", "", names, perl = TRUE, useBytes = TRUE))
}

is_dated <- function(x) inherits(x, c("Date", "POSIXt", "yearqtr", "yearmon"))

time_candidates <- function(frame) {
  labels <- names(frame)
  # Many small fits come with the same names, and patterns are slow to compile.
  named <- memoise("times", labels, labels[name_key(labels) %in% time_words])
  if (length(named)) named else labels[vapply(unclass(frame), is_dated, NA)]
}

evident_time <- function(frame, arg = "time", reading = NULL) {
  if ("time" %in% names(frame)) {
    return("time")
  }
  rivals <- time_candidates(frame)
  if (length(rivals) < 2) {
    return(if (length(rivals)) rivals)
  }
  winner <- finest_time(frame[rivals], reading = reading)
  if (is.null(winner)) {
    fail(
      "time",
      "The columns {.field {rivals}} could each be the time, and
         they disagree.",
      i = "Pass {.arg {arg}} to say which it is.",
      as_bullets(pair_advice(frame, arg, reading), "i")
    )
  }
  winner
}

pair_advice <- function(frame, arg, reading) {
  rivals <- time_candidates(frame)
  year <- name_key(rivals) %in% year_words
  if (
    sum(year) != 1 ||
      any(grepl(whole_periods, unique(frame[[rivals[!year][1]]])))
  ) {
    return(NULL)
  }
  pair <- deparse1(c(rivals[year], rivals[!year][1]))
  advise(
    reading %||% list(fitter = TRUE),
    paste0("Pass `", arg, " = ", pair, "` for a year and its parts.")
  )
}

# The column that the others follow from, as a year follows from a date.
finest_time <- function(columns, ...) {
  periods <- lapply(columns, try_periods, ...)
  distinct <- vapply(columns, function(x) length(unique(x)), 0)
  dated <- vapply(periods, function(p) !is.na(p$calendar$per_year %||% NA), NA)
  # "Mar 2005" says more than the 2005 beside it.
  shifted <- vapply(
    periods,
    function(p) !is.null(p) && any(month_grid(p$calendar)[2] != 0),
    NA
  )
  best <- order(-distinct, !dated, !shifted)[1]
  if (is.null(periods[[best]])) {
    return(NULL)
  }
  agree <- vapply(
    seq_along(columns),
    function(j) {
      follows_from(columns[[j]], periods[[j]], periods[[best]])
    },
    NA
  )
  if (all(agree)) names(columns)[best]
}

follows_from <- function(column, periods, finest) {
  first <- match(finest$index, finest$index)
  if (!identical(column[first], column[seq_along(first)])) {
    return(FALSE)
  }
  if (is.null(periods) || is.na(periods$calendar$per_year)) {
    return(TRUE)
  }
  if (is.na(finest$calendar$per_year)) {
    return(!is.unsorted(periods$index[order(finest$index)]))
  }
  from <- period_axis(periods$index, periods$calendar)
  to <- period_axis(periods$index + 1, periods$calendar)
  inside <- function(time) all(time >= from & time < to)
  # A fiscal year is named after the year of its start or of its end.
  inside(period_axis(finest$index, finest$calendar) + instant) ||
    inside(period_axis(finest$index + 1, finest$calendar) - instant)
}

year_words <- c("year", "yr", "years", "fiscalyear")
part_words <- word_list(
  "month months mon quarter qtr q quarters half halfyear semester"
)

# Labels that carry their year, as a ledger's 001 to 012 do not.
whole_periods <- "[1-9]\\d\\d|\\d\\D+\\d|[a-zA-Z]{3}\\W*\\d\\d"

# The names of a year column and of a column that counts within the year.
year_and_part <- function(frame) {
  keys <- name_key(names(frame))
  year <- which(keys %in% year_words)
  part <- stats::na.omit(match(part_words, keys))
  if (length(year) != 1 || !length(part)) {
    return(NULL)
  }
  if (any(grepl(whole_periods, unique(frame[[part[1]]])))) {
    return(NULL)
  }
  names(frame)[c(year, part[1])]
}
