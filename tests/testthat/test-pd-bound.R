test_that("the bounds are those of Pluto and Tasche's table 5.8", {
  best <- function(level) {
    quiet(pd_bound(c(0, 2, 1), c(100, 400, 300), level, rho = 0.12))[1]
  }
  found <- 100 * vapply(c(0.5, 0.75, 0.9, 0.95, 0.99, 0.999), best, 0)
  expect_near(found, c(0.7106, 1.4149, 2.4910, 3.4121, 5.8758, 10.0754), 1e-4)
  # Their figures are rounded up.
  expect_equal(ceiling(100 * found), c(72, 142, 250, 342, 588, 1008))
})

test_that("five years give the bounds of Benjamin, Cathcart and Ryan", {
  found <- 100 * vapply(c(0, 4), pd_bound, 0, 100, 0.75, 0.12, 5, 0.3)
  expect_near(found, c(0.372, 1.687), 5e-4)
  expect_equal(round(found, 2), c(0.37, 1.69))
})

test_that("without correlation the bound is Clopper and Pearson's", {
  for (n in c(1, 7, 1000, 1e7, 1e12)) {
    for (d in unique(floor(n * c(0, 0.003, 0.5, 0.999)))) {
      for (level in c(0.01, 0.5, 0.999)) {
        exact <- qbeta(level, d + 1, n - d)
        expect_near(pd_bound(d, n, level) / exact, 1, 1e-7)
        each <- -expm1(log1p(-exact) / 7)
        expect_near(pd_bound(d, n, level, 0, 7, 0.5) / each, 1, 1e-7)
      }
    }
  }
})

test_that("one period's bound leaves 1 - level, by a plain integral", {
  withr::local_seed(1)
  for (case in 1:40) {
    n <- ceiling(10^runif(1, 0, 8))
    d <- floor(n * runif(1)^6)
    rho <- sample(c(1e-8, 0.01, 0.12, 0.5, 0.9), 1)
    level <- sample(c(0.05, 0.5, 0.75, 0.99), 1)
    left <- naive_tail(d, n, pd_bound(d, n, level, rho), rho)
    expect_near(left / (1 - level), 1, 1e-6)
  }
})

test_that("several periods' bound leaves 1 - level, by a plain recursion", {
  withr::local_seed(2)
  # The method changes between 7 and 8 defaults.
  for (d in c(0, 1, 7, 8, 25)) {
    for (phi in c(-1, -0.6, 0, 0.3, 0.95)) {
      n <- d + sample(c(3, 100, 5000), 1)
      rho <- sample(c(0.01, 0.12, 0.4), 1)
      periods <- sample(2:7, 1)
      level <- sample(c(0.2, 0.75, 0.999), 1)
      pd <- pd_bound(d, n, level, rho, periods, phi)
      left <- naive_cohort(d, n, pd, rho, periods, phi)
      expect_near(left / (1 - level), 1, 1e-5)
    }
  }
})

test_that("long spans, huge cohorts and rho near 1 agree with simulation", {
  withr::local_seed(3)
  paths <- 50000
  simulated <- function(d, n, pd, rho, periods, phi) {
    z <- rnorm(paths)
    surviving <- 0
    for (period in seq_len(periods)) {
      z <- phi * z + sqrt(1 - phi^2) * rnorm(paths)
      surviving <- surviving + log1p(-vasicek_rate(z, pd, rho))
    }
    mean(pbinom(d, n, -expm1(surviving)))
  }
  cases <- data.frame(
    d = c(3, 2e7, 0, 2, 40, 99),
    n = c(200, 1e9, 1e12, 100, 1000, 100),
    rho = c(0.12, 0.12, 0.2, 0.999, 0.95, 0.12),
    periods = c(60, 5, 3, 4, 3, 5),
    phi = c(0.97, 0.3, 0.5, 0.3, 0, 0.3)
  )
  for (case in split(cases, seq_len(nrow(cases)))) {
    pd <- with(case, pd_bound(d, n, 0.75, rho, periods, phi))
    left <- do.call(simulated, c(case, pd = pd))
    expect_near(left, 0.25, 4 * sqrt(0.25 * 0.75 / paths))
  }
})

test_that("the bound reaches its limits in rho, phi and the obligors", {
  bound <- function(...) pd_bound(2, 100, 0.9, ...)
  for (periods in c(1, 4)) {
    expect_near(bound(1e-12, periods) / bound(0, periods), 1, 1e-6)
  }
  # All default or none does, so a quiet year says only that the PD < level.
  expect_near(bound(1 - 1e-12), 0.9, 1e-5)
  expect_near(bound(1 - 1e-12, 4), 1 - 0.1^(1 / 4), 1e-5)
  for (end in c(-1, 1)) {
    near <- bound(0.12, 4, end * (1 - 1e-9))
    expect_near(near / bound(0.12, 4, end), 1, 1e-6)
  }
  frozen <- function(z) {
    rate <- 1 - (1 - vasicek_rate(z, bound(0.12, 4, 1), 0.12))^4
    dnorm(z) * pbinom(2, 100, rate)
  }
  expect_near(integrate(frozen, -9, 9, rel.tol = 1e-9)$value, 0.1, 1e-8)
  vast <- pnorm(sqrt(0.88) * qnorm(0.01) + sqrt(0.12) * qnorm(0.9))
  expect_near(pd_bound(1e10, 1e12, 0.9, 0.12) / vast, 1, 1e-7)
})

test_that("a pool with no survivors or no obligors has the bound 1", {
  for (periods in c(1, 3)) {
    bound <- function(d, n) pd_bound(d, n, 0.9, 0.12, periods)
    expect_identical(bound(5, 5), 1)
    expect_identical(bound(c(1, 0), c(50, 0)), c(bound(1, 50), 1))
    expect_identical(bound(c(0, 1), c(0, 50)), rep(bound(1, 50), 2))
  }
})

test_that("each grade is pooled with the worse ones", {
  d <- c(AA = 0, A = 1, BBB = 3)
  n <- c(AA = 100, A = 400, BBB = 300)
  pooled <- qbeta(0.9, c(4, 4, 3) + 1, c(800, 700, 300) - c(4, 4, 3))
  expected <- setNames(pooled, names(d))
  expect_equal(pd_bound(d, n, 0.9), expected)
  expect_equal(pd_bound(d, rev(n), 0.9), expected)
  expect_equal(pd_bound(as.table(d), cbind(n), 0.9), expected)
  by_alphabet <- c("A", "AA", "BBB")
  expect_message(found <- pd_bound(d[by_alphabet], n, 0.9), "AA, A")
  expect_equal(found, expected[by_alphabet])
  as_text <- setNames(d, c("R1", "R10", "R2"))
  expect_equal(
    unname(warnings_of(pd_bound(as_text, unname(n), 0.9))),
    "grade_order"
  )
})

test_that("bounds that fall bring a warning, or are raised", {
  bound <- function(...) pd_bound(c(9, 0), c(100, 900), 0.9, ...)
  expect_warning(plain <- bound(), class = "credithmm_warning_not_monotone")
  expect_equal(plain, qbeta(0.9, c(10, 1), c(991, 900)))
  expect_identical(expect_silent(bound(monotone = TRUE)), plain[c(1, 1)])
})

test_that("bad input to pd_bound() is refused by name", {
  good <- list(defaults = c(0, 1), obligors = c(50, 50), level = 0.9)
  bad <- list(
    defaults = list(c(0, NA), c(0, -1), c(0, 0.5), c(0, 51), "x", diag(2)),
    obligors = list(50, c(50, Inf), c(50, NaN), c(50, 1e13), numeric()),
    level = list(NULL, 0, 1, 95, NA, c(0.5, 0.9)),
    rho = list(-0.1, 1, 12, NA, c(0.1, 0.2), "high"),
    periods = list(0, 2.5, NA, 1e6),
    phi = list(1.1, -2, NA),
    monotone = list(NA, "yes")
  )
  for (arg in names(bad)) {
    for (value in bad[[arg]]) {
      args <- good
      args[[arg]] <- value
      expect_refusal(do.call(pd_bound, args), arg)
    }
  }
  expect_refusal(pd_bound(c(0, NA), c(9, 9), 0.9), "row 2")
  expect_refusal(pd_bound(c(A = 0, A = 1), c(9, 9), 0.9), "second time")
  expect_refusal(pd_bound(c(A = 0, B = 1), c(A = 9, C = 9), 0.9), "names")
  expect_refusal(pd_bound(0, 9, 1e-9, 0.1, 2), "level")
})
