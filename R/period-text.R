# Periods and dates written as text.

text_stamps <- function(x, where, calendar = NULL) {
  x <- as.character(x)
  labels <- unique(x)
  at <- match(x, labels)
  if (all(grepl("^\\d{4}Q[1-4]$", labels, perl = TRUE, useBytes = TRUE))) {
    months <- strtoi(substr(labels, 1, 4), 10) *
      12 +
      strtoi(substr(labels, 6, 6), 10) * 3 -
      3
    return(new_stamps(months[at], "month", "quarter", 3))
  }
  stamps <- label_stamps(x, tidy_time_text(labels), at, where, calendar)
  stamps$fiscal <- all(says_fiscal(labels)) &&
    stamps$tick != "day" &&
    stamps$style != "fiscal"
  stamps
}

says_fiscal <- function(labels) {
  grepl("fy[ '-]?\\d\\d", labels, ignore.case = TRUE, useBytes = TRUE)
}

# `text` has the distinct labels, and `at` says which of them each of `x` is.
label_stamps <- function(x, text, at, where, calendar) {
  if (!all(nzchar(text))) {
    check_time_values(ifelse(nzchar(text), 1, NA)[at], where)
  }
  numbers <- text_numbers(text, calendar)
  if (!is.null(numbers)) {
    return(number_stamps(numbers[at], where, calendar))
  }
  if (is_fiscal(text, calendar)) {
    return(new_stamps(
      as.double(substr(text, 1, 4))[at] * 12,
      "month",
      "fiscal",
      12
    ))
  }
  found <- text_months(text)
  other <- is.na(found$months)
  days <- rep(NA_real_, length(text))
  days[other] <- text_days(text[other], where)
  span <- ifelse(is.na(days), found$span, 0)[at]
  check_time_text(x, span, where)
  if (span[1] == 0) {
    return(new_stamps(days[at], "day", "date"))
  }
  style <- names(unit_months)[match(span[1], unit_months)]
  bare <- !any(grepl("[a-z]", text))
  new_stamps(found$months[at], "month", style, span[1], bare)
}

# NULL unless all the labels are numbers.
text_numbers <- function(text, calendar = NULL) {
  # A spreadsheet may give years a thousands mark.
  if (all(grepl("^(1[.,' ][89]|2[.,' ]0)\\d\\d$", text))) {
    return(as.double(gsub("\\D", "", text)))
  }
  # Beside 1991.9, the label 1991.10 is October and 1991.1 is January.
  months <- all(grepl("^\\d{4}\\.([1-9]|1[0-2])$", text)) &&
    (length(unique(nchar(text))) > 1 || identical(calendar$style, "month"))
  if (!months && all(is_number_text(text))) as.double(chartr(",", ".", text))
}

check_time_text <- function(x, span, where) {
  years <- is_number_text(tidy_time_text(x[is.na(span)]))
  span[is.na(span)][years] <- 12
  if (anyNA(span)) {
    refuse_time(
      x,
      is.na(span),
      where,
      "cannot be read as a period",
      "Write 1991, 1991Q3, 1991-09, Sep 1991 or 1991-09-30."
    )
  }
  kinds <- unique(span)
  if (length(kinds) > 1) {
    usual <- kinds[which.max(tabulate(match(span, kinds)))]
    refuse_time(
      x,
      span != usual,
      where,
      "has another kind of period",
      "Use one kind throughout: years, quarters, months or dates."
    )
  }
}

# Lower case, plain spaces and dashes, and no time of day or "FY".
tidy_time_text <- function(x) {
  x <- gsub(
    "[\\s\u00a0\u2009\u202f]+",
    " ",
    tolower(valid_text(x)),
    perl = TRUE
  )
  x <- gsub("[\u2010-\u2015\u2212]", "-", x, perl = TRUE)
  x <- gsub("^[ ']+| $", "", x, perl = TRUE)
  offset <- "[-+]\\d\\d?:?(\\d\\d)?"
  clock <- paste0(
    "(?<=\\d)(t|,? )\\d\\d?:\\d\\d(:\\d\\d([.,]\\d+)?)?( ?[ap]m)?",
    "( ?[a-z]{1,5})?( ?",
    offset,
    ")?( ?[[(]?[a-z_/]+[])]?)?$|(?<=\\d{4}-\\d\\d-\\d\\d) ?([a-z]{1,5}|",
    "[-+]\\d\\d:?\\d\\d)$"
  )
  x <- sub(clock, "", x, perl = TRUE)
  short <- grep("^[fc]y[ '-]?\\d\\d(/\\d\\d)?$", x, perl = TRUE)
  x[short] <- sub("^\\D+", "", x[short])
  x[short] <- paste0(full_year(substr(x[short], 1, 2)), substring(x[short], 3))
  sub("(?<![a-gi-pr-z])[fc]y[ '-]?(?=\\d\\d)", "", x, perl = TRUE)
}

# "9.1991" is a month, not a number.
is_number_text <- function(text) {
  grepl("^-?\\d+([.,]\\d+)?$", text, perl = TRUE) &
    !grepl("^\\d\\d?\\.(19|20)\\d\\d$", text, perl = TRUE)
}

# 1991/92, 1992/93. One label such as 2003-04 is a month.
is_fiscal <- function(text, calendar) {
  if (!all(grepl("^\\d{4}[-/](\\d\\d){1,2}$", text, perl = TRUE))) {
    return(FALSE)
  }
  end <- as.double(substring(text, 6))
  follows <- all((as.double(substr(text, 1, 4)) + 1 - end) %% 100 == 0)
  expected <- identical(calendar$unit, "year") &&
    (calendar$style == "fiscal" || end[1] != calendar$offset + 1)
  follows && (expected || length(text) > 1 || end > 12)
}

# The groups of `pattern` as columns; NA where it does not match.
capture <- function(pattern, text) {
  found <- regexpr(pattern, text, perl = TRUE)
  start <- attr(found, "capture.start")
  parts <- substring(text, start, start + attr(found, "capture.length") - 1)
  parts <- matrix(
    parts,
    length(text),
    ncol(start),
    dimnames = list(NULL, colnames(start))
  )
  parts[found < 0, ] <- NA
  parts
}

# Two digits stand for 1950 to 2049.
full_year <- function(text) {
  year <- as.double(text)
  year + ifelse(nchar(text) > 2, 0, ifelse(year < 50, 2000, 1900))
}

# In the patterns, Y is a year of four digits, y one of two or four, and _ an
# optional separator.
time_pattern <- function(pattern) {
  pattern <- gsub("_", "[-/.:, ']{0,3}", pattern, fixed = TRUE)
  pattern <- sub("<y>", "(?<year>\\d{4}|\\d\\d)", pattern, fixed = TRUE)
  pattern <- sub("<Y>", "(?<year>\\d{4})", pattern, fixed = TRUE)
  paste0("^", pattern, "$")
}

month_patterns <- function() {
  quarter <- "(?:q|qtr|quarter|quartal|t|k|kw)"
  half <- "(?:h|hy|hj|half|s|sem|semester)"
  name <- "(?<part>\\p{L}{3,})"
  list(
    "3" = c(
      paste0("<y>_", quarter, "_0?(?<part>[1-4])"),
      paste0(quarter, "_0?(?<part>[1-4])_<y>"),
      paste0("(?<part>[1-4])(?:st|nd|rd|th)?_", quarter, "_<y>"),
      "<Y>_(?<part>[1-4])q"
    ),
    "6" = c(
      paste0("<y>_", half, "_0?(?<part>[12])"),
      paste0(half, "_0?(?<part>[12])_<y>"),
      paste0("(?<part>[12])(?:st|nd)?_", half, "_<y>"),
      "<Y>_(?<part>[12])[hs]"
    ),
    "1" = c(
      "<Y>(?:[-/. ]|_m)(?<part>\\d\\d?)",
      "(?<part>\\d\\d?)[-/. ]<Y>",
      paste0(name, "_<y>"),
      paste0("<Y>_", name)
    )
  )
}

# The first month and the span of labels such as "q3 1991" and "sep 1991".
text_months <- function(text) {
  months <- span <- rep(NA_real_, length(text))
  patterns <- month_patterns()
  for (size in names(patterns)) {
    for (pattern in patterns[[size]]) {
      open <- which(is.na(months))
      if (!length(open)) {
        break
      }
      parts <- capture(time_pattern(pattern), text[open])
      months[open] <- full_year(parts[, "year"]) *
        12 +
        (month_number(parts[, "part"]) - 1) * as.double(size)
      span[open] <- as.double(size)
    }
  }
  span[is.na(months)] <- NA
  list(months = months, span = span)
}

# From a number, or a name in English or a western European language.
month_number <- function(text) {
  number <- suppressWarnings(as.double(text))
  number[!number %in% 1:12] <- NA
  for (language in c("en", "de", "fr", "es", "pt", "it", "nl")) {
    open <- which(is.na(number) & grepl("^\\D", text))
    if (!length(open)) {
      break
    }
    full <- if (language == "en") {
      month.name
    } else {
      readr::date_names_lang(language)$mon
    }
    number[open] <- pmatch(
      sub("^mrz$", "m\u00e4r", text[open]),
      tolower(full),
      duplicates.ok = TRUE
    )
  }
  number
}

# Days since 1970; NA for text that is no date.
text_days <- function(text, where) {
  days <- rep(NA_real_, length(text))
  day <- "(?<day>\\d\\d?)(?:st|nd|rd|th)?"
  name <- "(?<month>\\p{L}{3,})"
  weekday <- "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
  patterns <- c(
    "<Y>[-/. ](?<month>\\d\\d?)[-/. ](?<day>\\d\\d?)",
    paste0(weekday, day, "_", name, "_<y>"),
    paste0(weekday, name, "_", day, "[-/, ]+<y>"),
    paste0("<Y>_", name, "_", day)
  )
  for (pattern in patterns) {
    open <- which(is.na(days))
    if (!length(open)) {
      return(days)
    }
    parts <- capture(time_pattern(pattern), text[open])
    days[open] <- day_from_parts(
      full_year(parts[, "year"]),
      month_number(parts[, "month"]),
      as.double(parts[, "day"])
    )
  }
  open <- grep("^\\d\\d?([-/.]) ?\\d\\d?\\1 ?(\\d\\d){1,2}$", text, perl = TRUE)
  if (length(open)) {
    days[open] <- ordered_days(text[open], where)
  }
  days
}

# Dates such as 03/04/1991. The whole column decides which part is the day.
ordered_days <- function(text, where) {
  parts <- capture("^(\\d+)\\D+(\\d+)\\D+(\\d+)$", text)
  orders <- list(dmy = 3:1, mdy = c(3, 1, 2), ymd = 1:3)
  readings <- lapply(orders, function(at) {
    day_from_parts(
      full_year(parts[, at[1]]),
      as.double(parts[, at[2]]),
      as.double(parts[, at[3]])
    )
  })
  if (!is.null(where$date_order)) {
    return(readings[[where$date_order]])
  }
  if (!all(grepl("-", text, fixed = TRUE))) {
    readings$ymd <- NULL
  }
  misfits <- vapply(readings, function(days) sum(is.na(days)), 0)
  best <- readings[misfits == min(misfits)]
  # Dots mean day first wherever they are used.
  settled <- min(misfits) > 0 || all(grepl(".", text, fixed = TRUE))
  if (settled || length(unique(best)) == 1) {
    return(best[[1]])
  }
  other <- Find(function(days) !identical(days, best[[1]]), best)
  at <- which(best[[1]] != other)[1]
  refuse_order(text[at], .Date(c(best[[1]][at], other[at])), names(best), where)
}

refuse_order <- function(text, dates, orders, where) {
  fail(
    c("ambiguous", "time"),
    "Day and month cannot be told apart in
       {.arg {where$arg}}: {.val {text}} could be {dates[1]} or {dates[2]}.",
    i = "Pass {.arg date_order} as {.or {.val {orders}}} when reading the
       data, as in as_defaults(), or convert the column with as.Date()."
  )
}
