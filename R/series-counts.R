# The counts and exposures of a call, checked.

read_counts <- function(defaults, exposure, rows, family, name) {
  bounded <- is_bounded(family)
  check_numeric_column(defaults, name, rows)
  if (!is.null(exposure)) {
    check_numeric_column(exposure, "exposure", rows)
    exposure <- rep_len(as.double(exposure), length(rows))
  } else if (bounded) {
    fail(
      "argument",
      "{.arg exposure} is missing: {family} counts need the
         number of obligors at risk in each period.",
      i = "Name that column, as in exposure = firms, or use
         family = \"poisson\"."
    )
  }
  defaults <- check_amounts(as.double(defaults), name, rows, TRUE)
  if (!is.null(exposure)) {
    exposure <- check_amounts(exposure, "exposure", rows, bounded)
    check_pairs(defaults, exposure, c(name, "exposure"), rows, bounded)
  }
  list(
    defaults = defaults,
    exposure = exposure %||% rep(1, length(rows)),
    has_exposure = !is.null(exposure)
  )
}

check_numeric_column <- function(x, name, rows, columns = 1) {
  if (!NCOL(x) %in% columns) {
    fail(
      "data",
      "{.arg {name}} has {NCOL(x)} columns.",
      i = "Put the series in long form, and pass {.arg group}."
    )
  }
  if (is.numeric(x) || (is.logical(x) && all(is.na(x)))) {
    return(invisible())
  }
  fail(
    "data",
    "{.arg {name}} is {if (is.character(x)) 'text' else describe(x)}, where
    numbers belong (see {rows_named(rows[not_numbers(x)])}).",
    i = "Convert it to numbers, or read the file with read_defaults()."
  )
}

# The entries that do not read as numbers, or else the first.
not_numbers <- function(x) {
  bad <- if (is.atomic(x)) {
    is.na(suppressWarnings(as.numeric(as.character(x)))) & !is.na(x)
  }
  if (any(bad)) which(bad) else 1
}
