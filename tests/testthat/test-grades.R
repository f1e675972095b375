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
