# Two threads against one, on simulated data.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

compare <- function(work, call) {
  with_threads <- function(threads) {
    function() {
      options(credithmm.threads = threads)
      suppressWarnings(call())
    }
  }
  stopifnot(identical(with_threads(1)(), with_threads(2)()))
  seconds <- bench$time_in_turn(lapply(1:2, with_threads), rounds = 3)
  data.frame(
    work,
    `one thread` = bench$as_time(seconds[1]),
    `two threads` = bench$as_time(seconds[2]),
    ratio = round(seconds[1] / seconds[2], 2),
    check.names = FALSE
  )
}

fit <- fit_hmm(defaults ~ 1, bench$long_series(141), states = 3)
segments <- bench$simulated_segments(10000)
bench$show(rbind(
  compare("10,000 bootstrap refits, 141 periods, 3 states", function() {
    boot_fit(fit, 10000, seed = 1)$replicates
  }),
  compare("`fit_each`, 10,000 segments of 80 periods", function() {
    fit_each(segments, "sim", fit_hmm, defaults ~ 1)
  })
))
