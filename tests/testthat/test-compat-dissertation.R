# These make the calls that the scripts of Santos (2015), appendix B, make.

# By position, as the scripts index spdata.
per_thousand <- function(series) {
  rates <- round(
    1000 *
      as.numeric(as.vector(spdata[, 3])) /
      as.numeric(as.vector(spdata[, 2]))
  )
  by_rating <- matrix(rates, 5, dimnames = list(c("A", "BBB", "BB", "B", "C")))
  if (series == "Total") colSums(by_rating) else by_rating[series, ]
}

dissertation_fit <- function(counts, states) {
  moves <- if (states == 2) 0.2 + diag(0.6, 2) else matrix(1 / 3, 3, 3)
  pois.HMM.mle(
    counts,
    states,
    mean(counts) * seq(0.5, 1.5, length.out = states),
    moves
  )
}

test_that("all twelve fits reach the dissertation's maxima from its starts", {
  printed <- read_reference("dissertation.csv")
  expect_identical(nrow(printed), 12L)
  for (row in split(printed, seq_len(12))) {
    fit <- expect_silent(dissertation_fit(per_thousand(row$series), row$states))
    lambda <- scan(text = row$lambda, quiet = TRUE)
    gamma <- scan(text = row$gamma_by_row, quiet = TRUE)
    expect_lt(abs(fit$mllk + row$loglik), 1e-4)
    expect_lt(max(abs(fit$lambda - lambda) / pmax(lambda, 1)), 2e-4)
    expect_lt(max(abs(t(fit$gamma) - gamma)), 2e-4)
    expect_equal(fit$AIC, 2 * fit$mllk + 2 * row$states^2)
    expect_equal(fit$BIC, 2 * fit$mllk + log(20) * row$states^2)
  }
})

test_that("B.1 finishes for the seeds 1 to 40, and its two methods agree", {
  guess <- rbind(c(0.75, 0.25), c(0.9, 0.1))
  model <- function(counts, moves, lambda) {
    suppressWarnings(
      dthmm(
        counts,
        moves,
        c(0, 1, 0),
        "pois",
        list(lambda = lambda),
        discrete = TRUE
      ),
      classes = "credithmm_warning_initial"
    )
  }
  for (seed in 1:40) {
    set.seed(seed)
    counts <- simulate(model(NULL, sticky_moves, c(1, 23)), nsim = 500)[[1]]
    expect_output(em <- BaumWelch(model(counts, guess, c(0.9, 18))), "iter = 2")
    direct <- pois.HMM.mle(counts, 2, c(0.9, 18), guess)
    expect_equal(em[5]$pm, direct[1], tolerance = 1e-4)
    # They differ in the first state, which weighs as one move in some 200.
    expect_lt(max(abs(em[2]$Pi - direct[2]$gamma)), 0.01)
  }
})

test_that("B.2 and B.3 simulate from their transposed estimate", {
  counts <- per_thousand("Total")
  for (states in 2:3) {
    fit <- dissertation_fit(counts, states)
    turned <- matrix(unlist(fit[2]), states, byrow = TRUE)
    expect_warning(
      model <- dthmm(
        NULL,
        turned,
        diag(states)[1, ],
        "pois",
        list(lambda = as.vector(unlist(fit[1]))),
        discrete = TRUE
      ),
      "transpose"
    )
    expect_length(simulate(model, nsim = 20, seed = 1)[[1]], 20)
  }
})

test_that("working parameters map back, and give the stationary likelihood", {
  set.seed(4)
  for (states in 1:3) {
    model <- random_dthmm(states, 5, "pois")
    model$x[2] <- NA
    working <- pois.HMM.pn2pw(states, model$pm$lambda, model$Pi)
    natural <- pois.HMM.pw2pn(states, working)
    expect_equal(natural[1:2], list(lambda = model$pm$lambda, gamma = model$Pi))
    expect_equal(drop(natural$delta %*% model$Pi), natural$delta)
    model$delta <- natural$delta
    expect_equal(
      pois.HMM.mllk(working, model$x, states),
      -log(sum(enumerate_dthmm(model)$joint))
    )
  }
  expect_equal(
    pois.HMM.pn2pw(2, c(1, 23), sticky_moves),
    log(c(1, 23, 1 / 3, 1 / 4))
  )
  expect_equal(pois.HMM.mle(c(2, NA, 4, 9), 1, 3)$lambda, 5, tolerance = 1e-5)
})

test_that("an optimiser's wild steps give a value, and bad starts an error", {
  expect_identical(pois.HMM.mllk(c(800, 1, 0, 0), 1:5, 2), Inf)
  for (far in c(-800, 800)) {
    expect_equal(
      pois.HMM.mllk(c(1, 1, far, far), 1:5, 2),
      -sum(dpois(1:5, exp(1), log = TRUE))
    )
  }
  expect_refusal(
    pois.HMM.mle(1:5, 2, c(0, 3), sticky_moves),
    "above zero"
  )
  expect_refusal(pois.HMM.mle(1:5, 3, 1:3, sticky_moves), "3 rows")
  expect_refusal(pois.HMM.mle(1:5, 2, 1:3, sticky_moves), "lambda0")
  expect_refusal(pois.HMM.mle(c(1, 2.5), 2, 1:2, sticky_moves), "row 2")
  expect_refusal(
    pois.HMM.mle(numeric(), 2, 1:2, sticky_moves),
    "no counts"
  )
  expect_refusal(pois.HMM.pw2pn(2, 1:3), "4 numbers")
})

test_that("a free first state maps back, and gives the enumerated likelihood", {
  set.seed(5)
  for (states in 1:3) {
    model <- random_dthmm(states, 5, "pois")
    natural <- list(
      lambda = model$pm$lambda,
      gamma = model$Pi,
      delta = model$delta
    )
    working <- pois.HMM.pn2pw(
      states,
      natural$lambda,
      model$Pi,
      model$delta,
      FALSE
    )
    expect_equal(
      working[-seq_len(states^2)],
      log(model$delta[-1] / model$delta[1])
    )
    expect_equal(pois.HMM.pw2pn(states, working, FALSE), natural)
    expect_equal(
      pois.HMM.mllk(working, model$x, states, FALSE),
      -log(sum(enumerate_dthmm(model)$joint))
    )
  }
})

test_that("a fit with a free first state reaches Baum-Welch's maximum", {
  counts <- per_thousand("B")
  fit <- pois.HMM.mle(counts, 2, c(25, 75), sticky_moves, c(0.5, 0.5), FALSE)
  em <- quiet_baum_welch(
    dthmm(counts, sticky_moves, c(0.5, 0.5), "pois", list(lambda = c(25, 75))),
    tol = 1e-9
  )
  expect_equal(fit$mllk, -em$LL, tolerance = 1e-6)
  expect_equal(fit$delta, em$delta, tolerance = 1e-3)
  expect_equal(fit$AIC, 2 * fit$mllk + 2 * 5)
  expect_equal(fit$BIC, 2 * fit$mllk + log(20) * 5)
  expect_named(
    fit,
    c("lambda", "gamma", "delta", "code", "mllk", "AIC", "BIC", "m")
  )
  expect_identical(fit$m, 2)
})

test_that("the counts go by either name, among any unnamed arguments", {
  y <- per_thousand("B")
  rates <- c(25, 75)
  fit <- pois.HMM.mle(y, 2, rates, sticky_moves)
  expect_identical(pois.HMM.mle(X = y, 2, rates, sticky_moves), fit)
  expect_identical(pois.HMM.mle(x = y, 2, rates, sticky_moves, NULL, TRUE), fit)
  expect_identical(
    lapply(2, pois.HMM.mle, x = y, rates, sticky_moves)[[1]],
    fit
  )
  start <- pois.HMM.pn2pw(2, rates, sticky_moves)
  expect_equal(nlm(pois.HMM.mllk, start, x = y, m = 2)$minimum, fit$mllk)

  reads <- 0
  read <- function() {
    reads <<- reads + 1
    y
  }
  expect_identical(
    pois.HMM.mllk(start, x = read(), 2),
    pois.HMM.mllk(start, y, 2)
  )
  expect_identical(reads, 1)
  expect_refusal(pois.HMM.mllk(start, X = y, x = y, m = 2), "not both")
  expect_refusal(pois.HMM.mllk(start, y, 2, TRUE, 1), "without a name")
})

test_that("a first state that is lacking or of no use is named", {
  fit <- function(...) {
    pois.HMM.mle(c(1, 0, 5, 7), 2, c(1, 6), sticky_moves, ...)
  }
  expect_refusal(fit(stationary = FALSE), "delta0", "initial")
  expect_refusal(fit(c(1, 0), FALSE), "above zero")
  expect_warning(
    fit(c(0.5, 0.5)),
    "delta0",
    class = "credithmm_warning_argument"
  )
  expect_warning(
    fit(iterlim = 5),
    "iterlim",
    class = "credithmm_warning_argument"
  )
  expect_refusal(pois.HMM.pw2pn(2, 1:4, FALSE), "5 numbers")
})
