# The shortcuts of the layer for existing scripts change no result.

test_that("a model that R must check gives what a flawless one gives", {
  set.seed(3)
  for (distn in c("pois", "binom")) {
    model <- random_dthmm(3, 40, distn)
    # The core declines counts in a matrix.
    column <- model
    column$x <- cbind(model$x)
    for (call in list(logLik, Viterbi, function(x) quiet_baum_welch(x)[-1])) {
      expect_identical(call(column), call(model))
    }
  }
})

test_that("a model or a control spoilt after it was made is refused", {
  spoilt <- function(...) utils::modifyList(small_dthmm(), list(...))
  cases <- list(
    x = spoilt(x = factor(1:6)),
    x = spoilt(x = .Date(1:6)),
    x = spoilt(x = cbind(1:6, 1:6)),
    Pi = spoilt(Pi = rbind(c(1.5, -0.5), c(0.5, 0.5))),
    Pi = spoilt(Pi = rbind(c(NA, 0.5), c(0.5, 0.5))),
    Pi = spoilt(Pi = c(0.5, 0.5, 0.5, 0.5)),
    delta = spoilt(delta = c(0.2, 0.3, 0.5)),
    distn = spoilt(distn = c("pois", "pois")),
    lambda = spoilt(pm = list(lambda = c(1, NaN))),
    lambda = spoilt(pm = list(lambda = 1:3)),
    pm = spoilt(pm = list(prob = c(0.1, 0.2))),
    pn = spoilt(pn = list(size = 10))
  )
  for (k in seq_along(cases)) {
    for (call in list(logLik, Viterbi, quiet_baum_welch)) {
      expect_refusal(call(cases[[k]]), names(cases)[k])
    }
  }
  expect_refusal(quiet_baum_welch(spoilt(nonstat = NA)), "nonstat")
  settings <- list(
    maxiter = 2.5,
    maxiter = 0,
    tol = NaN,
    prt = NA,
    posdiff = ""
  )
  for (k in seq_along(settings)) {
    control <- utils::modifyList(bwcontrol(prt = FALSE), settings[k])
    expect_refusal(BaumWelch(small_dthmm(), control), names(settings)[k])
  }
})

test_that("a control made by hand is followed", {
  control <- bwcontrol(prt = FALSE, tol = 0.1)
  expected <- BaumWelch(small_dthmm(), control)
  names(control)[2] <- "tolerance"
  expect_identical(BaumWelch(small_dthmm(), control), expected)
})

test_that("u and v are those of the last expectation step, however it ends", {
  set.seed(4)
  model <- random_dthmm(2, 60, "binom")
  for (tol in 10^(1:-8)) {
    fit <- quiet_baum_welch(model, tol = tol, maxiter = 5000)
    expect_lt(fit$diff, tol)
    step <- Estep(fit$x, fit$Pi, fit$delta, fit$distn, fit$pm, fit$pn)
    expect_identical(unclass(fit)[names(step)], step)
  }
})

test_that("a long series has the v of its last E-step", {
  set.seed(5)
  model <- random_dthmm(5, 10, "pois")
  model$x <- as.double(stats::rpois(90000, 6))
  expected <- Estep(model$x, model$Pi, model$delta, "pois", model$pm)$v
  fresh <- function(...) quiet_baum_welch(model, maxiter = 1, ...)$v
  expect_identical(dim(expected), c(89999L, 5L, 5L))
  expect_true(identical(fresh(), expected))
  expect_true(identical(fresh(converge = expression(FALSE)), expected))
})

test_that("threads change no bit of a long series", {
  set.seed(6)
  model <- random_dthmm(3, 20000, "binom")
  model$x[c(1, 512, 513, 20000)] <- NA
  with_threads <- function(threads) {
    withr::local_options(credithmm.threads = threads)
    quiet_baum_welch(model, maxiter = 3)
  }
  fit <- with_threads(2)
  expect_identical(fit, with_threads(1))
  passes <- forwardback(fit$x, fit$Pi, fit$delta, "binom", fit$pm, fit$pn)
  expect_equal(logLik(fit), passes$LL, tolerance = 1e-12)
})

test_that("a state that underflows at both ends of a series can still win", {
  counts <- rep(c(100, 200, 100), c(40, 200, 40))
  model <- dthmm(counts, diag(2), c(0.5, 0.5), "pois", list(lambda = 1:2 * 100))
  expect_equal(
    logLik(model),
    log(0.5) + sum(stats::dpois(counts, 200, log = TRUE))
  )
})

test_that("a long table of densities gives the likelihood of its counts", {
  set.seed(8)
  rates <- stats::runif(9000, 1, 2000)
  x <- stats::rpois(9000, rev(rates))
  pn <- list(lambda = rates)
  step <- Estep(x, sticky_moves, c(1, 0), "pois", NULL, pn)
  expect_equal(step$LL, sum(stats::dpois(x, rates, log = TRUE)))
  # All states have the same densities, so only the chain speaks.
  expect_equal(step$u[9000, ], compdelta(sticky_moves))
  expect_equal(step$v[8999, , ], compdelta(sticky_moves) * sticky_moves)
})

test_that("given densities may exceed one, for any number of states", {
  skip_if(isNamespaceLoaded("HiddenMarkov"))
  given <- function(prob) forwardback.dthmm(diag(70), rep(1 / 70, 70), prob)
  prob <- matrix(1:210, 3)
  expect_equal(given(prob)$LL, log(mean(apply(prob, 2, prod))))
  expect_refusal(given(prob * c(1, 0, 1)), "period 2", "impossible")
})

test_that("a long series of a few counts gives what its densities give", {
  set.seed(4)
  periods <- 9003
  for (distn in c("pois", "binom")) {
    model <- random_dthmm(3, 5, distn)
    model$x <- replace(rbinom(periods, 12, rep(1:3 / 5, each = 7)), 2:4, NA)
    model["pn"] <- list(if (distn == "binom") list(size = rep(12, periods)))
    rates <- rep(model$pm[[1]], each = periods)
    densities <- matrix(
      switch(distn, pois = dpois(model$x, rates), dbinom(model$x, 12, rates)),
      periods
    )
    densities[is.na(densities)] <- 1
    plain <- forwardback.dthmm(model$Pi, model$delta, densities)
    smoothed <- exp(plain$logalpha + plain$logbeta - plain$LL)
    run <- function(model, threads) {
      withr::local_options(credithmm.threads = threads)
      list(
        step = with(model, Estep(x, Pi, delta, distn, pm, pn)),
        passes = with(model, forwardback(x, Pi, delta, distn, pm, pn)),
        path = Viterbi(model),
        fit = quiet_baum_welch(model, maxiter = 3)[-1]
      )
    }
    found <- run(model, 1)
    expect_equal(found$passes, plain)
    expect_equal(found$step[c("u", "LL")], list(u = smoothed, LL = plain$LL))
    expect_equal(rowSums(found$step$v, dims = 2), smoothed[-periods, ])
    checked <- with(
      model,
      list(
        logs = log(densities),
        transition = Pi,
        initial = delta
      )
    )
    # Equal counts give paths that tie exactly, and rounding picks among them.
    ln_joint <- function(path) {
      moves <- model$Pi[cbind(path[-periods], path[-1])]
      sum(log(c(
        model$delta[path[1]],
        moves,
        densities[cbind(1:periods, path)]
      )))
    }
    best <- core("compat_viterbi", list(checked = checked))
    expect_near(ln_joint(found$path), ln_joint(best), 1e-9)
    model$x <- as.double(model$x)
    expect_identical(run(model, 2), found)
    for (count in c(-1, 2.5, if (distn == "binom") 13)) {
      model$x[8765] <- count
      expect_refusal(Viterbi(model), "8,?765")
    }
  }
})
