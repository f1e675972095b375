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

# `column` takes the rows in use from a whole column.
read_counts <- function(
  formula,
  frame,
  response,
  exposure,
  column,
  family,
  rows
) {
  # Only an error needs the name.
  delayedAssign("name", deparse1(formula[[2]]))
  check_numeric_column(response, name, rows, columns = 1:2)
  if (!is.null(exposure)) {
    exposure <- if (length(exposure) == 1) {
      rep(exposure, length(rows))
    } else {
      column(exposure, "exposure")
    }
    check_numeric_column(exposure, "exposure", rows)
  }
  offset <- column(formula_offset(formula, frame, family), "offset")
  sources <- list(
    exposure,
    if (NCOL(response) == 2) {
      as.double(response[, 1]) + response[, 2]
    },
    if (!is.null(offset)) signif(exp(offset), 14)
  )
  sources <- sources[lengths(sources) > 0]
  check_exposure_sources(length(sources), family)
  defaults <- as.double(if (NCOL(response) == 2) response[, 1] else response)
  exposure <- if (length(sources)) as.double(sources[[1]])
  c(
    check_series_counts(defaults, exposure, rows, family, name),
    has_exposure = !is.null(exposure)
  )
}

check_exposure_sources <- function(count, family) {
  if (count > 1) {
    fail(
      "argument",
      "The exposure is given twice.",
      i = "Use only one of {.arg exposure}, cbind() and offset()."
    )
  }
  if (count == 0 && is_bounded(family)) {
    fail(
      "argument",
      "{.arg exposure} is missing: {family} counts need the
         number of obligors at risk in each period.",
      i = "Name that column, as in exposure = firms, or use
         family = \"poisson\"."
    )
  }
}

formula_offset <- function(formula, frame, family) {
  if (!"offset" %in% all.names(formula)) {
    return(NULL)
  }
  if (is_bounded(family)) {
    fail(
      "argument",
      "offset() is for the Poisson and negative binomial
         families.",
      i = "Pass the number at risk as {.arg exposure}."
    )
  }
  terms <- stats::terms(formula)
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1]
  Reduce(
    `+`,
    lapply(offsets, function(call) {
      look_up(
        rlang::new_quosure(call[[2]], environment(formula)),
        frame,
        "offset"
      )
    })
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
