# Time and memory as a book grows: in obligors, in groups and in periods.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

# A 12-period forecast of an open book and its whole table of figures.
obligor_row <- function(fit, name) {
  groups <- max(nlevels(fit$records$group), 1)
  ahead <- function(size) {
    exposure <- drop(matrix(size / groups, 12, groups))
    function() as.data.frame(forecast(fit, 12, exposure))
  }
  withr::local_options(credithmm.threads = 1)
  seconds <- bench$time_in_turn(
    lapply(c(3e3, 3e6), ahead),
    3,
    clock = bench$cpu_clock
  )
  data.frame(
    forecast = name,
    `3,000 obligors` = bench$as_time(seconds[1]),
    `3,000,000` = bench$as_time(seconds[2]),
    ratio = round(seconds[2] / seconds[1], 1),
    check.names = FALSE
  )
}

obligor_table <- function() {
  banks <- bench$real_books()$`US banks`$data
  books <- list(`US banks` = banks, spdata = credithmm::spdata)
  books <- lapply(Filter(length, books), as_defaults, quiet = TRUE)
  fitters <- list(
    "`fit_auto`" = fit_auto,
    "`fit_ar`" = fit_ar,
    "`fit_hmm`" = fit_hmm,
    "beta-binomial" = function(...) fit_hmm(..., family = "betabinomial"),
    "negative binomial" = function(...) fit_hmm(..., family = "negbin")
  )
  cases <- expand.grid(
    book = names(books),
    fitter = names(fitters),
    stringsAsFactors = FALSE
  )
  row <- function(book, fitter) {
    fit <- fitters[[fitter]](defaults ~ 1, books[[book]])
    obligor_row(fit, paste0(fitter, ", ", book))
  }
  do.call(rbind, Map(row, cases$book, cases$fitter))
}

simulated_cycle <- function(periods) {
  0.2 * c(stats::arima.sim(list(ar = 0.6), periods))
}

simulated_counts <- function(groups, periods) {
  book <- expand.grid(
    time = 1700 + seq_len(periods),
    group = factor(seq_len(groups))
  )
  levels <- seq(-3, -1, length.out = groups)[book$group]
  rates <- stats::pnorm(
    levels + simulated_cycle(periods) + stats::rnorm(nrow(book), 0, 0.05)
  )
  cbind(
    book,
    exposure = 1000,
    defaults = stats::rbinom(nrow(book), 1000, rates)
  )
}

simulated_migrations <- function(grades, periods) {
  names <- paste0("G", seq_len(grades))
  table <- function(shift) {
    edges <- 3 * outer(seq_len(grades), seq_len(grades) + 0.5, `-`)
    below <- stats::pnorm(sign(edges) * abs(edges)^0.6 + shift)
    probs <- cbind(1, below) - cbind(below, 0)
    counts <- t(apply(probs, 1, stats::rmultinom, n = 1, size = 1000))
    `dimnames<-`(counts, list(names, c(names, "D")))
  }
  tables <- lapply(simulated_cycle(periods), table)
  as_migrations(
    stats::setNames(tables, 1700 + seq_len(periods)),
    scale = names,
    quiet = TRUE
  )
}

# Runs in a process of its own, whose peak memory is then this work's.
measure <- function(fitter, groups, periods) {
  set.seed(1)
  size <- as.list(as.numeric(c(groups, periods)))
  input <- switch(
    fitter,
    fit_auto = list(
      defaults ~ 1,
      as_defaults(do.call(simulated_counts, size), quiet = TRUE)
    ),
    fit_migration = list(do.call(simulated_migrations, size))
  )
  gc()
  before <- bench$megabytes("VmRSS")
  fitting <- system.time(fit <- do.call(fitter, input))
  ahead <- system.time(pd_curve(fit, 5))
  cat(
    fitting[["elapsed"]],
    ahead[["elapsed"]],
    bench$megabytes("VmHWM") - before
  )
}

growth_row <- function(fitter, groups, periods) {
  found <- bench$in_fresh_process("bench/books.R", fitter, groups, periods)
  data.frame(
    model = paste0("`", fitter, "`"),
    groups,
    periods,
    fit = bench$as_time(found[1]),
    `5-year PD curves` = bench$as_time(found[2]),
    `added MB` = round(found[3]),
    check.names = FALSE
  )
}

if (length(commandArgs(trailingOnly = TRUE))) {
  do.call(measure, as.list(commandArgs(trailingOnly = TRUE)))
} else {
  bench$show(obligor_table())
  bench$show(do.call(
    rbind,
    Map(
      growth_row,
      rep(c("fit_auto", "fit_migration"), each = 3),
      c(7, 70, 7, 7, 32, 7),
      c(25, 25, 250)
    )
  ))
}
