# Text becomes rows and fields.

# A seeded file, with the frame and the rows that it was written from.
random_file <- function() {
  sep <- sample(c(",", ";", "\t", "|"), 1)
  size <- sample(3:40, 1)
  labels <- c(
    "Acme",
    "",
    "Caf\u00e9 Ltd",
    "5\" disk",
    "say \"hi\"",
    paste0("a", sep, "\"b\"", sep),
    "two\nlines",
    "\"\n\n\"",
    " padded  out\u00a0"
  )
  dates <- function() format(as.Date("2015-01-01") + sample(2000, size))
  frame <- data.frame(
    id = paste0("C", seq_len(size)),
    name = sample(labels, size, TRUE, c(9, 3, rep(1, 7))),
    entry = dates(),
    default = ifelse(stats::runif(size) < 0.7, "", dates())
  )
  share <- sample(c(0, 0.5, 1), 1)
  pad <- sample(c("", " "), 1)
  written <- lapply(frame, function(x) {
    wrap <- grepl(paste0("^\"|[\n", sep, "]"), x) | stats::runif(size) < share
    x[wrap] <- paste0("\"", gsub("\"", "\"\"", x[wrap]), "\"")
    paste0(pad, x, pad)
  })
  body <- delimited(written, sep)
  # Some programs leave out the empty fields at the end of a row.
  short <- written$default == "" & stats::runif(size) < 0.3
  body[-1][short] <- sub(".$", "", body[-1][short])
  frame$default[short] <- NA
  frame$name <- trimws(gsub("[ \t\n\u00a0]+", " ", frame$name))
  titles <- sample(c("Loan tape", "", "\"Made by\nus\""), sample(0:3, 1))
  gaps <- stats::rbinom(size + 1, 1, 0.1) == 1
  body[gaps] <- paste0(body[gaps], "\n", sample(c("", strrep(sep, 6)), 1))
  rows <- length(titles) + 1 + cumsum(1 + gaps)
  footer <- stats::runif(1) < 0.5
  if (footer) {
    frame[size + 1, "id"] <- "Source: us"
  }
  list(
    lines = c(titles, body, "Source: us"[footer]),
    frame = frame,
    rows = rows[seq_len(size + footer)]
  )
}

test_that("random files give the rows and fields that were written", {
  withr::local_seed(1)
  encodings <- c("UTF-8", "UTF-8", "UTF-16LE", "UTF-16BE", "windows-1252")
  for (i in seq_len(as.integer(Sys.getenv("CREDITHMM_TRIALS", "40")))) {
    made <- random_file()
    encoding <- sample(encodings, 1)
    end <- sample(c("\n", "\r\n", "\r"), 1)
    file <- text_file(
      gsub("\n", end, made$lines),
      encoding,
      bom = startsWith(encoding, "UTF") && i %% 2 == 0,
      end = end
    )
    expect_equal(file_table(file)[1:2], made[-1], info = i)
  }
})

test_that("a quote left open is refused by its row", {
  rows <- c("id,name,entry", rep(c("C1,\"a\nb\",2015-01-01", ""), 60))
  for (row in c(3, 61, 121)) {
    lines <- replace(rows, row, "C2,\"Acme,2015-01-01")
    expect_error(
      file_table(text_file(lines)),
      paste("row", row, "is not closed"),
      class = "credithmm_error_file"
    )
  }
})

test_that("a late byte settles the encoding of the whole file", {
  lines <- c("id,entry", rep("Cafe,2015-01-01", 50), "Caf\u00e9,2015-01-01")
  table <- file_table(text_file(lines, "windows-1252"))
  expect_identical(table$frame$id[50:51], c("Cafe", "Caf\u00e9"))
})

test_that("any delimiter that is passed is taken literally", {
  frame <- data.frame(id = c("a b", "\u00e9"), entry = c("2015", "2016"))
  for (sep in c("\\", "^", "]", "-", ".", "$", "*", "\x1f")) {
    lines <- c(delimited(frame, sep), sprintf("\"x%sy\"%s1", sep, sep))
    expect_identical(
      file_table(text_file(lines), delimiter = sep)$frame$id,
      c(frame$id, paste0("x", sep, "y"))
    )
  }
})

test_that("`skip` passes over a preamble of any length", {
  lines <- c(rep("1,2,3", 1200), "id;entry", "C1;2015-01-01", "C2;2016-01-01")
  table <- file_table(text_file(lines), skip = 1200)
  expect_identical(table$frame$id, c("C1", "C2"))
  expect_equal(table$rows, 1202:1203)
})

test_that("runs of spaces part fields, but not within quotes", {
  lines <- c("  id \t entry ", "\"C 1\"   2015-01-01\t", " \"\" 2016-01-01")
  expect_identical(
    file_table(text_file(lines))$frame,
    data.frame(id = c("C 1", ""), entry = c("2015-01-01", "2016-01-01"))
  )
})

test_that("lines that a spreadsheet saved as single cells are split", {
  expect_spdata(read_lines_as_defaults(dQuote(sp_lines(), FALSE)))
})

test_that("any bytes give a grid or a classed error", {
  withr::local_seed(3)
  pieces <- c(",", "\"", "\"", " ", "\t", "\r", "\n", "\u00e9", "\ufeff", "1")
  found <- replicate(300, {
    text <- paste(sample(pieces, sample(12, 1), TRUE), collapse = "")
    tryCatch(
      all(validUTF8(unlist(
        split_fields(charToRaw(text), sample(c(",", " ", "\t"), 1))
      ))),
      credithmm_error_file = function(e) TRUE
    )
  })
  expect_true(all(found))
})

test_that("one very long row among many is refused before it fills memory", {
  lines <- c("id,entry", rep("C1,2015", 2e4), strrep(",", 2e4))
  expect_error(
    file_table(text_file(lines)),
    "cells",
    class = "credithmm_error_limit"
  )
})

test_that("a zero byte is refused by its line", {
  file <- withr::local_tempfile()
  writeBin(c(charToRaw("id,entry\nC1,2015\nC2"), as.raw(0)), file)
  expect_error(file_table(file), "Line 3", class = "credithmm_error_file")
})

test_that("a compressed file that is cut short is refused", {
  file <- withr::local_tempfile()
  for (packer in list(gzfile, bzfile, xzfile)) {
    connection <- packer(file, "w", compression = 1)
    writeLines(c("id,entry", paste0("C", 1:2e4, ",2015")), connection)
    close(connection)
    expect_length(file_table(file)$rows, 2e4)
    writeBin(readBin(file, "raw", 0.8 * file.size(file)), file)
    expect_error(file_table(file), class = "credithmm_error_file")
  }
})
