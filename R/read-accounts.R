# Every default of the records is counted, or left out for a reason.

left_out_reasons <- c(
  entered = "the obligor entered during the same period",
  unseen = "the obligor was in default when first seen",
  cured = "the obligor was in default at the period's start",
  twice = "the obligor had already defaulted in the same period",
  again = "the obligor had defaulted before",
  withdrawn = "the obligor had been withdrawn",
  early = "the default came before the first period",
  late = "the default came after the last period",
  unobserved = "the default came after the end of observation",
  undated = "the default has no date",
  dropped = "the record was dropped"
)

# `reason` has names of `left_out_reasons`.
left_out_defaults <- function(record, day, reason) {
  size <- length(record)
  new_frame(list(
    record = record,
    day = rep_len(as.double(day), size),
    reason = rep_len(match(reason, names(left_out_reasons)), size)
  ))
}

# Tells what was read, and warns of the defaults that were left out.
report_cohorts <- function(histories, followed, by, reading) {
  left <- followed$left_out
  left <- left[order(left$record), ]
  counted <- sum(followed$moves$to == exits[["default"]])
  total <- counted + nrow(left)
  rows <- split(histories$rows[left$record], left$reason)
  reasons <- names(left_out_reasons)[as.integer(names(rows))]
  causes <- sprintf(
    "Left out because %s: %s",
    left_out_reasons[reasons],
    big(lengths(rows))
  )
  add_note(
    reading,
    paste(
      c(
        paste0(
          "Defaults: ",
          big(total),
          ", of which ",
          big(counted),
          " counted"
        ),
        causes
      ),
      collapse = ". "
    ),
    "."
  )
  size <- big(length(histories$rows))
  report_reading(
    reading,
    paste0("Counted ", size, " records by ", by, ": ", reading$taken, ".")
  )
  if (!nrow(left)) {
    return(invisible())
  }
  caution(
    "left_out",
    "Left out {big(nrow(left))} of the records' {big(total)}
     {cli::qty(total)}default{?s}.",
    as_bullets(paste0(causes, " (", vapply(rows, rows_named, ""), ")."), "*"),
    i = if (is.null(histories$ids) && "entered" %in% reasons) {
      advise(reading, "If an obligor has several records, pass `id`.")
    },
    i = "The warning's field {.code left_out} lists them all.",
    .data = list(
      defaults = total,
      counted = counted,
      left_out = new_frame(Filter(
        Negate(is.null),
        list(
          row = histories$rows[left$record],
          id = histories$ids[left$record],
          date = .Date(left$day),
          reason = unname(left_out_reasons[left$reason])
        )
      ))
    )
  )
}

# A year or more at either end without a default, where the other periods' rate
# would give many, is likelier a time that the records do not cover.
check_quiet_ends <- function(followed, window, reading) {
  exposure <- colSums(followed$cohort)
  periods <- followed$moves$period[followed$moves$to == exits[["default"]]]
  if (!length(periods)) {
    return(invisible())
  }
  side <- findInterval(seq_along(exposure), range(periods) + 0:1)
  rate <- length(periods) / sum(exposure[side == 1])
  ends <- list(
    list(
      at = which(side == 0),
      told = reading[["from"]],
      advice = "If earlier defaults are not recorded, pass `from`."
    ),
    list(
      at = which(side == 2),
      told = c(reading[["to"]], reading$observed_to),
      advice = "If the later dates are only planned, pass `observed_to`."
    )
  )
  for (end in ends) {
    expected <- rate * sum(exposure[end$at])
    long <- length(end$at) * window$calendar$step >= 12
    if (long && expected >= 20 && is.null(end$told)) {
      index <- window$first + unique(range(end$at)) - 1
      caution(
        "records",
        paste0(
          "There is no default in ",
          paste(period_values(index, window$calendar), collapse = " to "),
          ", where the other periods' rate would give {big(round(expected))}."
        ),
        i = advise(reading, end$advice)
      )
    }
  }
}
