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
  found <- translated_time(frame) %||%
    evident_time(frame, arg, reading = reading)
  if (!is.null(found)) {
    return(found)
  }
  if (length(frame) && holds_periods(frame[[1]], reading)) {
    return(names(frame)[1])
  }
  refuse_no_column(frame, arg)
}

# A year column with one for its parts, or a lone time column, where the names
# are not the usual English ones. NULL if there is any doubt.
translated_time <- function(frame) {
  units <- name_units(names(frame))
  named <- names(frame)[!is.na(units)]
  units <- units[!is.na(units)]
  usual <- time_candidates(frame)
  if (length(named) == 1 && !length(usual)) {
    return(named)
  }
  pair <- named[order(!units %in% c("year", "fiscal"))]
  paired <- length(named) == 2 &&
    sum(units %in% c("year", "fiscal")) == 1 &&
    all(usual %in% pair)
  if (paired && divides_year(frame[[pair[1]]], frame[[pair[2]]])) pair
}

# The parts recur from year to year, and say nothing of the year themselves.
divides_year <- function(year, part) {
  parts <- unique(part)
  length(parts) > 1 &&
    !any(grepl(whole_periods, parts)) &&
    (length(unique(year)) == 1 ||
      anyDuplicated(part[!duplicated(paste(year, part))]))
}

holds_periods <- function(x, reading) {
  if (is.null(reading$time_format) && is.null(reading$language)) {
    return(looks_dated(as.character(x)))
  }
  !is.null(try_periods(x, reading = reading))
}

# 1991 and "Q3" give "1991Q3"; 1991 and 9 give "1991M9".
combine_time <- function(year, part, name) {
  part <- squish(part)
  roman <- match(tolower(sub("[.]$", "", part)), roman_numerals)
  part[!is.na(roman)] <- roman[!is.na(roman)]
  letter <- part_letter(year, part, name)
  text <- paste0(year, ifelse(grepl("^\\d+$", part), letter, " "), part)
  replace(text, !is_filled(as.character(year)) | !is_filled(part), NA)
}

# What the numbers in the column `name` count.
part_letter <- function(year, part, name) {
  key <- name_key(name)
  letters <- c(quarter = "Q", half = "H", month = "M", week = "W")
  named <- c(
    letters[name_units(name)],
    c("Q", "H", "H", "M")[startsWith(key, c("q", "half", "sem", "m"))]
  )
  numbers <- suppressWarnings(as.double(part))
  if (!all(is.na(named))) {
    named[!is.na(named)][[1]]
  } else if (!all(numbers %in% c(1:4, NA))) {
    if (grepl("^p", key) && names_fiscal(name)) " P" else "M"
  } else if (setequal(numbers, 1:2) && length(unique(year)) > 1) {
    "H"
  } else {
    "Q"
  }
}

# Codes and serial numbers are given back in a form that people can read.
row_periods <- function(frame, columns, rows, reading) {
  local_plain_options()
  where <- time_place(paste(columns, collapse = " and "), rows, reading)
  values <- time_values(frame, columns, where)
  check_time_values(values, where)
  stamps <- row_stamps(values, columns, where, reading)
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
    return(values[[1]])
  }
  year <- values[[1]]
  if (is_text(year)) {
    year <- without_marks(valid_text(year))
  }
  text <- combine_time(year, values[[2]], columns[2])
  if (is.null(where$time_format)) {
    return(text)
  }
  replace(paste(year, values[[2]]), is.na(text), NA)
}

# The labels as they read, unless that leaves most periods without a row and
# a terse format leaves none.
row_stamps <- function(values, columns, where, reading) {
  if (!is.null(where$time_format) || is_dated(values)) {
    return(as_stamps(values, where))
  }
  span <- unname(unit_months[name_units(columns[length(columns)])])
  stamps <- tryCatch(
    count_parts(as_stamps(values, where), named = span),
    credithmm_error_time = identity
  )
  failed <- inherits(stamps, "condition")
  doubtful <- failed ||
    (stamps$span %in% 12 && !is.na(span)) ||
    (stamps$tick != "day" && filled_share(stamps, where) < 0.5)
  if (doubtful) {
    where$time_format <- evident_format(as_labels(unique(values)), where, span)
  }
  if (!is.null(where$time_format)) {
    add_note(reading, "Read the periods as ", quoted(where$time_format), ".")
    return(text_stamps(as_labels(values), where))
  }
  if (failed) {
    stop(stamps)
  }
  if (stamps$style == "serial") {
    warn_of_origin(stamps$ticks, where)
  }
  stamps
}

# Excel's 1959 is the 2019 of SAS and Stata, to the day.
warn_of_origin <- function(days, where) {
  if (max(days) < month_start(1975 * 12)) {
    caution(
      "time",
      "{.arg {where$arg}} is read as Excel's day numbers, so it starts on
       {format(.Date(min(days)))}.",
      i = advise(
        where,
        "Pass `time_format = \"days since 1960-01-01\"` for those of SAS or
         Stata, or `time_format = \"days since 1899-12-30\"` for Excel's.",
        "Convert other day numbers with as.Date()."
      )
    )
  }
}

# The periods of `stamps` once `fiscal_start` is known.
fiscal_periods <- function(stamps, values, where, reading) {
  fiscal <- where$fiscal
  stamps <- with_month_kind(stamps, fiscal, where)
  moved <- fiscal_stamps(stamps, fiscal)
  unmoved <- identical(moved, stamps)
  periods <- stamp_periods(if (unmoved) stamps else moved, values, where)
  calendar <- periods$calendar
  longer <- calendar$step %in% c(3, 6, 12) && moved$span %in% 1
  if (fiscal$start == 1 && !longer) {
    periods <- stamp_periods(stamps, values, where)
    periods$calendar$fiscal <- fiscal
    return(periods)
  }
  if (unmoved && !longer) {
    check_fiscal_grid(calendar, fiscal, where)
    return(periods)
  }
  # A month stands for the fiscal year or quarter that holds it.
  calendar <- fiscal_calendar(if (longer) calendar$step else moved$span, fiscal)
  index <- periods_of_days(month_start(moved$ticks), calendar)
  if (is.null(reading$fiscal_year) || unmoved) {
    note_fiscal(values[1], index[1], calendar, stamps, reading)
  }
  list(index = index, calendar = calendar)
}

note_fiscal <- function(label, index, calendar, stamps, reading) {
  open <- stamps$style != "fiscal" &&
    !isTRUE(stamps$split) &&
    (stamps$span > 1 || isTRUE(stamps$fiscal))
  add_note(
    reading,
    "Took ",
    quoted(label),
    " as ",
    months_covered(index, calendar),
    ".",
    if (open) {
      advise(
        reading,
        " If a fiscal year is named after its start, pass `fiscal_year = \"start\"`."
      )
    }
  )
}

# Dates and calendar months need no `fiscal_start`, and may contradict it.
check_fiscal_grid <- function(calendar, fiscal, where) {
  grid <- month_grid(calendar)
  if (
    is.null(grid) ||
      (grid[1] == 1 &&
        calendar$style %in% c("month", "month_code", "month_point"))
  ) {
    caution(
      "time",
      "{.arg fiscal_start} is not used, because {.arg {where$arg}} has no
       years, half-years or quarters.",
      i = if (!is.null(grid)) {
        advise(
          where,
          "If its months count from the start of the fiscal year, pass
           `time_format` with %P for them, such as \"%Y%P\"."
        )
      }
    )
  } else if ((grid[2] - fiscal$start + 1) %% grid[1] != 0) {
    fail(
      "time",
      "{.arg fiscal_start} is {month.name[fiscal$start]}, but a period of
       {.arg {where$arg}} is {months_covered(calendar$example, calendar)}.",
      i = months_remedy
    )
  }
}
