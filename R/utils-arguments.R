# Checks of single arguments. Each returns the value in its clean form.

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

describe <- function(x) {
  x <- as_numbers(x)
  if (is.null(x)) {
    return("NULL")
  }
  if (is.atomic(x) && length(x) == 1 && !is.factor(x)) {
    return(deparse(x)[1])
  }
  paste0("a ", class(x)[1], " of length ", length(x))
}

# `limit` names an entry of credithmm_limits().
check_whole <- function(x, arg, min = 1, limit = NULL) {
  x <- as_numbers(x)
  if (!is_number(x) || x != round(x) || x < min) {
    fail(
      "argument",
      "{.arg {arg}} must be one whole number of at least {min},
         not {describe(x)}."
    )
  }
  if (!is.null(limit)) {
    check_limit(x, limit, arg)
  }
  as.double(x)
}

check_number <- function(x, arg, min = -Inf, max = Inf) {
  x <- as_numbers(x)
  if (!is_number(x) || x < min || x > max) {
    fail(
      "argument",
      "{.arg {arg}} must be one finite number{range_words(min, max)}, not
      {describe(x)}."
    )
  }
  as.double(x)
}

range_words <- function(min, max) {
  paste0(
    "",
    if (is.finite(min)) paste(" from", min),
    if (is.finite(max)) paste(" up to", max)
  )
}

check_level <- function(x, arg = "level") {
  if (!is_number(x) || x <= 0 || x >= 1) {
    fail(
      "argument",
      "{.arg {arg}} must be one number between 0 and 1, such as
         0.95, not {describe(x)}."
    )
  }
  x
}

check_probs <- function(x, arg) {
  x <- as_numbers(x)
  if (!is.numeric(x) || !length(x) || anyNA(x) || any(x < 0 | x > 1)) {
    fail(
      "argument",
      "{.arg {arg}} must hold probabilities from 0 to 1.",
      i = "Write 0.05 for 5%."
    )
  }
  x
}

check_flag <- function(x, arg) {
  if (!isTRUE(x) && !isFALSE(x)) {
    fail("argument", "{.arg {arg}} must be TRUE or FALSE, not {describe(x)}.")
  }
  x
}

check_choice <- function(x, choices, arg) {
  if (!is.character(x) || length(x) != 1 || !x %in% choices) {
    fail(
      "argument",
      "{.arg {arg}} must be one of {.val {choices}}, not {describe(x)}."
    )
  }
  x
}

# A misspelt argument must not vanish into `...`.
check_no_dots <- function(...) {
  if (!...length()) {
    return(invisible())
  }
  fail(
    "argument",
    "Unknown argument: {some_of(dots_names(...))}.",
    i = "Check its spelling against the help page."
  )
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail(
      "package",
      "The package {package} is needed {purpose}.",
      i = "Install it with install.packages(\"{package}\")."
    )
  }
}

# For methods that were released ignoring `...`, so that programs still run.
# `.allow` names what R's own functions pass to any method.
warn_of_dots <- function(..., .allow = NULL) {
  if (!...length()) {
    return(invisible())
  }
  given <- setdiff(dots_names(...), .allow)
  if (length(given)) {
    caution(
      "argument",
      "Ignored argument: {some_of(given)}.",
      i = if ("newdata" %in% given) {
        "For new data use forecast(), predict(), decode() or state_probs()."
      } else {
        "The help page says which arguments apply."
      }
    )
  }
}

warn_of_unused <- function(arg, why) {
  caution("argument", "{.arg {arg}} changes nothing: {why}.")
}

dots_names <- function(...) {
  given <- ...names() %||% ""
  replace(given, is.na(given) | given == "", "(unnamed)")
}

check_seed <- function(seed) {
  seed <- as_numbers(seed)
  if (!is_number(seed) || seed != round(seed) || abs(seed) > 2^53) {
    fail(
      "argument",
      "{.arg seed} must be one whole number, not {describe(seed)}."
    )
  }
  as.double(seed)
}

check_order <- function(order, orders = 1:2) {
  order <- as_numbers(order)
  if (!is_number(order) || !order %in% orders) {
    fail(
      "argument",
      "{.arg order} must be {.or {orders}}, not {describe(order)}."
    )
  }
  as.double(order)
}

is_positions <- function(x, size) {
  is.numeric(x) &&
    !anyNA(x) &&
    all(x == round(x) & abs(x) <= size) &&
    (all(x > 0) || all(x < 0))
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
