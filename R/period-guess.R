# Formats that labels do not announce, and that only their spacing or their
# column's name reveals: 1912 followed by 2001 is a December and a January.

# The stamps of a column whose name promises `unit`. They are the labels as they
# read, unless those make no sense and a terse format does.
column_stamps <- function(values, unit, where, reading) {
  if (!is.null(where$time_format) || is_dated(values)) {
    return(as_stamps(values, where))
  }
  span <- unname(unit_months[unit])
  stamps <- tryCatch(
    count_parts(in_named_unit(as_stamps(values, where), unit), named = span),
    credithmm_error_time = identity
  )
  sensible <- makes_sense(stamps, where)
  unnamed <- all(sensible, stamps$tick == "number", unit %in% part_units)
  labels <- if (unnamed || !sensible) tidy_time_text(as_labels(values))
  format <- if (length(labels)) {
    evident_format(unique(labels), where, unit, by_name = unnamed)
  }
  if (!is.null(format)) {
    add_note(reading, "Read the periods as ", quoted(format), ".")
    where$time_format <- format
    stamps <- text_stamps(labels, where)
    stamps$fiscal <- stamps$fiscal || all(says_fiscal(unique(values)))
    return(stamps)
  }
  if (inherits(stamps, "condition")) {
    stop(stamps)
  }
  warn_of_codes(stamps, where)
  warn_of_kw(values, stamps, unit, where)
  stamps
}

# Only the turn of a year shows that KW 1 to KW 4 are no weeks.
warn_of_kw <- function(values, stamps, unit, where) {
  doubted <- stamps$span %in%
    3 &&
    !unit %in% "quarter" &&
    diff(range(stamps$ticks %/% 12)) == 0
  if (doubted && all(grepl("(?i)kw\\W*0?[1-4]\\b", valid_text(values)))) {
    caution(
      "time",
      "KW in {.arg {where$arg}} is taken for a quarter, as in Dutch.",
      i = "Name the column \"week\" or \"quarter\" to say which it is."
    )
  }
}

# Under the name Week, 2019-02 is no month and "KW 2 2019" no quarter.
in_named_unit <- function(stamps, unit) {
  numbered <- stamps$tick == "month" &&
    isTRUE(stamps$bare || stamps$span > 1) &&
    !stamps$style %in% c("fiscal", "decimal")
  if (!numbered || !unit %in% c("week", names(rare_units))) {
    return(stamps)
  }
  year <- stamps$ticks %/% 12
  part <- stamps$ticks %% 12 / stamps$span + 1
  if (unit == "week") {
    return(new_stamps(week_end(year, part), "day", "date"))
  }
  month <- part * rare_units[[unit]]
  if (max(month) > 12) {
    return(stamps)
  }
  new_stamps(year * 12 + month - 1, "month", "month", 1)
}

part_units <- c("half", "quarter", "month", "week")

makes_sense <- function(stamps, where) {
  !inherits(stamps, "condition") &&
    !stamps$style %in% c("fraction", "decimal") &&
    (stamps$tick == "day" || filled_share(stamps, where) >= 0.5)
}

# The share of the periods from first to last that the stamps name.
filled_share <- function(stamps, where) {
  stamps$ticks <- unique(stamps$ticks)
  index <- quietly(stamp_periods(stamps, stamps$ticks, where))$value$index
  if (length(index)) length(index) / (diff(range(index)) + 1) else 0
}

serial_formats <- c(
  Excel = "days since 1899-12-30",
  "SAS or Stata" = "days since 1960-01-01",
  "R or Unix" = "days since 1970-01-01",
  "Excel for old Macs" = "days since 1904-01-01"
)

# SAS, Stata and Unix count days for dates, and seconds or less for date-times.
counting_formats <- function(digits) {
  fits <- c(digits == 5, digits %in% 9:10, digits %in% 12:13)
  unit <- names(units_in_day)[fits]
  if (length(unit)) unname(sub("days", unit, serial_formats[2:3]))
}

terse_formats <- function(labels) {
  if (grepl("^\\d+$", labels[1])) {
    formats <- word_list(
      "%y %y%m %m%y %m%Y %y%q %y0%q %q%Y %Y%V %Y%j %y%m%d %d%m%y %m%d%y %d%m%Y
       %m%d%Y %Y%y %y%y %Y%Y %Y00 %Y0000 %Y%m00 %Y%m%d000000 %Y0%P"
    )
    digits <- max(nchar(labels))
    lost <- vapply(formats, format_width, 0) - digits
    return(c(formats[lost %in% 0:1], counting_formats(digits)))
  }
  pattern <- "^(\\d\\d?|\\d{4})([-/. ']*)(?:\\d\\d?|\\pL+\\.?)$"
  parts <- capture(pattern, labels[1])
  if (!anyNA(parts)) {
    pairs <- c("%y_%b", "%y_%m", "%m_%y", "%y_%q", "%q_%y", "%Y_%m", "%Y_%V")
    sub("_", parts[2], pairs, fixed = TRUE)
  }
}

# The stamps of `labels` in each terse format that reads them all.
terse_readings <- function(labels, where) {
  readings <- sapply(terse_formats(labels), simplify = FALSE, function(format) {
    where$time_format <- format
    parts <- quietly(format_parts(labels, where))$value
    if (length(parts) && !anyNA(parts$span)) text_stamps(labels, where)
  })
  Filter(Negate(is.null), readings)
}

# The one format in which the labels run on without gaps, or NULL. The evidence
# is the turn of a year or the `unit` that a name promises. Labels that make
# sense as they are need the name.
evident_format <- function(labels, where, unit, by_name) {
  readings <- terse_readings(labels, where)
  likely <- vapply(
    names(readings),
    function(format) {
      stamps <- readings[[format]]
      found <- unbroken_unit(stamps, format, where)
      # Within one year, 19-Oct could as well be a day, and 101 a number.
      named <- found %in% unit && nchar(labels[1]) > 3 && !grepl("%b", format)
      # One origin's January 1 is another's December 31, so no turn counts.
      counted <- !is.na(format_origin(format)) && length(labels) > 2
      !is.na(found) &&
        (named || (!by_name && (counted || turns_a_year(stamps))))
    },
    NA
  )
  readings <- readings[likely]
  readings <- readings[!duplicated(lapply(readings, `[[`, "ticks"))]
  if (length(readings) > 1) {
    refuse_readings(readings, labels, where)
  }
  if (length(readings)) names(readings)
}

refuse_readings <- function(readings, labels, where) {
  fail(
    c("ambiguous", "time"),
    "The periods of {.arg {where$arg}}, such as {.val {labels[1]}}, can be read
     in more than one way.",
    i = format_advice(readings, labels, where)
  )
}

# The unit in which the stamps run on, or NA.
unbroken_unit <- function(stamps, format, where) {
  calendar <- quietly(find_calendar(stamps, where))$value
  likely <- !is.null(calendar) &&
    filled_share(stamps, where) > 0.85 &&
    (stamps$tick != "day" || has_likely_days(stamps$ticks, format, calendar))
  if (likely) sub("-year", "", calendar$unit, fixed = TRUE) else NA
}

turns_a_year <- function(stamps) {
  years <- switch(
    stamps$tick,
    number = stamps$ticks,
    month = stamps$ticks %/% 12,
    day = month_of_day(stamps$ticks) %/% 12
  )
  length(years) > 2 && length(unique(years)) > 1
}

has_likely_days <- function(days, format, calendar) {
  if (grepl("%V", format, fixed = TRUE)) {
    return(calendar$unit == "week")
  }
  if (!is.na(format_origin(format))) {
    return(at_month_edges(days))
  }
  calendar$tick != "month" ||
    (is.null(calendar$pace) && calendar$day %in% c(1, 31))
}

at_month_edges <- function(days) {
  !anyNA(days) &&
    (all(day_of_month(days) == 1) || all(day_of_month(days + 1) == 1))
}

format_advice <- function(readings, labels, where) {
  meant <- vapply(
    readings,
    function(stamps) {
      first <- stamps$ticks[1]
      format(switch(
        stamps$tick,
        day = .Date(first),
        number = first,
        month = period_values(first, months_apart(1, stamps$style, 0))
      ))
    },
    ""
  )
  ways <- sprintf(
    "Pass `time_format = %s` if %s is %s.",
    quoted(names(readings)),
    labels[1],
    meant
  )
  if (length(ways)) advise(where, paste(ways, collapse = " "))
}

# For labels that cannot be read at all.
unread_advice <- function(labels, where) {
  format_advice(terse_readings(labels, where), labels, where) %||%
    advise(
      where,
      "Pass `time_format`, the way in which they are written, or the
       `language` of the months' names. ?read_defaults lists the codes."
    )
}

# Numbers that were read in the usual way, to an unlikely result.
warn_of_codes <- function(stamps, where) {
  if (stamps$style == "serial") {
    return(warn_of_origin(unique(stamps$ticks), where))
  }
  long <- stamps$style == "whole" && min(stamps$ticks) > 9999
  if (long && filled_share(stamps, where) < 0.1) {
    labels <- as_labels(unique(stamps$ticks))
    readings <- terse_readings(labels, where)
    if (any(grepl("seconds", names(readings), fixed = TRUE))) {
      refuse_readings(readings, labels, where)
    }
    caution(
      "time",
      "{.arg {where$arg}} is taken to number its periods one by one, from
       {as_labels(min(stamps$ticks))}.",
      i = format_advice(readings, labels, where) %||%
        advise(where, "Pass `time_format` if these are codes of dates.")
    )
  }
}

# What Excel takes for 1959 is 2019 to SAS. Month ends tell other origins too.
warn_of_origin <- function(days, where) {
  shifts <- vapply(serial_formats, format_origin, 0) + excel_epoch
  edges <- vapply(shifts, function(shift) at_month_edges(days + shift), NA)
  early <- max(days) < month_start(1975 * 12)
  rivals <- edges & !edges[1] & length(days) > 2 & early == (shifts > 2000)
  if (!early && !any(rivals)) {
    return()
  }
  origins <- serial_formats[c(if (any(rivals)) which(rivals) else 2, 1)]
  ways <- sprintf(
    "Pass `time_format = %s` for those of %s.",
    quoted(origins),
    names(origins)
  )
  caution(
    "time",
    "{.arg {where$arg}} is read as Excel's day numbers, so it starts in
     {month_of_day(min(days)) %/% 12}.",
    i = advise(where, paste(ways, collapse = " "))
  )
}
