# Default rates that no book has.

# "low", "high" or NULL, for the pooled rate of the counts `d` among `n`.
# `per_year` is the number of periods in a year, if it is known.
absurd_rate <- function(d, n, per_year = NA, bounded = TRUE) {
  seen <- which(!is.na(d) & n > 0)
  d <- d[seen]
  n <- n[seen]
  if (!length(seen)) {
    return(NULL)
  }
  # Even the best grades lose a basis point a year. Three more defaults give an
  # upper bound, and only a vast book can show that its rate is lower still.
  yearly <- (sum(d) + 3) / sum(n) * if (is.na(per_year)) 12 else per_year
  if (yearly < 2e-5 && max(n) >= 5e5) {
    return("low")
  }
  if (is_swapped(d, n, bounded)) "high"
}

# The worst grades lose up to two obligors in three. A Poisson exposure may be
# in any unit, but is whole and varies more than the counts only if swapped.
is_swapped <- function(d, n, bounded) {
  if (bounded) {
    return(sum(d) > 0.85 * (sum(n) + 10))
  }
  variation <- function(x) stats::sd(x) / mean(x)
  all(d > n, n == round(n)) && isTRUE(variation(n) > 2 * variation(d))
}

rate_phrase <- function(d, n) {
  seen <- which(!is.na(d) & n > 0)
  paste(
    big(sum(d[seen])),
    "defaults in",
    big(round(sum(n[seen]))),
    "obligor-periods"
  )
}

warn_of_absurd_rate <- function(d, n, per_year = NA, bounded = TRUE) {
  side <- absurd_rate(d, n, per_year %||% NA, bounded)
  if (is.null(side)) {
    return(invisible())
  }
  caution(
    "absurd_rate",
    "The default rate is too {side} to believe: {rate_phrase(d, n)}.",
    i = if (side == "low") {
      "Check that the exposure is a number of obligors, not an amount of money."
    } else {
      "Check that the defaults are not swapped with the survivors or the
       exposure."
    }
  )
}
