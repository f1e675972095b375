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
  picture <- ggplot(rows, aes(.data$h, .data[[what]])) +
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
    colour_scale(
      "Scenario",
      levels(rows$scenario),
      rev(series_colours(nlevels(rows$scenario)))
    ) +
    (if (!length(scenarios)) ggplot2::guides(colour = "none")) +
    (if (!is.null(rows$group)) {
      group_panels(levels(factor(rows$group)), scales = "free_y")
    }) +
    ggplot2::scale_x_continuous("Periods ahead", breaks = whole_breaks) +
    percent_axis(n.breaks = if (is.null(rows$group)) 5 else 4) +
    (if (what != "survival") ggplot2::expand_limits(y = 0)) +
    labs(
      y = if (what == "survival") "Survival" else "PD",
      subtitle = paste(
        "The band is the range of the cycle.",
        if (what == "conditional") "Dashed: long run. Dotted: its upper bound."
      )
    )
  titles <- c(
    conditional = "PD in each period, given survival so far",
    marginal = "Chance of default in each period",
    cumulative = "Cumulative PD",
    survival = "Chance of survival"
  )
  titled(picture, titles[[what]])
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
  level <- attr(object, "level")
  object <- in_grade_order(data.frame(object))
  label <- as.character(object$group %||% object$scenario %||% "Total")
  rows <- data.frame(
    label = factor(label, rev(unique(label))),
    horizon = object$horizon,
    figure = factor(rep(figures, each = nrow(object)), figures),
    loss = unlist(object[names(figures)], use.names = FALSE)
  )
  rows$scenario <- if (!is.null(object$group)) rep(object$scenario, 3)
  ggplot(rows, aes(.data$loss, .data$label, fill = .data$figure)) +
    ggplot2::geom_col(
      position = ggplot2::position_dodge2(reverse = TRUE),
      width = 0.7
    ) +
    (if (is.null(rows$scenario)) {
      ggplot2::facet_wrap(~horizon, scales = "free_x")
    } else {
      ggplot2::facet_grid(
        horizon ~ scenario,
        labeller = folded_strips(nlevels(rows$scenario))
      )
    }) +
    ggplot2::scale_x_continuous(
      "Discounted loss, in the units of ead",
      labels = short_amounts,
      n.breaks = 4,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::scale_fill_manual(
      NULL,
      values = c(ink[["model"]], "#E69F00", ink[["alarm"]])
    ) +
    ggplot2::scale_y_discrete(NULL, labels = function(x) folded(x, 30)) +
    labs(
      title = paste0(
        "Expected loss and the tail",
        if (length(level)) paste(" at", percent_labels(level))
      )
    ) +
    house_style()
}

short_amounts <- function(x) {
  power <- min(max(log10(max(abs(x), 1, na.rm = TRUE)) - 1, 0) %/% 3, 3)
  text <- format(
    x / 1000^power,
    big.mark = ",",
    trim = TRUE,
    drop0trailing = TRUE
  )
  paste0(text, ifelse(x == 0, "", c("", "k", "m", "bn")[power + 1]))
}

#' @rdname risk-plots
#' @export
plot.credithmm_pd <- function(x, ...) draw_plot(x, ...)

#' @rdname risk-plots
#' @export
plot.credithmm_loss <- function(x, ...) draw_plot(x, ...)
