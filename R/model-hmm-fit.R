#' Fit hidden credit regimes
#'
#' Fits a hidden Markov model to default counts by maximum likelihood. It needs
#' no starting values: it draws many from the data and reports how many reached
#' the best value. State 1 has the lowest rate.
#'
#' # The model
#'
#' The state \eqn{S_t} is a Markov chain. Given it, the count among the
#' \eqn{N_t} obligors at risk is
#' \deqn{D_t \sim \mathrm{Binomial}(N_t, r_{S_t}).}
#'
#' * `"poisson"` has mean \eqn{N_t r}, with \eqn{N_t = 1} if there is no
#'   exposure.
#' * `"betabinomial"` draws each period's rate from a beta distribution with
#'   mean \eqn{r} and `precision` \eqn{a + b}. `"negbin"` has variance
#'   \eqn{\mu + \mu^2 / \mathrm{precision}}. All states share the precision.
#'   Real default counts are usually overdispersed, and without these families
#'   the model invents states to cope.
#' * Terms on the right of `formula` shift \eqn{r} on the logit scale (the log
#'   scale for Poisson and negative binomial counts), equally in all states.
#' * With covariates \eqn{x_t} in `transition`,
#'   \eqn{P(S_{t+1} = j \mid S_t = i) \propto \exp(\eta_{ij} + \phi_{ij}' x_t)},
#'   where staying is the baseline. **Row \eqn{t} drives the move from \eqn{t}
#'   to \eqn{t + 1}.**
#' * With `group`, the series share one chain and each has its own rates.
#'
#' A period with `NA` defaults, no exposure or no row is missing: the chain
#' moves through it, and it adds nothing to the likelihood. Log-likelihoods
#' include their constants, so AIC compares all models of one data set.
#'
#' # Terms that look at other rows
#'
#' `lag(x)` and `lag(x, 2)` go back by periods within each group. They reach
#' rows that `subset` leaves out; first periods for which there is no earlier
#' row are left out with a warning. Other terms that depend on the order of
#' rows, such as `c(0, diff(x))` and `cumsum(x)`, are worked out within each
#' group in order of time. Summaries such as `mean(x)` keep their value in the
#' fit. So forecasts continue the data, and backtests see nothing later. A term
#' whose past changes when rows are added, such as `rank(x)`, can be fitted but
#' not forecast.
#'
#' Factors get treatment contrasts, or their own, whatever `options()` says.
#'
#' # Coefficients
#'
#' `rate1`, `rate2`, ... are the states' rates (`rate1:B` in group B), and `p12`
#' is the chance of moving from state 1 to state 2. In a second-order model
#' `p121` is the chance of state 1 after states 1 and 2. With covariates they
#' are on the link scale, as in `rate1:(Intercept)` and `p12:gdp`.
#'
#' @param formula Formula with the counts on the left: `defaults ~ 1`,
#'   `defaults ~ gdp`, `cbind(d, n - d) ~ 1`, or for Poisson counts
#'   `d ~ offset(log(n))`.
#' @param data Data frame, tibble, data.table, matrix, `ts`, `zoo`, `xts` or
#'   `timeSeries`. From a result of [read_defaults()], `exposure`, `time` and
#'   `group` need not be named.
#' @param exposure Numeric column of `data`: the obligors at risk in each
#'   period.
#' @param time Column of `data`: numbers, dates or text such as `"1991Q3"`. If
#'   omitted, the data's own index or its one evident time column; without
#'   either, the order of each group's rows.
#' @param group Column of `data` that labels the series.
#' @param subset Logical expression in the columns of `data`, or row numbers.
#' @param states Whole number of regimes, from 1.
#' @param family String: `"binomial"`, `"poisson"`, `"betabinomial"` or
#'   `"negbin"`.
#' @param transition One-sided formula of the transitions' covariates.
#' @param initial The first period's state: `"estimate"`, `"stationary"` (under
#'   the first period's transition matrix), or a numeric vector of
#'   probabilities.
#' @param method String. `"em"` is Baum-Welch and `"direct"` is L-BFGS with
#'   analytic gradients. `"auto"` begins with the first and finishes with the
#'   second where that is faster or more exact.
#' @param start `NULL`, a model from [hmm_model()], or an earlier fit. It also
#'   sets `states`, `family` and `order` if they are left out.
#' @param fixed `NULL` or a list of constraints, with `NA` for whatever is free.
#'   States are numbered by rate.
#'   * `rates`: numeric vector, or states x groups matrix. With covariates, the
#'     rates at their means.
#'   * `transition`: numeric matrix. A zero is a move that cannot happen.
#'   * `tied`: a label for each state. `c(1, 1, 2)` gives states 1 and 2 one
#'     rate.
#'   * `effects`: named numeric vector of the formula's coefficients.
#'   * `precision`: a number.
#' @param control List from [fit_control()].
#' @param order 1, or 2 for transitions that depend on the last two regimes.
#' @param penalty Number from 0. A ridge on the slopes of `transition`, for when
#'   they run off to infinity. For two states it is a normal prior with variance
#'   `1 / penalty` on each slope per standard deviation; 0.1 is weak. The
#'   reported log-likelihood leaves it out.
#' @return A list of class `credithmm_hmm` and `credithmm_fit`. See
#'   [fit-methods] for its methods, [default_rates()] for its parameters and
#'   [decode()] for its regimes.
#' @references Giampieri, G., Davis, M. and Crowder, M. (2005). Analysis of
#'   default data using hidden Markov models.
#'
#'   Banachewicz, K., van der Vaart, A. and Lucas, A. (2006). Modeling portfolio
#'   defaults using hidden Markov models with covariates.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' summary(fit)
#' decode(fit)
#'
#' # Five ratings that share one cycle
#' fit_hmm(defaults ~ 1, spdata, exposure = firms, group = rating)
#' @export
fit_hmm <- function(
  formula,
  data,
  exposure,
  time,
  group,
  subset,
  states = 2,
  family = "binomial",
  transition = ~1,
  initial = "estimate",
  method = "auto",
  start = NULL,
  fixed = NULL,
  control = fit_control(),
  order = 1,
  penalty = 0
) {
  family <- check_family(family)
  start <- as_hmm_start(start, family)
  if (!is.null(start)) {
    if (missing(states)) {
      states <- start$model$regimes
    }
    if (missing(order)) {
      order <- start$model$order
    }
    if (!"family" %in% names(match.call())) family <- start$family
  }
  options <- list(
    states = check_whole(states, "states", 1, "states"),
    initial = initial,
    method = check_choice(method, c("auto", "em", "direct"), "method"),
    order = check_order(order),
    penalty = check_number(penalty, "penalty", 0),
    fixed = fixed
  )
  control <- check_control(control)
  check_start_given(start, control)
  records <- records_of_call(environment(), family, transition)
  new_fit(
    "credithmm_hmm",
    match.call(),
    formula,
    records,
    control,
    function(fit) estimate_hmm(fit, start),
    family,
    transition,
    options = options
  )
}

# `std_errors` is false where only the estimates matter, as in a backtest.
estimate_hmm <- function(fit, start = NULL, std_errors = TRUE) {
  options <- fit$options
  fit <- with_series(fit, start_design(start, fit))
  if (isTRUE(options$feedback)) {
    fit <- add_feedback(fit)
  }
  model <- new_hmm_spec(options$states, fit$family, fit$design, options$order)
  model$penalty <- options$penalty
  model$feedback <- fit$design$move$feedback
  fit$model <- constrain(model, options$fixed, options$initial, fit$design)
  maximise_hmm(fit, hmm_start_theta(start, fit$model, fit$design), std_errors)
}

# `derive` gives the further coefficients of a two-state model.
maximise_hmm <- function(
  fit,
  start = NULL,
  std_errors = TRUE,
  derive = giampieri_coefs
) {
  model <- fit$model
  check_limit(
    fit$series$periods * model$states^(1 + (model$move_terms > 0)),
    "cells",
    "states"
  )
  given <- is_given(fit)
  if (given) {
    check_given_chain(start, model)
  } else {
    check_enough(fit$series, model$regimes)
  }
  found <- call_model(
    "hmm_fit",
    fit,
    start = start,
    control = c(fit$control, method = fit$options$method),
    information = std_errors && !given,
    theta = NULL
  )
  fit$model[c("fixed", "tie")] <- found[c("fixed", "tie")]
  kept <- c("theta", "loglik", "converged", "iterations", "starts", "reached")
  fit[kept] <- found[kept]
  fit$df <- memoise("hmm_df", model, hmm_df(model))
  if (!std_errors) {
    return(fit)
  }
  fit$trouble <- hmm_trouble(fit, found)
  fit <- add_hmm_estimates(fit, found$information, derive)
  warn_of_trouble(fit)
  fit
}

# Constraints overwrite a start, and a model that is only evaluated is not
# mended.
check_given_chain <- function(theta, model) {
  sums <- rowSums(matrix(theta[hmm_layout(model)$transition], model$states))
  if (any(is_not_one(sums))) {
    fail(
      "argument",
      "{.arg start} does not obey {.arg fixed}.",
      i = "With max_iter = 0, leave {.arg fixed} out."
    )
  }
}

# Makes each period's own default rate the covariate of its transition.
add_feedback <- function(fit) {
  series <- fit$series
  rates <- (series$defaults / series$exposure)[is_observed(series)]
  spread <- sqrt(mean((rates - mean(rates))^2))
  feedback <- c(mean(rates), if (isTRUE(spread > 0)) spread else 1)
  coding <- plain_coding("last_rate")
  coding$centre[] <- feedback[1]
  coding$scale[] <- feedback[2]
  fit$design$move <- c(coding, list(feedback = feedback))
  with_series(fit, fit$design)
}
