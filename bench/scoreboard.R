# The scoreboard of docs/calibration.md: forecasts of real books, one period and
# three years ahead, each from the past alone.
#
#   Rscript bench/scoreboard.R [auto] [ar] [hmm] [history]
#
# Books that are not shipped are read from CREDITHMM_DATA.
library(credithmm)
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

replay_history <- function(book, origin) {
  starts <- sample(origin - book$h + 1, 2000, TRUE)
  paths <- lapply(seq_len(ncol(book$defaults)), function(g) {
    rates <- (book$defaults / book$exposure)[
      outer(seq_len(book$h) - 1, starts, `+`),
      g
    ]
    matrix(
      stats::rbinom(
        length(rates),
        book$exposure[origin + seq_len(book$h), g],
        rates
      ),
      book$h
    )
  })
  describe <- function(x) c(stats::quantile(x, probs, type = 1), mean(x))
  lapply(
    c(if (length(paths) > 1) paths, list(Reduce(`+`, paths))),
    function(x) {
      rbind(describe(x[1, ]), describe(colSums(x)))
    }
  )
}

forecasters <- list(
  auto = fitted_by(fit_auto),
  ar = fitted_by(fit_ar),
  hmm = fitted_by(fit_hmm),
  history = replay_history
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
  seconds <- system.time(table <- scoreboard(forecasters[[name]]))[["elapsed"]]
  writeLines(c(paste0(name, ", in ", round(seconds), " s"), ""))
  bench$show(table)
}
