counts <- data.frame(
  quarter = c("2021Q3", "2021Q1", "2021Q2"),
  firms = 100,
  defaults = 1:3
)
monthly <- data.frame(
  date = seq(as.Date("2020-10-01"), by = "month", length.out = 12),
  u = as.double(1:12)
)

test_that("months are aggregated, then lagged, and the rows keep their order", {
  x <- join_macro(counts, monthly[12:1, ], lag = 0:1)
  expect_identical(x, cbind(counts, u = c(11, 5, 8), u_lag1 = c(8, 2, 5)))
  x <- join_macro(
    counts,
    monthly,
    c(a = "u", b = "u", c = "u"),
    aggregate = c(c = "sum", a = "first", b = "last")
  )
  expect_identical(unlist(x[2, 4:6]), c(a = 4, b = 6, c = 15))
  series <- stats::ts(1:12, start = c(2020, 10), frequency = 12)
  expect_identical(join_macro(counts, series)$value, c(11, 5, 8))
})

test_that("random series agree with tapply(), however periods are written", {
  withr::local_seed(1)
  values <- stats::rnorm(264)
  macro <- data.frame(
    year = rep(1979:2000, each = 12),
    month = 1:12,
    gdp = values
  )[sample(264), ]
  yearly <- c(tapply(values, rep(1979:2000, each = 12), mean))
  for (table in list(spdata, spdata.raw)) {
    x <- join_macro(as_defaults(table, quiet = TRUE), macro, lag = 2)
    expect_s3_class(x, "credithmm_defaults")
    expect_equal(x$gdp_lag2, rep(unname(yearly[1:20]), each = 5))
  }
})

test_that("a later figure never changes an earlier row", {
  changed <- transform(monthly, u = replace(u, 7:12, 99))
  expect_identical(join_macro(counts, changed, lag = 1)$u_lag1[2:3], c(2, 5))
})

test_that("periods without a value, or with only part of one, are named", {
  expect_warning(
    x <- join_macro(counts, monthly[-12, ]),
    "u: 2021Q3",
    class = "credithmm_warning_macro"
  )
  expect_identical(x$u, c(NA, 5, 8))
  expect_warning(join_macro(counts, monthly, lag = 3), "2021Q1 and 2021Q2")
  expect_warning(join_macro(counts, transform(monthly, u = NA)), "2021Q1")
  daily <- data.frame(date = as.Date("2021-01-01") + 0:220, u = 1:221)
  expect_warning(x <- join_macro(counts, daily), "u: 2021Q3")
  expect_identical(x$u, c(NA, 45.5, 136))
})

test_that("numbered periods are matched by number", {
  x <- join_macro(
    data.frame(period = 2:3),
    data.frame(period = 1:3, u = 4:6),
    lag = 1
  )
  expect_identical(x$u_lag1, c(4, 5))
})

test_that("series that do not fit, and bad arguments, are refused", {
  for (macro in list(
    data.frame(year = 2021, u = 1),
    data.frame(period = 1:3, u = 1),
    data.frame(date = c("2021-01-31", "2021-04-30"), u = 1),
    monthly[c(1, 1:12), ],
    transform(monthly, u = "a"),
    monthly[0, ],
    transform(monthly, u = Inf),
    transform(monthly, firms = 1),
    monthly["u"]
  )) {
    expect_error(join_macro(counts, macro), class = "credithmm_error")
  }
  for (bad in list(
    list(lag = -1),
    list(lag = 0.5),
    list(lag = NULL),
    list(lag = 1e9),
    list(aggregate = "x"),
    list(columns = "v"),
    list(aggregate = mean),
    list(columns = list(1, mean))
  )) {
    expect_error(
      do.call(join_macro, c(list(counts, monthly), bad)),
      class = "credithmm_error"
    )
  }
})
