# Terms of a formula, with glm() as the judge.

by_grade <- function(book, f) ave(book$leverage, book$grade, FUN = f)

test_that("with one state, forecasts and backtests equal glm()'s", {
  period_means <- trusting(period_means)
  all <- two_grades(2001:2018)
  all$before <- by_grade(all, function(x) c(NA, head(x, -1)))
  all$filled <- by_grade(all, function(x) c(0, head(x, -1)))
  all$change <- by_grade(all, function(x) c(0, diff(x)))
  all$sum <- by_grade(all, cumsum)
  all$ratio <- by_grade(all, function(x) x / x[1])
  squash <- function(x) tanh(x / 3)
  # Each term, and one that glm() can carry to new rows with the same meaning.
  same <- c(
    "gdp + leverage",
    "gdp * leverage",
    "season + gdp",
    "poly(gdp, 2)",
    "scale(gdp)",
    "splines::ns(leverage, 2)",
    "log(firms)",
    "I(gdp < 0)",
    "squash(gdp)",
    "cut(gdp, c(-Inf, 1, Inf))",
    "factor(year %% 2)",
    "gdp:grade",
    "gdp + gdp:season",
    "year"
  )
  terms <- c(
    stats::setNames(nm = same),
    `I(gdp - mean(gdp))` = "gdp",
    `I((gdp - mean(gdp)) / sd(gdp))` = "gdp",
    `scale(gdp) + I(scale(gdp)^2)` = "gdp + I(gdp^2)",
    `I(year - min(year))` = "year",
    `seq_along(year)` = "year",
    `lag(leverage)` = "before",
    `stats::lag(leverage, 1)` = "before",
    `I(leverage - lag(leverage))` = "I(leverage - before)",
    `c(NA, leverage[-length(leverage)])` = "before",
    `c(0, head(leverage, -1))` = "filled",
    `c(0, diff(leverage))` = "change",
    `cumsum(leverage)` = "sum",
    `I(leverage / leverage[1])` = "ratio"
  )
  # Newest first, and one grade after the other.
  book <- all[all$year <= 2016, ]
  book <- book[order(book$grade, -book$year), ]
  for (term in names(terms)) {
    fit <- quiet(fit_hmm(
      reformulate(term, "defaults"),
      book,
      firms,
      group = grade,
      states = 1
    ))
    judge <- function(years, ahead) {
      model <- binomial_glm(
        c("grade", terms[[term]]),
        all[all$year %in% years, ]
      )
      future <- all[all$year %in% ahead, ]
      as.vector(rowsum(glm_counts(model, future), future$year))
    }
    expect_equal(
      period_means(fit, 2, newdata = all[all$year > 2016, ]),
      judge(2001:2016, 2017:2018),
      tolerance = 1e-5,
      label = term
    )
    size <- fit$series$periods - 2
    expect_equal(
      tidy(backtest(fit, size, h = 2))$mean,
      c(judge(2001:2014, 2015:2016), judge(2001:2015, 2016)),
      tolerance = 1e-5,
      label = term
    )
    expect_equal(
      tidy(backtest(fit, size, type = "rolling"))$mean[2],
      judge(2015 - seq_len(size) + 1, 2016),
      tolerance = 1e-5,
      label = term
    )
    expect_identical(quiet(state_probs(fit, newdata = book)), state_probs(fit))
  }
})

test_that("a summary in a term is that of the backtest's window", {
  d <- one_grade()
  fit <- fit_hmm(defaults ~ I(gdp > median(gdp)), d, firms, states = 1)
  right <- sapply(7:9, function(origin) {
    d$high <- d$gdp > median(d$gdp[1:origin])
    glm_counts(binomial_glm("high", d[1:origin, ]), d[origin + 1, ])
  })
  expect_equal(tidy(backtest(fit, 7))$mean, right, tolerance = 1e-6)
})

test_that("lag() goes back by periods, also to rows that `subset` left out", {
  d <- transform(one_grade(), before = c(NA, head(gdp, -1)))
  model <- binomial_glm("before", d)
  fit <- expect_silent(fit_hmm(
    defaults ~ lag(gdp),
    d,
    firms,
    states = 1,
    subset = -1
  ))
  expect_equal(coef(fit), coef(model), tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(
    period_means(fit, exposure = 1000),
    glm_counts(model, list(firms = 1000, before = 4)),
    tolerance = 1e-6
  )
  untimed <- fit_hmm(defaults ~ lag(gdp), d[-1], firms, states = 1, subset = -1)
  expect_equal(coef(untimed), coef(fit))
  expect_warning(
    whole <- fit_hmm(defaults ~ lag(gdp), d, firms, states = 1),
    "row 1",
    class = "credithmm_warning_lag"
  )
  expect_equal(coef(whole), coef(fit))
  expect_refusal(
    quiet(fit_hmm(defaults ~ lag(gdp), d[-5, ], firms, states = 1)),
    "lag\\(gdp\\) is missing.*row 5"
  )
  expect_refusal(fit_hmm(defaults ~ lag(gdp, -1), d, firms), "lag\\(x, 1\\)")
  s <- transform(spdata, x = sin(year), before = sin(year - 1))
  moves <- function(terms) {
    logLik(fit_hmm(
      defaults ~ 1,
      s,
      firms,
      subset = rating == "B" & year > 1981,
      transition = terms,
      penalty = 1
    ))
  }
  expect_equal(moves(~ lag(x)), moves(~before))
})

test_that("terms that look ahead are refused, with the remedy", {
  d <- one_grade()
  future <- data.frame(gdp = -4, firms = 1000)
  for (term in c(
    "rank(gdp)",
    "c(tail(gdp, -1), 0)",
    "rev(gdp)",
    "c(0, gdp[-nrow(d)])",
    "I(gdp - ave(gdp, year %% 2))"
  )) {
    fit <- fit_hmm(reformulate(term, "defaults"), d, firms, states = 1)
    expect_refusal(
      forecast(fit, newdata = cbind(future, year = 2021)),
      "make it a column",
      "term"
    )
  }
  expect_refusal(backtest(fit, 7), "make it a column")
  own <- quiet(fit_hmm(defaults ~ lag(defaults), d, firms, states = 1))
  d$before <- c(NA, head(d$defaults, -1))
  expect_equal(
    tidy(backtest(own, 8))$mean,
    glm_counts(binomial_glm("before", d[1:9, ]), d[10, ]),
    tolerance = 1e-6
  )
  expect_refusal(backtest(own, 7, h = 2), "lag\\(defaults, 2\\)", "term")
})

test_that("in a scenario the covariate reverts, to its own group's mean", {
  forecast <- trusting(forecast)
  book <- two_grades()
  start <- data.frame(
    grade = c("A", "B"),
    leverage = c(6, 3),
    gdp = -5,
    year = 2017,
    firms = 1000,
    season = "wet"
  )
  left <- 0.5^(0:3 / 2)
  path <- do.call(
    rbind,
    lapply(1:2, function(g) {
      own <- book[book$grade == start$grade[g], ]
      back <- function(name) {
        mean(own[[name]]) + (start[g, name] - mean(own[[name]])) * left
      }
      data.frame(
        grade = start$grade[g],
        leverage = back("leverage"),
        gdp = back("gdp"),
        year = 2017:2020,
        firms = 1000
      )
    })
  )
  book$before <- ave(book$gdp, book$grade, FUN = function(x) {
    c(x[1], head(x, -1))
  })
  stress <- function(terms) {
    fit <- quiet(fit_hmm(
      reformulate(terms, "defaults"),
      book,
      firms,
      group = grade,
      states = 1
    ))
    c(group_means_of(forecast(
      fit,
      4,
      scenarios = scenario(start, half_life = 2)
    )))
  }
  for (terms in c(
    "leverage",
    "gdp + I(gdp^2)",
    "I(gdp < 0)",
    "gdp * leverage",
    "gdp:grade",
    "gdp + year"
  )) {
    expect_equal(
      stress(terms),
      glm_counts(binomial_glm(c("grade", terms), book), path),
      tolerance = 1e-5,
      label = terms
    )
  }
  # The first year only feeds the lag, so it is no part of the mean.
  usual <- mean(book$gdp[-(1:2)])
  path$before <- c(tail(book$gdp, 1), usual + (-5 - usual) * left[-4])
  expect_equal(
    stress("lag(gdp)"),
    glm_counts(binomial_glm(c("grade", "before"), book[-(1:2), ]), path),
    tolerance = 1e-5
  )
  book$wet <- book$season == "wet"
  path$wet <- mean(book$wet) + (1 - mean(book$wet)) * left
  expect_equal(
    stress("I(season == 'wet')"),
    glm_counts(binomial_glm(c("grade", "as.numeric(wet)"), book), path),
    tolerance = 1e-5
  )
})

test_that("scenarios may each have their own book", {
  d <- one_grade()
  fit <- fit_hmm(defaults ~ gdp, d, firms, states = 1)
  model <- binomial_glm("gdp", d)
  calm <- data.frame(gdp = c(2, 2), firms = c(1000, 1200))
  slump <- data.frame(gdp = c(-3, -1), firms = c(900, 600))
  both <- list(
    calm = scenario(calm, weight = 0.7),
    slump = scenario(slump, weight = 0.3)
  )
  right <- 0.7 * glm_counts(model, calm) + 0.3 * glm_counts(model, slump)
  ahead <- forecast(fit, 2, scenarios = both)
  expect_equal(unname(mean(ahead, what = "period")), right, tolerance = 1e-6)
  chance <- function(x) {
    dbinom(0:60, x$firms[1], predict(model, x[1, ], type = "response"))
  }
  expect_near(
    default_pmf(ahead, 1)[1:61],
    0.7 * chance(calm) + 0.3 * chance(slump),
    1e-6
  )
  loss <- expected_loss(
    fit,
    1,
    h = 2,
    scenarios = both,
    level = 0.9,
    paths = 2e4
  )
  expect_equal(loss$expected_loss[6], sum(right), tolerance = 1e-6)
  expect_near(loss$value_at_risk[6], quantile(ahead, 0.9)[2], 1)
  expect_identical(
    c(forecast(fit, 3, scenarios = scenario(calm))$exposure),
    c(1000, 1200, 1200)
  )
  both$calm$newdata$firms <- NULL
  expect_refusal(
    forecast(fit, 2, scenarios = both),
    "slump gives the future exposure"
  )
})

test_that("update() finds the functions of a new term", {
  d <- one_grade()
  fit <- update(fit_hmm(defaults ~ 1, d, firms, states = 1), ~ poly(gdp, 2))
  expect_equal(
    logLik(fit),
    logLik(binomial_glm("poly(gdp, 2)", d)),
    ignore_attr = TRUE
  )
})

test_that("after a path, seasons and trends go on and a dummy fades", {
  q <- data.frame(
    time = 2015 + 0:23 / 4,
    quarter = 1:4,
    t = 1:24,
    firms = 1000 + 10 * (0:23 %% 5),
    slump = c(0, 0, 1)
  )
  q$defaults <- round(c(10, 20, 30, 40) * 1.03^q$t * (1 + q$slump))
  later <- data.frame(
    quarter = c(1:4, 1),
    t = 25:29,
    firms = 1100,
    slump = 1 / 3 + 2 / 3 * 0.5^(0:4 / 4)
  )
  fit <- fit_hmm(
    defaults ~ factor(quarter) + t + log(firms) + I(slump == 1),
    q,
    firms,
    states = 1
  )
  model <- binomial_glm("factor(quarter) + t + log(firms) + slump", q)
  expect_equal(
    period_means(fit, 5, scenarios = scenario(later[1, ])),
    glm_counts(model, later),
    tolerance = 1e-6
  )
})

test_that("plain numbers are coded as model.matrix() codes them", {
  set.seed(1)
  book <- data.frame(n = 500, d = rpois(30, 5), x = rnorm(30), k = sample(30))
  book$`a b` <- runif(30)
  # A class sends the same numbers through model.frame().
  classed <- replace(book, "x", list(I(book$x)))
  fit <- function(data) {
    fit_hmm(d ~ k + log(k) + `a b` + x, data, n, states = 1)
  }
  plain <- fit(book)
  expect_equal(plain$design, fit(classed)$design, tolerance = 0)
  expect_identical(coef(plain), coef(fit(classed)))
  expected <- glm(cbind(d, n - d) ~ k + log(k) + `a b` + x, binomial, book)
  expect_equal(coef(plain)[-1], coef(expected)[-1], tolerance = 1e-5)
})
