# Vectors with a value for each grade, as pd_bound() and test_pd() take them.

# `defaults` and `obligors` as plain numbers in one order, and their `grades`.
# With `recycle`, one number of obligors serves every row.
read_grades <- function(defaults, obligors, recycle = FALSE) {
  defaults <- as_grade_values(defaults, "defaults")
  obligors <- as_grade_values(obligors, "obligors")
  size <- length(defaults)
  if (length(obligors) != size && !(recycle && length(obligors) == 1)) {
    refuse_length(obligors, "obligors", size)
  }
  grades <- names(defaults) %||% if (length(obligors) == size) names(obligors)
  counts <- list(
    defaults = along_grades(defaults, "defaults", grades, size),
    obligors = along_grades(obligors, "obligors", grades, size)
  )
  rows <- seq_len(size)
  counts <- Map(
    check_amounts,
    counts,
    names(counts),
    list(rows),
    whole = TRUE,
    remedy = "Give a number of obligors, not a rate or an amount of money."
  )
  check_pairs(counts$defaults, counts$obligors, names(counts), rows, TRUE)
  c(counts, list(grades = grades))
}

# A plain vector that keeps its names, also from a table or a single column.
as_grade_values <- function(x, arg) {
  if (missing(x)) {
    fail("argument", "{.arg {arg}} is missing, and has no default.")
  }
  x <- as_values(x)
  if (!length(x) || sum(dim(x) > 1) > 1) {
    fail(
      "argument",
      "{.arg {arg}} must be a vector with a number for each grade, not
      {describe(x)}.",
      i = if (length(x)) "Take one column of it, or add its periods up."
    )
  }
  labels <- if (is.array(x)) dimnames(x)[[which.max(dim(x))]] else names(x)
  dim(x) <- NULL
  check_numeric_column(x, arg, seq_along(x))
  stats::setNames(as.double(x), labels)
}

# `x` for each of `size` rows: by name where both have names, and else in order.
along_grades <- function(x, arg, grades, size) {
  rows <- seq_len(size)
  if (is_matched_by_name(x, grades)) {
    at <- match_labels(grades, names(x))
    once <- !anyDuplicated(names(x)) &&
      (arg != "obligors" || !anyDuplicated(at))
    refuse_rows(
      is.na(at) | !once,
      rows,
      "The names of {.arg {arg}} give no single value for {where}
      ({some_of(unique(grades[is.na(at) | !once]))}).",
      "Name each grade once, or use unname() to match by position.",
      "argument"
    )
    x <- x[at]
  } else if (!length(x) %in% c(1, size)) {
    refuse_length(x, arg, size)
  }
  x <- rep_len(unname(x), size)
  refuse_rows(
    is.na(x),
    rows,
    "{.arg {arg}} is missing in {where}.",
    "Fill it in, or leave that grade out."
  )
  refuse_rows(
    x < 0 | is.infinite(x),
    rows,
    "{.arg {arg}} is negative or infinite in {where}.",
    "Correct it, or leave that grade out."
  )
  x
}

# One value serves all rows, unless it is named for one grade among several.
is_matched_by_name <- function(x, grades) {
  !is.null(grades) &&
    !is.null(names(x)) &&
    !identical(names(x), grades) &&
    (length(x) > 1 || names(x) %in% grades)
}

refuse_length <- function(x, arg, size) {
  fail(
    "argument",
    "{.arg {arg}} has length {length(x)}, and {.arg defaults} has length
    {size}, so {rows_named(seq(min(length(x), size) + 1, max(length(x), size)))}
    would be incomplete.",
    i = "Give one value for each grade."
  )
}
