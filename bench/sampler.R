# Checks the sampler of fit_auto(), for docs/calibration.md.
#
#   Rscript bench/sampler.R [ranks] [jags] [seeds]
#
# `jags` needs rjags, and rewrites the figures that the tests compare with.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)
sys.source("bench/peers/compare.R", bench)
sys.source("bench/peers/jags.R", bench)

sections <- commandArgs(trailingOnly = TRUE)
wanted <- function(name) !length(sections) || name %in% sections

# Simulation-based calibration: books drawn from the prior.
rank_table <- function(books = 400) {
  single <- suppressWarnings(fit_auto(
    defaults ~ 1,
    data.frame(time = 1991:2020, exposure = 800, defaults = 0),
    control = fit_control(draws = 20)
  ))
  designs <- list(
    `3 ordered groups, 16 quarters` = list(bench$calibration_design(), 1),
    `1 series, 30 years` = list(single, 3)
  )
  rows <- lapply(designs, function(design) {
    ranks <- bench$calibration_ranks(design[[1]], design[[2]], books, 800)
    uniformity <- apply(ranks, 1, function(x) {
      stats::chisq.test(tabulate(pmin(floor(10 * x) + 1, 10), 10))$p.value
    })
    data.frame(
      books,
      figures = nrow(ranks),
      `inside 90%` = sprintf("%.1f%%", 100 * mean(abs(ranks - 0.5) < 0.45)),
      `tests below 5%` = sum(uniformity < 0.05),
      `least p` = signif(min(uniformity), 2),
      check.names = FALSE
    )
  })
  cbind(design = names(rows), do.call(rbind, rows))
}

jags_table <- function() {
  fit <- fit_auto(defaults ~ 1, spdata, "firms", group = "rating")
  ours <- t(bench$checked_figures(bench$one_candidate(fit, 1, 16000, 1)))
  chain <- function(seed) bench$jags_draws(fit, colnames(ours), 40000, seed)
  theirs <- do.call(rbind, parallel::mclapply(1:2, chain))
  describe <- function(draws) {
    sd <- apply(draws, 2, stats::sd)
    data.frame(
      mean = colMeans(draws),
      sd,
      error = sd / sqrt(coda::effectiveSize(draws))
    )
  }
  a <- describe(ours)
  b <- describe(theirs)
  utils::write.csv(signif(b, 4), "tests/testthat/reference/jags-spdata.csv")
  gaps <- abs(a$mean - b$mean)
  data.frame(
    figures = nrow(a),
    `largest gap, in posterior SDs` = signif(max(gaps / b$sd), 2),
    `in Monte Carlo errors` = signif(
      max(gaps / sqrt(a$error^2 + b$error^2)),
      2
    ),
    `ratios of SDs` = paste(round(range(a$sd / b$sd), 2), collapse = " to "),
    check.names = FALSE
  )
}

# The three-year total, with the seed of both the fit and the forecast changed.
seed_table <- function() {
  books <- list(spdata = spdata, sp_defaults = sp_defaults)
  books$banks <- bench$read_real()[c("quarter", "banks", "failures")]
  books$`banks to 2009` <- books$banks[seq_len(103), ]
  rows <- lapply(books, function(book) {
    book <- as_defaults(book, quiet = TRUE)
    found <- sapply(1:5, function(seed) {
      fit <- fit_auto(defaults ~ 1, book, control = fit_control(seed = seed))
      h <- 3 / fit$model$period
      last <- utils::tail(tidy(forecast(fit, h, seed = seed)), 1)
      unlist(last[c("mean", "mean_error")])
    })
    data.frame(
      `means, seeds 1 to 5` = toString(signif(found[1, ], 4)),
      range = sprintf(
        "%.1f%%",
        100 * diff(range(found[1, ])) / mean(found[1, ])
      ),
      `their SD` = signif(stats::sd(found[1, ]), 2),
      `stated error` = signif(sqrt(mean(found[2, ]^2)), 2),
      check.names = FALSE
    )
  })
  cbind(book = names(rows), do.call(rbind, rows))
}

if (wanted("ranks")) {
  bench$show(rank_table())
}
if (wanted("jags") && requireNamespace("rjags", quietly = TRUE)) {
  bench$show(jags_table())
} else if (wanted("jags")) {
  writeLines("Skipped JAGS: rjags is not installed.\n")
}
if (wanted("seeds")) {
  bench$show(seed_table())
}
