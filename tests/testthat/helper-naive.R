# Deliberately naive versions, which share no code with the package.

naive_pmf <- function(d, n, rate, family, precision = NULL) {
  switch(
    family,
    binomial = stats::dbinom(d, n, rate),
    poisson = stats::dpois(d, n * rate),
    negbin = stats::dnbinom(d, precision, mu = n * rate),
    betabinomial = choose(n, d) *
      beta(rate * precision + d, (1 - rate) * precision + pmax(n - d, 0)) /
      beta(rate * precision, (1 - rate) * precision)
  )
}

# `density` is periods x states, and `moves(t)` the matrix out of period t.
naive_loglik <- function(density, moves, first) {
  loglik <- 0
  for (t in seq_len(nrow(density))) {
    first <- first * density[t, ]
    loglik <- loglik + log(sum(first))
    first <- as.vector((first / sum(first)) %*% moves(t))
  }
  loglik
}

naive_stationary <- function(moves) {
  solve(t(diag(nrow(moves)) - moves + 1), rep(1, nrow(moves)))
}

# Every path, a row each, with its probability before any count.
all_paths <- function(periods, moves, first) {
  paths <- as.matrix(expand.grid(rep(list(seq_along(first)), periods)))
  prior <- first[paths[, 1]]
  for (t in seq_len(periods - 1)) {
    prior <- prior * moves(t)[paths[, t + 0:1]]
  }
  list(paths = unname(paths), prior = prior)
}

# A random model with a covariate `x` on the rates and `z` on the transitions,
# and naive functions for its moves and probabilities.
random_case <- function(states, family, groups = 1, covariates = TRUE) {
  rates <- apply(
    matrix(stats::runif(states * groups, 0.02, 0.3), states),
    2,
    sort
  )
  rates <- matrix(
    rates,
    states,
    dimnames = list(NULL, letters[seq_len(groups)])
  )
  base <- prop.table(matrix(stats::runif(states^2, 0.1, 1), states), 1)
  slopes <- covariates * matrix(stats::rnorm(states^2), states)
  effect <- covariates * 0.4
  first <- prop.table(stats::runif(states))
  precision <- if (family %in% c("betabinomial", "negbin")) 15
  list(
    first = first,
    model = hmm_model(
      rates,
      base,
      first,
      family,
      precision,
      if (covariates) c(x = effect),
      if (covariates) list(z = slopes)
    ),
    moves = function(z) prop.table(base * exp(slopes * z), 1),
    pmf = function(d, n, state, g, x) {
      rate <- if (grepl("binomial", family)) {
        stats::plogis(stats::qlogis(rates[state, g]) + effect * x)
      } else {
        rates[state, g] * exp(effect * x)
      }
      unname(naive_pmf(d, n, rate, family, precision))
    }
  )
}

# The AR(1) likelihood on one fixed grid.
naive_ar_loglik <- function(d, n, a, b, phi, nodes, link = stats::plogis) {
  step <- nodes[2] - nodes[1]
  moves <- step *
    outer(phi * nodes, nodes, function(from, to) {
      stats::dnorm(to, from, sqrt(1 - phi^2))
    })
  density <- t(mapply(
    function(d, n) stats::dbinom(d, n, link(a + b * nodes)),
    d,
    n
  ))
  naive_loglik(density, function(t) moves, step * stats::dnorm(nodes))
}
