test_that("sp_defaults has the figures of its source", {
  grades <- c("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
  expect_named(sp_defaults, c("year", "rating", "obligors", "defaults"))
  expect_identical(sp_defaults$year, rep(2000:2025, each = 7))
  expect_identical(sp_defaults$rating, ordered(rep(grades, 26), grades))
  totals <- rowsum(sp_defaults[3:4], sp_defaults$rating)
  expect_equal(
    totals$obligors,
    c(1950, 21366, 47159, 45644, 27797, 37774, 5428)
  )
  expect_equal(totals$defaults, c(0, 2, 16, 53, 153, 993, 1489))
  expect_equal(
    sp_defaults$defaults[sp_defaults$year == 2009],
    c(0, 0, 0, 11, 7, 124, 89)
  )
  aa <- sp_defaults[sp_defaults$rating == "AA", ]
  expect_equal(
    aa$obligors[aa$year %in% c(2015, 2016, 2021, 2022)],
    c(496, 1746, 1266, 434)
  )
})

test_that("sp_defaults is read and fitted as it is", {
  table <- as_defaults(sp_defaults, quiet = TRUE)
  expect_identical(levels(table$group), levels(sp_defaults$rating))
  expect_equal(
    as.vector(xtabs(exposure ~ time + group, table)),
    as.vector(xtabs(obligors ~ year + rating, sp_defaults))
  )
  fit <- quiet(fit_ar(defaults ~ 1, sp_defaults, obligors, group = rating))
  expect_identical(colnames(fitted(fit)), levels(sp_defaults$rating))
  expect_identical(rownames(fitted(fit)), as.character(2000:2025))
  expect_true(glance(fit)$converged)
})
