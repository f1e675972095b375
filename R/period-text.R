# Periods and dates written as text.

text_stamps <- function(x, where, calendar = NULL) {
  x <- as.character(x)
  labels <- unique(x)
  at <- match(x, labels)
  plain <- is.null(where$time_format) &&
    all(grepl("^\\d{4}Q[1-4]$", labels, perl = TRUE, useBytes = TRUE))
  if (plain) {
    months <- strtoi(substr(labels, 1, 4), 10) *
      12 +
      strtoi(substr(labels, 6, 6), 10) * 3 -
      3
    return(new_stamps(months[at], "month", "quarter", 3))
  }
  stamps <- label_stamps(x, labels, at, where, calendar)
  marked <- all(says_fiscal(labels)) ||
    isTRUE(stamps$split) ||
    identical(stamps$months_are, "counted")
  stamps$fiscal <- marked && stamps$tick != "day" && stamps$style != "fiscal"
  stamps
}

# `labels` are distinct, and `at` says which of them each of `x` is.
label_stamps <- function(x, labels, at, where, calendar) {
  text <- tidy_time_text(labels)
  if (!all(nzchar(text))) {
    check_time_values(ifelse(nzchar(text), 1, NA)[at], where)
  }
  numbers <- if (is.null(where$time_format)) {
    text_numbers(english_labels(without_marks(text), where), calendar)
  }
  if (!is.null(numbers)) {
    return(number_stamps(numbers[at], where, calendar))
  }
  parts <- text_parts(labels, where, calendar)
  check_time_text(x, parts$span[at], where)
  span <- parts$span[1]
  if (span == 0) {
    return(new_stamps(parts$days[at], "day", "date"))
  }
  if (span == 12 && !parts$split) {
    return(new_stamps(parts$months[at] / 12, "number", "whole", 12))
  }
  style <- c(names(unit_months), "fiscal")[match(span, c(unit_months, 12))]
  c(
    new_stamps(parts$months[at], "month", style, span, parts$bare),
    parts[c("split", "months_are")]
  )
}

# What each label says: its first month and its `span` in months, or its day
# and a span of 0. Both are NA where it cannot be read. `split` marks years
# written as 2019/20. `months_are` is "named" for those of the calendar, and
# "counted" for periods from the start of a fiscal year.
new_parts <- function(
  months = days * NA,
  span = NA,
  days = months * NA,
  split = FALSE,
  months_are = NULL,
  bare = FALSE
) {
  list(
    months = months,
    days = days,
    span = ifelse(is.na(months), days * 0, span),
    split = split,
    months_are = months_are,
    bare = bare
  )
}

text_parts <- function(labels, where, calendar = NULL) {
  if (!is.null(where$time_format)) {
    return(format_parts(labels, where))
  }
  text <- english_labels(without_marks(tidy_time_text(labels)), where)
  if (is.null(calendar) && !is.null(where$arg)) {
    check_not_month_ends(text, labels, where)
  }
  first <- first_years(text, calendar)
  text <- first %||% text
  found <- text_months(text)
  year <- grep("^\\d{4}$", text, perl = TRUE)
  found$months[year] <- as.double(text[year]) * 12
  found$span[year] <- 12
  other <- is.na(found$months)
  days <- rep(NA_real_, length(text))
  days[other] <- text_days(text[other], where)
  new_parts(
    found$months,
    found$span,
    days,
    split = !is.null(first),
    months_are = if (all(found$span %in% 1)) months_kind(text),
    bare = !any(grepl("[a-z]", text, perl = TRUE))
  )
}

# Dec-31 beside Jun-30 is a day. So are last working days such as Mar-29, unless
# they make an even series as years.
check_not_month_ends <- function(text, labels, where) {
  month <- match(gsub("[-/.' \\d]", "", text, perl = TRUE), tolower(month.abb))
  if (!length(month) || anyNA(month)) {
    return()
  }
  day <- as.double(gsub("\\D", "", text))
  left <- c(31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)[month] - day
  uneven <- length(unique(diff(sort(day * 12 + month)))) > 1
  if (all(left %in% 0:3) && (uneven || all(left <= (month == 2)))) {
    format <- sub("\\d+", "%y", sub("\\pL+", "%b", labels[1], perl = TRUE))
    fail(
      c("ambiguous", "time"),
      "{.arg {where$arg}} seems to hold month ends without a year, such as
       {.val {labels[1]}}.",
      i = "Write each date with its year, such as 2019-12-31.",
      i = advise(
        where,
        sprintf(
          "Pass `time_format = \"%s\"` if %d is the year.",
          format,
          day[1]
        ),
        "If the number is the year, write it with four digits."
      )
    )
  }
}

months_kind <- function(text) {
  if (all(grepl(month_choices, text, perl = TRUE))) {
    "named"
  } else if (all(grepl("p", text, fixed = TRUE))) {
    "counted"
  }
}

# The `first` and `last` day and the `span` of each date or period in `labels`,
# which are distinct and not blank; NA where there is none. Periods are those of
# the fiscal year where `fiscal` is true, if `where` has one. Plain numbers
# other than years are left unread, unless there is a format.
text_periods <- function(labels, where, fiscal = says_fiscal(labels)) {
  parts <- text_parts(labels, where)
  months <- parts$months
  if (!is.null(where$fiscal)) {
    counted <- identical(parts$months_are, "counted")
    named <- parts$span %in% 1 & !counted
    moved <- fiscal_months(months, where$fiscal, parts$split, named)
    fiscal <- rep_len(fiscal | parts$split | counted, length(months))
    months[fiscal] <- moved[fiscal]
  } else if (parts$split) {
    months[] <- NA
  }
  dated <- !is.na(parts$days)
  list(
    first = ifelse(dated, parts$days, month_start(months)),
    last = ifelse(dated, parts$days, month_start(months + parts$span) - 1),
    span = parts$span
  )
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
  if (anyNA(span) && !is.null(where$time_format)) {
    refuse_time(
      x,
      is.na(span),
      where,
      paste("does not have the format", quoted(where$time_format)),
      advise(where, "Check `time_format`, and `language` for names of months.")
    )
  }
  if (anyNA(span)) {
    refuse_time(
      x,
      is.na(span),
      where,
      "cannot be read as a period",
      c(
        "Write 1991, 1991Q3, 1991-09, Sep 1991 or 1991-09-30.",
        if (any(grepl(" P(0|1[3-6])$", x))) {
          "A year has the posting periods 1 to 12. Drop the opening period 0,
           and add the defaults of the special periods 13 to 16 to period 12."
        },
        if (mean(is.na(span)) > 0.5) unread_advice(unique(x), where)
      )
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
