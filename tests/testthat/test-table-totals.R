take <- function(...) as_defaults(..., quiet = TRUE)
book <- crossed_book()
graded <- summed(book, c("year", "grade"))
with_total <- function(table, label = "Z") {
  rbind(table, summed(table, "year", grade = label))
}
groups_of <- function(...) sort(unique(take(...)$group))

# Matrices with a row for each year and a column for each group.
long_book <- function(n, d, labels = sprintf("g%03d", seq_len(ncol(n)))) {
  data.frame(
    year = 2000 + c(row(n)),
    grade = labels[col(n)],
    n = as.double(n),
    d = as.double(d)
  )
}

random_counts <- function(years, groups, size = 1000, rate = 0.02) {
  level <- rep(size * stats::runif(groups, 0.2, 1), each = years)
  n <- matrix(stats::rpois(years * groups, level) + 1, years)
  list(n = n, d = matrix(stats::rbinom(length(n), n, rate), years))
}

test_that("a total is left out and named, whatever it is called", {
  lines <- case_lines(
    "Year,Segment,Obligors,Defaults | 2018,Retail,500,5 | 2018,SME,400,8 |
     2018,Total portfolio,900,13 | 2019,Retail,500,6 | 2019,SME,400,8 |
     2019,Total portfolio,900,14"
  )
  said <- heard(read_defaults(text_file(lines)))
  expect_identical(said$value$defaults, c(5, 8, 6, 8))
  expect_match(said$message, "\"Total portfolio\" (the sum of", fixed = TRUE)
  expect_length(said$warnings, 0)
  # Without the word, so few round numbers leave some doubt.
  expect_warning(
    x <- read_lines_as_defaults(sub("Total portfolio", "Banco", lines)),
    "Banco.*totals = FALSE",
    class = "credithmm_warning_total"
  )
  expect_identical(x, said$value)
})

test_that("subtotals of investment and speculative grades are left out", {
  grades <- c("A", "BBB", "Investment grade", "BB", "B", "Speculative grade")
  table <- data.frame(
    Year = rep(2018:2020, each = 7),
    Rating = c(grades, "All rated"),
    Issuers = c(500, 400, 900, 300, 200, 500, 1400),
    Defaults = c(0, 0, 0, 3, 9, 12, 12) + c(outer(c(0, 1, 1, 0, 1, 1, 2), 0:2))
  )
  said <- heard(as_defaults(table))
  expect_setequal(said$value$group, c("A", "BBB", "BB", "B"))
  expect_match(said$message, "Investment grade.*Speculative grade.*All rated")
  expect_length(said$warnings, 0)
  table$Rating <- c("A", "BBB", "I", "BB", "B", "II", "Razem")
  expect_identical(expect_no_warning(take(table)), said$value)
})

test_that("a crosstab loses its total columns", {
  said <- heard(read_defaults(text_file(c(
    ",A,,B,,Total Sum of Obligors,Total Sum of Defaults",
    paste0("Row Labels,", strrep("Sum of Obligors,Sum of Defaults,", 2), ","),
    "2018,500,,200,9,700,9",
    "2019,510,1,210,11,720,12"
  ))))
  expect_identical(said$value$group, c("A", "B", "A", "B"))
  expect_identical(said$value$defaults, c(NA, 9, 1, 11))
  expect_match(said$message, "totals: \"Total\"")
})

test_that("random trees of subtotals, in any order, leave just their leaves", {
  withr::local_seed(1)
  for (shape in list(c(2, 6), c(3, 12), c(5, 20), c(30, 40), c(8, 5))) {
    for (shuffle in c(FALSE, TRUE)) {
      counts <- random_counts(shape[1], shape[2])
      branch <- sort(rep_len(seq_len(shape[2] %/% 5 + 1), shape[2]))
      member <- cbind(outer(branch, unique(branch), `==`), branch > 1, TRUE)
      member <- cbind(diag(shape[2]), unique(member, MARGIN = 2))
      table <- long_book(counts$n %*% member, counts$d %*% member)
      if (shuffle) {
        table <- table[sample(nrow(table)), ]
      }
      expect_counts(
        expect_no_warning(take(table)),
        long_book(counts$n, counts$d),
        toString(shape)
      )
    }
  }
})

test_that("the sums found are those that trying every subset finds", {
  withr::local_seed(2)
  subsets <- t(as.matrix(expand.grid(rep(list(0:1), 7))))
  subsets <- subsets[, colSums(subsets) > 1]
  for (i in 1:15) {
    counts <- random_counts(4, 5)
    member <- cbind(diag(5), replicate(2, 1:5 %in% sample(5, sample(2:5, 1))))
    both <- (rbind(counts$n, counts$d) %*% member)[, sample(7)]
    is_total <- apply(both, 2, function(x) {
      any(colSums(both %*% subsets != x) == 0)
    })
    expect_identical(
      groups_of(long_book(both[1:4, ], both[5:8, ])),
      sprintf("g%03d", which(!is_total))
    )
  }
})

test_that("totals are found despite holes, late starts and rounded rates", {
  holed <- with_total(graded)
  holed$d[c(2, 14)] <- NA
  holed[7, c("n", "d")] <- NA
  expect_counts(take(holed), holed[1:12, ])
  expect_warning(x <- take(with_total(graded)[-5, ]), "no row for 2019")
  expect_counts(x, graded[-5, ])
  late <- graded[-c(1, 4, 12), ]
  expect_counts(expect_no_warning(take(with_total(late))), late)
  expect_counts(take(with_total(graded)[-3], exposure = FALSE), graded[-3])
  large <- with_total(transform(graded, n = n * 37 + 1:12, d = d * 37 + 12:1))
  large$rate <- round(100 * large$d / large$n, 1)
  expect_identical(
    suppressWarnings(
      groups_of(large[-4], rates = "percent"),
      classes = "credithmm_warning_rates"
    ),
    c("A", "B", "C")
  )
  expect_warning(
    x <- take(with_total(graded)[-(1:3), ]),
    "periods in which no other group",
    class = "credithmm_warning_total"
  )
  expect_counts(x, graded[-(1:3), ])
})

test_that("a total that does not quite add up is not passed in silence", {
  large <- transform(graded, n = n * 10, d = d * 10)
  rest <- summed(large, "year", grade = "Z")
  rest[c("n", "d")] <- round(rest[c("n", "d")] * 1.04)
  expect_warning(
    x <- take(rbind(large, rest)),
    "may be a total.*\"Z\"",
    class = "credithmm_warning_total"
  )
  expect_counts(x, rbind(large, rest))
  for (label in c("Total", "Insgesamt", "Total portefeuille")) {
    rest$grade <- label
    expect_counts(expect_no_warning(take(rbind(large, rest))), large)
  }
  expect_warning(
    take(rbind(graded, transform(rest, grade = "Total"))),
    "do not add up",
    class = "credithmm_warning_total"
  )
})

test_that("a total with a slip, or on few numbers, is warned of", {
  slip <- with_total(graded)
  slip$d[14] <- slip$d[14] + 30
  # Obligors in two groups are once in the total.
  joint <- with_total(graded)
  joint$n[13:16] <- joint$n[13:16] - 700
  few <- long_book(
    matrix(c(500, 400, 900, 300, 200), 2, 5, byrow = TRUE),
    rbind(c(0, 0, 0, 3, 9), c(0, 1, 1, 3, 10)),
    c("A", "BBB", "Z", "BB", "B")
  )
  for (table in list(slip, joint, few)) {
    expect_warning(take(table), "Kept.*Z", class = "credithmm_warning_total")
    x <- expect_no_warning(take(table, totals = "Z"))
    expect_counts(x, table[table$grade != "Z", ])
  }
  # Beside another subtotal, it is hardly chance.
  both <- rbind(few, summed(few[7:10, ], "year", grade = "Y"))
  expect_warning(x <- take(both), "few numbers")
  expect_counts(x, few[few$grade != "Z", ])
})

test_that("groups that overlap are named", {
  sectors <- stats::setNames(summed(book, c("year", "sector")), names(graded))
  part <- transform(graded[graded$grade == "C", ], n = n %/% 3, d = d %/% 2)
  for (table in list(
    rbind(graded, sectors),
    rbind(with_total(graded, "Total"), sectors),
    rbind(with_total(graded, "Z"), sectors),
    rbind(with_total(graded, "Total"), transform(part, grade = "Small")),
    rbind(graded, transform(part, grade = "davon KMU"))
  )) {
    expect_warning(take(table), "twice", class = "credithmm_warning_overlap")
    extra <- setdiff(table$grade, graded$grade)
    expect_counts(expect_no_warning(take(table, totals = extra)), graded)
  }
})

test_that("real groups are kept without a warning", {
  same <- function(...) matrix(c(...), 6, ...length(), byrow = TRUE)
  twins <- rbind(graded, transform(graded[graded$grade == "A", ], grade = "Z"))
  for (table in list(
    long_book(same(100, 200, 300), same(0, 0, 0)),
    long_book(same(100, 100, 200), same(1, 1, 2)),
    long_book(same(1, 2, 3), same(0, 1, 1)),
    long_book(cbind(100, 200, 300), cbind(1, 2, 3)),
    long_book(same(50, 50, 0), same(2, 2, 0)),
    twins,
    transform(graded, grade = sub("A", "Total return swaps", grade)),
    transform(graded, grade = sub("A", "All other", grade))
  )) {
    expect_counts(expect_no_warning(take(table)), table)
  }
  withr::local_seed(3)
  for (i in 1:40) {
    counts <- random_counts(
      sample(c(1, 2, 3, 10), 1),
      sample(c(3, 7, 20, 40), 1),
      sample(c(5, 50, 2000), 1),
      sample(c(0.001, 0.03), 1)
    )
    table <- long_book(counts$n, counts$d)
    expect_counts(expect_no_warning(take(table)), table)
  }
})

test_that("no real book raises an alarm, and each shows a total added to it", {
  for (name in c(
    "spdata",
    "cerep_sp_defaults",
    "bank_failures_by_size",
    "firm_exits_by_sector"
  )) {
    table <- shared_data(paste0(name, ".csv"))
    x <- expect_no_warning(take(table))
    expect_identical(nrow(x), nrow(table))
    names(table) <- c("year", "grade", "n", "d")
    expect_counts(expect_no_warning(take(with_total(table))), table, name)
  }
})

test_that("the user has the last word on totals", {
  table <- with_total(graded, "Total")
  x <- expect_no_warning(take(table, totals = FALSE))
  expect_counts(x, table)
  expect_identical(take(x), x)
  expect_identical(groups_of(table, totals = c("a", "B")), c("C", "Total"))
  for (bad in list(TRUE, NA, "Q", unique(table$grade), list("A"))) {
    expect_error(
      take(table, totals = bad),
      "totals",
      class = "credithmm_error_argument"
    )
  }
})
