# A panel has a row for each obligor and step, such as a month, for as long as
# the obligor is in the book. `rows` are changes whose `from` is the row's date.

# NULL for a history. Otherwise `step` in months, the `month` in which each
# row's step starts, and the `timing` of row:
# * "period": the obligor is at risk in the step, and may default during it;
# * "end", "start": its state at that end of the step;
# * "closing": as "period", but the grade is that at the step's end;
# * "ahead": as "period", but for the step after the row's own;
# * "frequent": several rows to a month, each of which holds from its date.
panel_grid <- function(rows, span, states, reading) {
  if (isFALSE(reading$panel)) {
    return(NULL)
  }
  days <- unique(rows$from)
  at <- match(rows$from, days)
  months <- as.integer(month_of_day(days))
  ahead <- Filter(looks_ahead, states$statuses)
  step <- panel_step(months, span, any(names_horizon(ahead)))
  month <- months[at]
  gaps <- month - row_before(month, rows$obligor)
  later <- which(rows$from > row_before(rows$from, rows$obligor))
  repeats <- rows$state[later] == rows$state[later - 1L]
  regular <- gaps[later] <= step
  flagged <- states$flagged
  if (
    !length(c(reading$panel, ahead)) && !is_panel(regular, repeats, flagged)
  ) {
    return(NULL)
  }
  at_ends <- all(span == 0, month_start(months + 1) - days <= 5)
  last_months <- all(step > 1, months[1] %% step == step - 1)
  closes <- span < step & (at_ends | last_months)
  timing <- if (is.character(reading$panel)) {
    reading$panel
  } else if (length(ahead)) {
    forward_timing(ahead[1], step, closes || span > 0)
  } else {
    usual_timing(gaps[later], closes, flagged && step == 1)
  }
  # The last day of one step is the opening of the next.
  if (timing == "start" && at_ends) {
    timing <- "end"
  }
  month <- month - closes * (step - 1L) + step * (timing == "ahead")
  list(step = step, timing = timing, month = month)
}

usual_timing <- function(gaps, closes, monthly_flags) {
  if (sum(gaps == 0) > length(gaps) / 2) {
    "frequent"
  } else if (!closes) {
    "period"
  } else if (monthly_flags) {
    "closing"
  } else {
    "end"
  }
}

names_horizon <- function(names) grepl("12m|1y|year", name_key(names))

# The flag in the column `name` tells of the time after its row.
forward_timing <- function(name, step, closes) {
  if (step < 12 && names_horizon(name)) {
    fail(
      c("records", "data"),
      "{.field {name}} seems to flag a default within a year of its row, but
       the rows are less than a year apart.",
      i = "Keep the rows of one date in each year. If it flags the defaults of
           the row's own period, pass {.code panel = \"period\"}."
    )
  }
  if (closes) "ahead" else "period"
}

panel_step <- function(months, span, yearly) {
  steps <- c(12L, 6L, 3L, 1L)
  apart <- months - months[1]
  fits <- vapply(steps, function(step) all(apart %% step == 0), NA)
  as.integer(max(span, if (yearly || any(apart != 0)) steps[fits] else 1))
}

# A panel's rows follow one another step by step, also when nothing changes.
is_panel <- function(regular, repeats, flagged) {
  if (!length(regular)) {
    return(flagged)
  }
  share <- mean(regular)
  (share >= 0.9 && any(repeats)) || (share >= 0.5 && mean(repeats) >= 0.5)
}

# `grades` has each record's grade, whatever its status.
panel_changes <- function(rows, grid, grades, table, reading) {
  step <- grid$step
  rows$month <- grid$month - if (grid$timing == "start") step else 0L
  months <- sort(unique(rows$month))
  describe_panel(grid, months, reading)
  if (grid$timing != "frequent") {
    rows <- one_row_a_step(rows, table, reading)
  }
  place <- match(rows$month, months)
  opens <- as.integer(month_start(months))
  closes <- as.integer(month_start(months + step))
  gone <- panel_exits(rows, place, length(months), step, reading)
  snapshots <- grid$timing %in% c("end", "start")
  # A snapshot misses the obligor only at the end of the next step.
  left <- new_changes(
    rows$obligor[gone],
    closes[place[gone] + snapshots],
    exits[[if (snapshots) "withdrawn" else "ended"]],
    rows$record[gone]
  )
  grade <- grades[rows$record]
  rows$month <- NULL
  if (grid$timing == "frequent") {
    rows <- on_their_days(rows)
  } else if (snapshots) {
    rows$from <- closes[place]
  } else {
    rows <- period_rows(
      rows,
      grade,
      opens[place],
      closes[place],
      gone,
      grid$timing
    )
  }
  list(
    changes = merge_changes(rows, left),
    latest = max(closes) - 1,
    span = 0,
    grid = list(step = step, month = months[1])
  )
}

describe_panel <- function(grid, months, reading) {
  unit <- months_apart(grid$step, "date", 0)$unit
  meaning <- switch(
    grid$timing,
    period = "Each row is at risk in its %1$s.",
    closing = "Each row is at risk in its %1$s, in the previous row's grade.",
    ahead = "Each row is at risk in the %1$s after its date.",
    end = "Each row is the state at the end of its %1$s.",
    start = "Each row is the state at the start of its %1$s.",
    frequent = "Each row holds from its date to its %1$s's end at most."
  )
  add_note(
    reading,
    "Took the records as a panel. ",
    sprintf(meaning, unit),
    if (is.null(reading$panel)) {
      advise(reading, " See `panel` for other readings.")
    }
  )
  absent <- setdiff(seq(months[1], max(months), grid$step), months)
  if (length(absent)) {
    caution(
      "records",
      "The panel has no rows for the {unit} from
       {some_of(format(.Date(month_start(absent))))}. Defaults of that time
       count when they are first seen, if at all.",
      i = "Add those rows."
    )
  }
}

# Of an obligor's rows for one step, a default wins, and then a grade.
one_row_a_step <- function(rows, table, reading) {
  again <- rows$month == row_before(rows$month, rows$obligor, 0L)
  if (!any(again)) {
    return(rows)
  }
  check_same_date(rows, rows$month, table)
  add_note(
    reading,
    "Merged ",
    rows_named(sort(table$rows[rows$record[again]])),
    " with another of the same obligor and date. A default in either counts."
  )
  cell <- cumsum(!again)
  weight <- (rows$state > 0L) + 2L * (rows$state == exits[["default"]])
  slice_changes(rows, order(cell, weight, method = "radix")[is_last_row(cell)])
}

# The rows after which an obligor is gone. One that is back within three months
# never was.
panel_exits <- function(rows, place, size, step, reading) {
  following <- row_after(place, rows$obligor)
  missed <- following - place - 1L
  bridged <- missed > 0L & missed * step <= 3L
  gaps <- list(
    "Obligors stay at risk across gaps of up to three months, before " = which(
      bridged
    ),
    "Obligors leave and return across longer gaps, before " = which(
      missed > 0L & !bridged
    )
  )
  for (text in names(Filter(length, gaps))) {
    add_note(reading, text, big(length(gaps[[text]])), " of the rows.")
  }
  sort(c(gaps[[2]], which(is.na(following) & place < size)))
}

# Rows that each cover their step. An exit in an obligor's first row happened
# within it, unless defaults stay marked and so may be older than the panel.
period_rows <- function(rows, grade, opens, closes, gone, timing) {
  state <- rows$state
  fresh <- is_first_row(rows$obligor)
  fresh[gone[gone < length(state)] + 1L] <- TRUE
  before <- row_before(state, cumsum(fresh), 0L)
  if (timing == "closing") {
    lagged <- which(state > 0L & before > 0L)
    rows$state[lagged] <- before[lagged]
  }
  out <- which(state < 0L)
  rows$from <- replace(opens, out, closes[out])
  stays <- any(state[out] == exits[["default"]] & before[out] == state[out])
  old <- stays & opens[out] == min(opens)
  returns <- fresh[out] & state[out] != row_before(state, rows$obligor, 0L)[out]
  # A grade that only exits have was given for the exit, and was never held.
  regraded <- timing != "closing" &
    before[out] > 0L &
    grade[out] %in% which(tabulate(state) > 0)
  new <- out[which((returns & !old | regraded) & grade[out] > 0L)]
  merge_changes(
    new_changes(rows$obligor[new], opens[new], grade[new], rows$record[new]),
    rows
  )
}
