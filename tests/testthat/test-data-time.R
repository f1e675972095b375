book <- function(time, defaults = 20) {
  table <- data.frame(exposure = rep(1000, length(time)), defaults = defaults)
  table$time <- time
  table
}
year_loss <- function(fit) {
  expected_loss(fit, 1, exposure = 1000, paths = 100)$expected_loss[1]
}
dates <- function(from, by, n) seq(as.Date(from), by = by, length.out = n)
monthly <- data.frame(month = dates("2003-01-01", "month", 120), u = 1:120)
daily <- data.frame(date = dates("2003-01-01", "day", 3650), u = 1:3650)
joined <- function(time, macro = monthly) join_macro(book(time), macro)$u
month_mean <- function(from, to) {
  month <- format(monthly$month, "%Y-%m")
  mean(monthly$u[month >= from & month <= to])
}

# Years that end on the Saturday nearest 31 December, cut into `weeks`. The last
# period takes the 53rd week.
retail <- function(years, weeks) {
  ends <- as.Date(paste0(c(years[1] - 1, years), "-12-31"))
  ends <- ends + (9 - as.POSIXlt(ends)$wday) %% 7 - 3
  inner <- 7 * cumsum(utils::head(weeks, -1))
  sort(c(ends[-1], rep(utils::head(ends, -1), each = length(inner)) + inner))
}

# Ways to label the periods of some years, `k` to a year.
labellings <- function(years, k) {
  year <- rep(years, each = k)
  part <- rep(seq_len(k), length(years))
  n <- length(year)
  starts <- dates(paste0(years[1], "-01-01"), paste(12 / k, "months"), n + 1)
  ends <- starts[-1] - 1
  weeks <- if (k == 12) rep(c(4, 4, 5), 4) else rep(52 / k, k)
  forms <- list(
    starts[-n - 1],
    ends,
    year + (part - 1) / k,
    format(ends, "%Y-%m"),
    paste(month.abb[part * 12 / k], year),
    year * 100 + part * 12 / k,
    as.POSIXct(paste(ends, "23:30"), "America/Los_Angeles"),
    format(starts[-n - 1], "%Y-%m-%dT00:00:00+09:00"),
    retail(years, weeks),
    as.double(retail(years, weeks) - as.Date("1899-12-30")),
    as.double(format(retail(years, weeks), "%Y%m%d"))
  )
  if (k == 1) {
    return(c(forms, list(paste0("FY", year), paste0(year, "/", year + 1))))
  }
  letter <- c("H", "Q", "M")[match(k, c(2, 4, 12))]
  c(
    forms,
    list(
      paste0(year, letter, part),
      paste0("FY", year, " ", letter, part),
      paste0(year, "-", part),
      paste0(part, "/", year),
      year * 100 + part,
      year + part / 100
    ),
    if (k < 12) list(year + part / 10, year * 10 + part)
  )
}

test_that("13-week quarters and numbered half-years give the 12-month loss", {
  loss <- function(time) {
    year_loss(expect_silent(fit_hmm(defaults ~ 1, book(time), states = 1)))
  }
  start <- as.Date("2016-12-31")
  expect_equal(loss(start + 91 * 0:7), 1000 * (1 - 0.98^4))
  expect_equal(loss(rep(2015:2020, each = 2) + 1:2 / 10), 1000 * (1 - 0.98^2))
  expect_equal(loss(start + 28 * 0:7), 1000 * (1 - 0.98^13))
  expect_equal(loss(retail(2012:2016, rep(4, 13))), 1000 * (1 - 0.98^13))
  expect_equal(loss(start + 364 * 0:7), 20)
  expect_equal(loss(start + 30 * 0:20), 1000 * (1 - 0.98^12))
  expect_equal(loss(dates(start + 1, "2 months", 6)), 1000 * (1 - 0.98^6))
  expect_equal(loss(paste0(rep(1991:1993, each = 2), "Q", c(2, 4))), 39.6)
})

test_that("every labelling of a series gives the same fit and loss", {
  withr::local_seed(1)
  for (k in c(1, 2, 4, 12)) {
    years <- sample(1975:2010, 1) + seq_len(max(24 / k, 7))
    n <- length(years) * k
    rate <- rep(c(0.005, 0.03), each = 4, length.out = n)
    defaults <- stats::rbinom(n, 1000, rate)
    rows <- sample(setdiff(seq_len(n), sample(3:(n - 2), 1)))
    result <- function(time) {
      expect_warning(fit <- fit_hmm(defaults ~ 1, book(time, defaults)[rows, ]))
      list(coef(fit), fit$series$calendar$per_year, year_loss(fit))
    }
    results <- lapply(labellings(years, k), result)
    expect_identical(results[[1]][[2]], k)
    expect_identical(unique(results), results[1])
  }
})

test_that("future labels follow the data, in their style or in another", {
  for (k in c(1, 2, 4, 12)) {
    past <- labellings(2001:2012, k)
    future <- labellings(2013:2020, k)
    fiscal <- vapply(past, function(x) grepl("^FY|/2002", x[1]), NA)
    for (i in seq_along(past)) {
      january <- if (fiscal[i] && k == 12) 1
      read <- as_defaults(book(past[[i]]), fiscal_start = january, quiet = TRUE)
      read <- read$time
      for (periods in lapply(list(past[[i]], read), parse_periods)) {
        place <- function(x) {
          parse_periods(x, calendar = periods$calendar)$index -
            max(periods$index)
        }
        steps <- as.double(seq_len(8 * k))
        own <- period_values(max(periods$index) + steps, periods$calendar)
        others <- if (!fiscal[i]) future[c(1, 2, 4, 6)]
        found <- lapply(c(list(own, future[[i]]), others), place)
        expect_identical(unique(found), list(steps), label = past[[i]][1])
      }
    }
  }
})

test_that("a lone future label finds its half-year or fiscal year", {
  halves <- parse_periods(c("2020H1", "2020H2"))$calendar
  expect_identical(parse_periods(2021.2, calendar = halves)$index, 4043)
  march <- parse_periods(paste("Mar", 2005:2009))$calendar
  for (x in list("2009/10", "FY2010", 2010, 201003, "2009-04-01")) {
    expect_identical(parse_periods(x, calendar = march)$index, 2010)
  }
  split <- parse_periods(c("2007/08", "2008/09"))$calendar
  expect_error(
    parse_periods("2010-03-31", calendar = split),
    class = "credithmm_error_time"
  )
})

test_that("calendars of weeks keep their labels and foresee the next", {
  for (weeks in list(52, rep(13, 4), rep(c(4, 4, 5), 4), rep(4, 13))) {
    days <- retail(2001:2020, weeks)
    past <- seq_len(12 * length(weeks))
    periods <- parse_periods(days[past])
    index <- periods$index[1] + seq_along(days) - 1
    labels <- period_values(index, periods$calendar)
    expect_identical(labels[past], days[past])
    expect_lte(max(abs(as.double(labels - days))), 7)
    expect_gt(mean(labels[-past] == days[-past]), 0.8)
  }
  days <- as.Date("2016-12-31") + 91 * 0:99
  periods <- parse_periods(days[1:8])
  index <- periods$index[1] + 0:99
  expect_identical(period_values(index, periods$calendar), days)
  expect_equal(period_axis(index[1:8], periods$calendar), 2016.75 + 0:7 / 4)
})

test_that("periods of weeks take their own days, or the nearest months", {
  for (weeks in list(rep(13, 4), rep(4, 13))) {
    ends <- retail(2004:2010, weeks)
    right <- tapply(daily$u, cut(daily$date, ends + 1), mean)
    expect_equal(joined(ends, daily)[-1], as.vector(right))
    expect_equal(joined(ends + 2, daily)[-length(ends)], as.vector(right) + 1)
  }
  quarters <- paste0(rep(2004:2010, each = 4), "Q", 1:4)
  expect_identical(joined(retail(2004:2010, rep(13, 4))), joined(quarters))
  expect_error(joined(ends), class = "credithmm_error_time")
})

test_that("a month closes the fiscal year or quarter that it labels", {
  years <- 2005:2009
  for (time in list(
    as.Date(paste0(years, "-03-31")),
    paste("Mar", years),
    paste("Mar", years[1:2]),
    paste0(years, "-03"),
    years * 100 + 3,
    years + 0.03
  )) {
    u <- expect_silent(joined(time))
    expect_equal(u[1], month_mean("2004-04", "2005-03"))
  }
  for (month in c("Jan", "Dec")) {
    expect_identical(expect_silent(joined(paste(month, years))), joined(years))
  }
  halves <- c("2005-03", "2005-09", "2006-03")
  expect_equal(joined(halves)[1], month_mean("2004-10", "2005-03"))
  both <- data.frame(year = years, month = paste("Mar", years))
  expect_identical(evident_time(both), "month")
})

test_that("labels whose months are unknown are warned of where months matter", {
  unknown <- function(code, ...) {
    expect_warning(code, ..., class = "credithmm_warning_time")
  }
  fy <- paste0("FY", 2005:2009)
  unknown(joined(fy), "2005 is taken as Jan 2005 to Dec 2005")
  unknown(joined(paste0("Q", 1:4, " FY05")))
  unknown(joined(paste("Apr", 2005:2009)), "May 2004 to Apr 2005")
  unknown(joined(c("2005-02", "2005-05", "2005-08")), "Dec 2004 to Feb 2005")
  unknown(joined(as.Date("2003-12-31") + 90 * 0:35))
  unknown(join_macro(as_defaults(book(fy), quiet = TRUE), monthly))
  named <- data.frame(fiscal_year = 2005:2009, firms = 9, defaults = 1)
  unknown(join_macro(as_defaults(named, quiet = TRUE)[-1, ], monthly))
  unknown(join_macro(data.frame(fiscal_year = 2005:2009), monthly))
  unknown(joined(2005:2009, data.frame(time = fy, u = 1)))
  expect_equal(expect_silent(joined(fy, data.frame(time = fy, u = 1:5))), 1:5)
  split <- paste0(2004:2008, "/0", 5:9)
  expect_error(joined(split), "last day", class = "credithmm_error_time")
  for (time in list(split, fy)) {
    fit <- expect_silent(fit_hmm(defaults ~ 1, book(time), states = 1))
    unknown(regime_agreement(fit, nber_recessions))
    own <- expect_silent(regime_agreement(fit, data.frame(time[2], time[3])))
    expect_identical(own$both, 2L)
  }
  expect_identical(future_time(fit, 2), c(2010, 2011))
  unknown(cohort_counts(list(entry = fy, default = rep(NA, 5)), quiet = TRUE))
  expect_error(
    cohort_counts(list(entry = split, default = rep(NA, 5))),
    class = "credithmm_error_time"
  )
})

test_that("spells are read as they stand, whatever their spacing", {
  flagged <- function(time, first, last) {
    periods <- parse_periods(time)
    spells <- data.frame(first, last)
    time[within_episodes(spells, periods$index, periods$calendar, "spells")]
  }
  quarters <- paste0(rep(2019:2021, each = 4), "Q", 1:4)
  expect_identical(flagged(quarters, "2020-02", "2020-04"), quarters[5:6])
  expect_identical(flagged(quarters, "2019-06-30", "2020-06-30"), quarters[2:6])
  expect_identical(flagged(quarters, 2019.2, 2020.1), quarters[2:5])
  halves <- rep(2019:2021, each = 2) + 1:2 / 10
  expect_identical(flagged(halves, 2019.2, 2020.1), halves[2:3])
  march <- paste("Mar", 2005:2009)
  expect_identical(flagged(march, "2006-04", "2007-05"), march[3:4])
})

zones <- c("UTC", "America/New_York", "Europe/London", "Pacific/Auckland")

# Ways to turn dates into date-times that stand for the same days.
stampers <- function() {
  at <- function(clock, zone = "") {
    function(x) as.POSIXct(paste(x, clock), zone, format = "%Y-%m-%d %H:%M:%S")
  }
  utc <- function(x) .POSIXct(86400 * as.double(x))
  list(
    utc,
    function(x) as.POSIXlt(utc(x)),
    function(x) utc(x) + 86399,
    at("00:00:00"),
    at("23:59:59"),
    at("21:17:00"),
    at("00:00:00", "Asia/Tokyo"),
    at("16:00:00", "America/Los_Angeles"),
    function(x) as.POSIXlt(at("00:30:00", "Europe/Berlin")(x)),
    function(x) format(at("00:00:00", "Europe/Berlin")(x), usetz = TRUE),
    function(x) format(x, "%Y-%m-%dT23:00:00-05:00[America/New_York]")
  )
}

test_that("date-times give the results of their dates in every time zone", {
  results <- function(stamp) {
    starts <- dates("2005-01-01", "quarter", 9)
    table <- book(stamp(starts))
    fit <- fit_hmm(defaults ~ 1, table, states = 1)
    spells <- data.frame(first = NA, last = NA)
    spells$first <- stamp(starts[3])
    spells$last <- stamp(starts[6] - 1)
    records <- list(
      entry = stamp(starts[1:3]),
      default = stamp(starts[c(5, NA, 9)] - c(0, 0, 1))
    )
    list(
      names(decode(fit)),
      as_defaults(table, quiet = TRUE),
      joined(
        stamp(starts[-1] - 1),
        list(date = stamp(monthly$month), u = 1:120)
      ),
      episode_flags(spells, fit$series),
      cohort_counts(records, to = stamp(starts[9]), quiet = TRUE)
    )
  }
  right <- results(identity)
  expect_identical(which(right[[4]]), 3:5)
  for (zone in zones) {
    withr::local_timezone(zone)
    found <- expect_silent(lapply(stampers(), results))
    expect_identical(unique(found), list(right), label = zone)
  }
})

test_that("time series keep their days in every time zone", {
  skip_if_not_installed("xts")
  skip_if_not_installed("timeSeries")
  days <- dates("2005-01-01", "quarter", 6)
  counts <- cbind(exposure = 100, defaults = 1:6)
  for (zone in zones) {
    withr::local_timezone(zone)
    indices <- lapply(c(identity, stampers()[c(1, 4, 7, 8)]), \(f) f(days))
    series <- c(
      lapply(indices, xts::xts, x = counts),
      lapply(indices, zoo::zoo, x = counts),
      lapply(indices[1:3], timeSeries::timeSeries, data = counts),
      lapply(c("GMT", "Tokyo", "New_York"), function(at) {
        timeSeries::timeSeries(counts, format(days), zone = at, FinCenter = at)
      })
    )
    found <- lapply(series, function(x) as_defaults(x, quiet = TRUE)$time)
    expect_identical(unique(found), list(days), label = zone)
  }
})

test_that("midnights of an unknown zone are warned of", {
  withr::local_timezone("America/New_York")
  tokyo <- as.POSIXct(paste0(2005:2009, "-01-01"), "Asia/Tokyo")
  expect_warning(
    parse_periods(.POSIXct(as.double(tokyo))),
    "no time zone",
    class = "credithmm_warning_time"
  )
})
