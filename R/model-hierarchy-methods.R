# The hierarchical model's answers to the common code.

hierarchy_layout <- function(x) {
  shape <- list(
    groups = x$model$groups,
    terms = length(x$design$rate$centre),
    seasons = x$model$seasons
  )
  memoise("hierarchy_layout", shape, core("hierarchy_layout", shape))
}

# Groups x draws matrices. `pd` is the long-run PD in a year and `rate` that in
# a period. `present` is the probit of what lasts of the last period's PD.
group_figures <- function(fit, theta = fit$sample$values) {
  terms <- length(fit$design$rate$centre)
  args <- list(model = fit$model, terms = terms, theta = theta)
  found <- core("hierarchy_groups", args)
  lapply(c(pd = 1, rate = 2, correlation = 3, present = 4), function(k) {
    matrix(found[k, , ], fit$model$groups)
  })
}

# The scales in their own units, a named row each.
hierarchy_scales <- function(fit) {
  layout <- hierarchy_layout(fit)
  logs <- fit$sample$values[layout$blocks$scales, , drop = FALSE]
  name_rows(exp(logs), layout$scales)
}

hierarchy_coefs <- function(fit, figures) {
  values <- name_rows(figures$rate, with_groups("long_run_rate", fit$design))
  effects <- fit$sample$values[model_facts(fit)$effects, , drop = FALSE]
  if (length(effects)) {
    series <- fit$series
    seen <- is_observed(series)
    rate <- (sum(series$defaults[seen]) + 0.5) /
      (sum(series$exposure[seen]) + 1)
    slope <- core(
      "hierarchy_logit_slope",
      list(period = fit$model$period, rate = rate)
    )
    values <- rbind(values, in_own_units(slope * effects, fit$design$rate))
  }
  new_draws(values, batch = fit$sample$batch)
}

# nolint start: object_name_linter, object_length_linter.

model_facts.kind_hierarchy <- function(x) {
  new_facts(
    "Hierarchical forecaster: a shared cycle, drift and shocks",
    "auto",
    posterior = TRUE,
    pooled = TRUE,
    # The filter does not know the grades' order.
    path = if (x$model$groups > 1) "smoothed" else "filtered",
    effects = hierarchy_layout(x)$blocks$effects
  )
}

model_refit.kind_hierarchy <- function(fit) estimate_hierarchy(fit)

model_components.kind_hierarchy <- function(
  x,
  draws = NULL,
  from = "first",
  future_series = NULL,
  ...
) {
  sample <- x$sample
  # Periods simulated from their first may start in another season than the fit.
  if (identical(from, "first") && length(future_series$first)) {
    at <- hierarchy_layout(x)$blocks$seasons
    turned <- seq_along(at) - 1 + future_series$first - x$series$first
    sample$values[at, ] <- sample$values[at[turned %% length(at) + 1], ]
  }
  list(new_component(x, sample, from, future_series, ..., drawn = FALSE))
}

model_one_step.kind_hierarchy <- function(fit) {
  call_model("hierarchy_one_step", fit, cells = fit$cells, theta = NULL)
}

model_state.kind_hierarchy <- function(x) {
  new_state(
    given = function(from) check_number(from, "from"),
    forced = list(
      factor = identity,
      # Programs may pass it, so it is warned of and not refused.
      regime = function(path) {
        warn_of_unused("regime", "this fit has a factor, and no regimes")
        NULL
      }
    ),
    drawn = identity,
    forecast = factor_moments
  )
}

model_rates.kind_hierarchy <- function(x, ...) {
  stats::setNames(x$estimates$coef[seq_len(x$model$groups)], x$design$groups)
}

model_posterior.kind_hierarchy <- function(fit) {
  figures <- group_figures(fit)
  draws <- hierarchy_coefs(fit, figures)
  draws$values <- rbind(
    draws$values,
    name_rows(figures$pd, with_groups("long_run_pd", fit$design)),
    name_rows(figures$correlation, with_groups("correlation", fit$design)),
    hierarchy_scales(fit)["half_life", , drop = FALSE]
  )
  draws
}

model_rate_path.kind_hierarchy <- function(fit, type, level) {
  rates <- core(
    "hierarchy_rates",
    list(
      period = fit$model$period,
      cells = fit$cells,
      given = match(type, c("predicted", "filtered", "smoothed")) - 1,
      reach = stats::qnorm((1 + level) / 2)
    )
  )
  list(rate = rates[, 1], lower = rates[, 2], upper = rates[, 3])
}

model_cycle_path.kind_hierarchy <- function(fit, type, level) {
  if (type != "smoothed") {
    refuse_kind(paste("A", type, "cycle"), "its draws rest on all the counts")
  }
  moments <- factor_moments(fit$factor)
  reach <- stats::qnorm((1 + level) / 2) * moments[, "sd"]
  moments[, "mean"] + outer(reach, c(0, -1, 1))
}

# nolint end
