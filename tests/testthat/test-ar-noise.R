# The independent factor, and each group's own shocks.

fit_grades <- function(data = spdata, ...) {
  fit_ar(defaults ~ 1, data, "firms", "year", "rating", ...)
}

two_groups <- function(defaults, exposure) {
  periods <- length(defaults) / 2
  group <- rep(c("x", "y"), each = periods)
  data.frame(defaults, exposure, group, time = seq_len(periods))
}

# The chance of a count, times `of` its rate, with the shock integrated out.
over_shock <- function(d, n, eta, noise, inverse = plogis, of = function(p) 1) {
  x <- seq(-14, 14, if (n > 1e4) 2e-4 else 0.01)
  mass <- dbinom(d, n, inverse(x)) * of(inverse(x)) * (x[2] - x[1])
  x <- x[mass > 1e-40]
  mass <- mass[mass > 1e-40]
  vapply(eta, function(mean) sum(mass * dnorm(x, mean, noise)), 0)
}

test_that("order 0 gives the fit of McNeil, Frey and Embrechts", {
  fit <- fit_grades(order = 0, link = "probit", loadings = "common")
  expect_named(coef(fit), c(paste0("a:", fit$design$groups), "b"))
  expect_near(
    coef(fit),
    c(-3.4309, -2.9175, -2.4028, -1.6884, -0.8371, 0.2419),
    1e-4
  )
  expect_near(logLik(fit), -196.1233, 1e-4)
  expect_identical(fit$df, 6)
  expect_near(sum(log(confint(fit)["b", ])), 2 * log(coef(fit)[["b"]]), 1e-8)
})

test_that("an independent factor forgets the past, and can be forced", {
  model <- ar_model(-3, 0.5)
  fit <- evaluate(model, sp_series())
  expect_named(coef(fit), c("a", "b"))
  rate <- integrate(function(w) dnorm(w) * plogis(-3 + 0.5 * w), -9, 9)$value
  means <- function(...) {
    as.data.frame(forecast(fit, 2, c(1000, 1000), ...), what = "period")$mean
  }
  for (from in list("filtered", "stationary", 3)) {
    expect_near(means(from = from), rep(1000 * rate, 2), 1e-4)
  }
  expect_near(
    means(scenarios = list(bad = scenario(factor = 2))),
    1000 * c(plogis(-2), rate),
    1e-4
  )
  expect_near(rate_path(fit, "predicted")$rate, rep(rate, 20), 1e-7)
  expect_refusal(forecast(fit, from = numeric()), "from")
})

test_that("the likelihood with noise is the nested integral at any exposure", {
  w <- seq(-7, 7, 0.02)
  check <- function(d, n, noise, phi = 0.6, link = "logit", a = c(-3, -2)) {
    b <- c(0.5, 0.3)
    inverse <- if (link == "logit") plogis else pnorm
    cell <- function(k, g) over_shock(d[k], n, a[g] + b[g] * w, noise, inverse)
    first <- 0.02 * dnorm(w) * cell(1, 1) * cell(3, 2)
    second <- 0.02 * cell(2, 1) * cell(4, 2)
    move <- outer(sum(phi) * w, w, dnorm, sqrt(1 - sum(phi)^2))
    model <- ar_model(c(x = a[1], y = a[2]), b, phi, link, noise = noise)
    fit <- evaluate(model, two_groups(d, n), group = group)
    expect_near(logLik(fit), log(first %*% move %*% second), 1e-6)
  }
  check(c(0, 1, 3, 0), 10, 0.3)
  check(c(0, 10, 3, 0), 10, 2, link = "probit", a = c(-1, -1))
  check(c(0, 70, 150, 1), 1000, 1.5, phi = NULL)
  check(c(40, 70, 150, 100), 1000, 0.02)
  check(c(4e5, 7e5, 15e5, 9e5), 1e7, 0.1)
  check(c(1e4, 0, 3e5, 2e5), 1e7, 0.8, link = "probit")
})

test_that("forecasts, residuals and rates include the noise", {
  model <- ar_model(c(x = -2, y = -1.5), 0.3, link = "probit", noise = 0.4)
  fit <- evaluate(model, two_groups(c(9, 2, 30, 4), 200), group = group)
  pd <- pnorm(c(-2, -1.5) / sqrt(1.25))
  expect_near(fit$derived$coef, c(pd, 0.2, 0.2), 1e-8)
  expect_near(rate_path(fit, "predicted")$rate, rep(pd, each = 2), 1e-7)
  pmf <- vapply(0:200, over_shock, 0, 200, -2, 0.5, pnorm)
  expect_near(residuals(fit)[1, 1], qnorm(sum(pmf[1:10]) - pmf[10] / 2), 1e-6)

  w <- seq(-7, 7, 0.02)
  given <- function(d, n, g, ...) {
    over_shock(d, n, c(-2, -1.5)[g] + 0.3 * w, 0.4, pnorm, ...)
  }
  ahead <- as.data.frame(forecast(fit, 1, c(x = 200, y = 200)), what = "period")
  variance <- sum(pmf * (0:200 - 200 * pd[1])^2)
  expect_near(ahead$sd[1], sqrt(variance), 1e-5)
  both <- sum(0.02 * dnorm(w) * given(1, 1, 1) * given(1, 1, 2))
  total <- sum(ahead$sd[1:2]^2) + 2 * 200^2 * (both - prod(pd))
  expect_equal(ahead$sd[3], sqrt(total), tolerance = 0.015)

  posterior <- function(of) {
    weights <- dnorm(w) * given(30, 200, 2)
    sum(weights * given(9, 200, 1, of = of)) / sum(weights * given(9, 200, 1))
  }
  for (type in c("filtered", "smoothed")) {
    path <- rate_path(fit, type)[1, ]
    expect_near(path$rate, posterior(identity), 1e-7)
    below <- function(end) {
      posterior(function(p) punif(qnorm(end) - qnorm(p), -0.005, 0.005))
    }
    expect_near(c(below(path$lower), below(path$upper)), c(0.05, 0.95), 0.003)
  }
})

test_that("simulated noise is recovered, with residuals of unit variance", {
  cases <- list(
    list(ar_model(c(x = -4, y = -3, z = -2), 0.5, 0.7, noise = 0.3), 500),
    list(ar_model(c(x = -4, y = -3, z = -2), 0.5, noise = 0.2), 1e5),
    list(ar_model(-3, 0.6, 0.9, noise = 0.3), 5000)
  )
  for (case in cases) {
    truth <- own_coefs(case[[1]])
    groups <- max(1, length(case[[1]]$design$groups))
    exposure <- matrix(case[[2]], 240 / groups, groups)
    data <- simulate(case[[1]], exposure = exposure, seed = 3)
    order <- case[[1]]$model$order
    fit <- if (groups > 1) {
      fit_ar(defaults ~ 1, data, group = group, order = order, noise = TRUE)
    } else {
      fit_ar(defaults ~ 1, data, noise = TRUE)
    }
    expect_named(coef(fit), names(truth))
    expect_lt(max(abs(coef(fit) - truth) / sqrt(diag(vcov(fit)))), 4)
    expect_near(sd(residuals(fit, "randomised", seed = 1)), 1, 0.1)
  }
})

test_that("firm exits agree with glmmTMB, whose Laplace error is small here", {
  exits <- shared_data("firm_exits_by_sector.csv")
  fit <- fit_ar(
    defaults ~ 1,
    exits,
    group = group,
    order = 0,
    loadings = "common",
    noise = TRUE
  )
  expect_near(tail(coef(fit), 2), c(0.110842, 0.104949), 2e-5)
  expect_near(tail(sqrt(diag(vcov(fit))), 2), c(0.012393, 0.002758), 1e-5)
  expect_near(logLik(fit), -7077.385, 0.02)
})

test_that("a noise of zero is on the boundary", {
  d <- c(10, 30, 20, 60, 15, 8)
  data <- two_groups(c(d, d), 1000)
  fit <- fit_ar(defaults ~ 1, data, group = group, noise = TRUE)
  plain <- update(fit, noise = FALSE)
  expect_identical(coef(fit), c(coef(plain), noise = 0))
  expect_identical(fit$estimates$status[["noise"]], "boundary")
  expect_equal(vcov(fit)[1:5, 1:5], vcov(plain))

  model <- ar_model(c(a = -3, b = -2, c = -4), 0.5, 0.6, noise = 0.5)
  thin <- simulate(model, exposure = matrix(10, 40, 3), seed = 2)
  fit <- fit_ar(defaults ~ 1, thin, group = group, noise = TRUE)
  expect_identical(coef(fit)[["noise"]], 0)
})

test_that("bootstraps, backtests, starts and segments keep the model", {
  low <- spdata[spdata$rating %in% c("B", "C"), ]
  for (noise in c(FALSE, TRUE)) {
    fit <- fit_grades(low, order = 0, loadings = "common", noise = noise)
    again <- fit_grades(low, start = fit, loadings = "common")
    expect_equal(coef(again), coef(fit), tolerance = 1e-3)
    boot <- quiet(boot_fit(fit, 20, seed = 1))
    expect_identical(rownames(confint(boot)), names(coef(fit)))
    past <- fit_grades(low[low$year < 2000, ], start = fit, loadings = "common")
    last <- low[low$year == 2000, ]
    expect_equal(
      as.data.frame(backtest(fit, window = 19))$mean,
      sum(last$firms * default_rates(past)[as.character(last$rating)]),
      tolerance = 0.02
    )
  }
  for (options in list(list(order = 0), list(noise = TRUE))) {
    options <- c(options, formula = defaults ~ 1, exposure = quote(firms))
    each <- quiet(do.call(fit_each, c(list(low, "rating", fit_ar), options)))
    one <- do.call(fit_ar, c(list(data = low[low$rating == "B", ]), options))
    expect_near(
      unlist(each[each$rating == "B", names(coef(one))]),
      coef(one),
      1e-4
    )
  }
})

test_that("noise is refused where it cannot be had", {
  one <- function(...) fit_ar(defaults ~ 1, sp_series(), ...)
  expect_refusal(one(order = 0, noise = TRUE), "One series", "argument")
  expect_refusal(one(order = 2, noise = TRUE), "order 0 or 1")
  expect_refusal(one(method = "importance", noise = TRUE), "quadrature")
  expect_refusal(one(noise = 0.2), "noise")
  expect_refusal(one(order = 3), "0, 1, or 2")
  noisy <- ar_model(-3, 0.5, 0.5, noise = 0.1)
  expect_refusal(one(start = noisy, noise = FALSE), "has noise")
  expect_refusal(ar_model(-3, 0.5, noise = -1), "noise")
  expect_refusal(ar_model(-3, 0.5, c(0.5, 0.1), noise = 1), "order 2")
})

test_that("a grade without defaults gets no errors from the shared noise", {
  model <- ar_model(c(x = -3, y = -2, z = -2), 0.2, 0.5, noise = 0.6)
  data <- simulate(model, exposure = matrix(1000, 12, 3), seed = 1)
  data$defaults[data$group == "x"] <- 0
  fit <- fit_ar(defaults ~ 1, data, group = group, noise = TRUE)
  expect_identical(unname(fit$derived$status), c("boundary", "", ""))
})
