# What must hold of the counts and periods of a table of defaults.

check_vectors <- function(frame, columns) {
  for (name in columns) {
    x <- frame[[name]]
    plain <- typeof(x) %in% c("logical", "integer", "double", "character")
    if (NCOL(x) > 1 || !(plain || is_dated(x))) {
      fail(
        "data",
        "{.field {name}} must hold one number, date or label in each
           row, not a {typeof(x)} {class(x)[1]}."
      )
    }
  }
}

# `defaults` and `exposure` are names of columns.
checked_counts <- function(frame, defaults, exposure, rows, reading) {
  d <- frame[[defaults]]
  n <- if (!is.null(exposure)) {
    remedy <- "Exposure is a number of obligors, not an amount of money."
    check_amounts(frame[[exposure]], exposure, rows, TRUE, remedy)
  }
  known <- d
  if (!is.null(reading$rates)) {
    d <- rate_counts(d, n, defaults, rows, reading)
  }
  remedy <- "Give counts. To turn rates into counts, pass `rates` as
    \"proportion\" or \"percent\"."
  d <- check_amounts(d, defaults, rows, TRUE, remedy)
  # A rate without an exposure gives no count, but is no missing period.
  check_pairs(ifelse(is.na(d), known, d), n, c(defaults, exposure), rows, TRUE)
  slack <- if (!is.null(reading$rates)) rate_slack(known, n, defaults, reading)
  list(exposure = n, defaults = d, slack = slack %||% numeric(length(d)))
}

rate_unit <- function(name, reading) {
  # A percent sign has already said what the unit is.
  unit <- if (name %in% reading$in_percent) "proportion" else reading$rates
  c(proportion = 1, percent = 100, bp = 1e4)[[unit]]
}

# How many defaults a count may be off, since its rate was rounded for print.
rate_slack <- function(rate, exposure, name, reading) {
  is_shown <- function(k) all(abs(rate - round(rate, k)) < 1e-12, na.rm = TRUE)
  digits <- Find(is_shown, 0:12, nomatch = 12)
  floor(0.5 + exposure * 0.5 * 10^-digits / rate_unit(name, reading))
}

rate_counts <- function(rate, exposure, name, rows, reading) {
  rate <- rate / rate_unit(name, reading)
  refuse_rows(
    is.nan(rate) | rate < 0 | rate > 1,
    rows,
    "{.field {name}} is not a rate from 0 to 100% in {where}.",
    "Check the unit in `rates`."
  )
  exact <- rate * exposure
  counts <- round(exact)
  # A rate that was rounded for print still lands near a whole count.
  far <- which(
    abs(exact - counts) > 0.3 | (counts == 0 & exact > rounding_tolerance)
  )
  if (length(far)) {
    caution(
      "rates",
      "{.field {name}} times the exposure is far from a whole
            count in {rows_named(rows[far])}, such as
            {signif(exact[far[1]], 4)}.",
      i = "Check the unit in {.arg rates}, and give more digits if you
            have them."
    )
  }
  add_note(reading, "Turned the rates in ", quoted(name), " into counts.")
  counts
}

# `index` is sorted.
check_periods <- function(index, group, rows, calendar) {
  keys <- row_keys(index, group)
  repeated <- anyDuplicated(keys)
  if (repeated) {
    fail(
      "time",
      "The period {format(period_values(index[repeated], calendar))}
         is repeated{of_group(group[repeated])} in
         {rows_named(rows[keys == keys[repeated]])}.",
      i = "Pass {.arg group} to name the column that tells these rows apart,
         or subset the table to one row for each period.",
      i = if (calendar$unit == "year") {
        "If that column counts parts of the year, pass the year's and it as
         {.arg time}."
      }
    )
  }
  series <- if (is.null(group)) {
    list(index)
  } else {
    split(index, as.character(group))
  }
  check_limit(
    sum(vapply(series, function(i) i[length(i)] - i[1] + 1, 0)),
    "periods",
    "time"
  )
  gappy <- Filter(function(i) any(diff(i) > 1), series)
  if (length(gappy)) {
    warn_of_absent(gappy, calendar)
  }
  lone <- names(series)[lengths(series) == 1]
  if (length(lone) && max(lengths(series)) > 5) {
    caution(
      "group",
      "Only {rows_named(rows[as.character(group) %in% lone])}
            ha{cli::qty(length(lone))}{?s/ve} the group{?s}
            {some_of(quoted(lone))}.",
      i = "Check the spelling."
    )
  }
}

# `remarks` are the titles and notes that were left out.
warn_of_remarks <- function(remarks) {
  pattern <- "\\b(a?[ck]umul|year.to.date|ytd\\b)"
  said <- remarks[grep(pattern, fold_letters(remarks), perl = TRUE)]
  if (length(said)) {
    caution(
      "data",
      "The defaults are taken as each period's own, but the table says
       {.val {said[1]}}.",
      i = "If they are running totals, take their differences."
    )
  }
}

of_group <- function(group) {
  if (is.null(group)) "" else paste(" for the group", quoted(group))
}

absent_periods <- function(index) setdiff(seq(min(index), max(index)), index)

warn_of_absent <- function(series, calendar) {
  caution(
    "gap",
    "There is no row for {some_of(period_values(absent_periods(series[[1]]),
    calendar))}{of_group(names(series)[1])}.",
    i = if (length(series) > 1) {
      "{length(series) - 1} more group{?s} ha{?s/ve}
    gaps."
    },
    i = "Fits treat such a period as unobserved. If it had no defaults, add a
    row that says so."
  )
}
