# The figures of portfolio_loss(), against independent ones.

lifetime <- function(x) {
  rows <- if (is.data.frame(x)) x else tidy(x)
  rows[rows$horizon == "lifetime", ]
}

expect_same_figures <- function(a, b) {
  errors <- c(
    expected_loss = "loss_error",
    value_at_risk = "var_error",
    expected_shortfall = "shortfall_error"
  )
  for (name in names(errors)) {
    error <- sqrt(a[[errors[name]]]^2 + b[[errors[name]]]^2)
    expect_within_error(a[[name]], b[[name]], error)
  }
}

test_that("a dozen unequal loans agree with exact enumeration", {
  fit <- stormy_fit()
  loans <- dozen_loans()
  for (sensitivity in c(0, 0.2)) {
    level <- if (sensitivity > 0) 0.999 else 0.99
    found <- trusting(portfolio_loss)(
      fit,
      loans,
      discount = 0.05,
      level = level,
      lgd_sensitivity = sensitivity,
      from = c(1, 0),
      paths = 1e5
    )
    exact_of <- function(loans, years) {
      exact_figures(
        enumerate_losses(fit, loans, years, 0.05, sensitivity),
        level
      )
    }
    for (years in 1:2) {
      horizon <- c("12-month", "lifetime")[years]
      own <- function(name) augment(found)[[paste0(name, c("_12m", "")[years])]]
      rows <- tidy(found)[tidy(found)$horizon == horizon, ]
      exact <- lapply(
        c(split(loans, loans$grade), list(loans)),
        exact_of,
        years
      )
      sums <- function(name) {
        unname(vapply(exact, function(x) sum(x[[name]]), 0))
      }
      expect_equal(rows$expected_loss, sums("means"))
      expect_within_error(rows$value_at_risk, sums("var"), rows$var_error)
      expect_within_error(
        rows$expected_shortfall,
        sums("shares"),
        rows$shortfall_error
      )
      whole <- exact[[3]]
      expect_equal(own(".expected_loss"), whole$means)
      expect_within_error(
        own(".shortfall"),
        whole$shares,
        own(".shortfall_error")
      )
      expect_equal(sum(own(".shortfall")), rows$expected_shortfall[3])
      expect_lt(rows$shortfall_error[3], 0.01 * rows$expected_shortfall[3])
      table <- as.data.frame(found, horizon = horizon)
      for (loss in c(0, 50, 200, 450)) {
        chance <- whole$beyond(loss)
        # A joined bin holds up to 0.4% of the chance beyond it.
        error <- sqrt(chance * (1 - chance) / 3e4) + 0.001 * chance
        expect_within_error(sum(table$prob[table$loss > loss]), chance, error)
      }
    }
  }
})

test_that("stated errors are the spread between seeds", {
  fit <- ar_model(-2.2, 0.3, 0.6, link = "probit")
  loans <- random_loans(300, years = 2)
  runs <- sapply(1:24, function(seed) {
    x <- portfolio_loss(fit, loans, per_year = 1, paths = 5000, seed = seed)
    top <- augment(x)[which.max(loans$ead), ]
    unlist(c(
      glance(x)[1:3],
      top$.shortfall,
      glance(x)[4:6],
      top$.shortfall_error
    ))
  })
  ratios <- apply(runs[1:4, ], 1, sd) / rowMeans(runs[5:8, ])
  expect_true(all(ratios > 0.5 & ratios < 1.5), label = toString(ratios))
})

test_that("with equal loans, every kind agrees with expected_loss()", {
  for (kind in names(each_kind())) {
    fit <- each_kind()[[kind]]
    groups <- fit$design$groups
    size <- if (is.null(groups)) survivors(fit) else 150
    loans <- data.frame(ead = rep(10, size * max(1, length(groups))))
    loans$group <- rep(groups, size)
    found <- quiet(portfolio_loss(
      fit,
      loans,
      lgd = 0.4,
      maturity = 2,
      discount = 0.03,
      level = 0.95,
      paths = 4000
    ))
    equal <- quiet(expected_loss(
      fit,
      0.4,
      10,
      0.03,
      2,
      size,
      level = 0.95,
      paths = 4000,
      seed = 2
    ))
    # Its error of a quantile does not see a step of one default.
    equal$var_error <- pmax(equal$var_error, 1)
    expect_same_figures(tail(tidy(found), 2), tail(equal, 2))
    expect_equal(
      colSums(augment(found)[c(".expected_loss", ".shortfall")]),
      unlist(glance(found)[c("expected_loss", "expected_shortfall")]),
      ignore_attr = TRUE
    )
    expect_true(all(is.finite(unlist(Filter(is.numeric, tidy(found))))), kind)
  }
})

test_that("very many small loans tend to Vasicek's formula", {
  pd <- 0.02
  rho <- 0.15
  fit <- ar_model(qnorm(pd) / sqrt(1 - rho), sqrt(rho / (1 - rho)), 0, "probit")
  vasicek <- function(p) {
    pnorm((qnorm(pd) + sqrt(rho) * qnorm(p)) / sqrt(1 - rho))
  }
  loss_of <- function(count, ...) {
    loans <- data.frame(ead = rep(1:2 / (1.5 * count), count / 2))
    glance(portfolio_loss(
      fit,
      loans,
      lgd = 1,
      maturity = 1,
      level = 0.999,
      per_year = 1,
      ...
    ))
  }
  many <- loss_of(1e5)
  expect_within_error(many$expected_loss, pd, many$loss_error)
  expect_within_error(many$value_at_risk, vasicek(0.999), many$var_error)
  expect_within_error(
    many$expected_shortfall,
    integrate(vasicek, 0.999, 1)$value / 0.001,
    many$shortfall_error
  )
  expect_lt(many$var_error, 0.01 * many$value_at_risk)
  expect_lt(abs(many$large_names_shortfall), 0.002 * many$expected_shortfall)
  few <- loss_of(50, paths = 1e5)
  expect_equal(few$granular_var, vasicek(0.999), tolerance = 0.06)
  expect_gt(few$large_names_shortfall, 0.15 * few$expected_shortfall)
})

test_that("a large book of unequal loans agrees with drawing every loan", {
  loans <- transform(random_loans(3000), maturity = 1)
  loans$ead[1:2] <- c(30000, 12000)
  fit <- hmm_model(c(0.05, 0.2), matrix(0.5, 2, 2))
  found <- portfolio_loss(fit, loans, level = 0.9, per_year = 1, paths = 20000)
  withr::local_seed(1)
  size <- loans$ead * loans$lgd
  kinds <- cbind(1:3000 == 1, 1:3000 == 2, rank(size) <= 2500, TRUE)
  drawn <- sapply(rep(c(0.05, 0.2), 2000), function(rate) {
    lost <- sample(3000, rbinom(1, 3000, rate))
    colSums(size[lost] * kinds[lost, ])
  })
  tail <- drawn[, rank(-drawn[4, ]) <= 400]
  expect_within_error(
    colSums(augment(found)$.shortfall * kinds),
    rowMeans(tail),
    apply(tail, 1, sd) /
      20 *
      1.5 +
      colSums(augment(found)$.shortfall_error * kinds)
  )
})

test_that("neither threads nor the order of the loans change a figure", {
  fit <- each_kind()$book
  loans <- random_loans(400, fit$design$groups)
  run <- function(loans, threads) {
    fit$control$threads <- threads
    portfolio_loss(fit, loans, paths = 12000)
  }
  one <- run(loans, 1)
  expect_identical(run(loans, 2), one)
  shuffled <- withr::with_seed(1, sample(400))
  other <- run(loans[shuffled, ], 2)
  expect_equal(tidy(other), tidy(one), tolerance = 1e-12)
  expect_identical(augment(other)$.shortfall, augment(one)$.shortfall[shuffled])
})

test_that("loans migrate, and their expected losses follow pd_curve()", {
  fit <- fit_migration(sp_migrations)
  loans <- expand.grid(maturity = 1:3, group = fit$design$groups)
  found <- portfolio_loss(fit, loans, ead = 1, lgd = 1, paths = 5000)
  curve <- pd_curve(fit, 3, paths = 5000)
  rows <- lifetime(found)[-8, ]
  relative <- rep(rows$loss_error / rows$expected_loss, each = 3)
  expect_within_error(
    augment(found)$.expected_loss,
    curve$cumulative,
    sqrt(curve$error^2 + (relative * curve$cumulative)^2)
  )
  expect_lt(max(relative), 0.05)
  expect_true(all(with(augment(found), .shortfall > 0.99 * .expected_loss)))
})

test_that("a migrating book's mean loss has the LGD that its paths have", {
  fit <- each_kind()$migration
  loans <- random_loans(300, fit$design$groups)
  run <- function(...) portfolio_loss(fit, loans, paths = 10000, ...)
  found <- run(lgd_sensitivity = 0.5)
  table <- as.data.frame(found)
  mean <- sum(table$loss * table$prob)
  error <- sqrt(sum((table$loss - mean)^2 * table$prob) / 1e4)
  expect_within_error(mean, glance(found)$expected_loss, 1.5 * error)
  expect_gt(mean, 1.1 * glance(run())$expected_loss)
})

test_that("scenarios are mixed, and covariates reach both horizons", {
  fit <- quiet(fit_hmm(defaults ~ gdp, two_grades(), firms, group = grade))
  loans <- data.frame(grade = rep(c("A", "B"), 200))
  scenarios <- list(
    base = scenario(data.frame(gdp = c(2, 1, 2)), weight = 0.8),
    slump = scenario(data.frame(gdp = c(-4, -2)), weight = 0.2)
  )
  found <- quiet(portfolio_loss(
    fit,
    loans,
    1,
    0.5,
    maturity = 3,
    scenarios = scenarios,
    paths = 10000
  ))
  equal <- quiet(expected_loss(
    fit,
    0.5,
    h = 3,
    exposure = 200,
    scenarios = scenarios,
    paths = 10000
  ))
  equal$var_error <- pmax(equal$var_error, 0.125)
  expect_identical(tidy(found)$scenario, equal$scenario)
  expect_same_figures(tidy(found), equal)
  expect_equal(sum(augment(found)$.shortfall), glance(found)$expected_shortfall)
  expect_match(printed(found), "if slump")
})

test_that("a bootstrap's uncertainty reaches the losses", {
  fit <- each_kind()$ar
  boot <- boot_fit(fit, 30, seed = 1)
  loans <- data.frame(ead = rep(1, 2000), lgd = 1, maturity = 2)
  found <- portfolio_loss(fit, loans, uncertainty = boot, paths = 20000)
  equal <- expected_loss(fit, 1, h = 2, exposure = 2000, uncertainty = boot)
  expect_same_figures(tidy(found), equal)
  expect_false(identical(
    tidy(found),
    tidy(portfolio_loss(fit, loans, paths = 20000))
  ))
})

test_that("the LGD rises from the long-run rate that pd_curve() shows", {
  fit <- each_kind()$book
  loans <- data.frame(rating = fit$design$groups)
  slump <- scenario(factor = 2.5)
  loss_at <- function(sensitivity) {
    x <- portfolio_loss(
      fit,
      loans,
      1,
      0.45,
      maturity = 1,
      scenarios = slump,
      lgd_sensitivity = sensitivity,
      paths = 2000
    )
    augment(x)$.expected_loss
  }
  lgd <- 0.45 * loss_at(0.1) / loss_at(0)
  curve <- pd_curve(fit, 1, scenarios = slump, paths = 2000)[1:5, ]
  at <- function(rate) 1 - 0.55 * 0.9^log2(rate / curve$long_run)
  # Defaults come where the rate is high, so their LGD is above the mean rate's.
  expect_true(all(lgd > at(curve$marginal) & lgd < at(curve$marginal_upper)))
})
