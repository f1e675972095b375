# The period of each row of a table.

time_columns <- function(frame, counts, reading, arg = "time") {
  if (is_asked(reading[[arg]])) {
    return(named_columns(reading[[arg]], frame, arg, 2))
  }
  frame <- frame[setdiff(names(frame), counts)]
  pair <- year_and_part(frame)
  alone <- all(name_key(time_candidates(frame)) %in% c(year_words, part_words))
  if (length(pair) && all(alone, length(unique(frame[[pair[2]]])) > 1)) {
    return(pair)
  }
  found <- evident_time(frame, arg, date_order = reading$date_order)
  if (!is.null(found)) {
    return(found)
  }
  if (length(frame) && looks_dated(as.character(frame[[1]]))) {
    return(names(frame)[1])
  }
  refuse_no_column(frame, arg)
}

# 1991 and "Q3" give "1991Q3"; 1991 and 9 give "1991M9".
combine_time <- function(year, part, name) {
  part <- squish(part)
  roman <- match(toupper(part), c("I", "II", "III", "IV"))
  part[!is.na(roman)] <- roman[!is.na(roman)]
  key <- name_key(name)
  letter <- if (startsWith(key, "q")) {
    "Q"
  } else if (grepl("^(half|sem)", key)) {
    "H"
  } else if (startsWith(key, "m") || !all(part %in% c(1:4, NA))) {
    "M"
  } else if (setequal(part, 1:2) && length(unique(year)) > 1) {
    "H"
  } else {
    "Q"
  }
  text <- paste0(year, ifelse(grepl("^\\d+$", part), letter, " "), part)
  replace(text, !is_filled(as.character(year)) | !is_filled(part), NA)
}

# Codes and serial numbers are given back in a form that people can read.
row_periods <- function(frame, columns, rows, reading) {
  values <- frame[[columns[1]]]
  if (length(columns) == 2) {
    values <- combine_time(values, frame[[columns[2]]], columns[2])
  }
  if (is.character(values)) {
    values <- without_footnote(valid_text(values))
  }
  periods <- parse_periods(
    values,
    paste(columns, collapse = " and "),
    rows = rows,
    date_order = reading$date_order
  )
  style <- sub("_.*", "", periods$calendar$style)
  periods$calendar$style <- if (style == "serial") "date" else style
  periods$labels <- if (inherits(values, "Date")) {
    values
  } else {
    period_values(periods$index, periods$calendar)
  }
  periods
}
