# Turns HiddenMarkov's arguments into the core's. It reads only the parameters:
# the core checks the counts.

# Runs a task on `model`, a list of dthmm()'s arguments. The core takes a
# flawless one as it is, and declines any other.
compat_core <- function(task, model) {
  threads <- compat_threads(model[["x"]])
  core(task, list(model = model), threads) %||%
    core(task, list(checked = compat_input(model)), threads)
}

# Threads share only a long series, and counting them takes as long as a short.
compat_threads <- function(x) if (length(x) > 8000) thread_count() else 1

compat_input <- function(model) {
  if (is.null(model[["x"]])) {
    fail(
      "data",
      "There are no counts: {.arg x} is NULL.",
      i = "Give counts to dthmm(), or draw some with simulate()."
    )
  }
  c(list(x = model[["x"]]), compat_model(model))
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
  x <- model[["x"]]
  if (!is.null(x)) {
    check_one_column(x, "x")
  }
  initial <- compat_initial(model$Pi, model$delta, attr(model, "excused"))
  rates <- compat_rates(model$distn, model$pm, length(initial))
  list(
    size = compat_size(model$distn, model[["pn"]], x),
    rates = rates,
    transition = model$Pi,
    initial = initial
  )
}

# A dthmm object, ours or HiddenMarkov's, as a plain list.
dthmm_parts <- function(object) {
  if (!inherits(object, "dthmm")) {
    fail(
      "argument",
      "{.arg object} must come from dthmm(), not be
         {describe(object)}.",
      i = "HiddenMarkov's other models need that package's own functions."
    )
  }
  unclass(object)
}

is_weights <- function(x) is.numeric(x) && all(is.finite(x) & x >= 0)

check_pi <- function(transition, arg = "Pi") {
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
  check_limit(states, "states", arg)
  sums <- .rowSums(transition, states, states)
  if (!is_weights(transition) || any(sums == 0)) {
    fail(
      "transition",
      "{.arg {arg}} does not hold probabilities in
         {rows_named(which(!apply(transition, 1, is_weights) | sums == 0))}.",
      i = "Each row gives the chances of the next state: none negative or
         missing, and not all zero."
    )
  }
  invisible(sums)
}

is_not_one <- function(sums) abs(sums - 1) > 1e-6

# Checks the chain and returns `delta` without its surplus. `excused` is the
# chain of which a constructor has warned already.
compat_initial <- function(transition, delta, excused = NULL) {
  sums <- check_pi(transition)
  states <- seq_along(sums)
  if (
    !is_weights(delta) ||
      length(delta) < length(states) ||
      any(delta[-states] > 0) ||
      sum(delta) == 0
  ) {
    fail(
      "initial",
      "{.arg delta} must hold {length(states)} probabilit{?y/ies},
         one for each row of {.arg Pi}, not {.code {deparse1(delta)}}.",
      i = "compdelta(Pi) gives the stationary ones."
    )
  }
  if (
    is_irregular(sums, delta) &&
      !identical(excused, list(transition, delta))
  ) {
    warn_of_rows(transition, sums)
    warn_of_delta(delta, length(states))
  }
  delta[states]
}

is_irregular <- function(sums, delta) {
  length(delta) != length(sums) || any(is_not_one(c(sums, sum(delta))))
}

# Marks an irregular chain, so that later calls do not repeat the warning.
excuse_chain <- function(object) {
  if (is_irregular(rowSums(object$Pi), object$delta)) {
    attr(object, "excused") <- list(object$Pi, object$delta)
  }
  object
}

warn_of_rows <- function(transition, sums, arg = "Pi") {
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

rate_name <- function(distn) {
  name <- if (is.character(distn) && length(distn) == 1) {
    switch(distn, pois = "lambda", binom = "prob")
  }
  if (is.null(name)) {
    fail(
      "family",
      "{.arg distn} must be \"pois\" or \"binom\", not
         {describe(distn)}.",
      i = "credithmm models counts. For other distributions, use the
         HiddenMarkov package."
    )
  }
  name
}

compat_rates <- function(distn, pm, states) {
  name <- rate_name(distn)
  if (!is.list(pm) || !identical(names(pm), name)) {
    fail(
      "argument",
      "For \"{distn}\", {.arg pm} must be a list that holds
         {.field {name}} alone.",
      i = "Write list({name} = ...). A binomial's sizes belong in
         {.arg pn}."
    )
  }
  rates <- pm[[1]]
  if (!is.numeric(rates) || length(rates) != states) {
    fail(
      "argument",
      "{.arg pm${name}} must hold {states} number{?s}, one for
         each row of {.arg Pi}, not {describe(rates)}."
    )
  }
  most <- if (distn == "binom") 1 else Inf
  valid <- is.finite(rates) & rates >= 0 & rates <= most
  if (!all(valid)) {
    fail(
      "argument",
      "{.arg pm${name}} is {rates[!valid][1]} in state
         {which(!valid)[1]}.",
      i = "Give a finite rate from 0 to {most}."
    )
  }
  rates
}

compat_size <- function(distn, pn, x) {
  if (distn == "pois") {
    if (!length(pn)) {
      return(NULL)
    }
    fail(
      "argument",
      "{.arg pn} must be NULL for \"pois\".",
      i = "For Poisson counts with an exposure, use fit_hmm()."
    )
  }
  size <- if (is.list(pn)) pn[["size"]]
  if (!is.numeric(size)) {
    fail(
      "argument",
      "\"binom\" needs the number of obligors in each period.",
      i = "Give it as {.code pn = list(size = ...)}."
    )
  }
  if (!is.null(x)) {
    check_paired(size, x, "pn$size", "x")
  }
  size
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
