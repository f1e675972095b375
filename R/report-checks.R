# A report's checks, in words: what was found, and what to do about a failure.

# A row for each check. `passed` is NA where it is not testable.
report_checks <- function(evidence) {
  fit <- evidence$fit
  rbind(
    estimation_check(fit),
    if (fit$series$has_exposure) zero_pd_check(fit),
    alternatives_check(evidence$alternatives),
    residual_checks(evidence$residuals, fit),
    do.call(
      rbind,
      lapply(unique(c(1, evidence$h)), backtest_checks, evidence$backtest, fit)
    )
  )
}

new_check <- function(name, passed, finding, remedy = "") {
  data.frame(
    name,
    passed,
    finding = paste(finding, collapse = " "),
    remedy = paste(remedy, collapse = " ")
  )
}

estimation_check <- function(fit) {
  name <- "The estimation succeeded"
  facts <- model_facts(fit)
  if (is_given(fit)) {
    return(new_check(name, NA, "The parameters were given, not estimated."))
  }
  if (any(facts$degenerate)) {
    return(new_check(
      name,
      FALSE,
      facts$vanished %||% "A part of the model has vanished.",
      "The data do not support all of this model. Fit a simpler one, such as
      one with fewer states, or use fit_auto()."
    ))
  }
  new_check(
    name,
    fit$converged,
    if (length(fit[["effective"]])) {
      sprintf(
        "The sample is worth %s independent draws; it needs %d.",
        big(floor(min(fit$effective))),
        fewest_effective_draws
      )
    } else if (facts$posterior) {
      if (fit$converged) "The sampler converged." else "The sample is poor."
    } else {
      fit_lines(fit)[2]
    },
    sprintf(
      "The estimates are unsettled. Raise %s in fit_control().",
      if (facts$posterior) "draws" else "max_iter"
    )
  )
}

zero_pd_check <- function(fit) {
  name <- "No PD is zero"
  held <- quietly(rate_path(fit)$rate)
  if (!is.null(held$error)) {
    return(new_check(name, NA, held$error))
  }
  series <- fit$series
  rates <- colMeans(matrix(held$value, series$periods), na.rm = TRUE)
  zero <- is_zero_rate(rates, series) %in% TRUE
  labels <- series$labels %||% "the book"
  new_check(
    name,
    !any(zero),
    if (any(zero)) {
      sprintf("The fitted PD of %s is zero.", some_groups(labels[zero]))
    } else {
      sprintf(
        "The %s averages %s a %s.",
        if (series$groups > 1) "lowest group's fitted PD" else "fitted PD",
        percent_text(min(rates, na.rm = TRUE), 2),
        period_noun(fit)
      )
    },
    "The model rules out defaults where it has seen none. Use
    fit_auto(), which gives every group a positive PD, or the bounds of
    pd_bound()."
  )
}

alternatives_check <- function(held) {
  name <- "No alternative fits much better"
  rows <- held$value
  gaps <- pmin(rows$AIC[1] - rows$AIC[-1], rows$BIC[1] - rows$BIC[-1])
  if (all(is.na(gaps))) {
    return(new_check(name, NA, held$error %||% "No other could be compared."))
  }
  gap <- max(gaps, na.rm = TRUE)
  best <- rows$title[-1][which.max(gaps)]
  new_check(
    name,
    gap <= 10,
    if (gap > 0) {
      sprintf(
        "\"%s\" is better by %.1f or more in AIC and BIC; the limit is 10.",
        best,
        gap
      )
    } else {
      sprintf("None of %d others is better in both AIC and BIC.", length(gaps))
    },
    "Another model describes the data much better. Fit it, and compare the two
    with backtest() and compare_backtests(). Keep this model only if it
    forecasts as well."
  )
}

residual_checks <- function(held, fit) {
  names <- c(
    "Residuals are no larger than expected",
    "Residuals show no pattern over time"
  )
  rows <- held$value
  untested <- held$error %||%
    "The residuals were not tested: that needs 8 periods and a default."
  rbind(
    tested_check(
      names[1],
      rows,
      rows$size_p,
      untested,
      function(row) {
        sprintf(
          "spread %.2f (1 is expected), largest %.1f",
          row$spread,
          row$largest
        )
      },
      c(
        "Defaults vary more than the model allows, so it understates bad",
        "periods. Look for errors in the periods that stand out.",
        richer_model(fit)
      )
    ),
    tested_check(
      names[2],
      rows,
      rows$pattern_p,
      untested,
      function(row) {
        sprintf(
          "correlation %.2f at a lag of %s (0 is expected)",
          row$correlation,
          count_of(row$lag, period_noun(fit))
        )
      },
      c(
        "The model's errors persist. It misses a cycle, a trend or a season.",
        richer_model(fit)
      )
    )
  )
}

backtest_checks <- function(h, held, fit) {
  names <- paste(
    "Forecasts over",
    count_of(h, period_noun(fit)),
    c("have the right level", "cover bad outcomes")
  )
  untested <- held$error %||% if (h > 1) held$value$refusal
  if (!is.null(untested)) {
    return(new_check(names, NA, untested))
  }
  rows <- forecast_tests(held$value$test, h)
  total <- rows[rows$whole, ]
  if (isTRUE(total$observed == 0 && total$forecast * total$count < 3 * h)) {
    return(new_check(names, NA, "No default fell, and under 3 were expected."))
  }
  untested <- sprintf(
    "Too few forecasts: %d, where it needs %d or more. Use more history%s.",
    total$count,
    max(fewest_forecasts(h), total$count + 1),
    if (h > 1) ", an earlier window or a lower h" else " or an earlier window"
  )
  rbind(
    level_check(names[1], rows, untested, fit),
    tail_check(names[2], rows, untested, fit, held$value$test$uncertainty)
  )
}

# Where no outcome could have failed, a pass would mean nothing.
if_failable <- function(p, least) if (any(least < check_size, na.rm = TRUE)) p

level_check <- function(name, rows, untested, fit) {
  tested_check(
    name,
    rows,
    if_failable(rows$level_p, rows$least_level_p),
    untested,
    function(row) {
      paste(
        "outcomes lay at percentile",
        round(100 * row$place),
        "of their forecasts on average (50 is ideal)"
      )
    },
    c(
      "Forecasts ran too low (above percentile 50) or too high (below it).",
      "Look for a change in the book, the grades or the definition of default,",
      "and refit to the periods since.",
      richer_model(fit)
    )
  )
}

tail_check <- function(name, rows, untested, fit, uncertainty) {
  tested_check(
    name,
    rows,
    if_failable(rows$tail_p, rows$least_tail_p),
    untested,
    function(row) {
      ruled_out <- paste(", and the model had ruled out", row$impossible)
      sprintf(
        "of %d outcomes, %d exceeded the 95%% quantile and %d the 99%%%s",
        row$count,
        row$above95,
        row$above99,
        ifelse(row$impossible > 0, ruled_out, "")
      )
    },
    c(
      "Bad periods were worse than forecast. Do not set capital or limits by",
      "these quantiles.",
      if (!any(uncertainty, model_facts(fit)$posterior, is_given(fit))) {
        "The early fits may have seen too few bad periods: allow for the
        estimates' errors with uncertainty = TRUE."
      },
      richer_model(fit)
    )
  )
}

# The finding gives the whole book's figure, and that of the worst group if it
# failed or the book has none. `describe` takes rows.
tested_check <- function(name, rows, p, untested, describe, remedy) {
  if (all(is.na(p))) {
    return(new_check(name, NA, untested))
  }
  passed <- !any(p < check_size, na.rm = TRUE)
  shown <- which(rows$whole & !is.na(p))
  if (!passed || !length(shown)) {
    shown <- union(shown, order(p, -(rows$spread %||% p))[1])
  }
  grouped <- nrow(rows) > 1
  label <- ifelse(rows$whole, "Whole book", paste0("Worst group, ", rows$group))
  figures <- sprintf(
    "%s%s; p\u00a0%s.",
    if (grouped) paste0(label[shown], ": ") else "",
    describe(rows[shown, ]),
    sub("^([=<>])", "\\1\u00a0", sub("^0", "=0", p_text(p[shown])))
  )
  groups <- if (grouped) group_tally(rows$group[!rows$whole], p[!rows$whole])
  new_check(name, passed, c(capitalised(figures), groups), remedy)
}

group_tally <- function(labels, p) {
  failed <- labels[which(p < check_size)]
  c(
    if (length(failed)) {
      paste0("Failed in ", some_groups(failed), ".")
    } else if (!all(is.na(p))) {
      "No group failed."
    },
    if (anyNA(p)) {
      paste0("Too short to test: ", some_groups(labels[is.na(p)]), ".")
    }
  )
}

richer_model <- function(fit) {
  if (has_migrations(fit)) {
    "Try another cycle or a covariate in fit_migration(), and take one-period
    PDs from fit_auto() if the fault remains."
  } else if (model_facts(fit)$pooled) {
    "Try a covariate, or fit unlike groups apart. Until then, add a margin to
    the figures."
  } else if (fit$series$has_exposure) {
    "Try fit_auto(), which allows for a cycle, drift, seasons and shocks."
  } else {
    "Try more states, or family = \"negbin\"."
  }
}
