# One stored distribution of a forecast. It has runs of consecutive counts with
# their probabilities. A large book also has `wide` counts: the parts of a
# mixture, each a column of its weight and cumulants. Its overdispersed counts
# are `coarse`: parts whose runs hold every count, every second, every fourth
# and so on.

# The counts that have a probability, and those probabilities.
as_table <- function(runs) {
  if (length(runs$wide) || length(runs$coarse)) {
    runs <- core("distribution_table", list(runs = runs))
  }
  tabulated_part(runs)
}

tabulated_part <- function(runs) {
  list(
    count = rep(runs$first, runs$length) + (sequence(runs$length) - 1),
    prob = runs$probs
  )
}

as_runs <- function(count, prob) {
  list(first = count, length = rep(1, length(count)), probs = prob)
}

# The `mean` and `sd`, a `quantile` for each of `probs` and a `shortfall` for
# each of `levels`. Negligible counts are left out, and they can reach `most`.
runs_figures <- function(runs, probs = double(), levels = double(), most = 0) {
  found <- core(
    "distribution_figures",
    list(runs = runs, probs = as.double(probs), levels = as.double(levels))
  )
  found$quantile[probs == 1] <- pmax.int(most, found$quantile[probs == 1])
  found
}

mix_runs <- function(each, weights) {
  tables <- lapply(each, tabulated_part)
  count <- unlist(lapply(tables, `[[`, "count"))
  prob <- unlist(Map(`*`, weights, lapply(tables, `[[`, "prob")))
  methods <- c("simulation", "quadrature", "exact")
  mixed <- as_runs(sort(unique(count)), as.vector(rowsum(prob, count)))
  mixed$method <- intersect(methods, lapply(each, `[[`, "method"))[[1]]
  weigh <- function(runs, weight) {
    if (!is.null(runs$wide)) {
      rbind(weight * runs$wide[1, ], runs$wide[-1, , drop = FALSE])
    }
  }
  mixed$wide <- do.call(cbind, Map(weigh, each, weights))
  parts <- function(runs, weight) {
    lapply(runs$coarse, function(x) replace(x, "probs", list(weight * x$probs)))
  }
  mixed$coarse <- do.call(c, Map(parts, each, weights))
  if (!is.null(each[[1]]$batch_means)) {
    means <- lapply(each, `[[`, "batch_means")
    mixed$batch_means <- Reduce(`+`, Map(`*`, weights, means))
    mixed$batches <- do.call(
      Map,
      c(
        function(...) mix_runs(list(...), weights),
        lapply(each, `[[`, "batches")
      )
    )
  }
  mixed
}
