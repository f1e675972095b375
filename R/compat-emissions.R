# Reads HiddenMarkov's `x`, `distn`, `pm` and `pn`.

# As R's own densities read counts: logical values are 0 and 1, a matrix of one
# row is a vector, and a rounding error is none.
as_counts <- function(x) {
  if (is.logical(x)) {
    x <- x + 0
  }
  if (!is.numeric(x) || sum(dim(x) > 1) > 1) {
    return(x)
  }
  x <- as.double(x)
  near <- which(abs(x - round(x)) <= 1e-7 * pmax(1, abs(x)))
  replace(x, near, round(x[near]))
}

rate_name <- function(distn) {
  if (!is_our_distn(distn)) {
    fail(
      "family",
      "{.arg distn} must be \"pois\" or \"binom\", not
         {describe(distn)}.",
      i = "For other distributions, call library(HiddenMarkov) first. credithmm
         then hands them on to it."
    )
  }
  if (distn == "pois") "lambda" else "prob"
}

# The places in `c(pm, pn)` of the distribution's parameters. They are matched
# as in a call of its density, so a name may be shortened or left out.
parameter_places <- function(distn, pm, pn) {
  poisson <- rate_name(distn) == "lambda"
  density <- if (poisson) function(lambda) NULL else function(size, prob) NULL
  given <- c(pm, pn)
  places <- stats::setNames(as.list(seq_along(given)), names(given))
  if (identical(names(pm), "prob") && "size" %in% names(pn)) {
    # A table of sizes may have other columns.
    places <- places[c("prob", "size")]
  }
  is_listed <- function(x) is.null(x) || is.list(x)
  places <- if (is_listed(pm) && is_listed(pn)) {
    tryCatch(
      as.list(match.call(density, as.call(c(quote(density), places))))[-1],
      error = function(error) NULL
    )
  }
  if (length(places) == length(formals(density))) {
    return(places)
  }
  if (poisson) {
    fail(
      "argument",
      "For \"pois\", the lists {.arg pm} and {.arg pn} must hold
         {.field lambda} once, and nothing else.",
      i = "Write {.code pm = list(lambda = ...)}. For Poisson counts with an
         exposure, use fit_hmm()."
    )
  }
  fail(
    "argument",
    "For \"binom\", the lists {.arg pm} and {.arg pn} must hold {.field prob}
       and {.field size} once each, and nothing else.",
    i = "Write {.code pm = list(prob = ...), pn = list(size = ...)}, with the
       number of obligors in each period as the size."
  )
}

# `rates`, `size`, and `by_state`, which names those of the two that are given
# for each state. The others are given for each period.
compat_emissions <- function(model, x, states) {
  name <- rate_name(model$distn)
  places <- parameter_places(model$distn, model[["pm"]], model[["pn"]])
  in_pm <- unlist(places) <= length(model[["pm"]])
  values <- lapply(places, function(at) c(model[["pm"]], model[["pn"]])[[at]])
  values$size <- as_counts(values$size)
  args <- paste0(ifelse(in_pm, "pm$", "pn$"), names(places))
  for (k in seq_along(places)) {
    check_extent(values[[k]], args[k], if (in_pm[k]) states, x)
  }
  arg <- args[names(places) == name]
  check_range(values[[name]], arg, if (name == "prob") 1 else Inf)
  if ("pm$size" %in% args) {
    check_range(values$size, "pm$size", whole = TRUE)
  }
  emissions <- list(
    size = values$size,
    rates = values[[name]],
    by_state = c("rates", "size")[c(paste0("pm$", name), "pm$size") %in% args]
  )
  # One size in all states is one size in all periods, which the core knows.
  size <- unique(emissions$size)
  if (
    "pm$size" %in% args && length(size) == 1 && !any(x > size, na.rm = TRUE)
  ) {
    emissions$size <- size
    emissions$by_state <- setdiff(emissions$by_state, "size")
  }
  emissions
}

# `states` is NULL for a parameter that is given for each period.
check_extent <- function(value, arg, states, x) {
  if (!is.null(states) && (!is.numeric(value) || length(value) != states)) {
    fail(
      "argument",
      "{.arg {arg}} must hold {states} number{?s}, one for
         each row of {.arg Pi}, not {describe(value)}."
    )
  }
  if (!is.numeric(value)) {
    fail("argument", "{.arg {arg}} must hold numbers, not {describe(value)}.")
  }
  if (is.null(states) && !is.null(x)) {
    check_paired(value, x, arg, "x")
  }
}

check_range <- function(value, arg, most = Inf, whole = FALSE) {
  valid <- !is.na(value) & value >= 0 & value <= most
  if (whole) {
    valid <- valid & is.finite(value) & value == round(value)
  }
  if (!all(valid)) {
    fail(
      c("argument", range_kind(value)),
      "{.arg {arg}} is {value[!valid][1]} in
         {if (startsWith(arg, 'pm')) 'state' else 'period'}
         {which(!valid)[1]}.",
      i = "Give a {if (whole) 'whole' else 'finite'}
         number{range_words(0, most)}."
    )
  }
}

check_finite_rates <- function(input) {
  if (any(input$rates == Inf)) {
    fail(
      c("argument", "range"),
      "{.field lambda} is infinite.",
      i = "Give finite rates."
    )
  }
}
