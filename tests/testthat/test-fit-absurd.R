counts <- function(d, n, time = 2000 + seq_along(d)) {
  data.frame(time = time, exposure = n, defaults = d)
}
d <- c(12, 16, 30, 41, 35, 14, 11, 13, 29, 38, 15, 12)
money <- counts(d, 1.25e9)

# How often `code` warns of an absurd rate.
alarms <- function(code) {
  said <- suppressMessages(heard(code))
  sum(grepl("to believe", said$warnings))
}

test_that("every fitter warns once of money for exposure", {
  grouped <- rbind(cbind(money, group = "a"), cbind(money, group = "b"))
  expect_warning(
    fit_hmm(defaults ~ 1, money),
    "too low.*266 defaults.*money",
    class = "credithmm_warning_absurd_rate"
  )
  expect_identical(alarms(fit_ar(defaults ~ 1, money)), 1L)
  expect_identical(alarms(fit_ihmm(defaults ~ 1, money)), 1L)
  expect_identical(alarms(fit_sectors(defaults ~ 1, grouped)), 1L)
  expect_identical(alarms(fit_auto(defaults ~ 1, money)), 1L)
})

test_that("swapped columns are warned of", {
  expect_warning(
    fit_hmm(cbind(1000 - defaults, defaults) ~ 1, money[-2]),
    "too high.*swapped",
    class = "credithmm_warning_absurd_rate"
  )
  swapped <- counts(1000 + 1:12, d)
  expect_identical(
    alarms(fit_hmm(defaults ~ 1, swapped, exposure, family = "poisson")),
    1L
  )
  expect_identical(alarms(as_defaults(counts(990:999, 1000))), 1L)
})

test_that("refits do not say it again", {
  fit <- suppressWarnings(fit_hmm(defaults ~ 1, money, states = 1))
  expect_identical(alarms(backtest(fit, 9)), 0L)
  expect_identical(alarms(boot_fit(fit, 10, seed = 1)), 0L)
})

test_that("books that are extreme but true raise no alarm", {
  one <- function(data, ...) fit_hmm(defaults ~ 1, data, states = 1, ...)
  months <- sprintf("2020-%02d", 1:12)
  for (data in list(
    counts(numeric(30), 20000),
    counts(c(1, numeric(11)), 1e5),
    counts(d, 2e6, months),
    counts(d * 1e5, 3e9),
    counts(d, 50),
    counts(rep(2, 12), 2)
  )) {
    expect_identical(alarms(one(data)), 0L)
  }
  expect_identical(alarms(one(money[-2], family = "poisson")), 0L)
  days <- counts(10 * d, c(31, 28, 31, 30), months)
  expect_identical(alarms(one(days, exposure, family = "poisson")), 0L)
  for (data in split(sp_defaults, sp_defaults$rating)) {
    expect_identical(alarms(one(data, obligors)), 0L)
  }
  expect_identical(alarms(one(shared_data("sovereign_defaults.csv"))), 0L)
})
