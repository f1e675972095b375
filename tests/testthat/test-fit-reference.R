optima <- utils::read.csv(test_path("reference", "optima.csv"))

reach_optima <- function(name, data_of) {
  for (row in split(optima, seq_len(nrow(optima)))[optima$data == name]) {
    data <- data_of(row$series)
    if (row$model == "ar") {
      fit <- fit_ar(defaults ~ 1, data)
      expect_near(fit$loglik, row$loglik, 0.005)
      expect_near(coef(fit), scan(text = row$parameters, quiet = TRUE), 0.005)
    } else {
      fit <- fit_hmm(
        defaults ~ 1,
        as_defaults(data, quiet = TRUE),
        states = row$states,
        family = row$family,
        initial = row$initial,
        transition = stats::as.formula(row$transition)
      )
      expect_near(fit$loglik, row$loglik, 0.001)
    }
    expect_true(fit$converged)
  }
}

test_that("the defaults reach the best known maxima of spdata", {
  reach_optima("spdata", sp_series)
})

test_that("the defaults reach the best known maxima of the bank series", {
  reach_optima("bank_failures", function(series) bank_series())
})

test_that("the defaults reach the best known maxima of the earthquakes", {
  quakes <- shared_data("earthquakes.csv")
  reach_optima("earthquakes", function(series) {
    data.frame(time = quakes$year, defaults = quakes$count)
  })
})

test_that("the defaults match or beat the dissertation's best maxima", {
  known <- utils::read.csv(test_path("reference", "dissertation.csv"))
  per_mille <- split(
    round(1000 * spdata$defaults / spdata$firms),
    spdata$rating
  )
  per_mille$Total <- Reduce(`+`, per_mille)
  for (k in seq_len(nrow(known))) {
    x <- per_mille[[known$series[k]]]
    fit <- fit_hmm(
      x ~ 1,
      states = known$states[k],
      family = "poisson",
      initial = "stationary"
    )
    moves <- transition_matrix(fit)
    naive <- naive_loglik(
      outer(x, default_rates(fit), dpois),
      function(t) moves,
      naive_stationary(moves)
    )
    expect_near(fit$loglik, naive, 1e-8)
    expect_gte(naive, known$best_known_loglik[k] - 1e-4)
  }
})

test_that("importance sampling agrees with quadrature within its error", {
  agree <- function(data) {
    exact <- fit_ar(defaults ~ 1, data)
    sampled <- fit_ar(defaults ~ 1, data, method = "importance")
    expect_near(sampled$loglik, exact$loglik, 3 * glance(sampled)$error)
    expect_near(
      coef(sampled) / sqrt(diag(vcov(exact))),
      coef(exact) / sqrt(diag(vcov(exact))),
      0.05
    )
  }
  agree(sp_series())
  agree(sp_series("summed"))
  agree(bank_series())
})

test_that("a separated transition is named, and a weak penalty mends it", {
  bank <- bank_series()
  expect_warning(
    fit <- fit_hmm(defaults ~ 1, bank, transition = ~ gdp + spread),
    "p12.*penalty",
    class = "credithmm_warning_separation"
  )
  expect_true(all(is.na(confint(fit)[3:5, ])))
  expect_warning(boot_fit(fit, 2, seed = 1), "p12 ran off")
  expect_silent(mended <- update(fit, penalty = 0.1))
  expect_true(all(is.finite(vcov(mended))))
})

test_that("the bank series backtests as the reference does", {
  bank <- bank_series()
  score <- function(fit) unlist(glance(backtest(fit, 60))[-1])
  expect_near(
    score(fit_hmm(defaults ~ 1, bank, states = 1)),
    c(81, 8.83, 8.39, 12, 11),
    0.006
  )
  expect_near(score(fit_ar(defaults ~ 1, bank)), c(81, 1.95, 1.57, 3, 1), 0.006)
})

test_that("on the bank series, two states point to a better fit_auto", {
  bank <- bank_series()
  expect_match(
    printed(summary(fit_hmm(defaults ~ 1, bank))),
    "overdispersion.*fit_auto"
  )
  fit <- fit_auto(defaults ~ 1, bank, control = fit_control(draws = 1000))
  scores <- glance(quiet(backtest(fit, 60)))
  expect_lte(scores$log_score, 1.95)
  expect_lte(scores$breaches99, 2)
})

test_that("the banks' size classes get sector chains", {
  sizes <- shared_data("bank_failures_by_size.csv")
  fit <- fit_sectors(failures ~ 1, sizes, banks, group = size)
  expect_identical(dim(fit$paths), c(141L, 5L))
  expect_identical(decode(fit), decode(fit_hmm(defaults ~ 1, bank_series())))
})
