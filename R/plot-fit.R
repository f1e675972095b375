#' Plot a fit
#'
#' `autoplot()` returns a ggplot, and `plot()` draws it.
#'
#' @param object,x A fit.
#' @param which String.
#'   * `"cycle"`: the observed rate. Regimes are shaded, with their rates, and
#'     their probabilities below. Other models show their rate with a 90% band.
#'   * `"paths"`: for [fit_sectors()], the sectors' paths with the global one.
#'   * `"qq"`, `"acf"`: the randomised pseudo-residuals against the normal
#'     distribution, and their autocorrelation.
#'   * `"histogram"`: the counts in one decoded regime, beside the mixture
#'     expected there given each period's exposure.
#' @param type String or `NULL`: `"smoothed"`, `"filtered"` or `"predicted"`, as
#'   in [rate_path()].
#' @param spells `NULL`, or periods to mark along the top, as in
#'   [regime_agreement()].
#' @param state Whole number: the histogram's regime. `NULL` is the highest.
#' @param ... For `plot()`, the arguments above. Otherwise must be empty.
#'   An argument that the chosen plot does not use gives a warning.
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' plot(fit, spells = nber_recessions)
#' plot(fit, "qq")
#' @export
autoplot.credithmm_fit <- function(
  object,
  which = "cycle",
  type = NULL,
  spells = NULL,
  state = NULL,
  ...
) {
  check_no_dots(...)
  check_fit(object, "object")
  check_choice(which, c("cycle", "paths", "qq", "acf", "histogram"), "which")
  warn_of_given(
    type = if (which != "cycle") type,
    spells = if (which != "cycle") spells,
    state = if (which != "histogram") state
  )
  plot_fit(object, which, type, spells, state)
}

# `groups` picks the panels of the cycle and the residuals. NULL shows all.
plot_fit <- function(
  object,
  which,
  type = NULL,
  spells = NULL,
  state = NULL,
  groups = NULL
) {
  picture <- switch(
    which,
    cycle = plot_cycle(object, type, spells, groups),
    paths = plot_sector_paths(object),
    qq = plot_qq(object, groups),
    acf = plot_acf(object, groups),
    histogram = plot_regime_counts(object, state)
  )
  title <- switch(
    which,
    cycle = paste(
      if (object$series$has_exposure) "Default rates," else "Counts,",
      "observed and fitted"
    ),
    paths = "The global regime and each sector's own",
    qq = "Residuals against the normal distribution",
    acf = "Autocorrelation of the residuals",
    histogram = "Defaults in one regime, observed and expected"
  )
  titled(picture, title, model_facts(object)$title)
}

#' @rdname autoplot.credithmm_fit
#' @export
plot.credithmm_fit <- function(x, ...) draw_plot(x, ...)

plot_cycle <- function(fit, type, spells, groups) {
  series <- fit$series
  facts <- model_facts(fit)
  places <- time_positions(series_index(series), series$calendar)
  path <- cbind(rate_path(fit, type), places, row.names = NULL)
  unit <- if (series$has_exposure) "Default rate" else "Count"
  panels <- if (series$groups > 1) series$labels else unit
  panels <- make.unique(c("Probability", panels))[-1]
  path$panel <- rep(panels, each = series$periods)
  if (!is.null(facts$regimes)) {
    path$state <- factor(unlist(by_chain(fit, decode)), seq_len(facts$regimes))
  }
  if (length(groups)) {
    path <- path[path$panel %in% panels[match(groups, series$labels)], ]
  }
  layers <- if (is.null(facts$regimes)) {
    band_layers(
      path,
      type %||% facts$path
    )
  } else {
    regime_layers(fit, path, type %||% facts$path)
  }
  shown <- panels[grade_order(series$labels %||% "")]
  in_order <- function(panel) factor(panel, c(shown, "Probability"))
  columns <- cycle_columns(length(groups %||% panels))
  ggplot(path, aes(.data$x)) +
    layers +
    spell_layer(spells, series, places) +
    ggplot2::geom_line(
      aes(y = .data$observed),
      colour = ink[["data"]],
      linewidth = 0.3,
      na.rm = TRUE
    ) +
    ggplot2::geom_point(
      aes(y = .data$observed),
      colour = ink[["data"]],
      size = if (series$periods > 60) 0.5 else 1.2,
      na.rm = TRUE
    ) +
    ggplot2::facet_wrap(
      ggplot2::vars(in_order(.data$panel)),
      ncol = columns,
      labeller = folded_strips(columns),
      scales = "free_y"
    ) +
    # A group without defaults would get an axis of twenty decimals.
    ggplot2::expand_limits(y = c(0, 1e-6)) +
    time_axis(series$calendar, if (columns > 2) 3 else 5) +
    (if (series$has_exposure) {
      percent_axis(n.breaks = if (series$groups > 1) 3 else 5)
    }) +
    labs(y = NULL)
}

cycle_columns <- function(groups) {
  1 + (groups > 3) + (groups > 6) + (groups > 15)
}

band_layers <- function(path, type) {
  list(
    ggplot2::geom_ribbon(
      aes(ymin = .data$lower, ymax = .data$upper),
      fill = ink[["model"]],
      alpha = 0.2
    ),
    ggplot2::geom_line(
      aes(y = .data$rate),
      colour = ink[["model"]],
      linewidth = 0.7
    ),
    labs(
      subtitle = paste0(
        "Points: observed. Blue: the ",
        type,
        " rate, with its 90% band."
      )
    )
  )
}

regime_layers <- function(fit, path, type) {
  regimes <- seq_len(model_facts(fit)$regimes)
  shared <- !model_facts(fit)$own_chains
  probs <- state_probs(fit, type)
  stack <- data.frame(
    path[seq_len(nrow(probs)), c("x", "from", "to")],
    row.names = NULL,
    panel = "Probability",
    state = factor(col(probs), regimes),
    prob = as.vector(probs),
    top = as.vector(probs %*% outer(regimes, regimes, ">="))
  )
  span <- aes(xmin = .data$from, xmax = .data$to, fill = .data$state)
  list(
    ggplot2::geom_rect(
      span,
      path,
      ymin = -Inf,
      ymax = Inf,
      alpha = 0.55,
      show.legend = TRUE
    ),
    if (length(regimes) > 1) {
      ggplot2::geom_rect(
        aes(
          xmin = .data$from,
          xmax = .data$to,
          fill = .data$state,
          ymin = .data$top - .data$prob,
          ymax = .data$top
        ),
        stack,
        show.legend = TRUE
      )
    },
    ggplot2::geom_step(
      aes(y = .data$rate),
      colour = ink[["model"]],
      direction = "mid"
    ),
    ggplot2::scale_fill_manual(
      if (shared) "Regime" else "Own regime",
      drop = FALSE,
      values = regime_colours(length(regimes)),
      guide = ggplot2::guide_legend(override.aes = list(colour = "grey70"))
    ),
    labs(
      subtitle = paste0(
        "Points: observed. Shading: the decoded regime. Blue: the ",
        type,
        " rate.",
        if (!shared) " The probability is the global chain's."
      )
    )
  )
}

spell_layer <- function(spells, series, places) {
  if (is.null(spells)) {
    return(NULL)
  }
  marked <- places[episode_flags(spells, series), ]
  list(
    ggplot2::geom_segment(
      aes(x = .data$from, xend = .data$to),
      marked,
      y = Inf,
      yend = Inf,
      linewidth = 3,
      colour = ink[["spell"]],
      inherit.aes = FALSE
    ),
    labs(caption = "Grey bars: the given spells.")
  )
}

plot_sector_paths <- function(fit) {
  if (!model_facts(fit)$own_chains) {
    not_meaningful(
      "which = \"paths\"",
      "it has no sectors",
      "Use fit_sectors()."
    )
  }
  series <- fit$series
  shown <- grade_order(series$labels)
  chains <- make.unique(c("Global", series$labels[shown]))
  paths <- do.call(cbind, c(list(decode(fit)), by_chain(fit, decode)[shown]))
  tiles <- data.frame(
    time_positions(series_index(series), series$calendar),
    row = as.vector(col(paths)),
    state = factor(paths, 1:2)
  )
  ggplot(tiles) +
    ggplot2::geom_rect(
      aes(
        xmin = .data$from,
        xmax = .data$to,
        ymin = .data$row - 0.4,
        ymax = .data$row + 0.4,
        fill = .data$state
      ),
      show.legend = TRUE
    ) +
    ggplot2::scale_fill_manual(
      "Regime",
      values = c("grey92", regime_colours(2)[2]),
      drop = FALSE
    ) +
    ggplot2::scale_y_reverse(
      NULL,
      breaks = seq_along(chains),
      labels = folded(chains, 30)
    ) +
    time_axis(series$calendar) +
    labs(
      subtitle = "A sector's regime is what the global one does not explain."
    )
}
