# Whatever the input, the outcome is a result without NaN, or a classed error.

# CREDITHMM_FUZZ=1 tries every wrong value in every argument, not a sample.

has_nan <- function(x) {
  if (is.list(x)) {
    any(vapply(unclass(x), has_nan, NA))
  } else {
    is.double(x) && any(is.nan(x))
  }
}

# The value, or NULL after a classed error.
expect_sound <- function(code, label) {
  value <- tryCatch(
    withCallingHandlers(suppressMessages(quiet(code)), warning = function(w) {
      stop(conditionMessage(w))
    }),
    error = identity
  )
  refused <- inherits(value, "credithmm_error") &&
    !inherits(value, "credithmm_error_internal")
  problem <- if (inherits(value, "error")) {
    conditionMessage(value)[!refused]
  } else {
    "NaN"[has_nan(value)]
  }
  testthat::expect(!length(problem), paste0(label, ": ", problem))
  if (!refused && !inherits(value, "error")) value
}

test_that("extreme series can be fitted, described and forecast", {
  set.seed(13)
  all <- c(
    fitters,
    function(...) fit_hmm(..., family = "betabinomial"),
    function(...) {
      fit_hmm(..., family = "negbin", states = 3, initial = "stationary")
    }
  )
  for (k in 1:64) {
    periods <- sample(c(1, 2, 3, 6, 15), 1)
    exposure <- sample(
      sample(list(c(1, 2), c(100, 0, 90), c(1e4, 2e4)), 1)[[1]],
      periods,
      TRUE
    )
    rates <- sample(
      sample(
        list(c(0, 0), c(1, 1), c(0, 1), c(0.02, 0.021), c(0, 0.01, 0.3, NA)),
        1
      )[[1]],
      periods,
      TRUE
    )
    data <- counts(round(exposure * rates), exposure)
    label <- paste(
      "fitter",
      1 + k %% 8,
      "on",
      toString(data$defaults),
      "of",
      toString(exposure)
    )
    fit <- expect_sound(
      all[[1 + k %% 8]](defaults ~ 1, data, exposure = exposure),
      label
    )
    uses <- list(
      summary = printed,
      augment = augment,
      predict = function(fit) predict(fit, 2, paths = 200),
      curve = function(fit) pd_curve(fit, 2, paths = 100),
      simulate = simulate,
      boot = function(fit) tidy(boot_fit(fit, 3))
    )
    for (use in names(uses)[!is.null(fit)]) {
      expect_sound(uses[[use]](fit), paste(use, "of", label))
    }
  }
})

test_that("any argument may be given anything", {
  set.seed(14)
  data <- sp_series()[1:8, ]
  fit <- fit_hmm(defaults ~ 1, data)
  ahead <- forecast(fit, 2)
  model <- two_regimes()
  basic <- list(formula = defaults ~ 1, data = data)
  calls <- list(
    fit_hmm = basic,
    fit_ar = basic,
    fit_ihmm = basic,
    fit_auto = c(basic, list(control = fit_control(draws = 20))),
    fit_sectors = list(
      formula = defaults ~ 1,
      data = rbind(data, data),
      group = rep(1:2, each = 8)
    ),
    fit_each = list(
      data = cbind(data, id = 1),
      by = "id",
      formula = defaults ~ 1
    ),
    select_states = c(basic, states = 1),
    fit_control = list(),
    hmm_model = list(rates = c(0.1, 0.2), transition = diag(2)[2:1, ]),
    ar_model = list(a = -3, b = 1, phi = 0.5),
    ihmm_weights = list(Q = diag(2), P = diag(2)),
    default_rates = list(x = fit),
    transition_matrix = list(x = fit),
    count_moments = list(x = fit),
    decode = list(fit = fit),
    state_probs = list(fit = fit),
    rate_path = list(fit = fit),
    regime_agreement = list(fit = fit, spells = nber_recessions),
    scenario = list(),
    forecast.credithmm_fit = list(object = fit),
    simulate.credithmm_model = list(object = model, exposure = c(5, 5)),
    residuals.credithmm_fit = list(object = fit),
    confint.credithmm_fit = list(object = fit),
    quantile.credithmm_forecast = list(x = ahead),
    default_pmf = list(fc = ahead),
    expected_shortfall = list(fc = ahead),
    boot_fit = list(fit = fit, times = 3),
    test_states = list(fit = fit, times = 2),
    backtest = list(fit = fit, window = 7),
    misspec_study = list(
      truth = model,
      candidates = list(1),
      samples = 2,
      periods = 5
    ),
    pd_curve = list(fit = fit, h = 2, paths = 100),
    expected_loss = list(fit = fit, lgd = 0.5, paths = 100)
  )
  junk <- list(
    NULL,
    NA,
    NaN,
    -1,
    0,
    0.5,
    2,
    Inf,
    1e18,
    "a",
    TRUE,
    1:3,
    numeric(),
    list(),
    list(a = 1),
    factor("a"),
    diag(2),
    data.frame(),
    sum,
    ~z,
    as.Date("2020-01-01")
  )
  for (name in names(calls)) {
    for (argument in setdiff(names(formals(get(name))), "...")) {
      for (k in sample(
        length(junk),
        if (nzchar(Sys.getenv("CREDITHMM_FUZZ"))) length(junk) else 3
      )) {
        arguments <- calls[[name]]
        arguments[argument] <- junk[k]
        expect_sound(
          do.call(get(name), arguments),
          paste0(name, "(", argument, " = ", deparse(junk[[k]])[1], ")")
        )
      }
    }
  }
})
