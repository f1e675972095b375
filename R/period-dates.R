# Dates written as text.

# Days since 1970; NA for text that is no date.
text_days <- function(text, where) {
  days <- rep(NA_real_, length(text))
  text <- english_labels(text, where)
  # "Quarter ended June 30, 2019".
  text <- sub("^[qhmw] (?=\\w+\\W+\\w+\\W+\\d+$)", "", text, perl = TRUE)
  day <- "(?<day>\\d\\d?)(?:st|nd|rd|th)?"
  name <- paste0("(?<month>", month_choices, ")")
  weekday <- "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
  patterns <- c(
    "<Y>[-/. ] ?(?<month>\\d\\d?)(?:[-/. ] ?|_m_)(?<day>\\d\\d?)",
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
  for (pattern in c("<Y>_w_(?<week>\\d\\d?)", "w_(?<week>\\d\\d?)_<Y>")) {
    parts <- capture(time_pattern(pattern), text[is.na(days)])
    days[is.na(days)] <- week_end(
      as.double(parts[, "year"]),
      as.double(parts[, "week"])
    )
  }
  numeric <- "^\\d\\d?([-/. ]) ?\\d\\d?\\1 ?(\\d\\d){1,2}$"
  open <- grep(numeric, text, perl = TRUE)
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
  # 17.12.31 and 18.12.31 are more likely year ends than days of 2031.
  at_edges <- length(unique(parts[, 1])) > 1 &&
    at_month_edges(readings$ymd) &&
    !at_month_edges(readings$dmy)
  if (!at_edges && !all(grepl("-", text, fixed = TRUE))) {
    readings$ymd <- NULL
  }
  # Dots mean day first wherever they are used.
  dotted <- !at_edges && all(grepl(".", text, fixed = TRUE))
  best_order(readings, dotted, text, where)
}

best_order <- function(readings, day_first, text, where) {
  misfits <- vapply(readings, function(days) sum(is.na(days)), 0)
  best <- readings[misfits == min(misfits)]
  if (min(misfits) > 0 || day_first || length(unique(best)) == 1) {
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
    i = advise(
      where,
      paste0(
        "Pass `date_order` as ",
        paste(quoted(orders), collapse = " or "),
        "."
      ),
      "Convert the column with as.Date()."
    )
  )
}

# The Sunday that closes a week, as ISO 8601 numbers them.
week_end <- function(year, week) {
  fourth <- month_start(year * 12) + 3
  days <- fourth - (fourth + 3) %% 7 + 7 * week - 1
  ifelse(month_of_day(days - 3) %/% 12 == year, days, NA)
}

# The last days of labels such as "01.01.2019 - 31.03.2019" and "Apr 2018 to Mar
# 2019". NULL for other labels.
range_ends <- function(text, where) {
  labels <- unique(text)
  between <- "(?: ?[\u2013\u2014] ?| - | \\pL{1,5} |(?<=[./]\\d{4})-)"
  sides <- capture(paste0("^(.*\\d{4}.*?)", between, "(.*\\d{4}.*)$"), labels)
  if (anyNA(sides)) {
    return(NULL)
  }
  where$fiscal <- NULL
  ends <- unique(c(sides))
  days <- text_periods(ends, where)
  first <- days$first[match(sides[, 1], ends)]
  last <- days$last[match(sides[, 2], ends)]
  if (anyNA(c(first, last)) || any(last < first | last - first > 372)) {
    return(NULL)
  }
  by <- order(first, last)
  # One period may end on the day on which the next starts.
  overlap <- by[-1][first[by][-1] < last[by][-length(by)]]
  if (length(overlap)) {
    refuse_time(
      text,
      text %in% labels[overlap],
      where,
      "overlaps the period before",
      "If the counts are for the year to date, take their differences."
    )
  }
  shared <- length(by) > 1 && all(last[-by[length(by)]] %in% first)
  ends_before <- shared && all(day_of_month(last) == 1)
  .Date(last - ends_before)[match(text, labels)]
}
