#' Plot a forecast
#'
#' @param object,x A forecast from [forecast()].
#' @param which String: a `"fan"` of quantiles, or the `"distribution"` at one
#'   horizon with its quantiles marked.
#' @param what String: `"period"` or `"cumulative"`. `NULL` takes the first for
#'   the fan, which then follows the observed counts, and otherwise the second.
#' @param h Whole number: the distribution's horizon. `NULL` is the last.
#' @param probs Numeric vector: the quantiles to mark.
#' @param group `NULL` for the total, or a string naming a group.
#' @param ... For `plot()`, the arguments above. Otherwise must be empty.
#'   An argument that the chosen plot does not use gives a warning.
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' plot(forecast(fit, h = 5))
#' plot(forecast(fit, h = 3), "distribution")
#' @export
autoplot.credithmm_forecast <- function(
  object,
  which = "fan",
  what = NULL,
  h = NULL,
  probs = c(0.5, 0.95, 0.99),
  group = NULL,
  ...
) {
  check_no_dots(...)
  picture <- if (
    check_choice(which, c("fan", "distribution"), "which") == "fan"
  ) {
    warn_of_given(h = h, probs = if (!missing(probs)) probs)
    plot_fan(object, what %||% "period", group)
  } else {
    plot_distribution(
      object,
      what %||% "cumulative",
      h %||% object$h,
      probs,
      group
    )
  }
  title <- if (which == "fan") {
    "Forecast of defaults"
  } else {
    "Forecast distribution of defaults"
  }
  titled(picture, paste(c(title, group), collapse = ": "), object$title)
}

#' @rdname autoplot.credithmm_forecast
#' @export
plot.credithmm_forecast <- function(x, ...) draw_plot(x, ...)

plot_fan <- function(fc, what, group) {
  past <- fc$history
  calendar <- past$calendar %||% parse_periods(1:2)$calendar
  places <- time_positions(
    sum(past$first, past$periods, if (is.null(past)) 1) - 1 + seq_len(fc$h),
    calendar
  )
  ends <- unname(quantile(
    fc,
    c(0.01, 0.05, 0.25, 0.99, 0.95, 0.75, 0.5),
    what,
    group = group
  ))
  names <- c("1% to 99%", "5% to 95%", "25% to 75%")
  bands <- data.frame(
    places,
    band = factor(rep(names, each = fc$h), names),
    lower = as.vector(ends[, 1:3]),
    upper = as.vector(ends[, 4:6])
  )
  ggplot() +
    ggplot2::geom_rect(
      aes(
        xmin = .data$from,
        xmax = .data$to,
        ymin = .data$lower,
        ymax = .data$upper,
        fill = .data$band
      ),
      bands
    ) +
    ggplot2::geom_segment(
      aes(.data$from, .data$median, xend = .data$to, yend = .data$median),
      cbind(places, median = ends[, 7]),
      colour = "#00395A"
    ) +
    (if (what == "period" && !is.null(past)) history_layers(fc, group)) +
    ggplot2::scale_fill_manual(
      "Quantiles",
      values = c("#D3E6F2", "#9CC7E1", "#5AA3CD")
    ) +
    ggplot2::expand_limits(y = 0) +
    time_axis(calendar) +
    labs(
      y = if (what == "period") {
        "Defaults in the period"
      } else {
        "Cumulative defaults"
      },
      subtitle = "The dark line is the median."
    )
}

history_layers <- function(fc, group) {
  past <- fc$history
  counts <- matrix(past$defaults, past$periods)
  if (!is.null(group)) {
    counts <- counts[, one_group(group, fc$groups), drop = FALSE]
  }
  points <- data.frame(
    time_positions(series_index(past), past$calendar),
    count = rowSums(counts)
  )
  points <- utils::tail(points, max(40, 3 * fc$h))
  where <- aes(.data$x, .data$count)
  list(
    ggplot2::geom_line(
      where,
      points,
      colour = ink[["data"]],
      linewidth = 0.3,
      na.rm = TRUE
    ),
    ggplot2::geom_point(
      where,
      points,
      colour = ink[["data"]],
      size = 1,
      na.rm = TRUE
    )
  )
}

plot_distribution <- function(fc, what, h, probs, group) {
  runs <- forecast_runs(fc, what, group)
  table <- as_table(runs[[check_number(check_whole(h, "h"), "h", max = fc$h)]])
  marks <- table_quantile(table, check_probs(probs, "probs"))
  marked_distribution(table, marks, percent_labels(probs)) +
    ggplot2::scale_x_continuous(
      paste(
        if (what == "period") "Defaults in" else "Defaults up to",
        time_labels(fc$time)[h]
      ),
      breaks = whole_breaks
    )
}

# Bars of whole counts, with labelled lines at `marks`.
marked_distribution <- function(table, marks, labels) {
  ends <- range(table_quantile(table, c(5e-4, 1 - 5e-4)), marks)
  width <- max(ceiling(diff(ends) / 100), 1)
  shown <- table$count >= ends[1] & table$count <= ends[2]
  bars <- rowsum(table$prob[shown], table$count[shown] %/% width)
  bars <- data.frame(
    middle = as.numeric(rownames(bars)) * width + (width - 1) / 2,
    prob = bars[, 1]
  )
  text <- tapply(labels, marks, paste, collapse = ", ")
  lines <- data.frame(at = sort(unique(marks)))
  lines$label <- paste0(text, ": ", vapply(signif(lines$at, 7), big, ""))
  ggplot(bars) +
    ggplot2::geom_col(
      aes(.data$middle, .data$prob),
      width = width,
      fill = "#9CC7E1"
    ) +
    ggplot2::geom_vline(
      aes(xintercept = .data$at),
      lines,
      colour = ink[["alarm"]],
      linewidth = 0.4
    ) +
    ggplot2::geom_text(
      aes(.data$at, Inf, label = .data$label),
      lines,
      angle = 90,
      hjust = 1.05,
      vjust = -0.4,
      size = 3,
      colour = ink[["data"]]
    ) +
    percent_axis() +
    labs(
      y = if (width == 1) {
        "Probability"
      } else {
        paste("Probability, in bins of", big(signif(width, 3)))
      }
    )
}
