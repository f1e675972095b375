# Turns HiddenMarkov's arguments into the core's. It reads only the parameters:
# the core checks the counts.

compat_input <- function(model) {
  if (is.null(model[["x"]])) {
    fail(
      "data",
      "There are no counts: {.arg x} is NULL.",
      i = "Give counts to dthmm(), or draw some with simulate()."
    )
  }
  compat_model(model)
}

check_one_column <- function(x, arg) {
  if (!is.numeric(x) || NCOL(x) != 1) {
    fail(
      "data",
      "{.arg {arg}} must be one numeric vector of counts, not
         {describe(x)}.",
      i = "Give a single column, as numbers."
    )
  }
}

compat_model <- function(model) {
  rate_name(model$distn)
  x <- as_counts(model[["x"]])
  if (!is.null(x)) {
    check_one_column(x, "x")
  }
  check_limit(NROW(model$Pi), "states", "Pi")
  chain <- compat_chain(model$Pi, model$delta, attr(model, "excused"))
  c(list(x = x), compat_emissions(model, x, length(chain$initial)), chain)
}

# Scripts write 0 and 1 for FALSE and TRUE.
as_flag <- function(x, arg) {
  flag <- if (is.atomic(x) && length(x) == 1) as.logical(x) else NA
  if (is.na(flag)) check_flag(x, arg) else flag
}

# A dthmm object, ours or HiddenMarkov's, as a plain list.
dthmm_parts <- function(object) {
  if (!inherits(object, "dthmm")) {
    fail(
      "argument",
      "{.arg object} must come from dthmm(), not be
         {describe(object)}.",
      i = "For HiddenMarkov's other models, call library(HiddenMarkov) first.
         credithmm then hands them on to it."
    )
  }
  unclass(object)
}

is_weights <- function(x) is.numeric(x) && all(is.finite(x) & x >= 0)

# An optimiser can step to numbers that are out of range, NaN among them. Only a
# fault in the script gives NA. neglogLik() tells them apart by this class.
range_kind <- function(x) if (!any(is.na(x) & !is.nan(x))) "range"

# One less the other entries can fall below zero by rounding.
as_probabilities <- function(x) {
  if (is.data.frame(x)) {
    x <- as.matrix(x)
  }
  if (is.numeric(x) || is.logical(x)) {
    x[which(x < 0 & x > -1e-12)] <- 0
  }
  x
}

# Returns the matrix in its clean form.
check_pi <- function(transition, arg = "Pi") {
  transition <- as_probabilities(transition)
  states <- NROW(transition)
  if (
    !is.numeric(transition) ||
      states == 0 ||
      !identical(dim(transition), c(states, states))
  ) {
    fail(
      "transition",
      "{.arg {arg}} must be a square numeric matrix, not
         {describe(transition)}.",
      i = "Give it one row and one column for each state."
    )
  }
  sums <- .rowSums(transition, states, states)
  if (!is_weights(transition) || any(sums == 0)) {
    fail(
      c("transition", range_kind(transition)),
      "{.arg {arg}} does not hold probabilities in
         {rows_named(which(!apply(transition, 1, is_weights) | sums == 0))}.",
      i = "Each row gives the chances of the next state: none negative or
         missing, and not all zero."
    )
  }
  transition
}

# The `transition` matrix, and `initial`, which is `delta` without its surplus.
# `excused` is the chain of which a constructor has warned already.
compat_chain <- function(transition, delta, excused = NULL) {
  warned <- identical(excused, list(transition, delta))
  transition <- check_pi(transition)
  delta <- as_probabilities(delta)
  states <- seq_len(nrow(transition))
  shaped <- is.numeric(delta) &&
    length(delta) >= length(states) &&
    isTRUE(all(delta[-states] == 0))
  if (!shaped || !is_weights(delta) || sum(delta) == 0) {
    fail(
      c("initial", if (shaped) range_kind(delta)),
      "{.arg delta} must hold {length(states)} probabilit{?y/ies},
         one for each row of {.arg Pi}, not {.code {deparse1(delta)}}.",
      i = "compdelta(Pi) gives the stationary ones."
    )
  }
  if (!warned) {
    warn_of_rows(transition)
    warn_of_delta(delta, length(states))
  }
  list(transition = transition, initial = delta[states])
}

# Marks an irregular chain, so that later calls do not repeat the warning.
excuse_chain <- function(object) {
  sums <- c(rowSums(object$Pi), sum(object$delta))
  if (length(object$delta) != nrow(object$Pi) || any(is_not_one(sums))) {
    attr(object, "excused") <- list(object$Pi, object$delta)
  }
  object
}

warn_of_rows <- function(transition, arg = "Pi") {
  sums <- .rowSums(transition, nrow(transition), nrow(transition))
  if (!any(is_not_one(sums))) {
    return(invisible())
  }
  remedy <- if (any(is_not_one(colSums(transition)))) {
    "Divide it by its rowSums()."
  } else {
    "Its columns do sum to one, so you may have meant its transpose, t()."
  }
  caution(
    "transition",
    "{.arg {arg}} does not sum to one in
          {rows_named(which(is_not_one(sums)))}.",
    i = remedy
  )
}

warn_of_delta <- function(delta, states) {
  if (length(delta) > states) {
    caution(
      "initial",
      "{.arg delta} has {length(delta)} entries for {states}
            state{?s}. The surplus is zero and is ignored.",
      i = "Give one probability for each row of {.arg Pi}."
    )
  }
  if (is_not_one(sum(delta))) {
    caution(
      "initial",
      "{.arg delta} sums to {sum(delta)}, not to one.",
      i = "Divide it by its sum."
    )
  }
}

check_paired <- function(size, x, size_arg, x_arg) {
  if (length(size) != 1 && length(size) != length(x)) {
    fail(
      "data",
      "{.arg {size_arg}} has {length(size)} values, and
         {.arg {x_arg}} has {length(x)}.",
      i = "Give one for each period, or one for all."
    )
  }
}

check_count_vector <- function(x, arg) {
  check_one_column(x, arg)
  if (!length(x)) {
    fail("data", "{.arg {arg}} has no periods.")
  }
  check_amounts(as.double(x), arg, seq_along(x), whole = TRUE)
}
