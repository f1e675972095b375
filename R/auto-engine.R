# What the common methods need to know of the combined forecaster.

auto_engine <- function() {
  list(
    title = function(x) {
      "Combined forecaster: regimes and cycles, weighted out of sample"
    },
    refit = estimate_auto,
    rate_path = auto_rate_path,
    sections = auto_sections,
    notes = auto_notes,
    rates = function(x) unname(x$estimates$coef[1])
  )
}

# The long-run rate and the covariates' effects in each draw, with its weight.
posterior_draws <- function(fit) {
  kept <- Filter(function(candidate) candidate$weight > 0, fit$candidates)
  values <- lapply(kept, function(x) {
    effects <- if (x$model$kind == "ar") {
      ar_layout(x)$effects
    } else {
      hmm_layout(x$model)$effects
    }
    rbind(
      long_run_rate = long_run_rates(x, x$theta)[1, ],
      if (length(effects)) {
        in_own_units(x$theta[effects, , drop = FALSE], x$design$rate)
      }
    )
  })
  size <- ncol(values[[1]])
  list(
    values = t(do.call(cbind, values)),
    weights = rep(vapply(kept, `[[`, 0, "weight"), each = size) / size
  )
}

add_auto_estimates <- function(fit) {
  draws <- posterior_draws(fit)
  moments <- stats::cov.wt(draws$values, draws$weights)
  fit$estimates <- list(
    coef = moments$center,
    vcov = moments$cov,
    status = stats::setNames(
      character(length(moments$center)),
      names(moments$center)
    )
  )
  fit
}

posterior_intervals <- function(fit, level) {
  draws <- posterior_draws(fit)
  ends <- apply(draws$values, 2, function(x) {
    table_quantile(
      list(count = sort(x), prob = draws$weights[order(x)]),
      c(1 - level, 1 + level) / 2
    )
  })
  label_intervals(t(ends), colnames(draws$values), level)
}

auto_rate_path <- function(fit, type, level) {
  if (type != "filtered") {
    not_meaningful(
      paste0("type = \"", type, "\""),
      "it only filters",
      "Use type = \"filtered\", or fit_ar() for a smoothed rate."
    )
  }
  moments <- core("auto_rates", list(components = own_parts(fit, most = 100)))
  reach <- stats::qnorm((1 + level) / 2) *
    sqrt(pmax(moments[, 3] - moments[, 2]^2, 0))
  list(
    rate = moments[, 1],
    lower = stats::plogis(moments[, 2] - reach),
    upper = stats::plogis(moments[, 2] + reach)
  )
}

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

auto_sections <- function(x, level = NULL) {
  table <- candidate_table(x)
  table$weight <- round(table$weight, 3)
  list(`Candidates, by mean out-of-sample log score (lower is better)` = table)
}

candidate_meanings <- c(
  `constant rate` = "the counts vary no more than chance explains",
  `two regimes` = "the rate jumps between a low and a high level",
  `three regimes` = "the rate jumps among three levels",
  cycle = "the rate drifts, and is drawn back to its long-run level",
  `cycle with momentum` = "the rate drifts, and tends to keep its direction"
)

auto_notes <- function(fit) {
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
    format(posterior_intervals(fit, 0.9)[1, 2], digits = 2),
    " with 95% probability, a bound that leans on the priors."
  )
}
