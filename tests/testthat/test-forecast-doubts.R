# A grouped fit that should not forecast says so.

outlooks <- list(
  function(fit) forecast(fit, 2, paths = 100),
  function(fit) predict(fit, 2, paths = 100),
  function(fit) pd_curve(fit, 2, paths = 100),
  function(fit) expected_loss(fit, lgd = 0.4, per_year = 1, paths = 100)
)

test_that("a grade with a PD of zero is named once in every outlook", {
  data <- spdata
  data$defaults[data$rating == "A"] <- 0
  for (fitter in c(fit_ar, fit_hmm)) {
    fit <- quiet(fitter(defaults ~ 1, data, firms, year, rating))
    for (outlook in outlooks) {
      found <- warnings_of(outlook(fit))
      expect_identical(unname(found), "unsound")
      expect_match(names(found), "gives A a PD of about zero")
      expect_match(names(found), "fit_auto(group = )", fixed = TRUE)
    }
    expect_match(printed(quiet(forecast(fit))), "Notes: - This fit gives A")
    expect_false("unsound" %in% warnings_of(backtest(fit, window = 18)))
  }
})

test_that("overdispersion points to noise, which mends it", {
  model <- ar_model(c(x = -3, y = -2, z = -2), 0.3, 0.5, noise = 0.4)
  data <- simulate(model, exposure = matrix(5000, 30, 3), seed = 1)
  for (fitter in c(fit_hmm, fit_ar)) {
    fit <- fitter(defaults ~ 1, data, group = group)
    expect_warning(
      forecast(fit),
      "(?s)overdispersion.*noise = TRUE",
      perl = TRUE,
      class = "credithmm_warning_unsound"
    )
  }
  expect_silent(forecast(update(fit, noise = TRUE)))
})

test_that("a sound fit is silent", {
  for (fitter in c(fit_ar, fit_hmm)) {
    fit <- fitter(defaults ~ 1, spdata, firms, year, rating)
    for (outlook in outlooks) {
      expect_silent(outlook(fit))
    }
    expect_no_match(printed(forecast(fit)), "Notes")
  }
})
