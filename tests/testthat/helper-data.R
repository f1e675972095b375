# spdata in every form that docs/files.md and docs/data.md list.

# What any form must be read as, built without the package's readers.
sp_expected <- function() {
  sorted <- spdata[order(spdata$year, spdata$rating, method = "radix"), ]
  list(
    year = sorted$year,
    exposure = sorted$firms,
    defaults = sorted$defaults,
    group = sorted$rating
  )
}

expect_spdata <- function(x, label = "the table") {
  found <- list(
    year = as.double(substr(format(x$time), 1, 4)),
    exposure = x$exposure,
    defaults = x$defaults,
    group = sub("CCC", "C", toupper(x$group))
  )
  testthat::expect_identical(found, sp_expected(), label = label)
  testthat::expect_named(x, c("time", "exposure", "defaults", "group"))
}

text_file <- function(lines, encoding = "UTF-8", bom = FALSE, end = "\n") {
  file <- tempfile(fileext = ".csv")
  text <- paste0(if (bom) "\ufeff", paste0(lines, end, collapse = ""))
  writeBin(iconv(enc2utf8(text), "UTF-8", encoding, toRaw = TRUE)[[1]], file)
  file
}

read_lines_as_defaults <- function(..., options = list()) {
  do.call(read_defaults, c(list(text_file(c(...)), quiet = TRUE), options))
}

sp_lines <- function(
  sep = ",",
  time = spdata$year,
  firms = spdata$firms,
  rating = spdata$rating,
  header = c("year", "rating", "firms", "defaults")
) {
  c(
    paste(header, collapse = sep),
    paste(time, rating, firms, spdata$defaults, sep = sep)
  )
}

sp_text_forms <- function() {
  plain <- sp_lines()
  accented <- c("D\u00e9fauts \u2013 S&P", plain)
  marked <- function(mark) {
    sub("(\\d)(\\d{3})$", paste0("\\1", mark, "\\2"), spdata$firms)
  }
  dated <- function(format) {
    text_file(sp_lines(";", sprintf(format, spdata$year)))
  }
  list(
    "UTF-8" = text_file(accented),
    "UTF-8 with a mark" = text_file(plain, bom = TRUE),
    "UTF-16LE" = text_file(accented, "UTF-16LE", bom = TRUE, end = "\r\n"),
    "UTF-16BE" = text_file(accented, "UTF-16BE", bom = TRUE),
    "UTF-16 without a mark" = text_file(accented, "UTF-16LE"),
    "Windows-1252" = text_file(accented, "windows-1252"),
    semicolons = text_file(sp_lines(";")),
    tabs = text_file(sp_lines("\t")),
    bars = text_file(sp_lines("|")),
    spaces = text_file(sp_lines("   ")),
    "sep= line" = text_file(c("sep=;", sp_lines(";"))),
    "decimal commas" = text_file(sp_lines(
      ";",
      firms = paste0(marked("."), ",00")
    )),
    "thousands dots" = text_file(sp_lines(";", firms = marked("."))),
    "thousands commas" = text_file(sp_lines(
      firms = dQuote(marked(","), FALSE)
    )),
    "thousands spaces" = text_file(sp_lines(firms = marked("\u00a0"))),
    "thousands apostrophes" = text_file(sp_lines(firms = marked("'"))),
    CRLF = text_file(plain, end = "\r\n"),
    CR = text_file(plain, end = "\r"),
    "titles and footnotes" = text_file(c(
      "Defaults, by rating, and year",
      "Run on,2024-01-31",
      "",
      plain[1:20],
      "",
      ",,,",
      plain[1],
      plain[-(1:20)],
      "",
      "Source: S&P, 2001",
      "* 2000 is provisional"
    )),
    "a total" = text_file(c(plain, "TOTAL,,40731,675")),
    "a total without a label" = text_file(c(
      plain,
      paste0(
        ",,",
        sum(spdata$firms),
        ",",
        sum(spdata$defaults)
      )
    )),
    subtotals = text_file(c(
      plain,
      "1981,All ratings,1060,0",
      "1982 Total,,9,1"
    )),
    "case and padding" = text_file(toupper(paste0(" ", sp_lines(" , "), " "))),
    "mixed case" = text_file(sp_lines(
      rating = ifelse(
        spdata$year == 1990,
        tolower(spdata$rating),
        spdata$rating
      )
    )),
    "newest first" = text_file(c(plain[1], rev(plain[-1]))),
    "other names" = text_file(sp_lines(
      header = c(
        "Period",
        "Grade",
        "No. at risk",
        "Number of failures"
      )
    )),
    "merged years" = text_file(sp_lines(
      time = ifelse(duplicated(spdata$year), "", spdata$year)
    )),
    ISO = dated("%d-12-31"),
    dotted = dated("31.12.%d"),
    "day first" = dated("31/12/%d"),
    "month first" = dated("12/31/%d"),
    "1 January" = dated("01/01/%d"),
    "1991-12" = dated("%d-12"),
    "Dec 1991" = dated("Dec %d"),
    "1991Q4" = dated("%dQ4"),
    "Q4 1991" = dated("Q4 %d"),
    "1991-Q4" = dated("%d-Q4"),
    "199112" = dated("%d12"),
    "19911231" = dated("%d1231"),
    serial = text_file(sp_lines(
      time = as.double(
        as.Date(paste0(spdata$year, "-12-31")) - as.Date("1899-12-30")
      )
    ))
  )
}

sp_layout_forms <- function() {
  written <- function(write, ...) {
    file <- tempfile(fileext = ".csv")
    write(..., file = file)
    file
  }
  body <- do.call(paste, c(spdata.raw.df, sep = ","))
  ratings <- c("A", "BBB", "BB", "B", "C")
  by_role <- spdata.raw.df[c(1, 1:5 * 2, 1:5 * 2 + 1)]
  list(
    "write.csv()" = written(utils::write.csv, spdata.df),
    "write.table()" = written(utils::write.table, spdata.df),
    "spdata.raw" = written(utils::write.csv, spdata.raw),
    "spdata.raw.df" = written(utils::write.csv2, spdata.raw.df),
    "firms_A" = text_file(c(
      paste(
        c(
          "year",
          outer(
            c("firms_", "defaults_"),
            ratings,
            paste0
          )
        ),
        collapse = ","
      ),
      body
    )),
    "ratings above" = text_file(c(
      paste0(",", paste0(ratings, ",", collapse = ",")),
      paste0("Year", strrep(",Firms,Defaults", 5)),
      body
    )),
    "ratings below" = text_file(c(
      "Year,Firms,,,,,Defaults,,,,",
      paste(c("", ratings, ratings), collapse = ","),
      do.call(paste, c(by_role, sep = ","))
    )),
    "years across" = written(utils::write.csv, t(spdata.raw)),
    export = system.file("extdata", "sp-export.csv", package = "credithmm")
  )
}
