# Time and memory of a three-state fit as the simulated series grows.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

# Runs in a process of its own, whose peak memory is then this fit's.
measure <- function(path) {
  data <- readRDS(path)
  fit_hmm(defaults ~ 1, data[1:100, ], states = 3)
  gc()
  before <- bench$megabytes("VmRSS")
  seconds <- system.time(fit <- fit_hmm(defaults ~ 1, data, states = 3))
  stopifnot(
    fit$converged,
    abs(default_rates(fit) / default_rates(bench$three_states) - 1) < 0.1
  )
  cat(seconds[["elapsed"]], bench$megabytes("VmHWM") - before)
}

scale_row <- function(periods) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(bench$long_series(periods), path, compress = FALSE)
  found <- bench$in_fresh_process("bench/scale.R", path)
  data.frame(
    periods = format(periods, scientific = TRUE),
    time = bench$as_time(found[1]),
    `ns per period` = round(1e9 * found[1] / periods),
    `added MB` = round(found[2]),
    check.names = FALSE
  )
}

if (length(commandArgs(trailingOnly = TRUE))) {
  measure(commandArgs(trailingOnly = TRUE))
} else {
  bench$show(do.call(rbind, lapply(10^(4:7), scale_row)))
}
