#' A regime model from its parameters
#'
#' A model has no data. [simulate()] it, [forecast()] it, or pass it to
#' [fit_hmm()] as `start`. States are put in the order of their rates, and the
#' other arguments follow them.
#'
#' @param rates Numeric vector with the default probability in each state, or a
#'   states x groups matrix. For the Poisson and negative binomial families, the
#'   mean count for each unit of exposure.
#' @param transition Numeric matrix whose rows are the state moved from, and sum
#'   to one. May be left out for one state.
#' @param initial Numeric vector of the first state's probabilities, or
#'   `"stationary"`. A forecast takes it as the state of the last period before
#'   the horizon.
#' @param family String: `"binomial"`, `"poisson"`, `"betabinomial"` or
#'   `"negbin"`.
#' @param precision Positive number, for the last two families. See [fit_hmm()].
#' @param effects Named numeric vector. Each covariate's shift of the rates on
#'   the link scale. `rates` holds at covariates of zero.
#' @param slopes Named list with a states x states numeric matrix for each
#'   covariate: its shift of the log of each move's weight. `transition` holds
#'   at covariates of zero. With a diagonal of zeros, the entries are log-odds
#'   against staying.
#' @return A list of class `credithmm_hmm_model`.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' model
#' simulate(model, periods = 8, exposure = 1000, seed = 1)
#' quantile(forecast(model, h = 4, exposure = 1000), 0.99)
#' @export
hmm_model <- function(
  rates,
  transition,
  initial = "stationary",
  family = "binomial",
  precision = NULL,
  effects = NULL,
  slopes = NULL
) {
  family <- check_family(family)
  rates <- check_rates(if (!missing(rates)) rates, family, "rates")
  check_limit(ncol(rates), "groups", "rates")
  design <- list(
    rate = plain_coding(names(effects)),
    move = plain_coding(names(slopes)),
    groups = model_groups(colnames(rates), ncol(rates))
  )
  model <- new_hmm_spec(nrow(rates), family, design)
  if (missing(transition)) {
    transition <- if (model$states == 1) matrix(1)
  }
  transition <- check_transition(transition, model$states)
  if (is.character(initial)) {
    check_choice(initial, "stationary", "initial")
    initial <- core("chain_stationary", list(transition = transition))
  }
  initial <- check_state_probs(initial, model, "initial")
  sorted <- order(rowSums(rates))
  at <- hmm_layout(model)
  theta <- model$fixed
  theta[at$rates] <- rates[sorted, ]
  theta[at$transition] <- transition[sorted, sorted]
  theta[at$initial] <- initial[sorted]
  theta[at$slopes] <- check_slopes(slopes, model$states)[sorted, sorted, ]
  theta[at$effects] <- model_effects(effects)
  if (is_overdispersed(family) || !is.null(precision)) {
    theta[at$precision] <- check_precision(precision, family)
  }
  new_model("credithmm_hmm_model", model, theta, design, family)
}

check_slopes <- function(slopes, states) {
  named <- is.list(slopes) &&
    rlang::is_named(slopes) &&
    !anyDuplicated(names(slopes))
  if (length(slopes) && (!named || !all(is.finite(unlist(slopes))))) {
    fail(
      "argument",
      "{.arg slopes} must be a list of finite matrices, named
         after the covariates."
    )
  }
  lapply(slopes, check_square, states, "slopes")
  array(
    as.double(unlist(lapply(slopes, as_numbers))),
    c(states, states, length(slopes))
  )
}

# A start as a model: it may also be a fit, a list of arguments, or rates.
as_hmm_start <- function(start, family) {
  if (is.null(start)) {
    return(NULL)
  }
  if (is.numeric(start)) {
    start <- list(rates = start)
  }
  if (is_model_list(start)) {
    states <- check_limit(NROW(start$rates), "states", "start")
    start$transition <- start$transition %||%
      (0.7 * diag(states) + 0.3 / states)
    start$family <- start$family %||%
      if (!is.null(start$precision)) {
        family
      } else {
        family_table[[family]]$plain
      }
    start <- do.call(hmm_model, start)
  }
  start <- check_model(start, "start")
  if (start$model$kind != "hmm") {
    fail("argument", "{.arg start} must come from hmm_model() or fit_hmm().")
  }
  start
}

is_model_list <- function(x) {
  is.list(x) &&
    !is.object(x) &&
    !is.null(x[["rates"]]) &&
    all(names(x) %in% names(formals(hmm_model)))
}

# The start's parameters in the fit's layout. What it lacks is zero.
hmm_start_theta <- function(start, model, design) {
  if (is.null(start)) {
    return(NULL)
  }
  old <- start$model
  if (old$regimes != model$regimes || old$order > model$order) {
    fail(
      "argument",
      "{.arg start} has {old$regimes} state{?s} of order
         {old$order}, and the fit {model$regimes} of order {model$order}."
    )
  }
  from <- hmm_layout(old)
  at <- hmm_layout(model)
  state <- if (old$order == model$order) {
    seq_len(old$states)
  } else {
    state_regimes(model)
  }
  theta <- numeric(max(at$initial))
  theta[at$rates] <- start$theta[from$rates[state, start_groups(start, design)]]
  theta[at$precision] <- start$theta[from$precision]
  theta[at$transition] <- start$theta[from$transition[state, state]]
  theta[at$initial] <- by_state(start$theta[from$initial], model)
  if (old$rate_terms) {
    theta[at$effects] <- start$theta[from$effects]
  }
  if (old$move_terms) {
    theta[at$slopes] <- start$theta[from$slopes[state, state, ]]
  }
  pinned <- !is.na(model$fixed)
  replace(theta, pinned, model$fixed[pinned])
}
