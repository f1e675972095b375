# Checks of parameters that users give.

# As a states x groups matrix.
check_rates <- function(rates, family, arg, missing = FALSE) {
  rates <- as_numbers(rates)
  known <- if (missing && is.atomic(rates)) {
    c(0, rates[!is.na(rates)])
  } else {
    rates
  }
  if (
    !is.numeric(known) || !length(rates) || !all(is.finite(known) & known >= 0)
  ) {
    fail("argument", "{.arg {arg}} must hold finite numbers of at least 0.")
  }
  if (is_bounded(family) && any(known > 1)) {
    fail(
      "argument",
      "{.arg {arg}} must hold probabilities, and has
         {max(known)}.",
      i = "Write 0.05 for 5%."
    )
  }
  as.matrix(rates) + 0
}

check_square <- function(x, states, arg) {
  if (
    !is.matrix(x) || any(dim(x) != states) || !(is.numeric(x) || all(is.na(x)))
  ) {
    fail(
      "argument",
      "{.arg {arg}} must be a numeric {states} x {states}
         matrix."
    )
  }
}

check_transition <- function(x, states, arg = "transition") {
  x <- as_numbers(x)
  check_square(x, states, arg)
  refuse_rows(
    rowSums(!is.finite(x) | x < 0) > 0,
    seq_len(states),
    "{.arg {arg}} has a missing or negative entry in {where}.",
    "Its entries are probabilities.",
    "argument"
  )
  remedy <- if (any(is_not_one(colSums(x)))) {
    "Divide each row by its sum if it is only rounded."
  } else {
    "Its columns do, so transpose it with t(): rows are the state moved from."
  }
  refuse_rows(
    is_not_one(rowSums(x)),
    seq_len(states),
    "The rows of {.arg {arg}} must sum to one, and do not in
              {where}.",
    remedy,
    "argument"
  )
  unname(x / rowSums(x))
}

check_precision <- function(precision, family) {
  if (!is_overdispersed(family)) {
    fail(
      "argument",
      "{.arg precision} is for the families
         {.val {Filter(is_overdispersed, families)}}."
    )
  }
  if (identical(precision, Inf)) {
    Inf
  } else {
    check_number(precision, "precision", 1e-4)
  }
}
