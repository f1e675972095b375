# Running totals, groups, and scores far in the tail.

convolve_pmfs <- function(pmfs) {
  Reduce(
    function(a, b) {
      as.vector(rowsum(
        c(outer(a, b)),
        c(outer(seq_along(a), seq_along(b), "+"))
      ))
    },
    pmfs
  )
}

# C starts late, B misses a count, and 1999 has no BB row.
ragged_grades <- function() {
  data <- credithmm::spdata[c("defaults", "firms", "year", "rating")]
  names(data) <- c("defaults", "exposure", "time", "group")
  data <- data[data$group %in% c("BB", "B", "C"), ]
  data$group <- factor(data$group, c("BB", "B", "C"))
  data$defaults[data$group == "B" & data$time == 1997] <- NA
  data[
    !(data$group == "C" & data$time < 1997) &
      !(data$group == "BB" & data$time == 1999),
  ]
}

grade_test <- function(..., data = ragged_grades(), fitter = fit_hmm, h = 3) {
  suppressWarnings(
    backtest(fitter(defaults ~ 1, data, group = "group"), 15, h, ...),
    classes = "credithmm_warning"
  )
}

one_state <- function(...) fit_hmm(..., states = 1)

test_that("with one state, every row is a convolution of binomials", {
  data <- ragged_grades()
  seen <- data[!is.na(data$defaults), ]
  for (what in c("period", "cumulative")) {
    rows <- tidy(grade_test(what = what, by_group = TRUE, fitter = one_state))
    expect_identical(levels(rows$group), c("BB", "B", "C", "Total"))
    expect_identical(as.vector(table(rows$group)), rep(12L, 4))
    for (row in split(rows, seq_len(nrow(rows)))) {
      past <- seen[seen$time <= row$origin, ]
      rates <- with(
        past,
        tapply(defaults, group, sum) / tapply(exposure, group, sum)
      )
      cells <- seen[
        seen$time <= row$time &
          seen$time > (if (what == "period") row$time - 1 else row$origin) &
          seen$group %in% past$group &
          (row$group == "Total" | seen$group == as.character(row$group)),
      ]
      if (!row$time %in% cells$time) {
        expect_true(all(is.na(row[c(score_names, "exposure")])))
        next
      }
      pmf <- convolve_pmfs(Map(
        function(n, rate) dbinom(0:min(n, 200), n, rate),
        cells$exposure,
        rates[cells$group]
      ))
      y <- sum(cells$defaults)
      k <- seq_along(pmf) - 1
      expect_equal(
        with(row, c(observed, exposure, log_score, crps, q95, mean)),
        c(
          y,
          sum(cells$exposure),
          -log(pmf[y + 1]),
          sum((cumsum(pmf) - (k >= y))^2),
          sum(cumsum(pmf) < 0.95),
          sum(k * pmf)
        )
      )
      expect_near(
        row$pit,
        sum(pmf[k < y]) + pmf[y + 1] / 2,
        pmf[y + 1] / 2 + 1e-12
      )
    }
  }
})

test_that("running totals equal enumeration, also far in the tail", {
  rates <- c(0.004, 0.02)
  transition <- rbind(c(0.9, 0.1), c(0.1, 0.9))
  for (later in list(c(3, 12, 9), c(3, 100, 160))) {
    data <- counts(c(2, 1, 9, later), c(500, 500, 500, 400, 500, 600))
    fit <- evaluate(hmm_model(rates, transition), data)
    start <- state_probs(evaluate(hmm_model(rates, transition), data[1:3, ]))
    start <- drop(as.matrix(start)[3, ] %*% transition)
    chance <- apply(expand.grid(1:2, 1:2, 1:2), 1, function(path) {
      pmfs <- Map(
        function(n, p) dbinom(0:n, n, p),
        c(400, 500, 600),
        rates[path]
      )
      start[path[1]] *
        prod(transition[cbind(path[1:2], path[2:3])]) *
        convolve_pmfs(pmfs)[sum(later) + 1]
    })
    rows <- tidy(backtest(fit, 3, 3, what = "cumulative"))
    expect_equal(rows$log_score[3], -log(sum(chance)))
  }
})

test_that("a far tail is right with too many paths of states to list", {
  rates <- c(0.004, 0.02)
  transition <- rbind(c(0.9, 0.1), c(0.1, 0.9))
  data <- counts(c(0, 1, 0, rep(6, 15)), c(50, 50, 50, 40 + 1:15))
  model <- hmm_model(rates, transition)
  last <- as.matrix(state_probs(evaluate(model, data[1:3, ])))[3, ]
  joint <- rbind(last)
  for (n in 40 + 1:15) {
    joint <- joint %*% transition
    joint <- sapply(1:2, function(j) {
      convolve_pmfs(list(joint[, j], dbinom(0:n, n, rates[j])))[1:91]
    })
    joint[is.na(joint)] <- 0
  }
  rows <- tidy(backtest(evaluate(model, data), 3, 15, what = "cumulative"))
  expect_near(rows$log_score[15], -log(sum(joint[91, ])), 0.01)
})

test_that("the Total rows are those of the plain call", {
  for (fitter in list(fit_hmm, fit_ar)) {
    for (what in c("period", "cumulative")) {
      test <- function(...) {
        tidy(grade_test(..., what = what, fitter = fitter, h = 2))
      }
      rows <- test(by_group = TRUE)
      expect_identical(
        rows[rows$group == "Total", -1],
        test(),
        ignore_attr = "row.names"
      )
    }
  }
  single <- backtest(one_state(defaults ~ 1, sp_series()), 18, by_group = TRUE)
  expect_identical(levels(tidy(single)$group), "Total")
})

test_that("later data change no earlier running total of a group", {
  rows <- function(last) {
    data <- subset(ragged_grades(), time <= last)
    test <- grade_test(
      what = "cumulative",
      by_group = TRUE,
      data = data,
      fitter = fit_ar
    )
    subset(tidy(test), time <= 1997)
  }
  expect_identical(rows(1998), rows(1997), ignore_attr = "row.names")
})

test_that("a late group may be padded with missing counts", {
  early <- counts(NA, 50, time = 1981:1996, group = "C")
  test <- function(...) {
    tidy(grade_test(by_group = TRUE, fitter = one_state, ...))
  }
  expect_equal(test(data = rbind(ragged_grades(), early)), test())
})

test_that("a running total passes over a missing count", {
  data <- counts(c(4, 6, 5, NA, 7))
  test <- backtest(
    quiet(one_state(defaults ~ 1, data)),
    2,
    3,
    what = "cumulative"
  )
  expect_equal(
    tidy(test)$log_score[1:3],
    -dbinom(c(5, NA, 12), c(100, 100, 200), 0.05, log = TRUE)
  )
})

test_that("only an impossible count has an infinite score", {
  data <- counts(
    c(rep(c(2e4, 3e4), 6) + 40 * (1:12 %% 5), 9e4, 500),
    1e6,
    time = rep(1:7, each = 2),
    group = c("a", "b")
  )
  for (fitter in list(fit_ar, one_state)) {
    fit <- quiet(fitter(defaults ~ 1, data, group = group))
    for (what in c("period", "cumulative")) {
      rows <- tidy(quiet(backtest(fit, 5, 2, what = what, by_group = TRUE)))
      expect_true(all(is.finite(rows$log_score)))
    }
  }
  expect_warning(
    never <- backtest(
      quiet(one_state(defaults ~ 1, counts(c(0, 0, 0, 1)))),
      2,
      2,
      what = "cumulative"
    ),
    "no chance"
  )
  expect_identical(tidy(never)$log_score, c(0, Inf, Inf))
})

test_that("the scores of every kind agree with its simulated counts", {
  data <- counts(c(0, 1, 0, 2, 3, 2, 3, 1, 0, 0, 1, 2, 3, 3, 1, 0, 1, 2, 2), 90)
  for (fitter in fitters[c("ar", "ml", "bilevel")]) {
    fit <- quiet(fitter(defaults ~ 1, data))
    row <- tidy(quiet(backtest(fit, 16, 3, what = "cumulative")))[3, ]
    past <- quiet(fitter(defaults ~ 1, data[1:16, ]))
    ahead <- forecast(past, 3, data$exposure[17:19], method = "simulation")
    share <- default_pmf(ahead)[row$observed + 1]
    expect_gt(share, 0.01)
    expect_near(exp(-row$log_score), share, 4 * sqrt(share / 2e4))
  }
})

test_that("summaries, comparisons and plots follow the groups", {
  two <- grade_test(what = "cumulative", by_group = TRUE)
  one <- grade_test(what = "cumulative", by_group = TRUE, fitter = one_state)
  means <- function(test) aggregate(log_score ~ h + group, tidy(test), mean)
  expect_equal(glance(two)[names(means(two))], means(two))
  expect_identical(nrow(summary(two)), 2L * nrow(glance(two)))
  expect_match(printed(two), "running totals from 5 origins.*Each group")
  both <- compare_backtests(one, two)
  expect_equal(
    both$behind[both$model == "one"],
    pmax(means(one)$log_score - means(two)$log_score, 0)
  )
  plain <- grade_test(what = "cumulative")
  expect_refusal(compare_backtests(two, plain), "by_group")
  expect_refusal(compare_backtests(grade_test(), plain), "what")
  expect_refusal(grade_test(what = "total"), "what")
  expect_refusal(grade_test(by_group = NA), "by_group")
  panels <- function(x) nrow(ggplot2::ggplot_build(x)$layout$layout)
  for (which in c("forecasts", "pit", "scores")) {
    expect_identical(panels(autoplot(two, which, h = 2)), 4L)
  }
  expect_identical(panels(autoplot(both)), nrow(glance(two)))
})

test_that("a backtest saved without `what` is one of periods", {
  new <- backtest(one_state(defaults ~ 1, sp_series()), 15)
  old <- new
  old[c("what", "by_group")] <- NULL
  old$format_version <- 1L
  expect_identical(printed(old), printed(new))
  expect_identical(compare_backtests(old, new)$behind, c(0, 0))
})
