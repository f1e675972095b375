test_that("a constant rate's bootstrap has the binomial variance", {
  data <- simulate(hmm_model(0.02), exposure = rep(500, 200), seed = 1)
  fit <- fit_hmm(defaults ~ 1, data, states = 1)
  expect_equal(vcov(boot_fit(fit, 4000, seed = 1)), vcov(fit), tolerance = 0.1)
  resampled <- vcov(boot_fit(fit, 4000, "block", block = 1, seed = 1))
  expect_equal(
    resampled[1] / (var(data$defaults / 500) / 200),
    1,
    tolerance = 0.1
  )
})

test_that("covariates travel with their periods", {
  x <- rep(c(-1, 0, 1), 10)
  fit <- fit_hmm(
    defaults ~ x,
    counts(c(100, 200, 400)[x + 2], 1000, x = x),
    "exposure",
    states = 1,
    family = "poisson"
  )
  expect_near(
    boot_fit(fit, 50, "block", seed = 1)$replicates[, "x"],
    rep(log(2), 50),
    1e-3
  )
})

test_that("every bootstrap is the same on one thread and two", {
  for (fit in Filter(function(x) !model_facts(x)$posterior, each_kind())) {
    for (type in c("parametric", "block")) {
      on_threads <- function(threads) {
        set.seed(1)
        quiet(boot_fit(fit, 12, type, threads = threads))
      }
      boot <- on_threads(1)
      expect_identical(on_threads(2), boot)
      expect_identical(tidy(boot)$term, names(coef(fit)))
      expect_equal(sum(glance(boot)[3:6]), 12)
      expect_near(
        sum(default_pmf(forecast(fit, 2, uncertainty = boot, paths = 500))),
        1,
        1e-9
      )
    }
  }
  expect_refusal(boot_fit(each_kind()$auto), "already holds draws")
})

test_that("degenerate and failed refits are counted and shown", {
  fit <- quiet(fit_hmm(defaults ~ 1, counts(rep(2, 8))))
  expect_warning(
    boot <- boot_fit(fit, 100, seed = 1),
    "degenerate",
    class = "credithmm_warning_refits"
  )
  expect_match(
    printed(boot),
    paste(sum(boot$status == "degenerate"), "degenerate")
  )
  # Some resamples hold no two observed periods in a row, and fail in their
  # thread.
  sparse <- quiet(fit_ihmm(
    defaults ~ 1,
    counts(c(1, 2, rep(NA, 6))),
    method = "bilevel"
  ))
  expect_warning(
    boot <- boot_fit(sparse, 50, "block", seed = 1),
    "No two consecutive"
  )
  expect_identical(is.na(boot$replicates[, 1]), boot$status == "failed")
  expect_gt(glance(boot)$failed, 0)
})

test_that("state bands surround the fit's probabilities", {
  fit <- fit_hmm(
    defaults ~ 1,
    simulate(two_regimes(), exposure = rep(400, 200), seed = 1)
  )
  bands <- state_bands(boot_fit(fit, 100, seed = 1))
  expect_equal(bands$prob, as.vector(state_probs(fit)))
  expect_gt(
    mean(bands$lower - 1e-6 <= bands$prob & bands$prob <= bands$upper + 1e-6),
    0.95
  )
})

test_that("the test of the number of states holds its size and has power", {
  p_value <- function(model, seed) {
    data <- simulate(model, exposure = rep(500, 30), seed = seed)
    test_states(
      fit_hmm(defaults ~ 1, data, states = 1),
      times = 19,
      seed = 1000 + seed
    )$p.value
  }
  expect_identical(p_value(two_regimes(), 1), 0.05)
  expect_lte(
    sum(sapply(1:30, p_value, model = hmm_model(0.01)) <= 0.1),
    qbinom(0.999, 30, 0.1)
  )
})

test_that("a backtest's rows equal hand calculations", {
  data <- sp_series()
  fit <- fit_hmm(defaults ~ 1, data, states = 1)
  for (type in c("expanding", "rolling")) {
    rows <- as.data.frame(backtest(fit, 15, 2, type))
    expect_identical(nrow(rows), 9L)
    for (row in split(rows, 1:9)) {
      past <- data[
        data$time <= row$time - row$h &
          (type == "expanding" | data$time > row$time - row$h - 15),
      ]
      rate <- sum(past$defaults) / sum(past$exposure)
      now <- data[data$time == row$time, ]
      cdf <- pbinom(0:now$exposure, now$exposure, rate)
      expect_equal(
        row$log_score,
        -dbinom(now$defaults, now$exposure, rate, log = TRUE)
      )
      expect_equal(row$crps, sum((cdf - (0:now$exposure >= now$defaults))^2))
      expect_equal(
        c(row$q05, row$q50, row$q95, row$q99),
        qbinom(c(0.05, 0.5, 0.95, 0.99), now$exposure, rate)
      )
      expect_true(
        row$pit >= cdf[now$defaults] && row$pit <= cdf[now$defaults + 1]
      )
    }
  }
  outlier <- backtest(
    fit_hmm(defaults ~ 1, counts(c(10, 10, 900), 1e4), states = 1),
    2
  )
  expect_equal(tidy(outlier)$log_score, -dbinom(900, 1e4, 0.001, log = TRUE))
})

test_that("later data change no earlier row", {
  data <- transform(sp_series("BB"), x = sin(time) * (time - 1980))
  data$defaults[16] <- NA
  unchanged <- function(fitter, data) {
    rows <- function(last) {
      tidy(quiet(backtest(fitter(data[data$time <= last, ]), 14, 2)))
    }
    long <- rows(2000)
    expect_identical(
      long[long$time <= 1998, ],
      rows(1998),
      ignore_attr = "row.names"
    )
  }
  for (fitter in fitters) {
    unchanged(function(data) fitter(defaults ~ 1, data), data)
  }
  unchanged(
    function(data) {
      fit_hmm(defaults ~ poly(x, 2), data, transition = ~ scale(x), penalty = 1)
    },
    data
  )
  late <- transform(spdata, time = year)[
    spdata$rating != "C" | spdata$year > 1996,
  ]
  unchanged(
    function(data) fit_hmm(defaults ~ 1, data, "firms", group = "rating"),
    late
  )
  unchanged(
    function(data) fit_sectors(defaults ~ 1, data, "firms", group = "rating"),
    late[late$rating %in% c("BB", "B"), ]
  )
})

test_that("the true model passes the tests that a wrong one fails", {
  data <- simulate(two_regimes(), exposure = rep(1000, 300), seed = 1)
  right <- backtest(evaluate(two_regimes(), data), 20)
  wrong <- backtest(fit_hmm(defaults ~ 1, data, states = 1), 20)
  expect_gt(ks.test(tidy(right)$pit, "punif")$p.value, 0.01)
  expect_gt(min(summary(right)[c("coverage_p", "independence_p")]), 0.01)
  expect_lt(max(summary(wrong)[1, c("coverage_p", "independence_p")]), 1e-6)
  both <- compare_backtests(wrong, right)
  expect_identical(both$model, c("right", "wrong"))
  expect_equal(
    both$behind[2],
    mean(tidy(wrong)$log_score - tidy(right)$log_score)
  )
})

test_that("an origin that cannot be fitted is a row with its cause", {
  expect_warning(
    test <- backtest(fit_hmm(defaults ~ 1, sp_series("C"), states = 3), 2),
    class = "credithmm_warning_backtest"
  ) |>
    quiet()
  expect_match(tidy(test)$note[1], "too few periods")
})

test_that("a study finds no bias in the truth, and a wrong model's own", {
  wrong <- hmm_model(0.008)
  study <- misspec_study(
    hmm_model(0.01),
    list(
      truth = function(data) evaluate(hmm_model(0.01), data),
      low = function(data) evaluate(wrong, data),
      fitted = 1
    ),
    samples = 20,
    periods = 30,
    exposure = 1e5,
    probs = 0.5,
    h = 1,
    seed = 1
  )
  rows <- split(tidy(study), tidy(study)$candidate)
  expect_identical(rows$truth$bias, c(0, 0))
  expect_near(rows$low$relative_bias, c(-0.2, -0.2), 0.002)
  expect_lt(max(abs(rows$fitted$bias) / rows$fitted$error), 4)
  expect_refusal(
    misspec_study(wrong, list(40), samples = 3, periods = 10),
    "too few periods"
  )
})
