#' The recommended forecaster
#'
#' Fits one Bayesian model to a whole book, of one series or many groups, and
#' forecasts each group and their total over years. Its forecasts always include
#' the uncertainty of the parameters, and of the choice among its candidates.
#'
#' # The model
#'
#' Counts are binomial given the rate. The probit of a group's yearly PD is the
#' sum of:
#'
#' * its level. Levels are partly pooled, so a grade without defaults gets a
#'   small positive PD from its neighbours;
#' * the covariates' effects, which all groups share;
#' * its loading times the shared factor. That is a cycle which now and then
#'   jumps, a slow drift, one-off shocks that last a period, and the seasons of
#'   data with 2 to 13 periods in a year;
#' * with several groups, a lasting path of its own, and noise.
#'
#' A period's rate is that PD taken over the period's length, so the priors mean
#' the same for months as for years. [auto_prior()] lists and sets them.
#'
#' # The candidates
#'
#' Three versions are sampled: a cycle with momentum, a level that drifts
#' further than the cycle swings, and a cycle without momentum. Each forecasts
#' the book's total one year and three years ahead, from up to 30 past origins,
#' and is weighted by the ranked probability scores that it gets. Each origin
#' sees only earlier counts, but the parameters have seen the whole book. So use
#' [backtest()] to judge the forecaster itself.
#'
#' # The sample
#'
#' Eight independent Markov chains sample each candidate, and each of the eight
#' weighs the candidates afresh. Monte Carlo errors of forecasts come from their
#' spread, so they include the sampler's. If the chains disagree, the fit warns,
#' and more `draws` in [fit_control()] are the remedy. A candidate's eight
#' chains run side by side on one thread, so more than three threads gain
#' little.
#'
#' Residuals, filtered and predicted rates, the weights and `logLik()` come from
#' a Gaussian approximation of the hidden states, which ignores the grades'
#' order. Estimates, smoothed rates and forecasts do not.
#'
#' @inheritParams fit_hmm
#' @param ... Must be empty.
#' @param prior A result of [auto_prior()].
#' @param ordered `TRUE`, `FALSE` or `NULL`: whether long-run PDs must rise
#'   along the groups. `NULL` does so for an ordered factor, and for the grades
#'   of a rating agency. Those go best first; other groups go by their levels,
#'   or by their first rows.
#' @param per_year Number of periods in a year, if `time` does not say. Periods
#'   of unknown length are otherwise taken as years.
#' @return A list of class `credithmm_auto` and `credithmm_fit`; see
#'   [fit-methods].
#' * `coef()` gives posterior medians. `long_run_rate` is each group's mean rate
#'   in one period over all phases of the cycle, with the covariates at their
#'   means, and the drift and its own path ranging as they did in the book. A
#'   covariate's effect is on the logit, at the book's mean rate.
#' * `summary()` adds each group's long-run PD in a year, with an interval and a
#'   one-sided upper bound, its asset correlation, and the priors.
#' * `logLik()` sums the log probability of each period given those before, less
#'   what the parameters have learnt from it, as WAIC does. So it has `df` 0.
#'
#' Forecasts average over the posterior, and let the level drift on. So far
#' ahead their mean lies above the long-run rate, most of all in thin grades.
#' There a few paths carry the mean, so read its error, and raise `paths`.
#' Quantiles beyond 99% rest on the priors' fat tails more than on the data.
#'
#' There are no regimes to decode, and nothing to bootstrap. In [scenario()],
#' `factor` is the shared factor in standard deviations.
#' @examples
#' fit <- fit_auto(defaults ~ 1, spdata, exposure = firms, group = rating)
#' summary(fit)
#' forecast(fit, h = 3, paths = 20000)
#' @export
fit_auto <- function(
  formula,
  data,
  exposure,
  time,
  subset,
  ...,
  control = fit_control(),
  group,
  prior = auto_prior(),
  ordered = NULL,
  per_year = NULL
) {
  check_no_dots(...)
  control <- check_control(control)
  check_estimating(control, "fit_auto()")
  records <- records_of_call(environment(), "binomial")
  options <- list(
    prior = check_prior(prior),
    per_year = settle_per_year(per_year, records$calendar),
    order = settle_order(ordered, records)
  )
  warn_of_broken_order(options$order, records)
  new_fit(
    "credithmm_auto",
    match.call(),
    formula,
    records,
    control,
    estimate_hierarchy,
    options = options
  )
}

# NA if the periods' length is not known.
settle_per_year <- function(per_year, calendar) {
  if (is.null(per_year)) {
    return(calendar$per_year)
  }
  per_year <- check_number(per_year, "per_year", 0.1, 1000)
  if (isTRUE(abs(per_year / calendar$per_year - 1) > 0.02)) {
    fail(
      "argument",
      "{.arg per_year} is {per_year}, and the times show
       {signif(calendar$per_year, 4)} period{?s} in a year.",
      i = "Leave it out."
    )
  }
  per_year
}

hierarchy_model <- function(options, series) {
  per_year <- if (is.na(options$per_year)) 1 else options$per_year
  order <- match(options$order, series$labels)
  list(
    kind = "hierarchy",
    family = "binomial",
    period = 1 / per_year,
    groups = series$groups,
    seasons = if (per_year %in% 2:13) per_year else 0,
    order = order[!is.na(order)],
    candidates = hierarchy_candidates(options$prior, per_year)
  )
}

estimate_hierarchy <- function(fit) {
  fit <- with_series(fit)
  check_enough(fit$series, 1)
  fit$model <- hierarchy_model(fit$options, fit$series)
  chains <- hierarchy_layout(fit)$replicates
  each <- ceiling((fit$control$draws %||% 4000) / chains)
  sample <- function(progress) {
    args <- list(
      model = fit$model,
      series = fit$series,
      draws = each,
      seed = fit$control$seed
    )
    core("hierarchy_sample", args, thread_count(fit$control$threads), progress)
  }
  steps <- chains * length(fit$model$candidates)
  found <- with_progress("Sampling", steps, sample)
  fit$sample <- new_draws(found$draws, batch = rep(1:chains, each = each))
  fit[c("cells", "factor")] <- found[c("cells", "factor")]
  fit$candidates <- data.frame(
    candidate = names(fit$model$candidates),
    weight = found$weights,
    crps_1_year = replace(found$scores[, 1], is.nan(found$scores[, 1]), NA),
    crps_3_years = replace(found$scores[, 2], is.nan(found$scores[, 2]), NA),
    log_score = -found$logliks / fit$nobs
  )
  fit[c("loglik", "df")] <- list(found$loglik, 0)
  figures <- group_figures(fit)
  coefs <- hierarchy_coefs(fit, figures)
  fit$estimates <- draws_estimates(coefs)
  # The mean of a thin grade's PD is ruled by its far tail.
  fit$estimates$coef <- draws_quantiles(coefs, 0.5)[, 1]
  fit$effective <- effective_draws(figures, fit$sample$batch)
  fit$converged <- min(fit$effective) >= fewest_effective_draws
  warn_of_poor_sample(fit)
  fit
}

# Below this, the chains' R-hat is above 1.07.
fewest_effective_draws <- 50

# For each group, the independent draws that the sample is worth, by the spread
# of the chains' means: of its long-run PD, or its present one if that is less.
effective_draws <- function(figures, batch) {
  worth <- function(x) {
    x <- rank(x)
    error <- mean_error(rowsum(x, batch) / tabulate(batch))
    min(stats::var(x) / error^2, length(x), na.rm = TRUE)
  }
  pmin(apply(figures$pd, 1, worth), apply(figures$present, 1, worth))
}

warn_of_poor_sample <- function(fit) {
  if (fit$converged) {
    return(invisible())
  }
  count <- length(fit$sample$weights)
  poor <- fit$design$groups[fit$effective < fewest_effective_draws]
  caution(
    "convergence",
    sprintf(
      "The sample is poor: its %s draws are worth %.0f independent ones%s.",
      big(count),
      min(fit$effective),
      if (length(poor)) " for {some_of(poor)}" else ""
    ),
    i = sprintf(
      "Pass control = fit_control(draws = %.0f).",
      signif(count * max(4, 200 / min(fit$effective)), 1)
    )
  )
}
