test_that("the critical counts are those of Basel's Working Paper 14", {
  found <- test_pd(rep(10, 5), 1000, 0.01, rho = c(0, 0.05, 0.1, 0.15, 0.2))
  expect_identical(found$critical, c(19, 35, 49, 63, 77))
})

test_that("without correlation the tests are Jeffreys's and the binomial", {
  d <- c(0, 1, 25, 300, 40, 10000300, 1e10 + 2e5)
  n <- c(50, 50, 1000, 1000, 40, 1e9, 1e12)
  found <- test_pd(d, n, 0.01)
  expect_equal(found$jeffreys_p, pbeta(0.01, d + 0.5, n - d + 0.5))
  exact <- pbinom(d - 1, n, 0.01, lower.tail = FALSE, log.p = TRUE)
  seen <- exact > -700
  expect_near(log(found$p_value[seen]), exact[seen], 1e-5)
  expect_identical(found$critical, qbinom(0.99, n, 0.01) + 1)
  expect_identical(found$reject, exact <= log(0.01))
})

test_that("p-values and critical counts agree with a plain integral", {
  withr::local_seed(1)
  for (case in 1:25) {
    n <- ceiling(10^runif(1, 1, 7))
    pd <- 10^runif(1, -4, -0.5)
    rho <- sample(c(1e-8, 0.03, 0.24, 0.9, 0.9999), 1)
    level <- sample(c(0.9, 0.99, 0.999), 1)
    d <- max(1, rbinom(1, n, vasicek_rate(runif(1, 0, 4), pd, rho)))
    found <- test_pd(d, n, pd, rho, level)
    reaching <- function(k) {
      if (k > n) 0 else naive_tail(k - 1, n, pd, rho, more = TRUE)
    }
    expect_near(found$p_value / reaching(d), 1, 1e-6)
    expect_lte(reaching(found$critical), 1 - level)
    if (found$critical > 1) {
      expect_gt(reaching(found$critical - 1), 1 - level)
    }
  }
})

test_that("in a cycle only the Jeffreys test rejects a right PD too often", {
  withr::local_seed(2)
  years <- 20000
  d <- rbinom(years, 1000, vasicek_rate(rnorm(years), 0.01, 0.12))
  found <- test_pd(0:max(d), 1000, 0.01, 0.12)[d + 1, ]
  expect_near(mean(found$reject), 0.01, 3 * sqrt(0.01 / years))
  expect_identical(found$reject, found$p_value <= 0.01)
  expect_gt(mean(found$jeffreys_p <= 0.01), 0.1)
})

test_that("a bound is the PD that one more default would just reject", {
  pd <- pd_bound(3, 800, 0.9, 0.2)
  expect_near(test_pd(4, 800, pd, 0.2)$p_value, 0.9, 1e-9)
})

test_that("empty grades, sure outcomes and vast books have their answers", {
  found <- test_pd(
    c(0, 0, 1, 0, 1),
    c(0, 9, 9, 9, 1),
    c(0.01, 0, 0, 0.01, 0.05),
    0.1
  )
  expect_equal(found$p_value, c(1, 1, 0, 1, 0.05))
  expect_identical(found$critical, c(1, 1, 1, 2, 2))
  expect_identical(found$reject, c(FALSE, FALSE, TRUE, FALSE, FALSE))
  expect_identical(found$jeffreys_p[1:3], c(NA, 0, 0))
  expect_near(test_pd(50, 50, 0.02, 1 - 1e-12)$p_value, 0.02, 1e-6)
  vast <- test_pd(1e10, 1e12, 0.01, 0.12)$critical / 1e12
  expect_near(vast / vasicek_rate(qnorm(0.99), 0.01, 0.12), 1, 1e-7)
})

test_that("a probit factor model gives the test of its asset correlation", {
  b <- 0.35
  model <- ar_model(-2, b, 0.7, link = "probit")
  d <- c(0, 4, 30, 900, 6e4)
  n <- c(100, 100, 1000, 1e4, 1e6)
  pd <- c(0.01, 0.002, 0.01, 0.03, 0.01)
  found <- test_pd(d, n, pd, model)
  given <- test_pd(d, n, pd, b^2 / (1 + b^2))
  expect_near(found$rho, given$rho, 1e-5)
  expect_near(found$p_value / given$p_value, rep(1, 5), 1e-3)
  expect_near(found$critical / given$critical, rep(1, 5), 1e-3)
})

test_that("regimes give a mixture of binomials, shifted to the PD", {
  rates <- c(0.004, 0.02)
  model <- hmm_model(rates, rbind(c(0.9, 0.1), c(0.3, 0.7)))
  reaching <- function(d, pd, weights, rates) {
    shifted <- function(by) pnorm(qnorm(rates) + by)
    gap <- function(by) sum(weights * shifted(by)) - pd
    rates <- shifted(uniroot(gap, c(-3, 3), tol = 1e-12)$root)
    sum(weights * pbinom(d - 1, 1000, rates, lower.tail = FALSE))
  }
  for (pd in c(0.008, 0.015)) {
    exact <- vapply(1:80, reaching, 0, pd, c(0.75, 0.25), rates)
    found <- test_pd(1:80, 1000, pd, model)
    expect_near(found$p_value / exact, rep(1, 80), 1e-6)
    expect_equal(found$critical[1], which(exact <= 0.01)[1])
  }
  # Two periods are low and low, one of each, or high and high.
  both <- 1 - (1 - rates[c(1, 1, 2)]) * (1 - rates[c(1, 2, 2)])
  exact <- reaching(55, 0.02, c(0.675, 0.15, 0.175), both)
  found <- test_pd(55, 1000, 0.02, model, periods = 2)
  expect_near(found$p_value / exact, 1, 0.03)
  expect_match(printed(found), "simulated stationary rates over 2 periods")
})

test_that("overdispersion counts as part of the cycle", {
  model <- hmm_model(0.02, matrix(1), family = "betabinomial", precision = 150)
  exact <- sum(naive_pmf(55:1000, 1000, 0.02, "betabinomial", 150))
  expect_near(test_pd(55, 1000, 0.02, model)$p_value / exact, 1, 0.04)
})

test_that("a fit's groups are matched by name, on any number of threads", {
  fit <- fit_ar(defaults ~ 1, spdata, firms, group = rating)
  d <- c(B = 60, A = 3)
  tested <- function(d, ...) test_pd(d, 900, c(A = 4e-4, B = 0.05), fit, ...)
  found <- tested(d)
  expect_identical(found$grade, c("B", "A"))
  expect_identical(found$pd, c(0.05, 4e-4))
  expect_identical(rev(tested(rev(d))$p_value), found$p_value)
  expect_refusal(test_pd(c(Z = 1), 900, 0.01, fit), "no group Z")
  expect_refusal(test_pd(c(1, 2), 900, 0.01, fit), "no names")
  on_threads <- function(threads) {
    fit$control$threads <- threads
    quiet(test_pd(d, 900, 0.02, fit, uncertainty = TRUE))
  }
  expect_identical(on_threads(1), on_threads(2))
})

test_that("a migration fit lends the cycle of a cohort that migrates", {
  fit <- fit_migration(small_migrations(), dispersion = FALSE, drift = FALSE)
  b <- coef(fit)[["b"]]
  phi <- coef(fit)[["phi"]]
  found <- test_pd(c(G2 = 45), 1000, 0.02, fit)
  given <- test_pd(45, 1000, 0.02, b^2 / (1 + b^2))
  expect_near(found$p_value / given$p_value, 1, 0.03)

  # The best grade's two periods, on a grid of the factor's two shocks.
  grid <- expand.grid(first = seq(-6, 6, 0.5), second = seq(-6, 6, 0.5))
  weights <- proportions(dnorm(grid$first) * dnorm(grid$second))
  rows <- function(z) probit_rows(migration_blocks(fit)$thresholds, b * z)
  rate <- function(first, second) {
    later <- rows(phi * first + sqrt(1 - phi^2) * second)
    sum(rows(first)[1, ] * c(later[, 4], 1))
  }
  rates <- mapply(rate, grid$first, grid$second)
  exact <- sum(weights * pbinom(29, 1000, rates, lower.tail = FALSE))
  found <- test_pd(c(G1 = 30), 1000, sum(weights * rates), fit, periods = 2)
  expect_near(found$p_value / exact, 1, 0.03)
})

test_that("a fit's covariates are held at their means, and it says so", {
  book <- sp_series("B")
  book$x <- sin(seq_len(nrow(book)))
  fit <- fit_ar(defaults ~ x, book, link = "probit")
  expect_message(found <- test_pd(70, 900, 0.05, fit), "holds x at the mean")
  b <- coef(fit)[["b"]]
  expect_near(found$rho, b^2 / (1 + b^2), 1e-5)
})

test_that("the print shows grades best first, and what each test assumes", {
  found <- test_pd(c(B = 90, AA = 0), c(1000, 1), c(0.02, 0.03), 0.12)
  text <- printed(found)
  expect_match(text, "at 99%.* AA .* none no .*B 90 1,000 .* <0.0001")
  expect_match(text, "independent.* one Gaussian factor")
  expect_match(printed(found[c("grade", "pd")]), "grade pd 1 B 0.02")
})

test_that("bad input to test_pd() is refused by name", {
  good <- list(defaults = c(0, 1), obligors = 50, pd = 0.01)
  bad <- list(
    defaults = list(c(0, NA), c(0, -1), c(0, 0.5), c(0, 51), list(1, "x")),
    obligors = list(c(9, 9, 9), NA, 9.5),
    pd = list(NULL, 1, 5, -0.1, NA, c(0.1, 0.1, 0.1), "1%"),
    rho = list(1, 12, -0.1, NA, c(0.1, 0.1, 0.1), lm(dist ~ speed, cars)),
    level = list(99, 0, NA),
    periods = list(0, 1.5)
  )
  for (arg in names(bad)) {
    for (value in bad[[arg]]) {
      args <- good
      args[[arg]] <- value
      expect_refusal(do.call(test_pd, args), arg)
    }
  }
  expect_warning(test_pd(3, 1000, 0.3), class = "credithmm_warning_percent")
  expect_warning(test_pd(3, 1000, 0.01, 0.1, periods = 4), "periods")
  expect_warning(test_pd(3, 1000, 0.01, 0.1, uncertainty = TRUE), "uncertainty")
})
