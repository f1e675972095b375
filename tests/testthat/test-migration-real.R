# The migration model on real tables.

test_that("S&P's later tables are forecast well, and better with the cycle", {
  fit <- sp_migration_fit()
  scores <- glance(backtest(fit, 13))
  expect_identical(scores$forecasts, 13L)
  expect_lt(scores$log_score, 75)
  expect_lt(scores$crps, glance(backtest(update(fit, cycle = "none"), 13))$crps)
})

test_that("S&P's worst years are recessions, not a reclassification", {
  path <- cycle_path(sp_migration_fit())
  expect_true(all(c(2002, 2009) %in% path$time[order(-path$factor)][1:3]))
  expect_lt(path$factor[path$time == 2021], mean(path$factor))
})

test_that("S&P's long-run five-year PDs are near those that were lived", {
  fit <- fit_migration(sp_migrations, withdrawals = "absorb")
  curve <- pd_curve(fit, 5, from = "stationary")
  found <- curve$cumulative[curve$h == 5]
  lived <- c(0.32, 1.13, 5.02, 15.4, 42) / 100
  expect_lt(max(abs(log(found[3:7] / lived))), log(1.4))
  expect_false(is.unsorted(found))
})
