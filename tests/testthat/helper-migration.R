# The migration model in plain R, and simulated tables from it.

# Rows of thresholds become rows of probabilities, with default last.
probit_rows <- function(thresholds, shift = 0, stretch = 0) {
  below <- pnorm(exp(stretch) * thresholds + shift)
  cbind(1, below) - cbind(below, 0)
}

three_grades <- qnorm(rbind(
  c(0.12, 0.02, 0.004),
  c(0.92, 0.12, 0.02),
  c(0.99, 0.85, 0.15)
))

# A long table, from an array of grades x (grades, D, NR) x periods.
long_migrations <- function(counts, time = seq_len(dim(counts)[3]), ...) {
  grades <- paste0("G", seq_len(nrow(counts)))
  cells <- expand.grid(from = grades, to = c(grades, "D", "NR"), time = time)
  columns <- lapply(list(...), rep, each = nrow(counts) * ncol(counts))
  table <- do.call(data.frame, c(list(cells, count = c(counts)), columns))
  as_migrations(table, scale = grades, quiet = TRUE)
}

draw_migrations <- function(
  shifts,
  stretches = 0 * shifts,
  size = 500,
  precision = Inf,
  withdrawn = 0,
  thresholds = three_grades
) {
  row <- function(probs) {
    if (is.finite(precision)) {
      multiple <- sample(c(1, 0.05), 1, prob = c(0.97, 0.03))
      probs <- rgamma(length(probs), multiple * precision * probs)
    }
    rmultinom(1, size, c(proportions(probs) * (1 - withdrawn), withdrawn))
  }
  period <- function(shift, stretch) {
    t(apply(probit_rows(thresholds, shift, stretch), 1, row))
  }
  simplify2array(Map(period, shifts, stretches))
}

unit_ar <- function(periods, phi) {
  shocks <- rnorm(periods) * c(1, rep(sqrt(1 - phi^2), periods - 1))
  c(stats::filter(shocks, phi, "recursive"))
}

small_migrations <- function() {
  withr::local_seed(4)
  shifts <- 0.3 * unit_ar(20, 0.5)
  counts <- draw_migrations(shifts, precision = 300, withdrawn = 0.05)
  long_migrations(counts, 1981:2000)
}

# A fit's parameters by block, with the thresholds as a matrix.
migration_blocks <- function(fit, theta = fit$theta) {
  blocks <- lapply(migration_layout(fit), function(at) theta[at])
  blocks$thresholds <- matrix(blocks$thresholds, fit$model$grades, byrow = TRUE)
  blocks
}

ln_row <- function(counts, probs, precision) {
  if (is.na(precision)) {
    return(dmultinom(counts, prob = probs, log = TRUE))
  }
  dirichlet <- function(precision) {
    alpha <- precision * probs
    lfactorial(sum(counts)) -
      sum(lfactorial(counts)) +
      sum(lgamma(alpha + counts) - lgamma(alpha)) +
      lgamma(precision) -
      lgamma(precision + sum(counts))
  }
  log(0.97 * exp(dirichlet(precision)) + 0.03 * exp(dirichlet(precision / 20)))
}

# Of one period's grades x (grades, D, NR), without its withdrawals.
ln_table <- function(counts, blocks, shift = 0, stretch = 0) {
  probs <- pmax(probit_rows(blocks$thresholds, shift, stretch), 1e-200)
  row <- function(g) {
    ln_row(counts[g, -ncol(counts)], probs[g, ], exp(blocks$precisions[g]))
  }
  sum(vapply(seq_len(nrow(counts)), row, 0))
}

sp_migration_fit <- local({
  fit <- NULL
  function() fit <<- if (is.null(fit)) fit_migration(sp_migrations) else fit
})
