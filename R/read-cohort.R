#' Count defaults and exposures from obligor records
#'
#' Turns a bank's own records into one row per period and group. It takes
#' spells, histories of ratings or statuses, and panels, from a table or a file.
#'
#' A period's cohort is the obligors that entered on or before its first day
#' and had neither defaulted nor been withdrawn before that day. Each belongs to
#' the grade that it held then, whatever its rating does later. The period's
#' defaults are the cohort's defaults in it. Its exposure is the cohort less the
#' period's withdrawals. A withdrawal that is followed by a default is ignored,
#' and the default counts. This is the rule of Banachewicz, van der Vaart and
#' Lucas (2006); `withdrawals` and `after_withdrawal` give the alternatives.
#'
#' An obligor that enters or is cured after a period's first day joins the next
#' cohort. One that leaves and is back by the period's end has survived it.
#'
#' @section Forms of record:
#' * **Spells** have an `entry` date, and dates of `default` and `withdrawal`.
#'   An obligor may have several that do not overlap, such as one for each
#'   rating. One that ends as the next starts is a change of rating. In place of
#'   default dates, a `status` may say how each spell ended.
#' * A **history** has an `id`, a `date` and a rating or status, which holds
#'   until the obligor's next row. Of two rows for one day, the later counts,
#'   and so does a default in either. Each `agency` is followed on its own.
#' * A **panel** has a row for each `id` and month, quarter or year, with a
#'   default flag, a status or a rating. A flag that stays at 1 is one default.
#'   An obligor whose rows stop has left: that is a withdrawal unless its last
#'   row closes the period. Gaps of up to three months are bridged.
#'
#' D, SD, RD, DD, DDD, LD, S&P's R and words such as "default" and "charged off"
#' are defaults. NR, WR, WD and words such as "repaid" are withdrawals. Beside a
#' column of default dates or flags, a group is read so only on an agency's
#' scale, and NR stays a group if obligors enter with it. An agency's watches,
#' outlooks and marks such as "(sf)" are no part of a grade. The message lists
#' the statuses that were not understood, and one that no obligor ever leaves
#' gives a warning.
#'
#' @section The end of observation:
#' A panel ends with its last rows. Other records end at `observed_to`, or on a
#' last day on which most of the remaining obligors are withdrawn. Those
#' obligors are survivors, and no later period is counted. A maturity is a
#' withdrawal when it falls due, but never extends the periods. A column of
#' withdrawals that has dates in the future is taken for maturities. A year or
#' more without a default at either end, where the other periods' rate would
#' give 20, is a warning unless `from` or `to` asks for it.
#'
#' @section Defaults that are left out:
#' Each default of the records is counted or left out, and leaving any out gives
#' a warning of class `credithmm_warning_left_out`. Its fields `defaults` and
#' `counted` are the two totals, and `left_out` is a data frame of the others'
#' `row`, `id`, `date` and `reason`.
#'
#' @param records A data frame, or the path of a file such as [read_defaults()]
#'   reads.
#' @param entry,default,withdrawal,maturity Names of the date columns, quoted or
#'   bare. `NULL` finds usual names such as `start_date`, `default_date`,
#'   `withdrawn` and `maturity_date`, and `FALSE` says that there is none.
#'   `default` may also be a flag, and `withdrawal` several columns, of which
#'   the earliest date counts. Dates may be `Date`, `POSIXct`, text, day
#'   numbers, codes such as 19910930, or periods such as 1991, 199109 and
#'   `"1991Q3"`, which stand for their first day.
#' @param group,id Names of the columns of groups and of obligors' identifiers,
#'   one or several. `NULL` finds usual names, and `FALSE` says that there is
#'   none. Without `id`, each spell is an obligor.
#' @param by `"year"`, `"quarter"` or `"month"`. If it is not given, a panel
#'   that holds no whole year is counted by its own months or quarters.
#' @param from,to A date or label in the first and in the last period. By
#'   default, the first period with a cohort and the period of the latest date
#'   in the records. Give `to` if the records go on after their last event, or
#'   stop within a period.
#' @param withdrawals What a period's withdrawals take from its exposure:
#'   `"subtract"` all of them, `"half"` (the actuarial rule; the exposure is
#'   rounded up), or `"keep"` them at risk to the period's end.
#' @param after_withdrawal `"count"` a default that follows a withdrawal, or
#'   `"ignore"` it and let the withdrawal stand.
#' @param invalid What to do with a record that lacks its date, has an event
#'   before its entry, or overlaps an earlier spell of the same `id`: stop with
#'   an `"error"`, or `"drop"` it with a warning. Both name the rows.
#' @param date Name of the column that dates the rows of a history or a panel,
#'   or of two that hold a year and its month or quarter.
#' @param status Name of a column of ratings, statuses or default flags. Ratings
#'   are also the groups, unless `group` says otherwise.
#' @param default_states,withdrawn_states The ratings or statuses that mean a
#'   default and a withdrawal, in place of the usual ones.
#' @param cures `TRUE` if an obligor that performs again after a default is at
#'   risk again. With `FALSE`, its first default is its end.
#' @param panel What the dated rows are. `FALSE`: a history. `"period"`: a panel
#'   whose rows are at risk in their month, quarter or year, and flag a default
#'   during it. `"ahead"`: the same for the month, quarter or year after the
#'   row's own, as a flag such as `default_12m` is read. `"end"` or `"start"`:
#'   snapshots of the state at that end of it.
#'   `TRUE` is a panel whose dates choose among these, and `NULL` also works out
#'   whether it is one. Dates at the ends of periods are then snapshots, except
#'   that months with a flag or status are periods, each in the grade of the row
#'   before. All other dates are periods.
#' @param observed_to The last day or period of observation, such as the date of
#'   the extract.
#' @param no_event Values that stand for an event that has not happened, beside
#'   the usual ones: `NA`, an empty cell, 0, a system's first day such as
#'   1900-01-01, and dates from 2099 on.
#' @param origin Day 0 of dates that are held as numbers: a date, or `"excel"`,
#'   `"excel1904"`, `"sas"`, `"stata"`, `"r"` or `"unix"`. `NULL` takes Excel's,
#'   and says so. With an origin, numbers too large for days count seconds or
#'   milliseconds.
#' @param fiscal_start The month in which the fiscal year starts: 1 to 12, or a
#'   name such as `"April"`. Years and quarters are then fiscal, also in `from`
#'   and `to`, and are labelled by their last days.
#' @param time_format How the dates are written, such as `"%d%m%Y"`;
#'   [read_defaults()] lists the codes. `NULL` works it out.
#' @param sheet Name or number of a workbook's sheet. `NULL` takes the only one
#'   that holds records.
#' @param decimal_mark `"."` or `","`, for day numbers that have decimals.
#' @inheritParams read_defaults
#' @return A data frame of class `credithmm_defaults`, as from [as_defaults()],
#'   with a row for every period and group: `time`, `exposure`, `defaults`,
#'   `group` if any, and `withdrawals`.
#' @examples
#' spells <- data.frame(
#'   id = 1:5,
#'   entry = c("2019-05-02", "2019-11-20", "2020-01-01", "2020-03-15",
#'             "2020-08-01"),
#'   default = c("2020-06-30", NA, "2022-02-11", NA, NA),
#'   withdrawal = c(NA, "2021-04-01", "2021-09-30", NA, NA)
#' )
#' cohort_counts(spells, by = "year", to = 2022)
#' cohort_counts(spells, by = "year", to = 2022, withdrawals = "keep")
#'
#' # The default of "a" belongs to BB, its grade on 1 January.
#' history <- data.frame(
#'   id = c("a", "a", "a", "b", "c", "c"),
#'   date = c("2019-03-01", "2020-04-01", "2020-09-15", "2019-06-01",
#'            "2019-08-01", "2020-02-10"),
#'   rating = c("BB", "B", "D", "BB", "B", "NR")
#' )
#' cohort_counts(history, to = 2020)
#'
#' panel <- data.frame(
#'   loan_id = rep(1:2, each = 3),
#'   month = c("2020-01", "2020-02", "2020-03"),
#'   default = c(0, 1, 1, 0, 0, 0)
#' )
#' cohort_counts(panel, by = "month")
#'
#' # The defaults that are in no cohort.
#' tryCatch(
#'   cohort_counts(spells, from = 2021, quiet = TRUE),
#'   credithmm_warning_left_out = function(w) w$left_out
#' )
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
  quiet = FALSE,
  date = NULL,
  status = NULL,
  maturity = NULL,
  default_states = NULL,
  withdrawn_states = NULL,
  cures = TRUE,
  panel = NULL,
  observed_to = NULL,
  no_event = NULL,
  origin = NULL,
  fiscal_start = NULL,
  fiscal_year = NULL,
  time_format = NULL,
  language = NULL,
  sheet = NULL,
  skip = 0,
  delimiter = NULL,
  encoding = NULL,
  decimal_mark = NULL
) {
  local_plain_options()
  reading <- records_reading(
    rlang::enquos(
      entry = entry,
      default = default,
      withdrawal = withdrawal,
      maturity = maturity,
      date = date,
      status = status,
      group = group,
      id = id
    ),
    by = by,
    from = from,
    to = to,
    observed_to = observed_to,
    after_withdrawal = after_withdrawal,
    invalid = invalid,
    default_states = default_states,
    withdrawn_states = withdrawn_states,
    cures = cures,
    panel = panel,
    no_event = no_event,
    origin = origin,
    date_order = date_order,
    fiscal_start = fiscal_start,
    fiscal_year = fiscal_year,
    time_format = time_format,
    language = language,
    sheet = sheet,
    skip = skip,
    delimiter = delimiter,
    encoding = encoding,
    decimal_mark = decimal_mark,
    quiet = quiet
  )
  shares <- c(subtract = 1, half = 0.5, keep = 0)
  share <- shares[[check_choice(withdrawals, names(shares), "withdrawals")]]
  histories <- read_histories(records, reading)
  if (missing(by)) {
    by <- usual_period(histories, reading)
  }
  window <- cohort_window(histories, by, reading)
  followed <- follow_cohorts(histories, window, reading)
  report_cohorts(histories, followed, by, reading)
  check_quiet_ends(followed, window, reading)
  cohort_table(followed, histories$grades, window, share)
}

# A year, unless a panel holds no whole one.
usual_period <- function(histories, reading) {
  step <- histories$grid$step
  if (!isTRUE(step < 6) || length(c(reading[["from"]], reading[["to"]]))) {
    return("year")
  }
  calendar <- fiscal_calendar(12, fiscal_rule(reading))
  ends <- c(min(histories$changes$from) - 1, histories$latest + 1)
  if (diff(periods_of_days(ends, calendar)) > 1) {
    return("year")
  }
  if (step == 1) "month" else "quarter"
}

cohort_table <- function(followed, grades, window, share) {
  cohort <- followed$cohort
  moves <- followed$moves
  cell <- (moves$period - 1L) * nrow(cohort) + moves$from
  tally <- function(exit) {
    as.double(tabulate(cell[moves$to == exits[[exit]]], length(cohort)))
  }
  withdrawals <- tally("withdrawn")
  index <- window$first + c(col(cohort)) - 1
  table <- new_defaults(list(
    time = period_values(index, window$calendar),
    exposure = ceiling(c(cohort) - share * withdrawals),
    defaults = tally("default"),
    group = rep(grades, ncol(cohort)),
    withdrawals = withdrawals
  ))
  structure(table, fiscal = window$calendar$fiscal)
}
