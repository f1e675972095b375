#' A forecast as a vector of distributions
#'
#' Gives a forecast to the distributional package, whose vectors can be columns
#' of a data frame or a tibble. Each element holds the forecast's own
#' probabilities, so `mean()`, `variance()`, `quantile()`, `cdf()`, `density()`,
#' `generate()` and `hilo()` add no approximation.
#'
#' The distributions are discrete on either scale: `density()` is the
#' probability of exactly that count or rate. Each stands alone, so
#' `generate()` gives no paths and a sum of elements is not a running total.
#' For those, use [simulate()][simulate.credithmm_fit] and
#' `what = "cumulative"`.
#'
#' @param fc A forecast from [forecast()].
#' @inheritParams quantile.credithmm_forecast
#' @return A vector of class `distribution` with an element for each horizon,
#'   named by period. An element prints as its mean and standard deviation.
#' @examplesIf requireNamespace("distributional", quietly = TRUE)
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' ahead <- as_distribution(forecast(fit, h = 3))
#' data.frame(year = names(ahead), defaults = ahead)
#' distributional::hilo(ahead, 90)
#' 1 - distributional::cdf(ahead, 100)
#' @export
as_distribution <- function(
  fc,
  what = "cumulative",
  scale = "count",
  group = NULL
) {
  need_package("distributional", "for as_distribution()")
  tables <- lapply(forecast_runs(fc, what, group), as_table)
  distributions <- distributional::new_dist(
    count = lapply(tables, `[[`, "count"),
    prob = lapply(tables, `[[`, "prob"),
    most = unname(most_defaults(fc, what, group)),
    divisor = unname(scale_divisors(fc, what, scale, group)),
    class = "dist_defaults"
  )
  stats::setNames(distributions, time_labels(fc$time))
}

# The methods are those of one element, which is a table of counts.

#' @export
format.dist_defaults <- function(x, digits = NULL, ...) {
  figures <- c(mean(x), sqrt(covariance.dist_defaults(x)))
  text <- vapply(figures, format, "", digits = digits %||% 3, scientific = 3)
  sprintf("Defaults(%s, sd %s)", text[1], text[2])
}

#' @export
mean.dist_defaults <- function(x, ...) table_figures(x)$mean / x$divisor

#' @export
quantile.dist_defaults <- function(x, p, ...) {
  found <- table_quantile(x, check_probs(p, "p"))
  ifelse(p == 1, pmax(x$most, found), found) / x$divisor
}

#' @importFrom stats density
#' @export
density.dist_defaults <- function(x, at, ...) {
  row <- match(as_count(at, x), x$count, nomatch = 0)
  replace(c(0, x$prob)[row + 1], is.na(at), NA)
}

# nolint start: object_name_linter.

# variance() calls this.
#' @exportS3Method distributional::covariance
covariance.dist_defaults <- function(x, ...) {
  (table_figures(x)$sd / x$divisor)^2
}

#' @exportS3Method distributional::cdf
cdf.dist_defaults <- function(x, q, ...) {
  count <- as_count(q, x)
  below <- c(0, cumsum(x$prob))[findInterval(count, x$count) + 1]
  replace(pmin(below, 1), count >= max(x$most, x$count), 1)
}

#' @exportS3Method distributional::generate
generate.dist_defaults <- function(x, times, ...) {
  table_quantile(x, stats::runif(times)) / x$divisor
}

#' @exportS3Method distributional::hilo
hilo.dist_defaults <- function(x, size = 95, ...) {
  # Unrounded, a tail could miss a step that simulated paths put exactly on it.
  end <- function(side) quantile(x, round(0.5 + side * size / 200, 15))
  distributional::new_hilo(end(-1), end(1), size)
}

# nolint end

table_figures <- function(x) runs_figures(as_runs(x$count, x$prob))

# A rate that is a whole count but for rounding becomes that count.
as_count <- function(value, x) {
  count <- value * x$divisor
  whole <- which(abs(count - round(count)) <= 1e-13 * abs(count))
  replace(count, whole, round(count[whole]))
}
