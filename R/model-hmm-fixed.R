# Constraints on a regime model: `fixed` and `initial`.

constrain <- function(model, fixed, initial, design) {
  if (length(fixed)) {
    model <- fix_parameters(model, fixed, design)
  }
  if (is.numeric(initial)) {
    at <- hmm_layout(model)$initial
    model$fixed[at] <- check_state_probs(initial, model, "initial")
    model$initial <- "given"
  } else {
    choices <- c("estimate", "stationary")
    model$initial <- check_choice(initial, choices, "initial")
  }
  model
}

fix_parameters <- function(model, fixed, design) {
  known <- c("rates", "transition", "tied", "effects", "precision")
  if (
    !is.list(fixed) || is.null(names(fixed)) || !all(names(fixed) %in% known)
  ) {
    fail(
      "argument",
      "{.arg fixed} must be a list with names among
         {.val {known}}.",
      i = "Use NA for what is to be estimated."
    )
  }
  fixed <- lapply(fixed, as_numbers)
  model <- tie_states(model, fixed$tied)
  model <- fix_rates(model, fixed$rates)
  model <- fix_transition(model, fixed$transition)
  at <- hmm_layout(model)
  if (!is.null(fixed$effects)) {
    terms <- check_named(
      fixed$effects,
      term_names(design$rate),
      "fixed$effects"
    )
    model$fixed[at$effects[terms]] <- fixed$effects * design$rate$scale[terms]
  }
  if (!is.null(fixed$precision)) {
    model$fixed[at$precision] <- check_precision(fixed$precision, model$family)
  }
  model
}

tie_states <- function(model, tied) {
  if (is.null(tied)) {
    return(model)
  }
  if (!is.atomic(tied) || length(tied) != model$regimes || anyNA(tied)) {
    fail(
      "argument",
      "{.arg fixed$tied} must give each of the {model$regimes}
         states a label, the same for states that share a rate.",
      i = "c(1, 1, 2) ties states 1 and 2."
    )
  }
  label <- tied[state_regimes(model)]
  model$tie <- match(label, label)
  model
}

fix_rates <- function(model, rates) {
  if (is.null(rates)) {
    return(model)
  }
  rates <- check_rates(rates, model$family, "fixed$rates", missing = TRUE)
  if (nrow(rates) != model$regimes || ncol(rates) != model$groups) {
    fail(
      "argument",
      "{.arg fixed$rates} must have a value or NA for each of
         {model$regimes} state{?s} in each of {model$groups} group{?s}."
    )
  }
  if (model$groups == 1 && is.unsorted(rates, na.rm = TRUE)) {
    fail(
      "argument",
      "{.arg fixed$rates} must rise, since state 1 has the lowest
         rate."
    )
  }
  rates <- rates[state_regimes(model), , drop = FALSE]
  for (tied in split(
    seq_along(rates),
    list(model$tie[row(rates)], col(rates))
  )) {
    value <- unique(stats::na.omit(rates[tied]))
    if (length(value) > 1) {
      fail("argument", "{.arg fixed} gives different rates to tied states.")
    }
    rates[tied] <- value[1]
  }
  model$fixed[hmm_layout(model)$rates] <- rates
  model
}

fix_transition <- function(model, transition) {
  if (is.null(transition)) {
    return(model)
  }
  arg <- "fixed$transition"
  check_square(transition, model$states, arg)
  at <- hmm_layout(model)$transition
  transition[which(model$fixed[at] == 0)] <- 0
  given <- transition[!is.na(transition)]
  if (length(given)) {
    check_probs(given, arg)
  }
  if (!anyNA(transition)) {
    check_transition(transition, model$states, arg)
  }
  sums <- rowSums(transition, na.rm = TRUE)
  free <- rowSums(is.na(transition))
  refuse_rows(
    sums > 1 + rounding_tolerance | (free == 0 & sums < 1 - rounding_tolerance),
    seq_along(sums),
    "{.arg {arg}} cannot sum to one in {where}.",
    "Rows are the state moved from. Use NA for a free entry.",
    "argument"
  )
  if (model$move_terms > 0 && any(given != 0)) {
    fail(
      "argument",
      "With covariates in {.arg transition}, {.arg {arg}} may
         hold only zeros and NA."
    )
  }
  # What the fixed entries leave no choice about is fixed too.
  settled <- is.na(transition) & (free == 1 | sums > 1 - rounding_tolerance)
  transition[settled] <- pmax(1 - sums, 0)[row(transition)[settled]]
  model$fixed[at] <- transition
  model
}
