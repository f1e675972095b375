# A simulated book by year, sector and grade, and tables made from it by hand.

crossed_book <- function(seed = 1, years = 2018:2021) {
  withr::local_seed(seed)
  book <- expand.grid(
    grade = c("A", "B", "C"),
    sector = c("Bau", "Handel"),
    year = years,
    stringsAsFactors = FALSE
  )
  book$n <- as.double(sample(300:2500, nrow(book)))
  book$d <- as.double(stats::rbinom(nrow(book), book$n, c(0.004, 0.015, 0.05)))
  book
}

# The sums of `book` by the columns `by`, with the columns in `...` set.
summed <- function(book, by, ...) {
  sums <- if (length(by)) {
    stats::aggregate(book[c("n", "d")], book[rev(by)], sum)
  } else {
    data.frame(n = sum(book$n), d = sum(book$d))
  }
  sums[names(list(...))] <- list(...)
  sums[intersect(c("year", "sector", "grade", "n", "d"), names(sums))]
}

# The rows of a table as sorted text, for comparing counts whatever their order.
count_lines <- function(x) {
  if (!inherits(x, "credithmm_defaults")) {
    labels <- x[intersect(c("sector", "grade"), names(x))]
    x <- list(
      time = x$year,
      group = if (length(labels)) do.call(paste, c(labels, sep = " / ")),
      exposure = x$n,
      defaults = x$d
    )
  }
  sort(paste(x$time, x[["group"]], x[["exposure"]], x$defaults))
}

expect_counts <- function(x, book, label = NULL) {
  testthat::expect_identical(count_lines(x), count_lines(book), label = label)
}

row_text <- function(table) do.call(paste, c(unname(table), sep = ";"))

# A tabular pivot of a book's first two or three columns. `subtotal` is a format
# for the outer label, and NULL for none.
pivot_lines <- function(table, subtotal, grand, above = FALSE) {
  width <- ncol(table) - 2
  total <- function(label, rows, width) {
    paste0(label, strrep(";", width), sum(rows$n), ";", sum(rows$d))
  }
  level <- function(table) {
    if (ncol(table) == 3) {
      return(row_text(table))
    }
    unlist(lapply(split(table, table[[1]]), function(rows) {
      inner <- level(rows[-1])
      label <- c(rows[1, 1], character(length(inner) - 1))
      lines <- paste(label, inner, sep = ";")
      own <- if (!is.null(subtotal)) {
        total(sprintf(subtotal, rows[1, 1]), rows, ncol(rows) - 2)
      }
      if (above) c(own, lines) else c(lines, own)
    }))
  }
  unname(c(level(table), total(grand, table, width)))
}

# Years down the rows, and two columns for each of `groups`.
wide_lines <- function(table, groups) {
  cells <- lapply(groups, function(g) table[table$grade == g, c("n", "d")])
  row_text(cbind(unique(table$year), do.call(cbind, cells)))
}

case_lines <- function(text) strsplit(text, "\\s*\\|\\s*")[[1]]

# The message and the warnings of a call, and its value.
heard <- function(code) {
  said <- testthat::evaluate_promise(code)
  list(
    value = said$result,
    message = paste(said$messages, collapse = ""),
    warnings = said$warnings
  )
}
