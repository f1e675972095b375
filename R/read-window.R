# The periods in which histories are observed, and what becomes of each
# period's cohort.

# The `calendar`, the `first` and `last` period on it, the days on which they
# and the period after them start (`starts`), the last day whose changes count
# (`end`), and the share of the last period that the records reach (`covered`).
# The reading may have `from`, `to` and `observed_to`.
cohort_window <- function(histories, by, reading) {
  calendar <- cohort_calendar(by, histories$grid, reading)
  period <- function(day) periods_of_days(day, calendar)
  day <- function(arg, last) {
    if (!is.null(reading[[arg]])) {
      argument_day(reading[[arg]], arg, reading, last)
    }
  }
  to <- day("to", TRUE)
  end <- day("observed_to", TRUE)
  seen <- observed_end(histories, end, to, period, reading)
  changes <- histories$changes
  from <- day("from", FALSE)
  first <- if (is.null(from)) {
    period(min(changes$from[changes$state > 0L]) - 1) + 1
  } else {
    period(from)
  }
  latest <- seen$day %||% last_day(histories$latest, histories$span)
  last <- period(min(to %||% seen$day %||% histories$latest, seen$day))
  label <- function(index) format(period_values(index, calendar))
  if (last < first) {
    fail(
      "argument",
      "There is no period to count: the first is {label(first)} and the last is
       {label(last)}.",
      i = advise(reading, "Check `from` and `to`, or use a shorter `by`.")
    )
  }
  check_limit(
    (last - first + 1) * max(length(histories$grades), 1),
    "periods",
    "records"
  )
  starts <- first_day(seq(first, last + 1), calendar)
  if (!is.null(to) && period(to) > last) {
    caution(
      "records",
      "The records end on {format((.Date(latest)))}, so the last period is
       {label(last)}.",
      i = "Pass an earlier {.arg to}."
    )
  }
  covered <- 1
  if (latest + 1 < max(starts) && (is.null(to) || !is.null(seen$day))) {
    covered <- 1 - (max(starts) - latest - 1) / diff(utils::tail(starts, 2))
    note_last_period(latest, label(last), !is.null(seen$day), reading)
  }
  list(
    calendar = calendar,
    first = first,
    last = last,
    starts = starts,
    covered = covered,
    end = seen$day %||% Inf,
    censored = seen$censored %||% Inf
  )
}

cohort_calendar <- function(by, grid, reading) {
  steps <- c(year = 12, quarter = 3, month = 1)
  step <- steps[[check_choice(by, names(steps), "by")]]
  calendar <- fiscal_calendar(step, fiscal_rule(reading))
  if (calendar$style == "year") {
    calendar$style <- "whole"
  }
  if (is.null(grid)) {
    return(calendar)
  }
  if (grid$step > step) {
    fail(
      "argument",
      "The panel's rows are {grid$step} months apart, so it cannot be counted by
       {by}.",
      i = "Pass a longer {.arg by}."
    )
  }
  if ((first_month(calendar) - grid$month) %% grid$step != 0) {
    month <- grid$month %% 12 + 1
    caution(
      "records",
      "The panel's steps start in {month.name[month]}, so they straddle the
       {by}s. A default counts where its step ends.",
      i = advise(reading, paste0("Pass `fiscal_start = ", month, "`."))
    )
  }
  calendar
}

note_last_period <- function(latest, label, known, reading) {
  add_note(
    reading,
    if (known) "The records end on " else "The latest date is ",
    format(.Date(latest)),
    ", so ",
    label,
    if (known) " is incomplete. " else " may be incomplete. ",
    advise(reading, "Pass `to` to set the last period.")
  )
}

# The last `day` of observation, or NULL if it is unknown. Withdrawals that hold
# from `censored` on are only the end of observation.
observed_end <- function(histories, end, to, period, reading) {
  if (!is.null(histories$grid)) {
    return(list(day = min(end, histories$latest)))
  }
  if (!is.null(end)) {
    span <- histories$span
    first <- if (span > 0) month_start(month_of_day(end) - span + 1) else end
    return(list(day = end, censored = first + 1))
  }
  censored_end(histories, to, period, reading)
}

# A last day on which most of the remaining obligors are withdrawn.
censored_end <- function(histories, to, period, reading) {
  changes <- histories$changes
  leaves <- changes$state == exits[["withdrawn"]]
  if (!any(leaves)) {
    return(NULL)
  }
  censored <- max(changes$from[leaves])
  day <- last_day(censored - 1, histories$span)
  goes_on <- histories$latest > day ||
    isTRUE(period(max(to, day)) > period(day))
  closing <- sum(changes$from[leaves] == censored)
  final <- is_last_row(changes$obligor)
  open <- sum(changes$state[final] > 0L | changes$from[final] > day + 1)
  if (closing < 2 || closing <= if (goes_on) 10 * (open + 1) else open) {
    return(NULL)
  }
  add_note(
    reading,
    "Took ",
    format(.Date(day)),
    " as the end of observation, and the ",
    big(closing),
    " obligors that end then as survivors."
  )
  # An end on a period's first day is the close of the period before.
  opens <- period(day) > period(day - 1) &&
    !any(changes$from == censored & changes$state == exits[["default"]])
  list(day = day - opens, censored = censored)
}

# * `cohort`: the obligors in each grade (rows) at each period's start.
# * `moves`: a data frame with a row for each of them that ends the period in
#   another state: the `period` (a column of `cohort`), `from` and `to`. `to` is
#   a grade, or the exit "default" or "withdrawn". The others stay.
# * `left_out`: every other default of the records.
follow_cohorts <- function(histories, window, reading) {
  changes <- histories$changes
  size <- length(window$starts) - 1L
  width <- max(length(histories$grades), 1L)
  late <- changes$from > window$end + 1
  lost <- slice_changes(changes, which(late & changes$state == -1L))
  changes <- slice_changes(
    changes,
    !late & !(changes$state < -1L & changes$from >= window$censored)
  )
  # The period in which each change happens: 0 before them all.
  period <- findInterval(changes$from - 1L, window$starts)
  before <- row_before(changes$state, changes$obligor, 0L)
  tally <- function(state) {
    at <- which(state > 0L & period < size)
    tabulate(period[at] * width + state[at], size * width)
  }
  arrivals <- matrix(as.double(tally(changes$state) - tally(before)), width)
  fates <- period_fates(changes, period, before, window, reading)
  list(
    cohort = t(matrix(apply(arrivals, 1, cumsum), size)),
    moves = fates$moves,
    left_out = rbind(
      histories$left_out,
      fates$left_out,
      left_out_defaults(lost$record, lost$from - 1, "unobserved")
    )
  )
}

# An obligor's changes within one period make a run.
period_fates <- function(changes, period, before, window, reading) {
  size <- length(window$starts) - 1L
  state <- changes$state
  opens <- before == 0L | period != c(-1L, period)[seq_along(period)]
  run <- cumsum(opens)
  first <- which(opens)
  last <- c(first[-1] - 1L, length(state))
  from <- before[first]
  to <- state[last]
  # A panel's last row that closes a period has survived it.
  whole <- which(to == exits[["ended"]])
  whole <- whole[changes$from[last[whole]] %in% window$starts]
  to[whole] <- before[last[whole]]
  ending <- which(state == exits[["default"]])
  if (reading$after_withdrawal == "ignore") {
    ending <- setdiff(which(state < 0L), last[whole])
  }
  ending <- ending[!duplicated(run[ending])]
  to[run[ending]] <- state[ending]
  member <- from > 0L & period[first] >= 1L & period[first] <= size
  counted <- logical(length(state))
  counted[ending[member[run[ending]]]] <- TRUE
  lost <- which(state == exits[["default"]] & !counted)
  causes <- cbind(
    unseen = before[lost] == 0L,
    early = period[lost] < 1L,
    late = period[lost] > size,
    withdrawn = before[lost] < -1L | to[run[lost]] < -1L & member[run[lost]],
    twice = member[run[lost]],
    cured = from[run[lost]] == exits[["default"]],
    entered = rep(TRUE, length(lost))
  )
  moved <- which(member & to != from)
  list(
    moves = new_frame(list(
      period = period[first[moved]],
      from = from[moved],
      to = pmax(to[moved], exits[["withdrawn"]])
    )),
    left_out = left_out_defaults(
      changes$record[lost],
      changes$from[lost] - 1,
      colnames(causes)[max.col(causes, "first")]
    )
  )
}
