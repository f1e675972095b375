#' Draws for the posterior package
#'
#' Methods of `posterior::as_draws_df()` and `posterior::as_draws()`, through
#' which `posterior::summarise_draws()` and that package's other formats take a
#' posterior or a bootstrap.
#'
#' All draws in the result have the same weight, because the summaries of
#' posterior do not use weights. Draws of unequal weight are resampled
#' systematically, without random numbers.
#'
#' `rhat` and the effective sample sizes judge the sampler only where the result
#' has several chains. They mean nothing for resampled draws, in which copies
#' lie side by side.
#'
#' A bootstrap gives one chain with a draw for each refit. Refits that failed
#' are left out, with a warning.
#'
#' @param x A fit from [fit_auto()], or a result of [boot_fit()].
#' @param ... Must be empty.
#' @return A `draws_df` with a column for each coefficient.
#' @examplesIf requireNamespace("posterior", quietly = TRUE)
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' draws <- posterior::as_draws_df(boot_fit(fit, 200, seed = 1))
#' posterior::summarise_draws(draws, "mean", "sd", "quantile2")
#' @name posterior-draws
NULL

# nolint start: object_name_linter.

#' @rdname posterior-draws
#' @exportS3Method posterior::as_draws_df
as_draws_df.credithmm_fit <- function(x, ...) {
  check_no_dots(...)
  x <- check_fit(x)
  if (!model_facts(x)$posterior) {
    not_meaningful(
      "as_draws()",
      "it has no posterior",
      "Pass the result of boot_fit(), or use fit_auto()."
    )
  }
  as_posterior_frame(model_posterior(x))
}

#' @rdname posterior-draws
#' @exportS3Method posterior::as_draws_df
as_draws_df.credithmm_boot <- function(x, ...) {
  check_no_dots(...)
  draws <- replicate_draws(x)
  failed <- sum(x$status == "failed")
  if (failed) {
    caution(
      "refits",
      "The draws leave out {failed} failed refit{?s} of {length(x$status)}."
    )
  }
  as_posterior_frame(draws)
}

#' @rdname posterior-draws
#' @exportS3Method posterior::as_draws
as_draws.credithmm_fit <- as_draws_df.credithmm_fit

#' @rdname posterior-draws
#' @exportS3Method posterior::as_draws
as_draws.credithmm_boot <- as_draws_df.credithmm_boot

# nolint end

as_posterior_frame <- function(draws) {
  count <- length(draws$weights)
  # Systematic resampling, which keeps each of equally weighted draws once.
  kept <- table_quantile(
    list(count = seq_len(count), prob = draws$weights),
    (seq_len(count) - 0.5) / count
  )
  frame <- as.data.frame(t(draws$values[, kept, drop = FALSE]))
  if (!is.null(draws$batch) && all(kept == seq_len(count))) {
    frame$.chain <- draws$batch
    frame <- frame[order(draws$batch), ]
  }
  posterior::as_draws_df(frame)
}
