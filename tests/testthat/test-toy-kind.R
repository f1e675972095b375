# A whole kind of model in one file: the rate is that of the last three periods.

fit_toy <- function(formula, data, exposure, time, subset) {
  records <- records_of_call(environment(), "binomial")
  new_fit("toy", match.call(), formula, records, fit_control(), estimate_toy)
}

estimate_toy <- function(fit) {
  fit <- with_series(fit)
  recent <- lapply(fit$series[c("defaults", "exposure")], utils::tail, 3)
  fit$model <- list(kind = "toy")
  fit$theta <- sum(recent$defaults) / sum(recent$exposure)
  fit$loglik <- sum(dbinom(
    fit$series$defaults,
    fit$series$exposure,
    fit$theta,
    TRUE
  ))
  fit[c("df", "converged")] <- list(1, TRUE)
  fit$estimates <- estimates_of(fit, function(fit, theta) {
    name_rows(theta, "rate")
  })
  fit
}

.S3method("model_facts", "kind_toy", function(x) {
  new_facts("The recent rate", "toy")
})

.S3method("model_refit", "kind_toy", estimate_toy)

# To the core it is a regime model with one state.
.S3method("model_components", "kind_toy", function(x, draws = NULL, ...) {
  list(new_component(hmm_model(x$theta), NULL, ..., history = x$series))
})

.S3method("model_rate_path", "kind_toy", function(fit, type, level) {
  rate <- rep(fit$theta, fit$series$periods)
  list(rate = rate, lower = rate, upper = rate)
})

test_that("a new kind gets a summary, forecasts, a backtest and a report", {
  data <- sp_series()
  fit <- fit_toy(defaults ~ 1, data)
  recent <- function(last) {
    sum(data$defaults[last - 0:2]) / sum(data$exposure[last - 0:2])
  }
  expect_match(printed(summary(fit)), "The recent rate.*rate 0.06")
  expect_equal(
    default_pmf(forecast(fit, exposure = 50)),
    dbinom(0:50, 50, recent(20))
  )
  expect_equal(pd_curve(fit, 2)$survival, (1 - recent(20))^(1:2))
  expect_equal(
    tidy(backtest(fit, 17))$mean,
    sapply(17:19, recent) * data$exposure[18:20]
  )
  path <- withr::local_tempfile(fileext = ".html")
  validation_report(fit, path, window = 17)
  html <- paste(readLines(path), collapse = " ")
  expect_match(html, "The recent rate")
  expect_false(grepl("could not be made", html))
  for (lacking in list(
    decode,
    transition_matrix,
    default_rates,
    count_moments
  )) {
    expect_refusal(lacking(fit), kind = "not_meaningful")
  }
})

test_that("the constructor refuses a fit that the common code could not use", {
  records <- each_kind()$hmm$records
  for (field in c("loglik", "df", "estimates", "model", "series")) {
    spoilt <- function(fit) `[[<-`(estimate_toy(fit), field, NULL)
    expect_refusal(
      new_fit("toy", NULL, defaults ~ 1, records, fit_control(), spoilt),
      field,
      "internal"
    )
  }
  unknown <- each_kind()$hmm
  unknown$model$kind <- "later"
  expect_refusal(summary(unknown), "newer credithmm", "format")
})
