#' Plot a PD curve or losses
#'
#' @param object,x A result of [pd_curve()] or [expected_loss()].
#' @param what String: the `"conditional"`, `"marginal"` or `"cumulative"` PD,
#'   or `"survival"`.
#' @param ... For `plot()`, the arguments above. Otherwise must be empty.
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' plot(pd_curve(fit, h = 5), "cumulative")
#' @name risk-plots
#' @export
autoplot.credithmm_pd <- function(object, what = "conditional", ...) {
  check_no_dots(...)
  check_choice(
    what,
    c("conditional", "marginal", "cumulative", "survival"),
    "what"
  )
  rows <- data.frame(object)
  scenarios <- levels(rows$scenario)
  rows$scenario <- rows$scenario %||% factor("weighted")
  ggplot(rows, aes(.data$h, .data[[what]])) +
    ggplot2::geom_ribbon(
      aes(
        ymin = .data[[paste0(what, "_lower")]],
        ymax = .data[[paste0(what, "_upper")]]
      ),
      rows[rows$scenario == "weighted", ],
      fill = ink[["model"]],
      alpha = 0.15
    ) +
    (if (what == "conditional") {
      list(
        ggplot2::geom_line(
          aes(y = .data$long_run),
          colour = ink[["data"]],
          linetype = 2
        ),
        ggplot2::geom_line(
          aes(y = .data$long_run_upper),
          colour = ink[["data"]],
          linetype = 3
        )
      )
    }) +
    ggplot2::geom_line(aes(colour = .data$scenario)) +
    ggplot2::geom_point(aes(colour = .data$scenario), size = 1) +
    ggplot2::scale_colour_manual(
      "Scenario",
      values = rev(series_colours(nlevels(rows$scenario))),
      guide = if (length(scenarios)) "legend" else "none"
    ) +
    (if (!is.null(rows$group)) {
      group_panels(levels(factor(rows$group)), scales = "free_y")
    }) +
    ggplot2::scale_x_continuous("Periods ahead", breaks = whole_breaks) +
    percent_axis() +
    (if (what != "survival") ggplot2::expand_limits(y = 0)) +
    house_style() +
    labs(
      y = if (what == "survival") "Survival" else paste("PD,", what),
      subtitle = paste(
        "The band is the range of the cycle.",
        if (what == "conditional") "Dashed: long run. Dotted: its upper bound."
      )
    )
}

#' @rdname risk-plots
#' @export
autoplot.credithmm_loss <- function(object, ...) {
  check_no_dots(...)
  figures <- c(
    expected_loss = "Expected loss",
    value_at_risk = "Value at risk",
    expected_shortfall = "Expected shortfall"
  )
  object <- in_grade_order(data.frame(object))
  labels <- object[intersect(c("group", "scenario"), names(object))]
  label <- if (length(labels)) {
    do.call(paste, c(labels, sep = ", "))
  } else {
    "Total"
  }
  rows <- data.frame(
    label = factor(label, rev(unique(label))),
    horizon = object$horizon,
    figure = factor(rep(figures, each = nrow(object)), figures),
    loss = unlist(object[names(figures)], use.names = FALSE)
  )
  ggplot(rows, aes(.data$loss, .data$label, fill = .data$figure)) +
    ggplot2::geom_col(
      position = ggplot2::position_dodge2(reverse = TRUE),
      width = 0.7
    ) +
    ggplot2::facet_wrap(~horizon, scales = "free_x") +
    ggplot2::scale_x_continuous(
      "Discounted loss, in the units of ead",
      labels = big,
      n.breaks = 4
    ) +
    ggplot2::scale_fill_manual(
      NULL,
      values = c(ink[["model"]], "#E69F00", ink[["alarm"]])
    ) +
    labs(y = NULL) +
    house_style()
}

#' @rdname risk-plots
#' @export
plot.credithmm_pd <- function(x, ...) draw_plot(x, ...)

#' @rdname risk-plots
#' @export
plot.credithmm_loss <- function(x, ...) draw_plot(x, ...)
