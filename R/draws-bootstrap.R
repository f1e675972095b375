# Refits to replicates of a fit's data.

# Each refit's `theta` and `status`.
bootstrap_refits <- function(
  fit,
  times,
  seed,
  block = NULL,
  starts = NULL,
  threads = NULL
) {
  check_limit(times * length(fit$theta), "cells", "times")
  threads <- thread_count(threads %||% fit$control$threads)
  refits <- function(fit, seed) {
    replicate_fits(
      fit,
      list(estimator(fit, starts)),
      times,
      seed,
      threads,
      block
    )[[1]]
  }
  found <- model_bootstrap(fit, refits, seed, block)
  status <- refit_status(found)
  warn_of_refits(status, found$cause)
  found$theta[, status == "failed"] <- NA
  list(theta = found$theta, status = status)
}

# The refits that did not fail.
refit_draws <- function(refits, values = refits$theta) {
  new_draws(values[, refits$status != "failed", drop = FALSE])
}

check_estimated <- function(fit, what) {
  fit <- check_fit(fit)
  if (model_facts(fit)$posterior) {
    not_meaningful(
      what,
      "it already holds draws of its parameters",
      "confint() and forecast() use them; backtest() checks them."
    )
  }
  if (is_given(fit)) {
    not_meaningful(what, "its parameters were given, not estimated")
  }
  fit
}

# How the core is to refit.
estimator <- function(fit, starts = NULL, start = fit$theta) {
  control <- fit$control
  control$starts <- starts
  control$tol <- max(control$tol, replicate_tolerance)
  list(
    model = fit$model,
    start = start,
    width = length(fit$theta),
    control = c(control, method = fit$options$method)
  )
}

# For each estimator, its results on `times` replicates of the fit's data.
replicate_fits <- function(
  fit,
  estimators,
  times,
  seed,
  threads,
  block = NULL
) {
  work <- replicate_work(
    list(
      source = model_components(fit)[[1]],
      estimators = estimators,
      block = block,
      seed = seed
    ),
    threads
  )
  chunks <- map_chunks(times, work, "Refitting")
  lapply(seq_along(estimators), function(k) {
    parts <- lapply(chunks, `[[`, k)
    joined <- do.call(Map, c(list(c), parts))
    joined$theta <- matrix(joined$theta, ncol = times)
    joined
  })
}

# A closure that holds only what a worker needs.
replicate_work <- function(args, threads) {
  force(args)
  force(threads)
  function(tasks, progress) {
    core(
      "bootstrap",
      c(args, from = min(tasks), to = max(tasks)),
      thread_count(threads),
      progress
    )
  }
}

refit_statuses <- c("ok", "degenerate", "not converged", "failed")

refit_status <- function(found) {
  worst <- pmax(
    1,
    2 * found$degenerate,
    3 * !found$converged,
    4 * nzchar(found$cause)
  )
  structure(as.integer(worst), levels = refit_statuses, class = "factor")
}

warn_of_refits <- function(status, cause) {
  counts <- tabulate(status, 4)
  cause <- cause[nzchar(cause)]
  if (counts[4] > length(status) - 2) {
    fail("refits", "Nearly all refits failed: {cause[1]}")
  }
  if (counts[4] > 0 || counts[1] < 0.9 * length(status)) {
    caution(
      "refits",
      "{status_line(status)}",
      i = if (length(cause)) "The first failure: {cause[1]}",
      i = "The data may not support so rich a model."
    )
  }
}

status_line <- function(status) {
  counts <- tabulate(status, 4)
  sprintf(
    "Of %s refits, %s degenerate, %s not converged and %s failed.",
    big(length(status)),
    big(counts[2]),
    big(counts[3]),
    big(counts[4])
  )
}
