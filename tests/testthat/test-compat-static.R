fit_rating <- function(fitter, rating, ...) {
  rows <- spdata[spdata$rating == rating, ]
  fitter(rows$defaults, rows$firms, ...)
}

# The log probability of one given pattern of defaults and survivals, from the
# beta function or a fine grid.
log_pattern <- function(call, par, defaults, firms) {
  if (call == "fit.binomial") {
    return(defaults * log(par[1]) + (firms - defaults) * log1p(-par[1]))
  }
  if (call == "fit.binomialBeta") {
    return(
      lbeta(par[1] + defaults, par[2] + firms - defaults) -
        lbeta(par[1], par[2])
    )
  }
  z <- seq(-9, 9, by = 0.01)
  link <- if (call == "fit.binomialProbitnorm") pnorm else plogis
  mapply(
    function(k, n) {
      log(sum(dbinom(k, n, link(par[1] + par[2] * z)) * dnorm(z)) * 0.01) -
        lchoose(n, k)
    },
    defaults,
    firms
  )
}

test_that("the fits match QRM's, and are exact where QRM's integrals are not", {
  reference <- read_reference("qrm.csv")
  expect_identical(nrow(reference), 11L)
  for (row in split(reference, seq_len(11))) {
    rows <- spdata[spdata$rating == row$rating, ]
    loglik <- function(par) {
      sum(log_pattern(row$call, par, rows$defaults, rows$firms))
    }
    fit <- fit_rating(match.fun(row$call), row$rating)
    theirs <- c(row$par1, row$par2)[seq_along(fit$par.ests)]
    expect_equal(fit$maxloglik, loglik(fit$par.ests), tolerance = 1e-11)
    expect_gte(fit$maxloglik, loglik(theirs) - 1e-9)
    expect_equal(
      log(c(fit$pi, fit$pi2)),
      log_pattern(row$call, fit$par.ests, 1:2, 1:2)
    )
    expect_equal(fit$rhoY, (fit$pi2 - fit$pi^2) / (fit$pi - fit$pi^2))

    # At its own estimates, QRM's log-likelihood is off by up to 0.002 and its
    # pi2 by up to 0.7%.
    expect_lt(max(abs(c(fit$par.ests, fit$pi) / c(theirs, row$pi) - 1)), 0.005)
    expect_lt(abs(fit$maxloglik - row$maxloglik), 0.002)
    expect_lt(abs(fit$pi2 / row$pi2 - 1), 0.01)
    expect_lt(abs(fit$rhoY - row$rhoY), 2e-4)
  }
})

test_that("results have QRM's names and its standard errors", {
  shared <- c("maxloglik", "converged", "pi", "pi2", "rhoY", "fit")
  expect_named(fit_rating(fit.binomialLogitnorm, "B"), c("par.ests", shared))
  beta <- fit_rating(fit.binomialBeta, "B")
  expect_named(beta, c("par.ests", "par.ses", shared))
  expect_identical(beta$par.ses, c(NA, NA))
  expect_equal(
    fit_rating(fit.binomialBeta, "B", ses = TRUE)$par.ses,
    c(1.7990195, 34.8927966),
    tolerance = 5e-3
  )
  plain <- fit_rating(fit.binomial, "B")
  expect_equal(plain$par.ses, 0.050088487, tolerance = 1e-7)
  expect_equal(plain$se, sqrt(403 * 7203 / 7606^3))
})

test_that("the probit-normal fit on BB, where QRM stops, is the maximum", {
  bb <- spdata[spdata$rating == "BB", ]
  loglik <- function(par) {
    sum(log_pattern("fit.binomialProbitnorm", par, bb$defaults, bb$firms))
  }
  best <- optim(
    c(-2, 0.3),
    loglik,
    control = list(fnscale = -1, reltol = 1e-13)
  )
  fit <- fit.binomialProbitnorm(bb$defaults, bb$firms)
  expect_true(fit$converged)
  expect_equal(fit$maxloglik, best$value)
  expect_equal(fit$par.ests, best$par, tolerance = 1e-4)
  expect_equal(fit$pi, pnorm(fit$par.ests[1] / sqrt(1 + fit$par.ests[2]^2)))
})

test_that("counts without extra variation give the binomial, with a warning", {
  mixtures <- c(fit.binomialBeta, fit.binomialProbitnorm, fit.binomialLogitnorm)
  for (count in c(0, 2)) {
    plain <- fit.binomial(rep(count, 8), 100)
    expect_equal(
      plain$maxloglik,
      8 * log(dbinom(count, 100, count / 100) / choose(100, count))
    )
    for (fitter in mixtures) {
      expect_warning(
        fit <- fitter(rep(count, 8), 100),
        class = "credithmm_warning_boundary"
      )
      parts <- c("maxloglik", "pi", "rhoY")
      expect_equal(fit[parts], plain[parts], tolerance = 1e-6)
    }
  }
})

test_that("momest gives the share of groups of obligors that all default", {
  expect_equal(
    fit_rating(momest, "B")[1:3],
    c(4.8960302e-02, 3.1265288e-03, 2.4850615e-04),
    tolerance = 1e-7
  )
  set.seed(5)
  firms <- sample(10:40, 12)
  defaults <- rbinom(12, firms, 0.3)
  expect_equal(
    momest(defaults, firms),
    vapply(
      1:10,
      function(k) {
        mean(choose(defaults, k) / choose(firms, k))
      },
      0
    )
  )
  expect_warning(few <- momest(1:3, 3:5, 4), "limit = 3")
  expect_equal(few, c(43 / 90, 7 / 45, 1 / 30, NA))
})

test_that("bad counts are refused, and nothing is left out in silence", {
  for (fitter in c(fit.binomial, fit.binomialBeta, momest)) {
    for (count in c(-1, 0.5, Inf, 101)) {
      expect_refusal(fitter(c(1, count), 100), "row 2")
    }
    expect_refusal(fitter(1:2, c(9, NA)), "row 2")
    expect_refusal(fitter(1:3, 8:9), "2 values")
    expect_refusal(fitter(c("1", "2"), 9), "numeric")
    expect_refusal(fitter(numeric(), 9), "no periods")
    expect_refusal(fitter(0, 0), "No period")
    expect_warning(
      gaps <- fitter(c(1, NA, 0, 30), c(90, 90, 0, 90)),
      "rows 2 and 3"
    )
    expect_identical(gaps, fitter(c(1, 30), 90))
  }
})

test_that("a setting that the fits do not use is named in a warning", {
  mixtures <- c(fit.binomialBeta, fit.binomialProbitnorm, fit.binomialLogitnorm)
  for (fitter in mixtures) {
    expect_silent(usual <- fit_rating(fitter, "B"))
    expect_warning(
      fit <- fit_rating(fitter, "B", startvals = c(1, 9), lower = -3),
      "`startvals` and `lower` are ignored",
      class = "credithmm_warning_argument"
    )
    expect_identical(fit, usual)
  }
  expect_warning(fit_rating(fit.binomialBeta, "B", c(2, 2), TRUE, 1), "unnamed")
})
