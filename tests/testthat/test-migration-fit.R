# fit_migration() against plain R. All tables but S&P's are simulated.

test_that("no cycle and no dispersion is the smoothed cohort estimator", {
  withr::local_seed(1)
  counts <- draw_migrations(rep(0, 4), size = 2000, withdrawn = 0.1)
  counts[1, 4, ] <- 0
  x <- long_migrations(counts)
  fit <- fit_migration(x, cycle = "none", dispersion = FALSE)
  pooled <- rowSums(counts[, 1:4, ], dims = 2)
  extra <- 0.25 / (row(pooled) - col(pooled))^2
  diag(extra) <- 0
  extra[, 4] <- pmax(extra[, 4], 0.05)
  stayed <- sum(diag(pooled))
  diag(extra) <- rowSums(extra) *
    pmin(
      (stayed + 1) / (sum(pooled) - stayed + 1),
      (diag(pooled) + 1) / (rowSums(pooled) - diag(pooled))
    )
  found <- unname(migration_matrix(fit))
  expect_near(found / proportions(pooled + extra, 1), matrix(1, 3, 4), 2e-3)
  expect_near(found, proportions(pooled, 1), 1e-4)
  expect_gt(found[1, 4], 0)
  blocks <- migration_blocks(fit)
  expect_equal(c(logLik(fit)), sum(apply(counts, 3, ln_table, blocks)))
  error <- sqrt(found[2, 3] * (1 - found[2, 3]) / sum(pooled[2, ]))
  expect_near(sqrt(diag(vcov(fit)))[["G2->G3"]] / error, 1, 0.005)

  absorbing <- update(fit, withdrawals = "absorb")
  whole <- proportions(rowSums(counts, dims = 2), 1)
  expect_near(unname(migration_matrix(absorbing)), whole, 2e-4)
  rates <- migration_matrix(absorbing)[, "NR"]
  sizes <- apply(counts, c(1, 3), sum)
  expect_equal(
    c(logLik(absorbing)),
    c(logLik(fit)) + sum(dbinom(counts[, 5, ], sizes, rates, log = TRUE)),
    tolerance = 1e-6
  )
})

test_that("the regimes' likelihood and states are those of enumeration", {
  withr::local_seed(2)
  counts <- draw_migrations(c(0, 0, 0.4, 0.3, 0, 0), size = 40, precision = 60)
  for (states in 2:3) {
    x <- long_migrations(counts)
    fit <- fit_migration(x, cycle = "regimes", states = states)
    shifts <- coef(fit)[paste0("shift", seq_len(states))]
    densities <- sapply(shifts, function(shift) {
      apply(counts, 3, ln_table, migration_blocks(fit), shift)
    })
    paths <- as.matrix(expand.grid(rep(list(seq_len(states)), 6)))
    moves <- transition_matrix(fit)
    first <- stationary_probs(fit)
    joint <- apply(paths, 1, function(path) {
      first[path[1]] *
        prod(moves[cbind(path[-6], path[-1])]) *
        exp(sum(densities[cbind(1:6, path)]))
    })
    expect_equal(c(logLik(fit)), log(sum(joint)))
    expect_equal(
      unname(state_probs(fit)[, 1]),
      unname(colSums((paths == 1) * joint)) / sum(joint)
    )
    expect_equal(unname(decode(fit)), unname(paths[which.max(joint), ]))
  }
})

# The forward recursion on a fixed grid of the cycle.
plain_integral <- function(counts, blocks, x = 0 * counts[1, 1, ]) {
  z <- seq(-6, 6, by = 0.125)
  phi <- tanh(blocks$cycle[2])
  step <- outer(z, z, function(a, b) dnorm(b, phi * a, sqrt(1 - phi^2))) / 8
  belief <- dnorm(z) / 8
  terms <- NULL
  for (t in seq_len(dim(counts)[3])) {
    shifts <- exp(blocks$cycle[1]) * z + sum(blocks$effects * x[t])
    belief <- belief *
      exp(vapply(
        shifts,
        ln_table,
        0,
        counts = asplit(counts, 3)[[t]],
        blocks = blocks
      ))
    terms <- rbind(terms, c(log(sum(belief)), weighted.mean(z, belief)))
    belief <- c(proportions(belief) %*% step)
  }
  list(terms = terms[, 1], filtered = terms[, 2])
}

test_that("the cycle's likelihood, filter and scores are a plain integral's", {
  withr::local_seed(3)
  gdp <- rnorm(8)
  counts <- draw_migrations(0.4 * unit_ar(8, 0.5) - 0.2 * gdp, size = 60)
  x <- long_migrations(counts, gdp = gdp)
  for (dispersion in c(TRUE, FALSE)) {
    fit <- fit_migration(x, ~gdp, dispersion = dispersion, drift = FALSE)
    right <- plain_integral(
      counts,
      migration_blocks(fit),
      fit$series$rate_terms
    )
    expect_lt(fit$error, 0.01)
    expect_near(c(logLik(fit)), sum(right$terms), 4 * fit$error)
    expect_near(cycle_path(fit, "filtered")$factor, right$filtered, 0.005)
  }
  past <- fit_migration(x[x$time < 8, ], drift = FALSE)
  right <- plain_integral(counts, migration_blocks(past))
  found <- backtest(fit_migration(x, drift = FALSE), 7)
  expect_near(tidy(found)$log_score, -right$terms[8], 0.005)
})

test_that("with drift, the likelihood is the mean over the prior's paths", {
  withr::local_seed(5)
  counts <- draw_migrations(c(-0.2, 0.3, 0), c(0.1, 0, -0.1), size = 25)
  fit <- fit_migration(long_migrations(counts), dispersion = FALSE)
  own <- as.list(coef(fit))
  paths <- function(sd, phi) {
    matrix(rnorm(6e5), ncol = 3) %*% chol(sd^2 * phi^abs(outer(1:3, 1:3, "-")))
  }
  shift <- paths(own$b, own$phi) + paths(own$level_sd, 0.5^0.1)
  scale <- exp(paths(own$stretch_sd, 0.5^0.1))
  thresholds <- migration_blocks(fit)$thresholds
  logs <- 0
  for (t in 1:3) {
    for (g in 1:3) {
      probs <- probit_rows(outer(scale[, t], thresholds[g, ]), shift[, t])
      seen <- counts[g, 1:4, t]
      logs <- logs +
        log(probs) %*% seen +
        lfactorial(25) -
        sum(lfactorial(seen))
    }
  }
  error <- sd(exp(logs)) / mean(exp(logs)) / sqrt(2e5)
  expect_lt(error, 0.01)
  expect_near(c(logLik(fit)), log(mean(exp(logs))), 4 * (error + fit$error))
})

test_that("simulated parameters are recovered, within their standard errors", {
  withr::local_seed(6)
  gdp <- rnorm(200)
  cycle <- unit_ar(200, 0.6)
  counts <- draw_migrations(0.25 * cycle - 0.1 * gdp, precision = 200)
  fit <- fit_migration(long_migrations(counts, gdp = gdp), ~gdp, drift = FALSE)
  long_run <- probit_rows((three_grades - 0.1 * mean(gdp)) / sqrt(1 + 0.25^2))
  moves <- t(long_run)[t(row(long_run) != col(long_run))]
  truth <- c(0.25, 0.6, -0.1, rep(200, 3), moves)
  errors <- sqrt(diag(vcov(fit)))
  expect_lt(max(abs(coef(fit) - truth) / errors), 3)
  expect_lt(max(errors / abs(truth)), 0.3)
  path <- cycle_path(fit)
  expect_gt(cor(path$factor, cycle), 0.95)
  expect_near(mean(path$lower < cycle & cycle < path$upper), 0.9, 0.1)

  regime <- 1 + (unit_ar(200, 0.8) > 0.7)
  counts <- draw_migrations(c(-0.2, 0.2)[regime], precision = 200)
  fit <- fit_migration(long_migrations(counts), cycle = "regimes")
  expect_near(coef(fit)[["shift2"]], 0.2, 3 * tidy(fit)$std.error[2])
  expect_gt(mean(decode(fit) == regime), 0.98)
})

test_that("the drifts are followed, and kept from the cycle", {
  withr::local_seed(7)
  level <- 0.3 * unit_ar(150, 0.5^0.1)
  stretch <- 0.15 * unit_ar(150, 0.5^0.1)
  cycle <- rnorm(150)
  counts <- draw_migrations(0.2 * cycle + level, stretch, 2000, 1000)
  fit <- fit_migration(long_migrations(counts))
  path <- model_cycle_path(fit, "smoothed", 0.9)
  found <- cor(path[, c(1, 4, 5)], cbind(cycle, level, stretch))
  expect_gt(min(diag(found)), 0.8)
  gaps <- coef(fit)[1:4] - c(0.2, 0, 0.3, 0.15)
  expect_lt(max(abs(gaps) / tidy(fit)$std.error[1:4]), 3)
})

test_that("any sparse table gives positive moves, and PDs that rise", {
  withr::local_seed(8)
  for (k in 1:12) {
    grades <- sample(2:6, 1)
    counts <- array(
      rpois(grades * (grades + 2) * 5, sample(c(0.05, 0.5, 20), 1)),
      c(grades, grades + 2, 5)
    )
    counts[1, 1, ] <- counts[1, 1, ] + sample(c(1, 50, 1e6), 1)
    fit <- quiet(fit_migration(
      long_migrations(counts),
      cycle = c("ar", "regimes", "none")[k %% 3 + 1],
      dispersion = k %% 4 > 0
    ))
    expect_true(fit$converged && all(is.finite(vcov(fit))), label = k)
    for (h in c(0.3, 1, 2.5)) {
      found <- migration_matrix(fit, h)
      expect_equal(unname(rowSums(found)), rep(1, grades))
      expect_true(all(found > 0) && !is.unsorted(found[, "D"]), label = k)
    }
  }
})

test_that("an absent period and an empty grade are named, and fitted", {
  x <- small_migrations()
  expect_warning(fit <- fit_migration(x[x$time != 1990, ]), "1990")
  width <- with(cycle_path(fit), upper - lower)
  expect_identical(which.max(width), 10L)
  x$count[x$from == "G2"] <- 0
  expect_warning(fit_migration(x), "No obligor starts .* G2")
  x <- small_migrations()
  x$count[x$to == "D"] <- 0
  expect_warning(fit_migration(x), "no defaults")
})

test_that("bad arguments are refused by name", {
  x <- small_migrations()
  expect_refusal(fit_migration(x, cycle = "AR1"), "cycle")
  expect_refusal(fit_migration(x, count ~ 1), "one-sided")
  expect_refusal(fit_migration(x, ~gdp), "gdp")
  expect_refusal(fit_migration(x, cycle = "none", drift = TRUE), "drift")
  expect_refusal(fit_migration(x, cycle = "regimes", states = 1), "states")
  expect_refusal(fit_migration(x, withdrawals = "keep"), "withdrawals")
  expect_refusal(fit_migration(x[x$time < 1983, ]), "too few periods")
  expect_warning(fit_migration(x, states = 3), "states")
})

test_that("a fit is the same on any threads, and leaves R's stream alone", {
  x <- small_migrations()
  withr::local_seed(1)
  before <- .Random.seed
  fits <- lapply(1:2, function(threads) {
    fit_migration(x, control = fit_control(threads = threads))
  })
  expect_identical(.Random.seed, before)
  kept <- c("theta", "loglik", "estimates")
  expect_identical(fits[[1]][kept], fits[[2]][kept])
})
