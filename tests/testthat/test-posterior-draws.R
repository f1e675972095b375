skip_if_not_installed("posterior")

test_that("a bootstrap gives its refits, less those that failed", {
  boot <- quiet(boot_fit(fit_hmm(defaults ~ 1, sp_series()), 50, seed = 1))
  draws <- posterior::as_draws_df(boot)
  expect_identical(posterior::variables(draws), colnames(boot$replicates))
  expect_near(posterior::as_draws_matrix(boot), boot$replicates, 0)
  expect_near(
    as.numeric(posterior::summarise_draws(boot, "sd")$sd),
    sqrt(diag(vcov(boot))),
    1e-12
  )
  boot$status[c(2, 9)] <- "failed"
  boot$replicates[c(2, 9), ] <- NA
  expect_warning(
    draws <- posterior::as_draws(boot),
    "2 failed refits of 50",
    class = "credithmm_warning_refits"
  )
  expect_near(posterior::as_draws_matrix(draws), boot$replicates[-c(2, 9), ], 0)
})

test_that("a posterior's summaries are those of the fit", {
  withr::local_options(warnPartialMatchArgs = FALSE) # posterior has some
  fit <- quiet(fit_auto(
    defaults ~ 1,
    sp_series(),
    control = fit_control(draws = 200)
  ))
  withr::local_seed(1)
  stream <- .Random.seed
  found <- posterior::summarise_draws(fit, "median")
  expect_identical(.Random.seed, stream)
  expect_identical(
    found$variable,
    c(names(coef(fit)), "long_run_pd", "correlation", "half_life")
  )
  expect_identical(posterior::nchains(posterior::as_draws_df(fit)), 8L)
  gaps <- (as.numeric(found$median[1]) - coef(fit)) / sqrt(diag(vcov(fit)))
  expect_lt(max(abs(gaps)), 0.1)
  expect_null(weights(posterior::as_draws_df(fit)))
})

test_that("each draw is kept as often as its weight asks", {
  draws <- new_draws(rbind(`a:B` = 1:8), c(0, 4, 0, 1, 2, 0, 1, 0))
  expect_equal(as_posterior_frame(draws)$`a:B`, c(2, 2, 2, 2, 4, 5, 5, 7))
  weights <- (1:1000)^2
  kept <- as_posterior_frame(new_draws(rbind(a = 1:1000), weights))$a
  expect_near(tabulate(kept, 1000), 1000 * weights / sum(weights), 1)
})

test_that("chains are passed on", {
  withr::local_options(warnPartialMatchArgs = FALSE) # posterior has some
  values <- cbind(sin(1:100), 3 + cos(1:100), sin(101:200))
  for (rows in list(1:300, order(row(values)))) {
    draws <- new_draws(rbind(a = values[rows]))
    draws$batch <- col(values)[rows]
    found <- as_posterior_frame(draws)
    expect_near(posterior::extract_variable_matrix(found, "a"), values, 0)
    expect_equal(
      as.numeric(posterior::summarise_draws(found, "rhat")$rhat),
      posterior::rhat(values)
    )
  }
})

test_that("a fit without a posterior points to the bootstrap", {
  fit <- fit_hmm(defaults ~ 1, sp_series())
  expect_refusal(posterior::as_draws_df(fit), "boot_fit", "not_meaningful")
  expect_refusal(posterior::summarise_draws(fit), "boot_fit", "not_meaningful")
})
