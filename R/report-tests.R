# The statistical tests behind a report's verdict. Each p-value is already
# raised for the number of tests in its check, so any below `check_size` fails
# the check.

check_size <- 0.01

# Bonferroni's bound holds however the groups depend on each other. The whole
# book has half the allowance, so that many thin groups do not drown it.
adjusted_p <- function(p, whole = FALSE) {
  tested <- !is.na(p)
  groups <- sum(tested & !whole)
  halves <- 1 + (groups > 0 && any(tested & whole))
  pmin(p * halves * ifelse(whole, 1, groups), 1)
}

# A row for each group, and with several a last one for their mean.
residual_tests <- function(fit) {
  series <- fit$series
  scores <- unname(as.matrix(residuals(fit, "randomised", seed = 1)))
  labels <- series$labels %||% "All"
  if (series$groups > 1) {
    scores <- cbind(scores, rowMeans(scores, na.rm = TRUE))
    labels <- c(labels, "Mean of the groups")
  }
  year <- series$calendar$per_year
  lags <- c(1, year[year %in% 2:13])
  rows <- do.call(rbind, apply(scores, 2, series_tests, lags, simplify = FALSE))
  whole <- seq_along(labels) > series$groups
  # The mean's spread depends on how the groups correlate.
  rows[whole, c("spread", "largest", "size_p")] <- NA
  if (!can_test_residuals(fit)) {
    rows[c("size_p", "pattern_p")] <- NA_real_
  }
  rows$size_p <- adjusted_p(rows$size_p)
  rows$pattern_p <- adjusted_p(rows$pattern_p, whole)
  cbind(group = labels, whole, rows)
}

series_tests <- function(scores, lags) {
  seen <- scores[!is.na(scores)]
  count <- length(seen)
  largest <- seen[which.max(abs(seen))][1]
  size_p <- 2 *
    min(
      stats::pchisq(sum(seen^2), count, lower.tail = FALSE),
      2 * count * stats::pnorm(-abs(largest))
    )
  found <- vapply(lags, lagged_correlation, numeric(2), scores = scores)
  best <- which.min(found[2, ])[1]
  data.frame(
    count,
    spread = sqrt(mean(seen^2)),
    largest,
    size_p = if (count >= 8) size_p else NA_real_,
    lag = lags[best],
    correlation = found[1, best],
    pattern_p = length(lags) * found[2, best]
  )
}

# The correlation and its one-sided p-value. Ranks keep one outlier from making
# or hiding a pattern.
lagged_correlation <- function(lag, scores) {
  ranks <- rank(scores, na.last = "keep")
  scores <- stats::qnorm(ranks / (sum(!is.na(ranks)) + 1))
  products <- utils::head(scores, -lag) * utils::tail(scores, -lag)
  pairs <- sum(!is.na(products))
  if (pairs < 7) {
    return(c(NA_real_, NA_real_))
  }
  correlation <- mean(products, na.rm = TRUE) / mean(scores^2, na.rm = TRUE)
  c(correlation, stats::pnorm(-correlation * sqrt(pairs)))
}

fewest_forecasts <- function(h) max(5, 2 * h)

# A row for each group of a backtest, with the total last, on its forecasts of
# `h` periods.
forecast_tests <- function(test, h) {
  table <- cbind(test$table, index = test$index)
  groups <- table$group %||% factor(rep("Total", nrow(table)))
  scored <- table$h == h & !is.na(table$pit)
  rows <- lapply(split(table[scored, ], groups[scored]), outcome_tests, h)
  rows <- do.call(rbind, unname(rows))
  whole <- seq_len(nrow(rows)) == nrow(rows)
  p_values <- c("level_p", "tail_p", "least_level_p", "least_tail_p")
  rows[rows$count < fewest_forecasts(h), p_values] <- NA_real_
  # One outcome that its forecast ruled out is proof enough.
  rows[rows$impossible > 0, c("tail_p", "least_tail_p")] <- 0
  rows[p_values] <- lapply(rows[p_values], adjusted_p, whole)
  cbind(group = levels(groups), whole, rows)
}

# Forecasts `h` periods apart do not overlap, so under the right model each of
# the `h` strands is independent within itself. Nothing is assumed between them.
# `least_` is the p-value of the worst possible outcomes.
outcome_tests <- function(rows, h) {
  strand <- factor(rows$index %% h)
  sizes <- tabulate(strand)
  # The cap leaves a few extreme periods to the test of the tail.
  level_p <- function(pit) {
    scores <- pmin(pmax(stats::qnorm(pit), -2.5), 2.5)
    2 * stats::pnorm(-abs(sum(scores)) / sum(sqrt(sizes)))
  }
  tail_p <- function(above95, above99) {
    p <- stats::pbinom(
      c(
        tabulate(strand[above95], length(sizes)),
        tabulate(strand[above99], length(sizes))
      ) -
        1,
      sizes,
      rep(c(0.05, 0.01), each = length(sizes)),
      lower.tail = FALSE
    )
    length(p) * min(p)
  }
  above95 <- rows$observed > rows$q95
  above99 <- rows$observed > rows$q99
  data.frame(
    count = nrow(rows),
    observed = mean(rows$observed),
    forecast = mean(rows$mean),
    place = mean(rows$pit),
    above95 = sum(above95),
    above99 = sum(above99),
    impossible = sum(rows$log_score == Inf),
    level_p = level_p(rows$pit),
    tail_p = tail_p(above95, above99),
    least_level_p = level_p(rep(1, nrow(rows))),
    least_tail_p = tail_p(TRUE, TRUE)
  )
}

methods_section <- function() {
  tagList(
    prose(
      "Each statistical check fails at a p-value below 1%. Every p-value shown",
      "is already multiplied for the number of tests within its check",
      "(Bonferroni), which holds however the groups move together. Where the",
      "whole book is tested too, it takes half of the 1% and the groups share",
      "the rest. So a right model fails any one check at most about once in",
      "100 reports, and one of the six at most about 6 times in 100. Forecasts",
      "that take estimates as known are too narrow on a short history, and",
      "fail the backtest more often. Above all, a model of regimes cannot",
      "forecast one that its early fits have not seen."
    ),
    html_table(list(
      Check = c(
        "Alternatives",
        "Size of the residuals",
        "Pattern in the residuals",
        "Level of the forecasts",
        "Tail of the forecasts"
      ),
      Test = c(
        "A rule, not a test: another model is better by more than 10 in both
        AIC and BIC.",
        "In each group, the sum of squares against the chi-squared
        distribution, and the largest residual against the normal. It needs 8
        periods.",
        "In each group and in their mean, a one-sided test of the rank
        correlation one period apart, and one year apart if the data have
        seasons. It needs 7 pairs of periods.",
        "Each outcome's place in its forecast (the randomised probability
        integral transform) becomes a normal score, capped at 2.5 either way.
        Their sum is tested on both sides.",
        "One-sided exact binomial tests of the number of outcomes above the
        95% quantile, and above the 99% quantile. An outcome that the forecast
        ruled out fails at once."
      )
    )),
    prose(
      "Forecasts over several periods overlap, so one bad period strikes",
      "several of them. They are dealt into strands that do not overlap. The",
      "tail is tested in each strand, and the level as if the strands moved as",
      "one. A backtest needs 5 forecasts, and twice as many as its horizon has",
      "periods."
    ),
    prose(
      "No check fails a forecast for being too wide. None covers the quality",
      "of the data, the definition of default, how well the grades rank",
      "obligors, or whether the future will resemble the past."
    )
  )
}
