test_that("likelihood, smoothing and Viterbi equal an enumeration", {
  set.seed(1)
  for (trial in 1:24) {
    periods <- sample(5, 1)
    model <- random_dthmm(sample(3, 1), periods, sample(c("pois", "binom"), 1))
    if (periods > 2 && trial %% 3 == 0) {
      model$x[sample(periods, 1)] <- NA
    }
    all <- enumerate_dthmm(model)
    chance <- function(chosen) sum(all$joint[chosen]) / sum(all$joint)
    expect_equal(logLik(model), log(sum(all$joint)))
    expect_identical(Viterbi(model), all$paths[which.max(all$joint), ])

    given <- unclass(model)[c("x", "Pi", "delta", "distn", "pm", "pn")]
    step <- do.call(Estep, given)
    passes <- do.call(forwardback, given)
    expect_equal(exp(passes$logalpha + passes$logbeta - passes$LL), step$u)
    expect_equal(step$u[periods, 1], chance(all$paths[, periods] == 1))
    last <- nrow(model$Pi)
    for (t in seq_len(periods - 1)) {
      expect_equal(
        step$v[t, 1, last],
        chance(all$paths[, t] == 1 & all$paths[, t + 1] == last)
      )
    }
  }
})

test_that("a residual is the mid-score of a count given all the others", {
  set.seed(2)
  for (distn in c("pois", "binom")) {
    model <- random_dthmm(2, 4, distn)
    model$x[3] <- NA
    with_count <- function(count, period) {
      model$x[period] <- count
      sum(enumerate_dthmm(model)$joint)
    }
    for (period in c(1, 2, 4)) {
      mass <- vapply(0:model$x[period], with_count, 0, period) /
        with_count(NA, period)
      expect_equal(
        residuals(model)[period],
        qnorm(sum(mass) - mass[length(mass)] / 2)
      )
      uncorrected <- model
      uncorrected$discrete <- FALSE
      expect_equal(residuals(uncorrected)[period], qnorm(sum(mass)))
    }
    expect_identical(is.na(residuals(model)), c(FALSE, FALSE, TRUE, FALSE))
  }
  expect_equal(
    residuals(small_dthmm(0)),
    qnorm(sum(c(0.4, 0.6) * dpois(0, c(1, 6))) / 2)
  )
})

test_that("a period unlikely in every state does not underflow", {
  model <- dthmm(
    c(1000, 1100, 60000, 900),
    sticky_moves,
    c(0.5, 0.5),
    "binom",
    list(prob = c(0.001, 0.002)),
    list(size = 1e6)
  )
  expect_true(all(is.finite(c(logLik(model), residuals(model)))))
  expect_identical(Viterbi(model), c(1L, 1L, 2L, 1L))
  expect_equal(quiet_baum_welch(model)$pm$prob, c(0.001, 0.06))
})

test_that("states keep the caller's order, and exposures pass 2^31", {
  model <- dthmm(
    c(3e6, 3e6, 9e7, 9e7),
    sticky_moves,
    c(0.5, 0.5),
    "binom",
    list(prob = c(0.02, 0.002)),
    list(size = 3e9)
  )
  fit <- quiet_baum_welch(model)
  expect_equal(fit$pm$prob, c(0.03, 0.001))
  expect_identical(Viterbi(fit), c(2L, 2L, 1L, 1L))
})

test_that("direct maximisation and Baum-Welch agree", {
  set.seed(3)
  model <- simulate(small_dthmm(NULL, delta = c(1, 0)), nsim = 200)
  place <- function(model, params) {
    model$pm$lambda <- exp(params[1:2])
    model$Pi <- vector2Pi(params[3:4])
    model
  }
  best <- nlm(neglogLik, c(0, 2, 1, -1), object = model, pmap = place)
  fit <- quiet_baum_welch(model, tol = 1e-10)
  expect_equal(-best$minimum, fit$LL)
  expect_equal(place(model, best$estimate)$Pi, fit$Pi, tolerance = 1e-4)
})

test_that("bad models are refused, with the cause", {
  model <- function(distn, pm, pn = NULL, x = 1:3) {
    dthmm(x, sticky_moves, c(1, 0), distn, pm, pn)
  }
  rates <- list(prob = c(0.1, 0.2))
  sized <- function(size) model("binom", rates, list(size = size))
  expect_refusal(
    model("norm", list(mean = 1:2, sd = 1:2)),
    "HiddenMarkov"
  )
  expect_refusal(model("pois", rates), "lambda")
  expect_refusal(model("pois", list(lambda = 1:3)), "2 numbers")
  expect_refusal(model("pois", list(lambda = c(1, NA))), "state 2")
  expect_refusal(
    model("pois", list(lambda = 1:2), list(size = 9)),
    "fit_hmm"
  )
  expect_refusal(
    model("binom", list(prob = c(5, 0.1)), list(size = 9)),
    "state 1"
  )
  expect_refusal(model("binom", rates), "size")
  expect_refusal(sized(8:9), "has 2 values")
  expect_refusal(small_dthmm(factor(1:3)), "factor")
  expect_refusal(small_dthmm(moves = c(0.5, 0.5)), "square")
  expect_refusal(
    small_dthmm(moves = rbind(c(1, 0), c(1.5, -0.5))),
    "row 2"
  )
  expect_refusal(small_dthmm(moves = diag(65)), "limit")
  expect_refusal(small_dthmm(delta = c(0, 0.5, 0.5)), "2 probabilities")
  expect_refusal(small_dthmm(delta = 1), "2 probabilities")
  expect_refusal(logLik(small_dthmm(NULL)), "simulate")
  expect_refusal(Viterbi(list()), "dthmm")
  expect_refusal(bwcontrol(maxiter = 0), "maxiter")
  expect_refusal(
    BaumWelch(small_dthmm(), list(maxiter = 5)),
    "bwcontrol"
  )
  expect_refusal(vector2Pi(1:3), "three take 6")
  expect_refusal(simulate(small_dthmm(), nsim = 1e9), "limit")
  expect_refusal(simulate(sized(7:9), 4), "has 3")
  expect_refusal(simulate(sized(c(7, NA, 9)), 3), "row 2")

  # A script may change any part after dthmm() has checked it.
  changes <- list(
    x = "1",
    x = diag(2),
    Pi = rbind(c(2, -1), c(0, 1)),
    Pi = diag(c(1, NA)),
    delta = c(2, -1),
    distn = "norm",
    distn = NA_character_,
    pn = 9,
    pm = list(prob = c(0.1, 2)),
    pm = list(prob = c(0.1, NA)),
    pm = c(0.1, 0.2)
  )
  for (i in seq_along(changes)) {
    changed <- replace(sized(9), names(changes)[i], changes[i])
    expect_refusal(
      logLik(changed),
      paste0("\\b", names(changes)[i], "\\b")
    )
  }
  large <- dthmm(1:3, diag(2), 0:1, "pois", list(lambda = 1:2))
  large[c("Pi", "delta", "pm")] <- list(
    diag(65),
    diag(65)[1, ],
    list(lambda = 1:65)
  )
  expect_refusal(logLik(large), "64")

  for (count in c(-1, 0.5, Inf)) {
    for (use in list(logLik, Viterbi, quiet_baum_welch, residuals)) {
      expect_refusal(use(small_dthmm(c(1, 2, count))), "row 3")
    }
  }
  expect_refusal(logLik(sized(c(9, 1, 9))), "row 2")
  expect_refusal(logLik(sized(c(9, NA, 9))), "row 2")
})
