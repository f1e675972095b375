# Dated records: a row for each obligor and date. In a history, a row holds
# until the next. In a panel (read-panels.R), it holds for one step.

dated_changes <- function(table, reading) {
  dates <- record_dates(table, reading)
  sorted <- in_time_order(table$obligor, dates$start)
  opening <- sorted[is_first_row(table$obligor[sorted])]
  states <- record_states(table, opening, reading)
  # A row dated after its obligor's default or exit needs no rating.
  ends <- list(default = dates$default, withdrawn = dates$withdrawal)
  ends$withdrawn <- ends$withdrawn %||% dates$maturity
  for (exit in rev(names(ends))) {
    over <- which(is.na(states$state) & ends[[exit]] <= dates$start)
    states$state[over] <- exits[[exit]]
  }
  bad <- faulty_records(
    list(
      "No id" = which(is.na(table$obligor)),
      "No date" = which(is.na(dates$start)),
      "No rating or status" = which(is.na(states$state))
    ),
    table,
    reading
  )
  if (length(bad)) {
    sorted <- sorted[!sorted %in% bad]
  }
  check_labels_known(table, states, sorted, reading)
  rows <- new_changes(
    table$obligor[sorted],
    dates$start[sorted],
    states$state[sorted],
    sorted
  )
  grid <- panel_grid(rows, dates$span, states, reading)
  found <- if (is.null(grid)) {
    history_changes(rows, dates$span, table, reading)
  } else {
    grid <- grid_for_moves(grid, dates$span, states$flagged, reading)
    panel_changes(rows, grid, states$grade, table, reading)
  }
  found$changes <- with_dated_exits(found$changes, rows, ends)
  if (is.null(grid)) {
    found$latest <- max(found$latest, dates$default, na.rm = TRUE)
  }
  lost <- bad[states$state[bad] %in% exits[["default"]]]
  found$left_out <- left_out_defaults(lost, dates$start[lost], "dropped")
  c(found, list(grades = states$grades))
}

# Rows of one day keep the order of the file, read from the oldest.
in_time_order <- function(obligor, days) {
  together <- which(obligor == c(obligor[-1], NA))
  newest_first <- sum(sign(days[together + 1L] - days[together]), na.rm = TRUE)
  if (!length(together)) {
    newest_first <- sum(sign(diff(days)), na.rm = TRUE)
  }
  place <- seq_along(days) * if (newest_first < 0) -1L else 1L
  order(obligor, days, place, method = "radix", na.last = NA)
}

history_changes <- function(rows, span, table, reading) {
  add_note(
    reading,
    "Took the records as a history, in which each holds until the next."
  )
  check_same_date(rows, rows$from, table)
  list(changes = on_their_days(rows), latest = max(rows$from), span = span)
}

on_their_days <- function(rows) {
  rows$from <- running_latest(rows$from + (rows$state < 0L), rows$obligor)
  rows
}

# Two grades for one `time` leave the later row to decide.
check_same_date <- function(rows, time, table) {
  before <- row_before(rows$state, rows$obligor, 0L)
  twice <- which(
    time == row_before(time, rows$obligor) &
      rows$state != before &
      rows$state > 0L &
      before > 0L
  )
  if (length(twice)) {
    caution(
      "records",
      "An obligor has a second grade for one date in
       {rows_named(sort(table$rows[rows$record[twice]]))}. It replaces the
       first.",
      i = "Keep one row for each obligor and date. If the rows are different
           loans or sources, add that column to {.arg id}."
    )
  }
}

# Columns of default or exit dates, which are often repeated on every row.
with_dated_exits <- function(changes, rows, ends) {
  for (exit in rev(names(Filter(length, ends)))) {
    days <- ends[[exit]]
    over <- which(days[changes$record] < changes$from & changes$state > 0L)
    changes$state[over] <- exits[[exit]]
    day <- days[rows$record]
    new <- !(day == row_before(day, rows$obligor)) %in% TRUE
    at <- which(!is.na(day) & new)
    changes <- merge_changes(
      new_changes(
        rows$obligor[at],
        day[at] + 1L,
        exits[[exit]],
        rows$record[at]
      ),
      changes
    )
  }
  changes
}
