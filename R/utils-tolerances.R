# How near numbers must be to count as equal.

# Probabilities that were typed or printed, and should sum to one.
sum_tolerance <- 1e-6

# Numbers that differ only by the arithmetic behind them.
rounding_tolerance <- 1e-8

# Log-likelihoods of two searches that ended at one maximum.
loglik_tolerance <- 1e-6

# A small share of a period, which keeps an instant off its edges.
instant <- 1e-6

is_not_one <- function(sums) abs(sums - 1) > sum_tolerance

# The log-likelihood that a bootstrap refit may leave ungained.
replicate_tolerance <- 1e-5
