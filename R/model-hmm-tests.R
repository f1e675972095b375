#' Likelihood-ratio tests of the number of states and of feedback
#'
#' `test_states()` tests a fit's number of states against more. The chi-squared
#' distribution does not hold there, because the extra state's transitions mean
#' nothing under the null. So the null distribution is simulated: both models
#' are refitted, from several starts, to series drawn from the smaller one.
#'
#' `test_feedback()` tests an interactive model against the plain one that it
#' nests. The chi-squared distribution holds there only with many changes of
#' regime, so give `times` for a short series.
#'
#' @param fit For `test_states()`, a fit from [fit_hmm()]: the null. For
#'   `test_feedback()`, a fit from [fit_ihmm()] with `method = "ml"`.
#' @param states Whole number of states under the alternative. `NULL` takes one
#'   more than the fit has.
#' @param times Whole number of simulated series. For `test_feedback()`, 0 uses
#'   the chi-squared distribution.
#' @param threads,seed As in [boot_fit()].
#' @return A list of class `htest`, with `statistic` (twice the gain in
#'   log-likelihood), `p.value`, and after a bootstrap the simulated statistics
#'   as `replicates` and the number of refits that `failed`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B", states = 1)
#' test_states(fit, times = 99, seed = 1)
#' @export
test_states <- function(
  fit,
  states = NULL,
  times = 499,
  threads = NULL,
  seed = NULL
) {
  fit <- check_estimated(fit, "test_states()")
  if (
    fit$model$kind != "hmm" ||
      length(fit$options$fixed) ||
      is.numeric(fit$options$initial)
  ) {
    not_meaningful(
      "test_states()",
      "it must be a regime model without `fixed` or a given `initial`"
    )
  }
  regimes <- fit$model$regimes
  larger <- fit
  larger$options$states <- check_whole(
    states %||% (regimes + 1),
    "states",
    regimes + 1,
    "states"
  )
  ratio_test(
    fit,
    estimate_hmm(larger, std_errors = FALSE),
    check_whole(times, "times", 2, "replicates"),
    threads,
    seed,
    paste(regimes, "against", larger$options$states, "states")
  )
}

#' @rdname test_states
#' @export
test_feedback <- function(fit, times = 0, threads = NULL, seed = NULL) {
  fit <- check_fit(fit)
  if (is.null(fit$model$feedback)) {
    not_meaningful(
      "test_feedback()",
      "it has no likelihood with feedback",
      "Use fit_ihmm() with method = \"ml\"."
    )
  }
  # The null keeps the covariate with its slopes at zero, so both share a
  # series.
  plain <- fit
  plain$model$fixed[hmm_layout(fit$model)$slopes] <- 0
  plain <- maximise_hmm(plain, std_errors = FALSE)
  plain$df <- fit$df - length(named_transitions(fit$model)$name)
  ratio_test(
    plain,
    fit,
    check_whole(times, "times", 0, "replicates"),
    threads,
    seed,
    "no feedback against feedback"
  )
}

ratio_test <- function(null, alternative, times, threads, seed, what) {
  statistic <- max(2 * (alternative$loglik - null$loglik), 0)
  df <- alternative$df - null$df
  test <- list(statistic = c(LR = statistic), data.name = data_line(null))
  if (times == 0) {
    return(structure(
      c(
        test,
        list(
          parameter = c(df = df),
          p.value = stats::pchisq(statistic, df, lower.tail = FALSE),
          method = paste("Likelihood-ratio test of", what)
        )
      ),
      class = "htest"
    ))
  }
  estimators <- lapply(list(null, alternative), function(fit) {
    estimator(fit, min(fit$starts, 10 * fit$model$regimes), start = NULL)
  })
  found <- replicate_fits(
    null,
    estimators,
    times,
    settle_seed(seed),
    thread_count(threads %||% null$control$threads)
  )
  simulated <- pmax(2 * (found[[2]]$kernel - found[[1]]$kernel), 0)
  failed <- is.na(simulated)
  if (any(failed)) {
    caution(
      "refits",
      "{sum(failed)} of {times} refits failed. They count against
            rejecting the null."
    )
  }
  simulated[failed] <- NA
  structure(
    c(
      test,
      list(
        parameter = c(replicates = times),
        p.value = (1 +
          sum(failed | simulated >= statistic - loglik_tolerance)) /
          (1 + times),
        method = paste("Bootstrap likelihood-ratio test of", what),
        replicates = simulated,
        failed = sum(failed)
      )
    ),
    class = "htest"
  )
}
