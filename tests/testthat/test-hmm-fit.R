sector <- simsectors[simsectors$sector == simsectors$sector[1], ]

test_that("one state is a generalised linear model", {
  fit <- fit_hmm(defaults ~ gdp, sector, firms, states = 1)
  plain <- glm(cbind(defaults, firms - defaults) ~ gdp, binomial, sector)
  expect_near(logLik(fit), logLik(plain), 1e-7)
  expect_equal(unname(coef(fit)), unname(coef(plain)), tolerance = 1e-5)
  expect_equal(unname(vcov(fit)), unname(vcov(plain)), tolerance = 1e-3)
  expect_equal(
    coef(fit_hmm(cbind(defaults, firms - defaults) ~ gdp, sector, states = 1)),
    coef(fit)
  )
  formula <- defaults ~ gdp + offset(log(firms))
  expect_near(
    AIC(fit_hmm(formula, sector, states = 1, family = poisson)),
    AIC(glm(formula, poisson, sector)),
    1e-7
  )
})

test_that("standard errors equal those of a numerical Hessian", {
  data <- sp_series()
  for (family in c("binomial", "betabinomial")) {
    if (family != "binomial") {
      model <- hmm_model(
        c(0.01, 0.05),
        0.6 * diag(2) + 0.2,
        family = family,
        precision = 200
      )
      data <- simulate(model, exposure = rep(1000, 80), seed = 1)
    }
    fit <- fit_hmm(defaults ~ 1, data, family = family, initial = "stationary")
    loglik <- function(x) {
      moves <- rbind(
        c(1 - x[["p12"]], x[["p12"]]),
        c(x[["p21"]], 1 - x[["p21"]])
      )
      density <- sapply(x[1:2], function(rate) {
        if (family == "binomial") {
          return(dbinom(data$defaults, data$exposure, rate))
        }
        shapes <- c(rate, 1 - rate) * x[["precision"]]
        exp(
          lchoose(data$exposure, data$defaults) -
            lbeta(shapes[1], shapes[2]) +
            lbeta(
              shapes[1] + data$defaults,
              shapes[2] + data$exposure - data$defaults
            )
        )
      })
      naive_loglik(density, function(t) moves, naive_stationary(moves))
    }
    hessian <- optimHess(coef(fit) * 0 + 1, function(x) -loglik(x * coef(fit)))
    expect_equal(
      vcov(fit),
      solve(hessian) * tcrossprod(coef(fit)),
      tolerance = 1e-3
    )
  }
})

test_that("the three methods reach one maximum", {
  for (settings in list(
    list(),
    list(initial = "stationary"),
    list(transition = ~gdp, penalty = 1)
  )) {
    logliks <- sapply(c("auto", "em", "direct"), function(method) {
      do.call(
        fit_hmm,
        c(list(defaults ~ 1, sector, "firms", method = method), settings)
      )$loglik
    })
    expect_near(logliks, rep(logliks[1], 3), 1e-4)
  }
})

test_that("known parameters are recovered within four standard errors", {
  recovered <- function(model, formula = defaults ~ 1, ...) {
    set.seed(3)
    future <- data.frame(x = rnorm(1500), z = rnorm(1500))
    groups <- max(1, length(model$design$groups))
    data <- simulate(
      model,
      exposure = matrix(2000, 1500, groups),
      newdata = covariates_for(model, future)
    )
    fit <- fit_hmm(
      formula,
      data,
      family = model$family,
      control = fit_control(starts = 4),
      ...
    )
    expect_lt(max(abs(coef(fit) - coef(model)) / sqrt(diag(vcov(fit)))), 4)
  }
  moves <- rbind(c(0.9, 0.1), c(0.2, 0.8))
  recovered(hmm_model(
    c(0.004, 0.02),
    moves,
    family = "betabinomial",
    precision = 800
  ))
  recovered(hmm_model(c(0.004, 0.02), moves, family = "negbin", precision = 10))
  recovered(hmm_model(cbind(a = c(0.004, 0.02), b = c(0.01, 0.015)), moves))
  slopes <- list(z = rbind(c(0, 1, 0.5), c(-1, 0, 0), c(0.3, 0.3, 0)))
  recovered(
    hmm_model(
      c(0.002, 0.01, 0.03),
      0.7 * diag(3) + 0.1,
      effects = c(x = 0.2),
      slopes = slopes
    ),
    defaults ~ x,
    transition = ~z,
    states = 3
  )
})

test_that("second-order regimes are recovered, and nest the first order", {
  set.seed(4)
  rises <- rbind(c(0.05, 0.6), c(0.4, 0.9))
  path <- c(1, 1)
  for (t in 3:2000) {
    path[t] <- 1 + (runif(1) < rises[path[t - 2], path[t - 1]])
  }
  data <- counts(rbinom(2000, 1000, c(0.004, 0.03)[path]), 1000)
  fit <- fit_hmm(
    defaults ~ 1,
    data,
    order = 2,
    control = fit_control(starts = 4)
  )
  truth <- c(
    rate1 = 0.004,
    rate2 = 0.03,
    p112 = 0.05,
    p212 = 0.4,
    p121 = 0.4,
    p221 = 0.1
  )
  expect_lt(
    max(abs(coef(fit) - truth[names(coef(fit))]) / sqrt(diag(vcov(fit)))),
    4
  )
  expect_gt(mean(decode(fit) == path), 0.99)
  expect_equal(
    durations(fit),
    as.vector(tapply(rle(path)$lengths, rle(path)$values, mean)),
    tolerance = 0.02
  )
  expect_gte(
    fit_hmm(defaults ~ 1, sp_series(), order = 2)$loglik,
    fit_hmm(defaults ~ 1, sp_series())$loglik - 1e-6
  )
})

test_that("fixed values, zeros and ties hold, and cost their parameters", {
  data <- sp_series("summed")
  free <- fit_hmm(defaults ~ 1, data, states = 3)
  zeros <- matrix(c(NA, NA, 0, NA, NA, NA, 0, NA, 0.5), 3)
  fit <- update(
    free,
    fixed = list(rates = c(0.006, NA, NA), transition = zeros),
    initial = c(1, 0, 0)
  )
  expect_identical(default_rates(fit)[1], 0.006)
  expect_identical(transition_matrix(fit)[!is.na(zeros)], zeros[!is.na(zeros)])
  expect_identical(c(free$df, fit$df), c(11, 5))
  expect_identical(tidy(fit)$status[1], "fixed")
  expect_lt(fit$loglik, free$loglik)
  tied <- update(free, fixed = list(tied = c(1, 1, 2)))
  expect_identical(default_rates(tied)[1], default_rates(tied)[2])
  expect_gte(tied$loglik, update(free, states = 2)$loglik - 1e-6)
  held <- fit_hmm(
    defaults ~ gdp,
    sector,
    firms,
    fixed = list(effects = c(gdp = -0.1))
  )
  expect_equal(coef(held)[["gdp"]], -0.1)
})

test_that("starts given high first lead to the same ordered fit", {
  fit <- fit_hmm(defaults ~ 1, sp_series(), start = c(0.08, 0.03))
  expect_equal(
    coef(fit),
    coef(fit_hmm(defaults ~ 1, sp_series())),
    tolerance = 1e-4
  )
  replicates <- boot_fit(fit, 300, seed = 1)$replicates
  expect_true(all(replicates[, "rate1"] <= replicates[, "rate2"]))
})

test_that("a period unlikely in every state does not underflow", {
  data <- counts(c(1000, 1100, 60000, 900), 1e6)
  expect_equal(
    default_rates(fit_hmm(defaults ~ 1, data, start = c(0.001, 0.002))),
    c(0.001, 0.06)
  )
})

test_that("degenerate data give finite fits and say what is wrong", {
  expect_warning(
    fit <- fit_hmm(defaults ~ 1, counts(rep(2, 8)), states = 3),
    class = "credithmm_warning_coinciding"
  )
  expect_equal(default_rates(fit), rep(0.02, 3))
  expect_warning(
    fit <- fit_hmm(defaults ~ 1, counts(rep(0, 8))),
    "told apart",
    class = "credithmm_warning_no_defaults"
  )
  expect_identical(default_rates(fit), c(0, 0))
  expect_near(logLik(fit), 0, 1e-12)
})

test_that("a rate on the boundary is reported as such", {
  for (fit in list(
    fit_hmm(defaults ~ 1, sp_series("A"), states = 3),
    fit_hmm(defaults ~ 1, sp_series("BBB"))
  )) {
    expect_identical(tidy(fit)$status[1], "boundary")
    expect_false(any(is.nan(vcov(fit))))
    inside <- tidy(fit)$status == ""
    expect_identical(is.na(tidy(fit)$std.error), !inside)
    expect_true(any(inside) && all(tidy(fit)$std.error[inside] < 1))
    expect_match(printed(summary(fit)), "boundary.*rate1")
  }
})

test_that("groups may come in any order and start in any year", {
  ragged <- spdata[spdata$rating != "C" | spdata$year > 1985, ]
  fit <- expect_silent(fit_hmm(defaults ~ 1, ragged, firms, group = rating))
  other <- update(
    fit,
    data = transform(
      ragged[rev(seq_len(nrow(ragged))), ],
      rating = as.character(rating)
    )
  )
  expect_equal(
    default_rates(other)[, colnames(default_rates(fit))],
    default_rates(fit),
    tolerance = 1e-4
  )
  expect_identical(decode(other), decode(fit))
})

test_that("a long series is searched on a sample and fitted on the whole", {
  data <- simulate(two_regimes(), exposure = rep(1000, 20000), seed = 1)
  expect_near(
    fit_hmm(defaults ~ 1, data)$loglik,
    fit_hmm(defaults ~ 1, data, start = two_regimes())$loglik,
    1e-5
  )
})

test_that("select_states compares regimes, families and a continuous state", {
  table <- select_states(
    defaults ~ 1,
    spdata,
    exposure = firms,
    subset = rating == "B",
    states = c(2, 30)
  )
  expect_identical(
    table$model,
    c(rep(c("hmm binomial", "hmm betabinomial"), each = 2), "ar(1) logit")
  )
  expect_near(table$logLik[c(1, 5)], c(-67.2085, -68.1881), 1e-3)
  expect_equal(table$BIC, log(20) * table$df - 2 * table$logLik)
  expect_match(table$note[2], "too few periods")
  expect_refusal(
    select_states(defaults ~ 1, spdata, exposure = firms),
    "repeated"
  )
})
