# Forecasts of large books, which are kept as mixtures.

two_regimes <- function(rates = c(0.002, 0.01), ...) {
  hmm_model(rates, rbind(c(0.8, 0.2), c(0.3, 0.7)), ...)
}

# Each path of regimes in turn, with its counts' tables convolved in plain R.
enumerated_pmf <- function(rates, exposure, density, top) {
  moves <- transition_matrix(two_regimes())
  paths <- as.matrix(expand.grid(rep(list(1:2), length(exposure))))
  along <- function(path) {
    tables <- Map(density, list(0:top), exposure, rates[path])
    add <- function(a, b) Re(fft(fft(a) * fft(b), inverse = TRUE)) / length(a)
    prod(moves[cbind(c(1, head(path, -1)), path)]) * Reduce(add, tables)
  }
  rowSums(apply(paths, 1, along))
}

test_that("a mixture has the probabilities and figures of its table", {
  densities <- list(
    binomial = dbinom,
    poisson = function(k, n, rate) dpois(k, n * rate)
  )
  cases <- list(
    list(c(0.002, 0.01), c(210, 250, 230, 231, 205) * 1e3, "binomial"),
    list(c(0, 0.01), c(41, 90, 30, 200) * 1e3, "poisson"),
    list(c(0.001, 0.9), c(3, 5, 1, 6) * 1e3, "binomial")
  )
  probs <- c(1e-7, 0.001, 0.05, 0.45, 0.95, 0.999, 1 - 1e-7)
  for (case in cases) {
    model <- two_regimes(case[[1]], family = case[[3]])
    fc <- forecast(model, length(case[[2]]), case[[2]], from = c(1, 0))
    expect_gt(length(fc$cumulative[[1]][[fc$h]]$wide), 0)
    right <- enumerated_pmf(case[[1]], case[[2]], densities[[case[[3]]]], 16383)
    count <- seq_along(right) - 1
    found <- c(default_pmf(fc), 0 * right)[count + 1]
    expect_near(cumsum(found), cumsum(right), 1e-8)
    cuts <- vapply(probs, function(p) sum(cumsum(right) < p), 0)
    expect_equal(unname(quantile(fc, probs)[fc$h, ]), cuts)
    last <- tail(as.data.frame(fc, level = 0.95), 1)
    expect_identical(last$method, "exact")
    expect_equal(last$mean, sum(count * right))
    expect_equal(last$sd, sqrt(sum((count - last$mean)^2 * right)))
    expect_equal(
      last$es,
      cuts[5] + sum(pmax(count - cuts[5], 0) * right) / 0.05
    )
  }
})

test_that("one wide count is R's binomial, far into both tails", {
  probs <- c(1e-9, 1e-4, 0.3, 0.5, 0.99, 1 - 1e-9)
  for (size in c(4.1e4, 1e6, 1e9)) {
    fc <- forecast(hmm_model(0.01), 1, size)
    expect_equal(c(quantile(fc, probs)), qbinom(probs, size, 0.01))
    expect_equal(c(quantile(fc, 0:1)), c(0, size))
  }
  found <- default_pmf(forecast(hmm_model(0.01), 1, 4.1e4))
  expect_near(found, dbinom(0:4.1e4, 4.1e4, 0.01), 2e-12)
})

test_that("a forecast's size does not follow the book's", {
  size <- function(obligors) {
    c(object.size(forecast(two_regimes(), 12, rep(obligors, 12))))
  }
  expect_lt(size(3e8), size(3e3))
})

test_that("scenarios with large books of their own mix", {
  model <- two_regimes()
  own <- function(size, weight) {
    scenario(newdata = data.frame(exposure = size), weight = weight)
  }
  each <- lapply(c(1e3, 5e5), function(size) {
    default_pmf(forecast(model, 1, size))
  })
  both <- forecast(
    model,
    scenarios = list(a = own(1e3, 0.3), b = own(5e5, 0.7))
  )
  right <- 0.3 * c(each[[1]], numeric(499e3)) + 0.7 * each[[2]]
  expect_near(default_pmf(both)[1:7000], right[1:7000], 1e-12)
  expect_equal(c(quantile(both, 0.9)), sum(cumsum(right) < 0.9))
})
