# A download of economic series becomes a table with a row for each period and
# a column of numbers for each series.

# `months` is the length of the periods to be filled, if they have one.
read_macro_file <- function(file, reading, months) {
  table <- macro_file_table(file, reading)
  # SDMX may head a column "OBS_VALUE:Observation value".
  coded <- "^([A-Z_]{4,}): ?[A-Z].*"
  names(table$frame) <- sub(coded, "\\1", names(table$frame), perl = TRUE)
  table$frame <- with_unique_names(table$frame)
  check_has_rows(table)
  table <- months_down(periods_down(table, reading), reading)
  time <- file_time_columns(table$frame, reading)
  table <- check_fields(series_rows(table, time, reading, months))
  table$frame <- series_numbers(table, time, reading)
  table <- one_row_a_period(table, time, reading)
  reading$macro_time <- time
  table
}

macro_file_table <- function(file, reading) {
  is_name <- function(x) is_series_name(x) | is_asked_name(x, reading)
  is_period <- function(x) !is.na(cell_spans(x, reading))
  tryCatch(
    read_file_table(file, reading, is_name),
    # The Nordic offices head their columns with periods and little else.
    credithmm_error_file = function(e) {
      table <- quietly(read_file_table(file, reading, is_period))$value
      if (is.null(table) || !runs_across(is_period(names(table$frame)))) {
        stop(e)
      }
      table
    }
  )
}

runs_across <- function(dated) sum(dated) > 1 && !dated[1]

# What heads the periods or the series in a download. The ONS has "CDID".
is_series_name <- function(cells) {
  name_key(cells) %in%
    c(time_words, "cdid", "obsvalue", "country") |
    !is.na(name_units(cells)) |
    grepl("\\\\time(_period)?$|^(indicator|series) name$", fold_letters(cells))
}

# The span of each cell's period, as in text_periods().
cell_spans <- function(cells, reading) {
  labels <- unique(cells[is_filled(cells)])
  where <- time_place(NULL, NULL, reading)
  where$date_order <- where$date_order %||% "dmy"
  spans <- text_periods(labels, where)$span
  where$date_order <- "mdy"
  open <- is.na(spans)
  spans[open] <- text_periods(labels[open], where)$span
  spans[match(cells, labels)]
}

# Eurostat and the World Bank have a column for each period.
periods_down <- function(table, reading) {
  frame <- table$frame
  periods <- without_measure(frame, reading)
  dated <- !is.na(cell_spans(periods, reading))
  if (!runs_across(dated)) {
    return(table)
  }
  keys <- frame[seq_len(which(dated)[1] - 1)]
  cells <- t(as.matrix(frame[dated]))
  filled <- colSums(is_filled(cells)) > 0
  series <- lapply(which(filled), function(j) unname(cells[, j]))
  names(series) <- series_names(keys[filled, , drop = FALSE])
  add_note(
    reading,
    "The periods run across the columns, so rows named here are columns of ",
    "the file."
  )
  frame <- new_frame(c(list(time = periods[dated]), series))
  list(frame = with_unique_names(frame), rows = which(dated))
}

# The names of the columns. PxWeb puts its one measure before each period.
without_measure <- function(frame, reading) {
  labels <- names(frame)
  parts <- capture("^(\\D{5,}) (\\d{4}\\S*)$", labels)
  long <- !is.na(parts[, 1])
  shared <- length(unique(parts[long, 1])) == 1 &&
    all(is.na(cell_spans(c(labels, frame[[1]]), reading)))
  replace(labels, long & shared, parts[long & shared, 2])
}

# A row for each year, with a column for each of its months or quarters.
months_down <- function(table, reading) {
  frame <- table$frame
  where <- time_place(NULL, NULL, reading)
  spans <- text_months(paste(2000, tolower(names(frame))), where)$span
  roman <- which(tolower(names(frame)) %in% roman_numerals)
  spans[roman] <- 12 / length(roman)
  # Half-years or quarters may follow the months that they sum up.
  parts <- which(spans == min(spans, 12, na.rm = TRUE))
  if (sum(spans[parts]) != 12 || length(parts) < 4 || 1 %in% parts) {
    return(table)
  }
  years <- grepl("^\\d{4}", frame[[1]])
  table <- leave_out(table, !years, "notes", reading)
  add_note(
    reading,
    "Took ",
    some_of(quoted(names(frame)[parts]), 2),
    " as one series."
  )
  time <- paste(
    rep(
      paste0(if (names_fiscal(names(frame)[1])) "FY", frame[[1]][years]),
      each = length(parts)
    ),
    names(frame)[parts]
  )
  value <- c(t(as.matrix(frame[years, parts])))
  list(
    frame = new_frame(list(time = time, value = value)),
    rows = rep(table$rows, each = length(parts))
  )
}

# The first column that tells all rows apart, or else all that differ.
series_names <- function(keys) {
  apart <- Position(function(x) !anyDuplicated(x), keys)
  if (nrow(keys) == 1) {
    return("value")
  }
  if (is.na(apart)) {
    keys <- Filter(function(x) length(unique(x)) > 1, keys)
    return(do.call(paste, c(unname(keys), sep = "_")))
  }
  # Eurostat's key is one cell, such as "Q,SA,DE".
  parts <- strsplit(keys[[apart]], ",", fixed = TRUE)
  if (length(unique(lengths(parts))) == 1 && length(parts[[1]]) > 1) {
    return(series_names(as.data.frame(do.call(rbind, parts))))
  }
  keys[[apart]]
}

file_time_columns <- function(frame, reading) {
  # Notes above and below the table would make its columns disagree.
  rows <- rowSums(is_filled(as.matrix(frame))) > 1
  dated <- !is.na(cell_spans(frame[[1]], reading))
  if (any(dated)) {
    before_end <- rev(cumsum(rev(dated))) > 0 | !is_filled(frame[[1]])
    rows <- rows & cumsum(dated) > 0 & before_end
  }
  frame <- frame[rows, , drop = FALSE]
  if (!is_asked(reading$macro_time) && any(dated[rows])) {
    if (has_worded_parts(frame, reading)) {
      return(names(frame)[1:2])
    }
    if (all(is.na(name_units(names(frame)))) && mean(dated[rows]) > 0.5) {
      return(names(frame)[1])
    }
  }
  time_columns(frame, NULL, reading, "macro_time")
}

# Destatis heads neither its years nor the months or quarters beside them.
has_worded_parts <- function(frame, reading) {
  length(frame) > 2 &&
    !any(looks_numeric(frame[[2]])) &&
    mean(cell_spans(paste(2000, frame[[2]]), reading) %in% c(1, 3, 6)) > 0.6
}

# Among its parts, a year's own figure is headed "Year" or, at the BLS, M13.
without_year_rows <- function(table, time, reading) {
  part <- table$frame[[time[2]]]
  whole <- grepl("^(M13|Q05|S03|A01)$", part) | name_units(part) %in% "year"
  leave_out(table, whole & !all(whole), "periods of another length", reading)
}

# Leaves out the descriptions above and below the periods. Where years, quarters
# and months follow each other, keeps the longest that fit into `months`.
series_rows <- function(table, time, reading, months) {
  labels <- table$frame[[time[1]]]
  spans <- cell_spans(labels, reading)
  dated <- which(!is.na(spans) | looks_numeric(labels))
  if (!length(dated)) {
    dated <- grep("\\d", labels)
  }
  others <- table$frame[setdiff(names(table$frame), time)]
  numbers <- any_column(others, looks_numeric)
  at <- seq_along(labels)
  above <- at < min(dated, Inf) & !(numbers & grepl("\\d", labels))
  below <- at > max(dated, 0) & !numbers
  notes <- (above | below) & length(dated) > 0
  table <- leave_out(table, notes, "notes", reading)
  spans <- spans[!notes]
  kinds <- unique(spans[spans > 0 & !is.na(spans)])
  if (length(time) > 1) {
    table$frame[[time[1]]] <- fill_down(table$frame[[time[1]]])
    return(without_year_rows(table, time, reading))
  }
  if (length(kinds) < 2) {
    return(table)
  }
  kept <- max(kinds[kinds <= c(months, 1)[1]], min(kinds))
  other <- spans %in% setdiff(kinds, kept)
  leave_out(table, other, "periods of another length", reading)
}

series_numbers <- function(table, time, reading) {
  frame <- table$frame
  others <- setdiff(names(frame), c(time, time_candidates(frame)))
  # In SDMX, the other columns describe the one series.
  value <- others[name_key(others) == "obsvalue"]
  if (length(value)) {
    others <- value
  }
  frame[others] <- lapply(frame[others], without_flags)
  read_numbers(frame, character(), NULL, others, table$rows, reading)
}

# Eurostat writes ":" for unknown and "1.2 p" for provisional, and the Federal
# Reserve "ND".
without_flags <- function(text) {
  flag <- "(?: [a-z]{1,3}|[epr]| ?[[(][a-zA-Z][])]| ?\\*+)"
  text <- sub(paste0("^(:|-?[\\d.,]+)", flag, "$"), "\\1", text, perl = TRUE)
  unknown <- "^(?i:[:x\u2026]|n[./]?[dc]\\.?|s/d|k\\. ?a\\.)$"
  replace(text, grepl(unknown, text, perl = TRUE), "")
}

# Several series under each other become columns side by side.
one_row_a_period <- function(table, time, reading) {
  frame <- table$frame
  period <- do.call(paste, unname(frame[time]))
  rest <- frame[setdiff(names(frame), c(time, time_candidates(frame)))]
  value <- names(Filter(function(x) is.numeric(x) && !all(is.na(x)), rest))
  if (any(name_key(value) == "value")) {
    value <- value[name_key(value) == "value"]
  }
  if (!anyDuplicated(period) || length(value) != 1) {
    return(table)
  }
  keys <- Filter(function(x) is.character(x) && all(is_filled(x)), rest)
  keys <- Filter(function(x) length(unique(x)) <= length(x) / 2, keys)
  apart <- Filter(function(x) !anyDuplicated(row_keys(period, x)), keys)
  keys <- Filter(
    function(x) length(unique(x)) > 1,
    if (length(apart)) apart[1] else keys
  )
  key <- do.call(paste, c(unname(keys), sep = "_"))
  if (!length(key) || anyDuplicated(row_keys(period, key))) {
    return(table)
  }
  first <- !duplicated(period)
  check_limit(sum(first) * length(unique(key)), "cells", "macro")
  series <- lapply(
    split(seq_along(key), factor(key, unique(key))),
    function(at) {
      frame[[value]][at][match(period[first], period[at])]
    }
  )
  add_note(
    reading,
    "Took a series of ",
    quoted(value),
    " for each ",
    some_of(quoted(names(keys))),
    "."
  )
  frame <- new_frame(c(frame[first, time, drop = FALSE], series))
  list(frame = with_unique_names(frame), rows = table$rows[first])
}

# A file's series are its columns of numbers.
file_series <- function(frame, columns, reading) {
  numeric <- vapply(
    frame[columns],
    function(x) is.numeric(x) && !all(is.na(x)),
    NA
  )
  if (!all(numeric)) {
    add_note(
      reading,
      "Left out as they hold no series of numbers: ",
      some_of(quoted(columns[!numeric])),
      "."
    )
  }
  columns[numeric]
}
