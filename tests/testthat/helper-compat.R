read_reference <- function(name) {
  utils::read.csv(testthat::test_path("reference", name))
}

# A model with random parameters and counts, short enough to enumerate.
random_dthmm <- function(states, periods, distn) {
  moves <- matrix(stats::rexp(states^2), states)
  delta <- stats::rexp(states)
  binomial <- distn == "binom"
  rates <- stats::runif(states, 0.05, 0.6)
  model <- dthmm(
    NULL,
    moves / rowSums(moves),
    delta / sum(delta),
    distn,
    pm = if (binomial) list(prob = rates) else list(lambda = 20 * rates),
    pn = if (binomial) list(size = sample(5:30, periods, replace = TRUE))
  )
  simulate(model, nsim = periods)
}

# Every path of states, with the joint probability of the path and the counts.
enumerate_dthmm <- function(model) {
  periods <- length(model$x)
  paths <- as.matrix(expand.grid(rep(list(seq_len(nrow(model$Pi))), periods)))
  joint <- apply(paths, 1, function(path) {
    rates <- model$pm[[1]][path]
    counts <- if (model$distn == "pois") {
      stats::dpois(model$x, rates)
    } else {
      stats::dbinom(model$x, model$pn$size, rates)
    }
    model$delta[path[1]] *
      prod(model$Pi[cbind(path[-periods], path[-1])]) *
      prod(counts, na.rm = TRUE)
  })
  list(paths = unname(paths), joint = joint)
}

sticky_moves <- rbind(c(0.8, 0.2), c(0.25, 0.75))

small_dthmm <- function(
  x = c(1, 0, 5, 7, 2, 9),
  moves = sticky_moves,
  delta = c(0.4, 0.6),
  ...
) {
  dthmm(x, moves, delta, "pois", list(lambda = c(1, 6)), ...)
}

quiet_baum_welch <- function(model, ...) {
  BaumWelch(model, bwcontrol(prt = FALSE, ...))
}
