# An optimiser that overshoots can back off, and a faulty script cannot.

even_moves <- rbind(c(0.8, 0.2), c(0.2, 0.8))

large_counts <- function(seed) {
  rates <- list(lambda = c(160, 240))
  simulate(dthmm(NULL, even_moves, c(0.5, 0.5), "pois", rates), 100, seed)
}

on_logs <- function(model, params) {
  model$Pi <- vector2Pi(params[1:2])
  model$pm$lambda <- exp(params[3:4])
  model
}

overshooting <- function(code) {
  suppressWarnings(code, classes = "credithmm_warning_overshoot")
}

test_that("nlm() reaches Baum-Welch's rates at counts above 200", {
  start <- c(Pi2vector(even_moves), log(c(120, 220)))
  for (seed in 1:30) {
    model <- large_counts(seed)
    best <- overshooting(nlm(neglogLik, start, object = model, pmap = on_logs))
    # A long step can swap the states.
    expect_equal(
      sort(exp(best$estimate[3:4])),
      quiet_baum_welch(model)$pm$lambda,
      tolerance = 1e-4
    )
  }
})

test_that("every optimiser gets past parameters that are out of range", {
  as_given <- function(model, params) {
    model$Pi <- cbind(params[1:2], 1 - params[1:2])
    model$pm$lambda <- params[3:4]
    model
  }
  model <- dthmm(NULL, even_moves, c(0, 1), "pois", list(lambda = c(0.5, 6)))
  model <- simulate(model, 100, seed = 1)
  objective <- function(params) overshooting(neglogLik(params, model, as_given))
  start <- c(0.5, 0.5, 2, 4)
  found <- c(
    nlm(objective, start)$minimum,
    nlminb(start, objective)$objective,
    vapply(
      c("Nelder-Mead", "BFGS", "CG", "L-BFGS-B"),
      function(method) optim(start, objective, method = method)$value,
      0
    )
  )
  expect_lt(max(abs(found + quiet_baum_welch(model)$LL)), 0.01)
})

test_that("each kind of overshoot gives a high finite value and its cause", {
  set <- function(...) {
    function(model, params) utils::modifyList(model, list(...))
  }
  maps <- list(
    infinite = set(pm = list(lambda = c(1, Inf))),
    "NaN in state 2" = set(pm = list(lambda = c(1, NaN))),
    "-1 in state 1" = set(pm = list(lambda = c(-1, 2))),
    "probability zero" = set(pm = list(lambda = c(0, 0))),
    "row 1" = set(Pi = rbind(c(NaN, 0), c(0.5, 0.5))),
    "row 2" = set(Pi = rbind(c(1, 0), c(0, 0))),
    delta = set(delta = c(NaN, 0)),
    stationary = set(delta = compdelta(vector2Pi(c(800, -800)))),
    missing = set(Pi = vector2Pi(c(NaN, 0)))
  )
  for (cause in names(maps)) {
    expect_warning(
      value <- neglogLik(0, small_dthmm(), maps[[cause]]),
      cause,
      class = "credithmm_warning_overshoot"
    )
    expect_identical(value, 1e15)
  }
})

test_that("a fault in the script is still an error", {
  model <- small_dthmm()
  expect_refusal(neglogLik(c(0, 0, 1), model, on_logs), "NA in state 2")
  expect_refusal(neglogLik(0, model, on_logs), "missing")
  expect_refusal(neglogLik(0, model, function(model, params) params), "dthmm")
  expect_error(neglogLik(0, model, function(...) stop("mine")), "mine")
  spoilt <- list(
    x = list(1, 2),
    x = c(1, -1),
    pm = list(lambda = 1:3),
    delta = 1
  )
  for (k in seq_along(spoilt)) {
    spoil <- function(model, params) replace(model, names(spoilt)[k], spoilt[k])
    expect_refusal(neglogLik(0, model, spoil))
  }
})

test_that("a script's own objective has a value at an infinite rate", {
  model <- small_dthmm()
  model$pm$lambda[2] <- Inf
  expect_equal(logLik(model), log(sum(enumerate_dthmm(model)$joint)))
  expect_refusal(quiet_baum_welch(model), "lambda")
  expect_refusal(simulate(model, 3), "lambda")
})

test_that("pois.HMM.mllk() lets an optimiser back off too", {
  expect_identical(pois.HMM.mllk(c(1, NaN, 0, 0), 1:5, 2), Inf)
  expect_identical(pois.HMM.mllk(c(1, 1, 0, 0, NaN), 1:5, 2, FALSE), Inf)
  expect_equal(
    pois.HMM.mllk(c(1, 1, 0, 0, 800), 1:5, 2, FALSE),
    -sum(dpois(1:5, exp(1), log = TRUE))
  )
  expect_refusal(pois.HMM.mllk(c(1, NA, 0, 0), 1:5, 2), "missing")
  model <- large_counts(1)
  fit <- pois.HMM.mle(model$x, 2, c(120, 220), even_moves, c(0.5, 0.5), FALSE)
  expect_equal(fit$lambda, quiet_baum_welch(model)$pm$lambda, tolerance = 1e-4)
})
