# How a model in HiddenMarkov's form reaches the core.

# Runs a task on `model`, a list of dthmm()'s arguments. The core takes a
# flawless model as it is, and gives NULL for any other.
compat_core <- function(task, model) {
  core(task, list(model = model), workers = usual_workers) %||%
    compat_checked(task, compat_input(model))
}

compat_checked <- function(task, input) {
  core(task, list(checked = for_core(input)), workers = usual_workers)
}

for_core <- function(input) {
  emissions <- if (fits_core(input)) {
    input[c("x", "size", "rates")]
  } else {
    list(logs = log_densities(input))
  }
  c(emissions, input[c("transition", "initial")])
}

# The core knows finite rates by state and sizes by period. A size by state, a
# rate by period or an infinite rate reaches it as a table of log densities.
fits_core <- function(input) {
  identical(input$by_state, "rates") && all(input$rates < Inf)
}

# Periods by states: one of R's functions of the model's distribution.
at_counts <- function(input, counts, pois, binom, ...) {
  in_cells <- function(name) {
    by_state <- name %in% input$by_state
    matrix(input[[name]], length(counts), length(input$initial), by_state)
  }
  cells <- if (is.null(input$size)) {
    pois(counts, in_cells("rates"), ...)
  } else {
    binom(counts, in_cells("size"), in_cells("rates"), ...)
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
