#' Plot the losses of a book of loans
#'
#' @param object,x A result of [portfolio_loss()].
#' @param what String. `"distribution"` shows the probability of each range of
#'   loss. `"tail"` shows the chance of exceeding each loss, beside that of an
#'   infinitely granular book. `"contributors"` shows the obligors with the
#'   largest shares of the book's expected shortfall.
#' @inheritParams portfolio-methods
#' @param top Whole number of contributors.
#' @param ... For `plot()`, the arguments above. Otherwise must be empty.
#' @return A ggplot; invisibly from `plot()`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' loans <- data.frame(ead = 1000 / (1:100), lgd = 0.45, maturity = 3)
#' loss <- portfolio_loss(fit, loans, paths = 20000)
#' plot(loss)
#' plot(loss, "tail")
#' plot(loss, "contributors", top = 10)
#' @export
autoplot.credithmm_portfolio <- function(
  object,
  what = "distribution",
  horizon = "lifetime",
  group = NULL,
  scenario = NULL,
  top = 20,
  ...
) {
  check_no_dots(...)
  check_choice(what, c("distribution", "tail", "contributors"), "what")
  figures <- object$figures[portfolio_row(object, horizon, group, scenario), ]
  unit <- money_unit(figures$expected_shortfall)
  table <- function(granular) {
    loss_distribution(object, horizon, group, scenario, granular)
  }
  picture <- switch(
    what,
    distribution = plot_loss_distribution(table(FALSE), figures, object$level),
    tail = plot_loss_tail(table(FALSE), table(TRUE), object$level),
    contributors = plot_contributors(object, figures, check_whole(top, "top"))
  )
  title <- c(
    distribution = "The distribution of the loss",
    tail = "The chance of exceeding each loss",
    contributors = "The loans that add most to the expected shortfall"
  )
  picture <- picture +
    ggplot2::scale_x_continuous(
      paste0(
        losses_named(object),
        " ",
        horizon,
        " loss",
        if (!is.null(group)) paste(" of", figures$group),
        if (!is.null(scenario)) paste(" under", figures$scenario),
        if (unit > 1) paste(", in", names(unit))
      ),
      labels = function(x) big(x / unit)
    )
  titled(picture, title[[what]])
}

#' @rdname autoplot.credithmm_portfolio
#' @export
plot.credithmm_portfolio <- function(x, ...) draw_plot(x, ...)

plot_loss_distribution <- function(table, figures, level) {
  marks <- c(
    `Expected loss` = figures$expected_loss,
    `Value at risk` = figures$value_at_risk,
    `Expected shortfall` = figures$expected_shortfall
  )
  right <- min(1.15 * max(marks), max(table$loss))
  beyond <- sum(table$prob[table$loss > right])
  ggplot(loss_bars(table[table$loss <= right, ])) +
    ggplot2::geom_rect(
      aes(xmin = .data$from, xmax = .data$to, ymin = 0, ymax = .data$prob),
      fill = ink[["spell"]]
    ) +
    ggplot2::geom_vline(
      aes(xintercept = .data$loss, colour = .data$figure),
      data.frame(loss = marks, figure = factor(names(marks), names(marks))),
      linewidth = 0.7
    ) +
    ggplot2::scale_colour_manual(
      NULL,
      values = c(ink[["model"]], "#E69F00", ink[["alarm"]])
    ) +
    percent_axis("Probability") +
    labs(
      subtitle = paste0(
        "Value at risk and expected shortfall are at ",
        percent_labels(level),
        ".",
        if (beyond > 0) {
          paste("", percent_labels(signif(beyond, 2)), "lies beyond the plot.")
        }
      )
    )
}

# About 60 bars. Evenly spaced losses fill each with as many, or it would comb.
loss_bars <- function(table) {
  first <- table$loss[1]
  width <- max(diff(range(table$loss)), 1e-3 * first, 1e-300) / 60
  gap <- if (nrow(table) > 1) stats::median(diff(table$loss)) else width
  if (nrow(table) == 1 && first == 0) {
    gap <- 1
  }
  width <- gap * ceiling(width / gap)
  bar <- floor((table$loss - first + gap / 2) / width)
  from <- first - gap / 2 + width * unique(bar)
  data.frame(from, to = from + width, prob = c(rowsum(table$prob, bar)))
}

plot_loss_tail <- function(drawn, granular, level) {
  least <- (1 - level) / 10
  curve <- function(table, book) {
    chance <- 1 - c(0, table$cumulative)
    shown <- seq_len(min(sum(chance > least) + 1, length(chance)))
    data.frame(loss = c(0, table$loss), chance = pmax(chance, least), book)[
      shown,
    ]
  }
  books <- c("These loans", "Infinitely granular")
  rows <- rbind(curve(drawn, books[1]), curve(granular, books[2]))
  ggplot(rows, aes(.data$loss, .data$chance)) +
    ggplot2::geom_hline(yintercept = 1 - level, linetype = 3) +
    ggplot2::geom_step(aes(colour = factor(.data$book, books))) +
    ggplot2::scale_colour_manual(NULL, values = rev(series_colours(2))) +
    ggplot2::scale_y_log10("Chance of a larger loss", labels = as_percent) +
    labs(
      subtitle = paste(
        "The curves cross the dots at the value at risk. Their gap is due to",
        "large names."
      )
    )
}

plot_contributors <- function(x, figures, top) {
  if (is.na(figures$contribution)) {
    fail(
      "argument",
      "The shares are those of the weighted scenarios.",
      i = "Leave out {.arg scenario}, or run portfolio_loss() with it alone."
    )
  }
  names <- c(".shortfall", ".expected_loss")
  names <- paste0(names, if (figures$horizon == "12-month") "_12m")
  sums <- rowsum(as.matrix(x$loans[names]), x$obligor, reorder = FALSE)
  first <- which(!duplicated(x$obligor))
  shown <- order(-sums[, 1])
  if (any(figures$group %in% levels(x$group))) {
    shown <- shown[x$group[first[shown]] == as.character(figures$group)]
  }
  shown <- utils::head(shown, top)
  labels <- obligor_labels(x, first[shown])
  rows <- data.frame(
    label = factor(labels, rev(labels)),
    figure = rep(
      c("Share of shortfall", "Expected loss"),
      each = length(shown)
    ),
    loss = c(sums[shown, ])
  )
  ggplot(rows, aes(.data$loss, .data$label, fill = .data$figure)) +
    ggplot2::geom_col(position = "dodge", width = 0.75, orientation = "y") +
    ggplot2::scale_fill_manual(
      NULL,
      values = unname(ink[c("model", "alarm")])
    ) +
    labs(
      y = NULL,
      subtitle = paste(
        "Together these bear",
        percent_labels(signif(
          sum(sums[shown, 1]) / max(sum(sums[, 1]), 1e-300),
          2
        )),
        "of the book's expected shortfall at",
        paste0(percent_labels(x$level), ".")
      )
    )
}

# By the obligor's identifier, or else the loan's, or else its row.
obligor_labels <- function(x, loans) {
  keys <- c("name", "loanid", "id", "loan", "loannumber", "facilityid")
  own <- names(x$loans)[match(keys, name_key(names(x$loans)))]
  column <- stats::na.omit(c(x$columns["obligor"], own))[1]
  labels <- if (is.na(column)) {
    paste("Row", big(x$rows[loans]))
  } else {
    strtrim(valid_text(as_labels(x$loans[[column]][loans])), 40)
  }
  make.unique(
    paste0(labels, if (!is.null(x$group)) paste0(" (", x$group[loans], ")")),
    " "
  )
}
