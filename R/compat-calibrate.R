# nolint start: object_name_linter.

#' Calibrate a mixture to default probabilities, in QRM's form
#'
#' Finds the distribution of the default rate whose mean is `pi1` and whose
#' mean square is `pi2`. Arguments and results are those of the QRM package.
#'
#' A mixture exists only if `pi2` is above `pi1^2`, where defaults are
#' independent, and below `pi1`, where all obligors default together. Other
#' values are an error. For them, QRM's `cal.beta()` gives shapes that are
#' negative or 0.
#'
#' The equations are solved to about 12 digits. QRM solves them to about four
#' decimal places, so its `theta` and `rho.asset` can be several percent off
#' when dependence is weak. Its `cal.claytonmix()` fails when it is strong.
#'
#' @param pi1 A number: the chance that one obligor defaults.
#' @param pi2 A number: the chance that two given obligors both do. [momest()]
#'   estimates both. `cal.beta()` also takes vectors.
#' @return A named numeric vector.
#' * `cal.beta()`: the shapes `a` and `b` of [dbeta()]. For vectors, every `a`
#'   and then every `b`.
#' * `cal.claytonmix()`: `pi` and `theta` of [dclaytonmix()].
#' * `cal.probitnorm()`: `mu` and `sigma` of [dprobitnorm()], and the asset
#'   correlation `rho.asset`.
#' @family functions for existing scripts
#' @examples
#' joint <- momest(spdata.raw$CCCdefaults, spdata.raw$CCCobligors, limit = 2)
#' cal.beta(joint[1], joint[2])
#' cal.claytonmix(joint[1], joint[2])
#' cal.probitnorm(joint[1], joint[2])
#' @export
cal.beta <- function(pi1, pi2) {
  check_moments(pi1, pi2, several = TRUE)
  precision <- (pi1 - pi2) / (pi2 - pi1^2)
  c(a = pi1 * precision, b = (1 - pi1) * precision)
}

#' @rdname cal.beta
#' @export
cal.claytonmix <- function(pi1, pi2) {
  check_moments(pi1, pi2)
  # The copula's diagonal, pi2 = (2 * pi1^-theta - 1)^(-1 / theta), in terms of
  # u = -theta * log(pi1), so that nothing overflows.
  ratio <- log(pi2 / pi1) / log(pi1)
  gap <- function(u) log1p(-expm1(-u)) / u - ratio
  u <- root_up_to(1 / ratio, gap, c(1 - ratio, gap(1 / ratio)))
  c(pi = pi1, theta = unname(-u / log(pi1)))
}

#' @rdname cal.beta
#' @export
cal.probitnorm <- function(pi1, pi2) {
  check_moments(pi1, pi2)
  threshold <- stats::qnorm(pi1)
  covariance <- pi2 - pi1^2
  angle <- root_up_to(
    pi / 2,
    function(angle) default_covariance(threshold, angle) - covariance,
    c(-covariance, pi1 - pi2)
  )
  rho <- sin(angle)
  own_sd <- cos(angle) / sqrt(1 + rho) # sqrt(1 - rho), without cancellation
  c(mu = threshold / own_sd, sigma = sqrt(rho) / own_sd, rho.asset = rho)
}

# nolint end

# Of two defaults whose assets have correlation sin(angle), by Plackett's
# identity. Unlike pi2 - pi1^2, it keeps its digits when dependence is weak.
default_covariance <- function(threshold, angle) {
  slope <- function(t) exp(-threshold^2 / (1 + sin(t))) / (2 * pi)
  stats::integrate(slope, 0, angle, rel.tol = 1e-12, abs.tol = 0)$value
}

# The root of `gap` between 0 and `upper`, where it has the values `ends`.
root_up_to <- function(upper, gap, ends) {
  stats::uniroot(
    gap,
    unname(c(0, upper)),
    f.lower = ends[1],
    f.upper = ends[2],
    tol = .Machine$double.xmin
  )$root
}

check_moments <- function(pi1, pi2, several = FALSE) {
  check_parameter(pi1, "pi1", "probability")
  check_parameter(pi2, "pi2", "real")
  sizes <- c(length(pi1), length(pi2))
  if (!all(sizes %in% c(1, if (several) max(sizes)))) {
    fail(
      "argument",
      "{.arg pi1} has {sizes[1]} value{?s} and {.arg pi2} has {sizes[2]}.",
      i = "Give one of each, or use mapply() for several pairs."
    )
  }
  # Rounding must not make 0.49 pass for more than 0.7^2.
  weak <- pi2 <= pi1^2 * (1 + 1e-12)
  bad <- which(weak | pi2 >= pi1)[1]
  if (is.na(bad)) {
    return(invisible())
  }
  pi1 <- rep_len(pi1, bad)[bad]
  pi2 <- rep_len(pi2, bad)[bad]
  fail(
    "argument",
    "No mixture has pi1 = {signif(pi1, 7)} and pi2 = {signif(pi2, 7)}:
     {.arg pi2} must be above pi1^2 = {signif(pi1^2, 7)} and below pi1.",
    i = if (weak[bad]) {
      "These defaults show no dependence: use a binomial with rate pi1."
    } else {
      "From a default correlation rhoY, pi2 is pi1^2 + rhoY * pi1 * (1 - pi1)."
    }
  )
}
