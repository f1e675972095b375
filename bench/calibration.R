# The figures of docs/calibration.md.
#
#   Rscript bench/calibration.R [bank] [simulated] [series]
#
# `bank` needs the folder of real series in CREDITHMM_DATA. `series` is the
# number of simulated series for each design, 50 unless given.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

arguments <- commandArgs(trailingOnly = TRUE)
sections <- intersect(arguments, c("bank", "simulated"))
if (!length(sections)) {
  sections <- c("bank", "simulated")
}
series <- as.integer(c(grep("^[0-9]+$", arguments, value = TRUE), 50)[1])

bank_scores <- function(bank) {
  fit <- function(fitter, ...) fitter(failures ~ 1, bank, "banks", ...)
  fits <- list(
    `one constant rate` = fit(fit_hmm, states = 1),
    `2 states` = fit(fit_hmm),
    `3 states` = fit(fit_hmm, states = 3),
    `4 states` = fit(fit_hmm, states = 4),
    `3 states, beta-binomial` = fit(
      fit_hmm,
      states = 3,
      family = "betabinomial"
    ),
    `AR(1)` = fit(fit_ar),
    fit_auto = fit(fit_auto)
  )
  do.call(
    rbind,
    Map(
      function(fitted, model) {
        seconds <- system.time(test <- backtest(fitted, window = 60))[[
          "elapsed"
        ]]
        cbind(
          model,
          round(glance(test)[-(1:2)], 3),
          seconds = round(seconds, 1)
        )
      },
      fits,
      names(fits)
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

# The chance that the next count's randomised PIT exceeds `level`, when the
# count follows `truth`. Averaging this leaves out the noise of drawing that
# count.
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

bank <- if ("bank" %in% sections) bench$read_real()
if (!is.null(bank)) {
  bench$show(bank_scores(bank))
}
if ("simulated" %in% sections) {
  writeLines(paste(
    series,
    "simulated series each; standard errors in brackets.\n"
  ))
  bench$show(rbind(breach_rates(80), breach_rates(20)))
}
