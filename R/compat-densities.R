# The passes over a table of densities. The core knows only finite rates by
# state and sizes by period. These serve what else HiddenMarkov's form allows: a
# size by state, a rate by period, an infinite rate, or a script's own table.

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

# log(rowSums(exp(x))) without underflow.
log_row_sums <- function(x) {
  top <- x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  top[!is.finite(top)] <- 0
  top + log(rowSums(exp(x - top)))
}

# `combine` joins the ways into each state, which lie along a row: their sum
# gives the forward pass, and the best of them Viterbi's.
table_forward <- function(logs, transition, initial, combine = log_row_sums) {
  into <- t(log(transition))
  logs[1, ] <- logs[1, ] + log(initial)
  for (period in seq_len(nrow(logs) - 1)) {
    logs[period + 1, ] <- logs[period + 1, ] +
      combine(into + rep(logs[period, ], each = ncol(logs)))
  }
  logs
}

table_backward <- function(logs, transition) {
  later <- array(0, dim(logs))
  for (period in rev(seq_len(nrow(logs) - 1))) {
    ahead <- logs[period + 1, ] + later[period + 1, ]
    later[period, ] <- log_row_sums(
      log(transition) + rep(ahead, each = ncol(logs))
    )
  }
  later
}

last_total <- function(forward) {
  log_row_sums(forward[nrow(forward), , drop = FALSE])
}

check_possible <- function(forward) {
  lost <- which(rowSums(forward > -Inf) == 0)
  if (length(lost)) {
    fail(
      "impossible",
      "The counts up to period {lost[1]} have probability zero under the
         model."
    )
  }
  forward
}

table_loglik <- function(logs, transition, initial) {
  last_total(table_forward(logs, transition, initial))
}

table_forwardback <- function(logs, transition, initial, backward = TRUE) {
  forward <- check_possible(table_forward(logs, transition, initial))
  c(
    list(logalpha = forward),
    if (backward) list(logbeta = table_backward(logs, transition)),
    list(LL = last_total(forward))
  )
}

table_estep <- function(logs, transition, initial) {
  passes <- table_forwardback(logs, transition, initial)
  past <- passes$logalpha[-nrow(logs), , drop = FALSE] - passes$LL
  ahead <- (logs + passes$logbeta)[-1, , drop = FALSE]
  pairs <- past[, c(row(transition))] +
    rep(log(transition), each = nrow(past)) +
    ahead[, c(col(transition))]
  list(
    u = exp(passes$logalpha + passes$logbeta - passes$LL),
    v = array(exp(pairs), c(nrow(past), dim(transition))),
    LL = passes$LL
  )
}

table_viterbi <- function(logs, transition, initial) {
  row_max <- function(x) apply(x, 1, max)
  best <- check_possible(table_forward(logs, transition, initial, row_max))
  path <- integer(nrow(logs))
  onward <- 0
  for (period in rev(seq_along(path))) {
    path[period] <- which.max(best[period, ] + onward)
    onward <- log(transition[, path[period]])
  }
  path
}
