# How often fit_hmm()'s default search ends below that from 400 starts with
# another seed.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)
set.seed(1)

# Each group of each book, and the totals.
real <- list()
books <- bench$real_books()
for (name in names(books)) {
  counts <- books[[name]][c("defaults", "exposure")]
  groups <- colnames(counts$defaults)
  for (group in c(groups, if (length(groups) > 1) "total")) {
    chosen <- if (group == "total") groups else group
    sums <- lapply(counts, function(x) rowSums(x[, chosen, drop = FALSE]))
    real[[paste(name, group)]] <- data.frame(sums, row.names = NULL)
  }
}

window_of <- function(data) {
  size <- round(nrow(data) * stats::runif(1, 0.5, 0.9))
  data[sample(nrow(data) - size + 1, 1) + seq_len(size) - 1, ]
}

# From a continuous cycle, so that no number of states is the right one.
simulated <- function(periods) {
  exposure <- round(10^stats::runif(1, 2, 6))
  cycle <- scale(stats::arima.sim(list(ar = stats::runif(1, 0, 0.9)), periods))
  logits <- stats::runif(1, -5, -2) + stats::runif(1, 0.1, 0.7) * cycle
  defaults <- stats::rbinom(periods, exposure, stats::plogis(logits))
  data.frame(defaults, exposure)
}

shortfall <- function(data, states) {
  loglik <- function(...) {
    control <- fit_control(...)
    fit_hmm(defaults ~ 1, data, states = states, control = control)$loglik
  }
  suppressWarnings(loglik(starts = 400, seed = 2) - loglik())
}

misses <- function(series) {
  gaps <- sapply(2:4, function(k) vapply(series, shortfall, 0, states = k))
  data.frame(
    fits = length(gaps),
    `missed by over 0.001` = sum(gaps > 0.001),
    `largest shortfall` = round(max(gaps, 0), 3),
    check.names = FALSE
  )
}

sets <- list(
  `real series` = real,
  `windows of them` = lapply(real, window_of),
  simulated = lapply(rep(c(20, 30, 45, 80), 10), simulated)
)
bench$show(cbind(series = names(sets), do.call(rbind, lapply(sets, misses))))
