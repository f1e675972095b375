# Tables of densities. The core knows only finite rates by state and sizes by
# period. A table serves what else HiddenMarkov's form allows: a size by state,
# a rate by period, or an infinite rate.

# The `rates` or the `size` of each period and state, as the cells of a matrix.
parameter_cells <- function(input, name, periods = length(input$x)) {
  if (name %in% input$by_state) {
    rep(input[[name]], each = periods)
  } else {
    rep(rep_len(input[[name]], periods), length(input$initial))
  }
}

# Periods by states: one of R's functions of the model's distribution.
at_counts <- function(input, counts, pois, binom, ...) {
  rates <- parameter_cells(input, "rates")
  cells <- if (is.null(input$size)) {
    pois(counts, rates, ...)
  } else {
    binom(counts, parameter_cells(input, "size"), rates, ...)
  }
  matrix(cells, length(counts))
}

log_densities <- function(input) {
  counts <- check_count_vector(input$x, "x")
  if (!is.null(input$size)) {
    input$size <- check_count_vector(input$size, "size")
  }
  logs <- at_counts(input, counts, stats::dpois, stats::dbinom, log = TRUE)
  logs[is.na(counts), ] <- 0
  refuse_rows(
    is.na(rowSums(logs)),
    seq_along(counts),
    "{.arg size} is missing in {where}.",
    "Fill it in."
  )
  logs
}
