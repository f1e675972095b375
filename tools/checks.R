# The R checks of tools/test, run on the installed package.
#   Rscript tools/checks.R lintr | examples | testthat [PATTERN]
# Each check returns one outcome per file, help page or test.
library(credithmm)

check_lintr <- function() {
  # The usage linter must see what the tests see.
  library(testthat)
  helpers <- new.env(parent = asNamespace("credithmm"))
  testthat::source_test_helpers("tests/testthat", helpers)
  attach(helpers, warn.conflicts = FALSE)
  folders <- c("R", "tests", "tools", "bench", "data-raw", "inst", "vignettes")
  files <- list.files(
    folders,
    "[.](R|Rmd)$",
    recursive = TRUE,
    full.names = TRUE
  )
  vapply(
    files,
    function(file) {
      lints <- as.data.frame(lintr::lint(file))
      cat(
        sprintf(
          "%s:%d: %s [%s]\n",
          file,
          lints$line_number,
          lints$message,
          lints$linter
        ),
        sep = ""
      )
      if (nrow(lints)) "failed" else "passed"
    },
    ""
  )
}

check_examples <- function() {
  pages <- tools::Rd_db("credithmm")
  setwd(tempdir())
  grDevices::pdf(NULL)
  unlist(Map(run_example, pages, names(pages)))
}

run_example <- function(page, name) {
  script <- tempfile(fileext = ".R")
  tools::Rd2ex(page, script)
  if (!file.exists(script)) {
    return(NULL)
  }
  set.seed(1)
  tryCatch(
    {
      utils::capture.output(suppressMessages(suppressWarnings(
        source(script, local = new.env(parent = globalenv()), print.eval = TRUE)
      )))
      "passed"
    },
    error = function(error) {
      cat(name, ": ", conditionMessage(error), "\n", sep = "")
      "failed"
    }
  )
}

check_testthat <- function(pattern = NULL) {
  Sys.setenv(NOT_CRAN = "true")
  tests <- as.data.frame(testthat::test_dir(
    "tests/testthat",
    filter = pattern,
    package = "credithmm",
    load_package = "installed",
    stop_on_failure = FALSE,
    reporter = testthat::SummaryReporter$new(
      show_praise = FALSE,
      omit_dots = TRUE
    )
  ))
  ifelse(
    tests$failed > 0 | tests$error,
    "failed",
    ifelse(tests$skipped, "skipped", "passed")
  )
}

arguments <- commandArgs(trailingOnly = TRUE)
outcomes <- do.call(paste0("check_", arguments[1]), as.list(arguments[-1]))
tally <- table(factor(outcomes, c("passed", "failed", "skipped")))
cat(toString(paste(names(tally), tally)), "\n", sep = "")
cat(paste(tally, collapse = " "), "\n", sep = "", file = Sys.getenv("TALLY"))
quit(status = as.integer(tally[["failed"]] > 0))
