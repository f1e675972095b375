# Text becomes rows and fields, the same in one piece as in many.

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
    for (bytes in c(2^20, sample(10:200, 1))) {
      table <- file_table(file, piece_bytes = bytes)
      expect_equal(table[1:2], made[-1], info = paste(i, bytes))
    }
  }
})

test_that("a quote left open is refused by its row, in any piece", {
  rows <- c("id,name,entry", rep(c("C1,\"a\nb\",2015-01-01", ""), 60))
  for (bytes in c(2^20, 30, 500)) {
    for (row in c(3, 61, 121)) {
      lines <- replace(rows, row, "C2,\"Acme,2015-01-01")
      expect_error(
        file_table(text_file(lines), piece_bytes = bytes),
        paste("row", row, "is not closed"),
        class = "credithmm_error_file"
      )
    }
  }
})

test_that("a late byte settles the encoding of the whole file", {
  lines <- c("id,entry", rep("Cafe,2015-01-01", 50), "Caf\u00e9,2015-01-01")
  table <- file_table(text_file(lines, "windows-1252"), piece_bytes = 64)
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
