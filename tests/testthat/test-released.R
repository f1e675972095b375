# The two promises: programs keep working, and saved fits keep opening.

test_that("fits saved in every format open whole, and forecast as they did", {
  files <- list.files(test_path("saved"), "^format-", full.names = TRUE)
  expect_length(files, format_version)
  for (saved in lapply(files, readRDS)) {
    ahead <- lapply(saved$fits, forecast, newdata = data.frame(gdp = 1))
    # The bilevel model's forecast is simulated, and its draws are not a
    # promise.
    errors <- sapply(ahead, function(fc) tidy(fc)$mean_error[1])
    expect_true(all(abs(sapply(ahead, mean) - saved$means) < 1e-4 + 6 * errors))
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
