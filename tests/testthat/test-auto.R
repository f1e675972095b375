# The forecaster of version 0.1.0, with which its saved fits refit.

test_that("the constant candidate's scores equal integration over its prior", {
  data <- counts(c(3, 5, 4, 2, 6, 4), 500)
  fit <- earlier_auto(defaults ~ 1, data, control = fit_control(draws = 2000))
  logit <- seq(-12, 0, 0.005)
  density <- sapply(plogis(logit), dbinom, x = data$defaults, size = 500)
  evidence <- log(apply(density, 2, cumprod) %*% dnorm(logit, -4.5, 3) * 0.005)
  expect_near(
    cumsum(fit$candidates[["constant rate"]]$ln_forecasts),
    evidence,
    0.15
  )
})

test_that("the weight goes to the kind of model that made the data", {
  leader <- function(model, exposure) {
    fit <- earlier_auto(
      defaults ~ 1,
      simulate(model, exposure = rep(exposure, 80), seed = 1)
    )
    summary(fit)$sections[[1]]$candidate[1]
  }
  expect_identical(leader(two_regimes(), 5000), "two regimes")
  expect_identical(leader(hmm_model(0.01), 5000), "constant rate")
  expect_match(leader(ar_model(-4, 0.7, 0.9), 50000), "cycle")
})

test_that("no defaults give a positive bound, and a warning in words", {
  fit <- earlier_auto(defaults ~ 1, counts(rep(0, 20), 200))
  expect_gt(confint(fit)[1, 2], -log(0.5) / 4000)
  expect_gt(mean(forecast(fit)), 0)
  expect_match(printed(summary(fit)), "no defaults the data show little")
})

test_that("a covariate's effect is learnt in its own units", {
  set.seed(10)
  x <- rnorm(60, 50, 10)
  fit <- earlier_auto(
    defaults ~ x,
    counts(rbinom(60, 5000, plogis(-3 - 0.04 * x)), 5000, x = x)
  )
  expect_lt(abs(coef(fit)[["x"]] + 0.04), 4 * sqrt(vcov(fit)["x", "x"]))
  expect_equal(
    mean(forecast(fit, 1, 5000, data.frame(x = 30))),
    5000 * plogis(-4.2),
    tolerance = 0.1,
    ignore_attr = TRUE
  )
})
