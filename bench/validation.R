# The tables of docs/validation.md: how often each test rejects a right PD, and
# how often a bound falls below it.
#   Rscript bench/validation.R [given] [fitted] [bounds] [real]
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

percent <- function(share) sprintf("%.1f%%", 100 * share)

rate_given <- function(z, pd, rho) {
  pnorm((qnorm(pd) + sqrt(rho) * z) / sqrt(1 - rho))
}

# Each row is of 200,000 simulated years, tested against a PD of 1% at 99%.
given <- function() {
  row <- function(obligors, rho) {
    rejected <- function(pd, assumed) {
      d <- rbinom(2e5, obligors, rate_given(rnorm(2e5), pd, rho))
      seen <- unique(d)
      found <- test_pd(seen, obligors, 0.01, assumed)
      at <- match(d, seen)
      percent(c(mean(found$jeffreys_p[at] <= 0.01), mean(found$reject[at])))
    }
    right <- rejected(0.01, rho)
    tripled <- rejected(0.03, rho)
    data.frame(
      obligors = format(obligors, big.mark = ","),
      `true rho` = rho,
      Jeffreys = right[1],
      `right rho` = right[2],
      `half the rho` = rejected(0.01, rho / 2)[2],
      `power, Jeffreys` = tripled[1],
      `power, right rho` = tripled[2],
      check.names = FALSE
    )
  }
  cases <- expand.grid(rho = c(0, 0.05, 0.12, 0.24), n = c(100, 1000, 10000))
  do.call(rbind, Map(row, cases$n, cases$rho))
}

# Each history is fitted, and its critical count tried on 200,000 other years.
fitted <- function(histories = 30) {
  b <- sqrt(0.12 / 0.88)
  truths <- list(
    `AR(1) factor` = list(
      model = ar_model(qnorm(0.01) / sqrt(0.88), b, 0.5, link = "probit"),
      rates = rate_given(rnorm(2e5), 0.01, 0.12)
    ),
    `two regimes` = list(
      model = hmm_model(c(0.005, 0.03), rbind(c(0.9, 0.1), c(0.4, 0.6))),
      rates = sample(c(0.005, 0.03), 2e5, TRUE, c(0.8, 0.2))
    )
  )
  critical <- function(fit, ...) test_pd(10, 1000, 0.01, fit, ...)$critical
  row <- function(truth, years) {
    d <- rbinom(2e5, 1000, truths[[truth]]$rates)
    shares <- vapply(
      seq_len(histories),
      function(seed) {
        model <- truths[[truth]]$model
        past <- simulate(model, exposure = rep(1000, years), seed = seed)
        ar <- fit_ar(defaults ~ 1, past, link = "probit")
        auto <- fit_auto(defaults ~ 1, past, control = fit_control(draws = 400))
        counts <- c(
          `fit_hmm()` = critical(fit_hmm(defaults ~ 1, past)),
          `fit_ar()` = critical(ar),
          `fit_ar(), uncertainty` = critical(ar, uncertainty = TRUE),
          `fit_auto()` = critical(auto)
        )
        vapply(counts, function(count) mean(d >= count), 0)
      },
      numeric(4)
    )
    errors <- 100 * apply(shares, 1, sd) / sqrt(histories)
    text <- sprintf("%s (%.1f)", percent(rowMeans(shares)), errors)
    data.frame(
      truth,
      years,
      Jeffreys = percent(mean(pbeta(0.01, d + 0.5, 1000.5 - d) <= 0.01)),
      t(setNames(text, rownames(shares))),
      check.names = FALSE
    )
  }
  rows <- suppressWarnings(Map(row, rep(names(truths), each = 2), c(15, 40)))
  do.call(rbind, rows)
}

# 200,000 simulated cohorts of 1,000, with a PD of 0.3%, rho 0.12 and phi 0.5.
bounds <- function() {
  row <- function(periods) {
    z <- rnorm(2e5)
    d <- 0
    for (period in seq_len(periods)) {
      z <- 0.5 * z + sqrt(0.75) * rnorm(2e5)
      d <- d + rbinom(2e5, 1000 - d, rate_given(z, 0.003, 0.12))
    }
    # A bound rises with the defaults, so the first that is high enough tells.
    too_low <- function(rho, phi) {
      enough <- function(k) pd_bound(k, 1000, 0.9, rho, periods, phi) >= 0.003
      percent(mean(d < Find(enough, 0:1000)))
    }
    data.frame(
      periods,
      `right rho and phi` = too_low(0.12, 0.5),
      `phi = 0` = too_low(0.12, 0),
      `rho = 0` = too_low(0, 0),
      check.names = FALSE
    )
  }
  do.call(rbind, lapply(c(1, 5, 10), row))
}

# Each of S&P's years, against its grade's mean rate over all the years.
real <- function() {
  book <- credithmm::sp_defaults
  book <- droplevels(book[book$rating >= "BBB", ])
  pd <- tapply(book$defaults / book$obligors, book$rating, mean)
  d <- setNames(book$defaults, book$rating)
  fit <- fit_auto(
    defaults ~ 1,
    book,
    "obligors",
    time = "year",
    group = "rating"
  )
  tested <- function(rho) test_pd(d, book$obligors, pd, rho)
  rejected <- cbind(
    years = 1,
    Jeffreys = tested(0)$jeffreys_p <= 0.01,
    `rho = 0.12` = tested(0.12)$reject,
    `fit_auto()` = tested(fit)$reject
  )
  data.frame(
    grade = names(pd),
    rowsum(rejected, book$rating),
    check.names = FALSE
  )
}

tables <- list(given = given, fitted = fitted, bounds = bounds, real = real)
sections <- commandArgs(trailingOnly = TRUE)
if (!length(sections)) {
  sections <- names(tables)
}
for (name in match.arg(sections, names(tables), several.ok = TRUE)) {
  set.seed(1)
  bench$show(tables[[name]]())
}
