test_that("one state's PDs and losses equal hand calculations", {
  fit <- fit_hmm(
    defaults ~ 1,
    counts(c(10, 30), 1000, time = c("2020Q1", "2020Q2")),
    states = 1
  )
  curve <- pd_curve(fit, 8)
  expect_equal(curve$marginal, 0.02 * 0.98^(0:7))
  expect_equal(curve$survival, 0.98^(1:8))
  expect_equal(
    c(curve$conditional, curve$conditional_upper, curve$long_run),
    rep(0.02, 24)
  )
  ead <- seq(80, 10, -10)
  each <- 970 * curve$marginal * 0.4 * ead * 1.05^(-(1:8) / 4)
  loss <- expected_loss(fit, 0.4, ead, 0.05)
  expect_equal(loss$expected_loss, c(sum(each[1:4]), sum(each)))
  flat <- expected_loss(fit, 0.5, 2, h = 8, level = 0.95)
  expect_equal(flat$value_at_risk, qbinom(0.95, 970, 1 - 0.98^c(4, 8)))
  exact <- expected_shortfall(forecast(fit, 8), 0.95)[c(4, 8)]
  expect_lt(max(abs(flat$expected_shortfall - exact) / flat$shortfall_error), 4)
})

test_that("other models agree with a naive simulation", {
  set.seed(12)
  paths <- 40000
  naive <- list(
    regimes = list(
      two_regimes(),
      function(state) {
        if (is.null(state)) {
          runif(paths) < 0.5
        } else {
          xor(state, runif(paths) < 0.1)
        }
      },
      function(state) ifelse(state, 0.02, 0.004)
    ),
    cycle = list(
      ar_model(-4, 0.6, 0.8),
      function(w) if (is.null(w)) rnorm(paths) else rnorm(paths, 0.8 * w, 0.6),
      function(w) plogis(-4 + 0.6 * w)
    )
  )
  for (case in naive) {
    state <- NULL
    left <- rep(500, paths)
    losses <- 0
    for (t in 1:3) {
      state <- case[[2]](state)
      defaults <- rbinom(paths, left, case[[3]](state))
      left <- left - defaults
      losses <- losses + defaults * 0.5 * c(3, 2, 1)[t] / 1.1^t
    }
    expect_near(
      pd_curve(case[[1]], 3)$survival[3],
      mean(left) / 500,
      6 * sd(left / 500) / sqrt(paths)
    )
    found <- expected_loss(
      case[[1]],
      0.5,
      c(3, 2, 1),
      0.1,
      exposure = 500,
      per_year = 1,
      level = 0.95
    )[2, ]
    expect_near(found$expected_loss, mean(losses), 6 * sd(losses) / sqrt(paths))
    expect_near(mean(losses <= found$value_at_risk), 0.95, 0.008)
  }
})

test_that("every kind of fit has a curve and losses that match its forecast", {
  for (fit in each_kind()) {
    loss <- utils::tail(expected_loss(fit, 1, h = 2, paths = 5000), 2)
    ahead <- forecast(fit, 2, paths = 2e4)
    error <- utils::tail(tidy(ahead)$mean_error, 2)
    # Where nothing is simulated, both errors are zero.
    near <- function(found, h, own) {
      allowed <- 4 * sqrt(own^2 + error[h]^2) + 1e-8 * mean(ahead)[h]
      expect_lte(max(abs(found - mean(ahead)[h]) / allowed), 1)
    }
    near(loss$expected_loss, 1:2, loss$loss_error)
    curve <- pd_curve(fit, 2, paths = 5000)
    last <- curve[curve$h == 2, c("cumulative", "error")] * ahead$exposure[1, ]
    near(sum(last$cumulative), 2, sum(last$error))
  }
})

test_that("groups add up, and scenarios' results are weighted", {
  fit <- fit_hmm(defaults ~ 1, spdata, firms, group = rating)
  lgd <- c(C = 0.9, B = 0.6, BB = 0.5, BBB = 0.4, A = 0)
  paths <- list(
    calm = scenario(regime = 1, weight = 0.75),
    slump = scenario(regime = 2, weight = 0.25)
  )
  loss <- expected_loss(fit, lgd, h = 1, scenarios = paths, paths = 2000)
  table <- tapply(loss$expected_loss, loss[c("group", "scenario")], mean)
  expect_equal(
    table["C", 1:2],
    0.9 * 61 * default_rates(fit)[, "C"],
    ignore_attr = TRUE
  )
  expect_equal(table["Total", ], colSums(table[1:5, ]))
  expect_equal(table[, "weighted"], drop(table[, 1:2] %*% c(0.75, 0.25)))
  expect_refusal(expected_loss(fit, 45), "lgd")
  expect_refusal(expected_loss(two_regimes(), 0.4, exposure = 10), "per_year")
})

test_that("the long-run bound allows for dependence, and is never zero", {
  covers <- sapply(1:200, function(seed) {
    data <- simulate(two_regimes(), exposure = rep(1000, 80), seed = seed)
    rate_bound(data$defaults, data$exposure, 0.95)[2] > 0.012
  })
  expect_gte(sum(covers), qbinom(0.001, 200, 0.95))
  empty <- quiet(fit_hmm(defaults ~ 1, counts(rep(0, 10))))
  expect_equal(pd_curve(empty, 1)$long_run_upper, 1 - 0.05^(1 / 1000))
})

test_that("uncertainty = TRUE is a bootstrap of 200 refits", {
  data <- counts(c(8, 12, 9, 11, 10), 1000, time = 2001:2005)
  fit <- fit_hmm(defaults ~ 1, data, states = 1)
  boot <- boot_fit(fit, 200, seed = 1)
  loss <- function(fit, ...) expected_loss(fit, 0.5, h = 2, ...)
  for (f in list(forecast, pd_curve, loss)) {
    found <- function(uncertainty) {
      as.data.frame(f(fit, uncertainty = uncertainty, seed = 1))
    }
    expect_identical(found(TRUE), found(boot))
    expect_false(identical(found(TRUE), found(FALSE)))
  }
})

test_that("parameter uncertainty softens a backtest's surprise", {
  fit <- fit_hmm(defaults ~ 1, counts(c(8, 12, 9, 11, 30), 1000), states = 1)
  score <- function(...) glance(backtest(fit, 4, ...))$log_score
  expect_lt(score(uncertainty = TRUE), score())
})

test_that("a loss too rare to draw has a shortfall above its mean", {
  loss <- expected_loss(
    hmm_model(1e-9),
    lgd = 1,
    ead = 1,
    exposure = 10,
    h = 1,
    per_year = 1,
    paths = 1000
  )
  expect_equal(loss$expected_shortfall, rep(1e-6, 2))
})
