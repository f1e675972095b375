# Sheets that hold more than one plain table. The files are made up.

read <- read_lines_as_defaults

read_sample <- function(name, ..., reader = read_defaults) {
  if (endsWith(name, "xlsx")) {
    testthat::skip_if_not_installed("readxl")
  }
  reader(testthat::test_path("files", name), ..., quiet = TRUE)
}

# Each row as "time group exposure defaults".
expect_counts <- function(x, ...) {
  testthat::expect_setequal(
    paste(x$time, x$group, x$exposure, x$defaults),
    c(...)
  )
  testthat::expect_identical(nrow(x), length(c(...)))
}

two_books <- c(
  "2018 Retail 500 3",
  "2019 Retail 510 4",
  "2018 SME 300 8",
  "2019 SME 310 9"
)

test_that("tables side by side are read only if their periods agree", {
  expect_error(
    read_sample("side-by-side.csv"),
    "side by side.*column 5",
    class = "credithmm_error_layout"
  )
  rows <- c("2018;500;3;;2019;300;8", "2019;510;4;;2020;310;9")
  for (header in list(
    c("Privat;;;;Firmen;;", "Jahr;Kunden;Verluste;;Jahr;Kunden;Verluste"),
    "Year;Obligors;Defaults;;Date;GDP;CPI",
    "Year;Retail firms;Retail defaults;;SME year;SME firms;SME defaults"
  )) {
    expect_error(read(header, rows), class = "credithmm_error_layout")
  }
  x <- read(
    "Retail,,,,SME,,",
    "Year,Obligors,Defaults,,Year,Obligors,Defaults",
    "2018,500,3,,2018,300,8",
    "2019,510,4,,2019,310,9"
  )
  expect_counts(x, two_books)
})

test_that("a second column of dates is not always a second table", {
  x <- read("Year,n,d,,Updated", "2018,500,3,,2021-03-04", "2019,510,4,,")
  expect_identical(x$defaults, c(3, 4))
  table <- file_table(
    text_file(c(
      ",entry,default",
      "id,date,date",
      "C1,2015-03-15,2017-01-05",
      "C2,2015-06-20,2018-02-10"
    )),
    known = c("id", "date")
  )
  expect_named(table$frame, c("id", "entry date", "default date"))
})

test_that("a header has three rows, in any order", {
  expected <- c(
    "2018 Corporate A 500 0",
    "2018 Corporate B 200 9",
    "2018 SME A 300 1",
    "2018 SME B 400 19",
    "2019 Corporate A 510 1",
    "2019 Corporate B 210 11",
    "2019 SME A 310 2",
    "2019 SME B 410 25"
  )
  expect_counts(read_sample("three-row-header.xlsx"), expected)
  x <- read(
    "Year,Corporate,,,,SME,,,",
    ",Obligors,,Defaults,,Obligors,,Defaults,",
    ",A,B,A,B,A,B,A,B",
    "2018,500,200,0,9,300,400,1,19",
    "2019,510,210,1,11,310,410,2,25"
  )
  expect_counts(x, expected)
  x <- read(
    "Year,Obligors,,,,Defaults,,,",
    ",Corporate,,SME,,Corporate,,SME,",
    ",A,B,A,B,A,B,A,B",
    "2018,500,200,300,400,0,9,1,19",
    "2019,510,210,310,410,1,11,2,25"
  )
  expect_counts(x, expected)
})

test_that("periods stand above, below or beside the measures", {
  expect_counts(
    read_sample("years-over-measures.xlsx"),
    paste(2018:2020, "BB", c(300, 310, 320), c(3, 4, 8)),
    paste(2018:2020, "B", c(200, 210, 220), c(9, 11, 20))
  )
  rows <- c("Retail,500,3,510,4", "SME,300,8,310,9")
  named <- "Sector,Issuers 2018,Defaults 2018,Issuers 2019,Defaults 2019"
  expect_counts(read(named, rows), two_books)
  for (periods in c("FY18,,FY19", "Jan-18,,Feb-18", "Q1 18,,Q2 18")) {
    x <- read(
      paste0("Sector,", periods, ","),
      strrep(",Firms,Defaults", 2),
      rows
    )
    expect_identical(x$defaults, c(3, 8, 4, 9), info = periods)
  }
  x <- read(
    "Klasse,2018,,2019,",
    strrep(",Stand,Verluste", 2),
    rows,
    options = list(exposure = "Stand", defaults = "Verluste", group = "Klasse")
  )
  expect_counts(x, two_books)
})

test_that("columns by year are periods only for a call that has periods", {
  file <- text_file(c("id,Rating 2018,Rating 2019", "C1,A,B", "C2,B,D"))
  expect_identical(nrow(file_table(file, known = c("id", "Rating"))$frame), 2L)
  table <- file_table(file, date = NULL, known = c("id", "Rating"))
  expect_identical(
    do.call(paste, table$frame),
    c("2018 C1 A", "2018 C2 B", "2019 C1 B", "2019 C2 D")
  )
})

test_that("headings of blocks become groups or periods", {
  expect_counts(read_sample("stacked-blocks.xlsx"), two_books)
  header <- "Year,Obligors,Defaults"
  x <- read(
    c("Retail", header, "2018,500,3", "2019,510,4", ""),
    c("SME", header, "2018,300,8", "2019,310,9", "", "Source: us")
  )
  expect_counts(x, two_books)
  x <- read(
    c("Sector,Obligors,Defaults", "2018,,", "Retail,500,3", "SME,300,8"),
    c("2019,,", "Retail,510,4", "SME,310,9")
  )
  expect_counts(x, two_books)
  x <- read(
    c("Defaults,Obligors,Year", "(no.),(no.),", ",,Retail", "3,500,2018"),
    c("4,510,2019", ",,SME", "8,300,2018", "9,310,2019")
  )
  expect_counts(x, two_books)
  apart <- c(header, "Old,,", "2018,500,3", "New,,", "2019,300,8")
  expect_warning(read(apart), "FALSE", class = "credithmm_warning_layout")
  expect_no_warning(read(apart, options = list(group = FALSE)))
})

test_that("a block for each measure is named, and its remedy works", {
  expect_error(
    read(
      c("Obligors", "Sector,2018,2019", "Retail,500,510", "SME,300,310", ""),
      c("Defaults", "Sector,2018,2019", "Retail,3,4", "SME,8,9")
    ),
    "Each measure.*side by side",
    class = "credithmm_error_layout"
  )
  x <- read("Loans", "Year,Firms,Defaults", "2018,9,1", "Defaults", "are,final")
  expect_identical(x$defaults, 1)
  x <- read(
    c(",Obligors,,Defaults,", "Sector,2018,2019,2018,2019"),
    c("Retail,500,510,3,4", "SME,300,310,8,9")
  )
  expect_counts(x, two_books)
})

test_that("a chart sheet is passed over", {
  x <- read_sample("chart-sheet.xlsx")
  expect_identical(x$defaults, c(1, 3, 2, 5, 4, 9, 7, 12, 3, 6, 0, 2))
  expect_error(
    read_sample("chart-sheet.xlsx", sheet = "Chart1"),
    "chart and no table",
    class = "credithmm_error_file"
  )
})

test_that("a percentage is applied once, whatever the cell's format", {
  for (rates in c("percent", "proportion")) {
    x <- read_sample("percent-format.xlsx", rates = rates)
    expect_identical(x$defaults, c(200, 600, 1500))
  }
  skip_if_not_installed("openxlsx")
  # A sign in quotes is written beside the number, and does not scale it.
  shown <- c("0.000%" = 0.005, "0.0\"%\"" = 0.5, "0.0" = 0.5)
  for (format in names(shown)) {
    book <- openxlsx::buildWorkbook(
      data.frame(year = 2018:2019, firms = 1000, rate = shown[[format]] * 1:2)
    )
    openxlsx::addStyle(book, 1, openxlsx::createStyle(numFmt = format), 2:3, 3)
    file <- withr::local_tempfile(fileext = ".xlsx")
    openxlsx::saveWorkbook(book, file)
    x <- read_defaults(file, rates = "percent", quiet = TRUE)
    expect_identical(x$defaults, c(5, 10), info = format)
  }
})

test_that("an archive's one table is read, and other formats are named", {
  x <- read_sample("counts.csv.zip")
  expect_equal(
    as.list(x)[1:3],
    list(
      time = 2018:2019,
      exposure = c(100, 100),
      defaults = 1:2
    )
  )
  expect_error(
    read_sample("two-tables.zip"),
    "Unpack it.*retail.csv.*sme.csv",
    class = "credithmm_error_file"
  )
  expect_error(
    read_sample("html.xls"),
    "HTML.*save it",
    class = "credithmm_error_file"
  )
  expect_error(
    read("[{\"year\": 2018}]"),
    "JSON",
    class = "credithmm_error_file"
  )
  file <- withr::local_tempfile()
  saveRDS(spdata, file)
  expect_error(read_defaults(file), "readRDS", class = "credithmm_error_file")
})

test_that("files of records are read as banks send them", {
  count <- function(...) read_sample(..., reader = cohort_counts)
  for (name in c("semicolon", "footer", "long-id")) {
    expect_no_warning(
      x <- count(paste0("records-", name, ".csv"), group = FALSE)
    )
    expect_identical(x$exposure, c(2, 2, 2), info = name)
    expect_identical(x$defaults, c(0, 0, 1), info = name)
  }
  expect_identical(sum(count("records-readme-first.xlsx")$defaults), 5)
  expect_error(
    count("records-two-sheets.xlsx"),
    "Pass `sheet`",
    class = "credithmm_error_ambiguous"
  )
  x <- count("records-two-sheets.xlsx", sheet = "Tape 2020")
  expect_identical(sum(x$defaults), 5)
})
