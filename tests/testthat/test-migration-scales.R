grades_of <- function(grades, ..., ends = c("D", "NR")) {
  long <- long_moves(random_matrices(grades, ends = ends))
  levels(migrations(long[order(long$to), ], ...)$to)
}

test_that("the agencies' scales need no argument", {
  withr::local_seed(1)
  for (grades in list(
    c("AAA", "AA+", "AA", "A-", "BBB", "B+", "CCC/C"),
    c("Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa-C"),
    c("Aa3", "A1", "Baa2", "Ba1", "B3", "Caa1", "Ca-C"),
    c("AAA", "AA (high)", "AA", "AA (low)", "BBB (high)", "CC (low)"),
    c("aaa", "aa-", "bbb+", "bb"),
    c("A", "B", "C")
  )) {
    expect_identical(grades_of(grades), c(grades, "D", "NR"))
  }
  expect_identical(
    grades_of(c("AAH", "AAL", "BBB high"))[1:3],
    c("AA (high)", "AA (low)", "BBB (high)")
  )
})

test_that("the usual labels of default and withdrawal are added up", {
  withr::local_seed(2)
  m <- random_matrices()
  parts <- lapply(m, function(x) {
    d <- x[, "D"] %/% 4
    w <- x[, "NR"] %/% 3
    cbind(
      x[, 1:4],
      R = d,
      SD = d,
      RD = d,
      Default = x[, "D"] - 3 * d,
      WR = w,
      WD = w,
      Withdrawals = x[, "NR"] - 2 * w
    )
  })
  expect_moves(migrations(parts), m)
  expect_moves(migrations(wide_table(parts)), m)
  expect_message(as_migrations(parts), "\"SD\" as \"D\"")
  expect_identical(
    grades_of(c("AA", "B"), ends = c("X", "Y"), default = "X", withdrawn = "Y"),
    c("AA", "B", "X", "Y")
  )
})

test_that("both ends and every destination are always levels", {
  x <- migrations(data.frame(
    year = 2020,
    from = "BB",
    to = c("BB", "B"),
    n = 9
  ))
  expect_identical(levels(x$from), c("BB", "B"))
  expect_identical(levels(x$to), c("BB", "B", "D", "NR"))
  expect_identical(x$count, c(9, 9, rep(0, 6)))
})

test_that("merged notches are sums", {
  withr::local_seed(3)
  cases <- list(
    list(c("AA+", "AA-", "BB+", "BB", "CC"), c("AA", "AA", "BB", "BB", "CC")),
    list(c("Aaa", "Aa1", "Aa3", "B2", "Ca"), c("Aaa", "Aa", "Aa", "B", "Ca")),
    list(c("AA (high)", "AA", "B (low)"), c("AA", "AA", "B")),
    list(c("1A", "1B", "2+", "2-", "10"), c("1", "1", "2", "2", "10"))
  )
  for (case in cases) {
    m <- random_matrices(case[[1]])
    merged <- lapply(m, function(x) {
      x <- rowsum(x, case[[2]], reorder = FALSE)
      t(rowsum(t(x), c(case[[2]], "D", "NR"), reorder = FALSE))
    })
    expect_moves(migrations(m, notches = "merge"), merged)
    pools <- split(case[[1]], factor(case[[2]], unique(case[[2]])))
    expect_moves(migrations(m, scale = pools), merged)
  }
  notched <- c("AA+", "BB", "BB-", "CCC+", "CC", "C")
  for (worst in c("CCC", "CCC/C")) {
    scale <- c("AA", "BB", worst)
    expect_identical(grades_of(notched, scale = scale), c(scale, "D", "NR"))
  }
  expect_identical(
    grades_of(c("BB", "CCC/C", "CC")),
    c("BB", "CCC/C", "D", "NR")
  )
  expect_error(grades_of(notched, scale = notched[-3]), "BB-.*not on the scale")
})

test_that("agencies are mixed only on request", {
  withr::local_seed(4)
  mixed <- c("AA+", "Aa1", "Baa3", "BB (high)", "Ca")
  expect_error(grades_of(c(mixed, "BBBB"), scale = "sp"), "\"BBBB\" in rows")
  expect_error(grades_of(mixed), "another agency", class = "credithmm_error")
  expect_identical(
    grades_of(mixed, scale = "S&P")[1:4],
    c("AA+", "BBB-", "BB+", "CC")
  )
  expect_identical(
    grades_of(mixed, scale = "moodys")[1:4],
    c("Aa1", "Baa3", "Ba1", "Ca")
  )
})

test_that("a bank's order is stated or shown by its defaults, never guessed", {
  withr::local_seed(5)
  words <- c("Strong", "Good", "Weak")
  long <- long_moves(m <- random_matrices(words))
  unknown <- "credithmm_error_scale"
  expect_error(migrations(long), "is not known", class = unknown)
  expect_error(
    migrations(stats::xtabs(count ~ from + to, long)),
    class = unknown
  )
  factors <- transform(long, from = factor(from), to = factor(to))
  expect_error(migrations(factors), class = unknown)
  expect_moves(migrations(long, scale = words), m)
  expect_moves(migrations(long, scale = c(words, "Default", "WR")), m)
  expect_moves(migrations(transform(long, from = ordered(from, words))), m)
  expect_moves(migrations(m), m)
  expect_warning(migrations(long, scale = rev(words)), "worst to best")
  for (grades in list(1:10, 10:1, c("1A", "1B", "2A", "10A"))) {
    expect_identical(grades_of(paste(grades)), c(paste(grades), "D", "NR"))
  }
  long <- long_moves(m <- random_matrices(paste(1:10)))
  factors <- transform(long, from = factor(from), to = factor(to))
  expect_moves(migrations(factors), m)
  long$count[long$to == "D"] <- 0
  expect_warning(migrations(long), "\"1\" as the best grade, but too few")
})

test_that("a grade D is told from default", {
  withr::local_seed(6)
  m <- random_matrices(LETTERS[1:4], ends = c("Default", "NR"))
  expect_error(migrations(m), "could be a grade")
  expect_moves(migrations(m, scale = LETTERS[1:4], default = "Default"), m)
  expect_error(migrations(m, scale = LETTERS[1:5]), "among the grades")
})

test_that("unknown labels and bad scales are refused", {
  withr::local_seed(7)
  long <- long_moves(m <- random_matrices())
  long$to[c(8, 20)] <- "BBBB"
  error <- expect_error(migrations(long), "\"BBBB\" in rows 8 and 20 is not")
  expect_identical(error$rows, c(8L, 20L))
  wide <- wide_table(m)
  names(wide)[7] <- "Konkurs"
  expect_error(migrations(wide), "Konkurs", class = "credithmm_error_scale")
  words <- random_matrices(
    c("Gut", "Mittel", "Kritisch"),
    ends = c("Aus", "NR")
  )
  expect_error(migrations(words), "Aus", class = "credithmm_error_scale")
  for (scale in list(c("A", "A"), c("A", NA), TRUE, list(1, 2), "D")) {
    expect_error(
      migrations(m, scale = scale),
      class = "credithmm_error_argument"
    )
  }
  expect_error(migrations(m, default = "NR"), "both")
  expect_error(migrations(m, withdrawn = NA), "`withdrawn`")
})
