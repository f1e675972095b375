skip_if_not_installed("distributional")

test_that("one regime gives the binomial, also for millions", {
  for (size in c(50, 5e6)) {
    fc <- forecast(hmm_model(0.02, matrix(1)), 2, exposure = size)
    rate <- 1 - 0.98^2
    at <- round(size * rate) + c(-2, 0, 0.5, 3)
    for (divisor in c(1, size)) {
      x <- as_distribution(fc, scale = if (divisor > 1) "rate" else "count")[2]
      expect_equal(mean(x), size * rate / divisor)
      expect_equal(
        distributional::variance(x),
        size * rate * (1 - rate) / divisor^2
      )
      expect_equal(
        distributional::cdf(x, c(-1, at, Inf, NA) / divisor)[[1]],
        pbinom(c(-1, at, Inf, NA), size, rate)
      )
      expect_equal(
        density(x, c(-1, at, Inf, NA) / divisor)[[1]],
        suppressWarnings(dbinom(c(-1, at, Inf, NA), size, rate))
      )
      expect_identical(
        quantile(x, c(0, 0.3, 0.999, 1))[[1]],
        qbinom(c(0, 0.3, 0.999, 1), size, rate) / divisor
      )
      drawn <- withr::with_seed(1, distributional::generate(x, 1e4)[[1]])
      expect_true(all(density(x, drawn)[[1]] > 0))
      expect_near(mean(drawn), mean(x), 4 * sd(drawn) / 100)
    }
  }
})

test_that("every target has the forecast's own figures", {
  fit <- fit_hmm(defaults ~ 1, spdata, "firms", group = "rating")
  book <- matrix(101:115, 3)
  fc <- forecast(fit, 3, book, method = "simulation", paths = 2000)
  for (group in list(NULL, "BB")) {
    for (what in c("cumulative", "period")) {
      for (scale in c("rate", "count")) {
        x <- as_distribution(fc, what, scale, group)
        expect_named(x, c("2001", "2002", "2003"))
        expect_near(mean(x), mean(fc, what, scale, group), 0)
        ends <- quantile(fc, c(0.0005, 0.9995), what, scale, group)
        expect_near(quantile(x, 0.9995), ends[, 2], 0)
        interval <- distributional::hilo(x, 99.9)
        expect_near(c(interval$lower, interval$upper), ends, 0)
      }
      pmf <- default_pmf(fc, 3, what, group)
      expect_near(density(x[3], seq_along(pmf) - 1)[[1]], pmf, 0)
      table <- as.data.frame(fc, what = what)
      expect_equal(
        sqrt(distributional::variance(x)),
        table$sd[table$group == (group %||% "Total")]
      )
    }
  }
})

test_that("it prints briefly, and is a column", {
  x <- as_distribution(forecast(hmm_model(0.1, matrix(1)), 2, exposure = 100))
  expect_match(printed(x), "Defaults(10, sd 3)", fixed = TRUE)
  frame <- data.frame(h = 1:2, defaults = x)
  expect_match(printed(frame), "Defaults(19, sd 3.92)", fixed = TRUE)
  expect_equal(mean(frame[2, ]$defaults), 19)
  skip_if_not_installed("tibble")
  expect_match(printed(tibble::tibble(x)), "Defaults(10, sd 3)", fixed = TRUE)
})

test_that("bad arguments are refused", {
  fc <- forecast(two_regimes(), exposure = 100)
  expect_length(as_distribution(fc), 1)
  expect_refusal(as_distribution(two_regimes()), "forecast")
  expect_refusal(as_distribution(fc, what = "all"), "what")
  expect_refusal(as_distribution(fc, scale = "percent"), "scale")
  expect_refusal(as_distribution(fc, group = "B"), "no groups")
  expect_refusal(quantile(as_distribution(fc), 95), "`p`")
})
