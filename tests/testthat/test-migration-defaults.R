# A table of defaults with `more` in each row than the matrices show.
defaults_of <- function(matrices, more = 3) {
  wide <- wide_table(matrices)
  data.frame(
    year = wide$year,
    rating = wide$from,
    obligors = rowSums(wide[-(1:2)]),
    defaults = wide$D + more
  )
}

moved <- function(matrices, more = 3) {
  lapply(matrices, function(x) {
    x[, c("D", "NR")] <- x[, c("D", "NR")] + rep(c(more, -more), each = nrow(x))
    x
  })
}

test_that("sp_migrations is the published table, reconciled", {
  x <- sp_migrations
  expect_identical(dim(x), c(1638L, 5L))
  expect_identical(sum(x$reported[x$to == "D"]), 808)
  expect_identical(sum(x$count[x$to == "D"]), 2565)
  published <- as.data.frame(x)[c("time", "from", "to")]
  published$count <- x$reported
  expect_warning(
    expect_message(
      again <- as_migrations(published, defaults = sp_defaults),
      "Moved 1,757 .* 808 to 2,565"
    ),
    "43 .* CCC in 2016, CCC in 2023, CCC in 2024 and CCC in 2025",
    class = "credithmm_warning_reconcile"
  )
  expect_identical(again, x)
  expect_identical(suppressWarnings(migrations(x, defaults = sp_defaults)), x)
  expect_equal(shared_data("cerep_sp_migrations.csv")$count, x$reported)
})

test_that("reconciling equals a naive loop", {
  withr::local_seed(1)
  for (k in 1:10) {
    m <- random_matrices()
    table <- defaults_of(m, sample(-1:25, 12, TRUE))
    table$defaults <- pmax(table$defaults, 0)
    table$obligors <- table$obligors + sample(0:80, 12)
    right <- m
    for (i in 1:12) {
      year <- paste(table$year[i])
      row <- m[[year]][table$rating[i], ]
      scaled <- round(table$defaults[i] * sum(row) / table$obligors[i])
      shift <- min(max(scaled - row[["D"]], 0), row[["NR"]])
      right[[year]][table$rating[i], 5:6] <- row[5:6] + c(shift, -shift)
    }
    x <- suppressWarnings(migrations(m, defaults = table[sample(12), ]))
    expect_moves(x, right)
    expect_identical(x$reported, long_moves(m)$count)
    found <- attr(x, "reconciliation")
    expect_identical(
      found$scaled,
      round(table$defaults * found$obligors / table$obligors)
    )
    expect_identical(
      found$scaled,
      with(found, reported + moved + unplaced - excess)
    )
  }
})

test_that("other years, grades and sources are joined or reported", {
  withr::local_seed(2)
  m <- random_matrices()
  table <- defaults_of(m)
  expect_no_warning(x <- migrations(m, defaults = csv_of(table)))
  expect_moves(x, moved(m))
  expect_moves(migrations(m, defaults = table[-3]), moved(m))
  dated <- transform(table, year = as.Date(paste0(year, "-12-31")))
  expect_moves(migrations(m, defaults = dated), moved(m))
  expect_message(as_migrations(m[1:2], defaults = table), "Left out .* 2021")
  expect_warning(x <- migrations(m, defaults = table[1:8, ]), "no count.*2021")
  expect_moves(x, c(moved(m)[1:2], m[3]))
  strange <- rbind(table, transform(table[table$rating == "B", ], rating = "Z"))
  expect_warning(migrations(m, defaults = strange), "Z in 2019")
  expect_warning(
    x <- migrations(m, defaults = transform(table, defaults = 0)),
    "more, and keep them"
  )
  expect_moves(x, m)
  refused <- list(
    "shares no period" = transform(table, year = year - 10),
    "no column of grades" = table[table$rating == "B", -2],
    "cannot be read" = transform(table, defaults = -1),
    "periods" = transform(table, year = paste0("2019Q", year - 2018))
  )
  for (why in names(refused)) {
    expect_error(
      migrations(m, defaults = refused[[why]]),
      why,
      class = "credithmm_error_reconcile"
    )
  }
})

test_that("matrices may lack default or withdrawal", {
  withr::local_seed(3)
  m <- random_matrices()
  hidden <- lapply(m, function(x) cbind(x[, 1:4], WR = x[, 5] + x[, 6]))
  expect_no_warning(x <- migrations(hidden, defaults = defaults_of(m, 0)))
  expect_moves(x, m)
  closed <- lapply(m, function(x) x[, -6])
  expect_warning(
    x <- migrations(closed, defaults = defaults_of(closed)),
    "36 of its defaults found too few withdrawals"
  )
  expect_identical(x$count, x$reported)
})

test_that("either table may have the finer grades", {
  withr::local_seed(4)
  m <- random_matrices(c("BB+", "BB-", "CCC", "CC"))
  table <- defaults_of(m)
  scale <- c("BB", "CCC")
  right <- migrations(moved(m), scale = scale)$count
  expect_no_warning(x <- migrations(m, scale = scale, defaults = table))
  expect_identical(x$count, right)
  table$rating <- rep(c("Ba", "Caa-C"), each = 2)
  coarse <- stats::aggregate(
    cbind(obligors, defaults) ~ year + rating,
    table,
    sum
  )
  expect_no_warning(x <- migrations(m, defaults = coarse))
  expect_identical(migrations(x, scale = scale)$count, right)
  expect_true(all(x$count >= 0 & x$count == round(x$count)))
})
