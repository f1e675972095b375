# Series whose groups are grades between which obligors move. Each cell has a
# row of `migrations`: the counts by grade at the period's end, then those that
# defaulted, then those withdrawn.

has_migrations <- function(x) !is.null(x$records$migrations)

migration_states <- function(fit) {
  labels <- colnames(fit$records$migrations)
  factor(labels, labels)
}

# Withdrawal has a column only where it can happen.
label_matrix <- function(matrix, fit) {
  states <- levels(migration_states(fit))
  dimnames(matrix) <- list(fit$design$groups, states)
  matrix[, seq_len(length(states) - !fit$model$absorb)]
}

# The obligors in each grade at the end of the last period that had any.
last_mix <- function(series) {
  period <- rep(seq_len(series$periods), series$groups)
  last <- period == max(period[is_observed(series)])
  unname(colSums(series$migrations[last, seq_len(series$groups)]))
}
