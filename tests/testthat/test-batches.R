# Monte Carlo errors where a sampler's draws come in batches.

fit <- fit_hmm(defaults ~ 1, sp_series())

# Made-up draws, whose batches are interleaved and differ in their rates.
made_up <- function(count = 24, batches = 4, spread = 0.15, on = fit) {
  batch <- rep_len(seq_len(batches), count)
  values <- matrix(on$theta, length(on$theta), count)
  scale <- exp(spread * qnorm(ppoints(batches))[batch] + 0.02 * sin(1:count))
  values[1:2, ] <- values[1:2, ] * rep(scale, each = 2)
  weights <- 2 + cos(1:count)
  new_draws(values, weights / ave(weights, batch, FUN = sum), 10 * batch)
}

# Calls `f` on the fit, with `draws` for its parameters.
given <- function(draws, f, ..., on = fit) {
  home <- asNamespace("credithmm")
  rlang::env_binding_unlock(home, "parameter_draws")
  rlang::local_bindings(parameter_draws = function(...) draws, .env = home)
  f(on, ...)
}

# The standard error between the results of each batch by itself.
between <- function(draws, read, f, ...) {
  each <- lapply(split(seq_along(draws$batch), draws$batch), function(k) {
    read(given(new_draws(draws$values[, k], draws$weights[k]), f, ...))
  })
  apply(do.call(cbind, each), 1, sd) / sqrt(length(each))
}

column <- function(name) function(x) as.data.frame(x)[[name]]

slump <- list(
  base = scenario(weight = 0.7),
  slump = scenario(regime = c(2, 2), weight = 0.3)
)

books <- list(
  small = scenario(data.frame(exposure = c(100, 100)), weight = 0.7),
  large = scenario(data.frame(exposure = c(900, 900)), weight = 0.3)
)

test_that("exact results have the error between their batches", {
  draws <- made_up()
  agrees <- function(error, mean, ...) {
    expect_equal(
      column(error)(given(draws, ...)),
      between(draws, column(mean), ...)
    )
  }
  for (outlook in list(NULL, slump, books)) {
    agrees("mean_error", "mean", forecast, 2, scenarios = outlook)
    agrees(
      "loss_error",
      "expected_loss",
      expected_loss,
      0.5,
      h = 2,
      scenarios = outlook,
      paths = 100
    )
  }
  agrees("error", "cumulative", pd_curve, 1, paths = 100)
  agrees("error", "cumulative", pd_curve, 3, scenarios = slump, paths = 100)
  cdf <- function(x) cumsum(default_pmf(x))[1:200]
  expect_match(
    printed(given(draws, forecast, 1)),
    sprintf(
      "From 4 batches .* %.2g in a cumul",
      max(between(draws, cdf, forecast, 1))
    )
  )
})

test_that("simulated results have it too, with fewer paths than draws", {
  draws <- made_up(1600, 16)
  for (outlook in list(NULL, slump, books)) {
    error <- function(...) {
      tidy(given(draws, forecast, 2, scenarios = outlook, ...))$mean_error
    }
    exact <- error()
    expect_near(
      error(method = "simulation", paths = 5e4) / exact,
      rep(1, 4),
      0.05
    )
    # Their noise adds to the sampler's.
    few <- error(method = "simulation", paths = 400) / exact
    expect_true(all(few > 0.8 & few < 1.7))
  }
  simulated <- given(made_up(), forecast, 1, method = "simulation")
  exact <- given(made_up(), forecast, 1)
  expect_match(printed(simulated), "paths and 4 batches")
  expect_near(
    probability_error(simulated$cumulative[[1]][[1]]),
    probability_error(exact$cumulative[[1]][[1]]),
    0.005
  )
})

test_that("alike batches leave the error of the paths", {
  draws <- made_up(400, 200, 0)
  ratio <- function(names, ...) {
    errors <- function(x) unlist(as.data.frame(given(x, ...))[names])
    errors(draws) / errors(new_draws(draws$values, draws$weights))
  }
  expect_near(
    ratio("mean_error", forecast, 2, method = "simulation", paths = 4000),
    rep(1, 4),
    0.2
  )
  expect_near(
    ratio("shortfall_error", expected_loss, 1, h = 2, paths = 2e4),
    rep(1, 2),
    0.2
  )
})

test_that("the errors of a loss's tail are near those between batches", {
  draws <- made_up(32, 16, 0.03)
  loss <- given(draws, expected_loss, 1, h = 3, level = 0.95, scenarios = slump)
  figures <- c(
    var_error = "value_at_risk",
    shortfall_error = "expected_shortfall"
  )
  for (error in names(figures)) {
    expected <- between(
      draws,
      column(figures[[error]]),
      expected_loss,
      1,
      h = 3,
      level = 0.95,
      scenarios = slump,
      paths = 3125
    )
    # A quantile moves by whole defaults.
    expect_true(all(
      abs(loss[[error]] - expected) <
        0.3 * expected + 0.5 * (error == "var_error")
    ))
  }
})

test_that("simulated curves and losses have the error between their batches", {
  poisson <- fit_hmm(defaults ~ 1, sp_series(), exposure, family = "poisson")
  draws <- made_up()
  near <- function(error, mean, ...) {
    ratio <- column(error)(given(draws, ..., on = poisson)) /
      between(draws, column(mean), ..., on = poisson)
    expect_near(ratio, rep(1, 6), 0.1)
  }
  near("error", "cumulative", pd_curve, 2, scenarios = slump)
  near(
    "loss_error",
    "expected_loss",
    expected_loss,
    1,
    h = 2,
    scenarios = slump,
    paths = 2e4
  )
})

test_that("tables of simulated rates have the error between their batches", {
  fed <- quiet(fit_ihmm(defaults ~ 1, sp_series()))
  draws <- made_up(on = fed)
  ahead <- function(x) forecast(x, 3, rep(900, 3))
  ratio <- tidy(given(draws, ahead, on = fed))$mean_error /
    between(draws, column("mean"), ahead, on = fed)
  expect_near(ratio, rep(1, 6), 0.05)
})

test_that("thinning keeps every batch, and one batch is none", {
  expect_equal(as.vector(table(thin_draws(made_up(45), 12)$batch)), rep(3, 4))
  one <- made_up(6, 1)
  expect_identical(given(one, pd_curve, 2), given(one[1:2], pd_curve, 2))
  one$batch[1] <- 0.5
  expect_refusal(given(one, forecast), "batch", "internal")
})
