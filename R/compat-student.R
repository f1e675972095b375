#' Quantiles of a shifted and scaled t distribution, in QRM's form
#'
#' The example on QRM's credit page uses this function from another of its
#' pages. Arguments and results are QRM's.
#'
#' @param p A numeric vector of probabilities.
#' @param mu A number: the centre.
#' @param sd A number: what multiplies a standard t variable, or with `scale`
#'   the standard deviation.
#' @param df A positive number: the degrees of freedom.
#' @param scale `TRUE` to make `sd` the standard deviation. There is one only if
#'   `df` is above 2, so other values are an error. QRM gives `mu` or `NaN`.
#' @return A numeric vector of quantiles.
#' @family functions for existing scripts
#' @examples
#' qst(c(0.99, 0.999), sd = 2, df = 5, scale = TRUE)
#' @export
qst <- function(p, mu = 0, sd = 1, df, scale = FALSE) {
  check_probs(p, "p")
  check_parameter(mu, "mu", "real")
  check_parameter(sd, "sd", "positive")
  check_parameter(df, "df", "df")
  if (check_flag(scale, "scale")) {
    if (any(df <= 2)) {
      fail(
        "argument",
        "With {.arg df} of 2 or less there is no standard deviation.",
        i = "Use scale = FALSE, or a larger {.arg df}."
      )
    }
    sd <- sd * sqrt(1 - 2 / df)
  }
  mu + sd * stats::qt(p, df)
}
