forecast_args <- function(fit = each_kind()$hmm) {
  list(
    components = model_components(
      fit,
      NULL,
      "filtered",
      blank_series(2, 1, exposure = 9)
    ),
    closed = FALSE,
    by_group = FALSE,
    cumulative = TRUE,
    exact = TRUE,
    paths = 100,
    seed = 1
  )
}

test_that("an absent, misspelt or mistyped argument is an internal error", {
  args <- forecast_args()
  expect_length(core("forecast", args)$cumulative[[1]], 2)
  slip <- function(pattern, ...) {
    changed <- utils::modifyList(args, list(...))
    expect_refusal(core("forecast", changed), pattern, "internal")
  }
  slip("`closed`", closed = NULL)
  slip("`cumulative`", cumulative = NULL, cum = TRUE)
  slip("`obsreved`", obsreved = c(1, 1))
  slip("`exact`", exact = NA)
  slip("`exact`", exact = 1)
  slip("`paths`", paths = -1)
  slip("`seed`", seed = "1")
  expect_refusal(core("forecats", args), "forecats", "internal")
  expect_refusal(core("uniforms", list(1, 2)), "`seed`", "internal")
  expect_refusal(core("compat_loglik", list()), "`model`", "internal")
})

test_that("so is one inside a nested list", {
  slip <- function(pattern, ..., kind = "hmm") {
    args <- forecast_args(each_kind()[[kind]])
    args$components[[1]] <- utils::modifyList(args$components[[1]], list(...))
    expect_refusal(core("forecast", args), pattern, "internal")
  }
  slip("`drawn`", drawn = NULL)
  slip("`forcde`", forcde = 1)
  slip("`from`", from = "fitered")
  slip("shape", theta = c(0.1, 0.2))
  slip("`kind`", model = list(kind = "other"))
  slip("`feedbak`", model = list(feedbak = c(0, 1)))
  slip("`common_loading`", model = list(common_loading = NULL), kind = "ar")
  slip("`rate_trems`", history = list(rate_trems = matrix(0)))
  slip("length", history = list(exposure = 1))

  fit <- each_kind()$hmm
  args <- list(model = fit$model, series = fit$series, information = FALSE)
  args$control <- c(fit$control, methd = "em")
  expect_refusal(core("hmm_fit", args), "`methd`", "internal")
})

test_that("a model refuses what it lacks", {
  args <- list(components = model_components(each_kind()$bilevel))
  expect_refusal(core("auto_rates", args), "rates", "not_meaningful")
})

test_that("weighted draws give the mixture of their forecasts", {
  args <- forecast_args(hmm_model(0.1, matrix(1)))
  theta <- cbind(hmm_model(0.1)$theta, hmm_model(0.4)$theta)
  future <- blank_series(1, 1, exposure = 9)
  args$components <- model_components(
    hmm_model(0.1),
    new_draws(theta, c(3, 1)),
    1,
    future
  )
  expect_equal(
    core("forecast", args)$period[[1]][[1]]$probs,
    0.75 * dbinom(0:9, 9, 0.1) + 0.25 * dbinom(0:9, 9, 0.4)
  )
})

test_that("the layouts are those of saved fits", {
  at <- hmm_layout(list(states = 2, groups = 3, rate_terms = 1, move_terms = 2))
  expect_equal(at$rates, matrix(1:6, 2))
  expect_equal(c(at$effects, at$precision), 7:8)
  expect_equal(at$transition, rbind(9:10, 11:12))
  expect_equal(at$slopes[1, 2, ], 15:16)
  expect_equal(at$initial, 21:22)
  expect_equal(
    core("ar_layout", list(groups = 2, terms = 1)),
    list(levels = 1:2, loadings = 3:4, effects = 5, phi = 6:7, noise = 8)
  )
  expect_equal(
    bilevel_layout(list(states = 2, values = 3)),
    list(alpha = matrix(1:6, 2), p = matrix(7:12, 3), initial = 13:14)
  )
})

test_that("the long-run rate has a first and a second moment", {
  args <- list(link = "logit", mean = -3, sd = 0.8)
  moment <- function(k) {
    f <- function(z) plogis(-3 + 0.8 * z)^k * dnorm(z)
    integrate(f, -Inf, Inf, rel.tol = 1e-10)$value
  }
  expect_equal(core("ar_long_run", args), moment(1))
  expect_equal(core("ar_long_run", c(args, moment = 2)), moment(2))
})

test_that("a callback's condition stops the work, and reaches its handler", {
  fit <- each_kind()$hmm
  work <- replicate_work(
    list(
      source = model_components(fit)[[1]],
      estimators = list(estimator(fit, starts = 1000)),
      seed = 1
    ),
    1
  )
  raised <- function(signal) {
    tryCatch(work(1:1e5, \(done) signal("halt")), condition = identity)
  }
  expect_s3_class(raised(stop), "simpleError")
  expect_s3_class(raised(message), "simpleMessage")
  expect_length(work(1:2, NULL)[[1]]$kernel, 2)
})

test_that("threads are counted only when they are used", {
  model <- dthmm(c(1, 3), matrix(1), 1, "pois", list(lambda = 2))
  loglik <- function(model) {
    core("compat_loglik", list(model = model), stop("counted"))
  }
  expect_equal(loglik(model), sum(dpois(c(1, 3), 2, log = TRUE)))
  model$x <- rep(1, 1e4)
  expect_error(loglik(model), "counted")
})

test_that("a warning is the one that rlang would give", {
  for (colours in c(1, 256)) {
    for (unicode in c(FALSE, TRUE)) {
      withr::local_options(cli.num_colors = colours, cli.unicode = unicode)
      lines <- c("A problem.", i = "Its remedy.")
      own <- rlang::catch_cnd(
        credithmm:::caution("gap", lines, .data = list(rows = 3))
      )
      kinds <- c("credithmm_warning_gap", "credithmm_warning")
      expected <- rlang::catch_cnd(rlang::warn(lines, kinds, rows = 3))
      expect_identical(class(own), class(expected))
      expect_identical(conditionMessage(own), conditionMessage(expected))
      expect_identical(own[c("rows", "call")], expected[c("rows", "call")])
    }
  }
})
