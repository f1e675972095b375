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
  off <- function(sums) abs(sums - 1) > 1e-6
  remedy <- if (any(off(colSums(x)))) {
    "Divide each row by its sum if it is only rounded."
  } else {
    "Its columns do, so transpose it with t(): rows are the state moved from."
  }
  refuse_rows(
    off(rowSums(x)),
    seq_len(states),
    "The rows of {.arg {arg}} must sum to one, and do not in
              {where}.",
    remedy,
    "argument"
  )
  unname(x / rowSums(x))
}

# A distribution over the regimes, or over the states of a second-order chain.
check_state_probs <- function(probs, model, arg) {
  probs <- check_probs(probs, arg)
  if (
    !length(probs) %in% c(model$regimes, model$states) ||
      abs(sum(probs) - 1) > 1e-6
  ) {
    fail(
      "argument",
      "{.arg {arg}} must hold {model$regimes} probabilit{?y/ies}
         that sum to one, not {length(probs)} that sum to {sum(probs)}."
    )
  }
  by_state(as.vector(probs) / sum(probs), model)
}

check_precision <- function(precision, family) {
  if (!is_overdispersed(family)) {
    fail(
      "argument",
      "{.arg precision} is for the families
         {.val {c('betabinomial', 'negbin')}}."
    )
  }
  if (identical(precision, Inf)) {
    Inf
  } else {
    check_number(precision, "precision", 1e-4)
  }
}

# The positions among `choices` of the names of finite numbers.
check_named <- function(x, choices, arg) {
  at <- match(names(x), choices)
  if (
    !is.numeric(x) || !all(is.finite(x)) || length(at) != length(x) || anyNA(at)
  ) {
    fail(
      "argument",
      "{.arg {arg}} must be finite numbers, named after the
         covariates."
    )
  }
  at
}
