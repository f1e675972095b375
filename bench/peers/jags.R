# The row beside JAGS, which samples one of our three candidates. Its time is
# scaled to our Monte Carlo error, and leaves out compiling and adapting.
sys.source("tests/testthat/helper-hierarchy.R", environment())

jags_draws <- function(fit, names, iterations, seed = 1) {
  prior <- fit$model$candidates[[1]]$prior
  series <- fit$series
  tails <- function(x, name) {
    chances <- proportions(x[2]^(0:3))
    sizes <- x[1]^(0:3) / sum(chances * x[1]^(0:3))
    stats::setNames(list(chances, sizes), paste0(name, c("_chances", "_sizes")))
  }
  data <- c(
    lapply(series[c("defaults", "exposure")], matrix, series$periods),
    series[c("periods", "groups")],
    tails(prior$jumps, "jump"),
    tails(prior$spikes, "spike"),
    list(
      priors = do.call(cbind, prior[credithmm:::hierarchy_layout(fit)$scales]),
      level_prior = prior$level,
      loading_sd = prior$loading,
      volatility_sd = prior$volatility,
      rises = rep(1, series$groups - 1)
    )
  )
  start <- list(
    level = stats::qnorm(colSums(data$defaults) / colSums(data$exposure)),
    .RNG.name = "base::Mersenne-Twister",
    .RNG.seed = seed
  )
  model <- rjags::jags.model(
    "bench/peers/hierarchy.jags",
    data,
    start,
    n.adapt = 2000,
    quiet = TRUE
  )
  taken <- system.time(
    draws <- rjags::coda.samples(
      model,
      unique(sub("\\[.*", "", names)),
      iterations,
      10,
      progress.bar = "none"
    )[[1]]
  )
  draws <- as.matrix(draws)[, names]
  scales <- !grepl("[", names, fixed = TRUE)
  draws[, scales] <- log(draws[, scales])
  structure(draws, seconds = sum(taken[1:2]))
}

# The squared error of a mean over the posterior's variance, averaged over the
# columns. It comes from the means of eight consecutive batches.
relative_error <- function(draws) {
  means <- apply(draws, 2, function(x) colMeans(matrix(x, ncol = 8)))
  mean(apply(means, 2, stats::var) / 8 / apply(draws, 2, stats::var))
}

jags_case <- function() {
  ours <- function() {
    fit_auto(defaults ~ 1, credithmm::spdata, "firms", group = "rating")
  }
  fit <- ours()
  figures <- t(checked_figures(fit))
  figures <- figures[, grep(
    "^(long_run|correlation|present)",
    colnames(figures)
  )]
  list(
    ours = ours,
    theirs = function() {
      draws <- jags_draws(fit, colnames(figures), 16000)
      longer <- relative_error(draws) / relative_error(figures)
      structure(draws, seconds = longer * attr(draws, "seconds"))
    },
    verdict = function(a, b) {
      gaps <- (colMeans(figures) - colMeans(b)) / apply(b, 2, stats::sd)
      same_if(near(gaps, 0, 0.5))
    }
  )
}

jags_row <- list(
  work = "`fit_auto`, `spdata`, to the same error",
  peer = "rjags",
  version = r_version("rjags"),
  cases = function() list(spdata = jags_case())
)
