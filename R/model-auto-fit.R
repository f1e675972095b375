# The forecaster of version 0.1.0: five candidates for one series,
# learnt by sequential Monte Carlo. Its saved fits refit with it in a backtest.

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
