# The scoreboard of docs/calibration.md: forecasts of real books, one period and
# three years ahead, each from the past alone.
#
#   Rscript bench/scoreboard.R [auto] [ar] [hmm] [history] [arima]
#
# Books that are not shipped are read from CREDITHMM_DATA. Times are CPU times
# on one thread, and `arima` needs the forecast package.
library(credithmm)
options(credithmm.threads = 1)
bench <- new.env()
sys.source("bench/common.R", bench)

books <- bench$real_books()

probs <- 1:99 / 100

# A forecaster gives, for each group and then the total, the percentiles and the
# mean of the running total at the first and the last period.
fitted_by <- function(fitter) {
  function(book, origin) {
    times <- rownames(book$defaults)[seq_len(origin)]
    past <- as_defaults(book$data[book$data$time %in% times, ], quiet = TRUE)
    exposure <- book$exposure[origin + seq_len(book$h), ]
    ahead <- forecast(
      fitter(defaults ~ 1, past),
      book$h,
      exposure,
      paths = 20000
    )
    lapply(c(as.list(colnames(exposure)), list(NULL)), function(group) {
      cbind(quantile(ahead, probs, group = group), mean(ahead, group = group))[
        c(1, book$h),
      ]
    })
  }
}

# `draw` gives a group's rates: a row for each period, and a column for each
# path. `shared` is a random number for each path, the same in all groups.
from_rates <- function(draw) {
  function(book, origin) {
    shared <- sample(origin - book$h + 1, 2000, TRUE)
    paths <- lapply(seq_len(ncol(book$defaults)), function(g) {
      past <- lapply(book[c("defaults", "exposure")], `[`, seq_len(origin), g)
      rates <- draw(past$defaults, past$exposure, book$h, shared)
      exposure <- book$exposure[origin + seq_len(book$h), g]
      matrix(stats::rbinom(length(rates), exposure, rates), book$h)
    })
    describe <- function(x) c(stats::quantile(x, probs, type = 1), mean(x))
    lapply(
      c(if (length(paths) > 1) paths, list(Reduce(`+`, paths))),
      function(x) {
        rbind(describe(x[1, ]), describe(colSums(x)))
      }
    )
  }
}

replay_history <- function(defaults, exposure, h, starts) {
  (defaults / exposure)[outer(seq_len(h) - 1, starts, `+`)]
}

# The forecast package's automatic ARIMA, on the empirical logit.
arima_rates <- function(defaults, exposure, h, starts) {
  logits <- log((defaults + 0.5) / (exposure - defaults + 0.5))
  fit <- forecast::auto.arima(stats::ts(logits, frequency = h / 3))
  weights <- c(1, stats::ARMAtoMA(fit$model$phi, fit$model$theta, h))[1:h]
  if (length(fit$model$Delta)) {
    weights <- c(stats::filter(weights, fit$model$Delta, "recursive"))
  }
  shocks <- stats::rnorm(h * length(starts), 0, sqrt(fit$sigma2))
  lower <- stats::toeplitz(weights) * lower.tri(diag(h), TRUE)
  stats::plogis(
    c(forecast::forecast(fit, h = h)$mean) + lower %*% matrix(shocks, h)
  )
}

forecasters <- list(
  auto = fitted_by(fit_auto),
  ar = fitted_by(fit_ar),
  hmm = fitted_by(fit_hmm),
  history = from_rates(replay_history),
  arima = from_rates(arima_rates)
)

score_origin <- function(origin, book, forecaster) {
  set.seed(origin)
  said <- suppressWarnings(forecaster(book, origin))
  came <- book$defaults[origin + seq_len(book$h), , drop = FALSE]
  came <- cbind(if (ncol(came) > 1) came, rowSums(came))
  rows <- vapply(
    seq_along(said),
    function(k) {
      q <- said[[k]][, seq_along(probs)]
      y <- c(came[1, k], sum(came[, k]))
      miss <- t(log1p(y) - log1p(q))
      unname(c(
        2 * colMeans(miss * (probs - (miss < 0))),
        y[2] >= q[2, 5] && y[2] <= q[2, 95],
        y[2] > q[2, 99]
      ))
    },
    numeric(4)
  )
  # The groups together count as much as their total.
  total <- ncol(rows)
  groups <- rowMeans(rows[, seq_len(max(total - 1, 1)), drop = FALSE])
  c((groups + rows[, total]) / 2, said[[total]][2, 100], sum(came[, total]))
}

scoreboard <- function(forecaster) {
  each <- t(vapply(
    books,
    function(book) {
      means <- rowMeans(vapply(
        book$origins,
        score_origin,
        numeric(6),
        book,
        forecaster
      ))
      c(means[1:4], means[5] / means[6])
    },
    numeric(5)
  ))
  all <- c(
    exp(colMeans(log(each[, 1:2]))),
    colMeans(each[, 3:4]),
    max(each[, 5])
  )
  each <- rbind(each, all)
  data.frame(
    book = rownames(each),
    `CRPS, next` = sprintf("%.3f", each[, 1]),
    `CRPS, 3 years` = sprintf("%.3f", each[, 2]),
    `inside 90%` = sprintf("%.0f%%", 100 * each[, 3]),
    `above 99%` = sprintf("%.1f%%", 100 * each[, 4]),
    `mean over actual` = sprintf("%.2f", each[, 5]),
    check.names = FALSE
  )
}

chosen <- commandArgs(trailingOnly = TRUE)
for (name in if (length(chosen)) chosen else names(forecasters)) {
  if (name == "arima" && !requireNamespace("forecast", quietly = TRUE)) {
    writeLines("Skipped arima: forecast is not installed.\n")
    next
  }
  taken <- system.time(table <- scoreboard(forecasters[[name]]))
  writeLines(c(paste0(name, ", in ", round(sum(taken[1:2])), " s"), ""))
  bench$show(table)
}
