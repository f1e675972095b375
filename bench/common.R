# What the benchmarks share. Run them from the project's root.
library(credithmm)
options(cli.progress_show_after = Inf)

show <- function(table) {
  writeLines(c(knitr::kable(table, "pipe", row.names = FALSE), ""))
}

describe_machine <- function() {
  info <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  field <- function(name) sub(".*: ", "", grep(name, info, value = TRUE)[1])
  cat(
    field("^model name"),
    " at ",
    field("^cpu MHz"),
    " MHz, ",
    parallel::detectCores(),
    " cores; ",
    R.version.string,
    "; ",
    system2("rustc", "--version", stdout = TRUE),
    "\n\n",
    sep = ""
  )
}

# NULL, with a word on why, where the series is not to be had.
read_real <- function(file = "bank_failures.csv") {
  path <- file.path(Sys.getenv("CREDITHMM_DATA"), file)
  if (file.exists(path)) {
    return(utils::read.csv(path))
  }
  writeLines(paste0("Skipped ", file, ": CREDITHMM_DATA does not hold it.\n"))
}

# Seconds for one call of each function: medians over rounds taken in turn. A
# quick call is repeated to fill a fifth of a second.
time_in_turn <- function(calls, rounds = 5) {
  once <- function(call, times) {
    gc()
    start <- Sys.time()
    for (i in seq_len(times)) {
      call()
    }
    as.numeric(Sys.time() - start, units = "secs") / times
  }
  times <- ceiling(0.2 / vapply(calls, once, 0, times = 1))
  taken <- replicate(rounds, mapply(once, calls, times))
  apply(matrix(taken, length(calls)), 1, stats::median)
}

as_time <- function(seconds) {
  ifelse(
    seconds < 1,
    paste(signif(1000 * seconds, 3), "ms"),
    paste(signif(seconds, 3), "s")
  )
}

sticky <- 0.7 * diag(3) + 0.1

three_states <- hmm_model(c(2e-4, 2e-3, 4e-3), sticky)

# A simulated open book of 5,000 to 14,000 obligors.
long_series <- function(periods) {
  exposure <- 5000 + seq_len(periods) %% 9001
  simulate(three_states, exposure = exposure, seed = 1)[c(
    "time",
    "exposure",
    "defaults"
  )]
}

simulated_segments <- function(count) {
  model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
  simulate(model, count, exposure = rep(1000, 80), seed = 1)
}
