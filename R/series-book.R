# The future book, and other values given by period or by group.

# `exposure` is periods x groups. A closed cohort starts at its first row.
read_book <- function(x, periods, exposure) {
  groups <- max(1, length(x$design$groups))
  if (!any(!is.null(exposure), is_bounded(x$family), x$series$has_exposure)) {
    return(list(
      exposure = matrix(1, periods, groups),
      closed = FALSE,
      known = FALSE
    ))
  }
  given <- as_values(exposure %||% survivors(x))
  check_exposure_values(given, x)
  exposure <- by_period_and_group(given, x, "exposure")
  if (!is.matrix(given) && length(exposure) == groups) {
    exposure <- matrix(exposure, 1)
  }
  closed <- nrow(exposure) == 1 & (periods > 1 | !is.matrix(given))
  fits <- ncol(exposure) %in% c(groups, if (closed) 1)
  if (!fits || !(closed || nrow(exposure) == periods)) {
    fail(
      "argument",
      "{.arg exposure} has {length(given)} values.",
      i = if (groups == 1) {
        "Give one number for a closed cohort, or {periods} for an open book."
      } else {
        "Give {groups} numbers for closed cohorts, or a {periods} x {groups}
           matrix for an open book."
      }
    )
  }
  list(
    exposure = matrix(as.double(exposure), periods, groups, byrow = closed),
    closed = closed,
    known = TRUE
  )
}

as_values <- function(x) {
  if (is.data.frame(x)) as.matrix(as_plain_frame(x)) else as_numbers(x)
}

check_exposure_values <- function(exposure, x, rows = seq_along(exposure)) {
  if (!is.null(x$series) && !x$series$has_exposure) {
    fail("argument", "The fit had no exposure, so its forecast takes none.")
  }
  check_numeric_column(exposure, "exposure", rows, seq_len(NCOL(exposure)))
  refuse_rows(
    is.na(exposure),
    rows,
    "{.arg exposure} is missing in {where}.",
    "Give the number at risk.",
    "argument"
  )
  if (length(exposure)) {
    check_amounts(as.double(exposure), "exposure", rows, is_bounded(x$family))
  }
}

# Those left at the end of each group's last period with a known exposure.
survivors <- function(x) {
  if (is.null(x$series)) {
    fail(
      "argument",
      "{.arg exposure} is missing, and a model has no book of its
         own.",
      i = "Give the number of obligors, as in exposure = 1000."
    )
  }
  series <- x$series
  if (has_migrations(x)) {
    return(last_mix(series))
  }
  left <- pmax(
    series$exposure - ifelse(is.na(series$defaults), 0, series$defaults),
    0
  )
  left[series$exposure == 0] <- NA
  apply(matrix(left, series$periods), 2, function(n) {
    utils::tail(c(0, n[!is.na(n)]), 1)
  })
}

# A plain matrix with periods down and groups across, as far as labels tell. One
# row holds for all periods, and one column for all groups.
by_period_and_group <- function(values, x, arg) {
  table <- matrix(
    values,
    NROW(values),
    dimnames = dimnames(as.matrix(unclass(values)))
  )
  groups <- c(own_groups(x), x$records$roles$groups)
  names_groups <- function(labels) !all(is.na(match_labels(labels, groups)))
  steps <- future_steps(x, rownames(table))
  dated <- nrow(table) > 1 && setequal(steps, seq_len(nrow(table)))
  by_name <- all(!is.matrix(values), !is.null(x$design$groups), !dated)
  if (!names_groups(colnames(table)) && !is.null(rownames(table))) {
    if (by_name || names_groups(rownames(table))) {
      table <- t(table)
      dated <- FALSE
    } else if (nrow(table) > 1) {
      warn_unless_periods(rownames(table), arg)
    }
  }
  if (dated) {
    table <- table[order(steps), , drop = FALSE]
  }
  labelled <- any(by_name, ncol(table) > 1, names_groups(colnames(table)))
  columns <- if (labelled) group_columns_of(colnames(table), x, arg)
  unname(table[, columns %||% TRUE, drop = FALSE])
}

group_columns_of <- function(labels, x, arg) {
  groups <- own_groups(x)
  if (is.null(labels) || is.null(groups)) {
    return(NULL)
  }
  at <- match_labels(groups, labels)
  if (is.null(x$design$groups)) {
    at <- c(at[!is.na(at)], NA)[1]
  }
  others <- labels[-c(at[!is.na(at)], length(labels) + 1)]
  strange <- !is.null(x$design$groups) &&
    anyNA(match_labels(others, x$records$roles$groups))
  if (anyNA(at) || anyDuplicated(labels) || strange) {
    fail(
      "argument",
      "The names of {.arg {arg}} must be the groups: {some_of(groups, 12)}."
    )
  }
  at
}

warn_unless_periods <- function(labels, arg) {
  if (!all(grepl("\\d|^$", labels) | !is.na(month_number(tolower(labels))))) {
    caution(
      "argument",
      "{.arg {arg}} is labelled {some_of(labels)}, which are not groups of the
       model, so its values are taken as those of successive periods.",
      i = "If they are groups, give only the value of this series."
    )
  }
}
