#' The recommended forecaster
#'
#' Learns several candidate models, scores each on how well it forecast every
#' period from the periods before, and combines them by those scores. Its
#' forecasts always include the uncertainty of the parameters, and of the choice
#' of model.
#'
#' # The candidates
#'
#' Counts are binomial given the rate, and covariates shift its logit.
#'
#' * A constant rate, two regimes and three regimes, as in [fit_hmm()].
#' * A cycle, and a cycle with momentum: the factor of [fit_ar()], of order 1
#'   and 2, plus normal noise in each period. These use the Gaussian filter.
#'
#' Each starts from wide priors that do not look at the data, and learns period
#' by period with weighted parameter draws. Each period is forecast before it is
#' seen, so every score is out of sample. A candidate's weight is in proportion
#' to the probability that it gave the whole series in this way. The priors keep
#' the forecast above zero when there are no defaults.
#'
#' | Parameter | Prior |
#' | --- | --- |
#' | Logit of the central rate | N(-4.5, 3^2) |
#' | Effect of one standard deviation of a covariate | N(0, 0.5^2) |
#' | Log of the gap between regimes' logits | N(-0.1, 0.7^2) |
#' | Log-odds of a move, among s regimes | N(-1.8 - log(s - 1), 1.3^2) |
#' | Log of the cycle's loading | N(-0.5, 0.9^2) |
#' | Log of the noise, relative to the cycle | N(-2, 1) |
#' | atanh of the autocorrelation, order 1 | N(1, 0.9^2) |
#' | The same, order 2 | N(2, 0.9^2) |
#' | atanh of the second partial autocorrelation | N(-0.7, 0.7^2) |
#'
#' @inheritParams fit_hmm
#' @param ... Must be empty.
#' @return A list of class `credithmm_auto` and `credithmm_fit`; see
#'   [fit-methods]. `coef()` gives the posterior means of `long_run_rate` and of
#'   the covariates' effects. `logLik()` is the out-of-sample log probability of
#'   the series, so it needs no penalty and has `df` 0. There is no single set
#'   of states to decode, and nothing to bootstrap.
#' @examples
#' fit <- fit_auto(defaults ~ 1, spdata, exposure = firms,
#'                 subset = rating == "B")
#' summary(fit)
#' forecast(fit, h = 2)
#' @export
fit_auto <- function(
  formula,
  data,
  exposure,
  time,
  subset,
  ...,
  control = fit_control()
) {
  if ("group" %in% ...names()) {
    fail(
      "argument",
      "fit_auto() takes one series, so it has no {.arg group}.",
      i = "Pick one with {.arg subset}, or fit all with fit_each()."
    )
  }
  check_no_dots(...)
  control <- check_control(control)
  check_estimating(control, "fit_auto()")
  records <- records_of_call(environment(), "binomial")
  check_one_series(records, "fit_auto()")
  new_fit(
    "credithmm_auto",
    match.call(),
    formula,
    records,
    control,
    function(fit) {
      fit <- estimate_auto(fit)
      fit$estimates <- draws_estimates(model_posterior(fit))
      fit
    }
  )
}

auto_candidates <- function(design) {
  regimes <- function(states) {
    model <- new_hmm_spec(states, "binomial", design)
    model$initial <- "stationary"
    model
  }
  # The slowest come first, so that threads share them.
  list(
    `cycle with momentum` = new_ar_spec(2, "logit"),
    cycle = new_ar_spec(1, "logit"),
    `three regimes` = regimes(3),
    `two regimes` = regimes(2),
    `constant rate` = regimes(1)
  )
}

estimate_auto <- function(fit) {
  fit <- with_series(fit)
  series <- fit$series
  check_enough(series, 1)
  models <- auto_candidates(fit$design)
  particles <- fit$control$draws %||% 400
  learn <- function(progress) {
    core(
      "auto_learn",
      list(
        series = series,
        models = unname(models),
        particles = particles,
        seed = fit$control$seed
      ),
      thread_count(fit$control$threads),
      progress
    )
  }
  found <- with_progress("Learning", ceiling(series$periods / 8), learn)
  # A candidate below this could not move a figure, and would only slow
  # forecasts.
  weights <- ifelse(found$weights < 1e-4, 0, found$weights)
  fit$candidates <- Map(
    function(model, draws, weight, scores) {
      list(
        model = model,
        design = fit$design,
        weight = weight,
        ln_forecasts = scores,
        theta = if (weight > 0) matrix(draws, ncol = particles)
      )
    },
    models,
    found$draws,
    weights / sum(weights),
    found$ln_forecasts
  )
  totals <- vapply(found$ln_forecasts, sum, 0)[lengths(found$draws) > 0]
  fit$loglik <- max(totals) +
    log(sum(exp(totals - max(totals))) / length(models))
  fit$model <- list(kind = "auto", family = "binomial")
  fit[c("df", "converged")] <- list(0, TRUE)
  fit
}
