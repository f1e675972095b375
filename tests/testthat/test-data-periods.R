test_that("each way of writing periods gives its unit, gaps and next label", {
  dates <- function(...) as.Date(c(...))
  case <- function(x, unit, following) list(x, unit, following)
  cases <- list(
    case(c(2001, 2002, 2004), "year", 2005),
    case(c(1L, 2L, 4L), "period", 5),
    case(c(" 2001", "FY2002", "2004"), "year", 2005),
    case(c(1991.5, 1991.75, 1992.25), "quarter", 1992.5),
    case(c(1991.08, 1991.17, 1991.33), "month", 1991 + 5 / 12),
    case(c(1991.3, 1991.4, 1992.2), "quarter", 1992.3),
    case(c(1991.09, 1991.1, 1991.12), "month", 1992.01),
    case(c(199111, 199112, 199202), "month", 199203),
    case(c(199103, 199106, 199112), "quarter", 199203),
    case(c(19913, 19914, 19922), "quarter", 19923),
    case(c(19910131, 19910228, 19910430), "month", 19910531),
    case(c(29951, 30316, 31047), "year", 31412),
    case(factor(c("1991Q3", "1991Q4", "1992Q2")), "quarter", "1992Q3"),
    case(c("Q3 1991", "1991-q4", "2Q92"), "quarter", "1992Q3"),
    case(c("1991H1", "H2 1991", "1992-S2"), "half-year", "1993H1"),
    case(c("Sept. 1991", "Okt 1991", "Dec-91"), "month", "1992-01"),
    case(c("1991-09", "10/1991", "1991M12"), "month", "1992-01"),
    case(c("9.1991", "10.1991", "12.1991"), "month", "1992-01"),
    case(c("1998/99", "1999/00", "2001/02"), "year", "2002/03"),
    case(c("1.4.1991", "1.7.1991", "1.1.1992"), "quarter", dates("1992-04-01")),
    case(c("12/31/98", "12/31/99", "12/31/01"), "year", dates("2002-12-31")),
    case(
      c("30 Sep 1991", "Dec 31, 1991", "1992-06-30T00:00:00Z"),
      "quarter",
      dates("1992-09-30")
    ),
    case(
      dates("1991-10-31", "1991-11-30", "1992-01-31"),
      "month",
      dates("1992-02-29")
    ),
    case(
      dates("2023-03-31", "2023-06-30", "2023-12-29"),
      "quarter",
      dates("2024-03-31")
    ),
    case(dates("2024-01-01") + c(0, 7, 21), "week", dates("2024-01-29")),
    case(dates("2024-01-01") + c(0, 1, 3), "day", dates("2024-01-05")),
    case(
      as.POSIXct(c("1991-01-01", "1992-01-01", "1994-01-01"), "Asia/Tokyo"),
      "year",
      dates("1995-01-01")
    )
  )
  for (one in cases) {
    periods <- parse_periods(one[[1]][c(3, 1, 2, 1)])
    calendar <- periods$calendar
    first <- periods$index[2]
    expect_identical(periods$index - first, c(3, 0, 1, 0))
    expect_identical(calendar$unit, one[[2]])
    expect_equal(period_values(first + 4, calendar), one[[3]])
    index <- first + c(0:30, 1200)
    expect_identical(
      parse_periods(period_values(index, calendar), calendar = calendar)$index,
      index
    )
    expect_false(is.unsorted(period_axis(index, calendar), strictly = TRUE))
  }
})

test_that("numbers within the year are told apart as months or quarters", {
  year <- rep(1991:1992, each = 4)
  for (x in list(
    paste0(year, "-", 1:4),
    year * 100 + 1:4,
    paste0("1991.", 1:12),
    c("1,999", "2,000", "2,001")
  )) {
    periods <- parse_periods(x)
    expect_identical(unique(diff(periods$index)), 1)
    expect_identical(
      parse_periods(x[2], calendar = periods$calendar)$index,
      periods$index[2]
    )
  }
})

test_that("zoo's periods, weekly ts and working days keep their steps", {
  skip_if_not_installed("zoo")
  days <- as.Date("2024-01-01") + c(0:4, 7:11, 14:18)
  for (x in list(
    zoo::as.yearqtr(1991 + 0:5 / 4),
    days,
    zoo::as.yearmon(1991 + 0:5 / 12),
    2000 + 0:99 / 52,
    2000 + 0:99 / 365,
    1 + 0:20 / 7,
    1 + 0:9 / 4
  )) {
    periods <- parse_periods(x)
    expect_identical(unique(diff(periods$index)), 1)
    expect_equal(period_values(periods$index, periods$calendar), x)
  }
})

test_that("random dates agree with R's own calendar", {
  withr::local_seed(1)
  for (i in 1:40) {
    step <- sample(c(1, 3, 6, 12), 1)
    start <- as.Date(paste(sample(1850:2150, 1), sample(12, 1), 1, sep = "-"))
    dates <- seq(start, by = paste(step, "months"), length.out = 30) +
      sample(c(-1, 0, 14), 1)
    seen <- c(1, 2, sample(30, 10))
    periods <- parse_periods(dates[seen])
    expect_identical(periods$index - periods$index[1], seen - 1)
    expect_equal(
      period_values(periods$index[1] + 0:29, periods$calendar),
      dates
    )
  }
})

test_that("axes put a period at its start", {
  start <- function(x) with(parse_periods(x), period_axis(index, calendar))[1]
  expect_equal(start(c("1991Q3", "1991Q4")), 1991.5)
  expect_equal(start(c("1991-09-30", "1991-12-31")), 1991.5)
  expect_equal(start(c("1991-09-01", "1991-12-01")), 1991.5)
  expect_equal(start(c("1991-12-31", "1992-12-31")), 1991)
  expect_equal(start(c("1991-06-30", "1992-06-30")), 1990.5)
})

test_that("new values are placed on a calendar, in any form that fits it", {
  ends <- parse_periods(as.Date(c("1991-09-30", "1991-12-31")))
  for (x in list("1991Q4", "1991-10-01", 1991.75, "Dec 1991")) {
    expect_identical(
      parse_periods(x, calendar = ends$calendar)$index,
      ends$index[2]
    )
  }
  expect_error(
    parse_periods(1992, calendar = ends$calendar),
    class = "credithmm_error_time"
  )
  years <- parse_periods(c("1990-12-31", "1991-12-31"))
  expect_identical(
    parse_periods(1991, calendar = years$calendar)$index,
    years$index[2]
  )
  expect_error(
    parse_periods(1991.5, calendar = parse_periods(1991)$calendar),
    class = "credithmm_error_time"
  )
})

test_that("bad periods are refused by their row", {
  for (x in list(
    c(1, NA, 3),
    c(1, Inf, 3),
    c("1991", "", "1993"),
    c(1, 1.37, 2.9),
    c("1991Q1", "1991Q5", "1991Q3"),
    c("1991Q1", "1991", "1991Q3"),
    c("1991-01-31", "1991-02-30", "1991-03-31"),
    c("1991", "\xff", "1993"),
    c(199101, 199113, 199103, 199104, 199105),
    c("13/01/1991", "02/13/1991", "13/03/1991")
  )) {
    expect_error(
      parse_periods(x, "when", rows = 11:15),
      "when.*row 12",
      class = "credithmm_error_time"
    )
  }
  uneven <- as.Date(c("1991-03-31", "1991-06-29", "1991-06-30", "1991-09-30"))
  for (x in list(NULL, TRUE, list(1), uneven, c("01/02/1991", "01/03/1991"))) {
    expect_error(parse_periods(x), class = "credithmm_error_time")
  }
})

test_that("the evident time column is the one that the others follow from", {
  expect_identical(evident_time(spdata), "year")
  expect_null(evident_time(data.frame(a = 1)))
  expect_identical(evident_time(data.frame(year = 1, time = 2)), "time")
  expect_identical(evident_time(data.frame(a = 1, b = Sys.Date())), "b")
  both <- data.frame(Year = 1991, Date = c("1991-03-31", "1991-06-30"))
  expect_identical(evident_time(both), "Date")
  for (frame in list(
    transform(both, Year = 1992),
    data.frame(year = rep(1991:1992, each = 4), qtr = 1:4)
  )) {
    expect_error(
      evident_time(frame),
      "Pass `time`",
      class = "credithmm_error_time"
    )
  }
})
