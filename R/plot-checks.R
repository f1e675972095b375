# Plots that check a fit.

by_group_panels <- function(fit, groups = NULL, ...) {
  if (fit$series$groups > 1) group_panels(groups %||% fit$series$labels, ...)
}

# Applies `describe` to each group's residuals, and stacks the results.
residual_frame <- function(fit, groups, describe) {
  scores <- as.matrix(residuals(fit, "randomised", seed = 1))
  labels <- fit$series$labels %||% ""
  do.call(
    rbind,
    lapply(match(groups %||% labels, labels), function(g) {
      data.frame(
        group = factor(labels[g], labels),
        describe(unname(scores[, g]))
      )
    })
  )
}

plot_qq <- function(fit, groups) {
  points <- residual_frame(fit, groups, function(scores) {
    rank <- seq_len(sum(!is.na(scores)))
    end <- function(p) stats::qnorm(stats::qbeta(p, rank, rev(rank)))
    list(
      score = sort(scores),
      normal = end(0.5),
      lower = end(0.025),
      upper = end(0.975)
    )
  })
  ggplot(points, aes(.data$normal, .data$score)) +
    ggplot2::geom_ribbon(
      aes(ymin = .data$lower, ymax = .data$upper),
      fill = ink[["model"]],
      alpha = 0.15
    ) +
    ggplot2::geom_abline(colour = ink[["model"]]) +
    ggplot2::geom_point(colour = ink[["data"]], size = 1) +
    by_group_panels(fit, groups) +
    labs(
      x = "Normal quantile",
      y = "Randomised residual",
      subtitle = "Under the right model, about 95% of points lie in the band."
    )
}

plot_acf <- function(fit, groups) {
  check_enough(fit$series, 4)
  bars <- residual_frame(fit, groups, function(scores) {
    found <- stats::acf(
      scores,
      min(20, length(scores) %/% 2),
      plot = FALSE,
      na.action = stats::na.pass
    )$acf[-1]
    list(
      lag = seq_along(found),
      acf = found,
      bound = 1.96 / sqrt(sum(!is.na(scores)))
    )
  })
  ggplot(bars, aes(.data$lag, .data$acf)) +
    ggplot2::geom_rect(
      aes(xmin = -Inf, xmax = Inf, ymin = -.data$bound, ymax = .data$bound),
      bars[bars$lag == 1, ],
      fill = ink[["model"]],
      alpha = 0.15
    ) +
    ggplot2::geom_col(
      fill = ink[["data"]],
      width = 0.3,
      position = "identity",
      na.rm = TRUE
    ) +
    by_group_panels(fit, groups) +
    ggplot2::scale_x_continuous("Lag (periods)", breaks = whole_breaks) +
    labs(
      y = "Autocorrelation",
      subtitle = "Under the right model, about 95% of the bars end in the band."
    )
}

plot_regime_counts <- function(fit, state) {
  if (!model_facts(fit)$one_chain) {
    not_meaningful("which = \"histogram\"", "it needs one chain of regimes")
  }
  state <- check_number(
    check_whole(state %||% model_facts(fit)$regimes, "state"),
    "state",
    max = model_facts(fit)$regimes
  )
  series <- fit$series
  inside <- is_observed(series) & decode(fit) == state
  if (!any(inside)) {
    fail("argument", "No observed period is decoded as state {state}.")
  }
  rates <- call_model("hmm_rates", fit)[, match(
    state,
    state_regimes(fit$model)
  )]
  labels <- factor(series$labels %||% "", series$labels %||% "")
  group <- rep(labels, each = series$periods)[inside]
  bins <- do.call(
    rbind,
    Map(
      function(cells, label) {
        data.frame(
          group = factor(label, levels(labels)),
          count_bins(
            fit,
            series$defaults[cells],
            series$exposure[cells],
            rates[cells]
          )
        )
      },
      split(which(inside), group, drop = TRUE),
      levels(droplevels(group))
    )
  )
  ggplot(bins, aes(.data$middle)) +
    ggplot2::geom_rect(
      aes(
        xmin = .data$middle - 0.45 * .data$width,
        xmax = .data$middle + 0.45 * .data$width,
        ymin = 0,
        ymax = .data$observed
      ),
      fill = "grey70"
    ) +
    ggplot2::geom_line(aes(y = .data$expected), colour = ink[["model"]]) +
    ggplot2::geom_point(
      aes(y = .data$expected),
      colour = ink[["model"]],
      size = 1
    ) +
    by_group_panels(fit, scales = "free") +
    ggplot2::scale_x_continuous("Defaults in a period", breaks = whole_breaks) +
    labs(
      y = "Periods",
      subtitle = paste0("Regime ", state, ". Bars: observed. Blue: expected.")
    )
}

# The expected counts are those of an open book with these periods' exposures,
# whose one covariate carries each period's rate.
count_bins <- function(fit, defaults, exposure, rates) {
  family <- fit$family
  precision <- fit$theta[hmm_layout(fit$model)$precision]
  link <- if (is_bounded(family)) stats::qlogis else log
  model <- hmm_model(
    0.5,
    family = family,
    effects = c(shift = 1),
    precision = if (is_overdispersed(family)) precision
  )
  shift <- pmin(pmax(link(rates) - link(0.5), -200), 200)
  future_series <- blank_series(
    length(rates),
    1,
    matrix(shift),
    exposure = exposure
  )
  found <- core(
    "forecast",
    list(
      components = model_components(
        model,
        from = 1,
        future_series = future_series
      ),
      closed = FALSE,
      by_group = FALSE,
      cumulative = FALSE,
      exact = TRUE,
      paths = 1000,
      seed = 1
    )
  )
  tables <- lapply(found$period[[1]], as_table)
  top <- max(defaults, vapply(tables, table_quantile, 0, 0.995))
  width <- ceiling((top + 1) / 20)
  bins <- 0:(top %/% width)
  total <- function(count, weight) {
    as.vector(tapply(weight, factor(count %/% width, bins), sum, default = 0))
  }
  list(
    middle = bins * width + (width - 1) / 2,
    width = width,
    observed = total(defaults, rep(1, length(defaults))),
    expected = Reduce(`+`, lapply(tables, function(x) total(x$count, x$prob)))
  )
}
