#' Bootstrap a fit
#'
#' Refits the model to many replicates of the data, on threads or on the workers
#' of a [future::plan()]. Each replicate has its own random stream, so the
#' result does not depend on how the work is shared. States are ordered by rate
#' in every replicate.
#'
#' `"parametric"` simulates new counts from the fit, on the observed exposures
#' and covariates, as Giampieri, Davis and Crowder do. `"block"` is the
#' stationary bootstrap: it joins blocks of periods of geometric length, and
#' covariates and all groups travel with their periods. It needs no true model,
#' but each join adds a false change of regime, which biases persistence
#' downward.
#'
#' No replicate is dropped in silence. One that is `"degenerate"` (states
#' coincide or are unvisited, or the factor vanishes) or `"not converged"` is
#' counted and kept. One that `"failed"` is counted, and has no estimates.
#'
#' For [fit_sectors()] the global path is held as it is.
#'
#' @param fit A fit.
#' @param times Whole number of replicates.
#' @param type String: `"parametric"` or `"block"`.
#' @param block Number: the blocks' mean length. `NULL` takes the square root of
#'   the number of periods.
#' @param starts Whole number or `NULL`. `NULL` starts each refit from the
#'   estimate alone, which is fast but can stop at a local maximum on short
#'   series. A number makes it a full search with that many starts.
#' @param threads Whole number or `NULL`, as in [fit_control()].
#' @param seed Whole number, or `NULL` to take one from R's generator.
#' @return A list of class `credithmm_boot`, with `replicates` (a `times` x
#'   coefficients matrix) and each one's `status`. See [boot-methods].
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' set.seed(1)
#' boot <- boot_fit(fit, 200)
#' boot
#' confint(boot)
#' @export
boot_fit <- function(
  fit,
  times = 1000,
  type = "parametric",
  block = NULL,
  starts = NULL,
  threads = NULL,
  seed = NULL
) {
  fit <- check_estimated(fit, "boot_fit()")
  times <- check_whole(times, "times", 2, "replicates")
  check_limit(times * length(fit$theta), "cells", "times")
  if (check_choice(type, c("parametric", "block"), "type") == "block") {
    block <- check_number(block %||% sqrt(fit$series$periods), "block", 1)
  } else if (!is.null(block)) {
    fail("argument", "{.arg block} is for type = \"block\".")
  }
  if (!is.null(starts)) {
    starts <- check_whole(starts, "starts", 1, "starts")
  }
  seed <- settle_seed(seed)
  threads <- thread_count(threads %||% fit$control$threads)
  refits <- function(part, seed) {
    replicate_fits(
      part,
      list(estimator(part, starts)),
      times,
      seed,
      threads,
      block
    )[[1]]
  }
  found <- if (fit$model$kind == "sectors") {
    # Blocks must be the same in every sector, and simulated counts independent.
    seeds <- seed + seq_along(fit$sectors) * is.null(block)
    join_sectors(Map(refits, fit$sectors, seeds), fit$global$theta)
  } else {
    refits(fit, seed)
  }
  status <- refit_status(found)
  warn_of_refits(status, found$cause)
  found$theta[, status == "failed"] <- NA
  replicates <- t(engine(fit)$coefs(fit, found$theta))
  replicates[is.nan(replicates)] <- NA
  structure(
    list(
      format_version = format_version,
      fit = fit,
      type = type,
      block = block,
      seed = seed,
      replicates = replicates,
      theta = found$theta,
      status = status
    ),
    class = "credithmm_boot"
  )
}

check_estimated <- function(fit, what) {
  fit <- check_fit(fit)
  if (fit$model$kind == "auto") {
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

# How the core is to refit. A replicate needs fewer digits than an estimate.
estimator <- function(fit, starts = NULL, start = fit$theta) {
  control <- fit$control
  control$starts <- starts
  control$tol <- max(control$tol, 1e-5)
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
      source = own_parts(fit)[[1]],
      estimators = estimators,
      block = block,
      seed = seed
    ),
    threads
  )
  chunks <- spread(times, work, "Refitting")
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

join_sectors <- function(each, global) {
  joined <- function(name, join) Reduce(join, lapply(each, `[[`, name))
  theta <- joined("theta", rbind)
  list(
    theta = rbind(matrix(global, length(global), ncol(theta)), theta),
    converged = joined("converged", `&`),
    degenerate = joined("degenerate", `|`),
    cause = joined("cause", pmax)
  )
}

refit_statuses <- c("ok", "degenerate", "not converged", "failed")

refit_thetas <- function(boot) {
  boot$theta[, boot$status != "failed", drop = FALSE]
}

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
