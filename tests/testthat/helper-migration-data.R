# Simulated matrices, one for each year, whose defaults rise along the grades.
random_matrices <- function(
  grades = c("AA", "BBB", "BB", "B"),
  years = 2019:2021,
  ends = c("D", "NR")
) {
  size <- length(grades)
  one <- function(year) {
    means <- cbind(
      300 * 0.1^abs(outer(1:size, 1:size, "-")),
      2 * (1:size)^2,
      15
    )
    counts <- matrix(as.double(stats::rpois(length(means), means)), size)
    `dimnames<-`(counts, list(grades, c(grades, ends)))
  }
  stats::setNames(lapply(years, one), years)
}

# The same as a long and as a wide table.
long_moves <- function(matrices) {
  rows <- list()
  for (year in names(matrices)) {
    m <- matrices[[year]]
    for (from in rownames(m)) {
      rows[[length(rows) + 1]] <- data.frame(
        year = as.double(year),
        from = from,
        to = colnames(m),
        count = unname(m[from, ])
      )
    }
  }
  do.call(rbind, rows)
}

wide_table <- function(matrices) {
  data.frame(
    year = rep(as.double(names(matrices)), vapply(matrices, nrow, 0)),
    from = unlist(lapply(matrices, rownames), use.names = FALSE),
    do.call(rbind, matrices),
    check.names = FALSE,
    row.names = NULL
  )
}

migrations <- function(...) as_migrations(..., quiet = TRUE)

expect_moves <- function(x, matrices) {
  testthat::expect_s3_class(x, c("credithmm_migrations", "data.frame"), TRUE)
  long <- long_moves(matrices)
  testthat::expect_identical(
    as.list(x)[c("time", "from", "to", "count")],
    list(
      time = long$year,
      from = factor(long$from, unique(long$from)),
      to = factor(long$to, unique(long$to)),
      count = long$count
    )
  )
}

csv_of <- function(x, ..., write = utils::write.csv) {
  file <- withr::local_tempfile(fileext = ".csv", .local_envir = parent.frame())
  if (is.character(x)) {
    writeLines(x, file)
  } else {
    write(x, file, ...)
  }
  file
}
