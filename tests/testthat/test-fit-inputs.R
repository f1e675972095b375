all_fitters <- c(fitters, sectors = function(formula, data, ...) {
  fit_sectors(
    formula,
    rbind(
      cbind(data, g = rep("a", nrow(data))),
      cbind(data, g = rep("b", nrow(data)))
    ),
    ...,
    group = "g"
  )
})

test_that("bad rows are refused by their row and cause", {
  good <- counts(c(1, 2, 3, 4), time = 1:4)
  faults <- list(
    exceeds = list(defaults = 101),
    negative = list(defaults = -1),
    whole = list(defaults = 0.03),
    infinite = list(defaults = Inf),
    `NaN` = list(defaults = NaN),
    missing = list(exposure = NA),
    negative = list(exposure = -5),
    whole = list(exposure = 99.5),
    text = list(defaults = "three"),
    missing = list(time = NA)
  )
  for (fitter in all_fitters) {
    for (k in seq_along(faults)) {
      data <- good
      data[3, names(faults[[k]])] <- faults[[k]]
      expect_refusal(
        fitter(defaults ~ 1, data),
        paste0(names(faults)[k], ".*rows? 3")
      )
    }
    expect_refusal(
      fitter(defaults ~ 1, transform(good, defaults = factor(defaults))),
      "factor"
    )
    expect_refusal(fitter(defaults ~ 1, good[0, ]), "no rows")
    expect_refusal(
      fitter(defaults ~ 1, good[c(1:3, 3), ]),
      "repeated.*group.*subset"
    )
    expect_refusal(
      fitter(defaults ~ 1, good[c("defaults", "time")]),
      "exposure"
    )
    expect_refusal(fitter(defaults ~ 1, good, exposure = nothing), "nothing")
  }
  expect_refusal(
    fit_hmm(
      defaults ~ 1,
      transform(spdata, firms = replace(firms, 14, 0)),
      firms,
      subset = rating == "B"
    ),
    "row 14"
  )
})

test_that("bad covariates are named", {
  data <- transform(sp_series(), x = sin(time), one = 1)
  for (fitter in fitters[c("hmm", "ar", "ml", "auto")]) {
    expect_refusal(fitter(defaults ~ x + one, data), "one.*constant", "term")
    expect_refusal(
      fitter(defaults ~ x + I(2 * x), data),
      "2 \\* x.*collinear",
      "term"
    )
    expect_refusal(
      fitter(defaults ~ x, transform(data, x = replace(x, 5, NA))),
      "x.*row 5"
    )
  }
  expect_refusal(
    fit_hmm(defaults ~ 1, data, transition = ~one),
    "one.*transition",
    "term"
  )
  expect_refusal(
    fit_hmm(defaults ~ x, transform(data, x = as.character(x))),
    "x.*text"
  )
})

test_that("a covariate's units change neither likelihood nor forecast", {
  data <- transform(
    sp_series(),
    small = sin(time),
    huge = 2e13 + 1e12 * sin(time)
  )
  future <- data.frame(small = c(0.5, -1), huge = 2e13 + 1e12 * c(0.5, -1))
  same <- function(small, huge) {
    expect_near(logLik(small), logLik(huge), 1e-6)
    ahead <- function(fit) {
      default_pmf(forecast(fit, 2, c(900, 900), future), what = "period")
    }
    expect_near(ahead(small), ahead(huge), 1e-5)
  }
  for (fitter in fitters[c("hmm", "ar", "auto")]) {
    same(fitter(defaults ~ small, data), fitter(defaults ~ huge, data))
  }
  same(
    fit_hmm(defaults ~ 1, data, transition = ~small, penalty = 1),
    fit_hmm(defaults ~ 1, data, transition = ~huge, penalty = 1)
  )
})

test_that("rows may come in any order, and gaps are missing periods", {
  data <- sp_series("BB")
  for (fitter in all_fitters) {
    fit <- quiet(fitter(defaults ~ 1, data))
    shuffled <- quiet(fitter(defaults ~ 1, data[c(20:11, 1:10), ]))
    expect_identical(fitted(shuffled), fitted(fit))
    expect_identical(rownames(as.matrix(fitted(fit)))[1], "1981")
    expect_true("gap" %in% warnings_of(gap <- fitter(defaults ~ 1, data[-5, ])))
    missing <- quiet(fitter(
      defaults ~ 1,
      transform(data, defaults = replace(defaults, 5, NA))
    ))
    expect_identical(logLik(gap), logLik(missing))
  }
})

test_that("no defaults give a likelihood of one, and a warning", {
  for (fitter in fitters[names(fitters) != "auto"]) {
    expect_true(
      "no_defaults" %in%
        warnings_of(fit <- fitter(defaults ~ 1, counts(rep(0, 10))))
    )
    expect_near(c(logLik(fit), fitted(fit)), numeric(11), 1e-10)
  }
})

test_that("one iteration is not convergence", {
  for (fitter in list(fit_hmm, fit_ar, fit_ihmm, function(...) {
    fit_ihmm(..., method = "bilevel")
  })) {
    found <- warnings_of(
      fit <- fitter(
        defaults ~ 1,
        sp_series(),
        control = fit_control(max_iter = 1)
      )
    )
    expect_true("convergence" %in% found)
    expect_false(glance(fit)$converged)
  }
})

test_that("three billion obligors lose no digits", {
  data <- counts(c(3e6, 3001000, 9e6, 9002000, 2999000, 9001000), 3e9)
  fit <- fit_hmm(defaults ~ 1, data)
  density <- sapply(default_rates(fit), dbinom, x = data$defaults, size = 3e9)
  expect_near(
    logLik(fit),
    naive_loglik(
      density,
      function(t) transition_matrix(fit),
      initial_probs(fit)
    ),
    1e-6
  )
  expect_equal(default_rates(fit), c(3e6, 9001000) / 3e9)
  for (fitter in fitters[c("ar", "ml", "bet")]) {
    expect_equal(
      unname(fitted(quiet(fitter(defaults ~ 1, data)))),
      data$defaults,
      tolerance = 1e-3
    )
  }
  expect_refusal(fitters$bilevel(defaults ~ 1, data), kind = "limit")
})

test_that("impossible models and sizes are refused", {
  data <- sp_series()
  expect_refusal(fit_hmm(defaults ~ 1, data, states = 0), "states")
  expect_refusal(fit_hmm(defaults ~ 1, data, states = 1e4), "64", "limit")
  expect_refusal(
    fit_hmm(defaults ~ 1, counts(1:3, time = c(1, 2, 1e9))),
    "periods",
    "limit"
  )
  fit <- each_kind()$hmm
  expect_refusal(forecast(fit, 1e9), "horizon", "limit")
  expect_refusal(boot_fit(fit, 1e9), "replicates", "limit")
  expect_refusal(
    simulate(two_regimes(), 1e6, periods = 1e6, exposure = 10),
    kind = "limit"
  )
  expect_refusal(
    hmm_model(c(0.1, 0.2), rbind(c(0.9, 0.3), c(0.1, 0.7))),
    "columns do"
  )
  expect_refusal(hmm_model(c(1, 5), diag(2)), "probabilities")
  expect_refusal(evaluate(hmm_model(0), data), "period 2", "impossible")
})

test_that("every kind of table gives the same fit", {
  for (package in c("tibble", "data.table", "zoo", "xts", "timeSeries")) {
    skip_if_not_installed(package)
  }
  data <- sp_series()
  values <- as.matrix(data[1:2])
  dates <- as.Date(paste0(1981:2000, "-12-31"))
  forms <- list(
    tibble::as_tibble(data),
    data.table::as.data.table(data),
    values,
    ts(values, 1981),
    zoo::zoo(values, dates),
    xts::xts(values, dates),
    timeSeries::timeSeries(values, as.character(dates))
  )
  for (fitter in fitters[c("hmm", "ar")]) {
    for (form in forms) {
      expect_identical(
        coef(fitter(defaults ~ 1, form)),
        coef(fitter(defaults ~ 1, data))
      )
    }
  }
  wide <- as_defaults(spdata.raw, quiet = TRUE)
  expect_equal(
    fit_hmm(defaults ~ 1, wide)$loglik,
    fit_hmm(defaults ~ 1, spdata, firms, group = rating)$loglik
  )
  for (name in c("sp-export.csv", "sp-wide.xlsx")) {
    read <- read_defaults(
      system.file("extdata", name, package = "credithmm"),
      quiet = TRUE
    )
    expect_identical(
      coef(fit_hmm(defaults ~ 1, read, subset = group == "B")),
      coef(fit_hmm(defaults ~ 1, data))
    )
  }
})

test_that("columns that are only named are read as any other code is", {
  set.seed(4)
  book <- data.frame(
    d = stats::rpois(12, 3),
    n = 100L,
    year = 2001:2006,
    grade = factor(rep(c("B", "A"), each = 6)),
    x = stats::rnorm(12),
    `odd name` = letters[1:12],
    check.names = FALSE
  )
  roles <- rlang::quos(exposure = "n", time = year, group = grade)
  sides <- c(~1, ~x, ~ x * `odd name`, ~ n + x)
  for (k in 1:20) {
    rate <- stats::update(d ~ 1, sample(sides, 1)[[1]])
    formulas <- list(rate, sample(sides, 1)[[1]])
    given <- as.list(roles)[stats::runif(3) < 0.6]
    subset <- if (k %% 2) rlang::quo(grade == "A")
    named <- bare_columns(formulas, given, book, subset)
    coded <- coded_columns(formulas, given, book, subset, "d")
    said <- function(x) Filter(length, x)
    expect_identical(said(named$roles), said(coded$roles))
    expect_identical(named$values, said(coded$values))
    expect_identical(said(named[-(1:2)]), said(coded[-(1:2)]))
  }
  expect_null(bare_columns(list(d ~ log(n), ~1), list(), book, NULL))
})

test_that("covariates of any size and level are standardised", {
  z <- c(0, 1, 5, 2, 2, 8)
  x <- unname(cbind(z, 1e12 + z, 1e300 * z, 1e-300 * z, 0.1, 0))
  found <- core("standardise", list(x = x))
  spread <- sqrt(mean((z - 3)^2))
  expect_equal(found$x[, 1:4], matrix((z - 3) / spread, 6, 4))
  expect_equal(found$scale[1:4] / c(1, 1, 1e300, 1e-300), rep(spread, 4))
  expect_identical(found$scale[5:6], c(0, 0))
})
