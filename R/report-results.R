# A report's sections on residuals, backtests and forecasts, group by group.

# Tests of groups, best grade first and the whole book last.
tests_in_order <- function(rows) {
  rows[c(grade_order(rows$group[!rows$whole]), which(rows$whole)), ]
}

failure_marks <- function(...) {
  ifelse((pmin(..., na.rm = TRUE) < check_size) %in% TRUE, "failed", "")
}

residuals_section <- function(rows, evidence) {
  fit <- evidence$fit
  rows <- tests_in_order(rows)
  plots <- function(which) {
    panel_figures(
      if (fit$series$groups > 1) fit$series$labels,
      function(groups) plot_fit(fit, which, groups = groups),
      2.8
    )
  }
  tagList(
    prose(
      "A residual places a period's count within its forecast from the periods",
      "before, under the final estimates. Under the right model residuals are",
      "independent and standard normal. Ties are broken at random, so those of",
      "a group with few defaults are mostly noise."
    ),
    html_table(
      list(
        Group = rows$group,
        Periods = rows$count,
        `Spread (1 is expected)` = decimals(rows$spread, 2),
        Largest = decimals(rows$largest, 1),
        `p for size` = p_text(rows$size_p),
        `Correlation over time` = decimals(rows$correlation, 2),
        `At lag` = if (any(rows$lag > 1, na.rm = TRUE)) rows$lag,
        `p for pattern` = p_text(rows$pattern_p)
      ),
      marks = failure_marks(rows$size_p, rows$pattern_p)
    ),
    plots("qq"),
    if (observed_periods(fit$series) >= 4) plots("acf")
  )
}

backtest_section <- function(found, evidence) {
  test <- found$test
  noun <- period_noun(evidence$fit)
  reached <- max(test$table$h[!is.na(test$table$pit)], 1)
  tagList(
    prose(
      "The model was fitted to the first",
      count_of(test$window, noun),
      "and again after each later one. Each fit forecast the defaults that",
      "followed, taking later exposures and covariates as known.",
      if (test$uncertainty || model_facts(evidence$fit)$posterior) {
        "The forecasts allow for the estimates' errors."
      } else {
        "The forecasts take the estimates as known."
      },
      if (length(found$draws)) {
        paste0("Each fit took ", big(found$draws), " draws.")
      },
      found$refusal,
      if (reached < test$h) {
        paste0(
          "The data allow no forecast beyond ",
          count_of(reached, noun),
          "."
        )
      }
    ),
    lapply(unique(c(1, reached)), function(h) {
      tagList(
        backtest_html(forecast_tests(test, h), count_of(h, noun)),
        panel_figures(
          levels(test$table$group),
          function(groups) autoplot(of_groups(test, groups), h = h),
          3.6
        )
      )
    })
  )
}

of_groups <- function(test, groups) {
  if (length(groups)) {
    kept <- test$table$group %in% groups
    test$table <- test$table[kept, ]
    test$index <- test$index[kept]
  }
  test
}

backtest_html <- function(rows, span) {
  rows <- tests_in_order(rows)
  html_table(
    list(
      Group = rows$group,
      Forecasts = rows$count,
      `Mean defaults forecast` = decimals(rows$forecast, 1),
      `Mean defaults observed` = decimals(rows$observed, 1),
      `Mean percentile` = decimals(100 * rows$place, 0),
      `p for level` = p_text(rows$level_p),
      `Above 95% quantile` = rows$above95,
      `Above 99% quantile` = rows$above99,
      `p for tail` = p_text(rows$tail_p)
    ),
    paste("Forecasts of the defaults over", span),
    failure_marks(rows$level_p, rows$tail_p)
  )
}

forecast_section <- function(ahead, evidence) {
  table <- as.data.frame(ahead, what = "cumulative")
  total <- utils::tail(table, ahead$h)
  last <- in_grade_order(table[table$h == ahead$h, ])
  figures <- function(rows) {
    list(
      Mean = decimals(rows$mean, 1),
      `5% quantile` = rows$q05,
      Median = rows$q50,
      `95% quantile` = rows$q95,
      `99% quantile` = rows$q99,
      `Mean of the worst 1%` = decimals(rows$es, 1)
    )
  }
  times <- time_labels(ahead$time)
  tagList(
    prose(
      paste0("Defaults from ", times[1], " on", book_words(ahead), "."),
      if (ahead$uncertainty) {
        "The forecast allows for the estimates' errors."
      } else {
        "The forecast takes the estimates as known."
      },
      if (length(ahead$scenarios)) {
        paste0("It is weighted over ", some_of(ahead$scenarios, 20), ".")
      },
      error_line(ahead, total)
    ),
    html_table(c(list(`Up to` = times), figures(total)), "Cumulative defaults"),
    if (length(ahead$groups) > 1) {
      html_table(
        c(list(Group = last$group), figures(last)),
        paste("Each group's defaults up to", times[ahead$h])
      )
    },
    figure(autoplot(ahead)),
    figure(autoplot(ahead, "distribution"))
  )
}

pd_section <- function(curve, evidence) {
  rows <- grades_first(
    as.data.frame(curve),
    intersect(c("scenario", "group"), names(curve))
  )
  steps <- few_horizons(unique(rows$h), 6)
  last <- rows[rows$h == max(steps), ]
  keys <- list(
    Scenario = last$scenario,
    Group = last$group %||% rep("All", nrow(last))
  )
  noun <- period_noun(evidence$fit)
  cumulative <- lapply(steps, function(h) {
    percent_text(rows$cumulative[rows$h == h])
  })
  names(cumulative) <- count_of(steps, noun)
  first <- last[!duplicated(keys$Group), ]
  tagList(
    prose(
      "The chance that an obligor alive today has defaulted by each horizon.",
      if (has_migrations(evidence$fit)) {
        "Obligors are followed from their starting grade as they migrate."
      },
      "The range holds 95% of the paths that the cycle may take. Where",
      "defaults are rare, a few paths carry the mean, which may then lie above",
      "the range."
    ),
    html_table(
      c(
        keys,
        cumulative,
        list(
          `Range of the last` = paste(
            percent_text(last$cumulative_lower, 2),
            "to",
            percent_text(last$cumulative_upper, 2)
          ),
          `Its simulation error` = if (any(last$error > 0, na.rm = TRUE)) {
            percent_text(last$error, 1)
          }
        )
      ),
      "Cumulative PD"
    ),
    html_table(
      list(
        Group = unique(keys$Group),
        `Long-run PD` = percent_text(first$long_run),
        `Upper bound at 95%` = percent_text(first$long_run_upper)
      ),
      paste0(
        "Long-run PD in a ",
        noun,
        if (!model_facts(evidence$fit)$pooled) ", from the observed rates alone"
      )
    ),
    panel_figures(levels(curve$group), function(groups) {
      shown <- if (length(groups)) curve[curve$group %in% groups, ] else curve
      autoplot(shown, "cumulative")
    })
  )
}
