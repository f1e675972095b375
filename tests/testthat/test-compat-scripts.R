# Runs a script of inst/scripts, and returns what it made.
run_shipped_script <- function(name) {
  withr::local_pdf(NULL)
  made <- new.env(parent = globalenv())
  path <- system.file("scripts", name, package = "credithmm", mustWork = TRUE)
  testthat::expect_output(source(path, local = made))
  made
}

test_that("both estimators recover the simulated model of B.1", {
  made <- run_shipped_script("compare-estimators.R")
  table <- made$comparison
  visits <- 500 * c(5, 4) / 9
  errors <- sqrt(c(1, 23, 0.8 * 0.2, 0.75 * 0.25) / visits)
  expect_equal(unname(table[, "truth"]), c(1, 23, 0.8, 0.75))
  expect_lt(max(abs(table[, "em"] - table[, "truth"]) / errors), 3)
  expect_lt(max(abs(table[, "em"] - table[, "direct"]) / errors), 0.3)
})

test_that("the replacement of B.2 and B.3 reaches the dissertation's maxima", {
  made <- run_shipped_script("sp-regimes.R")
  printed <- read_reference("dissertation.csv")
  found <- vapply(made$fits, function(fit) as.numeric(logLik(fit)), 0)
  expect_equal(
    found,
    printed$loglik[printed$series == "Total"],
    tolerance = 1e-6
  )
})
