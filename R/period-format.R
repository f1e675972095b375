# Periods in a format that the user states, or that only their spacing reveals.

# Each code's pattern. A second year, as in %Y/%y, is the one that ends.
format_codes <- c(
  Y = "(?<year>\\d{4})",
  y = "(?<year>\\d\\d)",
  m = "(?<month>\\d\\d?)",
  b = "(?<month>\\pL[\\pL\\pM]*\\.?)",
  d = "(?<day>\\d\\d?)",
  q = "(?<quarter>0?[1-4]|iv|i{1,3})",
  s = "(?<half>0?[12]|ii?)",
  P = "(?<period>0?\\d\\d?)",
  V = "(?<week>\\d\\d?)",
  j = "(?<yday>\\d{1,3})",
  H = "\\d\\d?",
  S = "\\d\\d?(?:[.,]\\d+)?",
  a = "\\pL+\\.?",
  z = "(?:z|[-+][\\d:]+)",
  "*" = "\\D*?",
  "%" = "%"
)

format_aliases <- c(
  "%F" = "%Y-%m-%d",
  "%D" = "%m/%d/%y",
  "%T" = "%H:%M:%S",
  "%R" = "%H:%M",
  "%OS" = "%S",
  "%G" = "%Y",
  "%B" = "%b",
  "%h" = "%b",
  "%e" = "%d",
  "%I" = "%H",
  "%M" = "%H",
  "%A" = "%a",
  "%p" = "%a",
  "%Z" = "%a"
)

format_pieces <- function(format) {
  for (alias in names(format_aliases)) {
    format <- gsub(alias, format_aliases[[alias]], format, fixed = TRUE)
  }
  regmatches(format, gregexpr("%.?|[^%]", format))[[1]]
}

format_pattern <- function(format) {
  pieces <- format_pieces(squish(format))
  coded <- startsWith(pieces, "%")
  patterns <- ifelse(
    coded,
    format_codes[substring(pieces, 2)],
    ifelse(pieces == " ", " ?", paste0("\\Q", fold_letters(pieces), "\\E"))
  )
  years <- which(pieces %in% c("%Y", "%y"))[-1]
  patterns[years] <- sub("year", "end", patterns[years], fixed = TRUE)
  if (!anyNA(patterns)) paste0("^", paste(patterns, collapse = ""), "$")
}

# The day from which "days since 1960-01-01" counts; NA for other formats.
format_origin <- function(format) {
  parts <- as.double(capture("^days since (\\d{4})-(\\d\\d)-(\\d\\d)$", format))
  day_from_parts(parts[1], parts[2], parts[3])
}

check_time_format <- function(format) {
  refuse <- function(problem) {
    fail(
      "argument",
      "{.arg time_format} {problem}, unlike {describe(format)}.",
      i = "Write it as in \"%d.%m.%Y\", \"%y%m\" or \"Q%q %Y\". ?read_defaults
           lists the codes."
    )
  }
  if (!rlang::is_string(format)) {
    refuse("must be one string")
  }
  if (!is.na(format_origin(format))) {
    return(format)
  }
  pattern <- format_pattern(format) %||% refuse("must have known codes only")
  fields <- regmatches(
    pattern,
    gregexpr("(?<=\\(\\?<)\\w+", pattern, perl = TRUE)
  )[[1]]
  within <- setdiff(fields, c("year", "end", "day"))
  if (!"year" %in% fields) {
    refuse("must have a year, %Y or %y")
  }
  if (anyDuplicated(fields) || length(within) > 1) {
    refuse("must divide the year in one way")
  }
  if ("day" %in% fields && !identical(within, "month")) {
    refuse("must have a month with its day")
  }
  format
}

# As text_parts(), for labels in `where$time_format`.
format_parts <- function(labels, where) {
  format <- where$time_format
  text <- fold_letters(squish(labels))
  if (!is.na(format_origin(format))) {
    days <- floor(suppressWarnings(as.double(text))) + format_origin(format)
    parts <- new_parts(days = ifelse(abs(days) < 7e5, days, NA))
  } else {
    parts <- field_parts(format_fields(text, format), where)
  }
  # The date cells of a workbook come as ISO dates, however they were shown.
  open <- which(is.na(parts$span))
  open <- open[grepl("^\\d{4}-\\d\\d-\\d\\d$", text[open], perl = TRUE)]
  if (length(open) && !grepl("^%Y-%.-%.$", format)) {
    parts$days[open] <- text_days(text[open], where)
    parts$span[!is.na(parts$days)] <- 0
  }
  parts
}

format_fields <- function(text, format) {
  # As a number, 0912 has lost its zero.
  if (grepl("^%[ymd](%[Yymdqs])+$", format)) {
    width <- sum(c(Y = 4, y = 2, m = 2, d = 2, q = 1, s = 1)[
      substring(format_pieces(format), 2)
    ])
    short <- which(nchar(text) == width - 1)
    text[short] <- paste0("0", text[short])
  }
  pattern <- format_pattern(format)
  fields <- capture(pattern, text)
  open <- is.na(fields[, "year"])
  bare <- without_marks(without_clock(text[open]))
  fields[open, ] <- capture(pattern, bare)
  fields
}

field_parts <- function(fields, where) {
  has <- function(name) name %in% colnames(fields)
  number <- function(name) {
    roman <- match(fields[, name], roman_numerals)
    as.double(ifelse(is.na(roman), fields[, name], roman))
  }
  year <- full_year(fields[, "year"])
  if (has("end")) {
    year[(year + 1 - number("end")) %% 100 != 0] <- NA
  }
  month <- if (has("month")) month_number(fields[, "month"], where)
  if (has("day")) {
    return(new_parts(days = day_from_parts(year, month, number("day"))))
  }
  if (has("week")) {
    return(new_parts(days = week_end(year, number("week"))))
  }
  if (has("yday")) {
    days <- month_start(year * 12) + number("yday") - 1
    return(new_parts(
      days = ifelse(month_of_day(days) %/% 12 == year, days, NA)
    ))
  }
  spans <- c(month = 1, period = 1, quarter = 3, half = 6, year = 12)
  unit <- Find(has, names(spans))
  part <- switch(unit, month = month, year = 1, number(unit))
  part[!part %in% 1:12] <- NA
  new_parts(
    year * 12 + (part - 1) * spans[[unit]],
    spans[[unit]],
    split = has("end"),
    months_are = switch(unit, month = "named", period = "counted")
  )
}

# Formats that labels do not announce ------------------------------------------

terse_formats <- function(label) {
  if (grepl("^\\d{3,8}$", label)) {
    return(c(
      "%y%m",
      "%m%y",
      "%m%Y",
      "%y%q",
      "%y0%q",
      "%q%Y",
      "%Y%V",
      "%y%m%d",
      "%d%m%y",
      "%m%d%y",
      "%d%m%Y",
      "%m%d%Y",
      "%Y%y",
      "%y%y"
    ))
  }
  mark <- capture("^\\d\\d?([-/. ']*)(?:\\d\\d?|\\pL+\\.?)$", label)[1]
  if (!is.na(mark)) {
    paste0(
      c("%y", "%y", "%m", "%y", "%q"),
      mark,
      c("%b", "%m", "%y", "%q", "%y")
    )
  }
}

# The stamps of `labels` in each terse format that reads them all.
terse_readings <- function(labels, where) {
  formats <- terse_formats(labels[1])
  readings <- sapply(formats, simplify = FALSE, function(format) {
    where$time_format <- format
    quietly(text_stamps(labels, where))$value
  })
  Filter(Negate(is.null), readings)
}

# The share of the periods from first to last that the stamps name.
filled_share <- function(stamps, where) {
  index <- quietly(stamp_periods(stamps, stamps$ticks, where))$value$index
  if (length(index)) length(unique(index)) / (diff(range(index)) + 1) else 0
}

# 1912 followed by 2001 is a December and a January. The format in which the
# labels run on without gaps over the turn of a year; or within a year, in the
# `span` that their column's name promises. NULL if there is none.
evident_format <- function(labels, where, span = NA) {
  readings <- Filter(
    function(stamps) {
      months <- if (stamps$tick == "day") {
        month_of_day(stamps$ticks)
      } else {
        stamps$ticks
      }
      turns <- length(labels) > 2 && length(unique(months %/% 12)) > 1
      (turns || isTRUE(stamps$span == span)) &&
        filled_share(stamps, where) > 0.85
    },
    terse_readings(labels, where)
  )
  readings <- readings[!duplicated(lapply(readings, `[[`, "ticks"))]
  if (length(readings) > 1) {
    fail(
      c("ambiguous", "time"),
      "The periods of {.arg {where$arg}}, such as {.val {labels[1]}}, can be
       read in more than one way.",
      i = format_advice(readings, labels, where)
    )
  }
  if (length(readings)) names(readings)
}

format_advice <- function(readings, labels, where) {
  meant <- vapply(
    readings,
    function(stamps) {
      if (stamps$tick == "day") {
        return(format(.Date(stamps$ticks[1])))
      }
      calendar <- months_apart(stamps$span, stamps$style, 0)
      period_values(stamps$ticks[1] / stamps$span, calendar)
    },
    ""
  )
  advise(
    where,
    paste0(
      "Pass `time_format = ",
      quoted(names(readings)),
      "` if ",
      labels[1],
      " is ",
      meant,
      ".",
      collapse = " "
    )
  )
}

# For labels that cannot be read at all.
unread_advice <- function(labels, where) {
  readings <- terse_readings(labels, where)
  if (length(readings)) {
    return(format_advice(readings, labels, where))
  }
  advise(
    where,
    "Pass `time_format`, such as \"%d.%m.%Y\" or \"Q%q %y\", or the `language`
     of the months' names."
  )
}
