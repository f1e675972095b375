#' Count defaults and exposures from obligor records
#'
#' Turns one row per obligor into one row per period and group.
#'
#' A period's cohort is the obligors that entered on or before its first day
#' and had neither defaulted nor been withdrawn before that day. Its defaults
#' are the cohort's defaults in the period. Its exposure is the cohort less the
#' period's withdrawals. A withdrawal that is followed by a default is ignored,
#' and the default counts. This is the rule of Banachewicz, van der Vaart and
#' Lucas (2006); `withdrawals` and `after_withdrawal` give the alternatives.
#'
#' An obligor that enters after a period's first day joins the next cohort. If
#' it defaults before then it is in no cohort, and the message counts it.
#'
#' An obligor may have several records that do not overlap, for instance one
#' for each rating that it held. Each is counted on its own.
#'
#' @param records A data frame with one row per obligor, or the path of a file
#'   such as [read_defaults()] reads.
#' @param entry,default,withdrawal Names of the date columns, quoted or bare.
#'   `NULL` finds usual names such as `entry`, `start_date`, `default_date` and
#'   `withdrawn`; `withdrawal = FALSE` says that there is none. Dates may be
#'   `Date`, `POSIXct`, text, Excel serial numbers, codes such as 19910930, or
#'   periods such as 1991 and `"1991Q3"`, which stand for their first day. An
#'   event that has not happened is `NA`, empty, or in the year 9999.
#' @param group,id Names of the columns of groups and of obligors' identifiers.
#'   `NULL` finds usual names, and `FALSE` says that there is none. Duplicates
#'   can be found only with `id`.
#' @param by `"year"`, `"quarter"` or `"month"`.
#' @param from,to A date or label in the first and in the last period. By
#'   default, the first period with a cohort and the period of the latest date
#'   in the records. Give `to` if the records go on after their last event, or
#'   stop within a period.
#' @param withdrawals What a period's withdrawals take from its exposure:
#'   `"subtract"` all of them, `"half"` (the actuarial rule; the exposure is
#'   rounded up), or `"keep"` them at risk to the period's end.
#' @param after_withdrawal `"count"` a default that follows a withdrawal, or
#'   `"ignore"` it and let the withdrawal stand.
#' @param invalid What to do with a record that has no entry date, an event
#'   before its entry, or an overlap with an earlier record of the same `id`:
#'   stop with an `"error"`, or `"drop"` it with a warning. Both name the rows.
#' @inheritParams read_defaults
#' @return A data frame of class `credithmm_defaults`, as from [as_defaults()],
#'   with a row for every period and group: `time`, `exposure`, `defaults`,
#'   `group` if any, and `withdrawals`.
#' @examples
#' records <- data.frame(
#'   id = 1:5,
#'   entry = c("2019-05-02", "2019-11-20", "2020-01-01", "2020-03-15",
#'             "2020-08-01"),
#'   default = c("2020-06-30", NA, "2022-02-11", NA, NA),
#'   withdrawal = c(NA, "2021-04-01", "2021-09-30", NA, NA)
#' )
#' cohort_counts(records, by = "year", to = 2022)
#' cohort_counts(records, by = "year", to = 2022, withdrawals = "keep")
#' @export
cohort_counts <- function(
  records,
  entry = NULL,
  default = NULL,
  withdrawal = NULL,
  group = NULL,
  id = NULL,
  by = "year",
  from = NULL,
  to = NULL,
  withdrawals = "subtract",
  after_withdrawal = "count",
  invalid = "error",
  date_order = NULL,
  quiet = FALSE
) {
  reading <- new_reading(
    rlang::enquos(
      entry = entry,
      default = default,
      withdrawal = withdrawal,
      group = group,
      id = id
    ),
    date_order = date_order,
    quiet = quiet
  )
  calendar <- unit_calendar(check_choice(
    by,
    c("year", "quarter", "month"),
    "by"
  ))
  check_choice(withdrawals, c("subtract", "half", "keep"), "withdrawals")
  check_choice(after_withdrawal, c("count", "ignore"), "after_withdrawal")
  check_choice(invalid, c("error", "drop"), "invalid")
  spells <- read_spells(records, reading)
  spells <- valid_spells(spells, after_withdrawal, invalid)
  window <- cohort_window(spells, calendar, from, to, reading)
  counts <- count_cohorts(spells, calendar$step, window, reading)
  share <- c(subtract = 1, half = 0.5, keep = 0)[[withdrawals]]
  report_reading(
    reading,
    paste0(
      "Counted ",
      big(nrow(spells)),
      " records by ",
      by,
      ": ",
      reading$taken,
      "."
    )
  )
  new_defaults(list(
    time = period_values(counts$index, calendar),
    exposure = ceiling(counts$cohort - share * counts$withdrawals),
    defaults = counts$defaults,
    group = counts$group,
    withdrawals = counts$withdrawals
  ))
}

# In each of these, period i starts in month i * step.
unit_calendar <- function(unit) {
  step <- c(year = 12, quarter = 3, month = 1)[[unit]]
  new_calendar(
    unit,
    12 / step,
    "month",
    if (step == 12) "whole" else unit,
    step,
    0
  )
}

period_of_day <- function(days, step) {
  distinct <- unique(days)
  (month_of_day(distinct) %/% step)[match(days, distinct)]
}

# The first period that starts on or after the day.
first_cohort <- function(days, step) period_of_day(days - 1, step) + 1

cohort_window <- function(spells, calendar, from, to, reading) {
  step <- calendar$step
  latest <- max(spells$entry, spells$default, spells$withdrawal, na.rm = TRUE)
  first <- if (is.null(from)) {
    first_cohort(min(spells$entry), step)
  } else {
    window_end(from, "from", step, reading)
  }
  last <- if (is.null(to)) {
    period_of_day(latest, step)
  } else {
    window_end(to, "to", step, reading)
  }
  if (last < first) {
    fail(
      "argument",
      "There is no period to count: the first is
         {period_values(first, calendar)} and the last is
         {period_values(last, calendar)}.",
      i = "Check {.arg from} and {.arg to}, or use a shorter {.arg by}."
    )
  }
  if (is.null(to) && latest + 1 < month_start((last + 1) * step)) {
    add_note(
      reading,
      "The latest date is ",
      format(.Date(latest)),
      ", so ",
      period_values(last, calendar),
      " may be incomplete. Pass `to` ",
      "to set the last period."
    )
  }
  c(first, last)
}

# `to = 2020` means all of 2020, also when counting by quarter.
window_end <- function(value, arg, step, reading) {
  day <- if (length(value) == 1 && (is.atomic(value) || is_dated(value))) {
    record_days(value, arg, 1, reading, last = arg == "to")
  }
  if (is.null(day) || is.na(day)) {
    fail(
      "argument",
      "{.arg {arg}} must be one date or period, not
         {describe(value)}."
    )
  }
  period_of_day(day, step)
}

# Each record adds one to the cohorts from its first period to its last, so
# running sums of arrivals and departures give every cohort in one pass.
count_cohorts <- function(spells, step, window, reading) {
  groups <- if (!is.null(spells$group)) {
    sort(unique(spells$group), method = "radix")
  }
  width <- max(length(groups), 1)
  periods <- window[2] - window[1] + 1
  check_limit(periods * width, "periods", "records")
  column <- if (is.null(groups)) 1 else match(spells$group, groups)
  first <- pmax(first_cohort(spells$entry, step), window[1])
  last <- period_of_day(spells$exit, step)
  last[is.na(last)] <- Inf
  member <- first <= pmin(last, window[2])
  tally <- function(period, which) {
    cell <- (period - window[1]) * width + column
    as.double(tabulate(cell[which & period <= window[2]], periods * width))
  }
  missed <- sum(
    spells$defaulted & !member & last >= window[1] & last <= window[2]
  )
  if (missed) {
    add_note(
      reading,
      "Defaults left out because the obligor entered during the ",
      "same period: ",
      big(missed),
      "."
    )
  }
  change <- matrix(tally(first, member) - tally(last + 1, member), width)
  list(
    index = rep(seq(window[1], by = 1, length.out = periods), each = width),
    group = rep(groups, periods),
    cohort = c(t(matrix(apply(change, 1, cumsum), periods))),
    defaults = tally(last, member & spells$defaulted),
    withdrawals = tally(last, member & !spells$defaulted)
  )
}
