# One stored distribution of a forecast. It has runs of consecutive counts with
# their probabilities. A large book also has `wide` counts: the parts of a
# mixture, each a column of its weight and cumulants.

# The counts that have a probability, and those probabilities.
as_table <- function(runs) {
  if (!is.null(runs$wide)) {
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

# The mean and the standard deviation.
runs_moments <- function(runs) {
  table <- tabulated_part(runs)
  weight <- c(table$prob, runs$wide[1, ])
  centre <- c(table$count, runs$wide[2, ])
  mean <- sum(weight * centre)
  within <- sum(runs$wide[1, ] * runs$wide[3, ])
  c(mean, sqrt(within + sum(weight * (centre - mean)^2)))
}

# Negligible counts are left out, and they can reach `most`.
runs_quantile <- function(runs, probs, most) {
  found <- if (is.null(runs$wide)) {
    table_quantile(as_table(runs), probs)
  } else {
    wide_tail(runs, probs)$quantile
  }
  ifelse(probs == 1, pmax(most, found), found)
}

runs_shortfall <- function(runs, level) {
  tail <- if (is.null(runs$wide)) {
    table <- as_table(runs)
    cuts <- table_quantile(table, level)
    excess <- function(cut) sum(pmax(table$count - cut, 0) * table$prob)
    list(quantile = cuts, excess = vapply(cuts, excess, 0))
  } else {
    wide_tail(runs, level)
  }
  tail$quantile + tail$excess / (1 - level)
}

wide_tail <- function(runs, probs) {
  core("distribution_tail", list(runs = runs, probs = probs))
}

mix_runs <- function(each, weights) {
  tables <- lapply(each, tabulated_part)
  count <- unlist(lapply(tables, `[[`, "count"))
  prob <- unlist(Map(`*`, weights, lapply(tables, `[[`, "prob")))
  methods <- c("simulation", "quadrature", "exact")
  mixed <- list(
    first = sort(unique(count)),
    length = rep(1, length(unique(count))),
    probs = as.vector(rowsum(prob, count)),
    method = intersect(methods, lapply(each, `[[`, "method"))[[1]]
  )
  weigh <- function(runs, weight) {
    if (!is.null(runs$wide)) {
      rbind(weight * runs$wide[1, ], runs$wide[-1, , drop = FALSE])
    }
  }
  mixed$wide <- do.call(cbind, Map(weigh, each, weights))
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
