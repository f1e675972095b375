# Labels of quarters, half-years and months, such as "q3 1991" and "sep 1991".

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

month_choices <- paste(tolower(month.abb), collapse = "|")

month_patterns <- function() {
  numbered <- function(unit, part) {
    part <- paste0("0?(?<part>", part, ")")
    c(
      paste0("<y>_", unit, "_", part),
      paste0(unit, "_", part, "_<y>"),
      paste0(part, "_", unit, "_<y>"),
      paste0("<Y>_", part, "_", unit)
    )
  }
  name <- paste0("(?<part>", month_choices, ")")
  list(
    "3" = numbered("q", "[1-4]"),
    "6" = numbered("h", "[12]"),
    "1" = c(
      "<Y>(?:[-/.: ] ?|_[mp]_)(?<part>\\d\\d?)",
      "(?:[mp]_)?(?<part>\\d\\d?)[-/. ]<Y>",
      "<Y>_(?<part>\\d\\d?)_m",
      "<y>_(?:m(?=\\d\\d)|p_)(?<part>\\d\\d?)",
      paste0(name, "_(?:q )?<y>"),
      paste0("<Y>_", name)
    )
  )
}

# The first month and the span of each label; NA for other text.
text_months <- function(text, where = NULL) {
  months <- span <- rep(NA_real_, length(text))
  text <- as_quarters(english_labels(text, where))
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

# "jan-mar 2019", "2019/1-3" and "2019 1/4" are "q1", and "2019 third 2" is the
# period that closes in August.
as_quarters <- function(text) {
  if (all(grepl("^\\d{4}[ .][1-4]/4$", text, perl = TRUE))) {
    return(sub(".(.)/4$", "q\\1", text))
  }
  first <- c(1, 4, 7, 10, 1, 7)
  last <- c(3, 6, 9, 12, 6, 12)
  labels <- c(paste0("q", 1:4, " "), paste0("h", 1:2, " "))
  names <- tolower(month.abb)
  ranges <- paste0(names[first], "\\.?[-/ ]", names[last])
  open <- grep("[a-z]{3}\\W.*[a-z]{3}", text, perl = TRUE)
  numbers <- sprintf("(?<![-\\d])0?%d-0?%d(?![-\\d])m?", first, last)
  if (all(grepl(paste(numbers, collapse = "|"), text, perl = TRUE))) {
    ranges <- numbers
    open <- seq_along(text)
  }
  for (i in seq_along(ranges)) {
    text[open] <- trimws(sub(ranges[i], labels[i], text[open], perl = TRUE))
  }
  for (unit in names(rare_units)) {
    at <- grep(unit, text, fixed = TRUE)
    year <- capture("(\\d{4})", text[at])
    part <- gsub("\\d{4}|\\D", "", text[at], perl = TRUE)
    text[at] <- paste0(year, "m", as.double(part) * rare_units[[unit]])
  }
  text
}
