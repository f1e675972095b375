# Parameter draws: one estimate, a bootstrap's refits or a posterior.

# `values` has a column for each draw, and its rows are named where they are
# coefficients. A sampler's draws may each have a `batch`, a whole number.
# Batches are nearly independent and of equal weight. If one component of a
# forecast has them, all must, and the same number is then the same batch.
new_draws <- function(values, weights = rep(1, NCOL(values)), batch = NULL) {
  draws <- list(
    values = cbind(values, deparse.level = 0),
    weights = weights / sum(weights)
  )
  draws$batch <- batch
  draws
}

# At most `most` draws, evenly spaced within each batch.
thin_draws <- function(draws, most) {
  count <- length(draws$weights)
  kept <- unique(round(seq(1, count, length.out = min(most, count))))
  kept <- order(draws$batch %||% seq_len(count))[kept]
  new_draws(
    draws$values[, kept, drop = FALSE],
    draws$weights[kept],
    draws$batch[kept]
  )
}

# The standard error of each row's mean, from a column for each batch. A batch
# that no path reached is NaN.
batch_error <- function(means) {
  apply(rbind(means, deparse.level = 0), 1, function(x) {
    mean_error(x[!is.na(x)])
  })
}

mean_error <- function(x) stats::sd(x) / sqrt(length(x))

draws_mean <- function(draws) drop(draws$values %*% draws$weights)

# NA for a coefficient that is not finite in every draw.
draws_covariance <- function(draws) {
  gaps <- t(draws$values - draws_mean(draws))
  covariance <- crossprod(gaps * sqrt(draws$weights)) /
    (1 - sum(draws$weights^2))
  replace(covariance, !is.finite(covariance), NA)
}

draws_quantiles <- function(draws, probs) {
  found <- apply(draws$values, 1, function(x) {
    weights <- draws$weights[order(x, na.last = NA)]
    table <- list(count = sort(x), prob = weights / sum(weights))
    if (length(weights)) table_quantile(table, probs) else NA * probs
  })
  matrix(
    found,
    ncol = length(probs),
    byrow = TRUE,
    dimnames = list(rownames(draws$values), NULL)
  )
}

draws_intervals <- function(draws, level) {
  ends <- draws_quantiles(draws, c(1 - level, 1 + level) / 2)
  label_intervals(ends, rownames(ends), level)
}

draws_estimates <- function(draws) {
  coef <- draws_mean(draws)
  status <- stats::setNames(character(length(coef)), names(coef))
  list(coef = coef, vcov = draws_covariance(draws), status = status)
}

# The fuzz is that of qbinom(). Far out, the upper tail is the more exact sum.
table_quantile <- function(table, probs) {
  fuzz <- 64 * .Machine$double.eps
  below <- findInterval(
    probs * (1 - fuzz),
    cumsum(table$prob),
    left.open = TRUE
  ) +
    1
  if (any(probs > 0.9999)) {
    within <- findInterval(1 - probs + fuzz / 64, cumsum(rev(table$prob)))
    below <- ifelse(probs > 0.9999, pmax(length(table$prob) - within, 1), below)
  }
  ifelse(probs == 0, 0, table$count[pmin(below, length(table$count))])
}

# A model with draws of its parameters, as the core takes it. Without `draws` it
# has its own estimate, and without `future_series` its own periods.
new_component <- function(
  x,
  draws = NULL,
  from = "first",
  future_series = NULL,
  forced = NULL,
  weight = 1,
  drawn = !is.null(draws),
  history = x$series %||% covariate_series(x)
) {
  list(
    model = x$model,
    theta = draws$values %||% cbind(x$theta),
    weights = draws$weights,
    batch = draws$batch,
    weight = weight,
    from = from,
    future_series = future_series,
    forced = forced,
    drawn = drawn,
    history = history
  )
}
