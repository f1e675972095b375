# Cells of migrations become the standard table: a row for each period, grade
# and destination.
#
# Cells are a list. Each cell has `from`, `to`, `count`, perhaps `reported` and
# `cohort`, the name of its `column`, and the `row` of `frame` that it is in.
# `frame` has the columns `time` and any covariates, `rows` says what messages
# call its rows, and `listed` is as in rating_scale().

build_migrations <- function(cells, reading) {
  cells <- without_totals(cells, reading)
  periods <- row_periods(cells$frame, cells$time, cells$rows, reading)
  cells$index <- periods$index[cells$row]
  cells <- checked_cells(cells, periods$calendar, reading)
  size <- length(cells$from)
  scale <- rating_scale(
    c(cells$from, cells$to),
    rep(cells$rows[cells$row], 2),
    reading,
    cells$listed
  )
  cells$start <- scale$place[seq_len(size)]
  cells$end <- scale$place[-seq_len(size)]
  cells <- cells_from_grades(cells, length(scale$grades), reading)
  if (!any(cells$count > 0)) {
    fail("data", "The table holds no obligor: every count is zero.")
  }
  index <- sort(unique(cells$index))
  tally <- function(count) {
    tally_moves(cells$start, cells$end, match(cells$index, index), scale, count)
  }
  counts <- settle_direction(tally(cells$count), scale$basis, reading)
  result <- new_migrations(counts, periods$labels[match(index, periods$index)])
  if (!is.null(cells$reported)) {
    levels <- dimnames(counts)
    result$reported <- c(tally(cells$reported)[levels[[1]], levels[[2]], ])
  }
  result <- with_covariates(result, cells, index, scale, reading)
  attr(result, "fiscal") <- named_calendar(c(
    periods,
    list(columns = cells$time)
  ))$fiscal
  warn_of_absent_tables(index, periods$calendar)
  note_absent_ends(cells$end, scale, reading)
  list(table = result, calendar = periods$calendar)
}

# An array of destinations, grades and periods.
tally_moves <- function(
  start,
  end,
  period,
  scale,
  count
) {
  size <- c(length(scale$levels), length(scale$grades), max(period))
  check_limit(prod(size), "cells", "x")
  counts <- array(0, size, list(scale$levels, scale$grades, NULL))
  at <- end + size[1] * (start - 1 + size[2] * (period - 1))
  counts[unique(at)] <- rowsum(as.double(count), at, reorder = FALSE)
  counts
}

new_migrations <- function(counts, time) {
  size <- dim(counts)
  levels <- lapply(dimnames(counts)[1:2], function(x) factor(x, x))
  frame <- new_frame(list(
    time = rep(time, each = size[1] * size[2]),
    from = rep(levels[[2]], each = size[1], times = size[3]),
    to = rep(levels[[1]], size[2] * size[3]),
    count = as.vector(counts)
  ))
  class(frame) <- c("credithmm_migrations", "data.frame")
  frame
}

keep_cells <- function(cells, keep) {
  each <- word_list("from to count reported cohort column row index start end")
  each <- intersect(each, names(cells))
  cells[each] <- lapply(cells[each], `[`, keep)
  cells
}

# Nothing starts in default or withdrawn. A square matrix has such rows all the
# same, and a transposed one has its defaults there.
cells_from_grades <- function(cells, grades, reading) {
  outside <- cells$start > grades
  if (!any(outside)) {
    return(cells)
  }
  rows <- cells$rows[cells$row]
  back <- outside & cells$end <= grades & cells$count > 0
  leaving <- sum(cells$count[!outside & cells$end > grades])
  turn <- "Rows are \"from\" and columns \"to\": transpose it with t(), or swap
    `from` and `to`."
  refuse_rows(
    (back | all(outside)) & leaving == 0,
    rows,
    "The table seems transposed: obligors start in default or withdrawn in
     {where}, and none ends there.",
    turn
  )
  if (any(back)) {
    caution(
      "start",
      "Left out {big(sum(cells$count[outside]))} obligors that start in
       {some_of(quoted(unique(cells$from[outside])))}, although some return to a
       grade, in {rows_named(rows[back])}.",
      i = "Default absorbs, and an obligor counts from its first period in a
           grade. If these are grades, pass {.arg scale} and {.arg default}.",
      i = if (sum(cells$count[back]) > leaving) paste("Is it transposed?", turn)
    )
  } else {
    add_note(
      reading,
      "Left out what starts in default or withdrawn: ",
      rows_named(rows[outside]),
      "."
    )
  }
  keep_cells(cells, !outside)
}

# Other columns are kept if they hold one value for a period, or for a period
# and grade.
with_covariates <- function(result, cells, index, scale, reading) {
  others <- setdiff(names(cells$frame), cells$time)
  if (!length(others)) {
    return(result)
  }
  period <- rep(seq_along(index), each = nrow(result) / length(index))
  grade <- match(levels(result$from), scale$grades)[result$from]
  own <- match(cells$index, index)
  keys <- list(
    list(own, period),
    list(own + length(index) * cells$start, period + length(index) * grade)
  )
  reserved <- c(move_columns, "reported")
  names <- make.unique(c(reserved, others), "_")[-seq_along(reserved)]
  for (k in seq_along(others)) {
    x <- take(cells$frame[[others[k]]], cells$row)
    key <- Find(
      function(key) identical(take(x, match(key[[1]], key[[1]])), x),
      keys
    )
    if (!is.null(key)) {
      result[[names[k]]] <- take(x, match(key[[2]], key[[1]]))
    }
  }
  varying <- others[!names %in% names(result)]
  if (length(varying)) {
    add_note(
      reading,
      "Left out what varies within a period and grade: ",
      some_of(quoted(varying)),
      "."
    )
  }
  result
}

warn_of_absent_tables <- function(index, calendar) {
  check_limit(index[length(index)] - index[1] + 1, "periods", "time")
  if (any(diff(index) > 1)) {
    caution(
      "gap",
      "There are no migrations for
       {some_of(period_values(absent_periods(index), calendar))}.",
      i = "Fits treat such a period as unobserved."
    )
  }
}

# Where nothing vouches for the grades, default may be hiding among them.
note_absent_ends <- function(end, scale, reading) {
  absent <- !(length(scale$grades) + 1:2) %in% end
  if (absent[1] && !isTRUE(reading$reconciled) && !isTRUE(reading$checked)) {
    text <- "No destination is default. Name its label in `default`, or pass a
      table of default counts as `defaults`."
    if (scale$basis %in% c("agency", "given")) {
      add_note(reading, text)
    } else {
      caution("default", text)
    }
  }
  if (absent[2]) {
    add_note(reading, "No destination is withdrawal.")
  }
}

migration_summary <- function(x, calendar) {
  periods <- length(unique(x$time))
  kept <- move_covariates(x)
  c(
    sprintf(
      "Took %d %s, %s, with the grades %s.",
      periods,
      paste0(calendar$unit, if (periods > 1) "s"),
      time_span(x$time),
      some_of(levels(x$from), 25)
    ),
    if (length(kept)) paste0("Also kept ", some_of(quoted(kept), 10), ".")
  )
}
