# New data are read through the roles of the fit's columns.

test_that("the future exposure is taken however the fit named it", {
  d <- one_grade()
  future <- data.frame(gdp = c(1, 1), firms = c(5000, 6000))
  right <- glm_counts(binomial_glm("gdp", d), future)
  column <- "firms"
  copy <- d$firms
  one <- function(...) fit_hmm(..., states = 1)
  wrapped <- function(data, n) {
    fit_hmm(defaults ~ gdp, data, {{ n }}, states = 1)
  }
  fits <- list(
    one(defaults ~ gdp, d, firms),
    one(defaults ~ gdp, d, "firms"),
    one(defaults ~ gdp, d, column),
    one(defaults ~ gdp, d, .data[[column]]),
    one(defaults ~ gdp, d, .data$firms),
    one(defaults ~ gdp, d, get(column)),
    one(defaults ~ gdp, d, d[, 2]),
    one(defaults ~ gdp, d, with(d, firms)),
    one(defaults ~ gdp, d, as.integer(d[["firms"]])),
    one(d$defaults ~ d$gdp, exposure = d$firms),
    one(defaults ~ .data[["gdp"]], d, firms),
    one(cbind(defaults, firms - defaults) ~ gdp, d),
    one(cbind(d$defaults, d$firms - d$defaults) ~ gdp, d),
    one(defaults ~ gdp, as_defaults(d, quiet = TRUE)),
    wrapped(d, firms),
    do.call(fit_hmm, list(defaults ~ gdp, d, d$firms, states = 1)),
    one(defaults ~ gdp, d, copy)
  )
  for (fit in fits) {
    expect_equal(
      expect_silent(period_means(fit, 2, newdata = future)),
      right,
      tolerance = 1e-6
    )
    expect_equal(
      period_means(fit, 2, scenarios = scenario(future)),
      right,
      tolerance = 1e-6
    )
  }
  for (offset in c("log(firms)", "log(firms / 10)", "log(d$firms) + 1")) {
    formula <- reformulate(c("gdp", sprintf("offset(%s)", offset)), "defaults")
    expect_equal(
      period_means(one(formula, d, family = "poisson"), 2, newdata = future),
      unname(predict(
        glm(defaults ~ gdp + offset(log(firms)), poisson, d),
        future,
        type = "response"
      )),
      tolerance = 1e-6
    )
  }
})

test_that("a fit remembers the names that as_defaults() replaced", {
  d <- two_grades()
  future <- two_grades(2017:2018, 2)
  right <- matrix(
    glm_counts(binomial_glm(c("grade", "gdp"), d), future),
    2,
    byrow = TRUE
  )
  foreign <- function(x) {
    data.frame(
      jahr = x$year,
      note = x$grade,
      kunden = x$firms,
      ausfall = x$defaults,
      gdp = x$gdp,
      exposure = 1e6 * x$firms
    )[rev(seq_len(nrow(x))), ]
  }
  take <- function(x) {
    as_defaults(foreign(x), jahr, kunden, ausfall, note, quiet = TRUE)
  }
  macro <- data.frame(year = 2001:2016, oil = 1:16)
  tables <- list(
    take(d),
    join_macro(take(d), macro)[-7],
    subset(take(d), time > 0)
  )
  for (table in tables) {
    fit <- fit_hmm(defaults ~ gdp, table, states = 1)
    for (newdata in list(foreign(future), take(future))) {
      found <- group_means_of(expect_silent(forecast(
        fit,
        2,
        newdata = newdata
      )))
      expect_equal(found, right, tolerance = 1e-6, ignore_attr = TRUE)
    }
  }
})

test_that("new data are matched by group and by time, in every group", {
  forecast <- trusting(forecast)
  predict <- trusting(predict)
  d <- two_grades()
  future <- two_grades(2017:2018, 2)
  fit <- fit_hmm(
    defaults ~ leverage,
    d,
    firms,
    group = factor(grade),
    states = 1
  )
  right <- matrix(
    glm_counts(binomial_glm(c("grade", "leverage"), d), future),
    2,
    byrow = TRUE
  )
  means <- function(newdata) {
    unname(group_means_of(forecast(fit, 2, newdata = newdata)))
  }
  for (newdata in list(
    future[c(1, 4, 3, 2), ],
    rbind(d, future),
    future[-2],
    transform(future, grade = c("a ", "b"))
  )) {
    expect_equal(expect_silent(means(newdata)), right, tolerance = 1e-6)
  }
  expect_identical(max(predict(fit, rbind(d, future))$h), 2L)
  expect_refusal(means(future[-4, ]), "2018 for the group \"B\"", "newdata")
  expect_refusal(means(future[c(1:4, 4), ]), "repeats a period in rows 4 and 5")
  expect_refusal(means(future[-1]), "repeats a period")
  expect_warning(
    means(rbind(future, transform(future[1, ], grade = "Z"))),
    "for Z are left out"
  )
  expect_match(
    names(warnings_of(means(future[c(1, 3), -1]))),
    "every group gets the same"
  )
  expect_warning(
    means(transform(future, year = year + 10)),
    "not the periods from 2017"
  )
  expect_warning(predict(fit, future[-4, ]), "end at different times")
  moving <- fit_hmm(
    defaults ~ 1,
    d,
    firms,
    group = grade,
    transition = ~gdp,
    penalty = 1
  )
  expect_refusal(
    forecast(moving, 2, newdata = transform(future, gdp = 1:4)),
    "row 2 of `newdata` differs"
  )
})

test_that("one fitted group takes its own rows from new data of several", {
  d <- two_grades()
  future <- two_grades(2017:2018, 2)
  b <- d[d$grade == "B", ]
  right <- glm_counts(
    binomial_glm("leverage", b),
    future[future$grade == "B", ]
  )
  fits <- list(
    fit_hmm(
      defaults ~ leverage,
      d,
      firms,
      group = grade,
      subset = grade == "B",
      states = 1
    ),
    fit_hmm(defaults ~ leverage, d, firms, subset = grade == "B", states = 1),
    fit_hmm(defaults ~ leverage, b, firms, states = 1),
    fit_hmm(defaults ~ leverage, as_defaults(b, quiet = TRUE), states = 1)
  )
  for (fit in fits) {
    for (newdata in list(future, future[-2])) {
      expect_equal(
        suppressWarnings(period_means(fit, 2, newdata = newdata)),
        right,
        tolerance = 1e-6
      )
    }
    expect_identical(
      suppressWarnings(state_probs(fit, newdata = d)),
      state_probs(fit)
    )
  }
  unknown <- fit_hmm(defaults ~ leverage, b[-1], firms, states = 1)
  expect_refusal(
    forecast(unknown, 2, newdata = future[-2]),
    "A and B",
    "newdata"
  )
})

test_that("old values never stand in for new ones", {
  d <- one_grade()
  other <- transform(d, defaults = rev(defaults), firms = 2000, gdp = -gdp)
  right <- state_probs(
    fit_hmm(defaults ~ gdp, d, firms, transition = ~1) |> quiet(),
    newdata = other
  )
  fit <- quiet(fit_hmm(d$defaults ~ d$gdp, d, d$firms))
  expect_identical(state_probs(fit, newdata = other), right)
  failures <- d$defaults
  banks <- d$firms
  growth <- d$gdp
  loose <- quiet(fit_hmm(failures ~ growth, exposure = banks))
  named <- data.frame(
    failures = other$defaults,
    banks = 2000,
    growth = other$gdp
  )
  expect_equal(state_probs(loose, newdata = named), right, ignore_attr = TRUE)
  for (k in 1:3) {
    expect_refusal(
      decode(loose, newdata = named[-k]),
      names(named)[k],
      "newdata"
    )
  }
  for (exposure in list(1000, quote(rep(1000, 10)))) {
    steady <- quiet(eval(bquote(fit_hmm(defaults ~ 1, d, .(exposure)))))
    expect_identical(
      decode(steady, newdata = d[c("year", "defaults")]),
      decode(steady)
    )
  }
  trend <- fit_hmm(defaults ~ I(1:10), d, firms, states = 1)
  expect_refusal(
    forecast(trend, 10, newdata = transform(d, year = year + 10)),
    "1:10"
  )
})

test_that("groups without a time run side by side", {
  d <- two_grades()
  expect_identical(
    coef(fit_hmm(defaults ~ gdp, d[-2], firms, group = grade, states = 1)),
    coef(fit_hmm(defaults ~ gdp, d, firms, group = grade, states = 1))
  )
  expect_identical(
    fit_ar(defaults ~ 1, d[-2], firms, group = grade)$series$periods,
    16
  )
  expect_warning(
    fit_ar(defaults ~ 1, d[-1, -2], firms, group = grade),
    "different numbers of rows"
  )
})

test_that("no result depends on how columns are named, ordered or held", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  withr::local_seed(12)
  spellings <- list(
    function(name, d) as.name(name),
    function(name, d) name,
    function(name, d) call("[[", quote(.data), name),
    function(name, d) call("$", quote(d), as.name(name)),
    function(name, d) {
      call(if (name == "grade") "factor" else "I", as.name(name))
    }
  )
  scramble <- function(x) {
    x <- x[sample(nrow(x)), sample(ncol(x))]
    sample(
      c(identity, tibble::as_tibble, data.table::as.data.table, as.list),
      1
    )[[1]](x)
  }
  results <- function(fit, future, history) {
    by_row <- function(x) {
      x <- as.data.frame(x)
      x <- x[order(as.character(x$group %||% numeric(nrow(x)))), ]
      unname(as.matrix(Filter(is.numeric, x)))
    }
    stress <- if (length(covariate_names(fit))) scenario(future)
    quiet(list(
      loglik = fit$loglik,
      predict = by_row(predict(fit, 2, future, paths = 200)),
      stress = by_row(forecast(fit, 3, scenarios = stress, paths = 200)),
      curve = by_row(pd_curve(fit, 2, future, paths = 200)),
      loss = by_row(expected_loss(
        fit,
        0.5,
        h = 2,
        newdata = future,
        paths = 200
      )),
      backtest = by_row(backtest(fit, 15)),
      states = quietly(state_probs(fit, newdata = history))$value,
      path = quietly(decode(fit, newdata = history))$value,
      simulated = quietly(
        simulate(fit, seed = 1, newdata = history)$sim_1
      )$value
    ))
  }
  models <- list(
    list(
      quote(fit_hmm),
      "leverage",
      TRUE,
      transition = ~ lag(gdp, default = 0),
      penalty = 1
    ),
    list(quote(fit_ar), "gdp + season", TRUE),
    list(quote(fit_sectors), "1", TRUE),
    list(quote(fit_ihmm), "gdp", FALSE, penalty = 1),
    list(quote(fit_ihmm), "1", FALSE, method = "bet"),
    list(quote(fit_ihmm), "1", FALSE, method = "bilevel"),
    list(quote(fit_auto), "gdp", FALSE, control = fit_control(draws = 20))
  )
  for (model in models) {
    grades <- if (model[[3]]) c("A", "B") else "B"
    rows <- function(x) {
      x$grade <- factor(x$grade)
      x[x$grade %in% grades, ]
    }
    book <- rows(two_grades())
    future <- rows(two_grades(2017:2018, 2))
    history <- rows(two_grades(seed = 3))
    history$defaults <- pmin(history$defaults, max(book$defaults))
    fit_on <- function(d, formula, roles) {
      quiet(eval(as.call(c(
        model[[1]],
        formula,
        quote(d),
        roles,
        model[-(1:3)]
      ))))
    }
    formula <- reformulate(model[[2]], "defaults")
    names <- c(exposure = "firms", time = "year", group = "grade")[
      1:(2 + model[[3]])
    ]
    right <- results(
      fit_on(book, formula, lapply(names, as.name)),
      future,
      history
    )
    for (k in 1:3) {
      roles <- lapply(names, function(name) sample(spellings, 1)[[1]](name))
      fit <- switch(
        k,
        fit_on(scramble(book), formula, roles),
        fit_on(
          scramble(book),
          update(formula, cbind(defaults, firms - defaults) ~ .),
          roles[-1]
        ),
        fit_on(as_defaults(scramble(book), quiet = TRUE), formula, NULL)
      )
      expect_equal(
        results(fit, scramble(future), scramble(history)),
        right,
        tolerance = 1e-5
      )
    }
  }
})

test_that("fit_each() and select_states() take columns in every way", {
  d <- two_grades()
  right <- fit_each(
    d,
    grade,
    fit_hmm,
    defaults ~ 1,
    exposure = firms,
    states = 1
  )
  expect_equal(
    fit_each(d, d$grade, fit_hmm, defaults ~ 1, exposure = d$firms, states = 1),
    right
  )
  expect_equal(
    fit_each(
      d,
      "grade",
      fit_hmm,
      defaults ~ 1,
      exposure = .data[["firms"]],
      states = 1
    ),
    right
  )
  chosen <- select_states(
    defaults ~ gdp,
    d,
    "firms",
    group = "grade",
    states = 1,
    continuous = FALSE
  )
  future <- two_grades(2017, 2)
  expect_equal(
    period_means(attr(chosen, "fits")[[1]], newdata = future),
    sum(glm_counts(binomial_glm(c("grade", "gdp"), d), future)),
    tolerance = 1e-6
  )
})

test_that("a lag in the exposure goes back within the group", {
  x <- data.frame(
    year = rep(2001:2004, each = 2),
    grade = c("A", "B"),
    firms = c(100, 5000, 200, 6000, 400, 7000, 800, 8000),
    defaults = c(1, 50, 1, 50, 2, 60, 4, 70)
  )
  for (formula in c(
    cbind(defaults, lag(firms) - defaults) ~ 1,
    defaults ~ offset(log(lag(firms)))
  )) {
    family <- if (is.call(formula[[2]])) "binomial" else "poisson"
    fit <- fit_hmm(
      formula,
      x[8:1, ],
      group = grade,
      subset = year > 2001,
      states = 1,
      family = family
    )
    expect_equal(c(default_rates(fit)), c(0.01, 0.01))
  }
  fit <- fit_hmm(
    defaults ~ 1,
    x,
    lag(firms),
    subset = year > 2001 & grade == "A",
    states = 1
  )
  expect_equal(default_rates(fit), 0.01)
  expect_warning(
    forecast(fit, newdata = data.frame(firms = 900)),
    "needs exposure"
  )
  expect_equal(period_means(fit, newdata = data.frame(exposure = 800)), 8)
})

test_that("dates label groups", {
  d <- two_grades()
  right <- default_rates(fit_hmm(
    defaults ~ 1,
    d,
    firms,
    group = grade,
    states = 1
  ))
  d$vintage <- as.Date(c("1998-01-01", "1999-01-01"))
  found <- default_rates(fit_hmm(
    defaults ~ 1,
    d,
    firms,
    year,
    vintage,
    states = 1
  ))
  expect_equal(found, `colnames<-`(right, c("1998-01-01", "1999-01-01")))
})

test_that("an exposure or a time in new data is taken, or else warned of", {
  d <- one_grade()
  future <- data.frame(year = 2021:2022, firms = c(5000, 6000), gdp = c(3, -4))
  right <- glm_counts(binomial_glm("gdp", d), future)
  one <- function(...) fit_hmm(..., states = 1)
  means <- function(fit, newdata) period_means(fit, 2, newdata = newdata)
  plain <- one(defaults ~ gdp, transform(as_defaults(d, quiet = TRUE), z = 1))
  expect_equal(means(plain, future[2:1, ]), right, tolerance = 1e-6)
  expect_equal(
    means(plain, data.frame(future, row.names = 1)[2:1, ]),
    right,
    tolerance = 1e-6
  )
  expect_warning(
    means(plain, setNames(future, c("year", "kunden", "gdp"))),
    "it has kunden"
  )
  expect_warning(
    means(plain, data.frame(gdp = 1:2, firms_A = 500)),
    "it has firms_A"
  )
  expect_refusal(
    means(plain, cbind(future, exposure = 1e6)),
    "could each be the exposure"
  )
  alive <- one(
    cbind(defaults, alive) ~ gdp,
    transform(d, alive = firms - defaults)
  )
  expect_equal(means(alive, future), right, tolerance = 1e-6)
  trend <- one(defaults ~ as.numeric(year), d, "firms")
  for (time in list(
    factor(2021:2022),
    as.Date(c("2021-12-31", "2022-12-31"))
  )) {
    expect_equal(
      means(trend, transform(future, year = time)),
      glm_counts(binomial_glm("year", d), future),
      tolerance = 1e-6
    )
  }
  long <- transform(as_defaults(two_grades(), quiet = TRUE), z = 1)
  expect_identical(one(defaults ~ 1, long)$design$groups, c("A", "B"))
  a <- fit_hmm(
    defaults ~ gdp,
    two_grades(),
    firms,
    subset = grade == "A",
    states = 1
  )
  expect_warning(forecast(a, newdata = two_grades(2017)[2, ]), "is of B")
})

test_that("a year's first four weeks in new data are not quarters", {
  weeks <- data.frame(Jahr = 2019, KW = 1:52, defaults = 3, exposure = 1000)
  fit <- fit_hmm(defaults ~ 1, as_defaults(weeks, quiet = TRUE), states = 1)
  future <- data.frame(Jahr = 2020, KW = 1:4, exposure = 1:4 * 1000)
  ahead <- forecast(fit, 4, newdata = future)
  expect_equal(ahead$time, as.Date("2020-01-05") + 7 * 0:3)
  expect_equal(unname(mean(ahead, what = "period")), 3 * 1:4)
})
