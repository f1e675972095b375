# What print() and summary() show of the hierarchical model.

# The median of each row of `values`, its interval and its one-sided bound.
posterior_table <- function(fit, values, level) {
  draws <- new_draws(values)
  ends <- draws_quantiles(
    draws,
    c((1 - level) / 2, (1 + level) / 2, level, 0.5)
  )
  table <- data.frame(
    estimate = ends[, 4],
    lower = ends[, 1],
    upper = ends[, 2],
    bound = ends[, 3]
  )
  labels <- fit$design$groups
  if (is.null(labels)) table else cbind(group = factor(labels, labels), table)
}

long_run_table <- function(fit, figures, level) {
  series <- fit$series
  defaults <- observed_sums(series$defaults, series)
  observed <- 1 -
    (1 - defaults / observed_sums(series$exposure, series))^(1 /
      fit$model$period)
  table <- posterior_table(fit, figures$pd, level)
  grouped <- names(table) == "group"
  structure(
    cbind(table[grouped], defaults, observed, table[!grouped]),
    in_percent = c("observed", names(table)[!grouped])
  )
}

# What moves a typical group's PD, and for how long.
movement_table <- function(fit) {
  scales <- hierarchy_scales(fit)
  parts <- c(
    cycle = "cycle",
    drift = "drift",
    shock = "one-off shocks",
    season = if (fit$model$seasons) "seasons",
    if (fit$model$groups > 1) c(own = "own path", noise = "own noise")
  )
  variances <- scales[names(parts), , drop = FALSE]^2
  if (fit$model$seasons) {
    seasons <- fit$sample$values[hierarchy_layout(fit)$blocks$seasons, ]
    variances["season", ] <- colMeans(seasons^2) - colMeans(seasons)^2
  }
  lives <- c(cycle = "half_life", drift = "drift_life", own = "own_life")
  lives <- apply(`rownames<-`(scales[lives, ], names(lives)), 1, stats::median)
  data.frame(
    part = parts,
    share_of_variance = round(rowMeans(proportions(variances, 2)), 3),
    half_life_years = signif(lives[names(parts)], 2),
    row.names = NULL
  )
}

# nolint start: object_name_linter, object_length_linter.

model_sections.kind_hierarchy <- function(x, level = NULL) {
  candidates <- x$candidates[order(-x$candidates$weight), ]
  candidates$weight <- round(candidates$weight, 3)
  figures <- group_figures(x)
  whole <- !is.null(level)
  level <- level %||% 0.95
  correlation <- posterior_table(x, figures$correlation, level)
  percent <- percent_labels(level)
  sections <- list(
    candidates,
    long_run_table(x, figures, level),
    correlation[names(correlation) != "bound"],
    movement_table(x),
    prior_table(x$options$prior)
  )
  names(sections) <- c(
    "Candidates, and their scores (lower is better)",
    paste(
      "Long-run PD in a year, with its",
      percent,
      "interval and upper bound"
    ),
    paste("Asset correlation, with its", percent, "interval"),
    "What moves the PD",
    "Priors, with 90% intervals"
  )
  effects <- x$estimates$coef[-seq_len(x$model$groups)]
  if (whole) {
    return(sections)
  }
  c(sections[2], if (length(effects)) list(`Effects on the logit` = effects))
}

model_notes.kind_hierarchy <- function(fit) {
  order <- fit$design$groups[fit$model$order]
  c(
    "Forecasts include the uncertainty of the parameters.",
    if (length(order) > 1) {
      paste0("Long-run PDs are made to rise along ", some_of(order, 12), ".")
    },
    if (is.na(fit$options$per_year)) {
      paste(
        "The periods' length is not known, so they are taken as years.",
        "If they are not, pass `per_year`."
      )
    },
    sprintf(
      "The %s draws are worth at least %s independent ones%s.",
      big(length(fit$sample$weights)),
      big(signif(min(fit$effective), 2)),
      if (fit$converged) "" else ", too few: raise `draws` in fit_control()"
    ),
    if (fit$model$groups == 1) scarcity_note(fit) else thin_grades_note(fit)
  )
}

# nolint end

thin_grades_note <- function(fit) {
  series <- fit$series
  defaults <- observed_sums(series$defaults, series)
  if (any(defaults < 5)) {
    paste0(
      "With under 5 defaults, the PD of ",
      some_groups(series$labels[defaults < 5]),
      " leans on the other groups and the priors."
    )
  }
}
