#' Read a forecast
#'
#' @param x,fc A forecast from [forecast()].
#' @param probs,level Numeric vector of probabilities.
#' @param what String: the running total (`"cumulative"`), or the defaults of
#'   each `"period"`.
#' @param scale String: `"count"` or `"rate"`. A closed cohort's rates are
#'   shares of its starting size. An open book's are shares of the period's
#'   exposure, or of the mean exposure so far.
#' @param group `NULL` for the total over groups, or a string naming one.
#' @param h Whole number: the horizon. If missing, the last.
#' @param ... Must be empty.
#' @return
#' * `quantile()`: an `h` x `probs` matrix. As in [qbinom()], a quantile is the
#'   smallest count whose cumulative probability reaches `probs`.
#' * `default_pmf()`: the probabilities of 0, 1, 2, ... defaults. It runs to the
#'   number at risk, or for Poisson counts and books above a million to the last
#'   count that is not negligible.
#' * `expected_shortfall()`: an `h` x `level` matrix of the mean of the worst
#'   `1 - level` of outcomes.
#' * `mean()`: a vector with the mean at each horizon.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' ahead <- forecast(model, h = 4, exposure = 1000)
#' quantile(ahead, c(0.5, 0.99))
#' quantile(ahead, 0.99, what = "period", scale = "rate")
#' expected_shortfall(ahead, 0.99)
#' mean(ahead)
#' head(default_pmf(ahead, h = 1))
#' @importFrom stats quantile
#' @export
quantile.credithmm_forecast <- function(
  x,
  probs = c(0.05, 0.5, 0.95, 0.99),
  what = "cumulative",
  scale = "count",
  group = NULL,
  ...
) {
  check_no_dots(...)
  check_probs(probs, "probs")
  most <- most_defaults(x, what, group)
  by_horizon(x, what, scale, group, percent_labels(probs), function(runs, h) {
    runs_figures(runs, probs, most = most[h])$quantile
  })
}

#' @rdname quantile.credithmm_forecast
#' @export
expected_shortfall <- function(
  fc,
  level = 0.99,
  what = "cumulative",
  scale = "count",
  group = NULL
) {
  lapply(check_probs(level, "level"), check_level)
  by_horizon(fc, what, scale, group, percent_labels(level), function(runs, h) {
    runs_figures(runs, levels = level)$shortfall
  })
}

#' @rdname quantile.credithmm_forecast
#' @export
mean.credithmm_forecast <- function(
  x,
  what = "cumulative",
  scale = "count",
  group = NULL,
  ...
) {
  check_no_dots(...)
  means <- by_horizon(x, what, scale, group, "mean", function(runs, h) {
    runs_figures(runs)$mean
  })
  stats::setNames(means[, 1], rownames(means))
}

#' @rdname quantile.credithmm_forecast
#' @export
default_pmf <- function(fc, h, what = "cumulative", group = NULL) {
  runs <- forecast_runs(fc, what, group)
  if (missing(h)) {
    h <- fc$h
  }
  h <- check_whole(h, "h")
  if (h > fc$h) {
    fail("argument", "{.arg h} is {h}, and the forecast ends at {fc$h}.")
  }
  table <- as_table(runs[[h]])
  most <- most_defaults(fc, what, group)[h]
  size <- 1 + max(most[most <= 1e6], table$count)
  check_limit(size, "cells", "default_pmf()")
  replace(numeric(size), table$count + 1, table$prob)
}

# The stored distributions of one target, by horizon.
forecast_runs <- function(fc, what, group) {
  if (!inherits(fc, "credithmm_forecast")) {
    fail("argument", "{.arg fc} must come from forecast(), not {describe(fc)}.")
  }
  targets <- check_format(fc)[[check_choice(
    what,
    c("cumulative", "period"),
    "what"
  )]]
  targets[[
    if (is.null(group)) length(targets) else one_group(group, fc$groups)
  ]]
}

by_horizon <- function(fc, what, scale, group, names, describe) {
  runs <- forecast_runs(fc, what, group)
  values <- vapply(
    seq_along(runs),
    function(h) describe(runs[[h]], h),
    numeric(length(names))
  )
  values <- matrix(
    values,
    fc$h,
    byrow = TRUE,
    dimnames = list(time_labels(fc$time), names)
  )
  values / scale_divisors(fc, what, scale, group)
}

# What each horizon's counts are divided by.
scale_divisors <- function(fc, what, scale, group) {
  if (check_choice(scale, c("count", "rate"), "scale") == "count") {
    return(rep(1, fc$h))
  }
  if (!fc$has_exposure) {
    not_meaningful("scale = \"rate\"", "it has no exposure")
  }
  base <- target_exposure(fc, group)
  if (what == "cumulative") {
    base <- cumsum(base) / seq_along(base)
  }
  ifelse(base > 0, base, 1)
}

target_exposure <- function(fc, group) {
  if (is.null(group)) {
    rowSums(fc$exposure)
  } else {
    fc$exposure[, one_group(group, fc$groups)]
  }
}

most_defaults <- function(fc, what, group) {
  forecast_runs(fc, what, group)
  exposure <- target_exposure(fc, group)
  if (!fc$bounded) {
    return(rep(Inf, fc$h))
  }
  if (what == "cumulative" && !fc$closed) cumsum(exposure) else exposure
}
