# Figures called QRM's were printed by QRM 0.4-35.

integral <- function(f, lower, upper, ...) {
  integrate(f, lower, upper, ..., rel.tol = 1e-11, abs.tol = 0)$value
}

seeded <- function(code) withr::with_seed(1, code)

test_that("calibrated mixtures have the moments asked for", {
  expect_equal(
    cal.beta(0.1, 0.0175),
    c(a = 0.1, b = 0.9) * (0.1 - 0.0175) / (0.0175 - 0.01)
  )
  for (pi1 in c(1e-9, 4e-4, 0.05, 0.5, 0.97)) {
    for (rho in c(1e-7, 1e-3, 0.1, 0.9)) {
      moments <- c(pi1, pi1^2 + rho * pi1 * (1 - pi1))
      expect_moments <- function(found) {
        expect_equal(found / moments, c(1, 1), tolerance = 1e-8)
      }
      with(as.list(cal.beta(pi1, moments[2])), {
        expect_moments(cumprod((a + 0:1) / (a + b + 0:1)))
      })
      with(as.list(cal.claytonmix(pi1, moments[2])), {
        expect_moments((1:2 * (pi^-theta - 1) + 1)^(-1 / theta))
      })
      with(as.list(cal.probitnorm(pi1, moments[2])), {
        z <- seq(-14, 14, by = 0.002)
        rate <- pnorm(mu + sigma * z)
        expect_moments(
          colSums(cbind(rate, rate^2, deparse.level = 0) * dnorm(z)) * 0.002
        )
        expect_equal(rho.asset, sigma^2 / (1 + sigma^2))
      })
    }
  }
})

test_that("the weakest and strongest dependence keep their digits", {
  # At one half, pi2 is 1 / 4 + asin(rho) / (2 * pi).
  for (excess in c(2^-30, 0.1, 0.25 - 2^-20)) {
    found <- cal.probitnorm(0.5, 0.25 + excess)
    expect_equal(found[["rho.asset"]] / sinpi(2 * excess), 1, tolerance = 1e-12)
  }
  # Once pi^theta is negligible, pi2 is pi * 2^(-1 / theta).
  expect_equal(cal.claytonmix(0.1, 0.1 * 2^-1e-4)[["theta"]], 1e4)
})

test_that("calibration to a fit's moments gives back its parameters", {
  beta <- fit.binomialBeta(spdata.raw$Bdefaults, spdata.raw$Bobligors)
  expect_equal(unname(cal.beta(beta$pi, beta$pi2)), beta$par.ests)
  normal <- fit.binomialProbitnorm(spdata.raw$Bdefaults, spdata.raw$Bobligors)
  found <- cal.probitnorm(normal$pi, normal$pi2)
  expect_equal(unname(found[1:2]), normal$par.ests)
})

test_that("calibrations have QRM's names, and its figures to its precision", {
  expect_equal(
    cal.beta(c(0.2, 0.1), c(0.05, 0.02)),
    c(a1 = 3, a2 = 0.8, b1 = 12, b2 = 7.2)
  )
  expect_equal(
    cal.claytonmix(0.2, 0.05),
    c(pi = 0.2, theta = 0.0998268),
    tolerance = 5e-4
  )
  expect_equal(
    cal.probitnorm(0.2, 0.05),
    c(mu = -0.8983228, sigma = 0.3732059, rho.asset = 0.1222547),
    tolerance = 5e-4
  )
})

test_that("moments that no mixture has are refused", {
  for (calibrate in c(cal.beta, cal.claytonmix, cal.probitnorm)) {
    for (pi2 in c(-1, 0, 0.3, 0.49)) {
      expect_refusal(calibrate(0.7, pi2), "use a binomial", "argument")
    }
    for (pi2 in c(0.7, 2)) {
      expect_refusal(calibrate(0.7, pi2), "below pi1", "argument")
    }
    for (pi1 in list(0, 1, 5, NA, "0.1", NULL)) {
      expect_refusal(calibrate(pi1, 0.02), "pi1. must be", "argument")
    }
    expect_refusal(calibrate(0.1, NaN), "pi2. must be")
    expect_refusal(calibrate(0.1), "pi2. is missing")
    expect_refusal(calibrate(c(0.1, 0.11), rep(0.02, 3)), "mapply")
  }
  expect_refusal(cal.probitnorm(c(0.1, 0.11), 0.02), "mapply")
  expect_refusal(cal.beta(c(0.1, 0.2), 0.02), "pi1 = 0.2 and")
})

test_that("densities integrate to their distribution functions and moments", {
  models <- list(
    list(d = dprobitnorm, p = pprobitnorm, par = cal.probitnorm(0.2, 0.05)),
    list(d = dclaytonmix, p = pclaytonmix, par = cal.claytonmix(0.2, 0.05))
  )
  for (model in models) {
    density <- function(x) model$d(x, model$par[[1]], model$par[[2]])
    for (q in c(0.02, 0.2, 0.6, 1)) {
      expect_equal(
        integral(density, 0, q),
        model$p(q, model$par[[1]], model$par[[2]])
      )
    }
    expect_equal(integral(function(x) x * density(x), 0, 1), 0.2)
    expect_equal(integral(function(x) x^2 * density(x), 0, 1), 0.05)
  }
})

test_that("densities, distribution functions and quantiles are QRM's", {
  q <- c(0.01, 0.1)
  expect_equal(dclaytonmix(q, 0.05, 0.1), c(17.8507789048, 2.54329297676))
  expect_equal(pclaytonmix(q, 0.05, 0.1), c(0.153958880289, 0.869321892246))
  expect_equal(dprobitnorm(q, -1.5, 0.3), c(1.1233377806, 5.81273072407))
  expect_equal(
    pprobitnorm(c(a = 0.1, b = 0.2), c(-1, -2), 0.3),
    c(a = 0.173992418207, b = 0.999943598698)
  )
  expect_equal(qst(c(0.9, 0.99), 1, 2, 4), c(4.06641254812, 8.49389477596))
  expect_equal(qst(0.99, sd = 2, df = 4, scale = TRUE), 5.29898381358)
  expect_equal(qst(0.99, 1, 2, Inf, scale = TRUE), qnorm(0.99, 1, 2))
})

test_that("the ends of the unit interval, and beyond, give no NaN", {
  x <- c(-Inf, -1, 0, 1, 2, NA)
  expect_identical(pprobitnorm(x, -1, 0.3), c(0, 0, 0, 1, 1, NA))
  expect_identical(pclaytonmix(x, 0.05, 0.1), c(0, 0, 0, 1, 1, NA))
  expect_identical(dprobitnorm(x, -1, 0.3), c(0, 0, 0, 0, 0, NA))
  expect_identical(dclaytonmix(x, 0.05, 0.1), c(0, 0, 0, 0, 0, NA))
  expect_identical(dprobitnorm(x, -1, 2), c(0, 0, Inf, Inf, 0, NA))
  expect_identical(dclaytonmix(x, 0.05, 2), c(0, 0, Inf, Inf, 0, NA))
  expect_identical(dprobitnorm(0:1, -1, 1), c(Inf, 0))
  expect_equal(dprobitnorm(x, 0, 1), dunif(x))
  # With theta = 1 the Clayton mixture is a beta.
  expect_equal(dclaytonmix(x, c(0.2, 0.5, 0.8), 1), dbeta(x, c(0.25, 1, 4), 1))
  expect_equal(dclaytonmix(0, c(0.2, 0.5, 0.8), 1), c(Inf, 1, 0))
})

test_that("the same seed gives QRM's draws", {
  expect_equal(
    seeded(rclaytonmix(3, 0.05, 0.1)),
    c(0.068697725796, 0.007415273322, 0.007991194275)
  )
  expect_equal(
    seeded(rprobitnorm(3, -1.5, 0.3)),
    c(0.045711743804, 0.074242004544, 0.039999783491)
  )
  expect_equal(
    seeded(rlogitnorm(3, -1.5, 0.3)),
    c(0.156047450230, 0.190786621004, 0.147960368547)
  )
  expect_equal(
    seeded(rtcopulamix(3, 0.05, 0.2, 4)),
    c(0.040617191821, 0.007872346227, 0.003768603762)
  )
  counts <- function(...) seeded(rbinomial.mixture(3, ...))
  expect_equal(counts(500, mu = -1.5, sigma = 0.3), c(31, 37, 16))
  expect_equal(counts(1:3 * 100, "logit", -1.5, 0.3), c(22, 38, 41))
  expect_equal(counts(500, "beta", shape1 = 2, shape2 = 30), c(25, 36, 11))
  expect_equal(counts(500, "beta", 2, 30, ncp = 1), c(16, 48, 21))
})

test_that("draws have their model's moments", {
  expect_mean <- function(draws, right) {
    expect_lt(abs(mean(draws) - right), 4 * sd(draws) / sqrt(length(draws)))
  }
  n <- 1e5
  clayton <- seeded(rclaytonmix(n, 0.1, 0.5))
  expect_mean(clayton^2, (2 * 0.1^-0.5 - 1)^-2)
  normal <- cal.probitnorm(0.1, 0.02)
  counts <- seeded(rbinomial.mixture(n, 50, "probit", normal[1], normal[2]))
  expect_mean(choose(counts, 2) / choose(50, 2), 0.02)
  expect_mean(seeded(rtcopulamix(n, 0.1, normal[3], Inf))^2, 0.02)
  expect_mean(seeded(rtcopulamix(n, 0.1, 0.3, 3)), 0.1)
  # Without correlation, a t copula's defaults share only the chi-squared.
  expect_mean(
    seeded(rtcopulamix(n, 0.1, 0, 3))^2,
    integral(
      function(w) pnorm(qt(0.1, 3) * sqrt(w / 3))^2 * dchisq(w, 3),
      0,
      Inf
    )
  )
})

test_that("n is read as rnorm() reads it, and uneven recycling warns", {
  expect_length(rtcopulamix(c(9, 9), 0.1, 0.2, 4), 2)
  expect_length(rclaytonmix(0, 0.1, 0.2), 0)
  expect_equal(rprobitnorm(4, 0:1, 0), pnorm(c(0, 1, 0, 1)))
  expect_warning(
    few <- rtcopulamix(2, 1:3 / 10, 0.2, 4),
    class = "credithmm_warning_argument"
  )
  expect_length(few, 2)
  expect_warning(rbinomial.mixture(2, 1:3, mu = 0, sigma = 1), "3 values")
})

test_that("impossible parameters are refused by name", {
  refusals <- expression(
    x = dprobitnorm("a", 0, 1),
    q = pclaytonmix(NULL, 0.1, 1),
    mu = pprobitnorm(0.1, NA, 1),
    sigma = rlogitnorm(1, 0, c(1, -1)),
    sigma = rbinomial.mixture(mu = 0),
    pi = dclaytonmix(0.1, 5, 1),
    pi = rtcopulamix(1, 0, 0.1, 4),
    theta = rclaytonmix(1, 0.1, 0),
    theta = pclaytonmix(0.1, 0.1, 1000),
    rho.asset = rtcopulamix(1, 0.1, -0.1, 4),
    df = rtcopulamix(1, 0.1, 0.1, 0),
    df = rtcopulamix(1, 0.01, 0.1, 1e-4),
    df = qst(0.9, df = 2, scale = TRUE),
    df = qst(0.9),
    p = qst(99, df = 4),
    n = rprobitnorm(-1, 0, 1),
    m = rbinomial.mixture(1, 2.5, mu = 0, sigma = 1),
    model = rbinomial.mixture(model = "clayton"),
    shape2 = rbinomial.mixture(1, 9, "beta", 1, -1),
    shape1 = rbinomial.mixture(1, 9, "beta", mu = 0, sigma = 1),
    ncp = rbinomial.mixture(1, 9, "beta", 1, 1, ncp = -1)
  )
  for (i in seq_along(refusals)) {
    pattern <- paste0("`", names(refusals)[i], "`")
    expect_refusal(eval(refusals[[i]]), pattern, "argument")
  }
})
