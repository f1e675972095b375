test_that("a plain fit ignores seed and threads, and leaves the stream alone", {
  for (fitter in fitters) {
    fit_under <- function(seed) {
      withr::local_options(credithmm.threads = seed)
      set.seed(seed)
      before <- .Random.seed
      fit <- quiet(fitter(defaults ~ 1, sp_series()))
      summary(fit)
      expect_identical(.Random.seed, before)
      tidy(fit)
    }
    expect_identical(fit_under(1), fit_under(2))
  }
})

test_that("a fit does not carry the frame that it was made in", {
  make <- function() {
    ballast <- numeric(1e6)
    fit_hmm(defaults ~ log(exposure), sp_series()[seq_len(20 + ballast[1]), ])
  }
  expect_lt(length(serialize(make(), NULL)), 5e4)
})

test_that("plots show the figures that they are about", {
  withr::local_pdf(NULL)
  drawn <- function(picture, column, values) {
    layers <- expect_silent(ggplot2::ggplot_build(picture))$data
    has <- function(layer) {
      isTRUE(all.equal(sort(layer[[column]]), sort(as.vector(values))))
    }
    expect_true(any(vapply(layers, has, NA)))
  }
  for (fit in each_kind()) {
    rates <- if (has_migrations(fit)) {
      autoplot(fit, "defaults", spells = nber_recessions)
    } else {
      autoplot(fit, spells = nber_recessions)
    }
    drawn(rates, "y", rate_path(fit)$rate)
    drawn(autoplot(fit, "qq"), "y", residuals(fit, "randomised", seed = 1))
    ahead <- forecast(fit, 3, paths = 1000)
    drawn(autoplot(ahead), "y", quantile(ahead, 0.5, "period"))
    drawn(
      autoplot(ahead, "distribution", probs = 0.9),
      "xintercept",
      quantile(ahead, 0.9)[3]
    )
  }
  fit <- each_kind()$hmm
  expect_equal(
    plot(fit, "acf")$data$acf,
    acf(residuals(fit, "randomised", seed = 1), 10, plot = FALSE)$acf[-1]
  )
  high <- sp_series("BB")[decode(fit) == 2, ]
  bins <- autoplot(fit, "histogram")$data
  expect_equal(
    bins$expected,
    sapply(bins$middle, function(d) {
      sum(dbinom(d, high$exposure, coef(fit)[[2]]))
    })
  )
  drawn(plot(quiet(boot_fit(fit, 30, seed = 1))), "xintercept", coef(fit))
  test <- backtest(fit, 15)
  drawn(plot(test, "scores"), "y", tidy(test)$log_score)
  drawn(plot(test), "ymax", tidy(test)$q99)
  curve <- pd_curve(fit, 3)
  drawn(plot(curve), "y", curve$conditional)
  loss <- expected_loss(fit, 0.5)
  drawn(plot(loss), "x", unlist(loss[3:5]))
  expect_equal(
    plot(each_kind()$sectors, "paths")$data$state,
    factor(as.vector(each_kind()$sectors$paths))
  )
})
