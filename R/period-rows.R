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
  found <- translated_pair(frame) %||%
    evident_time(frame, arg, reading = reading)
  if (!is.null(found)) {
    return(found)
  }
  if (length(frame) && holds_periods(frame[[1]], reading)) {
    return(names(frame)[1])
  }
  translated_time(frame, arg)
}

translated_time <- function(frame, arg) {
  named <- names(frame)[!is.na(name_formats(names(frame)))]
  if (!length(named)) {
    named <- names(frame)[!is.na(name_units(names(frame)))]
  }
  if (length(named) != 1 || !all(grepl("\\d", frame[[named]]))) {
    refuse_no_column(frame, arg)
  }
  named
}

# A year column with the finest of its parts, under names in any language.
translated_pair <- function(frame) {
  units <- name_units(names(frame))
  year <- which(units %in% c("year", "fiscal"))
  parts <- setdiff(which(!is.na(units)), year)
  pair <- c(year, parts[which.max(lengths(lapply(frame[parts], unique)))])
  # The weeks of a month are no weeks of the year.
  distinct <- function(at) length(unique(Reduce(row_keys, frame[at])))
  paired <- length(year) == 1 &&
    length(parts) &&
    distinct(pair) == distinct(c(year, parts)) &&
    all(time_candidates(frame) %in% names(frame)[c(year, parts)])
  if (paired && divides_year(frame[pair], units[pair[2]])) names(frame)[pair]
}

# Each year has several parts, which say nothing of the year themselves. Under
# a name such as Period, 1 to 4 could as well be the ages of a cohort.
divides_year <- function(pair, unit) {
  parts <- valid_text(unique(pair[[2]]))
  numbers <- suppressWarnings(as.double(parts))
  counted <- anyNA(numbers) || max(numbers) == 12 || unit != "date"
  counted &&
    !any(grepl(whole_periods, parts)) &&
    anyDuplicated(pair[[1]][!duplicated(row_keys(pair[[1]], pair[[2]]))]) > 0
}

holds_periods <- function(x, reading) {
  if (is.null(reading$time_format) && is.null(reading$language)) {
    return(looks_dated(as.character(x)))
  }
  !is.null(try_periods(x, reading = reading))
}

# 1991 and "Q3" give "1991Q3"; 1991 and 9 give "1991M09". `names` are those
# of both columns, or of the part's alone.
combine_time <- function(year, part, names) {
  part <- squish(part)
  # "III", "3rd" and "third" count as 3 does.
  distinct <- unique(part[!is.na(part)])
  plain <- english_labels(paste0(distinct, " 0"))[match(part, distinct)]
  counted <- grepl("^\\d+[. ]+0$", plain)
  numbers <- as.double(sub("\\D.*", "", plain[counted]))
  unit <- part_unit(year, numbers, names)
  letters <- c(quarter = "Q", half = "H", month = "M", week = "W")
  letters["posting"] <- " P"
  part[counted] <- if (unit %in% names(rare_units)) {
    sprintf("M%02.0f", numbers * rare_units[[unit]])
  } else {
    sprintf(
      if (unit == "month") "%s%02.0f" else "%s%.0f",
      letters[unit],
      numbers
    )
  }
  text <- paste0(year, ifelse(counted, "", " "), part)
  replace(text, !is_filled(as.character(year)) | !is_filled(part), NA)
}

named_unit <- function(name) {
  starts <- c(q = "quarter", half = "half", sem = "half", m = "month")
  units <- c(
    name_units(name),
    starts[startsWith(name_key(name), names(starts))]
  )
  unname(units[!units %in% c("date", "year", "fiscal", NA)][1])
}

# What the `numbers` in the last of the columns `names` count.
part_unit <- function(year, numbers, names) {
  name <- names[length(names)]
  unit <- named_unit(name)
  # KW is a German week, but a quarter beside a Dutch or Polish year.
  quarters <- all(
    unit %in% "quarter",
    numbers <= 4,
    grepl("jaar|rok", fold_letters(names[-length(names)]))
  )
  if (all(names_weeks(name), !quarters)) {
    return("week")
  }
  if (!is.na(unit)) {
    # A quarter may go by its first or its last month.
    monthly <- all(
      unit %in% c("quarter", "half"),
      diff(numbers) %% 3 == 0,
      any(numbers > 4)
    )
    return(if (monthly) "month" else unit)
  }
  if (any(numbers > 4)) {
    return(if (names_fiscal(name)) "posting" else "month")
  }
  if (setequal(numbers, 1:2) && length(unique(year)) > 1) "half" else "quarter"
}

# Numbers that never reach 4 do not show that they count quarters.
warn_of_unit <- function(text, part, name, where) {
  guessed <- is.na(named_unit(name)) && all(part %in% 1:3)
  if (guessed && all(grepl("Q", text, fixed = TRUE))) {
    caution(
      "time",
      "{.field {name}} is taken to count quarters.",
      i = advise(
        where,
        "Pass `time_format = \"%Y %q\"` for quarters, \"%Y %s\" for half-years
         or \"%Y %m\" for months."
      )
    )
  }
}

# Codes and serial numbers are given back in a form that people can read.
row_periods <- function(frame, columns, rows, reading) {
  local_plain_options()
  where <- time_place(paste(columns, collapse = " and "), rows, reading)
  values <- time_values(frame, columns, where)
  check_time_values(values, where)
  if (length(columns) == 1 && is.null(where$time_format)) {
    where$time_format <- spelled_format(values, columns, where)
  }
  where$fiscal <- fiscal_rule(reading, c(columns, format(values[1])))
  unit <- NA_character_
  if (length(columns) == 1) {
    unit <- if (names_weeks(columns)) "week" else name_units(columns)
  }
  stamps <- column_stamps(values, unit, where, reading)
  note_marks(values, reading)
  if (length(columns) == 2 && stamps$tick == "month") {
    stamps$fiscal <- any(
      stamps$fiscal,
      names_fiscal(columns[1]),
      !is.null(where$fiscal)
    )
  }
  if (is.null(where$fiscal)) {
    check_without_start(stamps, values, where)
    periods <- stamp_periods(stamps, values, where)
  } else {
    periods <- fiscal_periods(stamps, values, where, reading)
  }
  style <- sub("_.*", "", periods$calendar$style)
  periods$calendar$style <- if (style == "serial") "date" else style
  periods$labels <- if (inherits(values, "Date")) {
    values
  } else {
    period_values(periods$index, periods$calendar)
  }
  periods
}

time_values <- function(frame, columns, where) {
  values <- lapply(frame[columns], function(x) {
    if (is.character(x)) without_footnote(valid_text(x)) else x
  })
  if (length(columns) == 1) {
    x <- values[[1]]
    x <- if (is.character(x)) with_years_from_above(x) else x
    return(
      if (is.null(where$time_format)) plain_labels(x, columns, where) else x
    )
  }
  year <- values[[1]]
  if (is_text(year)) {
    year <- without_marks(valid_text(year))
  }
  text <- combine_time(year, values[[2]], columns)
  if (is.null(where$time_format)) {
    warn_of_unit(text, values[[2]], columns[2], where)
    return(text)
  }
  replace(paste(year, values[[2]]), is.na(text), NA)
}

# Labels that only the whole column or its name explains, in a usual form.
plain_labels <- function(x, name, where) {
  if (!is_text(x) || !length(x)) {
    return(x)
  }
  text <- valid_text(as.character(x))
  range_ends(text, where) %||% in_unit_of_name(text, name) %||% x
}

# Bulletins write "2019 Q3", "Q4", "2020 Q1".
with_years_from_above <- function(text) {
  years <- capture("^(\\d{4})\\D.", text)[, 1]
  bare <- is_filled(text) & !grepl("\\d{3}", text, perl = TRUE)
  if (is.na(years[1]) || mean(bare) < 1 / 3) {
    return(text)
  }
  replace(text, bare, paste(fill_down(years), text)[bare])
}

note_marks <- function(values, reading) {
  labels <- if (is_text(values)) as.character(unique(values))
  text <- tidy_time_text(labels)
  marked <- labels[text != without_marks(text)]
  if (length(marked)) {
    add_note(reading, "Passed over the marks in ", some_of(quoted(marked)), ".")
  }
}
