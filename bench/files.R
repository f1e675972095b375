# Time and memory of cohort_counts() on files of simulated records.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

# A tenth of the obligors default, and two fifths are withdrawn.
simulated_records <- function(size) {
  set.seed(1)
  days <- format(as.Date("2000-01-01") + 0:9000)
  entry <- sample(5000, size, TRUE)
  exit <- days[entry + 366 + sample(3600, size, TRUE)]
  fate <- stats::runif(size)
  data.frame(
    id = sprintf("C%08d", seq_len(size)),
    rating = sample(c("AAA", "AA", "A", "BBB", "BB", "B", "CCC"), size, TRUE),
    entry_date = days[entry],
    default_date = replace(exit, fate > 0.1, NA),
    withdrawal_date = replace(exit, fate < 0.6, NA)
  )
}

forms <- list(
  plain = function(records, path) readr::write_csv(records, path, na = ""),
  `quoted, CRLF` = function(records, path) {
    readr::write_csv(records, path, na = "", quote = "all", eol = "\r\n")
  },
  `with names and balances` = function(records, path) {
    size <- nrow(records)
    records$name <- paste0("Firm ", seq_len(size), c(", Inc", " Ltd"))
    records$balance <- round(stats::runif(size, 0, 1e6), 2)
    readr::write_csv(records, path, na = "")
  }
)

# Runs in a fresh process, since R keeps the strings of an earlier read.
measure <- function(way, path) {
  loadNamespace("readr")
  loadNamespace("vroom")
  seconds <- function(code) sum(system.time(code)[c("user.self", "sys.self")])
  records <- path
  read <- seconds(
    if (way == "readr") {
      records <- readr::read_csv(path, lazy = FALSE, show_col_types = FALSE)
    }
  )
  call <- seconds(counts <- cohort_counts(records, quiet = TRUE))
  peak <- bench$megabytes("VmHWM")
  cat(read, call, peak, sum(counts$exposure), sum(counts$defaults))
}

file_row <- function(size, form, rounds) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  forms[[form]](simulated_records(size), path)
  found <- replicate(rounds, {
    vapply(
      c("readr", "file"),
      function(way) bench$in_fresh_process("bench/files.R", way, path),
      numeric(5)
    )
  })
  stopifnot(found[4:5, "readr", ] == found[4:5, "file", ])
  found <- apply(found, 1:2, stats::median)
  data.frame(
    records = format(size, scientific = TRUE),
    form = form,
    `file MB` = round(file.size(path) / 1e6),
    readr = bench$as_time(found[1, "readr"]),
    `in memory` = bench$as_time(found[2, "readr"]),
    `from the file` = bench$as_time(found[2, "file"]),
    ratio = round(found[2, "file"] / sum(found[1:2, "readr"]), 2),
    `peak MB` = round(found[3, "file"]),
    check.names = FALSE
  )
}

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments)) {
  measure(arguments[1], arguments[2])
} else {
  rows <- lapply(names(forms), file_row, size = 1e6, rounds = 3)
  bench$show(do.call(rbind, c(rows, list(file_row(1e7, "plain", 1)))))
}
