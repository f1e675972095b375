test_that("an argument that the chosen plot does not use gives a warning", {
  withr::local_pdf(NULL)
  fit <- fit_hmm(defaults ~ 1, sp_series())
  ahead <- forecast(fit, 2)
  ignored <- function(code, name) {
    expect_warning(code, name, class = "credithmm_warning_argument")
  }
  ignored(plot(fit, "qq", spells = nber_recessions), "spells")
  ignored(autoplot(fit, "acf", type = "filtered"), "type")
  ignored(autoplot(fit, state = 2), "state")
  ignored(autoplot(ahead, h = 1), "h")
  ignored(autoplot(ahead, probs = 0.9), "probs")
  expect_no_warning(autoplot(fit, "histogram", state = 2))
  expect_no_warning(autoplot(ahead, "distribution", h = 1, probs = 0.9))
  expect_no_warning(autoplot(ahead))
  expect_refusal(plot(fit, main = "Title"), "main", "argument")
})

test_that("levels that no row has are keyed in the legend", {
  fit <- fit_hmm(defaults ~ 1, sp_series())
  pictures <- list(
    fill = autoplot(fit),
    fill = autoplot(each_kind()$sectors, "paths"),
    fill = autoplot(quiet(boot_fit(fit, 10, seed = 1))),
    shape = autoplot(backtest(fit, 18))
  )
  for (k in seq_along(pictures)) {
    scale <- names(pictures)[k]
    layers <- Filter(\(x) scale %in% names(x$mapping), pictures[[k]]$layers)
    shown <- lapply(layers, function(layer) {
      show <- layer$show.legend
      if (is.null(names(show))) show else show[[scale]]
    })
    expect_identical(unique(unname(unlist(shown))), TRUE)
  }
})
