#' Plot a bootstrap, a backtest, a comparison or a study
#'
#' @param object,x A result of [boot_fit()], [backtest()],
#'   [compare_backtests()], [select_states()] or [misspec_study()].
#' @param which String. For a bootstrap: `"estimates"`, a histogram of each, or
#'   `"states"`, the bands of [state_bands()]. For a backtest: `"forecasts"`
#'   with their breaches, the histogram of the `"pit"`, or the log `"scores"`.
#' @param h Whole number: the backtest's horizon. A backtest `by_group` has a
#'   panel for each group.
#' @param ... For `plot()`, the arguments above. Otherwise must be empty.
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' plot(boot_fit(fit, 200, seed = 1))
#' plot(backtest(fit, window = 10))
#' @name resampling-plots
#' @export
autoplot.credithmm_boot <- function(object, which = "estimates", ...) {
  check_no_dots(...)
  estimates <- check_choice(which, c("estimates", "states"), "which") ==
    "estimates"
  picture <- if (estimates) {
    plot_replicates(object)
  } else {
    plot_state_bands(object)
  }
  titled(
    picture + labs(subtitle = status_line(object$status)),
    paste(
      if (estimates) "The estimates" else "The chance of each regime",
      "over the bootstrap's refits"
    ),
    model_facts(object$fit)$title
  )
}

plot_replicates <- function(boot) {
  terms <- colnames(boot$replicates)
  terms <- utils::head(terms[term_order(terms, boot$fit$design$groups)], 30)
  draws <- data.frame(
    term = factor(rep(terms, each = length(boot$status)), terms),
    value = as.vector(boot$replicates[, terms]),
    status = boot$status
  )
  own <- data.frame(term = factor(terms, terms), value = coef(boot$fit)[terms])
  ggplot(draws[is.finite(draws$value), ], aes(.data$value)) +
    ggplot2::geom_histogram(
      aes(fill = .data$status),
      bins = 25,
      show.legend = TRUE
    ) +
    ggplot2::geom_vline(
      aes(xintercept = .data$value),
      own[is.finite(own$value), ],
      colour = ink[["data"]]
    ) +
    ggplot2::facet_wrap(~term, scales = "free") +
    ggplot2::scale_y_continuous(breaks = NULL) +
    ggplot2::scale_x_continuous(
      "Estimate; the line is the fit's own",
      n.breaks = 4,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_fill_manual(
      "Refit",
      values = c("#9CC7E1", ink[["alarm"]], ink[["spell"]]),
      limits = refit_statuses[1:3]
    ) +
    labs(y = "Refits\n")
}

plot_state_bands <- function(boot) {
  series <- boot$fit$series
  bands <- cbind(
    state_bands(boot),
    time_positions(series_index(series), series$calendar)
  )
  if (max(bands$state) == 2) {
    bands <- bands[bands$state == 2, ]
  }
  ggplot(bands, aes(.data$x, .data$prob)) +
    ggplot2::geom_ribbon(
      aes(ymin = .data$lower, ymax = .data$upper),
      fill = ink[["model"]],
      alpha = 0.25
    ) +
    ggplot2::geom_line(colour = ink[["model"]]) +
    ggplot2::facet_wrap(~ paste("Regime", state), ncol = 1) +
    time_axis(series$calendar) +
    percent_axis() +
    labs(y = "Probability, with 90% band")
}

#' @rdname resampling-plots
#' @export
autoplot.credithmm_backtest <- function(
  object,
  which = "forecasts",
  h = 1,
  ...
) {
  check_no_dots(...)
  check_choice(which, c("forecasts", "pit", "scores"), "which")
  rows <- cbind(
    as.data.frame(object),
    time_positions(object$index, object$calendar)
  )
  rows <- rows[
    rows$h == check_number(check_whole(h, "h"), "h", max = max(rows$h)),
  ]
  level <- rows
  panel <- rows$group %||% rep(1, nrow(rows))
  level$bar <- stats::ave(as.double(!is.na(rows$pit)), panel, FUN = sum) / 10
  totals <- scores_totals(object) && h > 1
  picture <- switch(
    which,
    forecasts = plot_breaches(rows) +
      ggplot2::expand_limits(y = 0:1) +
      time_axis(object$calendar) +
      labs(y = if (totals) "Cumulative defaults" else "Defaults in the period"),
    pit = ggplot(rows, aes(.data$pit)) +
      ggplot2::geom_histogram(
        breaks = 0:10 / 10,
        fill = "#9CC7E1",
        colour = "white",
        na.rm = TRUE
      ) +
      ggplot2::geom_hline(
        aes(yintercept = .data$bar),
        level[!duplicated(panel), ],
        colour = ink[["data"]]
      ) +
      ggplot2::scale_x_continuous(
        "Randomised PIT; right forecasts give level bars",
        breaks = 0:2 / 2
      ) +
      labs(y = "Forecasts"),
    scores = ggplot(rows, aes(.data$x, .data$log_score)) +
      ggplot2::geom_col(
        fill = ink[["model"]],
        position = "identity",
        na.rm = TRUE
      ) +
      time_axis(object$calendar) +
      labs(y = "Log score (lower is better)")
  )
  periods <- count_of(h, "period")
  picture <- picture +
    (if (!is.null(rows$group)) {
      list(
        group_panels(levels(droplevels(rows$group)), scales = "free_y"),
        ggplot2::scale_y_continuous(breaks = function(x) whole_breaks(x, 3))
      )
    }) +
    labs(
      subtitle = if (totals) {
        paste0("Totals over ", periods, ", shown at their end.")
      } else {
        paste("Forecasts made", periods, "ahead.")
      }
    )
  titles <- c(
    forecasts = "Backtest: defaults against their forecasts",
    pit = "Backtest: where the outcomes fell within their forecasts",
    scores = "Backtest: the log score of each forecast"
  )
  titled(picture, titles[[which]], object$title)
}

plot_breaches <- function(rows) {
  outcomes <- c("up to 95%", "above 95%", "above 99%")
  rows$outcome <- factor(
    outcomes[1 + (rows$observed > rows$q95) + (rows$observed > rows$q99)],
    outcomes
  )
  band <- function(top, name) {
    ggplot2::geom_rect(
      aes(
        xmin = .data$from,
        xmax = .data$to,
        ymin = .data$q05,
        ymax = .data[[top]],
        fill = name
      ),
      na.rm = TRUE
    )
  }
  ggplot(rows, aes(.data$x, .data$observed)) +
    band("q99", "up to 99%") +
    band("q95", "5% to 95%") +
    ggplot2::geom_point(
      aes(colour = .data$outcome, shape = .data$outcome),
      rows[!is.na(rows$outcome), ],
      show.legend = c(colour = TRUE, shape = TRUE, fill = FALSE)
    ) +
    ggplot2::scale_fill_manual("Forecast", values = c("#9CC7E1", "#D3E6F2")) +
    ggplot2::scale_colour_manual(
      "Count",
      values = unname(ink[c("data", "alarm", "alarm")]),
      drop = FALSE
    ) +
    ggplot2::scale_shape_manual("Count", values = c(20, 2, 17), drop = FALSE)
}

#' @rdname resampling-plots
#' @export
autoplot.credithmm_comparison <- function(object, ...) {
  check_no_dots(...)
  object <- data.frame(object)
  if (!is.null(object$group)) {
    labels <- levels(factor(object$group))
    object$group <- factor(object$group, labels[grade_order(labels)])
  }
  ggplot(
    object,
    aes(.data$behind, factor(.data$model, rev(unique(.data$model))))
  ) +
    ggplot2::geom_linerange(
      aes(
        xmin = .data$behind - 2 * .data$behind_se,
        xmax = .data$behind + 2 * .data$behind_se
      ),
      na.rm = TRUE
    ) +
    ggplot2::geom_point(colour = ink[["model"]], size = 2) +
    ggplot2::facet_wrap(
      intersect(c("group", "h"), names(object)),
      labeller = function(x) {
        list(paste0(x$group, if (!is.null(x$group)) ", ", "h: ", x$h))
      }
    ) +
    ggplot2::scale_x_continuous(
      n.breaks = 4,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_y_discrete(NULL, labels = function(x) folded(x, 30)) +
    labs(
      title = "How far each model's forecasts fall behind the best",
      x = "Gap in mean log score, with two standard errors"
    ) +
    house_style()
}

#' @rdname resampling-plots
#' @export
autoplot.credithmm_selection <- function(object, ...) {
  check_no_dots(...)
  rows <- data.frame(
    model = object$model,
    states = object$states,
    value = c(object$AIC, object$BIC),
    criterion = rep(c("AIC", "BIC"), each = nrow(object))
  )
  rows <- rows[!is.na(rows$value), ]
  rows$value <- rows$value - stats::ave(rows$value, rows$criterion, FUN = min)
  counted <- !is.na(rows$states)
  ggplot(
    rows[counted, ],
    aes(.data$states, .data$value, colour = .data$model)
  ) +
    ggplot2::geom_hline(
      aes(yintercept = .data$value, colour = .data$model),
      rows[!counted, ],
      linetype = 2
    ) +
    ggplot2::geom_line() +
    ggplot2::geom_point() +
    ggplot2::facet_wrap(~criterion) +
    ggplot2::scale_x_continuous("States", breaks = whole_breaks) +
    ggplot2::scale_y_sqrt("Above the best (root scale)") +
    colour_scale(NULL, unique(rows$model)) +
    labs(title = "Information criteria of each model; lower is better") +
    house_style()
}

#' @rdname resampling-plots
#' @export
autoplot.credithmm_study <- function(object, ...) {
  check_no_dots(...)
  rows <- as.data.frame(object)
  apart <- ggplot2::position_dodge(0.4)
  picture <- ggplot(
    rows,
    aes(factor(.data$prob), .data$relative_bias, colour = .data$candidate)
  ) +
    ggplot2::geom_hline(yintercept = 0, colour = ink[["spell"]]) +
    ggplot2::geom_pointrange(
      aes(
        ymin = .data$relative_bias - 2 * .data$relative_error,
        ymax = .data$relative_bias + 2 * .data$relative_error
      ),
      position = apart,
      size = 0.3,
      na.rm = TRUE
    ) +
    ggplot2::facet_wrap(~ start + h, labeller = function(x) {
      list(paste0(x$start, ", h = ", x$h))
    }) +
    ggplot2::scale_x_discrete("Quantile", labels = function(p) {
      percent_labels(as.numeric(p))
    }) +
    colour_scale(NULL, unique(rows$candidate)) +
    percent_axis() +
    labs(
      y = "Relative bias",
      subtitle = "The bars reach two standard errors each way.",
      caption = paste("Truth:", object$title)
    )
  titled(picture, "Bias of each candidate's forecast quantiles")
}

#' @rdname resampling-plots
#' @export
plot.credithmm_boot <- function(x, ...) draw_plot(x, ...)

#' @rdname resampling-plots
#' @export
plot.credithmm_backtest <- function(x, ...) draw_plot(x, ...)

#' @rdname resampling-plots
#' @export
plot.credithmm_comparison <- function(x, ...) draw_plot(x, ...)

#' @rdname resampling-plots
#' @export
plot.credithmm_selection <- function(x, ...) draw_plot(x, ...)

#' @rdname resampling-plots
#' @export
plot.credithmm_study <- function(x, ...) draw_plot(x, ...)
