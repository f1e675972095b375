test_that("likelihood, smoothing and Viterbi equal enumeration", {
  set.seed(1)
  for (k in 1:16) {
    states <- 2 + k %% 2
    groups <- 1 + k %/% 9
    case <- random_case(states, families[1 + (k %/% 2) %% 4], groups)
    data <- counts(
      rpois(5 * groups, 4),
      30 + seq_len(5 * groups),
      time = 1:5,
      g = rep(letters[seq_len(groups)], each = 5),
      x = rnorm(5 * groups),
      z = rnorm(5)
    )
    data$defaults[3] <- NA
    fit <- evaluate(
      case$model,
      data,
      defaults ~ x,
      "exposure",
      group = g,
      transition = ~z
    )
    all <- all_paths(5, function(t) case$moves(data$z[t]), case$first)
    joint <- function(until) {
      rows <- which(data$time <= until & !is.na(data$defaults))
      Reduce(
        `*`,
        lapply(rows, function(i) {
          case$pmf(
            data$defaults[i],
            data$exposure[i],
            all$paths[, data$time[i]],
            data$g[i],
            data$x[i]
          )
        }),
        all$prior
      )
    }
    probs <- function(until) {
      t(sapply(1:5, function(t) {
        prop.table(tapply(joint(until[t]), all$paths[, t], sum))
      }))
    }
    expect_near(logLik(fit), log(sum(joint(5))), 1e-10)
    expect_near(state_probs(fit), probs(rep(5, 5)), 1e-10)
    expect_near(state_probs(fit, "filtered"), probs(1:5), 1e-10)
    expect_near(state_probs(fit, "predicted"), probs(0:4), 1e-10)
    expect_equal(unname(decode(fit)), all$paths[which.max(joint(5)), ])
    expect_equal(unname(decode(fit, "local")), max.col(probs(rep(5, 5))))
  }
})

test_that("one period follows Bayes' rule, and cannot be fitted", {
  model <- hmm_model(c(0.01, 0.1), matrix(0.5, 2, 2))
  expect_near(
    state_probs(evaluate(model, counts(10))),
    prop.table(dbinom(10, 100, c(0.01, 0.1))),
    1e-14
  )
  expect_refusal(fit_hmm(defaults ~ 1, counts(10)), kind = "too_few_periods")
})

test_that("a missing period moves the chain and adds nothing", {
  model <- two_regimes()
  density <- rbind(
    dbinom(1, 100, c(0.004, 0.02)),
    1,
    dbinom(3, 100, c(0.004, 0.02))
  )
  naive <- naive_loglik(
    density,
    function(t) transition_matrix(model),
    c(0.5, 0.5)
  )
  expect_warning(
    gap <- evaluate(model, counts(c(1, 3), time = c(2002, 2004))),
    "2003",
    class = "credithmm_warning_gap"
  )
  for (fit in list(
    gap,
    evaluate(model, counts(c(1, NA, 3))),
    evaluate(model, counts(c(1, 0, 3), c(100, 0, 100)))
  )) {
    expect_near(logLik(fit), naive, 1e-12)
    expect_identical(nobs(fit), 2L)
  }
})

test_that("a covariate moves the chain out of its own period, everywhere", {
  model <- hmm_model(
    c(0.001, 0.5),
    rbind(c(1 - 1e-12, 1e-12), c(0, 1)),
    c(1, 0),
    slopes = list(z = rbind(c(0, 7), c(0, 0)))
  )
  path <- data.frame(z = c(0, 0, 9, 0))
  expect_equal(
    simulate(model, exposure = rep(50, 4), newdata = path, seed = 1)$state,
    c(1, 1, 1, 2)
  )
  fit <- evaluate(model, counts(c(0, NA, NA, NA), z = path$z), transition = ~z)
  expect_equal(unname(decode(fit)), c(1, 1, 1, 2))
  expect_near(state_probs(fit, "predicted")[, 2], c(0, 0, 0, 1), 1e-9)
  first <- evaluate(model, counts(0, z = 0), transition = ~z)
  ahead <- forecast(first, 3, newdata = path[2:3, , drop = FALSE])
  expect_near(state_probs(ahead)[, 2], c(0, 0, 1), 1e-9)
  expect_near(
    state_probs(forecast(evaluate(
      model,
      counts(0, z = c(0, 0, 9)),
      transition = ~z
    )))[, 2],
    1,
    1e-9
  )
})

test_that("later periods change no earlier filtered probability", {
  data <- simsectors[simsectors$sector == simsectors$sector[1], ]
  fit <- fit_hmm(
    defaults ~ scale(gdp),
    data[1:70, ],
    firms,
    transition = ~gdp,
    initial = "stationary",
    penalty = 0.1
  )
  expect_equal(
    state_probs(fit, "filtered", data)[1:70, ],
    state_probs(fit, "filtered")
  )
  given <- update(
    fit,
    data = data,
    start = fit,
    control = fit_control(max_iter = 0)
  )
  expect_equal(
    state_probs(given, "filtered"),
    state_probs(fit, "filtered", data)
  )
  expect_identical(decode(given), decode(fit, newdata = data))
})

test_that("the chain's summaries follow their definitions", {
  moves <- rbind(c(0.9, 0.1), c(0.3, 0.7))
  model <- hmm_model(c(2, 10), moves, family = "poisson")
  expect_equal(stationary_probs(model), c(0.75, 0.25))
  expect_equal(durations(model), 1 / c(0.1, 0.3))
  expect_equal(transition_matrix(model, steps = 3), moves %*% moves %*% moves)
  expect_equal(
    count_moments(model, lags = 3),
    list(mean = 4, variance = 16, acf = 0.75 * 0.6^(1:3))
  )
  high_first <- hmm_model(c(10, 2), moves[2:1, 2:1], family = "poisson")
  expect_equal(high_first$theta, model$theta)
})

test_that("residuals come from one-step forecasts", {
  fit <- fit_hmm(defaults ~ 1, data <- sp_series())
  mixed <- function(f, d) {
    rowSums(
      state_probs(fit, "predicted") *
        sapply(default_rates(fit), f, q = d, size = data$exposure)
    )
  }
  middle <- (mixed(pbinom, data$defaults) + mixed(pbinom, data$defaults - 1)) /
    2
  expect_near(residuals(fit), qnorm(middle), 1e-8)
  expect_equal(
    residuals(fit, "response"),
    data$defaults - fitted(fit, "predicted")
  )
  sparse <- simulate(two_regimes(), exposure = rep(100, 3000), seed = 2)
  scores <- residuals(evaluate(two_regimes(), sparse), "randomised", seed = 1)
  expect_gt(ks.test(scores, "pnorm")$p.value, 0.01)
})
