counts <- function(defaults, exposure = 100, ...) {
  data.frame(defaults = defaults, exposure = exposure, ...)
}

sp_series <- function(rating = "B") {
  rows <- credithmm::spdata
  rows <- rows[rows$rating == rating | rating == "summed", ]
  totals <- rowsum(rows[c("defaults", "firms")], rows$year)
  counts(totals$defaults, totals$firms, time = 1981:2000)
}

bank_series <- function() {
  bank <- shared_data("bank_failures.csv")
  counts(
    bank$failures,
    bank$banks,
    time = bank$quarter,
    gdp = bank$gdp,
    spread = bank$spread
  )
}

two_regimes <- function() {
  hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
}

evaluate <- function(model, data, formula = defaults ~ 1, ...) {
  fitter <- if (inherits(model, "credithmm_ar_model")) fit_ar else fit_hmm
  fitter(formula, data, start = model, control = fit_control(max_iter = 0), ...)
}

# NULL for a model that has none, which would warn of them.
covariates_for <- function(model, frame) {
  force(frame)
  if (length(covariate_names(check_model(model)))) frame
}

quiet <- function(code) suppressWarnings(code, classes = "credithmm_warning")

# A fit as fit_auto() made it in version 0.1.0.
earlier_auto <- function(formula, data, control = fit_control()) {
  records <- records_of_call(environment(), "binomial")
  new_fit(
    "credithmm_auto",
    match.call(),
    formula,
    records,
    control,
    function(x) {
      x <- estimate_auto(x)
      replace(x, "estimates", list(draws_estimates(model_posterior(x))))
    }
  )
}

# For tests of other things, whose grouped fits are too simple for their data.
trusting <- function(f) {
  force(f)
  function(...) suppressWarnings(f(...), classes = "credithmm_warning_unsound")
}

# Fitters of one series, by the kind of fit.
fitters <- list(
  hmm = fit_hmm,
  ar = fit_ar,
  ml = fit_ihmm,
  bet = function(...) fit_ihmm(..., method = "bet"),
  bilevel = function(...) fit_ihmm(..., method = "bilevel"),
  auto = function(...) fit_auto(..., control = fit_control(draws = 400))
)

# One fit of each kind, made once.
each_kind <- local({
  fits <- NULL
  function() {
    fits <<- if (length(fits)) {
      fits
    } else {
      quiet(c(
        lapply(fitters, function(fitter) fitter(defaults ~ 1, sp_series("BB"))),
        list(
          earlier = earlier_auto(
            defaults ~ 1,
            sp_series("BB"),
            fit_control(draws = 40)
          ),
          book = fitters$auto(
            defaults ~ 1,
            credithmm::spdata,
            "firms",
            group = "rating"
          ),
          migration = fit_migration(small_migrations()),
          migration_regimes = fit_migration(
            small_migrations(),
            cycle = "regimes",
            withdrawals = "absorb"
          ),
          sectors = fit_sectors(
            defaults ~ 1,
            credithmm::spdata,
            "firms",
            group = "rating"
          ),
          groups = fit_hmm(
            defaults ~ 1,
            credithmm::spdata,
            "firms",
            group = "rating",
            family = "negbin",
            order = 2
          )
        )
      ))
    }
  }
})

expect_near <- function(found, expected, tolerance) {
  testthat::expect_identical(length(found), length(expected))
  testthat::expect_lte(
    max(abs(as.vector(found) - as.vector(expected))),
    tolerance
  )
}

expect_refusal <- function(code, pattern = NULL, kind = NULL) {
  testthat::expect_error(
    code,
    pattern,
    class = paste(c("credithmm_error", kind), collapse = "_")
  )
}

# The classes of all the warnings that `code` gives, with their texts as names.
warnings_of <- function(code) {
  found <- character()
  withCallingHandlers(code, warning = function(w) {
    found[conditionMessage(w)] <<- sub("credithmm_warning_", "", class(w)[1])
    invokeRestart("muffleWarning")
  })
  found
}

printed <- function(x) {
  gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

skip_unless_installed <- function() {
  path <- getNamespaceInfo("credithmm", "path")
  testthat::skip_if_not(
    dir.exists(file.path(path, "Meta")),
    "other processes need the installed package"
  )
}

# Runs `code` in a new R process, and returns its value.
in_new_process <- function(code) {
  skip_unless_installed()
  files <- tempfile(fileext = c(".R", ".rds"))
  on.exit(unlink(files))
  writeLines(
    c("library(credithmm)", deparse(call("saveRDS", code, files[2]))),
    files[1]
  )
  libraries <- paste0(
    "R_LIBS=",
    shQuote(paste(.libPaths(), collapse = .Platform$path.sep))
  )
  system2(
    file.path(R.home("bin"), "Rscript"),
    shQuote(files[1]),
    FALSE,
    FALSE,
    env = if (.Platform$OS.type == "unix") {
      c(libraries, "R_TESTS=")
    } else {
      character()
    },
    timeout = 120
  )
  readRDS(files[2])
}
