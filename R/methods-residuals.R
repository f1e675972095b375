#' Residuals of a fit
#'
#' Each count is set against its forecast from the periods before, under the
#' fitted parameters. A pseudo-residual is the normal quantile of the count's
#' place in that forecast. A count takes up an interval of probability:
#' `"pseudo"` takes its middle, and `"randomised"` a uniform point in it. Only
#' the latter is standard normal and independent under the right model when
#' counts are small, so use it for Q-Q plots and tests.
#'
#' @param object A fit.
#' @param type String: `"pseudo"`, `"randomised"`, `"pearson"` or `"response"`.
#' @param seed Whole number that fixes the randomisation. `NULL` takes one from
#'   R's generator.
#' @param ... Not used. Anything given here is warned of.
#' @return A numeric vector named by period, or a periods x groups matrix. A
#'   missing period is `NA`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' round(residuals(fit), 2)
#' @importFrom stats residuals
#' @export
residuals.credithmm_fit <- function(object, type = "pseudo", seed = NULL, ...) {
  warn_of_dots(...)
  object <- check_fit(object)
  series <- object$series
  if (identical(type, "randomized")) {
    type <- "randomised"
  }
  check_choice(type, c("pseudo", "randomised", "pearson", "response"), "type")
  found <- model_one_step(object)
  error <- series$defaults - found$moments[, 1]
  variance <- pmax(found$moments[, 2] - found$moments[, 1]^2, 0)
  values <- switch(
    type,
    response = error,
    pearson = ifelse(error == 0, 0, error / sqrt(variance)),
    pseudo = normal_score(found$ln_tails, 0.5),
    randomised = normal_score(
      found$ln_tails,
      core(
        "uniforms",
        list(
          seed = settle_seed(seed),
          count = length(error)
        )
      )
    )
  )
  by_period(replace(values, !is_observed(series), NA), series)
}

# The quantile is taken from the nearer tail, so far outliers stay finite.
normal_score <- function(ln_tails, place) {
  add <- function(a, b) {
    top <- pmax(a, b)
    ifelse(top == -Inf, top, top + log1p(exp(-abs(a - b))))
  }
  below <- add(ln_tails[, 1], ln_tails[, 2] + log(place))
  above <- add(ln_tails[, 3], ln_tails[, 2] + log1p(-place))
  ifelse(below < above, 1, -1) * stats::qnorm(pmin(below, above), log.p = TRUE)
}

residual_note <- function(fit) {
  faults <- residual_faults(fit)
  if (!length(faults)) {
    return(NULL)
  }
  paste0(
    "The residuals show ",
    some_of(faults),
    ", so this model's forecasts ",
    "will understate risk. Use fit_auto() to forecast."
  )
}

# Each test is at the 1% level, so that a right model is seldom accused.
residual_faults <- function(fit) {
  if (!can_test_residuals(fit)) {
    return(NULL)
  }
  scores <- as.matrix(residuals(fit, "randomised", seed = 1))
  count <- sum(!is.na(scores))
  wide <- stats::pchisq(sum(scores^2, na.rm = TRUE), count, lower.tail = FALSE)
  outlier <- 2 * count * stats::pnorm(-max(abs(scores), na.rm = TRUE))
  common <- rowMeans(scores, na.rm = TRUE)
  linked <- stats::Box.test(
    common,
    min(8, length(common) %/% 4),
    "Ljung-Box"
  )$p.value
  c(
    "overdispersion"[min(wide, outlier) < 0.005],
    "left-over dependence"[isTRUE(linked < 0.01)]
  )
}

can_test_residuals <- function(fit) {
  observed_periods(fit$series) >= 8 && !has_no_defaults(fit)
}
