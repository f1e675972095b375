test_that("months of a fiscal year come in order, or are refused", {
  file <- period_case("fiscal-year-month")
  expect_error(
    read_defaults(file),
    "fiscal_start = 4",
    class = "credithmm_error_ambiguous"
  )
  expect_message(
    x <- read_defaults(file, fiscal_start = "April"),
    "\"2019 Apr\" as Apr 2018"
  )
  expect_equal(x$defaults, 1:12)
  expect_identical(x$time[c(1, 12)], c("2018-04", "2019-03"))
  x <- read_defaults(
    file,
    fiscal_start = 4,
    fiscal_year = "start",
    quiet = TRUE
  )
  expect_identical(x$time[c(1, 12)], c("2019-04", "2020-03"))
  expect_error(read_defaults(file, fiscal_start = 7), "from April")
})

test_that("the order of the rows reveals a fiscal year, whatever its name", {
  wrapped <- data.frame(year = 2019, month = c(7:12, 1:6), defaults = 1:12)
  grouped <- rbind(cbind(wrapped, grade = "A"), cbind(wrapped, grade = "B"))
  one <- data.frame(time = 201900 + wrapped$month, defaults = 1:12)
  for (table in list(wrapped, wrapped[12:1, ], grouped, one)) {
    expect_error(as_defaults(table), class = "credithmm_error_ambiguous")
    x <- as_defaults(table, fiscal_start = 7, quiet = TRUE)
    expect_equal(unique(x$defaults), 1:12)
  }
  late <- rbind(grouped[1:6, ], grouped[c(19:24, 13:18), ])
  expect_identical(as_defaults(late, quiet = TRUE)$time[1], "2019-01")
})

test_that("a number within a fiscal year is a month or a period, as stated", {
  read <- function(...) {
    labels_read(paste0("2019;", 1:12), "Fiscal year;Month", ...)[1]
  }
  expect_warning(read(), "January to December")
  expect_identical(expect_silent(read(fiscal_start = 1)), "2019-01")
  expect_error(read(fiscal_start = 4), class = "credithmm_error_ambiguous")
  expect_identical(read(fiscal_start = 4, time_format = "%Y %m"), "2019-01")
  expect_identical(read(fiscal_start = 4, time_format = "%Y %P"), "2018-04")
  expect_identical(
    labels_read(paste0("FY19 P", 1:3), fiscal_start = 4)[1],
    "2018-04"
  )
  expect_warning(labels_read(201901:201903, fiscal_start = 4), "not used")
})

test_that("each way to write a fiscal quarter gives its last day", {
  ends <- c("2019-12-31", "2020-03-31", "2020-06-30", "2020-09-30")
  forms <- c(
    filled_forms("Q#FY@|FY@Q#|#QFY@|20@Q#", c(3, 4, 1, 2), c(20, 20, 21, 21)),
    filled_forms(
      "Q# @|@ Q#",
      c(3, 4, 1, 2),
      rep(c("2019-20", "2020-21"), c(2, 2))
    ),
    filled_forms(
      "@\u5e74\u5ea6\u7b2c#\u56db\u534a\u671f",
      c(3, 4, 1, 2),
      c(2019, 2019, 2020, 2020)
    )
  )
  for (labels in forms) {
    expect_identical(
      labels_read(labels, fiscal_start = 4),
      ends,
      label = labels[1]
    )
  }
  expect_error(labels_read(forms[[5]]), "fiscal_start")
  expect_error(labels_read(forms[[5]], fiscal_start = 1), "cannot be January")
  expect_identical(labels_read(ends, fiscal_start = "juillet"), ends)
  expect_error(labels_read(ends, fiscal_start = 2), "Oct 2019 to Dec 2019")
})

test_that("fiscal periods take their own months of a macro series", {
  withr::local_seed(1)
  macro <- month_series()
  for (i in 1:24) {
    start <- (i - 1) %% 12 + 1
    named <- sample(c("start", "end"), 1)
    k <- sample(c(1, 2, 4), 1)
    year <- rep(2005:2007, each = k)
    part <- list("", c(" H1", " H2"), NULL, paste0(" Q", 1:4))[[k]]
    table <- data.frame(time = paste0("FY", year, part), defaults = 1)
    first <- (5 - (named == "end" && start > 1)) * 12 + start
    right <- colMeans(matrix(macro$u[first + 0:35], 12 / k))
    options <- list(fiscal_start = start, fiscal_year = named, quiet = TRUE)
    x <- do.call(as_defaults, c(list(table), options))
    expect_equal(expect_silent(join_macro(x, macro))$u, right)
    for (later in list(table, as_defaults(table, quiet = TRUE))) {
      joined <- expect_silent(do.call(
        join_macro,
        c(list(later, macro), options)
      ))
      expect_equal(joined$u, right)
    }
    if (start > 1) {
      expect_equal(join_macro(x[2, ], macro)$u, right[2])
      expect_equal(join_macro(data.frame(time = x$time), macro)$u, right)
    }
  }
})

test_that("a join asks for the first month of years such as 2009/10", {
  x <- read_defaults(period_case("fiscal-for-macro"), quiet = TRUE)
  expect_error(join_macro(x, month_series()), "Pass `fiscal_start`")
  expect_message(
    joined <- join_macro(x, month_series(), fiscal_start = 4),
    "Apr 2009 to Mar 2010"
  )
  expect_identical(joined$time, x$time)
  expect_equal(joined$u[1], series_mean("2009-04", "2010-03"))
  again <- as_defaults(x, fiscal_start = 4, quiet = TRUE)
  expect_identical(join_macro(again, month_series())$u, joined$u)
  april <- data.frame(time = paste("Apr", 2005:2007))
  joined <- join_macro(april, month_series(), fiscal_start = 4, quiet = TRUE)
  expect_equal(joined$u[1], series_mean("2005-04", "2006-03"))
})

test_that("the fiscal year belongs to the table that has one", {
  calendar <- data.frame(time = paste0(rep(2018:2020, each = 4), "Q", 1:4))
  fiscal <- data.frame(time = paste0("FY", calendar$time))
  join <- function(x, macro) {
    join_macro(x, cbind(macro, u = 1:12), fiscal_start = 4, quiet = TRUE)$u
  }
  expect_equal(join(fiscal[5:8, , drop = FALSE], calendar), 2:5)
  expect_equal(join(calendar[5:8, , drop = FALSE], calendar), 2:5)
  expect_equal(join(calendar[5:8, , drop = FALSE], fiscal), 8:11)
  expect_equal(join(fiscal, fiscal), 1:12)
})

test_that("fits know the months of fiscal periods, and their labels", {
  table <- data.frame(
    time = paste0("FY", rep(2018:2019, each = 4), "Q", 1:4),
    exposure = 1000,
    defaults = 20
  )
  x <- as_defaults(table, fiscal_start = 2, fiscal_year = "start", quiet = TRUE)
  fit <- fit_hmm(defaults ~ 1, x, states = 1)
  expect_identical(future_time(fit, 2), as.Date(c("2020-04-30", "2020-07-31")))
  expect_equal(future_steps(fit, c("FY2020Q2", "FY2020Q1")), 2:1)
  spells <- data.frame("2018-05", "2018-08")
  expect_identical(which(expect_silent(episode_flags(spells, fit$series))), 2:3)
})

test_that("dates of records follow the format, language and fiscal year", {
  days <- function(labels, ...) {
    reading <- new_reading(list(), ..., quiet = TRUE)
    periods <- text_periods(labels, time_place("entry", 1, reading))
    format(.Date(c(periods$first, periods$last)))
  }
  expect_identical(
    days("FY19", fiscal_start = 7),
    c("2018-07-01", "2019-06-30")
  )
  expect_identical(
    days("2019Q1", fiscal_start = 7),
    c("2019-01-01", "2019-03-31")
  )
  expect_identical(days("3 listopada 2019", language = "hr")[1], "2019-10-03")
  expect_identical(days("190203", time_format = "%y%d%m")[1], "2019-03-02")
  expect_true(all(is.na(days("2018/19"))))
})
