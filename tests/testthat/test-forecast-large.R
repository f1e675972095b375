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

densities <- list(
  binomial = function(k, n, rate, m) dbinom(k, n, rate),
  poisson = function(k, n, rate, m) dpois(k, n * rate),
  negbin = function(k, n, rate, m) dnbinom(k, m, mu = n * rate),
  betabinomial = function(k, n, rate, m) {
    ways <- lchoose(n, k) - lbeta(rate * m, (1 - rate) * m)
    exp(ways + lbeta(k + rate * m, pmax(n - k, 0) + (1 - rate) * m))
  }
)

# The last horizon against the `right` probabilities of 0, 1, 2, ... defaults.
expect_table <- function(fc, right, what = "cumulative") {
  probs <- c(1e-7, 0.001, 0.05, 0.45, 0.95, 0.999, 1 - 1e-7)
  count <- seq_along(right) - 1
  found <- c(default_pmf(fc, what = what), 0 * right)[count + 1]
  expect_near(cumsum(found), cumsum(right), 1e-8)
  cuts <- vapply(probs, function(p) sum(cumsum(right) < p), 0)
  expect_equal(unname(quantile(fc, probs, what)[fc$h, ]), cuts)
  last <- tail(as.data.frame(fc, level = 0.95, what = what), 1)
  expect_identical(last$method, "exact")
  expect_equal(last$mean, sum(count * right))
  expect_equal(last$sd, sqrt(sum((count - last$mean)^2 * right)))
  expect_equal(last$es, cuts[5] + sum(pmax(count - cuts[5], 0) * right) / 0.05)
}

stored_parts <- function(fc) {
  intersect(c("wide", "coarse"), names(fc$cumulative[[1]][[fc$h]]))
}

test_that("a mixture has the probabilities and figures of its table", {
  cases <- list(
    list(c(0.002, 0.01), c(210, 250, 230, 231, 205) * 1e3, "binomial"),
    list(c(0, 0.01), c(41, 90, 30, 200) * 1e3, "poisson"),
    list(c(0.001, 0.9), c(3, 5, 1, 6) * 1e3, "binomial"),
    list(c(0.02, 0.05), c(21, 25, 23, 20) * 1e4, "poisson")
  )
  parts <- lapply(cases, function(case) {
    model <- two_regimes(case[[1]], family = case[[3]])
    fc <- forecast(model, length(case[[2]]), case[[2]], from = c(1, 0))
    density <- densities[[case[[3]]]]
    expect_table(fc, enumerated_pmf(case[[1]], case[[2]], density, 65535))
    stored_parts(fc)
  })
  expect_true(all(lengths(parts) > 0))
  expect_setequal(unlist(parts), c("wide", "coarse"))
})

test_that("overdispersed counts of any shape have their table's figures", {
  withr::local_seed(1)
  for (shape in 10^seq(-1, 3, length.out = 8)) {
    family <- sample(c("negbin", "betabinomial"), 1)
    rates <- sort(10^runif(2, -5, -2.5)) * c(1, 2)
    precision <- shape / if (family == "negbin") 1 else rates[2]
    exposure <- round(runif(3, 0.5, 1) * min(500 * shape, 3000) / rates[2])
    model <- two_regimes(rates, family = family, precision = precision)
    fc <- forecast(model, 3, exposure, from = c(1, 0))
    expect_identical(stored_parts(fc), "coarse")
    density <- function(...) densities[[family]](..., precision)
    expect_table(fc, enumerated_pmf(rates, exposure, density, 32767))
  }
})

test_that("one overdispersed count is R's, at any size", {
  probs <- c(1e-4, 0.3, 0.5, 0.99)
  for (size in c(3e4, 3e6, 3e8)) {
    model <- hmm_model(0.01, family = "negbin", precision = 2.5)
    right <- qnbinom(probs, 2.5 * 12, mu = 0.12 * size)
    found <- quantile(forecast(model, 12, rep(size, 12)), probs)[12, ]
    expect_equal(unname(found), right, tolerance = 1e-7)
  }
})

test_that("a large closed cohort agrees with a sum over its survivors", {
  # The defaults in the last period, and up to it.
  naive <- function(model, density, rates, size, h) {
    count <- 0:min(size, 2900)
    more <- 0:850
    joint <- cbind(count == 0, 0)
    for (step in seq_len(h)) {
      before <- joint %*% transition_matrix(model)
      joint <- matrix(0, length(count) + 850, 2)
      period <- 0
      for (cell in asplit(which(before > 1e-14, TRUE), 1)) {
        own <- density(more, size - cell[1] + 1, rates[cell[2]])
        own <- before[rbind(cell)] * own
        joint[cell[1] + more, cell[2]] <- joint[cell[1] + more, cell[2]] + own
        period <- period + own
      }
      joint <- joint[count + 1, ]
    }
    list(period = period, cumulative = rowSums(joint))
  }
  cases <- list(
    list("negbin", c(0.002, 0.006), 2e4, 15, "coarse"),
    list("betabinomial", c(0.1, 0.15), 2500, 1000, "coarse"),
    list("poisson", c(0.05, 0.1), 6300, NULL, "wide")
  )
  for (case in cases) {
    model <- two_regimes(case[[2]], family = case[[1]], precision = case[[4]])
    fc <- forecast(model, 4, case[[3]], from = c(1, 0))
    expect_identical(stored_parts(fc), case[[5]])
    density <- function(...) densities[[case[[1]]]](..., case[[4]])
    right <- naive(model, density, case[[2]], case[[3]], 4)
    expect_table(fc, right$cumulative)
    expect_table(fc, right$period, "period")
  }
})

test_that("a factor's uneven quadrature agrees with a fine even one", {
  factor <- seq(-9, 9, 0.004)
  for (link in c("logit", "probit")) {
    own <- list(logit = c(-6, 1.5), probit = c(-2.5, 0.5))[[link]]
    model <- ar_model(own[1], own[2], 0.5, link = link)
    rates <- binomial(link)$linkinv(own[1] + own[2] * factor)
    counts <- c(0, 3, 30, 300, 3000, 15000)
    right <- vapply(
      counts,
      function(k) sum(0.004 * dnorm(factor) * pbinom(k, 2e4, rates)),
      0
    )
    found <- default_pmf(forecast(model, 1, 2e4, from = "stationary"))
    expect_near(cumsum(found)[counts + 1], right, 1e-8)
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

test_that("many refits of a large book are simulated, within their error", {
  fit <- fit_ar(defaults ~ 1, sp_series())
  boot <- quiet(boot_fit(fit, 200, seed = 1))
  ahead <- function(size) {
    fc <- forecast(fit, 2, c(size, size), uncertainty = boot, paths = 2e4)
    as.data.frame(fc, what = "period")[2, ]
  }
  small <- ahead(1e3)
  large <- ahead(1e8)
  expect_identical(c(small$method, large$method), c("quadrature", "simulation"))
  expect_near(large$mean, 1e5 * small$mean, 4 * large$mean_error)
})

test_that("a long tail toward zero is simulated, not tabulated", {
  model <- hmm_model(0.999999, family = "betabinomial", precision = 50)
  found <- as.data.frame(forecast(model, 1, 1e9, paths = 100))
  expect_identical(found$method, rep("simulation", 2))
})

test_that("a forecast's size does not follow the book's", {
  size <- function(obligors, ...) {
    c(object.size(forecast(two_regimes(...), 12, rep(obligors, 12))))
  }
  expect_lt(size(3e8), size(3e3))
  spread <- function(n) size(n, family = "negbin", precision = 5)
  expect_lt(spread(3e8), 3 * spread(3e3))
})

test_that("scenarios with large books of their own mix", {
  own <- function(size, weight) {
    scenario(newdata = data.frame(exposure = size), weight = weight)
  }
  spread <- two_regimes(family = "betabinomial", precision = 2000)
  for (model in list(two_regimes(), spread)) {
    each <- lapply(c(1e3, 1e5, 5e5), function(size) {
      c(default_pmf(forecast(model, 1, size)), numeric(3e4))[1:3e4]
    })
    all <- forecast(
      model,
      scenarios = list(a = own(1e3, 0.3), b = own(1e5, 0.1), c = own(5e5, 0.6))
    )
    right <- 0.3 * each[[1]] + 0.1 * each[[2]] + 0.6 * each[[3]]
    expect_near(default_pmf(all)[1:3e4], right, 1e-12)
    expect_equal(c(quantile(all, 0.9)), sum(cumsum(right) < 0.9))
  }
})
