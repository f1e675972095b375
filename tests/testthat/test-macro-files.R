halves <- data.frame(time = c("2019Q1", "2019Q2"))
months <- month_series("2019-01-01", 12)$month
joined <- function(..., x = halves, options = list()) {
  call <- c(list(x, text_file(c(...)), quiet = TRUE), options)
  as.list(testthat::expect_silent(do.call(join_macro, call))[-1])
}

test_that("a FRED download is joined, with a dot for a missing value", {
  x <- data.frame(time = paste0("2019Q", 1:3))
  expect_warning(
    found <- join_macro(x, period_case("fred"), quiet = TRUE),
    "BAA10Y: 2019Q2"
  )
  expect_equal(found$BAA10Y, c(6.95, NA, 6.67) / 3)
  expect_message(
    join_macro(x[1, , drop = FALSE], period_case("fred")),
    "Joined \"BAA10Y\" from the months 2019-01-01 to 2019-09-01"
  )
})

test_that("daily and weekly files agree with tapply()", {
  withr::local_seed(1)
  days <- as.Date("2019-01-01") + 0:180
  working <- days[!format(days, "%u") %in% 6:7]
  thursdays <- days[format(days, "%u") == 4]
  thursdays[21] <- thursdays[21] - 1
  for (dates in list(working, thursdays)) {
    u <- round(stats::runif(length(dates), 1, 5), 2)
    u[sample(5:10, 2)] <- NA
    right <- as.vector(tapply(u, quarters(dates), mean, na.rm = TRUE))
    for (form in list(
      c("DATE", "."),
      c("observation_date", ""),
      c("x", "ND")
    )) {
      lines <- paste(dates, ifelse(is.na(u), form[2], u), sep = ",")
      expect_equal(
        joined(paste0(form[1], ",DGS10"), lines),
        list(DGS10 = right)
      )
    }
  }
})

test_that("of a file's years, quarters and months, the counts' own are used", {
  ons <- c(
    "Title,Unemployment rate",
    "CDID,MGSX",
    "PreUnit,",
    "Release date,13-02-2024",
    "Important notes,",
    "2019,3.8",
    paste0("2019 Q", 1:4, ",", 1:4),
    paste0("2019 ", toupper(month.abb), ",", 11:22)
  )
  expect_equal(joined(ons)$MGSX, 1:2)
  expect_equal(joined(ons, x = data.frame(year = 2019))$MGSX, 3.8)
  expect_equal(joined(ons, x = data.frame(month = "2019-02"))$MGSX, 12)
})

test_that("series under each other or across the columns get a column each", {
  right <- list(DE = c(1.5, 2.5), FR = c(3.5, 4.5))
  long <- sprintf(
    "Q,%s,2019-Q%d,%d.5,%s,1",
    rep(c("DE", "FR"), each = 2),
    1:2,
    1:4,
    c("", "p")
  )
  expect_equal(
    joined("freq,geo,TIME_PERIOD,OBS_VALUE,FLAG,DECIMALS", long),
    right
  )
  expect_equal(joined("freq,geo,TIME,Value,Flag,Decimals", long), right)
  wide <- joined(
    "freq,geo\\TIME_PERIOD\t2018-Q4 \t2019-Q1 \t2019-Q2 ",
    "Q,DE\t: \t1.5 p\t2.5 ",
    "Q,FR\t1 \t3.5 \t4.5 be"
  )
  expect_equal(wide, right)
  by_year <- joined(
    paste(c("Year", month.abb, "Annual"), collapse = ","),
    paste(c(2018, 21:33), collapse = ","),
    paste(c(2019, 1:13), collapse = ",")
  )
  expect_equal(by_year, list(value = c(2, 5)))
})

test_that("the arguments for files and periods reach a macro file", {
  right <- list(u = c(2, 5))
  ecb <- paste(months, paste0(2019, month.abb), 1:12, sep = ",")
  expect_equal(joined("DATE,TIME PERIOD,u", ecb), right)
  german <- paste(2019, readr::date_names_lang("de")$mon, 1:12, sep = ";")
  expect_equal(joined("Jahr;Monat;u", paste0(german, ",0"), "Quelle: x"), right)
  options <- list(skip = 1, delimiter = "~", decimal_mark = ".")
  lines <- c("1~2", "when~u", paste0(months, "~", 1:12, ".000"))
  expect_equal(joined(lines, options = options), right)
  terse <- c("per,u", paste(sprintf("05%02d", 1:12), 1:12, sep = ","))
  for (format in list("%y%m", c(macro = "%y%m", x = "%Y"))) {
    options <- list(time_format = format)
    found <- joined(terse, x = data.frame(year = 2005), options = options)
    expect_equal(found$u, 6.5)
  }
  file <- workbook_file(
    a = data.frame(DATE = months, v = 0),
    b = month_series("2019-01-01", 12)
  )
  expect_equal(join_macro(halves, file, sheet = "b", quiet = TRUE)$u, c(2, 5))
})

test_that("faults in a macro file are refused by its rows", {
  lines <- c("Title", "DATE,u", paste(months, 1:12, sep = ","))
  join <- function(lines) join_macro(halves, text_file(lines))
  expect_error(join(sub("01-01", "0l-01", lines)), "row 3")
  expect_error(join(sub("12-01", "13-01", lines)), "row 14")
  expect_error(join(lines[c(1:4, 4:14)]), "repeats a period in row 5")
  expect_error(join_macro(halves, c("a", "b")), "one path")
  expect_error(
    join_macro(halves, month_series(), sheet = 1),
    "applies to files"
  )
})

test_that("a join keeps the class and attributes of a table of many rows", {
  x <- data.frame(
    time = c(2002, 2001, 2002, 2001),
    from = "A",
    to = c("A", "D")
  )
  x <- structure(x, class = c("own", "data.frame"), scale = c("A", "D"))
  found <- join_macro(x, month_series())
  expect_equal(found$u, c(30.5, 18.5, 30.5, 18.5))
  found$u <- NULL
  expect_identical(found, x)
  found <- join_macro(sp_migrations, month_series())
  expect_equal(found$u, (sp_migrations$time - 2000) * 12 + 6.5)
  expect_identical(class(found), class(sp_migrations))
})

test_that("a year column goes with its months, without the year's own figure", {
  right <- list(u = c(2, 5))
  german <- readr::date_names_lang("de")$mon[1:6]
  for (year in list(2019, c(2019, rep("", 5)))) {
    lines <- paste(year, german, 1:6, 0, sep = ";")
    expect_equal(joined(";;u;v", lines, "Stand: 2024")["u"], right)
  }
  expect_equal(
    joined("year,period,u", sprintf("2019,M%02d,%d", 1:13, 1:13)),
    right
  )
})

test_that("descriptions, flags and long headings do not hide a series", {
  right <- list(u = c(2, 5))
  month <- format(months[1:6], "%m/%Y")
  expect_equal(joined("Data;u", paste0(month, ";", 1:6), "Fonte;IBGE"), right)
  flagged <- paste0(month, ",", 1:6, c("", "r", "(P)", " [e]", "*", ""))
  expect_equal(joined("Date,u", flagged, "07/2019,n.d."), right)
  sdmx <- joined("TIME_PERIOD:Time,OBS_VALUE:Value", paste0(month, ",", 1:6))
  expect_equal(sdmx$OBS_VALUE, right$u)
  for (lines in list(
    c("region,2019K1,2019K2", "Riket,2,5"),
    c("region,Ledige 2019K1,Ledige 2019K2", "Riket,2,5"),
    c("Rok,I,II,III,IV", "2018,0,0,0,0", "2019,2,5,0,0"),
    c(toString(c("Year", month.abb, "HALF1", "HALF2")), toString(c(2019, 1:14)))
  )) {
    expect_equal(joined(lines), list(value = right$u))
  }
  headless <- text_file(paste0(month, ",", 1:6))
  expect_error(join_macro(halves, headless), "no row of column names")
})

test_that("a row for each fiscal year stays fiscal", {
  lines <- c("Fiscal year,Q1,Q2,Q3,Q4", "2019,5,6,7,8", "2020,1,2,3,4")
  expect_equal(joined(lines, options = list(fiscal_start = 4))$value, c(8, 1))
  expect_warning(join_macro(halves, text_file(lines), quiet = TRUE), "months")
})

test_that("a stand-in for a missing figure is warned of", {
  macro <- data.frame(months, u = c(1:11, -999), index = 988:999)
  expect_warning(join_macro(halves, macro), "u is -999 in row 12")
  expect_silent(join_macro(halves, macro, "index"))
})
