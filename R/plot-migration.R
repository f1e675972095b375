#' Plot a fit of rating migration
#'
#' `autoplot()` returns a ggplot, and `plot()` draws it.
#'
#' @param object A fit from [fit_migration()].
#' @param which String.
#'   * `"cycle"`: [cycle_path()] with its 90% band, and below it any drift. A
#'     fit without a cycle shows its defaults.
#'   * `"matrix"`: [migration_matrix()], shaded on a log scale.
#'   * `"pd"`: each starting grade's cumulative PD from [pd_curve()], beside
#'     its long-run curve.
#'   * `"defaults"`: each grade's observed and fitted default rate.
#'   * `"qq"`, `"acf"`: the residuals of the defaults, as for any fit.
#' @param ... For the matrix and the PDs, arguments of those functions, such as
#'   `h`. Otherwise those of [autoplot.credithmm_fit()].
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_migration(sp_migrations)
#' plot(fit, spells = nber_recessions)
#' plot(fit, "matrix", factor = 2)
#' plot(fit, "pd", h = 5, paths = 1000)
#' @export
autoplot.credithmm_migration <- function(object, which = "cycle", ...) {
  object <- check_fit(object, "object")
  check_choice(
    which,
    c("cycle", "matrix", "pd", "defaults", "qq", "acf"),
    "which"
  )
  if (which == "cycle" && !length(model_state(object)$forced)) {
    which <- "defaults"
  }
  switch(
    which,
    cycle = titled(
      plot_migration_cycle(object, ...),
      "The credit cycle behind the migrations"
    ),
    matrix = plot_matrix(object, ...),
    pd = titled(
      plot_term_structures(object, ...),
      "Cumulative PD by starting grade, through migration"
    ),
    defaults = autoplot.credithmm_fit(object, "cycle", ...),
    autoplot.credithmm_fit(object, which, ...)
  )
}

plot_migration_cycle <- function(fit, type = "smoothed", spells = NULL, ...) {
  check_no_dots(...)
  series <- fit$series
  places <- time_positions(series_index(series), series$calendar)
  path <- model_cycle_path(fit, check_given_what(type), 0.9)
  panels <- c(
    factor = "The cycle, in standard deviations. High is bad.",
    level = "Drift of the level, on the probit scale. High is bad.",
    stretch = "Drift of the stretch. High makes all moves rarer."
  )
  shown <- intersect(names(panels), colnames(path))
  lines <- data.frame(
    x = places$x,
    value = c(path[, shown]),
    panel = factor(rep(panels[shown], each = nrow(path)), panels)
  )
  band <- data.frame(lines[seq_len(nrow(path)), ], path[, c("lower", "upper")])
  # The drifts share a range, so that a negligible one looks it.
  drifts <- lines[-seq_len(nrow(path)), ]
  drifts$value <- rev(drifts$value)
  ggplot(lines, aes(.data$x, .data$value)) +
    ggplot2::geom_hline(yintercept = 0, colour = ink[["spell"]]) +
    ggplot2::geom_blank(data = drifts) +
    ggplot2::geom_ribbon(
      aes(ymin = .data$lower, ymax = .data$upper),
      band,
      fill = ink[["model"]],
      alpha = 0.2
    ) +
    ggplot2::geom_line(colour = ink[["model"]], linewidth = 0.7) +
    spell_layer(spells, series, places) +
    ggplot2::facet_wrap(
      ggplot2::vars(.data$panel),
      ncol = 1,
      scales = "free_y"
    ) +
    ggplot2::scale_y_continuous(n.breaks = 4) +
    time_axis(series$calendar) +
    labs(
      subtitle = paste0("The ", type, " estimate, with a 90% band."),
      y = NULL
    )
}

plot_matrix <- function(fit, h = 1, from = "filtered", factor = NULL, ...) {
  probs <- migration_matrix(fit, h, from, factor, ...)
  cells <- data.frame(
    from = base::factor(rownames(probs), rev(rownames(probs))),
    to = base::factor(
      rep(colnames(probs), each = nrow(probs)),
      colnames(probs)
    ),
    prob = c(probs)
  )
  cells$text <- formatC(100 * cells$prob, format = "f", digits = 2)
  cells$text[cells$prob < 5e-5] <- "<0.01"
  ggplot(cells, aes(.data$to, .data$from)) +
    ggplot2::geom_tile(
      aes(fill = log10(pmax(.data$prob, 1e-5))),
      colour = "white"
    ) +
    ggplot2::geom_text(
      aes(label = .data$text),
      colour = ifelse(cells$prob > 0.1, "white", ink[["data"]]),
      size = min(3.4, 36 / ncol(probs))
    ) +
    ggplot2::scale_fill_gradientn(
      colours = c("white", "#E3EFF7", "#A9CDE6", ink[["model"]], "#004A75"),
      values = c(0, 0.4, 0.78, 0.82, 1),
      limits = c(-5, 0),
      guide = "none"
    ) +
    ggplot2::scale_x_discrete("To", position = "top") +
    house_style() +
    ggplot2::theme(panel.grid.major = ggplot2::element_blank()) +
    labs(
      title = sprintf(
        "%s migration over %s period%s, in percent",
        if (length(factor)) {
          "Stressed"
        } else if (identical(from, "stationary")) {
          "Long-run"
        } else {
          "Point-in-time"
        },
        format(h),
        if (h == 1) "" else "s"
      ),
      y = "From"
    )
}

plot_term_structures <- function(fit, h = 10, ...) {
  own <- data.frame(pd_curve(fit, h, ...))
  if (!is.null(own$scenario)) {
    own <- own[own$scenario == "weighted", ]
  }
  long_run <- function(h) {
    migration_matrix(fit, h, "stationary")[, fit$series$groups + 1]
  }
  steps <- unique(round(seq(1, h, length.out = min(h, 10))))
  usual <- data.frame(
    group = base::factor(fit$design$groups, levels(own$group)),
    h = rep(steps, each = fit$series$groups),
    cumulative = unlist(lapply(steps, long_run))
  )
  ggplot(own, aes(.data$h, .data$cumulative, colour = .data$group)) +
    ggplot2::geom_line(data = usual, linetype = 2, linewidth = 0.4) +
    ggplot2::geom_line(linewidth = 0.7) +
    ggplot2::geom_point(size = 1) +
    colour_scale("Grade", levels(own$group)) +
    ggplot2::scale_x_continuous("Periods ahead", breaks = whole_breaks) +
    ggplot2::scale_y_log10(
      "PD, on a log scale",
      labels = as_percent
    ) +
    labs(
      subtitle = "Solid: from today's state of the cycle. Dashed: the long run."
    )
}
