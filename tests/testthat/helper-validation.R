# The one-factor Gaussian model in plain R.

vasicek_rate <- function(z, pd, rho) {
  stats::pnorm((stats::qnorm(pd) + sqrt(rho) * z) / sqrt(1 - rho))
}

# The probability of `more` than `d` defaults, or of no more, integrated over
# the factor. The range is cut where the binomial's tail turns.
naive_tail <- function(d, n, pd, rho, more = FALSE) {
  given <- function(z) {
    rate <- vasicek_rate(z, pd, rho)
    stats::dnorm(z) * stats::pbinom(d, n, rate, lower.tail = !more)
  }
  turns <- stats::qnorm(stats::qbeta(stats::pnorm(-7:7), d + 1, n - d))
  turns <- (sqrt(1 - rho) * turns - stats::qnorm(pd)) / sqrt(rho)
  cuts <- sort(c(-12:12, turns[abs(turns) < 12]))
  piece <- function(from, to) {
    stats::integrate(given, from, to, rel.tol = 1e-9, abs.tol = 1e-20)$value
  }
  sum(mapply(piece, utils::head(cuts, -1), cuts[-1]))
}

# The probability of at most `d` defaults in a closed cohort, by a recursion
# over the defaults so far (columns) and a grid of the factor (rows).
naive_cohort <- function(d, n, pd, rho, periods, phi, spacing = 0.05) {
  z <- seq(-8, 8, spacing)
  rate <- vasicek_rate(z, pd, rho)
  transition <- if (phi == -1) {
    diag(length(z))[rev(seq_along(z)), ]
  } else {
    spacing * outer(z, phi * z, stats::dnorm, sd = sqrt(1 - phi^2))
  }
  probs <- cbind(spacing * stats::dnorm(z), matrix(0, length(z), d))
  for (period in seq_len(periods)) {
    before <- transition %*% probs
    probs[] <- 0
    for (k in 0:d) {
      new <- outer(rate, 0:(d - k), function(p, x) stats::dbinom(x, n - k, p))
      probs[, k:d + 1] <- probs[, k:d + 1] + before[, k + 1] * new
    }
  }
  sum(probs)
}
