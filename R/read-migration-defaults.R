# Defaulters hide among withdrawals. A separate table of defaults finds them.

reconcile_defaults <- function(x, defaults, calendar, reading) {
  table <- default_table(defaults, reading)
  published <- x[["reported"]] %||% x$count
  counts <- matrix(published, nlevels(x$to))
  ends <- nrow(counts) - 1:0
  first <- seq(1, nrow(x), nrow(counts))
  found <- data.frame(
    time = x$time[first],
    from = x$from[first],
    obligors = colSums(counts),
    reported = counts[ends[1], ],
    withdrawn = counts[ends[2], ]
  )
  found <- with_surplus(found, table, calendar, reading)
  counts[ends, ] <- counts[ends, ] + rbind(found$moved, -found$moved)
  x$count <- as.vector(counts)
  x$reported <- published
  x <- x[c(move_columns, "reported", move_covariates(x))]
  attr(x, "reconciliation") <- found
  report_reconciled(found, reading)
  x
}

# The arguments that its errors name are those of as_defaults().
default_table <- function(defaults, reading) {
  read <- if (rlang::is_string(defaults)) read_defaults else as_defaults
  start <- if (is.data.frame(defaults) && "from" %in% names(defaults)) "from"
  table <- withCallingHandlers(
    read(
      defaults,
      group = start,
      quiet = TRUE,
      date_order = reading$date_order,
      language = reading$language,
      fiscal_start = reading$fiscal_start,
      fiscal_year = reading$fiscal_year
    ),
    # Absent periods are reported once the tables are joined.
    credithmm_warning_gap = function(w) invokeRestart("muffleWarning"),
    credithmm_error = function(e) refuse_defaults(e, "cannot be read")
  )
  if (is.null(table[["group"]])) {
    fail(
      c("reconcile", "data"),
      "{.arg defaults} has no column of grades.",
      i = "Give defaults by period and starting grade. Name the column with the
           {.arg group} of as_defaults()."
    )
  }
  table
}

refuse_defaults <- function(error, problem) {
  fail(
    c("reconcile", "data"),
    "{.arg defaults} {problem}:
     {strsplit(conditionMessage(error), '\n')[[1]][1]}",
    i = "Give it the periods of {.arg x}, and read it first with as_defaults()
         or read_defaults(), which take the arguments that it needs."
  )
}

# `found` has a row for each period and grade of the matrices.
with_surplus <- function(found, table, calendar, reading) {
  place <- function(time) parse_periods(time, calendar = calendar)$index
  index <- withCallingHandlers(
    place(table$time),
    credithmm_error = function(e) refuse_defaults(e, "has other periods")
  )
  if (anyDuplicated(row_keys(index, table$group))) {
    fail(
      c("reconcile", "data"),
      "{.arg defaults} has shorter periods than the matrices.",
      i = "Give it one row for each {calendar$unit} and grade."
    )
  }
  pools <- grade_pools(levels(found$from), as_labels(table$group), reading)
  mine <- paste(place(found$time), pools$grades[found$from])
  theirs <- paste(index, pools$groups)
  check_overlap(found, table, mine, theirs, reading)
  pooled <- function(x, keys = mine) {
    sums <- rowsum(x, keys)
    sums[match(mine, rownames(sums))]
  }
  scaled <- pooled(table$defaults, theirs)
  if (is.null(table[["exposure"]])) {
    add_note(reading, "`defaults` has no exposure, so it is not scaled.")
  } else {
    exposure <- pooled(table$exposure, theirs)
    scaled <- round(scaled * pooled(found$obligors) / exposure)
  }
  scaled[is.nan(scaled)] <- NA
  surplus <- scaled - pooled(found$reported)
  movable <- pmin(pmax(surplus, 0, na.rm = TRUE), pooled(found$withdrawn))
  moved <- apportion(movable, found$withdrawn, mine)
  unplaced <- apportion(pmax(surplus, 0) - movable, found$obligors, mine)
  excess <- apportion(pmax(-surplus, 0), found$reported, mine)
  found$scaled <- found$reported + moved + unplaced - excess
  cbind(found, moved, unplaced, excess)
}

# Shares the `total` of each pool among its rows by `weight`, in whole numbers
# that add up.
apportion <- function(total, weight, pool) {
  weight <- weight + (stats::ave(weight, pool, FUN = sum) == 0)
  share <- stats::ave(weight, pool, FUN = function(x) cumsum(x) / sum(x))
  stats::ave(floor(total * share + 0.5), pool, FUN = function(x) diff(c(0, x)))
}

# Either table may have notches or buckets that the other lacks. The pool of
# each of the matrices' `grades`, and of each row's label among `groups`.
grade_pools <- function(grades, groups, reading) {
  labels <- unique(groups)
  members <- reading$members
  listed <- unname(c(members, NA)[match_labels(labels, names(members))])
  named <- ifelse(is.na(listed), labels, listed)
  own <- match_labels(named, grades)
  pool <- seq_along(grades)
  if (anyNA(own) && reading$notches == "merge") {
    own[is.na(own)] <- match_labels(without_notches(named), grades)[is.na(own)]
  }
  if (is_rated(grades)) {
    own[is.na(own)] <- holding_grades(named, grades)[is.na(own)]
    # Grades that the table lacks may lie within one of its labels.
    holder <- holding_grades(grades, named)
    own[is.na(own)] <- match(which(is.na(own)), holder)
    joined <- !pool %in% own & !is.na(holder)
    pool[joined] <- own[holder[joined]]
  }
  if (anyDuplicated(pool)) {
    add_note(
      reading,
      "`defaults` does not tell apart ",
      some_of(quoted(grades[pool %in% pool[duplicated(pool)]])),
      ", so what is moved is shared by their withdrawals."
    )
  }
  list(grades = pool, groups = pool[own][match(groups, labels)])
}

check_overlap <- function(found, table, mine, theirs, reading) {
  spare <- !theirs %in% mine
  if (all(spare)) {
    fail(
      c("reconcile", "data"),
      "{.arg defaults} shares no period and grade with the matrices.",
      i = "It has {time_span(table$time)}, and
           {some_of(quoted(unique(table$group)))}.",
      i = "{.arg x} has {time_span(found$time)}, and
           {some_of(quoted(levels(found$from)))}."
    )
  }
  if (!any(spare)) {
    return()
  }
  text <- paste0(
    "Left out ",
    big(sum(table$defaults[spare], na.rm = TRUE)),
    " defaults of periods or grades that the matrices lack: ",
    some_of(
      paste(table$group, "in", format(table$time, trim = TRUE))[spare],
      3
    ),
    "."
  )
  # A longer series is ordinary. A strange grade is not.
  if (any(endsWith(theirs, " NA") & table$defaults > 0, na.rm = TRUE)) {
    caution("reconcile", "{text}", i = "Check the grades of {.arg defaults}.")
  } else {
    add_note(reading, text)
  }
}

report_reconciled <- function(found, reading) {
  total <- function(name) big(sum(found[[name]], na.rm = TRUE))
  add_note(
    reading,
    "Moved ",
    total("moved"),
    " obligors from withdrawn to default, which raises the defaults from ",
    total("reported"),
    " to ",
    big(sum(found$reported, found$moved)),
    "."
  )
  absent <- is.na(found$scaled) & found$obligors > 0
  problems <- c(
    if (any(found$unplaced > 0, na.rm = TRUE)) {
      "{total('unplaced')} of its defaults found too few withdrawals to replace,
       and are left out: {cohorts_named(found, found$unplaced > 0)}."
    },
    if (any(found$excess > 0, na.rm = TRUE)) {
      "The matrices have {total('excess')} more, and keep them:
       {cohorts_named(found, found$excess > 0)}."
    },
    if (any(absent)) {
      "It has no count for {cohorts_named(found, absent)}, where the reported
       defaults stay. Drop those periods if the matrices hide defaults."
    }
  )
  if (length(problems)) {
    caution(
      "reconcile",
      "The table of {.arg defaults} does not wholly fit the matrices.",
      stats::setNames(problems, rep("*", length(problems))),
      i = "The attribute \"reconciliation\" of the result has every row."
    )
  }
}

cohorts_named <- function(found, rows) {
  some_of(paste(found$from, "in", format(found$time, trim = TRUE))[which(rows)])
}
