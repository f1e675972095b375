# The table of loans that portfolio_loss() takes, and how its result is shown.

quick_loss <- function(loans, ..., fit = stormy) {
  trusting(portfolio_loss)(fit, loans, ..., paths = 1000)
}
stormy <- stormy_fit()

test_that("a bad loan is refused by its row", {
  spoilt <- function(name, value) {
    loans <- dozen_loans()
    loans[[name]][7] <- value
    quick_loss(loans)
  }
  expect_refusal(spoilt("grade", "Z"), "row 7.*Z")
  expect_refusal(spoilt("grade", NA), "row 7")
  expect_refusal(spoilt("ead", NA), "missing in row 7")
  expect_refusal(spoilt("ead", -1), "negative in row 7")
  expect_refusal(spoilt("ead", Inf), "row 7")
  expect_refusal(spoilt("lgd", 45), "above 1 in row 7")
  expect_refusal(spoilt("maturity", 2031), "row 7")
  expect_refusal(spoilt("profile", "balloon"), "row 7")
  expect_refusal(spoilt("obligor", NA), "row 7")
  expect_refusal(spoilt("obligor", 1), "several groups in rows 1 and 7")
  expect_refusal(quick_loss(dozen_loans(), interest = 8), "rows 3, 6")
  expect_warning(spoilt("maturity", 0), "row 7")
})

test_that("a table that would be misread is refused", {
  loans <- dozen_loans()[2:5]
  expect_refusal(quick_loss(loans[-2]), "ead")
  expect_refusal(quick_loss(loans[-1]), "group")
  expect_refusal(quick_loss(loans[0, ]))
  expect_refusal(
    quick_loss(cbind(loans, term_months = 24), maturity = term_months),
    "years"
  )
  expect_refusal(quick_loss(loans, maturity = Sys.Date()), "years")
  expect_refusal(quick_loss(loans, lgd = c(0.4, 0.5)), "12 loans")
  total <- cbind(loans[c(1:12, 1), ], name = c(letters[1:12], "Total"))
  total$ead[13] <- sum(loans$ead)
  expect_refusal(quick_loss(total), "row 13 is a total")
})

test_that("a column that may be misread or passed over gets a warning", {
  loans <- cbind(dozen_loans()[2:4], term = c(12, 24))
  expect_warning(quick_loss(loans), "term is taken as years")
  expect_no_warning(quick_loss(loans, maturity = term))
  loans <- cbind(dozen_loans(), EIR = 0.05)
  expect_warning(found <- quick_loss(loans), "EIR is not used")
  expect_match(printed(found), "^Undiscounted")
  expect_match(printed(quick_loss(loans, discount = EIR)), "^Discounted")
})

test_that("columns may be named, worked out or given by group", {
  loans <- dozen_loans()[2:5]
  loans$lgd <- c(A = 0.3, B = 0.6)[loans$grade]
  other <- with(
    loans,
    data.frame(k = tolower(grade), x = ead, m = 12 * maturity)
  )
  expect_equal(
    tidy(quick_loss(other, "x", c(B = 0.6, A = 0.3), k, m / 12)),
    tidy(quick_loss(loans))
  )
})

test_that("a file gives what its data frame does, and its own row numbers", {
  loans <- dozen_loans()
  loans$ead <- 1000 * loans$ead + 0.5
  path <- withr::local_tempfile(fileext = ".csv")
  write <- function(loans) {
    names(loans)[1:5] <- c(
      "Borrower ID",
      "Rating",
      "EAD (EUR)",
      "LGD",
      "Maturity (years)"
    )
    lines <- utils::capture.output(utils::write.csv2(loans, row.names = FALSE))
    writeLines(c("Loan tape", "", lines), path)
  }
  write(loans)
  expect_equal(tidy(quick_loss(path, quiet = TRUE)), tidy(quick_loss(loans)))
  loans$ead[2] <- NA
  write(loans)
  expect_refusal(quick_loss(path, quiet = TRUE), "row 5")
})

test_that("one obligor's loans default together", {
  loans <- data.frame(grade = "B", ead = rep(1, 50), lgd = 1, maturity = 1)
  expect_equal(as.data.frame(quick_loss(loans, obligor = 1))$loss, c(0, 50))
  expect_lt(glance(quick_loss(loans))$value_at_risk, 20)
})

test_that("a book that can lose nothing has figures of zero", {
  found <- quick_loss(dozen_loans(), lgd = 0)
  expect_true(all(unlist(glance(found)[1:10]) == 0))
  expect_true(all(augment(found)$.shortfall == 0))
  expect_match(printed(found), "Total 12")
})

test_that("where defaults are too rare to draw, the shortfall is still exact", {
  fit <- hmm_model(1e-8, matrix(1))
  loans <- data.frame(ead = c(3, 1), lgd = 1, maturity = 1)
  found <- quick_loss(loans, fit = fit, per_year = 1)
  expect_equal(1e6 * glance(found)$expected_shortfall, 4)
  expect_equal(1e6 * augment(found)$.shortfall, c(3, 1))
})

test_that("`h` cuts the lifetime, and quarters make a year", {
  loans <- data.frame(ead = 1, lgd = 1, maturity = c(0.125, 2, Inf))
  fit <- hmm_model(0.1, matrix(1))
  found <- augment(quick_loss(loans, fit = fit, per_year = 4, h = 12))
  expect_equal(found$.expected_loss, c(0.05, 1 - 0.9^c(8, 12)))
  expect_equal(found$.expected_loss_12m, c(0.05, 1 - 0.9^c(4, 4)))
})

test_that("the result prints, and its plots show its figures", {
  found <- quick_loss(dozen_loans())
  whole <- glance(found)
  expect_match(printed(found), "12 loans of 11 obligors.*at 99%.*Lifetime")
  expect_equal(unname(quantile(found, 0.99)), whole$value_at_risk)
  expect_refusal(quantile(found, group = "Z"), "group")
  layer <- function(what, k, ...) {
    ggplot2::layer_data(autoplot(found, what, ...), k)
  }
  expect_equal(layer("distribution", 2)$xintercept, unname(unlist(whole[1:3])))
  expect_lte(min(layer("tail", 2, group = "B")$y), -2)
  expect_equal(
    sum(layer("contributors", 1)$x),
    whole$expected_shortfall + whole$expected_loss
  )
})
