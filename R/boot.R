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
  if (check_choice(type, c("parametric", "block"), "type") == "block") {
    block <- check_number(block %||% sqrt(fit$series$periods), "block", 1)
  } else if (!is.null(block)) {
    fail("argument", "{.arg block} is for type = \"block\".")
  }
  if (!is.null(starts)) {
    starts <- check_whole(starts, "starts", 1, "starts")
  }
  warn_of_runaways(model_facts(fit)$runaway)
  seed <- settle_seed(seed)
  found <- bootstrap_refits(fit, times, seed, block, starts, threads)
  replicates <- t(model_coefs(fit, found$theta))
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
      status = found$status
    ),
    class = "credithmm_boot"
  )
}

warn_of_runaways <- function(terms) {
  if (length(terms)) {
    caution(
      "separation",
      "The coefficients of {some_of(terms)} ran off to infinity. Refits start
       there and stay, so their intervals mean nothing.",
      i = "Fit again with a weak penalty, such as penalty = 0.1."
    )
  }
}
