# Periods in a format that the user states.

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

format_aliases <- stats::setNames(
  word_list("%Y-%m-%d %m/%d/%y %H:%M:%S %H:%M %S %Y %b %b %d %H %H %a %a %a"),
  word_list("%F %D %T %R %OS %G %B %h %e %I %M %A %p %Z")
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

units_in_day <- c(days = 1, seconds = 864e2, milliseconds = 864e5)

# The day from which "days since 1960-01-01" counts; NA for other formats.
format_origin <- function(format) {
  units <- paste(names(units_in_day), collapse = "|")
  pattern <- paste0("^(?:", units, ") since (\\d{4})-(\\d\\d)-(\\d\\d)$")
  parts <- as.double(capture(pattern, format))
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
    per_day <- units_in_day[[sub(" .*", "", format)]]
    days <- suppressWarnings(as.double(text)) %/%
      per_day +
      format_origin(format)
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

# The digits in a label of a format that has nothing else.
format_width <- function(format) {
  widths <- c(Y = 4, y = 2, m = 2, d = 2, q = 1, s = 1, P = 2, V = 2, j = 3)
  pieces <- format_pieces(format)
  sum(ifelse(pieces %in% 0:9, 1, widths[substring(pieces, 2)]))
}

format_fields <- function(text, format) {
  # As a number, 0912 has lost its zero.
  if (grepl("^%[ymdP]", format)) {
    short <- which(nchar(text) == format_width(format) - 1)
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
