# The dates of records, as days since 1970. Each distinct value is read once.

# Day 0 of the systems that keep dates as numbers.
day_origins <- c(
  excel = -25569,
  excel1904 = -24107,
  sas = -3653,
  stata = -3653,
  r = 0,
  unix = 0
)

origin_day <- function(origin) {
  if (is.null(origin)) {
    return(NULL)
  }
  text <- if (length(origin) == 1 && is.atomic(origin)) tolower(origin) else ""
  day <- c(day_origins[text], format_origin(paste("days since", text)))
  if (all(is.na(day))) {
    fail(
      "argument",
      "{.arg origin} must be a date such as \"1960-01-01\", or
       {.or {.val {names(day_origins)}}}, not {describe(origin)}."
    )
  }
  unname(day[!is.na(day)])
}

# A list with the days of each role that holds dates, and `span`. A period
# stands for its first day.
record_dates <- function(table, reading) {
  columns <- table$columns
  start <- c(columns[["date"]], columns$entry)
  roles <- intersect(c("default", "withdrawal", "maturity"), names(columns))
  read <- function(name) {
    where <- time_place(name[length(name)], table$rows, reading)
    x <- dates_in(table$frame[name])
    found <- tryCatch(
      column_days(x, where, reading),
      credithmm_error_ambiguous = function(e) {
        where$date_order <- shared_order(
          table,
          c(start, unlist(columns[roles]))
        )
        column_days(x, where, reading)
      }
    )
    guessed <- length(name) == 1 && is.null(where$time_format)
    if (guessed && found$span > 0 && names_weeks(name)) {
      fail(
        c("ambiguous", "time"),
        "{.field {name}} names weeks, but its labels read as longer periods.",
        i = "Pass {.arg time_format} with %V for the week, as in \"%Y%V\"."
      )
    }
    found
  }
  first <- read(start)
  check_origin(first, start, reading)
  dates <- list(start = first$days[first$at], span = first$span)
  for (role in roles) {
    days <- lapply(columns[[role]], function(name) {
      found <- read(name)
      check_origin(found, name, reading)
      without_stand_ins(found, first$days, name, reading)[found$at]
    })
    dates[[role]] <- do.call(pmin, c(days, na.rm = TRUE))
  }
  dates
}

# One column, or a year and its month or quarter.
dates_in <- function(frame) {
  if (length(frame) == 1) {
    return(frame[[1]])
  }
  at <- row_codes(frame)
  parts <- lapply(frame[first_rows(at), ], as_labels)
  year <- which.max(vapply(parts, function(x) mean(grepl("\\d{4}", x)), 0))
  combine_time(
    parts[[year]],
    parts[[3 - year]],
    names(parts)[c(year, 3 - year)]
  )[at]
}

# One column's 03/15/2015 settles another's 02/10/2018. NULL if none does.
shared_order <- function(table, names) {
  text <- unlist(lapply(Filter(is_text, table$frame[names]), function(x) {
    tidy_time_text(as.character(unique(x)))
  }))
  orders <- c("dmy", "mdy", "ymd")
  read <- vapply(
    orders,
    function(order) sum(!is.na(text_days(text, list(date_order = order)))),
    0
  )
  if (!any(grepl("^\\d\\d-\\d\\d-\\d\\d$", text))) {
    read[["ymd"]] <- -1
  }
  if (sum(read == max(read)) == 1) orders[which.max(read)]
}

# The distinct `days` of a column, and the place `at` of each value among them.
column_days <- function(x, where, reading) {
  if (inherits(x, "POSIXt")) {
    endless <- is.infinite(as.double(x))
    x <- .Date(day_numbers(
      if (any(endless)) replace(x, endless, NA) else x,
      where
    ))
  }
  x <- as_codes(x)
  plain <- if (is.object(x)) as.vector(unclass(x)) else x
  first <- which(!duplicated(plain))
  values <- x[first]
  found <- if (inherits(x, "Date")) {
    days <- floor(plain[first])
    list(days = replace(days, is.infinite(days), NA), span = 0)
  } else {
    written_days(date_text(values), where, reading)
  }
  found$at <- match(plain, plain[first])
  unread <- is.nan(found$days) & !is.na(values) | abs(found$days) > 3e6
  if (any(unread, na.rm = TRUE)) {
    refuse_dates(x, (unread %in% TRUE)[found$at], where)
  }
  # Databases mark "never" by the year 9999.
  found$days[found$days >= month_start(9999 * 12)] <- NA
  found$days <- as.integer(found$days)
  found
}

date_text <- function(values) {
  if (is.double(values) && !is.object(values)) {
    return(replace(sprintf("%.15g", values), !is.finite(values), NA))
  }
  if (is_dated(values)) format(values) else as.character(values)
}

refuse_dates <- function(x, bad, where) {
  refuse_time(
    x,
    bad,
    where,
    "is not a date",
    c(
      "Write dates such as 1991-09-30, and nothing for no event.",
      advise(where, "If it stands for no event, pass it as `no_event`."),
      if (mean(bad[is_filled(as.character(x))]) > 0.5) {
        advise(
          where,
          "Pass `time_format`, such as \"%d%m%Y\", the `language` of the months'
           names, or the `origin` of day numbers or time stamps."
        )
      }
    )
  )
}

says_no_event <- function(text, reading) {
  pattern <- paste0(
    "^(?:[0 ./:-]+|-1|9{4,}|9999-?(12-?31|99-?99)|99[./]99[./]9999|",
    "00[./]01[./]1900|0?1/0?0/1900|1900-01-00|nat|<na>|\\\\n|\\(null\\)|[?#]|",
    "no|nein|non|keine?|aucune?|\u65e0|\u7121|\u306a\u3057|",
    "never|open|ongoing|active|current|present|(?:-?inf(?:inity)?))$"
  )
  is_missing_text(text) |
    is_dash(text) |
    grepl(pattern, tolower(text), perl = TRUE) |
    tolower(text) %in% tolower(date_text(reading$no_event))
}

# `days` is NA for no date, and NaN for text that cannot be read. `numbered`
# marks day numbers, and `span` is the months that the shortest label covers.
written_days <- function(text, where, reading) {
  text <- squish(text)
  days <- ifelse(says_no_event(text, reading), NA, NaN)
  span <- numeric(length(text))
  number <- rep(NA_real_, length(text))
  if (is.null(where$time_format)) {
    number <- text_day_numbers(text, reading)
    coded <- is.nan(days) & is.null(reading$day_zero)
    code <- which(coded & grepl("^(1[6-9]|2\\d)\\d{4}$", text))
    text[code] <- sub("(..)$", "-\\1", text[code])
    code <- which(is.nan(days) & number > 1e7 & number < 1e8)
    days[code] <- coded_days(floor(number[code]))
    days[code[is.na(days[code])]] <- NaN
    counts <- (number > 3000 & number < 1e5 | number == 2958465) &
      !startsWith(text, "0")
    if (!is.null(reading$day_zero)) {
      # Time stamps count seconds or milliseconds.
      size <- max(0, abs(number[is.nan(days)]), na.rm = TRUE)
      number <- number / c(1, 864e2, 864e5)[findInterval(size, c(0, 1e8, 1e11))]
      counts <- abs(number) < 3e6
    }
    number[!(is.nan(days) & counts %in% TRUE)] <- NA
    at <- which(!is.na(number))
    days[at] <- floor(number[at]) + (reading$day_zero %||% -excel_epoch)
  }
  open <- which(is.nan(days))
  if (length(open)) {
    if (is.null(where$fiscal) && any(says_fiscal(text[open]))) {
      warn_of_fiscal(where$arg)
    }
    periods <- text_periods(text[open], where)
    days[open] <- replace(periods$first, is.na(periods$first), NaN)
    span[open] <- periods$span
  }
  known <- !is.na(days)
  list(
    days = days,
    span = if (any(known)) min(span[known]) else 0,
    numbered = !is.na(number)
  )
}

# A spreadsheet may give day numbers decimals, or a thousands mark.
text_day_numbers <- function(text, reading) {
  bare <- bare_number(replace(text, is.na(text), ""))
  bare[grepl("^\\d\\d?[.]\\d{4}$", bare)] <- ""
  if (!is.null(reading$decimal_mark)) {
    return(read_with_mark(bare, reading$decimal_mark))
  }
  bare <- sub("^(\\d\\d)[.,](\\d{3})$", "\\1\\2", bare)
  point <- read_with_mark(bare, ".")
  ifelse(is.na(point), read_with_mark(bare, ","), point)
}

# Excel's count is the commonest. Others start later, so that their dates come
# out some sixty years too early.
check_origin <- function(found, name, reading) {
  if (!any(found$numbered) || length(c(reading$day_zero, reading$numbered))) {
    return(invisible())
  }
  reading$numbered <- TRUE
  days <- range(found$days[found$numbered], na.rm = TRUE)
  taken <- paste0(
    "Took the numbers in ",
    quoted(name),
    " as Excel's, which count days from 1899-12-30. They give ",
    paste(unique(format(.Date(days))), collapse = " to "),
    "."
  )
  advice <- advise(
    reading,
    "Pass `origin` as \"sas\" or \"stata\" (1960), \"r\" (1970), \"excel\" or a
     date.",
    "Convert them with as.Date() if that is wrong."
  )
  if (days[1] < 0) {
    caution("time", as_bullets(taken, ""), i = advice)
  } else {
    add_note(reading, taken, " ", squish(advice))
  }
}

# The first days of systems' calendars, and the far future.
without_stand_ins <- function(found, starts, name, reading) {
  days <- found$days
  if (all(is.na(starts))) {
    return(days)
  }
  zeros <- as.double(as.Date(word_list(
    "0001-01-01 1000-01-01 1582-10-14 1582-10-15 1601-01-01 1753-01-01
     1800-01-01 1858-11-17 1899-12-30 1899-12-31 1900-01-01 1901-01-01
     1904-01-01 1960-01-01 1970-01-01"
  )))
  ends <- range(starts, na.rm = TRUE)
  far <- max(month_start(2099 * 12), ends[2] + 50 * 365)
  usual <- which(days %in% zeros & days < ends[1] | days >= far)
  if (length(usual)) {
    add_note(
      reading,
      "Took ",
      some_of(format(.Date(sort(days[usual])))),
      " in ",
      quoted(name),
      " to mean no event."
    )
  }
  named <- format(.Date(days)) %in% date_text(reading$no_event)
  replace(days, c(usual, which(named)), NA)
}

# What to say of an impossible date that many records share.
stand_in_advice <- function(days, reading) {
  day <- commonest(days)
  if (length(day) && sum(days == day) > max(1, length(days) / 2)) {
    day <- format(.Date(day))
    paste(
      day,
      "is likely to stand for no event.",
      advise(
        reading,
        paste0("If so, pass `no_event = \"", day, "\"`."),
        "If so, leave those cells empty."
      )
    )
  }
}

commonest <- function(x) {
  values <- unique(x)
  values[which.max(tabulate(match(x, values), length(values)))]
}

# NULL unless the values are plainly dates.
sampled_days <- function(x, reading) {
  if (!is.atomic(x) || NCOL(x) > 1) {
    return(NULL)
  }
  text <- date_text(utils::head(unique(x), 500))
  text <- text[!says_no_event(text, reading)]
  shaped <- looks_like_date(text) &
    !looks_numeric(text) |
    grepl("^(19|20)\\d\\d[01]\\d([0-3]\\d)?$", text)
  if (length(text) && all(shaped)) {
    where <- time_place("", seq_along(x), reading)
    where$date_order <- where$date_order %||%
      shared_order(list(frame = list(text)), 1) %||%
      "dmy"
    found <- quietly(column_days(x, where, reading))$value
    found$days[found$at]
  }
}

# The last day of the `span` months that start on `day`.
last_day <- function(day, span) {
  if (span > 0) month_start(month_of_day(day) + span) - 1 else day
}

# An argument that is one date or period, as its first or its `last` day. With
# `fiscal_start`, years and quarters are fiscal.
argument_day <- function(value, arg, reading, last = FALSE) {
  where <- time_place(arg, 1, reading)
  where$time_format <- NULL
  found <- if (length(value) == 1 && (is.atomic(value) || is_dated(value))) {
    column_days(value, where, list())
  }
  if (is.null(found) || is.na(found$days)) {
    fail(
      "argument",
      "{.arg {arg}} must be one date or period, not {describe(value)}."
    )
  }
  day <- found$days
  if (found$span > 1 && !is.null(where$fiscal)) {
    day <- text_periods(date_text(value), where, TRUE)$first
  }
  if (last) last_day(day, found$span) else day
}
