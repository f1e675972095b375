# Time, memory and errors of portfolio_loss() on simulated books of loans.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

grades <- levels(sp_defaults$rating)

# Lognormal exposures, maturities up to five years, and half of them amortising.
simulated_loans <- function(count) {
  set.seed(1)
  data.frame(
    rating = sample(grades, count, TRUE, c(2, 8, 22, 33, 20, 13, 2)),
    ead = stats::rlnorm(count, 12, 1.3),
    lgd = stats::runif(count, 0.25, 0.65),
    maturity = sample(60, count, TRUE) / 12,
    profile = sample(c("bullet", "amortising"), count, TRUE)
  )
}

# Twenty-five years of seven grades, simulated.
simulated_quarters <- function() {
  set.seed(1)
  data <- expand.grid(
    time = paste0(rep(2001:2025, each = 4), "Q", 1:4),
    rating = factor(grades, grades),
    stringsAsFactors = FALSE
  )
  cycle <- c(stats::arima.sim(list(ar = 0.85), 100, sd = 0.12))
  yearly <- c(0.0003, 0.0006, 0.0012, 0.003, 0.01, 0.04, 0.2)
  rates <- stats::pnorm(stats::qnorm(yearly / 4)[data$rating] + cycle)
  cbind(data, exposure = 2000, defaults = stats::rbinom(700, 2000, rates))
}

fitters <- list(
  "`fit_ar`, 20 quarters" = function() {
    fit_ar(defaults ~ 1, simulated_quarters(), group = "rating")
  },
  "`fit_auto`, 20 quarters" = function() {
    fit_auto(defaults ~ 1, simulated_quarters(), group = "rating")
  },
  "`fit_auto` of `sp_defaults`, 5 years" = function() {
    fit_auto(defaults ~ 1, sp_defaults, "obligors", group = "rating")
  },
  "`fit_migration` of `sp_migrations`, 5 years" = function() {
    fit_migration(sp_migrations)
  }
)

# Runs in a process of its own, whose peak memory is then this book's.
measure <- function(model) {
  fit <- fitters[[model]]()
  loans <- simulated_loans(1e6)
  seconds <- system.time(
    loss <- portfolio_loss(fit, loans, discount = 0.04, level = 0.999)
  )
  whole <- utils::tail(tidy(loss), 2)
  stopifnot(all.equal(
    sum(augment(loss)$.shortfall),
    whole$expected_shortfall[2]
  ))
  cat(
    seconds[["elapsed"]],
    seconds[["user.self"]] + seconds[["sys.self"]],
    bench$megabytes("VmHWM"),
    whole$var_error / whole$value_at_risk
  )
}

loans_row <- function(model) {
  found <- bench$in_fresh_process("bench/loans.R", model)
  errors <- sprintf("%.2f%%", 100 * found[4:5])
  data.frame(
    model = names(fitters)[model],
    time = bench$as_time(found[1]),
    CPU = bench$as_time(found[2]),
    `peak MB` = round(found[3]),
    `12-month error` = errors[1],
    `lifetime error` = errors[2],
    check.names = FALSE
  )
}

if (length(commandArgs(trailingOnly = TRUE))) {
  measure(as.integer(commandArgs(trailingOnly = TRUE)))
} else {
  bench$show(do.call(rbind, lapply(seq_along(fitters), loans_row)))
}
