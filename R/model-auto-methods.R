# The answers of fits saved from fit_auto() in version 0.1.0.

candidate_table <- function(fit) {
  scores <- lapply(fit$candidates, `[[`, "ln_forecasts")
  table <- data.frame(
    candidate = names(scores),
    weight = vapply(fit$candidates, `[[`, 0, "weight"),
    log_score = ifelse(
      lengths(scores) == fit$series$periods,
      -vapply(scores, sum, 0) / fit$nobs,
      NA
    ),
    row.names = NULL
  )
  table[order(table$log_score), ]
}

candidate_meanings <- c(
  `constant rate` = "the counts vary no more than chance explains",
  `two regimes` = "the rate jumps between a low and a high level",
  `three regimes` = "the rate jumps among three levels",
  cycle = "the rate drifts, and is drawn back to its long-run level",
  `cycle with momentum` = "the rate drifts, and tends to keep its direction"
)

scarcity_note <- function(fit) {
  defaults <- sum(fit$series$defaults, na.rm = TRUE)
  if (defaults >= 20) {
    return(NULL)
  }
  paste0(
    "With ",
    if (defaults) paste("only", defaults) else "no",
    " default",
    if (defaults != 1) "s",
    " the data show little: they bound the rate from above, ",
    "and say next to nothing of a cycle. The long-run PD is below ",
    format(draws_quantiles(model_posterior(fit), 0.95)[1], digits = 2),
    " with 95% probability, a bound that leans on the priors."
  )
}

weighted_candidates <- function(fit) {
  unname(Filter(function(candidate) candidate$weight > 0, fit$candidates))
}

candidate_components <- function(fit, most, ...) {
  lapply(weighted_candidates(fit), function(x) {
    draws <- thin_draws(new_draws(x$theta), most)
    new_component(
      x,
      draws,
      ...,
      weight = x$weight,
      drawn = FALSE,
      history = fit$series
    )
  })
}

# nolint start: object_name_linter, object_length_linter.

model_facts.kind_auto <- function(x) {
  new_facts(
    "Combined forecaster: regimes and cycles, weighted out of sample",
    "auto",
    posterior = TRUE,
    path = "filtered"
  )
}

model_refit.kind_auto <- function(fit) estimate_auto(fit)

model_components.kind_auto <- function(x, draws = NULL, ...) {
  candidate_components(x, Inf, ...)
}

model_one_step.kind_auto <- function(fit) {
  core("one_step", list(components = candidate_components(fit, 50)))
}

# Programs may pass these scenarios, so they are warned of and not refused.
model_state.kind_auto <- function(x) {
  ignore <- function(path) {
    warn_of_unused("scenarios", "this fit has no single state to force")
    NULL
  }
  new_state(forced = list(regime = ignore, factor = ignore))
}

model_rates.kind_auto <- function(x, ...) unname(x$estimates$coef[1])

model_posterior.kind_auto <- function(fit) {
  kept <- weighted_candidates(fit)
  values <- lapply(kept, function(x) {
    effects <- x$theta[model_facts(x)$effects, , drop = FALSE]
    rbind(
      long_run_rate = model_long_run(x, x$theta)[1, ],
      if (length(effects)) in_own_units(effects, x$design$rate)
    )
  })
  weights <- vapply(kept, `[[`, 0, "weight")
  new_draws(do.call(cbind, values), rep(weights, each = ncol(values[[1]])))
}

model_rate_path.kind_auto <- function(fit, type, level) {
  if (type != "filtered") {
    not_meaningful(
      paste0("type = \"", type, "\""),
      "it only filters",
      "Use type = \"filtered\", or fit_ar() for a smoothed rate."
    )
  }
  moments <- core(
    "auto_rates",
    list(components = candidate_components(fit, 100))
  )
  reach <- stats::qnorm((1 + level) / 2) *
    sqrt(pmax(moments[, 3] - moments[, 2]^2, 0))
  list(
    rate = moments[, 1],
    lower = stats::plogis(moments[, 2] - reach),
    upper = stats::plogis(moments[, 2] + reach)
  )
}

model_sections.kind_auto <- function(x, level = NULL) {
  table <- candidate_table(x)
  table$weight <- round(table$weight, 3)
  list(`Candidates, by mean out-of-sample log score (lower is better)` = table)
}

model_notes.kind_auto <- function(fit) {
  table <- candidate_table(fit)
  best <- table$candidate[1]
  percent <- function(x) paste0(round(100 * x), "%")
  rivals <- table[-1, ][table$weight[-1] >= 0.05, ]
  c(
    paste0(
      "\"",
      best,
      "\" forecast these periods best, and has ",
      percent(table$weight[1]),
      " of the weight. In that model ",
      candidate_meanings[[best]],
      "."
    ),
    if (nrow(rivals)) {
      paste0(
        "The data do not rule out ",
        some_of(paste0(
          "\"",
          rivals$candidate,
          "\" (",
          percent(rivals$weight),
          ")"
        )),
        ", so the forecast is a blend."
      )
    },
    if (anyNA(table$log_score)) {
      paste0(
        "Dropped early for forecasting far worse: ",
        some_of(table$candidate[is.na(table$log_score)]),
        "."
      )
    },
    "Forecasts include the uncertainty of the parameters.",
    scarcity_note(fit)
  )
}

# nolint end
