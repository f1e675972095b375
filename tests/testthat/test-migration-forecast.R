# Matrices, PDs and forecasts through migration, against plain R.

square <- function(matrix) {
  rbind(matrix, diag(ncol(matrix))[-seq_len(nrow(matrix)), ])
}

test_that("without a cycle, horizons are powers and roots of one matrix", {
  for (withdrawals in c("remove", "absorb")) {
    fit <- fit_migration(
      sp_migrations,
      cycle = "none",
      withdrawals = withdrawals
    )
    one <- migration_matrix(fit)
    grades <- levels(sp_migrations$from)
    expect_identical(
      dimnames(one),
      list(grades, c(grades, "D", "NR"[withdrawals == "absorb"]))
    )
    three <- one %*% square(one) %*% square(one)
    expect_equal(migration_matrix(fit, 3), three)
    expect_equal(unname(migration_matrix(fit, 0)), diag(ncol(one))[1:7, ])
    curve <- pd_curve(fit, 3, paths = 100)
    expect_equal(curve$cumulative[curve$h == 3], unname(three[, "D"]))
    half <- migration_matrix(fit, 0.5)
    expect_near(half %*% square(half), one, 5e-4)
    expect_near(migration_matrix(fit, 1.5), one %*% square(half), 1e-12)
  }
})

test_that("every horizon is valid, and PDs rise with it and along the scale", {
  horizons <- c(0.01, 1 / 12, 0.25, 0.5, 0.999, 1, 1.001, 1.5, 2, 5)
  for (factor in list(NULL, -3, 3)) {
    pds <- sapply(horizons, function(h) {
      found <- migration_matrix(sp_migration_fit(), h, factor = factor)
      expect_true(all(found > 0))
      expect_equal(unname(rowSums(found)), rep(1, 7))
      found[, "D"]
    })
    expect_true(all(diff(pds) > 0) && all(diff(t(pds)) > 0))
    expect_near(pds[, 5] / pds[, 6], rep(1, 7), 0.01)
  }
})

test_that("a cycle's matrices are means of products, and stress is a shift", {
  fit <- fit_migration(small_migrations(), drift = FALSE)
  blocks <- migration_blocks(fit)
  own <- as.list(coef(fit))
  at <- function(z) probit_rows(blocks$thresholds, own$b * z)
  expect_equal(unname(migration_matrix(fit, factor = 2)), at(2))
  expect_equal(
    unname(migration_matrix(fit, 2, factor = 2)),
    at(2) %*% square(at(2))
  )
  z <- seq(-6, 6, by = 0.25)
  mean_of <- function(f) Reduce(`+`, Map(`*`, lapply(z, f), dnorm(z) / 4))
  after <- function(last) {
    mean_of(function(e) at(own$phi * last + sqrt(1 - own$phi^2) * e))
  }
  expect_equal(unname(migration_matrix(fit, from = 1.5)), after(1.5))
  expect_equal(unname(migration_matrix(fit, 1, "stationary")), mean_of(at))
  right <- mean_of(function(z) at(z) %*% square(after(z)))
  found <- unname(migration_matrix(fit, 2, "stationary"))
  expect_near(found / right, matrix(1, 3, 4), 0.01)
  curve <- pd_curve(fit, 2, from = "stationary")
  curve <- curve[curve$h == 2, ]
  expect_lt(max(abs(curve$cumulative - right[, 4]) / curve$error), 4)
  slump <- pd_curve(fit, 2, scenarios = scenario(factor = c(2, 2)), paths = 100)
  expect_equal(slump$cumulative[c(2, 4, 6)], (at(2) %*% square(at(2)))[, 4])
})

test_that("the regimes' matrices sum over their paths", {
  fit <- fit_migration(small_migrations(), cycle = "regimes")
  at <- lapply(coef(fit)[1:2], function(shift) {
    probit_rows(migration_blocks(fit)$thresholds, shift)
  })
  moves <- transition_matrix(fit)
  first <- state_probs(fit, "filtered")[20, ] %*% moves
  right <- 0
  for (i in 1:2) {
    for (j in 1:2) {
      right <- right + first[i] * moves[i, j] * at[[i]] %*% square(at[[j]])
    }
  }
  expect_equal(unname(migration_matrix(fit, 2)), right)
  high <- cycle_path(fit)$upper[decode(fit) == 2][1]
  expect_equal(unname(migration_matrix(fit, factor = high)), at[[2]])
})

test_that("a forecast follows the obligors, as a plain simulation does", {
  fit <- fit_migration(
    small_migrations(),
    drift = FALSE,
    withdrawals = "absorb"
  )
  blocks <- migration_blocks(fit)
  own <- as.list(coef(fit))
  book <- c(600, 300, 100)
  withr::local_seed(1)
  dirichlet <- function(probs, precision) {
    proportions(rgamma(length(probs), precision * probs))
  }
  plain <- replicate(3000, {
    held <- c(book, 0, 0)
    for (z in unit_ar(3, own$phi)) {
      rows <- probit_rows(blocks$thresholds, own$b * z)
      moved <- sapply(1:3, function(g) {
        multiple <- sample(c(1, 0.05), 1, prob = c(0.97, 0.03))
        row <- dirichlet(rows[g, ], multiple * exp(blocks$precisions[g]))
        gone <- plogis(blocks$withdrawal[g])
        gone <- dirichlet(c(gone, 1 - gone), own$withdrawal_precision)
        rmultinom(1, held[g], c(row * gone[2], gone[1]))
      })
      held <- c(0, 0, 0, held[4:5]) + rowSums(moved)
    }
    held
  })
  ahead <- forecast(fit, 3, book, from = "stationary", paths = 2e4)
  total <- tail(as.data.frame(ahead), 1)
  errors <- apply(plain, 1, sd) / sqrt(3000)
  expect_near(total$mean, mean(plain[4, ]), 4 * errors[4])
  expect_near(total$sd / sd(plain[4, ]), 1, 0.06)
  mix <- grade_mix(ahead)
  expect_equal(c(rowsum(mix$mean, mix$h)), rep(1000, 3))
  mix <- mix[mix$h == 3, ]
  expect_identical(as.character(mix$grade), c("G1", "G2", "G3", "D", "NR"))
  expect_lt(max(abs(mix$mean - rowMeans(plain)) / errors), 4)
  expect_near(mix$q95 / apply(plain, 1, quantile, 0.95), rep(1, 5), 0.05)
  expect_match(printed(ahead), "Mean obligors by grade")

  loss <- expected_loss(fit, 0.5, 10, h = 3, exposure = book, paths = 1e4)
  loss <- tail(loss, 1)
  right <- 5 * sum(book * migration_matrix(fit, 3)[, "D"])
  expect_near(loss$expected_loss, right, 4 * loss$loss_error)
})

test_that("the book is the last closing mix, and an open one does not move", {
  fit <- sp_migration_fit()
  last <- sp_migrations[sp_migrations$time == 2025, ]
  ahead <- forecast(fit, paths = 100)
  expect_equal(c(ahead$exposure), c(rowsum(last$count, last$to))[1:7])
  open <- forecast(fit, 2, matrix(1000, 2, 7), from = "stationary", paths = 2e4)
  expect_near(
    mean(open, "period", group = "CCC") / default_rates(fit)[["CCC"]],
    c(1000, 1000),
    10
  )
  expect_refusal(grade_mix(open), "closed book")
})

test_that("covariates reach matrices, curves, scenarios and backtests", {
  withr::local_seed(2)
  gdp <- rnorm(15)
  x <- long_migrations(draw_migrations(-0.2 * gdp), 2001:2015, gdp = gdp)
  fit <- fit_migration(x, ~gdp, cycle = "none", dispersion = FALSE)
  at <- function(value) {
    shift <- coef(fit)[["gdp"]] * (value - mean(gdp))
    probit_rows(migration_blocks(fit)$thresholds, shift)
  }
  future <- data.frame(time = 2016:2017, gdp = c(-2, 1))
  right <- at(-2) %*% square(at(1))
  expect_equal(unname(migration_matrix(fit, 2, newdata = future)), right)
  expect_equal(
    unname(migration_matrix(fit, from = "stationary")),
    at(mean(gdp))
  )
  curve <- pd_curve(fit, 2, scenarios = scenario(future), paths = 100)
  expect_equal(curve$cumulative[c(2, 4, 6)], right[, 4])
  expect_refusal(migration_matrix(fit), "gdp")
  score <- function(fit) glance(backtest(fit, 12))$log_score
  expect_lt(score(fit), score(update(fit, ~1)) - 5)
  again <- simulate(fit, seed = 1, what = "migrations")[[1]]
  expect_equal(rowsum(again$count, again$from), rowsum(x$count, x$from))
  expect_near(coef(update(fit, x = again))[["gdp"]], coef(fit)[["gdp"]], 0.04)
})

test_that("a bootstrap agrees with the standard errors, and widens the PDs", {
  fit <- fit_migration(small_migrations(), drift = FALSE)
  boot <- boot_fit(fit, 100, seed = 1)
  expect_true(all(boot$status == "ok"))
  moves <- grep("^b$|->", names(coef(fit)))
  ratios <- sqrt(diag(vcov(boot)) / diag(vcov(fit)))[moves]
  expect_true(all(ratios > 0.7 & ratios < 1.4))
  width <- function(...) {
    with(
      pd_curve(fit, 5, ..., paths = 5000),
      cumulative_upper - cumulative_lower
    )
  }
  expect_gt(min(width(uncertainty = boot) / width()), 1)
  expect_true(all(boot_fit(fit, 5, "block", seed = 1)$status == "ok"))
})

test_that("wrong horizons, factors and fits are refused", {
  fit <- sp_migration_fit()
  expect_refusal(migration_matrix(fit, -1), "h")
  expect_refusal(migration_matrix(fit, 1, factor = 1:2), "2 values")
  expect_refusal(migration_matrix(fit, factor = "bad"), "factor")
  none <- update(fit, x = small_migrations(), cycle = "none")
  expect_refusal(migration_matrix(none, factor = 1), "no cycle")
  expect_refusal(cycle_path(none), "no cycle")
  expect_refusal(transition_matrix(fit), "migration_matrix")
  tests <- lapply(each_kind()[c("migration", "ar")], backtest, 19)
  expect_refusal(do.call(compare_backtests, tests), "cumulative")
})

test_that("the plots and the report show the migrations", {
  fit <- each_kind()$migration
  tiles <- ggplot2::layer_data(autoplot(fit, "matrix", h = 2), 2)
  expect_equal(
    as.numeric(tiles$label),
    c(100 * migration_matrix(fit, 2)),
    tolerance = 1e-3
  )
  expect_equal(
    ggplot2::layer_data(autoplot(fit), 3)$ymax,
    cycle_path(fit)$upper
  )
  lines <- ggplot2::layer_data(autoplot(fit, "pd", h = 2, paths = 200), 2)
  expect_equal(10^lines$y, pd_curve(fit, 2, paths = 200)$cumulative)
  file <- withr::local_tempfile(fileext = ".html")
  validation_report(fit, file, h = 2, window = 18, paths = 500)
  page <- paste(readLines(file), collapse = "")
  expect_match(page, "<h2>Migration</h2>.*migration: 2 regimes")
  expect_no_match(page, "could not be made")
})
