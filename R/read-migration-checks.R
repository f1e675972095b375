# What must hold of the cells of a migration table.

# Totals are left out. Those of rows are kept as `cohort`, to check the rest.
without_totals <- function(cells, reading) {
  for (side in c("from", "to")) {
    refuse_rows(
      !is_filled(cells[[side]]),
      cells$rows[cells$row],
      "{.arg {side}} is missing in {where}.",
      "Give every row its grades, or drop those rows."
    )
  }
  period <- do.call(paste, unname(cells$frame[cells$time]))[cells$row]
  across <- is_margin(cells, "to", paste(period, cells$from), reading)
  down <- is_margin(cells, "from", paste(period, cells$to), reading)
  if (!any(across | down)) {
    return(cells)
  }
  if (all(across | down)) {
    fail("data", "The table holds only totals.")
  }
  # Beside percentages, the total is 100 and the cohort has another name.
  sizes <- across & (is.null(reading$rates) | !is_total_label(cells$to))
  if (any(sizes)) {
    key <- paste(period, cells$from)
    cells$cohort <- cells$cohort %||% cells$count[sizes][match(key, key[sizes])]
  }
  totals <- unique(c(cells$from[down], cells$to[across]))
  add_note(reading, "Left out as totals: ", some_of(quoted(totals)), ".")
  cells$listed <- factor(cells$listed, setdiff(levels(cells$listed), totals))
  keep_cells(cells, !across & !down)
}

is_total_label <- function(labels) text_test(is_total_name)(labels)

is_cohort_name <- function(labels) {
  is_total_label(labels) |
    name_roles(labels) %in% "exposure" |
    name_key(labels) %in% c("n", "cohort", "rowtotal", "rowsum", "count")
}

# A margin has a usual name, or comes last and sums the others in each `line`.
is_margin <- function(cells, side, line, reading) {
  labels <- unique(cells[[side]])
  if (isTRUE(reading$checked)) {
    return(logical(length(line)))
  }
  known <- c(names(reading$members), reading$default, reading$withdrawn)
  open <- setdiff(labels, known)
  named <- if (side == "to") is_cohort_name(open) else is_total_label(open)
  margin <- cells[[side]] %in% open[named]
  last <- intersect(labels[length(labels)], open[!named])
  strange <- length(last) &&
    grepl("\\pL{3}", last, perl = TRUE) &&
    is.na(end_of(last, reading)) &&
    is.na(grade_rungs(last)$first)
  if (strange) {
    mine <- cells[[side]] == last
    rest <- !mine & !margin
    balance <- rowsum(cells$count * (mine - rest), line)
    parts <- rowsum(as.double(rest & cells$count > 0), line)
    margin <- margin | (mine & isTRUE(all(balance == 0) && any(parts > 1)))
  }
  margin
}

checked_cells <- function(cells, calendar, reading) {
  # "bb" repeats "BB", unless the scale has both.
  fold <- anyDuplicated(tolower(names(reading$members))) == 0
  key <- function(x) if (fold) tolower(unique(x))[match(x, unique(x))] else x
  line <- row_keys(cells$index, key(cells$from))
  if (isFALSE(reading$count)) {
    return(cells)
  }
  check_repeats(cells, row_keys(line, key(cells$to)), calendar)
  rows <- cells$rows[cells$row]
  unknown <- is.na(cells$count) & !is.nan(cells$count)
  if (any(unknown) && isTRUE(reading$blank == 0)) {
    cells$count[unknown] <- 0
    add_note(reading, "Took ", sum(unknown), " empty counts as zero.")
  } else {
    refuse_rows(
      unknown,
      rows,
      "{.field {cells$column[unknown][1]}} is missing in {where}.",
      "Pass `blank = 0` if no obligor moved there. If the count is unknown, drop
       the rows of that period and grade."
    )
  }
  if (!is.null(reading$rates)) {
    cells$count <- counts_from_rates(cells, rows, reading)
  } else if (!isTRUE(reading$checked)) {
    check_not_rates(cells$count, line, rows, reading)
  }
  odd <- cells$count < 0 | !is.finite(cells$count) | cells$count %% 1 != 0
  for (name in unique(cells$column[odd])) {
    mine <- cells$column == name
    check_moves(cells$count[mine], name, rows[mine])
  }
  cells$count <- check_moves(round(cells$count), "count", rows)
  if (!is.null(cells$reported)) {
    cells$reported <- check_moves(cells$reported, "reported", rows)
  }
  check_cohorts(cells, line, rows)
  cells
}

check_moves <- function(count, name, rows) {
  refuse_rows(
    !is.finite(count) | count < 0,
    rows,
    "{.field {name}} is negative or not a finite number in {where}.",
    "Give the number of obligors that made the move."
  )
  remedy <- "Give numbers of obligors, not weights or amounts. To turn rates
    into counts, pass `rates` and `exposure`."
  check_amounts(count, name, rows, TRUE, remedy)
}

check_repeats <- function(cells, keys, calendar) {
  first <- anyDuplicated(keys)
  if (!first) {
    return()
  }
  rows <- cells$row[keys == keys[first]]
  apart <- Filter(
    function(x) is_text(x) && !anyDuplicated(x[rows]),
    cells$frame[setdiff(names(cells$frame), cells$time)]
  )
  fail(
    c("time", "data"),
    "The move from {.val {cells$from[first]}} to {.val {cells$to[first]}} in
     the period {format(period_values(cells$index[first], calendar))} is
     repeated in {rows_named(cells$rows[rows])}.",
    i = if (length(apart)) {
      "They differ in {.field {names(apart)}}. Keep one value of it, or add
       them up with aggregate()."
    } else {
      "Keep one, or add them up with aggregate(). If their periods differ, pass
       that column as {.arg time}."
    },
    .data = list(rows = cells$rows[rows])
  )
}

# Rates hide how many obligors they rest on, which is what a fit needs.
check_not_rates <- function(count, line, rows, reading) {
  sums <- rowsum(count, line)
  sums <- sums[is.finite(sums) & sums > 0]
  near <- function(total) length(sums) && all(abs(sums / total - 1) < 0.025)
  remedy <- "Give counts, or pass `rates` as \"proportion\" or \"percent\" and
    each row's obligors as `exposure`."
  if (near(1) || near(100)) {
    refuse_rows(
      abs(count - round(count)) > rounding_tolerance,
      rows,
      "The table holds {if (near(1)) 'probabilities' else 'percentages'}, not
       counts: each grade's sum to {if (near(1)) 1 else 100}, as in {where}.",
      remedy,
      c("rates", "data")
    )
  }
  if (near(100) && length(sums) > 1) {
    # Cohorts of exactly 100 are common in examples. Sums of 99 and 101 are not.
    if (all(sums == 100)) {
      add_note(reading, "Each grade sums to 100: took counts, not percentages.")
    } else {
      caution(
        "rates",
        "Each grade's counts sum to about 100, as rounded percentages do.",
        i = remedy
      )
    }
  }
}

counts_from_rates <- function(cells, rows, reading) {
  if (is.null(cells$cohort)) {
    fail(
      "column",
      "{.arg rates} needs the number of obligors that start in each grade.",
      i = "Add a column of them, and name it in {.arg exposure}."
    )
  }
  cohort <- check_moves(cells$cohort, "exposure", rows)
  name <- c(intersect(reading$in_percent, cells$column), cells$column)[1]
  rate_counts(cells$count, cohort, name, rows, reading)
}

check_cohorts <- function(cells, line, rows) {
  if (is.null(cells$cohort)) {
    return()
  }
  sums <- rowsum(cells$count, line, reorder = FALSE)[match(line, unique(line))]
  off <- which(sums != cells$cohort)
  if (length(off)) {
    caution(
      "total",
      "The counts do not add up to the stated total in
       {rows_named(rows[off])}: {.val {cells$from[off[1]]}} has
       {big(sums[off[1]])}, not {big(cells$cohort[off[1]])}.",
      i = "The counts are used. Check that no destination is missing, such as
           default or withdrawal."
    )
  }
}
