# The verdict's checks, on simulated data.

checks_of <- function(fit, h = 2, window = 20) {
  checks <- report_checks(list(
    fit = fit,
    h = h,
    alternatives = list(error = "Not compared."),
    residuals = quietly(residual_tests(fit)),
    backtest = quietly(report_backtest(fit, h, window, FALSE, 1))
  ))
  `rownames<-`(checks, NULL)
}

failures <- function(checks) checks$name[checks$passed %in% FALSE]

constant_fit <- function(rates, ...) {
  data <- counts(stats::rbinom(length(rates), 2000, rates), 2000)
  fit_hmm(defaults ~ 1, data, states = 1, ...)
}

# A backtest of totals over `h` periods of normal shocks, which the groups share
# in part. The forecasts take their mean as 0 and their deviation as 1.
normal_backtest <- function(h, groups, count, mean = 0, sd = 1) {
  periods <- count + h - 1
  shocks <- stats::rnorm(periods) +
    matrix(stats::rnorm(periods * groups), periods)
  shocks <- cbind(shocks / sqrt(2), rowSums(shocks) / sqrt(groups^2 + groups))
  totals <- apply(mean + sd * shocks, 2, function(x) {
    rowSums(stats::embed(x, h))
  })
  scores <- c(totals) / sqrt(h)
  list(
    table = data.frame(
      group = factor(c(col(totals))),
      h,
      observed = scores,
      mean = 0,
      log_score = -stats::dnorm(scores, log = TRUE),
      pit = stats::pnorm(scores),
      q95 = stats::qnorm(0.95),
      q99 = stats::qnorm(0.99)
    ),
    index = c(row(totals))
  )
}

test_that("overlap and many groups do not raise the rate of false alarms", {
  withr::local_seed(1)
  alarms <- function(times, h, groups, count, mean = 0, sd = 1) {
    rowSums(replicate(times, {
      rows <- forecast_tests(normal_backtest(h, groups, count, mean, sd), h)
      c(min(rows$level_p), min(rows$tail_p)) < check_size
    }))
  }
  expect_lte(max(alarms(150, 8, 1, 40)), qbinom(0.999, 150, 0.01))
  expect_lte(max(alarms(60, 1, 15, 40)), qbinom(0.999, 60, 0.01))
  expect_gte(alarms(20, 4, 3, 40, mean = 1)[1], 18)
  expect_gte(alarms(20, 4, 3, 40, mean = -1)[1], 18)
  expect_gte(alarms(20, 1, 3, 40, sd = 3)[2], 18)
})

test_that("the tail's p-value is that of the exact binomial test", {
  test <- normal_backtest(1, 1, 20)
  test$table$observed <- rep(c(2, 2, 2, 2, rep(0, 16)), 2)
  exact <- binom.test(4, 20, 0.05, "greater")$p.value
  # Two quantiles, of a group and of the total.
  expect_equal(forecast_tests(test, 1)$tail_p, rep(4 * exact, 2))
})

test_that("a right model seldom fails", {
  withr::local_seed(1)
  passed <- replicate(12, checks_of(constant_fit(rep(0.02, 30)))$passed[-3])
  expect_false(anyNA(passed))
  expect_lte(sum(colSums(!passed) > 0), qbinom(0.99, 12, 0.06))
})

test_that("each plain fault fails the check that is meant for it", {
  withr::local_seed(1)
  shocks <- checks_of(constant_fit(rep(c(0.01, 0.04), 20)))
  expect_match(failures(shocks), "no larger than|cover bad")
  expect_match(failures(shocks), "1 period cover bad", all = FALSE)
  for (rates in list(c(0.01, 0.03), c(0.03, 0.01))) {
    shift <- failures(checks_of(constant_fit(rep(rates, each = 20))))
    expect_length(grep("no pattern|right level", shift), 3)
  }
  seasons <- counts(
    rbinom(60, 2000, c(0.01, 0.02, 0.01, 0.04)),
    2000,
    time = paste0(rep(2001:2015, each = 4), "Q", 1:4)
  )
  found <- checks_of(fit_hmm(defaults ~ 1, seasons, states = 1), window = 59)
  expect_false(found$passed[5])
  expect_match(found$finding[5], "lag of 4 quarters")
  poor <- fit_hmm(defaults ~ 1, sp_series(), states = 1)
  expect_false(alternatives_check(quietly(alternatives_table(poor)))$passed)
  hasty <- fit_control(max_iter = 1)
  hasty <- quiet(fit_ar(defaults ~ 1, sp_series(), control = hasty))
  expect_false(estimation_check(hasty)$passed)
})

test_that("the verdict names the group at fault", {
  withr::local_seed(1)
  rates <- c(rep(0.05, 30), rep(c(0.002, 0.01), c(20, 10)), rep(0, 30))
  data <- counts(
    rbinom(90, 2000, rates),
    2000,
    time = 1:30,
    segment = rep(c("cards", "cars", "states"), each = 30)
  )
  fit <- quiet(fit_hmm(defaults ~ 1, data, group = segment, states = 1))
  checks <- checks_of(fit)
  expect_match(checks$finding[2], "PD of states is zero")
  expect_identical(checks$passed[c(2, 4, 6, 7)], rep(FALSE, 4))
  expect_match(checks$finding[c(4, 6, 7)], "cars")
})

test_that("one outcome that the model ruled out fails it", {
  fit <- fit_hmm(defaults ~ 1, counts(c(rep(0, 21), 1)), states = 1)
  tail <- checks_of(fit, h = 1)[7, ]
  expect_false(tail$passed)
  expect_match(tail$finding, "had ruled out 1")
})

test_that("what cannot be tested is not passed", {
  withr::local_seed(1)
  backtests <- function(...) checks_of(...)[6:9, ]
  short <- backtests(constant_fit(rep(0.02, 28)), h = 4)
  expect_identical(is.na(short$passed), c(FALSE, FALSE, TRUE, TRUE))
  expect_match(short$finding[3], "forecasts: 5, where it needs 8")
  expect_true(all(is.na(backtests(constant_fit(rep(0.02, 20)))$passed)))
  expect_true(all(is.na(backtests(quiet(constant_fit(rep(0, 30))))$passed)))
  data <- counts(rbinom(30, 2000, 0.02), 2000, time = 1:30)
  lagged <- fit_hmm(
    defaults ~ lag(defaults),
    data,
    subset = time > 1,
    states = 1
  )
  lagged <- backtests(lagged)
  expect_identical(is.na(lagged$passed), c(FALSE, FALSE, TRUE, TRUE))
  expect_match(lagged$finding[3], "would see the counts")
})
