# The file layer alone, on records, which may hold no plain number.

test_that("records are split at any delimiter, whatever their dates", {
  dates <- list(
    c("2015-03-15", "2015-06-20", "2018-02-10"),
    c("15 Apr 2017", "9 Nov 2016", "8 Dec 2019"),
    c("15. M\u00e4rz 2017", "9. Mai 2016", "8. Juni 2019"),
    c("15 de abril de 2017", "9 de mayo de 2016", "8 de enero de 2019"),
    c("15APR2017:00:00:00", "09NOV2016:00:00:00", "08DEC2019:00:00:00"),
    c("2017\u5e744\u670815\u65e5", "2016\u5e741\u67089\u65e5", "2019Q1")
  )
  for (date in dates) {
    for (sep in c(",", ";", "\t", "|")) {
      records <- data.frame(
        id = c("C1", "61109010140000071219812874-01"),
        name = c("Bar 21 Ltd", if (sep == ",") "A; B" else "Smith, J, Jr"),
        entry = date[1:2],
        default = c("", date[3])
      )
      lines <- c("Loan tape, final", "", delimited(records, sep))
      expect_no_warning(table <- file_table(text_file(lines)))
      expect_identical(table$frame, records, info = lines[4])
      expect_equal(table$rows, 4:5)
    }
  }
})

test_that("a header of unknown names is found above dates", {
  records <- data.frame(
    Kunde = c("K1", "K2", "K3"),
    Beginn = c("01.03.2015", "02.04.2016", "03.05.2017"),
    Lage = c("default", "entry", "default")
  )
  table <- file_table(text_file(delimited(records, ";")), known = character())
  expect_identical(table$frame, records)
})

test_that("the sheet of records is found, and rival sheets are refused", {
  records <- data.frame(
    id = c("C1", "C2"),
    entry = c("2017-04-15", "2016-11-09"),
    default = c("", "2019-12-08")
  )
  fields <- data.frame(
    Field = names(records),
    Meaning = c("Loan 1", "Start", "Failure"),
    Example = c("C1", "2017-04-15", "2019-12-08")
  )
  file <- workbook_file(Readme = fields, Tape = records)
  expect_identical(file_table(file)$frame, records)
  file <- workbook_file(Old = records, New = records)
  expect_error(file_table(file), "sheet", class = "credithmm_error_ambiguous")
  expect_identical(file_table(file, sheet = "New")$frame, records)
})
