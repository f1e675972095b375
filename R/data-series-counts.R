# The counts and exposures of a call, checked.

families <- c("binomial", "poisson", "betabinomial", "negbin")

is_bounded <- function(family) family %in% c("binomial", "betabinomial")

is_overdispersed <- function(family) family %in% c("betabinomial", "negbin")

check_family <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  if (inherits(family, "family")) {
    family <- family$family
  }
  check_choice(family, families, "family")
}

read_counts <- function(defaults, exposure, rows, family, name) {
  check_numeric_column(defaults, name, rows)
  if (!is.null(exposure)) {
    check_numeric_column(exposure, "exposure", rows)
    exposure <- rep_len(as.double(exposure), length(rows))
  } else if (is_bounded(family)) {
    fail(
      "argument",
      "{.arg exposure} is missing: {family} counts need the
         number of obligors at risk in each period.",
      i = "Name that column, as in exposure = firms, or use
         family = \"poisson\"."
    )
  }
  c(
    check_series_counts(as.double(defaults), exposure, rows, family, name),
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

check_series_counts <- function(defaults, exposure, rows, family, name) {
  defaults <- check_amounts(defaults, name, rows, whole = TRUE)
  if (is.null(exposure)) {
    return(list(defaults = defaults, exposure = rep(1, length(defaults))))
  }
  exposure <- check_amounts(exposure, "exposure", rows, is_bounded(family))
  if (anyNA(exposure)) {
    refuse_rows(
      is.na(exposure) & !is.na(defaults),
      rows,
      "{.arg exposure} is missing in {where}, where the count is
                known.",
      "Fill it in, or set the count to NA as well."
    )
  }
  refuse_rows(
    defaults > exposure & (is_bounded(family) | exposure == 0),
    rows,
    "{.arg {name}} exceeds {.arg exposure} in {where}.",
    "There cannot be more defaults than obligors. Check that the
              columns are not swapped."
  )
  list(defaults = defaults, exposure = exposure)
}

check_amounts <- function(x, name, rows, whole) {
  known <- x
  if (anyNA(x)) {
    refuse_rows(
      is.nan(x),
      rows,
      "{.arg {name}} is NaN in {where}.",
      "Use NA for a missing period."
    )
    known <- c(0, x[!is.na(x)])
  }
  if (min(known) < 0 || max(known) == Inf) {
    refuse_rows(
      is.infinite(x),
      rows,
      "{.arg {name}} is infinite in {where}.",
      "Correct it, or use NA for a missing period."
    )
    refuse_rows(
      x < 0,
      rows,
      "{.arg {name}} is negative in {where}.",
      "Correct it, or use NA for a missing period."
    )
  }
  check_limit(max(known), "exposure", name)
  if (!whole || all(known == trunc(known))) {
    return(x)
  }
  # Arithmetic may leave a whole number off by a rounding error.
  refuse_rows(
    abs(x - round(x)) > 1e-9 + 4e-16 * x,
    rows,
    "{.arg {name}} is not a whole number in {where}.",
    "Pass counts, not rates. as_defaults() can turn rates into
              counts."
  )
  round(x)
}
