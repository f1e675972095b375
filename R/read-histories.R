# Spells, dated ratings and panels all become *histories*: each obligor's
# changes of state, in order. read-window.R counts them by period.
#
# * `changes`: a data frame of integers, sorted by `obligor` and then in time.
#   `from` is the first day (since 1970) at whose opening the obligor is in
#   `state`. A grade dated d holds from d. A default or withdrawal dated d
#   happens during that day, so it holds from d + 1. A `state` above 0 is a
#   place in `grades`, and the others are `exits`. `record` is a place in `rows`
#   and `ids`. No change repeats the state before it, and an obligor leaves only
#   from a grade.
# * `grades`: the sorted labels of the grades held, or NULL if there are none,
#   and every obligor at risk is in state 1.
# * `rows`, `ids`: each record's row in the file, and its identifier if any.
# * `latest`: the last day of which the records speak, and `span`: the months
#   that one of their dates covers, or 0.
# * `grid`: for a panel, its `step` in months and the `month` in which one of
#   its steps starts. `latest` is then the end of observation.
# * `left_out`: the defaults that are already lost, from left_out_defaults().
#
# A caller makes a records_reading(), and then takes read_histories(),
# cohort_window(), follow_cohorts() and report_cohorts() in turn.

# "ended" is a panel's last row. At the end of a period it is no withdrawal.
exits <- c(default = -1L, withdrawn = -2L, ended = -3L)

# `columns` may have entry, default, withdrawal, maturity, date, status, group
# and id. `...` are the other options of cohort_counts(), by their names there.
records_reading <- function(columns, ..., quiet) {
  reading <- new_reading(columns, ..., quiet = quiet)
  choices <- list(
    after_withdrawal = c("count", "ignore"),
    invalid = c("error", "drop")
  )
  for (name in names(choices)) {
    value <- reading[[name]] %||% choices[[name]][1]
    reading[[name]] <- check_choice(value, choices[[name]], name)
  }
  reading$cures <- check_flag(reading$cures %||% TRUE, "cures")
  reading$skip <- check_whole(reading$skip %||% 0, "skip", 0)
  check_option(
    reading,
    "panel",
    "TRUE, FALSE, \"period\", \"ahead\", \"end\" or \"start\"",
    function(x) x %in% c("TRUE", "FALSE", "period", "ahead", "end", "start")
  )
  check_label_options(reading)
  reading$day_zero <- origin_day(reading$origin)
  reading
}

read_histories <- function(records, reading) {
  table <- record_table(records, reading)
  found <- if (is.null(table$columns[["date"]])) {
    spell_changes(table, reading)
  } else {
    dated_changes(table, reading)
  }
  histories <- c(found, list(rows = table$rows, ids = table$ids))
  histories$changes <- settle_changes(found$changes, reading)
  if (!reading$cures) {
    histories <- without_cures(histories)
  }
  with_held_grades(histories)
}

new_changes <- function(obligor, from, state, record) {
  new_frame(list(
    obligor = obligor,
    from = as.integer(from),
    state = rep_len(as.integer(state), length(obligor)),
    record = record
  ))
}

slice_changes <- function(changes, keep) {
  if (is.logical(keep) && all(keep)) {
    return(changes)
  }
  new_frame(slice_variables(changes, keep))
}

# Changes of one day stay in the order of the arguments.
merge_changes <- function(...) {
  parts <- Filter(NROW, list(...))
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  changes <- new_frame(do.call(Map, c(c, unname(parts))))
  slice_changes(changes, order(changes$obligor, changes$from, method = "radix"))
}

# The value in the row before, or after, and `none` at an obligor's ends.
row_before <- function(x, obligor, none = NA) {
  before <- c(none, x)[seq_along(x)]
  before[is_first_row(obligor)] <- none
  before
}

row_after <- function(x, obligor, none = NA) {
  after <- c(x, none)[-1]
  after[is_last_row(obligor)] <- none
  after
}

# Of a sorted key of positive numbers.
is_first_row <- function(key) key != c(0L, key)[seq_along(key)]

is_last_row <- function(key) key != c(key, 0L)[-1]

# Each obligor gets its own stretch of one axis, so one running maximum does.
running_latest <- function(days, obligor) {
  shift <- obligor * 1e7
  as.integer(cummax(days + shift) - shift)
}

settle_changes <- function(changes, reading) {
  changes <- without_repeats(changes)
  leaves <- which(changes$state < exits[["default"]])
  followed <- leaves[which(
    changes$obligor[leaves + 1L] == changes$obligor[leaves]
  )]
  void <- changes$from[followed + 1L] <= changes$from[followed]
  if (reading$after_withdrawal == "count") {
    void <- void | changes$state[followed + 1L] == exits[["default"]]
  }
  if (!any(void)) {
    return(changes)
  }
  without_repeats(slice_changes(changes, -followed[void]))
}

without_repeats <- function(changes) {
  before <- row_before(changes$state, changes$obligor, 0L)
  idle <- changes$state < exits[["default"]] & before <= 0L
  if (any(idle)) {
    changes <- slice_changes(changes, !idle)
    before <- row_before(changes$state, changes$obligor, 0L)
  }
  slice_changes(changes, changes$state != before)
}

without_cures <- function(histories) {
  changes <- histories$changes
  defaults <- changes$state == exits[["default"]]
  earlier <- cumsum(defaults) - defaults
  first <- which(is_first_row(changes$obligor))
  after <- earlier > rep(earlier[first], diff(c(first, nrow(changes) + 1L)))
  again <- which(after & defaults)
  histories$left_out <- rbind(
    histories$left_out,
    left_out_defaults(changes$record[again], changes$from[again] - 1, "again")
  )
  histories$changes <- slice_changes(changes, !after)
  histories
}

# Labels such as D and NR are no grades, and nor are those of dropped records.
with_held_grades <- function(histories) {
  state <- histories$changes$state
  live <- which(state > 0L)
  if (!length(live)) {
    fail(
      c("records", "data"),
      "No obligor is ever at risk: every record is a default or a withdrawal.",
      i = "Check which columns and labels say so."
    )
  }
  labels <- histories$grades
  if (is.null(labels)) {
    return(histories)
  }
  held <- tabulate(state, length(labels)) > 0
  grades <- sort(unique(labels[held]), method = "radix")
  if (is.factor(grades)) {
    unheld <- setdiff(labels, grades)
    grades <- factor(grades, setdiff(levels(grades), unheld))
  }
  state[live] <- match(labels, grades)[state[live]]
  histories$changes$state <- state
  histories$grades <- grades
  histories
}

# Faults -----------------------------------------------------------------------

# `faults` has the records of each kind of fault. Refuses them, or returns them
# all to be dropped. `advice` is a better remedy than to drop them.
faulty_records <- function(faults, table, reading, advice = NULL) {
  faults <- Filter(length, faults)
  bad <- sort(unique(unlist(faults, use.names = FALSE)))
  if (!length(bad)) {
    return(integer())
  }
  places <- vapply(faults, function(at) rows_named(table$rows[at]), "")
  lines <- c(
    as_bullets(paste0(names(faults), ": ", places, "."), "x"),
    as_bullets(as.character(advice), "i")
  )
  some <- length(bad) < length(table$rows)
  if (reading$invalid == "drop" && some) {
    caution("records", "Dropped {length(bad)} record{?s}.", lines)
    reading$dropped <- bad
    return(bad)
  }
  fail(
    c("records", "data"),
    "{length(bad)} record{?s} cannot be right.",
    lines,
    i = if (!length(advice)) {
      mend <- "Mend them."
      drop <- "Mend them, or pass `invalid = \"drop\"`."
      if (some) advise(reading, drop, mend) else mend
    },
    .data = list(rows = table$rows[bad])
  )
}
