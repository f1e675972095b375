test_that("bad counts are refused by row", {
  withr::local_seed(1)
  m <- random_matrices()
  faults <- list(
    negative = -1,
    fractional = 2.5,
    missing = NA,
    finite = Inf,
    finite = NaN
  )
  for (k in seq_along(faults)) {
    long <- long_moves(m)
    long$count[7] <- faults[[k]]
    expect_error(
      migrations(long),
      paste0(names(faults)[k], ".* row 7"),
      class = "credithmm_error_data"
    )
    bad <- m
    bad$`2020`["BB", "B"] <- faults[[k]]
    expect_error(migrations(bad), "B is .* row BB of 2020")
    expect_error(migrations(wide_table(bad)), "B is .* row 7")
  }
  long <- long_moves(m)
  expect_error(migrations(transform(long, count = paste(count))), "numbers")
  expect_error(migrations(long[0, ]), "no rows")
  expect_error(migrations(transform(long, count = 0)), "no obligor")
  expect_error(migrations(sp_defaults), "usual name for `to`")
  expect_error(migrations(1:3), "list of matrices")
  long$to[3] <- NA
  expect_error(migrations(long), "`to` is missing in row 3")
  blanks <- lapply(m, function(x) replace(x, x == 0, NA))
  expect_moves(migrations(blanks, blank = 0), m)
})

test_that("repeated moves are refused, with what tells them apart", {
  withr::local_seed(2)
  m <- random_matrices()
  long <- long_moves(m)
  expect_error(migrations(long[c(1:72, 5), ]), "repeated in rows 5 and 73")
  twice <- rbind(cbind(long, book = "x"), cbind(long, book = "y"))
  expect_error(migrations(twice), "differ in book")
  expect_error(migrations(long[-1]), "repeated.*`time`")
  expect_error(migrations(m[c(1, 1)]), "repeated")
  again <- rbind(long, transform(long[5, ], from = "aa"))
  expect_error(migrations(again), "repeated in rows 5 and 73")
})

test_that("rates are not taken for counts", {
  withr::local_seed(3)
  m <- random_matrices()
  shares <- lapply(m, proportions, 1)
  percent <- lapply(shares, function(x) round(100 * x, 2))
  expect_error(migrations(shares), "probabilities", class = "credithmm_error")
  expect_error(migrations(long_moves(percent)), "percentages")
  expect_warning(migrations(lapply(percent, round)), "rounded percentages")
  wide <- wide_table(percent)
  expect_error(migrations(wide, rates = "percent"), "`exposure`")
  wide$issuers <- unlist(lapply(m, rowSums))
  wide$Total <- 100
  expect_error(migrations(wide), "percentages")
  expect_moves(migrations(wide, rates = "percent"), m)
  wide[3:8] <- lapply(wide[3:8], paste0, "%")
  expect_moves(migrations(csv_of(wide), rates = "percent"), m)
  long <- long_moves(shares)
  long$size <- rep(wide$issuers, each = 6)
  expect_moves(migrations(long, rates = "proportion", exposure = size), m)
})

test_that("totals are left out, whatever they are called, and checked", {
  withr::local_seed(4)
  m <- random_matrices(c("Strong", "Good", "Weak"))
  for (name in c("Total", "Sum", "Yhteensa")) {
    totals <- lapply(m, function(x) {
      x <- cbind(x, rowSums(x))
      x <- rbind(x, colSums(x))
      `dimnames<-`(
        x,
        lapply(dimnames(x), sub, pattern = "^$", replacement = name)
      )
    })
    expect_no_warning(expect_message(x <- as_migrations(totals), name))
    expect_moves(x, m)
    expect_moves(migrations(wide_table(totals)), m)
    expect_moves(migrations(long_moves(totals), scale = rownames(m[[1]])), m)
  }
  wide <- wide_table(m)
  wide$Total <- rowSums(wide[-(1:2)])
  wide$Total[4] <- 1000
  expect_warning(migrations(wide), "row 4", class = "credithmm_warning_total")
})

test_that("nothing starts in default, and a transposed matrix is refused", {
  withr::local_seed(5)
  m <- random_matrices()
  square <- lapply(m, rbind, D = c(0, 0, 0, 0, 9, 0), NR = 0)
  expect_no_warning(expect_message(x <- as_migrations(square), "row.? D of"))
  expect_moves(x, m)
  expect_error(migrations(lapply(m, t)), "transposed")
  expect_error(migrations(lapply(square, t)), "transposed")
  expect_error(migrations(long_moves(m), from = to, to = from), "transposed")
  square$`2020`["D", "B"] <- 2
  expect_warning(
    x <- migrations(square),
    "row D of 2020",
    class = "credithmm_warning_start"
  )
  expect_moves(x, m)
})

test_that("a table without default says so", {
  withr::local_seed(6)
  m <- random_matrices()[[1]]
  expect_message(as_migrations(m[, -5]), "No destination is default")
  dimnames(m) <- list(1:4, 1:6)
  migrations(m[, 1:4]) |>
    expect_warning(class = "credithmm_warning_default") |>
    expect_warning(class = "credithmm_warning_scale")
})
