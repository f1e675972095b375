test_that("the grades of each agency are ranked, however they are written", {
  scales <- list(
    c("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D"),
    c("A", "BBB", "BB", "B", "C"),
    c("AA+", "AA", "AA-", "A+", "BBB-", "BB+", "B-", "CCC+", "CCC-"),
    c("Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa-C"),
    c("Aa1", "Aa3", "A1", "A2", "Baa3", "Ba1", "B3", "Caa1", "Ca", "C"),
    c("AA (high)", "AA", "AA (low)", "BBB(high)", "CC (low)", "C (high)"),
    c("A (high)", "A", "B (low)"),
    c("AAA/AA", "A", "B", "CCC/C"),
    c("AAA to AA-", "A+ to A-", "B-", "CCC to C"),
    c("BB", "B", "CCC-C"),
    c("BB", "B\u2212", "CCC\u2013C"),
    c("BBB\u00a0", "BB", "B and below"),
    c("B", "CCC/CC/C")
  )
  for (scale in scales) {
    mixed <- order(scale)
    for (spell in list(identity, tolower, toupper, factor, format)) {
      expect_identical(grade_ranks(spell(scale[mixed])), mixed)
    }
    expect_identical(grade_ranks(rev(scale)), rev(seq_along(scale)))
  }
  expect_identical(grade_ranks(c("BB", "aa", "AA ")), c(2L, 1L, 1L))
})

test_that("other labels have no ranks", {
  others <- list(
    NULL,
    "AA",
    c("AA", "aa"),
    LETTERS[1:3],
    LETTERS[1:4],
    LETTERS[1:5],
    c("A1", "A2", "B1"),
    c("A+", "A-", "B"),
    c("A/B", "C"),
    c("BBB", "Baa"),
    c("Aa1", "A+"),
    c("AA (low)", "A+"),
    c("AA", "AB"),
    c("AA", "Aa4"),
    c("AA", "BB", "NR"),
    c("AA", "BB", ""),
    c("AA", "BB/"),
    c("AA", "BB", NA),
    c("AA", "caf\xe9"),
    c("banks", "autos"),
    1:3
  )
  for (labels in others) {
    expect_null(grade_ranks(labels))
  }
})

test_that("grades are shown best first, and stored as they were", {
  best <- c("A", "BBB", "BB", "B", "C")
  stored <- sort(best)
  fit_to <- function(fitter, levels) {
    rows <- transform(spdata, rating = factor(rating, levels))
    quiet(fitter(defaults ~ 1, rows, "firms", group = "rating"))
  }
  # The grades that a text names, in the order of their first mention.
  named <- function(text) {
    unique(unlist(regmatches(text, gregexpr("\\b(A|B+|C)\\b", text))))
  }
  panels <- function(picture) {
    layout <- ggplot2::ggplot_build(picture)$layout$layout
    named(do.call(paste, layout))
  }
  for (fitter in list(fit_sectors, fit_ar, fit_hmm)) {
    fit <- fit_to(fitter, stored)
    expect_identical(named(printed(fit)), best)
    expect_identical(named(printed(summary(fit))), best)
    expect_identical(named(names(coef(fit))), stored)
    expect_identical(named(summary(fit)$coefficients$term), stored)
  }
  # Figures move with their labels.
  states <- function(x) grep("^state", capture.output(x), value = TRUE)
  expect_identical(states(fit), states(fit_to(fit_hmm, best)))
  for (which in c("cycle", "qq", "acf", "histogram")) {
    expect_identical(panels(autoplot(fit, which)), best)
  }
  curve <- pd_curve(fit, 2)
  expect_identical(levels(curve$group), stored)
  expect_identical(panels(autoplot(curve)), best)
  loss <- autoplot(expected_loss(fit, h = 2, lgd = 0.4, ead = 1))
  expect_identical(rev(levels(loss$data$label)), c(best, "Total"))
  boot <- quiet(boot_fit(fit, 20, seed = 1))
  expect_identical(named(printed(boot)), best)
  expect_identical(panels(autoplot(boot)), best)
  expect_identical(named(as.character(data_section(fit))), best)
  paths <- function(levels) autoplot(fit_to(fit_sectors, levels), "paths")$data
  expect_identical(paths(stored), paths(best))
})

test_that("only grades move in a table", {
  terms <- c(`a:B` = 1, `a:BB` = 2, phi = 3, `b:B` = 4, `b:BB` = 5)
  expect_identical(in_grade_order(terms, c("B", "BB")), terms[c(2, 1, 3, 5, 4)])
  expect_identical(in_grade_order(terms, c("B", "A")), terms)
  rows <- data.frame(group = rep(c("B", "BB", "Total"), each = 2), value = 1:6)
  expect_identical(in_grade_order(rows)$value, c(3:4, 1:2, 5:6))
  rows$group[3:4] <- "A"
  expect_identical(in_grade_order(rows), rows)
})
