# The distributions of the last period and of the running total, over 0..top, by
# summing over every path of states and every sequence of counts.
enumerate_counts <- function(case, future, exposure, closed, groups, top = 8) {
  moves <- function(t) case$moves(future$z[t])
  all <- all_paths(3, moves, as.vector(case$first %*% case$moves(0)))
  d <- as.matrix(expand.grid(0:top, 0:top, 0:top))
  at_risk <- if (closed) {
    pmax(exposure - cbind(0, d[, 1], d[, 1] + d[, 2]), 0)
  } else {
    matrix(exposure, nrow(d), 3, TRUE)
  }
  add <- function(a, b) {
    sapply(0:top, function(k) sum(a[1:(k + 1)] * b[(k + 1):1]))
  }
  by_path <- apply(all$paths, 1, function(path) {
    each <- lapply(groups, function(g) {
      p <- Reduce(
        `*`,
        lapply(1:3, function(t) {
          case$pmf(d[, t], at_risk[, t], path[t], g, future$x[t])
        })
      )
      list(tapply(p, d[, 3], sum), tapply(p, rowSums(d), sum)[1:(top + 1)])
    })
    c(Reduce(add, lapply(each, `[[`, 1)), Reduce(add, lapply(each, `[[`, 2)))
  })
  matrix(
    by_path %*% all$prior,
    ncol = 2,
    dimnames = list(NULL, c("period", "cumulative"))
  )
}

test_that("exact distributions equal enumeration", {
  set.seed(11)
  future <- data.frame(x = rnorm(3), z = rnorm(3))
  grid <- expand.grid(
    family = families,
    closed = c(TRUE, FALSE),
    groups = 1:2,
    covariates = c(TRUE, FALSE),
    stringsAsFactors = FALSE
  )
  # Only binomial cohorts have an exact total over groups.
  for (row in split(grid, seq_len(nrow(grid)))[with(
    grid,
    !closed | groups == 1 | family == "binomial"
  )]) {
    case <- random_case(2, row$family, row$groups, row$covariates)
    exposure <- if (row$closed) 6 else c(5, 7, 4)
    book <- if (row$closed) exposure else matrix(exposure, 3, row$groups)
    ahead <- forecast(case$model, 3, book, covariates_for(case$model, future))
    expected <- enumerate_counts(
      case,
      future,
      exposure,
      row$closed,
      seq_len(row$groups)
    )
    # Unbounded counts run past the enumeration, except in the running total.
    for (what in c("cumulative", "period"[is_bounded(row$family)])) {
      expect_near(
        c(default_pmf(ahead, 3, what), numeric(9))[1:9],
        expected[, what],
        1e-10
      )
    }
    expect_setequal(tidy(ahead)$method, "exact")
  }
})

test_that("quantiles are those of qbinom", {
  for (n in c(1, 40, 1e6, 3e9)) {
    probs <- c(
      0,
      1e-9,
      0.05,
      0.5,
      0.99,
      1 - 1e-9,
      1,
      if (n < 100) pbinom(0:5, n, 0.1)
    )
    expect_equal(
      as.vector(quantile(forecast(hmm_model(0.1), 1, n), probs)),
      qbinom(probs, n, 0.1)
    )
  }
  ahead <- forecast(hmm_model(0.1), 3, 200)
  expect_equal(
    quantile(ahead, 0.9, scale = "rate")[, 1],
    qbinom(0.9, 200, 1 - 0.9^(1:3)) / 200,
    ignore_attr = TRUE
  )
  expect_equal(unname(mean(ahead, "period")), 20 * 0.9^(0:2))
  worst <- qbinom(seq(0.95, 1, length.out = 2e5 + 1)[-1] - 1.25e-7, 200, 0.1)
  expect_near(expected_shortfall(ahead, 0.95)[1], mean(worst), 1e-3)
})

test_that("a million obligors over 40 periods agree with simulation", {
  model <- hmm_model(c(0.001, 0.002, 0.004), 0.7 * diag(3) + 0.1)
  exact <- forecast(model, 40, 1e6)
  survive <- initial_probs(model)
  for (t in 1:40) {
    survive <- (survive %*% transition_matrix(model)) *
      (1 - default_rates(model))
  }
  expect_equal(mean(exact)[[40]], 1e6 * (1 - sum(survive)), tolerance = 1e-10)
  simulated <- forecast(model, 40, 1e6, method = "simulation", paths = 2e4)
  expect_near(
    cumsum(default_pmf(exact)),
    cumsum(default_pmf(simulated)),
    1.95 / sqrt(2e4)
  )
})

test_that("every kind of fit agrees with its own simulation", {
  for (fit in each_kind()) {
    for (book in list(NULL, matrix(500, 3, fit$series$groups))) {
      best <- forecast(fit, 3, book, paths = 2e4, seed = 2)
      simulated <- forecast(fit, 3, book, method = "simulation", paths = 2e4)
      for (what in c("period", "cumulative")) {
        cdf <- function(fc) {
          cumsum(c(default_pmf(fc, 3, what), numeric(500))[1:500])
        }
        expect_near(cdf(best), cdf(simulated), 1.95 * sqrt(2 / 2e4))
      }
    }
  }
})

test_that("a continuous state's periods equal direct integration", {
  ahead <- forecast(ar_model(-4, 0.7, 0.8), 2, c(300, 300), from = 1.5)
  direct <- sapply(0:30, function(d) {
    integrate(
      function(w) {
        dbinom(d, 300, plogis(-4 + 0.7 * w)) * dnorm(w, 0.96, sqrt(1 - 0.8^4))
      },
      -8,
      8,
      rel.tol = 1e-10
    )$value
  })
  expect_near(default_pmf(ahead, 2, "period")[1:31], direct, 1e-8)
  expect_identical(tidy(ahead)$method, c(rep("quadrature", 3), "simulation"))
})

test_that("the default book is the survivors, and the state the filtered one", {
  fit <- fit_hmm(defaults ~ 1, sp_series())
  probs <- state_probs(fit, "filtered")[20, ] %*% transition_matrix(fit)
  expect_near(
    default_pmf(forecast(fit)),
    sapply(default_rates(fit), dbinom, x = 0:892, size = 892) %*% t(probs),
    1e-14
  )
  expect_near(
    state_probs(forecast(fit, from = "stationary")),
    stationary_probs(fit),
    1e-12
  )
  expect_identical(forecast(x = fit, h = 2), forecast(fit, 2))
  expect_identical(
    predict(fit, data.frame(exposure = c(10, 20)))$mean[1],
    10 * sum(probs * default_rates(fit)),
    tolerance = 1e-12
  )
})

test_that("parameter uncertainty widens the forecast as theory says", {
  fit <- fit_hmm(defaults ~ 1, counts(c(8, 12), 1000), states = 1)
  spread <- tidy(forecast(
    fit,
    1,
    10000,
    uncertainty = boot_fit(fit, 4000, seed = 1)
  ))$sd[1]
  expect_equal(spread, sqrt(0.0099 * (1e4 + 1e8 / 2000)), tolerance = 0.04)
  expect_refusal(
    forecast(each_kind()$hmm, uncertainty = boot_fit(fit, 5)),
    "another fit"
  )
})

test_that("missing future covariates are refused", {
  data <- transform(sp_series(), x = sin(time))
  expect_refusal(forecast(fit_hmm(defaults ~ x, data)), "newdata", "newdata")
  fit <- fit_hmm(defaults ~ 1, data, transition = ~x, penalty = 1)
  expect_refusal(
    forecast(fit, 3, newdata = data.frame(x = 1)),
    "needs 2",
    "newdata"
  )
  expect_refusal(forecast(fit, 3, newdata = data.frame(x = c(1, NA))), "row 2")
  expect_warning(
    forecast(fit, 2, newdata = data.frame(time = 1990, x = 1)),
    "2001"
  )
})

test_that("scenarios weight results, and revert to the long run", {
  model <- hmm_model(0.02, effects = c(x = 1))
  paths <- list(
    up = scenario(data.frame(x = 2), weight = 0.3, half_life = 1),
    down = scenario(data.frame(x = -1), weight = 0.7, half_life = 1)
  )
  rate <- function(x) plogis(qlogis(0.02) + x * 0.5^(0:2))
  ahead <- forecast(model, 3, rep(100, 3), scenarios = paths)
  expect_equal(
    unname(mean(ahead, "period")),
    100 * (0.3 * rate(2) + 0.7 * rate(-1))
  )
  forced <- forecast(
    two_regimes(),
    3,
    100,
    scenarios = scenario(regime = c(NA, 2))
  )
  expect_equal(unname(state_probs(forced)[, 2]), c(0.5, 1, 0.9))
  stressed <- forecast(
    ar_model(-4, 1, 0.5),
    2,
    c(10, 10),
    scenarios = scenario(factor = 2)
  )
  expect_equal(stressed$states, cbind(mean = c(2, 1), sd = c(0, sqrt(0.75))))
  expect_refusal(forecast(model, 3, 100, scenarios = paths[1]), "sum to 0.3")
})
