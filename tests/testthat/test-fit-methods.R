test_that("every fit has every method, or says why not", {
  for (kind in names(each_kind())) {
    fit <- each_kind()[[kind]]
    cells <- 20L * as.integer(fit$series$groups)
    expect_match(printed(fit), "1981 to 2000")
    expect_match(printed(summary(fit)), "Call:")
    expect_identical(tidy(fit)$estimate, unname(coef(fit)))
    expect_equal(AIC(fit), 2 * glance(fit)$df - 2 * glance(fit)$logLik)
    expect_identical(
      c(
        nobs(fit),
        nrow(augment(fit)),
        nrow(simulate(fit, 2)),
        length(residuals(fit))
      ),
      rep(cells, 4)
    )
    expect_identical(augment(fit)$.fitted, as.vector(fitted(fit)))
    expect_identical(predict(fit, 2), tidy(forecast(fit, 2)))
    if (kind == "bilevel") {
      expect_refusal(vcov(fit), "not unique", "not_meaningful")
    } else {
      expect_identical(rownames(vcov(fit)), rownames(confint(fit)))
      expect_true(all(
        confint(fit)[, 1] <= coef(fit) & coef(fit) <= confint(fit)[, 2],
        na.rm = TRUE
      ))
    }
    if (kind %in% c("ar", "auto")) {
      expect_refusal(decode(fit), "rate_path", "not_meaningful")
    } else {
      expect_near(rowSums(state_probs(fit)), rep(1, 20), 1e-12)
      expect_near(sum(stationary_probs(fit)), 1, 1e-12)
    }
  }
})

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
    drawn(autoplot(fit, spells = nber_recessions), "y", rate_path(fit)$rate)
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
