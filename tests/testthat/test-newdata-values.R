# Labels, storage, options and stray arguments.

test_that("values labelled by group are never a profile over time", {
  forecast <- trusting(forecast)
  expected_loss <- trusting(expected_loss)
  fit <- fit_hmm(defaults ~ 1, spdata, firms, group = rating, states = 1)
  ead <- c(C = 10, A = 500, B = 20, BB = 50, BBB = 200)
  pd <- with(
    spdata,
    tapply(defaults, rating, sum) / tapply(firms, rating, sum)
  )[names(ead)]
  loss <- function(fit, ead, lgd = 1, exposure = 100) {
    found <- expected_loss(fit, lgd, ead, exposure = exposure, paths = 100)
    found$expected_loss[nrow(found) - 1]
  }
  forms <- function(x) {
    list(
      x,
      rowsum(x, names(x)),
      tapply(x, names(x), sum),
      t(x),
      data.frame(x),
      as.data.frame(t(x)),
      as.table(x)
    )
  }
  one <- list(
    fit_hmm(defaults ~ 1, spdata, firms, subset = rating == "B", states = 1),
    fit_hmm(defaults ~ 1, spdata[spdata$rating == "B", ], firms, states = 1)
  )
  for (k in seq_along(forms(ead))) {
    x <- forms(ead)[[k]]
    expect_equal(loss(fit, x), sum(100 * pd * ead))
    expect_equal(loss(fit, 1000, forms(ead / 1000)[[k]]), sum(100 * pd * ead))
    expect_equal(loss(fit, 100, exposure = x), sum(100 * pd * ead))
    expect_true(forecast(fit, 5, x)$closed)
    for (single in one) {
      expect_equal(loss(single, x), 100 * pd[["B"]] * 20)
      expect_identical(c(forecast(single, 5, x)$exposure), rep(20, 5))
    }
  }
  square <- outer(ead, 1:5)
  expect_identical(
    forecast(fit, 5, square)$exposure,
    forecast(fit, 5, t(square))$exposure
  )
  expect_identical(
    c(forecast(one[[1]], 2, c(`2002` = 7, `2001` = 9))$exposure),
    c(9, 7)
  )
  expect_refusal(loss(fit, ead[-1]), "must be the groups")
  expect_refusal(loss(one[[1]], ead[-3]), "must be the groups")
  expect_warning(
    loss(fit_hmm(defaults ~ 1, sp_series(), states = 1), ead),
    "not groups of the model"
  )
})

test_that("simulate() labels its rows, and takes new data", {
  fit <- fit_hmm(defaults ~ 1, spdata, firms, group = rating, states = 1)
  sims <- simulate(fit, 400, seed = 1)[
    paste(spdata$year, spdata$rating, sep = ":"),
  ]
  expect_equal(
    c(rowsum(rowMeans(sims), spdata$rating)),
    c(rowsum(spdata$defaults, spdata$rating)),
    tolerance = 0.02
  )
  larger <- simulate(
    fit,
    400,
    seed = 1,
    newdata = transform(spdata, firms = 10 * firms, defaults = NULL)
  )
  expect_equal(
    mean(colSums(larger)),
    10 * sum(spdata$defaults),
    tolerance = 0.01
  )
  model <- hmm_model(cbind(A = 0.01, B = 0.1), effects = c(x = 1))
  path <- data.frame(
    group = c("B", "A"),
    time = c(2, 2, 1, 1),
    x = 1:4,
    exposure = 1:4 * 100
  )
  found <- simulate(model, newdata = path, seed = 1)
  expect_equal(
    found[c("exposure", "x")],
    data.frame(exposure = c(4, 2, 3, 1) * 100, x = c(4, 2, 3, 1))
  )
  expect_equal(
    found$rate,
    plogis(qlogis(rep(c(0.01, 0.1), each = 2)) + found$x)
  )
})

test_that("integer64 changes no result", {
  skip_if_not_installed("bit64")
  long <- bit64::as.integer64
  results <- function(whole) {
    d <- transform(
      two_grades(),
      debt = 3e9 - 1e8 * round(10 * gdp),
      grade = 7e9 - match(grade, LETTERS)
    )
    d[c("debt", "grade", "year", "firms", "defaults")] <- lapply(
      d[c("debt", "grade", "year", "firms", "defaults")],
      whole
    )
    fit <- fit_hmm(
      defaults ~ I(debt / 7),
      d,
      firms * 1.5 %/% 1,
      group = grade,
      states = whole(1),
      subset = whole(3:32)
    )
    future <- data.frame(debt = whole(c(3.4e9, 2e9)))
    debt <- d$debt
    records <- data.frame(
      id = whole(c(-5, -7)),
      entry = whole(rep(20190101, 2)),
      default = whole(c(20190501, NA))
    )
    list(
      coef(fit),
      coef(fit_ar(
        d$defaults ~ debt,
        exposure = d$firms,
        time = d$year,
        group = d$grade,
        order = whole(1)
      )),
      tidy(forecast(
        fit,
        whole(2),
        whole(c(3e9, 5)),
        future,
        paths = whole(100),
        seed = whole(3)
      )),
      expected_loss(
        fit,
        whole(1),
        whole(3e9),
        whole(0),
        whole(2),
        newdata = future,
        per_year = whole(1),
        paths = whole(100)
      ),
      pd_curve(
        fit,
        whole(3),
        scenarios = scenario(future, whole(1), half_life = whole(2)),
        paths = whole(100)
      ),
      tidy(backtest(fit, whole(13), whole(2))),
      tidy(boot_fit(fit, whole(5), seed = whole(1))),
      simulate(two_regimes(), whole(2), whole(1), whole(3), whole(100)),
      coef(hmm_model(
        whole(c(2, 5)),
        diag(2),
        whole(1:0),
        "poisson",
        effects = `names<-`(whole(2), "x")
      )),
      coef(ar_model(whole(-4), whole(1), whole(0))),
      transition_matrix(two_regimes(), steps = whole(3)),
      as_defaults(d, quiet = TRUE),
      join_macro(
        d[1:2],
        data.frame(year = whole(2000:2016), oil = whole(3e9 + 0:16)),
        lag = whole(1)
      ),
      cohort_counts(records, to = whole(2019), quiet = TRUE),
      fit_each(
        d,
        grade,
        fit_hmm,
        defaults ~ 1,
        exposure = firms,
        states = whole(1)
      )
    )
  }
  expect_equal(results(long), results(as.double))
  codes <- c("9007199254740993", "9007199254740992")
  d <- transform(two_grades(), grade = long(codes))
  expect_identical(
    fit_ar(defaults ~ 1, d, firms, group = grade)$design$groups,
    codes
  )
  expect_setequal(as_defaults(d, quiet = TRUE)$group, codes)
})

test_that("the user's options() change no result", {
  d <- transform(
    two_grades(),
    grade = c(0.5, 1e5),
    year = 2000 + year %% 100 / 4
  )
  file <- withr::local_tempfile(fileext = ".csv")
  write.csv(d, file, row.names = FALSE)
  future <- data.frame(season = "wet", gdp = c(0.5, 2), grade = c(1e5, 0.5))
  results <- function() {
    fit <- fit_hmm(
      defaults ~ season + cut(gdp, c(-Inf, 0.75, Inf)) + I(gdp * 1e-5),
      d,
      firms,
      group = grade,
      transition = ~season,
      penalty = 1
    )
    ahead <- forecast(fit, newdata = future)
    list(
      tidy(fit),
      confint(fit, level = 0.975),
      fitted(fit),
      as.data.frame(ahead, probs = 0.995),
      quantile(ahead, 0.995, group = 0.5),
      expected_loss(
        fit,
        tapply(c(0.4, 0.6), c(0.5, 1e5), sum),
        h = 1,
        newdata = future,
        paths = 100
      ),
      decode(fit, newdata = d),
      rownames(simulate(fit, seed = 1)),
      glance(backtest(fit, 15)),
      read_defaults(file, quiet = TRUE)
    )
  }
  right <- quiet(results())
  withr::local_options(
    OutDec = ",",
    scipen = -9,
    digits = 2,
    contrasts = c("contr.sum", "contr.helmert"),
    na.action = "na.exclude",
    warnPartialMatchDollar = TRUE,
    warnPartialMatchArgs = TRUE
  )
  found <- expect_no_warning(quiet(results()))
  expect_identical(found, right)
})

test_that("no method ignores an argument in silence", {
  fit <- each_kind()$hmm
  objects <- list(
    fit = fit,
    model = two_regimes(),
    summary = summary(fit),
    forecast = forecast(fit),
    backtest = quiet(backtest(fit, 18)),
    boot = quiet(boot_fit(fit, 5, seed = 1)),
    study = misspec_study(two_regimes(), 1, samples = 2, periods = 10, seed = 1)
  )
  methods <- getNamespaceInfo("credithmm", "S3methods")[, 1:2]
  methods <- matrix(unlist(methods), ncol = 2)
  methods <- methods[methods[, 2] %in% paste0("credithmm_", names(objects)), ]
  expect_gt(nrow(methods), 40)
  for (k in seq_len(nrow(methods))) {
    object <- objects[[sub("credithmm_", "", methods[k, 2])]]
    method <- get(paste(methods[k, ], collapse = "."))
    said <- tryCatch(
      utils::capture.output(method(object, stray = 1)),
      credithmm_warning_argument = conditionMessage,
      credithmm_error_argument = conditionMessage
    )
    expect_match(said[1], "stray", label = toString(methods[k, 1:2]))
  }
  expect_warning(fitted(fit, newdata = sp_series()), "newdata")
  expect_silent(list(
    data.frame(objects$forecast),
    data.frame(objects$study),
    AIC(fit),
    BIC(fit)
  ))
})

test_that("new data that change nothing are warned of", {
  fit <- each_kind()$hmm
  path <- data.frame(gdp = 1)
  for (f in list(
    forecast,
    predict,
    pd_curve,
    default_rates,
    transition_matrix
  )) {
    expect_warning(f(fit, newdata = path), "changes nothing")
  }
  expect_warning(
    expected_loss(fit, 1, newdata = path, paths = 100),
    "changes nothing"
  )
  expect_warning(
    simulate(two_regimes(), exposure = 10, newdata = path),
    "changes nothing"
  )
  expect_warning(
    forecast(each_kind()$auto, scenarios = scenario(regime = 2)),
    "changes nothing"
  )
  expect_warning(decode(fit, group = "A"), "changes nothing")
  expect_warning(state_probs(forecast(fit), newdata = path), "changes nothing")
  expect_warning(
    forecast(fit, newdata = data.frame(exposure = 1:2)),
    "only the first"
  )
  expect_warning(
    forecast(fit, newdata = data.frame(kunden = 500)),
    "has kunden, and needs exposure"
  )
  expect_silent(predict(fit, data.frame(time = 2001:2002)))
})
