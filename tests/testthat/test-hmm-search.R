# The expected log-likelihoods are the highest from 1,200 starts.

best_logliks <- function(data, states, ...) {
  loglik <- function(k) fit_hmm(defaults ~ 1, data, states = k, ...)$loglik
  suppressWarnings(vapply(states, loglik, 0))
}

test_that("the default search reaches the best maxima of each grade", {
  best <- list(
    A = c(-12.62502, -10.66585, -10.19091),
    BBB = c(-25.53701, -25.22145, -24.48398),
    BB = c(-44.09368, -40.16995, -38.39357),
    B = c(-67.20853, -62.43316, -59.29702),
    C = c(-48.63571, -45.21558, -44.17411)
  )
  for (grade in names(best)) {
    data <- spdata[spdata$rating == grade, ]
    found <- best_logliks(data, 2:4, exposure = "firms")
    expect_near(found, best[[grade]], 1e-4)
  }
  data <- sp_defaults[sp_defaults$rating == "AA", ]
  found <- best_logliks(data, 2:4, exposure = "obligors")
  expect_near(found, c(-5.20036, -4.31980, -3.55498), 1e-4)
})

test_that("large counts and rare extremes hide no maximum", {
  exits <- shared_data("firm_exits_by_sector.csv")
  data <- exits[exits$group == "naics56", c("exposure", "defaults")]
  best <- c(-4097.12474, -1427.00557, -863.54009)
  expect_near(best_logliks(data, 2:4), best, 1e-4)
  # These climb one start at a time.
  expect_near(best_logliks(data, 2, method = "em"), best[1], 1e-4)
  expect_near(best_logliks(data, 2, method = "direct"), best[1], 1e-4)
  sovereigns <- shared_data("sovereign_defaults.csv")
  expect_near(best_logliks(sovereigns, 4), -262.97180, 1e-4)
})

test_that("a richer model never ends below the plain one", {
  for (grade in c("A", "BB", "C")) {
    data <- spdata[spdata$rating == grade, ]
    data$trend <- seq_len(nrow(data))
    logliks <- function(...) best_logliks(data, 2:3, exposure = "firms", ...)
    plain <- logliks()
    expect_gte(min(logliks(transition = ~trend) - plain), -1e-6)
    expect_gte(min(logliks(family = "betabinomial") - plain), -1e-6)
  }
})
