#' @rdname auto_prior
#' @param object A prior.
#' @export
autoplot.credithmm_prior <- function(object, ...) {
  check_no_dots(...)
  probs <- seq(0.005, 0.995, 0.005)
  curves <- lapply(names(prior_scales), function(name) {
    scale <- prior_scales[[name]]
    value <- scale$from(stats::qnorm(
      probs,
      object[[name]][1],
      object[[name]][2]
    ))
    data.frame(panel = scale$title, value, probs)
  })
  rows <- do.call(rbind, curves)
  rows$panel <- factor(rows$panel, unique(rows$panel))
  ggplot(rows, aes(.data$value, .data$probs)) +
    ggplot2::geom_line(colour = ink[["model"]]) +
    ggplot2::geom_point(
      data = rows[round(rows$probs, 3) %in% c(0.05, 0.5, 0.95), ],
      colour = ink[["model"]]
    ) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel), scales = "free_x") +
    ggplot2::scale_x_log10(
      NULL,
      labels = function(x) sprintf("%g", x),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    percent_axis() +
    house_style() +
    labs(
      title = "What the prior says before any data",
      y = "Chance of a lower value",
      subtitle = "Points: the median and the 90% interval."
    )
}

#' @rdname auto_prior
#' @export
plot.credithmm_prior <- function(x, ...) draw_plot(x, ...)
