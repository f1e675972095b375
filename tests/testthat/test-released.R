# The two promises: programs keep working, and saved fits keep opening.

test_that("fits saved in every format open whole, and forecast as they did", {
  files <- list.files(test_path("saved"), "^format-", full.names = TRUE)
  expect_length(files, format_version)
  for (saved in lapply(files, readRDS)) {
    ahead <- quiet(lapply(saved$fits, forecast, newdata = data.frame(gdp = 1)))
    # Some forecasts of the total are simulated, and their draws are not a
    # promise.
    errors <- sapply(ahead, function(fc) tail(tidy(fc)$mean_error, 1))
    expect_true(all(abs(sapply(ahead, mean) - saved$means) < 1e-4 + 6 * errors))
    pinned <- saved$quantiles %||%
      readRDS(test_path("saved", "quantiles-1.rds"))
    for (name in names(pinned)) {
      future <- covariates_for(
        saved$fits[[name]],
        data.frame(gdp = c(1, -1, 0))
      )
      found <- quantile(forecast(saved$fits[[name]], 3, newdata = future))
      expect_near(
        found,
        pinned[[name]],
        if (name %in% c("bilevel", "ml", "ar", "ar2", "auto")) 1 else 0
      )
    }
    expect_identical(lapply(saved$fits, coef), saved$coefs)
    for (fit in saved$fits) {
      expect_match(printed(summary(fit)), "periods from")
      expect_identical(nrow(augment(fit)), nobs(fit))
      expect_true(is.finite(
        tidy(quiet(backtest(fit, fit$series$periods - 1)))$crps
      ))
    }
  }
})

test_that("fits saved in format 1 read new data through their columns' roles", {
  saved <- readRDS(test_path("saved", "roles-1.rds"))
  d <- two_grades()
  future <- two_grades(2017:2018, 2)
  right <- glm_counts(binomial_glm(c("grade", "gdp"), d), future)
  for (fit in saved$grouped) {
    expect_identical(fit$format_version, 1L)
    ahead <- expect_silent(forecast(fit, 2, newdata = future[4:1, ]))
    expect_equal(c(t(group_means_of(ahead))), right, tolerance = 1e-6)
    expect_identical(
      rownames(state_probs(fit, newdata = future)),
      c("2017", "2018")
    )
    expect_equal(
      tidy(backtest(fit, 14))$mean,
      tidy(backtest(saved$grouped$bare, 14))$mean,
      tolerance = 1e-6
    )
  }
  expect_identical(check_format(saved$boot)$fit$format_version, format_version)
  expect_equal(
    period_means(
      saved$grouped$text,
      2,
      newdata = future,
      uncertainty = saved$boot
    ),
    c(rowsum(right, future$year)),
    tolerance = 0.05
  )
  b <- rbind(d, future)[c(FALSE, TRUE), ]
  b$change <- c(0, diff(b$gdp))
  judges <- list(
    picked = binomial_glm("poly(gdp, 2)", b[1:16, ]),
    offset = glm(defaults ~ gdp + offset(log(firms)), poisson, b[1:16, ]),
    change = binomial_glm("change", b[1:16, ])
  )
  for (name in names(judges)) {
    expect_equal(
      period_means(
        saved$single[[name]],
        2,
        newdata = if (name == "picked") future else b
      ),
      glm_counts(judges[[name]], b[17:18, ]) /
        if (name == "offset") b$firms[17:18] else 1,
      tolerance = 1e-6
    )
  }
  expect_match(printed(summary(saved$single$lagged)), "lag(gdp)", fixed = TRUE)
  expect_refusal(
    forecast(saved$single$lagged, newdata = b[17, ]),
    "fit it again"
  )
  expect_equal(
    default_rates(saved$model, data.frame(gdp = 1)),
    plogis(qlogis(0.02) - 0.2)
  )
})

test_that("a fit from a newer format is refused", {
  fit <- each_kind()$hmm
  fit$format_version <- format_version + 1L
  for (method in list(
    print,
    summary,
    coef,
    forecast,
    decode,
    simulate,
    default_rates
  )) {
    expect_refusal(method(fit), "newer credithmm", "format")
  }
})

# A line in the file may gain arguments at its end, and new lines may be added.
# Nothing in it may change or go.
test_that("exported names and their arguments are as released", {
  home <- asNamespace("credithmm")
  methods <- getNamespaceInfo(home, "S3methods")
  names <- c(
    getNamespaceExports(home),
    paste(methods[, 1], methods[, 2], sep = ".")
  )
  names <- names[!startsWith(names, ".__")] # S4's own tables
  names <- names[!startsWith(names, "model_")] # the internal generics' methods
  own <- Filter(function(name) exists(name, home, inherits = FALSE), names)
  signature <- function(name) {
    arguments <- formals(get(name, home))
    defaults <- vapply(arguments, deparse1, "")
    paste0(
      name,
      "(",
      toString(paste0(
        names(arguments),
        ifelse(nzchar(defaults), " = ", ""),
        defaults
      )),
      ")"
    )
  }
  expect_setequal(
    vapply(own, signature, "", USE.NAMES = FALSE),
    readLines(test_path("saved", "interface.txt"))
  )
  expect_setequal(
    setdiff(names, own),
    c("augment", "autoplot", "forecast", "glance", "tidy")
  )
})
