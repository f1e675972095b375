# fit_auto(), as a risk modeller would judge it.

quick_auto <- function(
  data,
  ...,
  formula = defaults ~ 1,
  draws = 800,
  seed = 1
) {
  control <- fit_control(draws = draws, seed = seed)
  fit_auto(formula, data, ..., control = control)
}

agency_fit <- local({
  fit <- NULL
  function() {
    fit <<- fit %||%
      quick_auto(as_defaults(sp_defaults, quiet = TRUE), draws = 1600)
  }
})

long_run_of <- function(fit) summary(fit)$sections[[2]]

quarters <- function(count, start = 0) {
  index <- start + seq_len(count) - 1
  paste0(2000 + index %/% 4, "Q", index %% 4 + 1)
}

# Simulated: two groups with constant rates.
two_groups <- function(rates, labels = c("x", "y"), years = 12) {
  set.seed(1)
  group <- rep(labels, each = years)
  counts(
    rbinom(2 * years, 2000, rep(rates, each = years)),
    2000,
    time = 2000 + 1:years,
    group = group
  )
}

test_that("grades get ordered, positive PDs, near those observed", {
  table <- long_run_of(agency_fit())
  expect_identical(
    as.character(table$group),
    c("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
  )
  expect_identical(table$defaults[1], 0)
  expect_gt(table$estimate[1], 1e-6)
  expect_false(is.unsorted(table$estimate, strictly = TRUE))
  expect_true(all(table$lower < table$estimate & table$bound < table$upper))
  expect_true(all((table$lower < table$observed & table$observed < table$bound)[
    -1
  ]))
  expect_lt(max(abs(log(table$estimate / table$observed)[-1])), log(2))
  pds <- group_figures(agency_fit())$pd
  expect_true(all(diff(pds) > 0))

  curve <- pd_curve(agency_fit(), 5)
  expect_true(all(diff(t(matrix(curve$cumulative, 5))) > 0))
  expect_equal(unique(curve$long_run), table$estimate)
  expect_equal(unique(curve$long_run_upper), table$bound)
})

test_that("PDs print in percent, and no tiny one as a power of ten", {
  fit <- agency_fit()
  table <- long_run_of(fit)
  expect_lt(table$lower[1], 1e-6)
  expect_match(printed(fit), "AAA 0 0% [0-9.]+% <0.0001% ")
  expect_match(printed(fit), sprintf(" %.2f%% ", 100 * table$estimate[7]))
  expect_no_match(printed(summary(fit)), "[0-9]e-[0-9]")
})

test_that("the total is the sum of groups that move together", {
  ahead <- forecast(agency_fit(), 3, paths = 20000)
  rows <- subset(tidy(ahead), what == "cumulative" & h == 3)
  expect_equal(sum(rows$mean[1:7]), rows$mean[8], tolerance = 0.01)
  expect_gt(rows$sd[8]^2, 1.5 * sum(rows$sd[1:7]^2))
})

test_that("the order comes from the scale, the levels or the argument", {
  order_of <- function(data, ...) {
    quick_auto(data, group = "group", ..., draws = 200)$options$order
  }
  plain <- two_groups(c(0.01, 0.03))
  expect_null(quiet(order_of(plain)))
  expect_identical(quiet(order_of(plain, ordered = TRUE)), c("x", "y"))
  graded <- transform(plain, group = ordered(group))
  expect_identical(quiet(order_of(graded)), c("x", "y"))
  expect_identical(
    quiet(order_of(as_defaults(graded, quiet = TRUE))),
    c("x", "y")
  )
  expect_null(quiet(order_of(graded, ordered = FALSE)))
  agency <- two_groups(c(0.03, 0.01), c("B", "BB"))
  expect_identical(
    quiet(order_of(transform(agency, group = ordered(group)))),
    c("BB", "B")
  )

  falling <- transform(two_groups(c(0.03, 0.01)), group = ordered(group))
  expect_match(
    names(warnings_of(found <- order_of(falling)))[1],
    "made to fall"
  )
  expect_identical(found, c("y", "x"))
  expect_match(
    names(warnings_of(order_of(falling, ordered = TRUE)))[1],
    "x defaults more than y"
  )
  expect_warning(quick_auto(sp_series(), ordered = TRUE), "no groups")
  expect_refusal(quick_auto(plain, group = "group", ordered = "yes"), "ordered")
})

test_that("a group that starts late takes the cycle from the others", {
  set.seed(3)
  cycle <- 0.4 * sin(1:24 / 2)
  book <- counts(
    rbinom(48, 20000, pnorm(c(cycle - 2, cycle - 2.5))),
    20000,
    time = 1991:2014,
    group = rep(c("old", "new"), each = 24)
  )
  fit <- expect_no_warning(quick_auto(
    book[-(25:40), ],
    group = "group",
    draws = 2000
  ))
  path <- rate_path(fit, "smoothed")
  expect_gt(cor(qnorm(path$rate[25:40]), cycle[1:16]), 0.95)
  expect_identical(which(is.na(residuals(fit))), 25:40)
})

test_that("a spike is not taken for the start of a boom in defaults", {
  set.seed(4)
  defaults <- rbinom(
    42,
    1e6,
    3e-4 * exp(0.1 * sin(1:42 / 4) + rnorm(42, 0, 0.05))
  )
  defaults[39:40] <- c(4000, 6000)
  book <- counts(defaults, 1e6, time = quarters(42))
  total <- function(periods) {
    mean(forecast(
      quick_auto(book[1:periods, ], draws = 12000),
      12,
      1e6,
      paths = 20000
    ))[[12]]
  }
  # At its height, less than if it stayed; once it has passed, near the usual.
  expect_lt(total(40), 12 * 6000)
  expect_lt(total(42), 2 * 12 * 300)
})

test_that("seasons are learnt, and keep their place in the year", {
  set.seed(5)
  pattern <- c(1, 1, 2, 1)
  book <- counts(
    rbinom(30, 50000, 0.004 * rep_len(pattern, 30)),
    50000,
    time = quarters(30)
  )
  fit <- quick_auto(book)
  expect_equal(
    period_means(fit, 4, 50000),
    200 * pattern[c(3, 4, 1, 2)],
    tolerance = 0.08
  )
  later <- data.frame(time = quarters(4, 41), exposure = 50000)
  means <- rowMeans(simulate(fit, 2000, 1, newdata = later))
  expect_equal(
    unname(means / means[1]),
    pattern[c(2, 3, 4, 1)],
    tolerance = 0.1
  )
})

test_that("the priors mean the same for months as for years", {
  yearly <- quick_auto(counts(0, 1200, time = 2001:2010), draws = 4000)
  months <- seq(as.Date("2001-01-01"), by = "month", length.out = 120)
  monthly <- quick_auto(counts(0, 1200, time = months), draws = 2000)
  bounds <- c(long_run_of(yearly)$bound, long_run_of(monthly)$bound)
  expect_equal(bounds[1], bounds[2], tolerance = 0.35)
  expect_gt(min(bounds), -log(0.5) / 12000)
  expect_match(printed(summary(yearly)), "no defaults the data show little")
  expect_equal(
    coef(monthly)[[1]],
    long_run_of(monthly)$estimate / 12,
    tolerance = 1e-3
  )

  unnamed <- counts(rep(0, 120), 1200)
  expect_identical(
    coef(quick_auto(unnamed, per_year = 12, draws = 2000)),
    coef(monthly)
  )
  expect_match(printed(summary(quick_auto(unnamed[1:10, ]))), "taken as years")
  expect_refusal(
    quick_auto(sp_series(), per_year = 4),
    "times show 1 period in"
  )
})

test_that("a prior is set in a modeller's units, and is shown", {
  prior <- auto_prior(c(0.001, 0.004), 0.12, c(1, 4), 2)
  table <- prior_table(prior)
  expect_equal(table$lower[c(1, 3)], c(0.001, 1))
  expect_equal(table$upper[c(1, 3, 4)], c(0.004, 4, 2))
  expect_equal(table$median[2:3], c(0.12, 2))
  expect_match(printed(prior), "Asset correlation 0.12")
  expect_s3_class(ggplot2::ggplot_build(autoplot(prior)), "ggplot_built")

  # One obligor in two years says nothing, so the prior comes back.
  fit <- quick_auto(counts(0, 1, time = 2001:2002), prior = prior, draws = 4000)
  expect_identical(summary(fit)$sections[[5]], table)
  half_life <- model_posterior(fit)$values["half_life", ]
  expect_equal(
    unname(quantile(half_life, c(0.05, 0.95))),
    c(1, 4),
    tolerance = 0.1
  )
  expect_equal(mean(forecast(fit, 1, 1000))[[1]], 2.2, tolerance = 0.15)

  for (bad in list(2, c(0.1, 0.01), c(0.1, NA), "low", 1:3 / 10, NULL)) {
    expect_refusal(auto_prior(pd = bad), "`pd` must be a median")
  }
  expect_refusal(auto_prior(effect = 0.5), "effect")
  expect_refusal(quick_auto(sp_series(), prior = list()), "auto_prior")
})

test_that("a covariate's effect is glm()'s, in its own units", {
  set.seed(10)
  x <- rnorm(60, 50, 10)
  book <- counts(
    rbinom(120, 5000, plogis(rep(c(-3, -2.5), each = 60) - 0.04 * x)),
    5000,
    x = x,
    time = quarters(60),
    group = rep(1:2, each = 60)
  )
  fit <- quiet(quick_auto(book, group = "group", formula = defaults ~ x))
  judge <- glm(
    cbind(defaults, exposure - defaults) ~ factor(group) + x,
    binomial,
    book
  )
  expect_equal(coef(fit)[["x"]], coef(judge)[["x"]], tolerance = 0.08)
  expect_equal(
    mean(forecast(fit, 1, 5000, data.frame(x = 30)))[[1]],
    5000 * sum(predict(judge, data.frame(group = 1:2, x = 30), "response")),
    tolerance = 0.1
  )
})

test_that("a forced factor moves the PD by the groups' correlations", {
  fit <- agency_fit()
  at <- function(value) {
    mean(forecast(fit, 2, scenarios = scenario(factor = value), paths = 5000))
  }
  expect_true(all(at(-1) < at(0) & 1.3 * at(0) < at(2)))
})

test_that("seeds move a forecast as its error says, and threads do not", {
  found <- sapply(1:8, function(seed) {
    ahead <- forecast(quick_auto(sp_series(), seed = seed), 3, seed = seed)
    unlist(tidy(ahead)[6, c("mean", "mean_error")])
  })
  expect_lt(abs(log(sd(found[1, ]) / sqrt(mean(found[2, ]^2)))), log(2))
  coefs <- lapply(1:2, function(threads) {
    coef(fit_auto(
      defaults ~ 1,
      sp_series(),
      control = fit_control(draws = 800, threads = threads)
    ))
  })
  expect_identical(coefs[[1]], coefs[[2]])
})

test_that("a poor sample is warned of, with the remedy", {
  expect_warning(
    fit <- quick_auto(spdata, "firms", group = "rating", draws = 20),
    "fit_control(draws = ",
    fixed = TRUE,
    class = "credithmm_warning_convergence"
  )
  expect_false(glance(fit)$converged)
})

test_that("odd books give finite answers", {
  set.seed(6)
  for (trial in 1:20) {
    groups <- sample(c(1, 2, 6), 1)
    exposure <- rep(sample(c(1, 10, 1e4, 1e7), groups, TRUE), each = 8)
    rate <- rep(sample(c(0, 1e-5, 0.02, 0.6, 1), groups, TRUE), each = 8)
    rate[sample(8 * groups, 1)] <- sample(c(0, 0.5, 1), 1)
    book <- counts(
      rbinom(8 * groups, exposure, rate),
      exposure,
      time = if (trial %% 2) quarters(8) else 2001:2008,
      group = rep(1:groups, each = 8)
    )
    fit <- quiet(quick_auto(
      book,
      group = "group",
      ordered = trial %% 3 == 0,
      draws = 80
    ))
    values <- c(
      coef(fit),
      logLik(fit),
      residuals(fit),
      rate_path(fit)$rate,
      mean(forecast(fit, 2, 100, paths = 200))
    )
    expect_true(all(is.finite(values)), label = paste("trial", trial))
  }
})

test_that("stationary PDs stay near the long-run ones, year after year", {
  fit <- quiet(fit_auto(
    defaults ~ 1,
    sp_defaults,
    obligors,
    group = rating,
    control = fit_control(draws = 400)
  ))
  curve <- pd_curve(fit, 5, from = "stationary", paths = 40000)
  # The long-run PDs take the factor as normal, and its fat tails add the more
  # the better the grade: two to three times for A. A free drift gave 16.
  ratios <- split(curve$conditional / curve$long_run, curve$group)
  expect_lt(max(abs(log(unlist(ratios[c("BB", "B", "CCC")])))), log(1.3))
  expect_lt(max(abs(log(unlist(ratios[c("A", "BBB")])))), log(4))
})
