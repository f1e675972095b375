test_that("Ching's example 3.2 has its corrected answer", {
  expect_equal(
    ihmm_weights(c(0.75, 0.25), rbind(c(0.85, 0.15), c(0.7, 0.3))),
    cbind(1 / 3, 2 / 3)
  )
  expect_equal(
    ihmm_weights(
      c(0.75, 0.25, 0),
      rbind(dbinom(0:2, 2, 0.15), dbinom(0:2, 2, 0.3))
    ),
    cbind(1, 0)
  )
})

test_that("decoding uses the paper's thresholds", {
  set.seed(6)
  for (case in list(c(13, 6), c(6, 3), c(8, 4))) {
    data <- counts(sample(rep(seq_len(case[1]) - 1, 8)), 1000)
    for (method in c("bilevel", "bet")) {
      expect_equal(
        unname(decode(fit_ihmm(defaults ~ 1, data, method = method))),
        1 + (data$defaults >= case[2])
      )
    }
  }
})

test_that("the binomial expansion estimator is its closed form", {
  data <- sp_series("BB")
  high <- data$defaults >= 5
  rates <- as.vector(
    tapply(data$defaults, high, sum) / tapply(data$exposure, high, sum)
  )
  fit <- fit_ihmm(defaults ~ 1, data, method = "bet")
  expect_equal(unname(coef(fit)), c(rates, mean(!high)))
  density <- sapply(rates, dbinom, x = data$defaults, size = data$exposure)
  expect_near(
    logLik(fit),
    sum(log(density %*% c(mean(!high), mean(high)))),
    1e-10
  )
})

test_that("the threshold estimators recover their own models", {
  set.seed(7)
  alpha <- seq(0.9, 0.2, length.out = 6)
  x <- 0
  for (t in 2:6000) {
    x[t] <- sample(0:2, 1) + 3 * (runif(1) > alpha[x[t - 1] + 1])
  }
  fit <- fit_ihmm(defaults ~ 1, counts(x), method = "bilevel")
  truth <- cbind(alpha, 1 - alpha) %*% kronecker(diag(2), t(rep(1 / 3, 3)))
  expect_lt(
    max(
      abs(fit$alpha %*% fit$P - truth) /
        sqrt(truth * (1 - truth) / as.vector(table(x)))
    ),
    4
  )
  mixture <- hmm_model(c(0.002, 0.1), rbind(c(0.7, 0.3), c(0.7, 0.3)))
  fit <- fit_ihmm(
    defaults ~ 1,
    simulate(mixture, exposure = rep(3000, 300), seed = 1),
    method = "bet"
  )
  expect_lt(max(abs(coef(fit) - c(0.002, 0.1, 0.7)) / sqrt(diag(vcov(fit)))), 4)
})

test_that("the full model is never below the plain one", {
  for (rating in c("A", "BBB", "BB", "B", "C")) {
    data <- sp_series(rating)
    expect_gte(
      quiet(fit_ihmm(defaults ~ 1, data))$loglik,
      fit_hmm(defaults ~ 1, data)$loglik - 1e-6
    )
  }
})

test_that("feedback is recovered, tested and simulated", {
  set.seed(8)
  state <- 1
  x <- numeric(3000)
  for (t in seq_along(x)) {
    x[t] <- rbinom(1, 500, c(0.01, 0.05)[state])
    if (
      runif(1) < plogis(c(-3.5, 1)[state] + c(150, -60)[state] * x[t] / 500)
    ) {
      state <- 3 - state
    }
  }
  control <- fit_control(starts = 3)
  fit <- fit_ihmm(defaults ~ 1, counts(x, 500), control = control)
  within <- function(found, truth) {
    max(abs(coef(found) - truth) / sqrt(diag(vcov(found))))
  }
  expect_lt(within(fit, c(0.01, 0.05, -3.5, 150, 1, -60)), 4)
  test <- test_feedback(fit)
  expect_near(
    test$statistic,
    2 * (fit$loglik - fit_hmm(defaults ~ 1, counts(x, 500))$loglik),
    1e-5
  )
  expect_lt(test$p.value, 1e-6)
  again <- fit_ihmm(
    defaults ~ 1,
    counts(simulate(fit, seed = 1)$sim_1, 500),
    control = control
  )
  expect_lt(within(again, coef(fit)), 4)
})

test_that("sector chains recover lambda, kappa and kappa'", {
  set.seed(9)
  global <- rep(rep(c(FALSE, TRUE), c(30, 10)), 15)
  data <- do.call(
    rbind,
    lapply(c("a", "b"), function(name) {
      own <- simulate(two_regimes(), exposure = rep(1, 600))$state - 1
      counts(
        rbinom(600, 2000, 0.01 * 3^own * 6^global),
        2000,
        time = 1:600,
        sector = name
      )
    })
  )
  fit <- fit_sectors(defaults ~ 1, data, group = sector, global = global)
  expect_lt(
    max(abs(coef(fit) - c(0.01, 3, 6, 0.9, 0.9)) / sqrt(diag(vcov(fit)))),
    4
  )
  expect_equal(
    default_rates(fit)[, "a"],
    coef(fit)[[1]] * c(1, coef(fit)[2:3], prod(coef(fit)[2:3])),
    ignore_attr = TRUE
  )
  expect_identical(coef(update(fit, global = rep(1 + global, 2))), coef(fit))
  expect_equal(
    fit$agreement$same_state[2],
    mean(decode(fit, group = "b") == 1 + global)
  )
  expect_refusal(update(fit, global = global[-1]), "599 values")
})

test_that("the five ratings take a decoded path, or recessions", {
  expect_identical(
    decode(each_kind()$sectors),
    decode(fit_hmm(defaults ~ 1, sp_series("summed")))
  )
  fit <- quiet(fit_sectors(
    defaults ~ 1,
    spdata,
    firms,
    group = rating,
    global = nber_recessions
  ))
  expect_identical(
    names(which(decode(fit) == 2)),
    c("1981", "1982", "1990", "1991")
  )
})

test_that("regimes are compared with spells", {
  fit <- each_kind()$hmm
  expect_equal(regime_agreement(fit, decode(fit) == 2)$kappa, 1)
  found <- regime_agreement(fit, data.frame(1990, 1991))
  expect_equal(found$both, sum(decode(fit)[c("1990", "1991")] == 2))
  expect_equal(sum(found[1:4]), 20)
})
