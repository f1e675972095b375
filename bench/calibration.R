# The figures of docs/calibration.md.
#
#   Rscript bench/calibration.R [bank] [simulated] [series]
#
# `bank` needs the folder of real series in CREDITHMM_DATA. `series` is the
# number of simulated series for each design, 400 unless given.
library(credithmm)

arguments <- commandArgs(trailingOnly = TRUE)
sections <- intersect(arguments, c("bank", "simulated"))
if (!length(sections)) {
  sections <- c("bank", "simulated")
}
series <- as.integer(c(grep("^[0-9]+$", arguments, value = TRUE), 400)[1])

show <- function(table) {
  writeLines(c(knitr::kable(table, "pipe", row.names = FALSE), ""))
}

bank_scores <- function(path) {
  bank <- utils::read.csv(path)
  fit <- function(fitter) fitter(failures ~ 1, bank, exposure = bank$banks)
  fitters <- list(fit_auto = fit_auto, fit_ar = fit_ar, fit_hmm = fit_hmm)
  do.call(
    rbind,
    Map(
      function(fitter, name) {
        fitted <- fit(fitter)
        seconds <- system.time(test <- backtest(fitted, window = 60))[[
          "elapsed"
        ]]
        cbind(
          model = name,
          round(glance(test)[-1], 3),
          seconds = round(seconds, 1)
        )
      },
      fitters,
      names(fitters)
    )
  )
}

three <- rbind(
  c(83.38, 16.62, 0),
  c(25.47, 58.80, 15.74),
  c(0.09, 19.27, 80.65)
)
designs <- list(
  `two regimes` = list(
    model = hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9))),
    exposure = 1000
  ),
  `three regimes` = list(
    model = hmm_model(c(0.0018, 0.0043, 0.0082), three / rowSums(three)),
    exposure = 3000
  ),
  `AR(1)` = list(model = ar_model(-5.89, 0.72, 0.92), exposure = 3000),
  `constant rate` = list(model = hmm_model(0.005), exposure = 2000)
)

# The chance that the next count's randomised PIT exceeds `level`, when the count
# follows `truth`. Averaging this leaves out the noise of drawing that count.
breach_chance <- function(forecast, truth, level) {
  above <- pmin(pmax((cumsum(forecast) - level) / forecast, 0), 1)
  sum(truth * ifelse(forecast > 0, above, cumsum(forecast) > level))
}

one_series <- function(design, periods, seed) {
  model <- design$model
  data <- simulate(model, exposure = rep(design$exposure, periods), seed = seed)
  fitter <- if (inherits(model, "credithmm_ar_model")) fit_ar else fit_hmm
  ahead <- function(fit) default_pmf(forecast(fit, exposure = design$exposure))
  truth <- ahead(
    fitter(
      defaults ~ 1,
      data,
      start = model,
      control = fit_control(max_iter = 0)
    )
  )
  auto <- ahead(fit_auto(defaults ~ 1, data))
  plain <- ahead(suppressWarnings(fit_hmm(defaults ~ 1, data)))
  c(
    auto99 = breach_chance(auto, truth, 0.99),
    auto95 = breach_chance(auto, truth, 0.95),
    plain99 = breach_chance(plain, truth, 0.99)
  )
}

breach_rates <- function(periods) {
  do.call(
    rbind,
    Map(
      function(design, name) {
        chances <- 100 *
          vapply(
            seq_len(series),
            one_series,
            numeric(3),
            design = design,
            periods = periods
          )
        errors <- apply(chances, 1, stats::sd) / sqrt(series)
        text <- sprintf("%.2f%% (%.2f)", rowMeans(chances), errors)
        data.frame(
          periods,
          truth = name,
          `fit_auto, 99%` = text[1],
          `fit_auto, 95%` = text[2],
          `two-state fit_hmm, 99%` = text[3],
          check.names = FALSE
        )
      },
      designs,
      names(designs)
    )
  )
}

if ("bank" %in% sections) {
  path <- file.path(Sys.getenv("CREDITHMM_DATA"), "bank_failures.csv")
  if (file.exists(path)) {
    show(bank_scores(path))
  } else {
    writeLines("Skipped the bank series: CREDITHMM_DATA does not hold it.\n")
  }
}
if ("simulated" %in% sections) {
  writeLines(paste(
    series,
    "simulated series each; standard errors in brackets.\n"
  ))
  show(rbind(breach_rates(80), breach_rates(20)))
}
