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

# `columns` are the time, exposure, defaults and any group. The first origin has
# seen `window` periods, and each next one `stride` more.
book <- function(data, columns, per_year, window, stride) {
  if (is.character(data)) {
    data <- read_real(data)
  }
  if (is.null(data)) {
    return(NULL)
  }
  names <- c("time", "exposure", "defaults", "group")[seq_along(columns)]
  data <- stats::setNames(data[columns], names)
  group <- if (is.null(data$group)) rep("all", nrow(data)) else data$group
  group <- factor(group, unique(group))
  wide <- function(x) tapply(as.double(x), list(data$time, group), sum)
  h <- 3 * per_year
  list(
    data = data,
    defaults = wide(data$defaults),
    exposure = wide(data$exposure),
    h = h,
    origins = seq(window, length(unique(data$time)) - h, stride)
  )
}

# The seven books of the scoreboard, less those that are not to be had.
real_books <- function() {
  usual <- c("time", "exposure", "defaults")
  banks <- c("quarter", "banks", "failures")
  Filter(
    length,
    list(
      `US banks` = book("bank_failures.csv", banks, 4, 60, 3),
      `US banks by size` = book(
        "bank_failures_by_size.csv",
        c(banks, "size"),
        4,
        61,
        4
      ),
      spdata = book(
        credithmm::spdata,
        c("year", "firms", "defaults", "rating"),
        1,
        9,
        1
      ),
      sp_defaults = book(
        credithmm::sp_defaults,
        c("year", "obligors", "defaults", "rating"),
        1,
        10,
        1
      ),
      sovereigns = book("sovereign_defaults.csv", usual, 1, 60, 6),
      `small business loans` = book(
        "small_business_loans.csv",
        usual,
        4,
        24,
        2
      ),
      `firm exits` = book(
        "firm_exits_by_sector.csv",
        c(usual, "group"),
        1,
        20,
        3
      )
    )
  )
}

wall_clock <- function() as.numeric(Sys.time())

cpu_clock <- function() sum(proc.time()[c("user.self", "sys.self")])

# Seconds for one call of each function: medians over rounds taken in turn. A
# quick call is repeated to `fill` that many seconds.
time_in_turn <- function(calls, rounds = 5, fill = 0.2, clock = wall_clock) {
  once <- function(call) {
    gc(full = FALSE)
    start <- clock()
    times <- 0
    while (clock() - start < fill) {
      batch <- 1 + times %/% 4
      for (i in seq_len(batch)) {
        call()
      }
      times <- times + batch
    }
    (clock() - start) / times
  }
  taken <- replicate(rounds, vapply(calls, once, 0))
  apply(matrix(taken, length(calls)), 1, stats::median)
}

# Linux only; NA elsewhere.
megabytes <- function(field) {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  as.numeric(gsub("\\D", "", grep(field, status, value = TRUE)[1])) / 1024
}

# The numbers that a script prints.
in_fresh_process <- function(...) {
  rscript <- file.path(R.home("bin"), "Rscript")
  scan(text = system2(rscript, shQuote(c(...)), stdout = TRUE), quiet = TRUE)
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
