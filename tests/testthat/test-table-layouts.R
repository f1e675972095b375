take <- function(...) as_defaults(..., quiet = TRUE)

# The same text, read from a file and taken from a data frame.
both_ways <- function(text, ...) {
  file <- text_file(case_lines(text))
  list(
    function(...) read_defaults(file, ...),
    function(...) {
      frame <- utils::read.csv(file, check.names = FALSE, encoding = "UTF-8")
      as_defaults(frame, ..., decimal_mark = ".")
    }
  )
}

test_that("money is refused as exposure, and says why", {
  for (read in both_ways(
    "Year,Exposure (\u20ac),Defaults | 2018,\"1,250,400,000\",12 |
     2019,\"1,310,800,000\",16 | 2020,\"1,402,100,000\",30"
  )) {
    expect_error(read(), "money.*currency", class = "credithmm_error_money")
    expect_null(read(exposure = FALSE, quiet = TRUE)[["exposure"]])
    expect_warning(
      x <- read(exposure = 2, quiet = TRUE),
      class = "credithmm_warning_money"
    )
    expect_identical(x$exposure[1], 1250400000)
  }
  table <- function(name, n) {
    stats::setNames(data.frame(2018:2020, n, 12:14), c("year", name, "d"))
  }
  for (case in list(
    list("Exposure in EUR m", c(1250, 1310, 1402), "unit"),
    list("Loans ($)", c(1250, 1310, 1402), "currency"),
    list("Loans, \u00a3bn", c(1, 2, 2), "currency"),
    list("EAD", c(1250, 1310, 1402), "unit"),
    list("Exposure (m)", c(1250, 1310, 1402), "unit"),
    list("Exposure (z\u0142)", c(1250, 1310, 1402), "currency"),
    list("Firms (thousands)", c(1250, 1310, 1402), "unit"),
    list("Loans", c("EUR 1250", "EUR 1310", "EUR 1402"), "cells"),
    list("Exposure", c(1250400, 1310800, 1402100), "39 defaults in"),
    list("Exposure", c(1250.45, 1310.8, 1402), "cents"),
    list("Exposure", c(1250400, 1310800, 1402100) * 10, "39 defaults in"),
    list("Loans", c("\u00a51250", "\u00a51310", "\u00a51402"), "cells")
  )) {
    expect_error(
      take(table(case[[1]], case[[2]])),
      case[[3]],
      class = "credithmm_error_money"
    )
  }
  amounts <- stats::setNames(table("n", 900), c("year", "n", "Defaults ($)"))
  expect_error(take(amounts), "`defaults`", class = "credithmm_error_money")
  expect_identical(take(cbind(amounts, Defaults = 2))$defaults, c(2, 2, 2))
})

test_that("a count beside the money is taken", {
  for (read in both_ways(
    "Year,Clients,Exposure,Defaults | 2018,1000,1250400000,12 |
     2019,1030,1310800000,16 | 2020,1060,1402100000,30"
  )) {
    x <- expect_no_warning(read(quiet = TRUE))
    expect_identical(x$exposure, c(1000, 1030, 1060))
  }
  table <- data.frame(year = 1:3, Kunden = 901:903, exposure = 2e9, d = 7:9)
  expect_warning(x <- take(table), "Kunden", class = "credithmm_warning_money")
  expect_identical(x, expect_no_warning(take(table, exposure = Kunden)))
  expect_error(
    take(cbind(table, Konten = 2000)),
    "Kunden.*Konten",
    class = "credithmm_error_money"
  )
  table$exposure <- 1e5
  expect_warning(take(table), "Kunden", class = "credithmm_warning_money")
  expect_no_warning(take(table, exposure = exposure))
})

test_that("a vast true book is read, and money named as one is doubted", {
  vast <- data.frame(year = 2001:2003, exposure = 3e9, d = 3e6 + 1:3)
  expect_warning(take(vast), class = "credithmm_warning_money")
  expect_warning(take(vast, exposure = 2), "rename it")
  names(vast)[2] <- "obligors"
  x <- expect_no_warning(take(vast))
  expect_identical(x$exposure, rep(3e9, 3))
  expect_identical(expect_no_warning(take(x)), x)
  vast <- data.frame(year = 2001:2003, Obligo = 3e9, d = 1:3)
  expect_warning(take(vast, exposure = 2), class = "credithmm_warning_money")
  names(vast)[2] <- "Anzahl Kunden"
  expect_no_warning(take(vast, exposure = 2))
  wide <- data.frame(year = 1:3, exposure_A = 4e8, d_A = 1, exposure_B = 1e8)
  wide$d_B <- 4
  expect_warning(take(wide), class = "credithmm_warning_money")
  x <- expect_no_warning(take(cbind(wide, firms_A = 90, firms_B = 70)))
  expect_identical(x$exposure, rep(c(90, 70), 3))
  # The rate that is absurd for a year is not so for a month.
  months <- data.frame(month = paste0("2020-0", 1:3), exposure = 2e6, d = 20)
  expect_no_warning(take(months))
})

panel <- data.frame(
  loan_id = rep(sprintf("L%03d", 1:4), c(4, 2, 4, 4)),
  month = sprintf("2019-%02d", sequence(c(4, 2, 4, 4))),
  default = replace(numeric(14), 6, 1)
)

test_that("a row for each loan and month is a panel", {
  file <- withr::local_tempfile(fileext = ".csv")
  for (table in list(
    panel,
    cbind(panel, rating = "B"),
    cbind(panel, n = 1),
    cbind(panel, exposure = 5000 - 1:14),
    cbind(panel[-1], Nr = rep(1:4, c(4, 2, 4, 4)), exposure = 5000.5 + 1:14),
    cbind(panel[-1], Nr = panel$loan_id, exposure = 5000 - 1:14),
    cbind(panel[-1], obligor = rep(101:104, c(4, 2, 4, 4))),
    cbind(panel, rating = panel$loan_id, balance = 5000),
    transform(panel, default = default == 1),
    transform(panel, default = c("N", "Y")[default + 1]),
    panel[-1]
  )) {
    utils::write.csv(table, file, row.names = FALSE)
    for (read in list(function() take(table), function() read_defaults(file))) {
      expect_error(read(), "cohort_counts", class = "credithmm_error_panel")
    }
  }
  expect_error(
    take(stats::setNames(panel, c("loan_id", "month", "dpd90"))),
    "cohort_counts"
  )
  expect_identical(nrow(take(panel, group = loan_id, exposure = FALSE)), 14L)
})

test_that("groups that rarely default are no panel", {
  rare <- stats::setNames(panel, c("rating", "month", "defaults"))
  for (table in list(
    rare,
    cbind(rare, firms = 40),
    cbind(rare[-1], Klasse = rare$rating, exposure = 40)
  )) {
    expect_identical(nrow(expect_no_warning(take(table))), 14L)
  }
})

test_that("empty counts are counted, and may be zeros", {
  for (read in both_ways(
    "Year,Rating,Obligors,Defaults | 2018,A,500, | 2018,B,200,9 | 2019,A,510,1 |
     2019,B,210,11 | 2020,A,520, | 2020,B,220,20"
  )) {
    said <- heard(read())
    expect_match(said$message, "2 empty counts.*blank = 0")
    expect_identical(said$value$defaults, c(NA, 9, 1, 11, NA, 20))
    expect_identical(
      heard(read(blank = 0))$value$defaults,
      c(0, 9, 1, 11, 0, 20)
    )
    expect_error(read(blank = 1), "blank", class = "credithmm_error_argument")
  }
  x <- read_lines_as_defaults(
    case_lines("year,n,d | 1,9, | 2,9,n/a | 3,, | 4,9,1"),
    options = list(blank = 0)
  )
  expect_identical(x$defaults, c(0, NA, NA, 1))
  expect_message(as_defaults(x[3:4, ]), "1 empty count.*without an exp")
})

test_that("tabular pivots are read", {
  for (read in both_ways(
    "Year,Rating,Obligors,Defaults | 2017,A,490,0 | 2018,A,500,0 | ,B,200,9 |
     2019,A,510,1 | ,B,210,11"
  )) {
    x <- read(quiet = TRUE)
    expect_identical(x$time, c(2017, 2018, 2018, 2019, 2019))
    expect_identical(x$defaults, c(0, 0, 9, 1, 11))
  }
  for (read in both_ways(
    "Year,Rating,Sum of Obligors,Sum of Defaults | 2018,A,500,0 | ,BB,300,3 |
     ,B,200,9 | 2018 Total,,1000,12 | 2019,A,510,1 | ,BB,310,4 | ,B,210,11 |
     2019 Total,,1030,16 | 2020,A,520,2 | ,BB,320,8 | ,B,220,20 |
     2020 Total,,1060,30 | Grand Total,,3090,58"
  )) {
    x <- read(quiet = TRUE)
    expect_identical(x$time, rep(c(2018, 2019, 2020), each = 3))
    expect_identical(x$defaults, c(0, 9, 3, 1, 11, 4, 2, 20, 8))
  }
})

test_that("a compact pivot is named", {
  for (read in both_ways(
    "Row Labels,Sum of Obligors,Sum of Defaults | 2018,1000,12 | A,500,0 |
     B,500,12 | 2019,1030,16 | A,510,1 | B,520,15 | Grand Total,2030,28"
  )) {
    expect_error(read(), "compact.*Tabular", class = "credithmm_error_layout")
  }
  # Without subtotals, a file's headings become a column.
  for (text in c(
    "Labels,n,d | 2018,, | A,50,0 | B,50,2 | 2019,, | A,51,1 | B,52,3",
    "Labels,n,d | A,, | 2018,50,0 | 2019,51,1 | B,, | 2018,50,2 | 2019,52,3"
  )) {
    read <- both_ways(paste(text, "| Razem,203,6"))
    expect_identical(read[[1]](quiet = TRUE)$defaults, c(0, 2, 1, 3))
    expect_error(read[[2]](), "compact", class = "credithmm_error_layout")
  }
})

test_that("a row for each measure is read", {
  for (read in both_ways(
    "TIME_PERIOD,indicator,OBS_VALUE | 2018,Obligors,500 | 2018,Defaults,3 |
     2019,Obligors,510 | 2019,Defaults,5"
  )) {
    x <- read(quiet = TRUE)
    expect_identical(c(x$exposure, x$defaults), c(500, 510, 3, 5))
    expect_warning(
      read(defaults = "OBS_VALUE", quiet = TRUE),
      class = "credithmm_warning_layout"
    )
  }
  table <- data.frame(
    year = rep(2018:2019, each = 2),
    Merkmal = c("Bestand", "Insolvenzen"),
    Code = c("V1", "V7"),
    Status = c("e", "e", "e", "p"),
    Wert = c(500, 3, 510, 5)
  )
  expect_warning(
    take(table[-(3:4)], defaults = Wert),
    "name the measures",
    class = "credithmm_warning_layout"
  )
  coded <- stats::setNames(table[c(1, 3, 5)], c("year", "type", "count"))
  expect_warning(take(coded), "measures", class = "credithmm_warning_layout")
  expect_no_warning(take(coded, exposure = FALSE))
  expect_error(take(table), "name those measures")
  named <- function(x) take(x, exposure = "Bestand", defaults = "Insolvenzen")
  expect_identical(named(table)$defaults, c(3, 5))
  expect_error(named(table[c(1:4, 4), ]), "row 5", class = "credithmm_error")
})

test_that("advice names only arguments that the function has", {
  counts <- function(...) data.frame(year = 2001:2003, ...)
  frames <- list(
    panel,
    counts(n = 9, d = 0.5),
    counts(n = 9, d = "1"),
    counts(n = 9, rate = 0.5),
    counts(x = 9, d = 1),
    counts(exposure = 9.5, d = 1),
    counts(firms = 9, banks = 8, d = 1),
    counts(n_A = 9, d_A = 1, d_B = 1),
    rbind(counts(n = 9, d = 1), counts(n = 8, d = 1))
  )
  for (frame in frames) {
    advice <- conditionMessage(expect_error(take(frame)))
    advice <- sub("Use cohort_counts[^\n]*", "", advice)
    named <- regmatches(advice, gregexpr("`\\K[a-z_]+", advice, perl = TRUE))
    expect_length(setdiff(named[[1]], names(formals(as_defaults))), 0)
  }
  expect_identical(take(frames[[3]], decimal_mark = ".")$defaults, c(1, 1, 1))
  expect_identical(take(frames[[5]], exposure = x)$exposure, c(9, 9, 9))
  stacked <- case_lines("year,n,d | 2001,9,1 | year,firms,defaults | 2001,8,2")
  expect_error(read_lines_as_defaults(stacked), "`skip = 2`")
  expect_identical(
    read_lines_as_defaults(stacked, options = list(skip = 2))$defaults,
    2
  )
})

test_that("what a file says beside its table is heeded", {
  read <- function(...) {
    read_defaults(text_file(case_lines(paste(..., sep = "|"))), quiet = TRUE)
  }
  table <- "Year;Exposure;Defaults | 2018;1250;12 | 2019;1310;16"
  fractions <- "Year;Exposure;Defaults | 2018;125,512;12 | 2019;131,204;16"
  for (text in c(
    paste("Amounts in EUR |", table),
    paste(table, "| Note: exposure in millions"),
    sub("|", "| ;Mio. \u20ac; |", table, fixed = TRUE),
    "Year;Exposure;Defaults;Unit | 2018;1250;12;EUR m | 2019;1310;16;EUR m",
    "Year;Measure;Unit;Value | 2018;Exposure;EUR m;1250 | 2018;Defaults;No;12 |
     2019;Exposure;EUR m;1310 | 2019;Defaults;No;16",
    fractions
  )) {
    expect_warning(read(text), class = "credithmm_warning_money")
    x <- expect_silent(read(gsub("Exposure", "Obligors", text)))
    expect_identical(x$defaults, c(12, 16))
  }
  expect_silent(read("Euro area", table))
  expect_silent(read(chartr(",", ".", fractions)))
  expect_warning(read("Defaults, year to date", table), "running totals")
})
