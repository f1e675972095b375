random_records <- function(size) {
  # Days near the ends of months try the boundaries.
  firsts <- seq(as.Date("2000-01-01"), by = "month", length.out = 48)
  days <- sort(c(firsts, firsts - 1, firsts + 14))
  entry <- sample(90, size, replace = TRUE)
  later <- function(share) {
    at <- entry + sample(0:50, size, replace = TRUE)
    days[ifelse(stats::runif(size) < share, at, NA_real_)]
  }
  data.frame(
    id = seq_len(size),
    entry = days[entry],
    default = later(0.4),
    withdrawal = later(0.5),
    sector = sample(c("a", "b"), size, TRUE)
  )
}

# What becomes of one obligor in the period from `start` to just before `end`.
naive_fate <- function(entry, default, withdrawal, start, end, late) {
  if (late == "ignore" && isTRUE(withdrawal < default)) {
    default <- NA
  }
  if (!is.na(default)) {
    withdrawal <- NA
  }
  if (entry > start || any(c(default, withdrawal) < start, na.rm = TRUE)) {
    return("absent")
  }
  if (isTRUE(default < end)) {
    return("default")
  }
  if (isTRUE(withdrawal < end)) "withdrawn" else "survivor"
}

naive_counts <- function(records, starts, share, late) {
  rows <- list()
  for (t in seq_len(length(starts) - 1)) {
    for (sector in c("a", "b")) {
      own <- lapply(records[records$sector == sector, 2:4], as.double)
      fate <- mapply(
        naive_fate,
        own$entry,
        own$default,
        own$withdrawal,
        starts[t],
        starts[t + 1],
        late
      )
      rows[[length(rows) + 1]] <- c(
        ceiling(sum(fate != "absent") - share * sum(fate == "withdrawn")),
        sum(fate == "default"),
        sum(fate == "withdrawn")
      )
    }
  }
  do.call(rbind, rows)
}

test_that("counts agree with a naive loop on random records", {
  withr::local_seed(1)
  shares <- c(subtract = 1, half = 0.5, keep = 0)
  for (by in c("year", "quarter", "month")) {
    starts <- as.double(seq(as.Date("2001-01-01"), as.Date("2003-01-01"), by))
    for (rule in names(shares)) {
      for (late in c("count", "ignore")) {
        records <- random_records(80)
        x <- count_records(
          records,
          by = by,
          from = 2001,
          to = 2002,
          withdrawals = rule,
          after_withdrawal = late
        )
        expect_equal(
          cbind(x$exposure, x$defaults, x$withdrawals),
          naive_counts(records, starts, shares[[rule]], late)
        )
        expect_identical(as_defaults(x, quiet = TRUE), x)
      }
    }
  }
})

records <- data.frame(
  obligor = c("a", "b", "c", "d"),
  start_date = c("2019-05-02", "2019-11-20", "2020-01-01", "2020-03-15"),
  default_date = c("2020-06-30", "", "2022-02-11", "2020-04-01"),
  withdrawn = c("9999-12-31", "2021-04-01", "2021-09-30", NA)
)

test_that("a withdrawal before a default is ignored, and losses are told", {
  expect_message(
    x <- suppressWarnings(cohort_counts(records)),
    "2022 may be incomplete.*entered during the same period: 1"
  )
  expect_identical(x$time, c(2020, 2021, 2022))
  expect_identical(x$exposure, c(3, 1, 1))
  expect_identical(x$defaults, c(1, 0, 1))
  expect_identical(count_records(records, by = "quarter")$time[1], "2019Q3")
  expect_identical(count_records(records, by = "month")$time[1], "2019-06")
})

test_that("dates are taken in any form, and from a file", {
  dates <- lapply(records[-1], as.Date, "%Y-%m-%d")
  dates$withdrawn[1] <- NA
  for (write in list(
    identity,
    as.POSIXct,
    function(x) format(x, "%d.%m.%Y"),
    function(x) factor(format(x, "%m/%d/%Y")),
    function(x) as.double(format(x, "%Y%m%d")),
    function(x) as.double(x - as.Date("1899-12-30"))
  )) {
    expect_identical(
      count_records(lapply(dates, write)),
      count_records(records)
    )
  }
  file <- withr::local_tempfile()
  utils::write.csv2(records, file, row.names = FALSE)
  expect_identical(count_records(file), count_records(records))
})

test_that("duplicates and impossible dates are named, and dropped on request", {
  bad <- rbind(
    records,
    records[2, ],
    c("e", "2020-01-01", "2019-01-01", NA),
    c("f", NA, NA, NA),
    c("g", "2020-01-01", NA, "2019-01-01"),
    c("a", "2020-02-01", NA, NA)
  )
  error <- expect_error(count_records(bad), class = "credithmm_error_records")
  expect_identical(error$rows, 5:9)
  expect_match(conditionMessage(error), "Duplicate[^\n]*rows 5 and 9")
  expect_match(conditionMessage(error), "Default before entry: row 6")
  expect_warning(
    x <- count_records(bad, invalid = "drop"),
    "5 records",
    class = "credithmm_warning_records"
  )
  expect_identical(x, count_records(records))
  returns <- rbind(records, c("b", "2021-04-01", NA, NA))
  expect_identical(count_records(returns)$exposure, c(3, 2, 2))
})

test_that("bad records and arguments are refused", {
  expect_error(
    count_records(transform(records, default_date = c(NA, 1, NA, NA))),
    "row 2",
    class = "credithmm_error_time"
  )
  expect_error(
    count_records(transform(records, withdrawn = c(NA, "2021-02-30"))),
    "rows 2 and 4",
    class = "credithmm_error_time"
  )
  expect_error(
    count_records(records[-2]),
    "entry",
    class = "credithmm_error_column"
  )
  expect_error(count_records(records[0, ]), class = "credithmm_error_data")
  for (bad in list(
    list(by = "week"),
    list(from = 2030),
    list(to = NA),
    list(to = 1:2),
    list(withdrawals = "x"),
    list(to = mean)
  )) {
    expect_error(
      do.call(count_records, c(list(records), bad)),
      class = "credithmm_error_argument"
    )
  }
})
