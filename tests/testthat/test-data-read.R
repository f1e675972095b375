read <- read_lines_as_defaults
header <- "year,firms,defaults"

test_that("spdata is read alike from every form of text file", {
  forms <- c(sp_text_forms(), sp_layout_forms())
  expected <- logLik(fit_hmm(defaults ~ 1, spdata, firms, group = rating))
  for (form in names(forms)) {
    data <- read_defaults(forms[[form]], quiet = TRUE)
    expect_spdata(data, form)
    expect_equal(logLik(fit_hmm(defaults ~ 1, data)), expected, info = form)
  }
})

test_that("workbooks are read, whatever their extension", {
  skip_if_not_installed("readxl")
  file <- system.file("extdata", "sp-wide.xlsx", package = "credithmm")
  expect_message(x <- read_defaults(file), "sheet \"Counts\"")
  expect_spdata(x)
  expect_s3_class(x$time, "Date")
  renamed <- withr::local_tempfile(fileext = ".csv")
  file.copy(file, renamed)
  expect_identical(read_defaults(renamed, sheet = 2, quiet = TRUE), x)
  expect_error(
    read_defaults(file, sheet = "x"),
    "Notes",
    class = "credithmm_error_argument"
  )
  writeBin(readBin(file, "raw", 500), renamed)
  expect_error(read_defaults(renamed), class = "credithmm_error_file")
})

test_that("a workbook's numbers are exact, and rival sheets are refused", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  table <- data.frame(
    year = 1991:1992,
    firms = c(3e9, 1e5),
    defaults = 1:2,
    gdp = c(1.234, 2.125)
  )
  file <- withr::local_tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(list(a = table, b = table), file)
  expect_error(
    read_defaults(file),
    "sheet",
    class = "credithmm_error_ambiguous"
  )
  for (mark in list(NULL, ",")) {
    x <- read_defaults(file, sheet = "B", decimal_mark = mark, quiet = TRUE)
    expect_identical(x$gdp, table$gdp)
    expect_identical(x$exposure, table$firms)
  }
})

test_that("the message says what was taken and what was left out", {
  file <- text_file(c(
    "My {title}",
    "Year,At risk,Failures,gdp",
    "1991,10,1,2",
    "1992,10,2,3",
    "Total,20,3,",
    "Source: us"
  ))
  said <- conditionMessage(expect_message(
    read_defaults(file),
    class = "credithmm_message_data"
  ))
  for (part in c(
    "2 years, 1991 to 1992",
    "exposure from \"At risk\"",
    "defaults from \"Failures\"",
    "kept \"gdp\"",
    "My {title}",
    "totals: row 5",
    "notes: row 6"
  )) {
    expect_match(said, part, fixed = TRUE)
  }
})

test_that("ambiguous dates name the argument that settles them", {
  lines <- c("date,n,d", "01/01/1991,9,1", "01/04/1991,9,2", "01/07/1991,9,3")
  expect_error(read(lines), "date_order", class = "credithmm_error_ambiguous")
  expect_identical(
    read(lines, options = list(date_order = "dmy"))$time,
    as.Date(c("1991-01-01", "1991-04-01", "1991-07-01"))
  )
})

test_that("marks are settled by evidence, and otherwise refused", {
  lines <- c("year;n;d;gdp", "1991;900;1;1,234", "1992;950;2;2,125")
  expect_error(read(lines), "decimal_mark", class = "credithmm_error_ambiguous")
  expect_equal(read(lines, options = list(decimal_mark = ","))$gdp[1], 1.234)
  expect_equal(read(lines, options = list(decimal_mark = "."))$gdp[1], 1234)
  expect_equal(read(lines, "1993;950;2;0,125")$gdp, c(1.234, 2.125, 0.125))
  expect_equal(read(lines, "1993;1.950;2;3")$gdp, c(1.234, 2.125, 3))
  expect_error(
    read(lines, "1993;9;2;0,5", "1994;9;2;0.5"),
    "decimal point",
    class = "credithmm_error_ambiguous"
  )
  expect_error(
    read("year;n;d", "1991;1.000;1", "1992;2.000;1"),
    class = "credithmm_error_ambiguous"
  )
  expect_equal(
    read("year;n;d", "1991;1.000;1", "1992;980;1")$exposure,
    c(1000, 980)
  )
  expect_error(
    read(header, "1991,9000,2.125", "1992,9000,3"),
    class = "credithmm_error"
  )
  expect_error(
    read("year;n;d", "1991;9000;2,125", "1992;9000;3"),
    class = "credithmm_error"
  )
  expect_error(
    read(header, "1991,12.125,1", "1992,13,3"),
    class = "credithmm_error"
  )
})

test_that("other columns keep their values", {
  x <- read(
    "year,region,n,d,gdp,code,note",
    "1991,NA,9,1,(1.5),007,\"a, b",
    "c\"",
    "1992,NA,9,,\u22122.5,008,5\" disk",
    "1993,NA,9,2*,n/a,9,"
  )
  expect_identical(x$group, rep("NA", 3))
  expect_identical(x$defaults, c(1, NA, 2))
  expect_identical(x$gdp, c(-1.5, -2.5, NA))
  expect_identical(x$code, c("007", "008", "9"))
  expect_identical(x$note, c("a, b c", "5\" disk", ""))
})

test_that("empty fields keep their place under any delimiter", {
  for (sep in c(",", ";", "\t", "|")) {
    x <- read(gsub(
      ",",
      sep,
      c("a,year,b,n,d,c", ",1991,,9,,", "5,1992,6,8,1,7")
    ))
    expect_equal(
      unlist(x[1, -1]),
      c(exposure = 9, defaults = NA, a = NA, b = NA, c = NA)
    )
  }
})

test_that("a stray word among numbers or a stray group gives a warning", {
  expect_warning(
    read("year,n,d,gdp", "1,9,1,2", "2,9,1,#REF!", "3,9,1,4"),
    "row 3",
    class = "credithmm_warning_number"
  )
  expect_warning(
    read(sub("1981,A,", "1981,A.,", sp_lines())),
    "row 2 has",
    class = "credithmm_warning_group"
  )
})

test_that("a dash among counts is not guessed", {
  lines <- c(header, "1991,10,-", "1992,10,2")
  expect_error(read(lines), "dash", class = "credithmm_error_ambiguous")
  expect_identical(read(lines, options = list(dash = 0))$defaults, c(0, 2))
  expect_identical(read(lines, options = list(dash = NA))$defaults, c(NA, 2))
})

test_that("a damaged row is refused by its row in the file, never dropped", {
  for (row in c(
    "1992,1,215,3",
    "1992,10",
    "199z,10,1",
    "1992,1O,1",
    ",10,1",
    "1992,10,11",
    "1992;10;1",
    "1992,\"10,1",
    "199z,10,x",
    "1992,#REF!,#REF!",
    "year,defaults,firms"
  )) {
    expect_error(
      read("Title", header, "1991,10,1", row, "1993,10,1"),
      "(row|line) 4",
      class = "credithmm_error",
      label = row
    )
  }
  for (row in c("1992,10", "199z,10,1", "1992,x,y", "1992,1,215,3")) {
    expect_error(
      read(header, "1991,10,1", row),
      "row 3",
      class = "credithmm_error",
      label = row
    )
  }
  expect_error(
    read("1990,9,1", header, "1991,10,1"),
    "above",
    class = "credithmm_error_file"
  )
})

test_that("code pages and compressed files are read", {
  lines <- c("year,sector,n,d", "1991,\u0411\u0430\u043d\u043a,9,1")
  file <- text_file(lines, "windows-1251")
  expect_warning(
    read_defaults(file, quiet = TRUE),
    "encoding",
    class = "credithmm_warning_encoding"
  )
  expect_identical(
    read_defaults(file, encoding = "CP1251", quiet = TRUE)$group,
    "\u0411\u0430\u043d\u043a"
  )
  for (packer in list(gzfile, bzfile, xzfile)) {
    connection <- packer(file, "w")
    writeLines(sp_lines(), connection)
    close(connection)
    expect_spdata(read_defaults(file, quiet = TRUE))
  }
})

test_that("what is not a table is refused", {
  for (file in list(
    tempdir(),
    tempfile(),
    text_file(""),
    text_file(header),
    text_file("words"),
    text_file(c("1991,9,1", "1992,9,1"))
  )) {
    expect_error(read_defaults(file), class = "credithmm_error_file")
  }
  expect_error(
    read_defaults(spdata),
    "as_defaults",
    class = "credithmm_error_argument"
  )
  for (bad in list(
    list(skip = -1),
    list(delimiter = "ab"),
    list(dash = 1),
    list(encoding = "?x"),
    list(rates = TRUE),
    list(sheet = 1),
    list(time = TRUE),
    list(date_order = "x")
  )) {
    expect_error(
      read(sp_lines(), options = bad),
      names(bad),
      class = "credithmm_error_argument"
    )
  }
})

test_that("a file past the limit is refused unread", {
  skip_on_os("windows")
  file <- withr::local_tempfile()
  connection <- file(file, "wb")
  seek(connection, credithmm_limits()[["file_bytes"]], rw = "write")
  writeBin(as.raw(1), connection)
  close(connection)
  expect_error(read_defaults(file), class = "credithmm_error_limit")
})

test_that("random tables survive random ways of saving them", {
  withr::local_seed(1)
  for (i in 1:30) {
    size <- sample(3:12, 1)
    n <- round(10^stats::runif(size, 1, sample(c(3, 6, 11), 1)))
    d <- round(n * stats::runif(size)^4)
    gdp <- round(stats::rnorm(size), 2)
    marks <- sample(list(c(".", ","), c(",", "."), c(",", " "), c(".", "")), 1)
    write <- function(x, digits) {
      dQuote(
        formatC(
          x,
          digits,
          format = "f",
          width = 1,
          decimal.mark = marks[[1]][1],
          big.mark = marks[[1]][2]
        ),
        FALSE
      )
    }
    columns <- list(
      year = 1990 + seq_len(size),
      firms = write(n, 0),
      defaults = write(d, 0),
      gdp = write(gdp, 2)
    )[sample(4)]
    sep <- sample(c(",", ";", "\t"), 1)
    x <- read(
      paste(names(columns), collapse = sep),
      sample(do.call(paste, c(columns, sep = sep)))
    )
    expect_equal(list(x$exposure, x$defaults, x$gdp), list(n, d, gdp))
  }
})

test_that("corrupted files give a checked table or a classed error", {
  withr::local_seed(2)
  bytes <- charToRaw(paste(
    c("Title", sp_lines()[1:11], "Total,,9,1"),
    collapse = "\n"
  ))
  noise <- c(charToRaw(",;\"\n\t .-%{}a09"), as.raw(c(0, 200, 255)))
  file <- withr::local_tempfile()
  for (i in seq_len(as.integer(Sys.getenv("CREDITHMM_TRIALS", "60")))) {
    at <- sample(length(bytes), sample(c(1, 2, 5, 40), 1))
    damaged <- replace(bytes, at, sample(noise, length(at), replace = TRUE))
    writeBin(if (i %% 5) damaged else damaged[seq_len(at[1])], file)
    expect_no_warning(
      x <- suppressWarnings(
        tryCatch(read_defaults(file, quiet = TRUE), credithmm_error = identity),
        classes = "credithmm_warning"
      )
    )
    expect_true(
      inherits(x, "credithmm_error") ||
        all(x$defaults >= 0, x$defaults <= x$exposure, na.rm = TRUE)
    )
  }
})
