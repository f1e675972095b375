# Every method on every kind: it answers soundly, or says why it has no meaning.

# For each method, the kinds that refuse it.
sampled <- c("auto", "book", "earlier")
no_regimes <- c("ar", "migration", sampled)
moving <- "migration_regimes"
with_regimes <- setdiff(c(names(fitters), "sectors", "groups"), no_regimes)
refusals <- list(
  vcov = "bilevel",
  confint = "bilevel",
  decode = no_regimes,
  state_probs = no_regimes,
  transition_matrix = no_regimes,
  initial_probs = no_regimes,
  stationary_probs = no_regimes,
  durations = no_regimes,
  regime_agreement = no_regimes,
  count_moments = c(no_regimes, "ml", "bilevel", "sectors", moving),
  boot_fit = sampled,
  state_bands = c(no_regimes, "bilevel", "sectors", moving),
  test_states = c(no_regimes, "bet", "bilevel", "sectors", moving),
  test_feedback = c(
    no_regimes,
    "hmm",
    "groups",
    "bet",
    "bilevel",
    "sectors",
    moving
  ),
  given_state = "earlier",
  forced_regime = c("ar", "migration"),
  forced_factor = c(with_regimes, moving),
  cycle_path = c(with_regimes, "earlier"),
  migration_matrix = c(with_regimes, "ar", sampled)
)

finite <- function(x) {
  x <- unlist(Filter(is.numeric, if (is.list(x)) x else list(x)))
  length(x) > 0 && all(is.finite(x))
}

sums_to_one <- function(x) {
  isTRUE(all.equal(unname(rowSums(rbind(x))), rep(1, nrow(rbind(x)))))
}

# Each gives TRUE if its answer is sound.
answers <- list(
  print = function(fit) grepl("1981 to 2000", printed(fit)),
  summary = function(fit) grepl("Call:", printed(summary(fit))),
  tidy = function(fit) identical(tidy(fit)$estimate, unname(coef(fit))),
  glance = function(fit) {
    isTRUE(all.equal(AIC(fit), 2 * glance(fit)$df - 2 * glance(fit)$logLik))
  },
  vcov = function(fit) identical(rownames(vcov(fit)), names(coef(fit))),
  confint = function(fit) {
    known <- tidy(fit)$status == ""
    ends <- confint(fit)
    identical(unname(is.na(ends[, 1])), !known) &&
      any(known) &&
      all((ends[, 1] <= coef(fit) & coef(fit) <= ends[, 2])[known])
  },
  cells = function(fit) {
    sizes <- c(
      nobs(fit),
      nrow(augment(fit)),
      nrow(simulate(fit, 2)),
      length(residuals(fit)),
      nrow(rate_path(fit))
    )
    all(sizes == 20 * fit$series$groups)
  },
  augment = function(fit) {
    identical(augment(fit)$.fitted, as.vector(fitted(fit))) &&
      finite(augment(fit))
  },
  default_rates = function(fit) finite(default_rates(fit)),
  decode = function(fit) all(c(decode(fit), decode(fit, "local")) %in% 1:2),
  state_probs = function(fit) {
    sums_to_one(state_probs(fit)) &&
      sums_to_one(state_probs(forecast(fit, 2, paths = 100)))
  },
  transition_matrix = function(fit) sums_to_one(transition_matrix(fit)),
  initial_probs = function(fit) sums_to_one(initial_probs(fit)),
  stationary_probs = function(fit) sums_to_one(stationary_probs(fit)),
  durations = function(fit) all(durations(fit) >= 1),
  regime_agreement = function(fit) {
    sum(regime_agreement(fit, nber_recessions)[1:4]) == 20
  },
  count_moments = function(fit) {
    finite(count_moments(fit, group = fit$design$groups[1]))
  },
  predict = function(fit) {
    identical(predict(fit, 2, paths = 500), tidy(forecast(fit, 2, paths = 500)))
  },
  stationary = function(fit) {
    finite(predict(fit, 2, from = "stationary", paths = 100))
  },
  given_state = function(fit) {
    from <- if (is.null(model_facts(fit)$regimes)) 1 else c(0, 1)
    finite(predict(fit, from = from, paths = 100))
  },
  forced_regime = function(fit) {
    finite(predict(fit, scenarios = scenario(regime = 2), paths = 100))
  },
  forced_factor = function(fit) {
    finite(predict(fit, scenarios = scenario(factor = 2)))
  },
  cycle_path = function(fit) {
    path <- cycle_path(fit, level = 0.9999)
    total <- function(x) rowSums(matrix(x, 20))
    rates <- total(fit$series$defaults) / total(fit$series$exposure)
    identical(names(path), c("time", "factor", "lower", "upper")) &&
      all(path$lower < path$factor + 1e-3 & path$factor < path$upper + 1e-3) &&
      cor(path$factor, rates) > 0.6
  },
  migration_matrix = function(fit) sums_to_one(migration_matrix(fit, 1.5)),
  pd_curve = function(fit) finite(pd_curve(fit, 2, paths = 100)),
  expected_loss = function(fit) {
    finite(expected_loss(fit, 0.5, h = 2, paths = 100))
  },
  test_pd = function(fit) {
    d <- setNames(25, tail(fit$design$groups, 1))
    found <- test_pd(d, 1000, 0.01, fit)
    finite(found) && found$critical > test_pd(25, 1000, 0.01)$critical
  },
  backtest = function(fit) {
    finite(tidy(backtest(fit, 19))[c("crps", "pit", "mean")])
  },
  boot_fit = function(fit) {
    identical(colnames(boot_fit(fit, 4, seed = 1)$replicates), names(coef(fit)))
  },
  state_bands = function(fit) finite(state_bands(boot_fit(fit, 4, seed = 1))),
  test_states = function(fit) {
    finite(test_states(fit, times = 2, seed = 1)$p.value)
  },
  test_feedback = function(fit) finite(test_feedback(fit)$p.value)
)

for (method in names(answers)) {
  test_that(paste("every kind has", method), {
    for (kind in names(each_kind())) {
      answer <- function() quiet(answers[[method]](each_kind()[[kind]]))
      if (kind %in% refusals[[method]]) {
        expect_refusal(answer(), kind = "not_meaningful")
      } else {
        expect_true(answer(), label = kind)
      }
    }
  })
}
