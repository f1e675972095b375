take <- function(...) as_defaults(..., quiet = TRUE)
small <- function(d = 1:3, n = 100, year = 2001:2003, ...) {
  data.frame(year = year, firms = n, defaults = d, ...)
}

test_that("all four forms of spdata hold the same counts", {
  for (x in list(
    spdata,
    spdata.df,
    spdata.raw,
    spdata.raw.df,
    as.list(spdata),
    as.matrix(spdata.df)
  )) {
    expect_spdata(take(x))
  }
  expect_named(spdata, c("rating", "firms", "defaults", "year"))
  expect_identical(rownames(spdata)[1:2], c("1981-12-31", "1981-12-31.1"))
})

test_that("other packages' tables and series are taken", {
  for (package in c("tibble", "data.table", "xts", "timeSeries")) {
    skip_if_not_installed(package)
  }
  dates <- as.Date(rownames(spdata.raw))
  padded <- timeSeries::timeSeries(
    as.matrix(spdata[1:3]),
    paste0(spdata$year, "-12-31")
  )
  for (x in list(
    tibble::as_tibble(spdata),
    data.table::as.data.table(spdata),
    padded,
    stats::ts(spdata.raw, start = 1981),
    zoo::zoo(spdata.raw, 1981:2000),
    xts::xts(spdata.raw, dates),
    timeSeries::timeSeries(spdata.raw, dates),
    timeSeries::timeSeries(
      spdata.raw,
      dates,
      zone = "Tokyo",
      FinCenter = "Tokyo"
    )
  )) {
    expect_identical(class(as_plain_frame(x)), "data.frame")
    expect_spdata(take(x))
  }
  expect_identical(as_plain_frame(padded)$firms, spdata$firms)
  expect_identical(as_plain_frame(padded)$time[1], dates[1])
})

test_that("a lone series is defaults, and other objects are refused", {
  expect_identical(
    as_plain_frame(stats::ts(c(4, 5), 2000, frequency = 4)),
    data.frame(time = c(2000, 2000.25), defaults = c(4, 5))
  )
  expect_named(take(stats::ts(1:3)), c("time", "defaults"))
  for (x in list(NULL, 1:3, "a.csv", mean, list(1), list(a = 1:2, b = 1:3))) {
    expect_error(as_plain_frame(x), class = "credithmm_error_data")
  }
})

test_that("the class survives row subsets and a second reading", {
  x <- take(spdata)
  expect_s3_class(x, c("credithmm_defaults", "data.frame"), exact = TRUE)
  for (part in list(
    x[x$group == "B", ],
    subset(x, time > 1990),
    head(x),
    split(x, x$group)$A
  )) {
    expect_s3_class(part, "credithmm_defaults")
  }
  expect_identical(class(x[c("time", "group")]), "data.frame")
  expect_identical(take(x), x)
})

test_that("columns are named by text, bare name or position", {
  table <- data.frame(a = 2001:2003, b = 10, c = 1:3, exposure = 0.5)
  name <- "B"
  x <- take(table, time = a, exposure = name, defaults = 3)
  expect_identical(x$defaults, c(1, 2, 3))
  expect_identical(x$exposure_1, rep(0.5, 3))
  expect_error(take(table), "defaults", class = "credithmm_error_column")
  expect_error(
    take(small(), time = "nope"),
    "nope",
    class = "credithmm_error_column"
  )
  expect_error(
    take(small(obligors = 90)),
    "exposure",
    class = "credithmm_error_ambiguous"
  )
  expect_error(
    take(data.frame(year = 2001, kunden = 9, defaults = 1)),
    "exposure",
    class = "credithmm_error_column"
  )
})

test_that("names that only resemble the usual ones are not taken", {
  expect_identical(
    name_roles(c(
      "No. of Defaults",
      "defaulted firms",
      "FirmsAtRisk",
      "Default rate (%)",
      "cumulative defaults",
      "default amount",
      "non-defaults",
      "defaulted exposure",
      "new firms",
      ""
    )),
    c("defaults", "defaults", "exposure", "rate", rep(NA, 6))
  )
})

test_that("a year column is combined with a quarter or a month", {
  year <- c(2001, 2001, 2002)
  quarters <- c("2001Q3", "2001Q4", "2002Q1")
  for (part in list(c(3, 4, 1), c("Q3", "q4", "Q1"), c("III", "IV", "I"))) {
    expect_identical(take(small(year = year, quarter = part))$time, quarters)
  }
  for (part in list(c(11, 12, 1), c("Nov", "December", "jan"))) {
    expect_identical(
      take(small(year = year, month = part))$time,
      c("2001-11", "2001-12", "2002-01")
    )
  }
  expect_identical(take(small(year = year, quarter = quarters))$time, quarters)
  expect_error(
    take(small(year = year, quarter = c(3, 5, 1))),
    "row 2",
    class = "credithmm_error_time"
  )
})

test_that("groups are the columns that tell a period's rows apart", {
  table <- small(1:4, year = 2001, size = c("s", "l", "s", "l"))
  table$year <- c(2001, 2001, 2002, 2002)
  expect_identical(take(table)$group, c("l", "s", "l", "s"))
  expect_error(
    take(table, group = FALSE),
    "group.*subset",
    class = "credithmm_error_time"
  )
  crossed <- small(
    1:4,
    year = 2001,
    rating = c("A", "B"),
    sector = c("x", "x", "y", "y")
  )
  expect_identical(take(crossed)$group, c("A / x", "A / y", "B / x", "B / y"))
  late <- spdata[spdata$rating != "A" | spdata$year > 1990, ]
  expect_identical(
    expect_no_warning(take(late[rev(seq_len(90)), ])),
    take(late)
  )
  expect_error(
    take(spdata.raw.df[-2]),
    "Adefaults",
    class = "credithmm_error_column"
  )
})

test_that("groups of a wide table may have names that look like other words", {
  wide <- function(...) {
    take(stats::setNames(data.frame(2001, 10, 1, 20, 2), c("year", ...)))
  }
  x <- wide(
    "Corporate firms",
    "Corporate defaults",
    "Retail firms",
    "Retail defaults"
  )
  expect_identical(x$group, c("Corporate", "Retail"))
  x <- wide("firms_C", "defaults_C", "firms_D", "defaults_D")
  expect_identical(x$defaults, c(1, 2))
  x <- wide("n_B+", "d_B+", "Firms (B-)", "Defaults (B-)")
  expect_identical(x$group, c("B+", "B-"))
  x <- wide("banks", "bank failures", "assets", "cumulative failures")
  expect_identical(c(x$exposure, x$defaults), c(10, 1))
})

test_that("rates become counts only on request", {
  table <- data.frame(
    year = spdata$year,
    rating = spdata$rating,
    firms = spdata$firms,
    default_rate = round(spdata$defaults / spdata$firms, 4)
  )
  expect_error(take(table), "rates", class = "credithmm_error_column")
  expect_error(
    take(table, defaults = default_rate),
    "fractional.*rates",
    class = "credithmm_error_data"
  )
  expect_spdata(take(table, rates = "proportion"))
  expect_warning(
    take(table, rates = "percent"),
    class = "credithmm_warning_rates"
  )
  table$default_rate <- 100 * table$default_rate
  expect_spdata(take(table, rates = "percent"))
  expect_error(
    take(table, rates = "proportion"),
    class = "credithmm_error_data"
  )
  table$default_rate <- paste0(table$default_rate, "%")
  expect_spdata(take(table, rates = "percent", decimal_mark = "."))
})

test_that("unknown defaults, no exposure, huge exposure and gaps are kept", {
  x <- take(small(c(1, NA, 0), c(3e9, NA, 0)))
  expect_identical(x$exposure, c(3e9, NA, 0))
  expect_identical(x$defaults, c(1, NA, 0))
  expect_warning(
    x <- take(small(year = c(2004, 2001, 2002))),
    "2003",
    class = "credithmm_warning_gap"
  )
  expect_identical(x$defaults, c(2, 3, 1))
})

test_that("impossible counts are refused with their row and cause", {
  cases <- list(
    exceeds = small(c(1, 101, 1)),
    negative = small(c(1, -1, 1)),
    fractional = small(c(1, 0.02, 1)),
    finite = small(c(1, Inf, 1)),
    finite = small(c(1, NaN, 1)),
    missing = small(n = c(9, NA, 9)),
    fractional = small(n = c(9, 9.5, 9)),
    numbers = small(c("1", "x", "3")),
    factor = small(factor(c("1", "x", "3"))),
    missing = small(year = c(1, NA, 3)),
    missing = small(group = c("a", NA, "a"))
  )
  for (i in seq_along(cases)) {
    expect_error(
      take(cases[[i]]),
      paste0(names(cases)[i], ".*row 2"),
      class = "credithmm_error"
    )
  }
  expect_error(take(small(factor(4:6))), class = "credithmm_error_data")
  expect_identical(
    take(small(factor(4:6)), decimal_mark = ".")$defaults,
    c(4, 5, 6)
  )
  expect_error(take(small()[0, ]), "no rows", class = "credithmm_error_data")
  expect_error(take(small(n = 1e13)), class = "credithmm_error_limit")
  expect_error(
    take(small(year = c(1, 2, 1e9))),
    class = "credithmm_error_limit"
  )
})

test_that("any column in any place gives a checked table or a classed error", {
  pool <- list(
    1:3,
    c(0, 0, 0),
    c(1e300, 1, 2),
    c(NA, NA, NA),
    c(-Inf, NaN, 1),
    letters[1:3],
    c(TRUE, FALSE, TRUE),
    factor(c("a", NA, "")),
    Sys.Date() + 0:2,
    1:3 + 1i,
    I(list(1, 2, "a")),
    I(matrix(1:6, 3)),
    c("{x}", "\xff", " "),
    as.raw(1:3),
    as.difftime(1:3, units = "days"),
    .POSIXct(c(0, 1, Inf), "UTC")
  )
  for (name in c("year", "firms", "defaults", "rating", "date", "other")) {
    for (column in pool) {
      table <- small()
      table[[name]] <- column
      expect_no_warning(
        x <- suppressWarnings(
          tryCatch(take(table), credithmm_error = identity),
          classes = "credithmm_warning"
        )
      )
      expect_true(
        inherits(x, "credithmm_error") ||
          (nrow(x) == 3 && !any(is.nan(x$defaults)))
      )
    }
  }
})

test_that("the simulated sectors and the recessions are as documented", {
  expect_identical(dim(take(simsectors)), c(400L, 6L))
  rates <- c(0.0004, 0.0018, 0.0015, 0.0036, 0.0043, 0.0141, 0.0060, 0.0112)
  totals <- stats::aggregate(
    cbind(defaults, firms) ~ sector + regime,
    simsectors,
    sum
  )
  expected <- totals$firms * rates
  expect_lt(max(abs(totals$defaults - expected) / sqrt(expected)), 3)
  expect_true(with(nber_recessions, !is.unsorted(rbind(peak, trough))))
})
