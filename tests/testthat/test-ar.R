test_that("quadrature equals a fine grid, as phi nears 1 and for millions", {
  check <- function(data, a, b, phi, nodes, link = "logit") {
    fit <- evaluate(ar_model(a, b, phi, link), data)
    inverse <- if (link == "logit") plogis else pnorm
    expect_near(
      logLik(fit),
      naive_ar_loglik(data$defaults, data$exposure, a, b, phi, nodes, inverse),
      1e-6
    )
    expect_lt(glance(fit)$error, 1e-5)
  }
  check(sp_series(), -1.7, 0.25, -0.4, seq(-7, 7, 0.05), "probit")
  check(sp_series(), -3, 1, 0.9995, seq(-1.5, 1.5, 0.005))
  check(
    counts(c(50000, 56000, 41000, 47000), 5e6),
    -4.6,
    0.5,
    0.8,
    seq(-0.5, 0.4, 0.002)
  )
})

test_that("a finer grid leaves the likelihood of near-empty counts alone", {
  data <- counts(c(0, 1, 1, rep(0, 49)))
  fit <- fit_ar(defaults ~ 1, data)
  naive <- do.call(
    naive_ar_loglik,
    c(list(data$defaults, data$exposure), coef(fit), list(seq(-8, 8, 0.02)))
  )
  expect_near(logLik(fit), naive, 1e-5)
  expect_lt(naive, 0)
})

test_that("filtered and smoothed rates equal direct integration", {
  data <- counts(c(3, 12), 400)
  fit <- evaluate(ar_model(-4, 0.8, 0.6), data)
  w <- seq(-6, 6, 0.01)
  rate <- plogis(-4 + 0.8 * w)
  filtered <- dnorm(w) * dbinom(3, 400, rate)
  smoothed <- filtered * outer(0.6 * w, w, dnorm, 0.8) %*% dbinom(12, 400, rate)
  for (case in list(list("filtered", filtered), list("smoothed", smoothed))) {
    path <- rate_path(fit, case[[1]])[1, ]
    weights <- prop.table(as.vector(case[[2]]))
    expect_near(path$rate, sum(weights * rate), 1e-8)
    expect_near(
      approx(rate, cumsum(weights) - weights / 2, c(path$lower, path$upper))$y,
      c(0.05, 0.95),
      0.003
    )
  }
})

test_that("known parameters are recovered within four standard errors", {
  recovered <- function(model, formula = defaults ~ 1, ...) {
    set.seed(5)
    groups <- max(1, length(model$design$groups))
    data <- simulate(
      model,
      exposure = matrix(3000, 400, groups),
      newdata = covariates_for(model, data.frame(x = rnorm(400, 3)))
    )
    fit <- fit_ar(formula, data, ...)
    expect_lt(max(abs(coef(fit) - coef(model)) / sqrt(diag(vcov(fit)))), 4)
  }
  recovered(ar_model(-5.89, 0.72, 0.92))
  recovered(
    ar_model(c(A = -2.8, B = -2), c(0.3, 0.2), 0.5, "probit", c(x = 0.1)),
    defaults ~ x,
    link = "probit"
  )
  recovered(
    ar_model(-4.5, 0.6, c(1.2, -0.5)),
    order = 2,
    control = fit_control(draws = 100)
  )
})

test_that("the probit link is reported as a Vasicek model", {
  fit <- fit_ar(defaults ~ 1, sp_series(), link = "probit")
  x <- as.list(coef(fit))
  expect_equal(
    summary(fit)$sections[[1]]$estimate,
    c(pnorm(x$a / sqrt(1 + x$b^2)), x$b^2 / (1 + x$b^2))
  )
  expect_match(printed(summary(fit)), "asset correlation")
})

test_that("steady counts switch the factor off", {
  fit <- fit_ar(defaults ~ 1, counts(rep(2, 8)))
  expect_near(logLik(fit), 8 * dbinom(2, 100, 0.02, log = TRUE), 1e-9)
  expect_identical(tidy(fit)$status, c("", "boundary", "not identified"))
})
