# Every layout of the same migrations gives the same table.

test_that("a long table may be shuffled and lack its zeros", {
  withr::local_seed(1)
  for (k in 1:10) {
    m <- random_matrices(years = 2000 + seq_len(sample(4, 1)))
    long <- long_moves(m)
    long <- long[sample(which(long$count > 0)), ]
    expect_no_warning(x <- migrations(long))
    expect_moves(x, m)
  }
  expect_message(as_migrations(long), "grades AA, BBB, BB and B")
})

test_that("columns are found by their usual names, or named", {
  withr::local_seed(2)
  m <- random_matrices()
  long <- long_moves(m)
  for (names in list(
    c("Year", "From Rating", "To Rating", "N"),
    c("period", "rating_start", "rating_end", "obligors"),
    c("date", "OldGrade", "NewGrade", "Freq"),
    c("year", "rating", "next_rating", "Number of issuers")
  )) {
    expect_moves(migrations(stats::setNames(long, names)[4:1]), m)
  }
  odd <- stats::setNames(long, c("a", "b", "c", "d"))
  expect_moves(migrations(odd, a, "b", 3, d), m)
  expect_error(migrations(odd), "`from`", class = "credithmm_error_column")
  expect_error(migrations(odd, a, b, c), "`count`")
  expect_moves(migrations(as.list(long)), m)
  expect_moves(migrations(as.matrix(long)), m)
  each <- long[rep(seq_len(nrow(long)), long$count), 1:3]
  expect_error(migrations(each), "count = FALSE")
  expect_moves(migrations(each, count = FALSE), m)
})

test_that("lists, arrays, tables and wide tables agree", {
  withr::local_seed(3)
  m <- random_matrices()
  expect_moves(migrations(m), m)
  expect_moves(migrations(rev(m)), m)
  expect_moves(migrations(lapply(m, as.data.frame)), m)
  years <- 2019:2021
  expect_moves(migrations(unname(m), years), m)
  expect_moves(migrations(m[[1]], 2019), m[1])
  expect_identical(unique(migrations(m[[1]])$time), 1)
  expect_identical(migrations(as.data.frame(m[[1]])), migrations(m[[1]]))
  expect_error(migrations(m, 1:2), "each of the 3 tables")
  cube <- simplify2array(m)
  expect_moves(migrations(cube), m)
  expect_moves(migrations(aperm(cube, c(3, 1, 2))), m)
  table <- stats::xtabs(count ~ to + year + from, long_moves(m))
  expect_moves(migrations(table), m)
  expect_moves(migrations(stats::ftable(table)), m)
  expect_moves(migrations(as.data.frame(table)), m)
  expect_moves(migrations(stats::addmargins(table)), m)
  expect_moves(migrations(wide_table(m)), m)
  wide <- stats::reshape(
    long_moves(m),
    direction = "wide",
    idvar = c("year", "from"),
    timevar = "to"
  )
  expect_moves(migrations(wide), m)
  expect_error(migrations(array(1, rep(2, 4))), "4 dimensions")
})

test_that("a matrix without names takes them from the scale", {
  withr::local_seed(4)
  m <- random_matrices(c("x", "y", "z"))
  bare <- lapply(m, unname)
  expect_moves(migrations(bare, scale = c("x", "y", "z")), m)
  expect_error(migrations(bare), "no names", class = "credithmm_error_scale")
  expect_error(migrations(bare, scale = c("x", "y")), "no names")
})

test_that("files of either layout are read", {
  withr::local_seed(5)
  m <- lapply(random_matrices(c("AA+", "AA", "AA-", "CCC/C")), `*`, 7)
  expect_moves(migrations(csv_of(long_moves(m))), m)
  expect_moves(migrations(csv_of(wide_table(m), row.names = FALSE)), m)
  files <- c(csv_of(m[[1]]), csv_of(m[[2]]), csv_of(m[[3]]))
  expect_moves(migrations(stats::setNames(files, names(m))), m)
  wide <- wide_table(m)
  wide$Total <- rowSums(wide[-(1:2)])
  wide[-(1:2)] <- lapply(wide[-(1:2)], function(x) {
    sub(
      "^0$",
      "-",
      formatC(x, format = "d", big.mark = ".", decimal.mark = ",")
    )
  })
  wide$year[duplicated(wide$year)] <- ""
  export <- csv_of(c(
    "Transition matrices",
    "",
    paste(c("Year", "Rating", names(wide)[-(1:2)]), collapse = ";"),
    do.call(paste, c(wide, sep = ";")),
    "Source: simulated, 2022"
  ))
  expect_error(migrations(export), "`dash`")
  expect_no_warning(x <- migrations(export, dash = 0))
  expect_moves(x, m)
  foreign <- csv_of(stats::setNames(long_moves(m), c("J", "V", "Z", "Stk")))
  expect_moves(migrations(foreign, "J", "V", "Z", "Stk"), m)
  expect_error(migrations("no-such.csv"), class = "credithmm_error_file")
})

test_that("a file may have a block or a sheet for each period", {
  withr::local_seed(11)
  m <- random_matrices()
  tables <- lapply(m, function(x) data.frame(From = rownames(x), x))
  blocks <- Map(\(x, year) c(year, delimited(x, ","), ""), tables, names(m))
  expect_moves(migrations(csv_of(unlist(blocks))), m)
  book <- do.call(workbook_file, tables)
  expect_error(migrations(book), "`sheet`")
  expect_moves(migrations(book, sheet = names(m)), m)
})

test_that("numbered and worded grades come from files too", {
  withr::local_seed(6)
  for (grades in list(as.character(1:11), c("Good", "Average", "Weak"))) {
    m <- random_matrices(grades)
    expect_moves(migrations(csv_of(wide_table(m), row.names = FALSE)), m)
    expect_moves(
      migrations(csv_of(m[[1]]))[-1] |> cbind(time = 2019) |> migrations(),
      m[1]
    )
    expect_moves(migrations(csv_of(long_moves(m)), scale = grades), m)
  }
})

test_that("names that read.csv() changed are restored, if that is certain", {
  withr::local_seed(7)
  m <- random_matrices(c("BB", "B", "CCC/C"))
  expect_moves(migrations(data.frame(wide_table(m))), m)
  m <- random_matrices(c("1", "2", "3"))
  expect_moves(migrations(data.frame(wide_table(m))), m)
  m <- random_matrices(c("BB+", "BB", "BB-"))
  expect_error(migrations(data.frame(wide_table(m))), "check.names")
})

test_that("covariates are kept, by period or by period and grade", {
  withr::local_seed(8)
  m <- random_matrices()
  long <- long_moves(m)
  long$gdp <- c(1.5, -2, 3)[long$year - 2018]
  long$spread <- nchar(long$from) + long$year / 7
  long$share <- long$count / 10
  full <- long
  expect_message(x <- as_migrations(long[long$count > 0, ]), "varies.*share")
  expect_identical(as.list(x)[-(1:4)], as.list(full[c("gdp", "spread")]))
  wide <- cbind(wide_table(m), crisis = rep(c(0, 1, 0), each = 4), gdp = 0.5)
  x <- migrations(csv_of(wide, row.names = FALSE))
  expect_moves(x, m)
  expect_identical(x$crisis, as.double(x$time == 2020))
})

test_that("periods are those of as_defaults()", {
  withr::local_seed(9)
  m <- random_matrices()
  for (labels in list(
    c("Q3 2019", "Q4 2019", "Q1 2020"),
    c("FY2019", "FY2020", "FY2021"),
    c("2019-12-31", "2020-12-31", "2021-12-31")
  )) {
    for (start in list(NULL, if (labels[1] == "FY2019") 4)) {
      counts <- data.frame(time = labels, defaults = 1:3)
      counts <- as_defaults(counts, quiet = TRUE, fiscal_start = start)
      x <- migrations(stats::setNames(m, labels), fiscal_start = start)
      expect_identical(unique(x$time), counts$time)
      expect_identical(attr(x, "fiscal"), attr(counts, "fiscal"))
      expect_identical(as_migrations(x), x)
    }
  }
  expect_warning(migrations(m[-2]), "2020", class = "credithmm_warning_gap")
})

test_that("a standard table comes back as it is, in silence", {
  withr::local_seed(10)
  tables <- list(
    sp_migrations,
    migrations(random_matrices(c("x", "y", "z")), scale = c("x", "y", "z")),
    migrations(
      random_matrices(c("A", "B", "C", "D", "E"), ends = c("99", "0")),
      scale = LETTERS[1:5],
      default = 99,
      withdrawn = 0
    )
  )
  for (x in tables) {
    late <- x[x$time > 2019, ]
    expect_identical(expect_silent(as_migrations(x)), x)
    rownames(late) <- NULL
    expect_identical(expect_silent(as_migrations(late)), late)
    expect_identical(as_migrations(x[x$count > 0, ])$count, x$count)
  }
  expect_identical(class(x[c("time", "count")]), "data.frame")
  x$count[2] <- -1
  expect_error(as_migrations(x), "row 2", class = "credithmm_error_data")
})

test_that("the print is one matrix, unless the rows are not whole matrices", {
  shown <- utils::capture.output(print(sp_migrations))
  expect_match(shown[1], "2000 to 2025, summed over 26 periods")
  expect_lt(length(shown), 16)
  ccc <- subset(sp_migrations, from == "CCC" & to == "D")
  expect_match(grep("^ *CCC", shown, value = TRUE), big(sum(ccc$count)))
  expect_output(print(head(sp_migrations)), "time from +to count reported")
})
