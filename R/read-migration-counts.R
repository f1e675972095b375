#' Count rating migrations from obligor records
#'
#' Turns rating histories, panels or spells into a table of migrations for each
#' period, by the cohort method. It reads records as [cohort_counts()] does, and
#' has the same cohorts and defaults.
#'
#' A period's cohort is the obligors that hold a grade on its first day. Each
#' goes to the grade that it holds on the first day of the next, whatever it
#' held between, unless one of these applies.
#'
#' * **Default.** An obligor that defaults in the period goes to `D`, even if it
#'   is rated again before the end. A new rating brings it into the next cohort,
#'   unless `cures = FALSE`.
#' * **Withdrawal.** An obligor that is withdrawn in the period and not rated
#'   again by its end goes to `NR`. It is in no cohort until it is rated again.
#'   A withdrawal that is followed by a default is ignored: the obligor keeps
#'   its grade, and the default counts. With `after_withdrawal = "ignore"`,
#'   every withdrawal stands.
#'
#' Each `agency` is followed on its own. If the ratings are on several agencies'
#' scales, they are translated to S&P's. Moody's has no rating for default, so
#' its defaults need a `default` column, or `default_states = c("Ca", "C")`.
#'
#' @section Records a whole period apart:
#' A move needs a grade at both ends of its period. So yearly records counted by
#' year, or monthly ones by month, are read otherwise than by [cohort_counts()].
#'
#' * A rating dated only by its period, such as `2020`, holds from the end of
#'   it. The move from the rating of 2019 is counted in 2020.
#' * In a panel with full dates, a row is the state on its date.
#' * In a panel whose flag tells of a default during the row's period, the
#'   rating is the opening one, and the next row has the closing one. An obligor
#'   without that row is withdrawn, and the last period is left out.
#'
#' `panel` sets another reading.
#'
#' @section The account of the records:
#' The attribute `"account"` is a data frame with each record's `row` and
#' `outcome`, the first of these that applies. The message counts them.
#'
#' | outcome | meaning |
#' | --- | --- |
#' | `dropped` | It is faulty, and `invalid = "drop"` |
#' | `default left out` | The warning of [cohort_counts()] gives the reason |
#' | `default` | It is counted in `D` |
#' | `withdrawal` | The obligor leaves with it |
#' | `rating` | Its grade holds at the start or end of a period |
#' | `replaced` | Its grade gives way before then |
#' | `late` | It comes after the last period |
#' | `no change` | It repeats the state before it, or a rule above ignores it |
#'
#' @param records A data frame, or the path of a file such as [read_defaults()]
#'   reads.
#' @param id,date,rating Names of the columns of obligors, dates and ratings,
#'   quoted or bare. `NULL` finds usual names. `id` may be several columns.
#' @param by `"year"`, `"quarter"` or `"month"`.
#' @param ... Other arguments of [cohort_counts()], by name, except `group` and
#'   `withdrawals`. Among them are `from` and `to` for the first and last
#'   period, `default_states` and `withdrawn_states` for a bank's own labels,
#'   and `default` for a column of default dates or flags.
#' @inheritParams as_migrations
#' @inheritSection as_migrations Scales
#' @return A data frame of class `credithmm_migrations`, as from
#'   [as_migrations()], with `time`, `from`, `to` and `count`.
#' @examples
#' history <- data.frame(
#'   id = c("a", "a", "a", "b", "b", "b", "c", "c"),
#'   date = c("2019-03-01", "2020-04-01", "2021-09-15", "2019-06-01",
#'            "2020-02-10", "2020-11-30", "2019-08-01", "2021-02-10"),
#'   rating = c("BB+", "B", "D", "BB", "B+", "BB-", "BBB-", "NR")
#' )
#' moves <- migration_counts(history, to = 2021, notches = "merge")
#' subset(moves, count > 0)
#' cbind(history, attr(moves, "account"))
#' @export
migration_counts <- function(
  records,
  id = NULL,
  date = NULL,
  rating = NULL,
  by = "year",
  scale = NULL,
  ...,
  notches = "keep",
  quiet = FALSE
) {
  local_plain_options()
  columns <- rlang::enquos(id = id, date = date, group = rating)
  reading <- moves_reading(columns, rlang::enquos(...), quiet)
  steps <- c(year = 12, quarter = 3, month = 1)
  reading$moves_step <- steps[[check_choice(by, names(steps), "by")]]
  histories <- naming_rating(read_histories(records, reading))
  histories <- with_closing_grades(histories, reading)
  scale <- history_scale(histories, scale, notches, reading)
  window <- cohort_window(histories, by, reading)
  followed <- follow_cohorts(histories, window, reading)
  counts <- cohort_moves(followed, scale)
  counts <- settle_direction(counts, scale$basis, reading)
  account <- record_account(histories, followed, window, reading)
  reading$taken <- sub("\\bgroup from", "rating from", reading$taken)
  report_cohorts(histories, followed, by, reading)
  check_quiet_ends(followed, window, reading)
  time <- period_values(seq(window$first, window$last), window$calendar)
  if (window$covered < 0.5 && length(time) > 1) {
    caution(
      "short_period",
      "The records reach only {round(100 * window$covered)}% of the last period.
       A fit would take its few moves for a calm, and understate today's PDs.",
      i = "Pass {.arg to}: the period before, or this one if it is complete."
    )
  }
  result <- new_migrations(counts, time)
  structure(result, fiscal = window$calendar$fiscal, account = account)
}

# `given` has the quosures of the arguments shared with cohort_counts().
moves_reading <- function(columns, given, quiet) {
  own <- c(names(columns), word_list("records by withdrawals quiet"))
  shared <- setdiff(names(formals(cohort_counts)), own)
  strange <- names(given)[!names(given) %in% shared | duplicated(names(given))]
  if (length(strange)) {
    fail(
      "argument",
      if (nzchar(strange[1])) {
        "migration_counts() cannot take {.arg {strange[1]}}."
      } else {
        "The arguments after {.arg scale} need their names."
      },
      i = "Beside its own, it takes these once each: {toString(shared)}."
    )
  }
  given[setdiff(shared, names(given))] <- list(rlang::quo(NULL))
  is_column <- names(given) %in% column_roles
  options <- lapply(given[!is_column], rlang::eval_tidy)
  columns <- c(columns, given[is_column])
  reading <- naming_rating(
    rlang::exec(records_reading, columns, !!!options, quiet = quiet)
  )
  reading$arguments <- setdiff(reading$arguments, "group")
  reading
}

# What the reader of records calls the group is the rating here.
naming_rating <- function(code) {
  withCallingHandlers(code, credithmm_error = function(e) {
    e$message[] <- gsub("`group`", "`rating`", e$message, fixed = TRUE)
    stop(e)
  })
}

# Rows a whole period apart have to give the grades at both its ends.
grid_for_moves <- function(grid, span, flagged, reading) {
  if (!isTRUE(grid$step == reading$moves_step)) {
    return(grid)
  }
  if (grid$timing == "closing") {
    grid$timing <- "end"
  } else if (grid$timing == "period" && !flagged) {
    usual <- if (span > 0) "end" else "start"
    grid$timing <- if (is.character(reading$panel)) "period" else usual
  }
  reading$opening_grades <- !grid$timing %in% c("start", "end", "frequent")
  grid
}

with_closing_grades <- function(histories, reading) {
  if (histories$span == reading$moves_step) {
    from_period_ends(histories, reading)
  } else if (isTRUE(reading$opening_grades)) {
    without_last_step(histories, reading)
  } else {
    histories
  }
}

# From its first day, a rating of 2020 would be a move of 2019.
from_period_ends <- function(histories, reading) {
  changes <- histories$changes
  rated <- changes$state > 0L
  months <- month_of_day(changes$from[rated]) + histories$span
  changes$from[rated] <- month_start(months)
  histories$changes$from <- running_latest(changes$from, changes$obligor)
  add_note(reading, "Each rating holds from the end of its period.")
  histories
}

# If a row has only its period's opening grade, the last row shows no move.
without_last_step <- function(histories, reading) {
  ended <- histories$changes$state == exits[["ended"]]
  histories$changes$state[ended] <- exits[["withdrawn"]]
  month <- month_of_day(histories$latest + 1) - histories$grid$step
  histories$latest <- month_start(month) - 1
  add_note(
    reading,
    "The next row gives the closing grade, so an obligor without one is ",
    "withdrawn, and the last period is left out."
  )
  histories
}

# As rating_scale(), with a `place` for each of the histories' grades.
history_scale <- function(histories, scale, notches, reading) {
  labels <- squish(as_labels(histories$grades))
  states <- reading$default_states
  named <- c(labels, if (length(states)) setdiff(unlist(scale), states))
  # A reading of its own, since `default` names a column in the other.
  scaling <- new_reading(
    list(),
    scale = scale,
    notches = notches,
    default = c(if ("D" %in% named) "Default" else "D", states),
    withdrawn = c("NR", reading$withdrawn_states),
    mixed_scale = "sp",
    quiet = TRUE
  )
  scaling$arguments <- reading$arguments
  check_scale_options(scaling)
  changes <- histories$changes
  first <- match(seq_along(labels), changes$state)
  rows <- histories$rows[changes$record[first]]
  listed <- if (is.factor(histories$grades)) histories$grades
  scale <- rating_scale(labels, rows, scaling, listed)
  refuse_rows(
    scale$place > length(scale$grades),
    rows,
    "{some_of(quoted(labels[scale$place > length(scale$grades)]))} in {where}
     could be a grade, or mean default or withdrawal.",
    "List all the labels of default in `default_states` and of withdrawal in
     `withdrawn_states`, or pass the grades as `scale`.",
    c("scale", "data")
  )
  reading$notes <- c(reading$notes, scaling$notes)
  scale
}

# An array of destinations, grades and periods. All stay, less those that move.
cohort_moves <- function(followed, scale) {
  cohort <- followed$cohort
  moves <- followed$moves
  stays <- scale$place[row(cohort)]
  from <- scale$place[moves$from]
  to <- length(scale$grades) + match(moves$to, exits)
  to[moves$to > 0L] <- scale$place[moves$to[moves$to > 0L]]
  tally_moves(
    c(stays, from, from),
    c(stays, from, to),
    c(col(cohort), moves$period, moves$period),
    scale,
    c(cohort, rep(c(-1, 1), each = length(from)))
  )
}

record_account <- function(histories, followed, window, reading) {
  changes <- histories$changes
  state <- changes$state
  starts <- window$starts
  late <- changes$from > min(window$end + 1, max(starts)) |
    (state < 0L & changes$from >= window$censored)
  until <- row_after(replace(changes$from, late, Inf), changes$obligor, Inf)
  holds <- starts[findInterval(changes$from - 1L, starts) + 1L] < until
  timely <- function(at) changes$record[at & !late]
  records <- list(
    dropped = reading$dropped,
    "default left out" = followed$left_out$record,
    default = changes$record[state == exits[["default"]]],
    withdrawal = timely(state < 0L),
    rating = timely(holds),
    replaced = timely(TRUE),
    late = changes$record[late],
    "no change" = TRUE
  )
  outcome <- integer(length(histories$rows))
  for (k in rev(seq_along(records))) {
    outcome[records[[k]]] <- k
  }
  sizes <- tabulate(outcome, length(records))
  tally <- paste(names(records), big(sizes))[sizes > 0]
  add_note(reading, "Records by outcome: ", paste(tally, collapse = "; "), ".")
  outcome <- structure(outcome, levels = names(records), class = "factor")
  new_frame(list(row = histories$rows, outcome = outcome))
}
