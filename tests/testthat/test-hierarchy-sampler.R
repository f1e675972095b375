# The sampler of fit_auto(). bench/sampler.R does the same at length.

test_that("the posterior of spdata is that which JAGS finds", {
  jags <- read.csv(test_path("reference", "jags-spdata.csv"), row.names = 1)
  fit <- one_candidate(each_kind()$book, 1, 4000, seed = 2)
  ours <- checked_figures(fit)
  expect_identical(rownames(ours), rownames(jags))
  errors <- apply(ours, 1, function(x) {
    mean_error(tapply(x, fit$sample$batch, mean))
  })
  gaps <- (rowMeans(ours) - jags$mean) / sqrt(errors^2 + jags$error^2)
  expect_lt(max(abs(gaps)), 4)
  expect_near(apply(ours, 1, sd) / jags$sd, rep(1, nrow(jags)), 0.2)
})

test_that("true values fall evenly within their posteriors", {
  single <- quiet(fitters$auto(defaults ~ 1, counts(0, 800, time = 1991:2010)))
  for (ranks in list(
    calibration_ranks(calibration_design(), 1, 30, 400),
    calibration_ranks(single, 3, 80, 400)
  )) {
    expect_near(mean(abs(ranks - 0.5) < 0.45), 0.9, 0.04)
    expect_lt(max(abs(rowMeans(ranks) - 0.5)) * sqrt(12 * ncol(ranks)), 3.5)
  }
})

test_that("the filter's forecast of a period is that of a fit without it", {
  book <- sp_series()
  fit <- fit_auto(defaults ~ 1, book)
  ahead <- forecast(fit_auto(defaults ~ 1, book[-20, ]), 1, book$exposure[20])
  predicted <- rate_path(fit, "predicted")$rate[20] * book$exposure[20]
  expect_equal(predicted, mean(ahead)[[1]], tolerance = 0.1)
  below <- sum(default_pmf(ahead)[seq_len(book$defaults[20])])
  expect_near(residuals(fit)[[20]], qnorm(below), 0.2)
  expect_equal(
    rate_path(fit)$rate[20],
    rate_path(fit, "smoothed")$rate[20],
    tolerance = 0.03
  )
})
