# The style that all plots share. The colours are of Okabe and Ito's palette,
# which people with any common colour blindness can tell apart.
#
# Where a scale keeps unused levels, its layers set `show.legend`: from ggplot2
# 3.5 on, the keys of those levels are otherwise blank.

#' @importFrom ggplot2 autoplot
#' @export
ggplot2::autoplot

#' @importFrom ggplot2 aes ggplot labs
#' @importFrom rlang .data
NULL

ink <- c(
  data = "grey20",
  model = "#0072B2",
  alarm = "#D55E00",
  spell = "grey55"
)

series_colours <- function(count) {
  palette <- c(
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "grey20"
  )
  if (count <= length(palette)) {
    palette[seq_len(count)]
  } else {
    grDevices::hcl.colors(count, "viridis")
  }
}

# From white for the lowest regime, darker as the rate rises.
regime_colours <- function(count) {
  grDevices::colorRampPalette(c("white", "#F6CE95", "#E08A4C"))(count)
}

house_style <- function() {
  ggplot2::theme_minimal(11) +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      panel.grid.major = ggplot2::element_line(
        colour = "#00000018",
        linewidth = 0.3
      ),
      plot.title = ggplot2::element_text(size = ggplot2::rel(1)),
      plot.title.position = "plot",
      plot.subtitle = ggplot2::element_text(
        colour = "grey35",
        size = ggplot2::rel(0.85)
      ),
      plot.caption = ggplot2::element_text(colour = "grey35", hjust = 0),
      plot.caption.position = "plot",
      plot.margin = ggplot2::margin(5.5, 14, 5.5, 5.5),
      strip.text = ggplot2::element_text(hjust = 0),
      panel.spacing.x = ggplot2::unit(1.2, "lines"),
      legend.position = "bottom",
      legend.box = "vertical",
      legend.margin = ggplot2::margin(),
      legend.spacing.y = ggplot2::unit(2, "pt")
    )
}

# ggplot2 cuts off what is too long, so text is folded for a plot 6.5 inches
# wide.
folded <- function(text, width) {
  lines <- lapply(valid_text(text), strwrap, width)
  vapply(lines, paste, "", collapse = "\n")
}

# The title says what is shown, and the caption names the model.
titled <- function(picture, title, model = NULL) {
  caption <- c(
    picture$labels$caption,
    if (length(model)) model
  )
  picture +
    house_style() +
    labs(
      title = folded(title, 76),
      subtitle = if (length(picture$labels$subtitle)) {
        folded(picture$labels$subtitle, 92)
      },
      caption = if (length(caption)) {
        folded(paste(caption, collapse = " "), 98)
      }
    )
}

# A colour for each label, in a legend with as many rows as they need.
colour_scale <- function(
  name,
  labels,
  colours = series_colours(length(labels))
) {
  across <- max(1, 66 %/% (min(max(nchar(valid_text(labels))), 26) + 6))
  ggplot2::scale_colour_manual(
    name,
    values = colours,
    labels = function(x) folded(x, 27),
    guide = ggplot2::guide_legend(
      nrow = ceiling(length(labels) / across),
      byrow = TRUE
    )
  )
}

# Strips whose text is folded to fit `columns` panels side by side.
folded_strips <- function(columns) {
  function(labels) lapply(labels, folded, 76 %/% columns)
}

# A panel for each `group`, whose values are the `labels`.
group_panels <- function(labels, ...) {
  shown <- labels[grade_order(labels)]
  columns <- if (length(labels) %in% 7:8) {
    4
  } else {
    ggplot2::wrap_dims(length(labels))[2]
  }
  ggplot2::facet_wrap(
    ggplot2::vars(group = factor(.data$group, shown)),
    ncol = columns,
    labeller = folded_strips(columns),
    ...
  )
}

as_percent <- function(x) {
  ifelse(
    is.na(x),
    NA,
    paste0(
      format(100 * x, trim = TRUE, drop0trailing = TRUE, scientific = FALSE),
      "%"
    )
  )
}

percent_axis <- function(...) {
  ggplot2::scale_y_continuous(labels = as_percent, ...)
}

whole_breaks <- function(limits, count = 5) {
  breaks <- pretty(limits, count)
  if (sum(breaks == round(breaks)) > 1) {
    breaks[breaks == round(breaks)]
  } else {
    breaks
  }
}

# Where periods start, end and are drawn. Years are drawn on their own number.
time_positions <- function(index, calendar) {
  from <- period_axis(index, calendar)
  width <- period_axis(index + 1, calendar) - from
  if (all(from == round(from))) {
    from <- from - width / 2
  }
  data.frame(x = from + width / 2, from = from, to = from + width)
}

time_axis <- function(calendar, count = 5) {
  ggplot2::scale_x_continuous(
    if (is.na(calendar$per_year)) "Period" else "Year",
    breaks = function(limits) whole_breaks(limits, count),
    guide = ggplot2::guide_axis(check.overlap = TRUE)
  )
}

# Takes the arguments that the chosen plot has no use for, NULL if not given.
warn_of_given <- function(...) {
  do.call(warn_of_dots, Filter(Negate(is.null), list(...)), quote = TRUE)
}

# plot() draws what autoplot() makes.
draw_plot <- function(x, ...) {
  picture <- autoplot(x, ...)
  print(picture)
  invisible(picture)
}
