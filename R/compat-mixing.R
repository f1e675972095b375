#' Distributions of the default rate, in QRM's form
#'
#' Densities, distribution functions and random draws of a period's default
#' rate Q, and draws of its count of defaults. Arguments and results are those
#' of the QRM package, and so are the draws after the same [set.seed()].
#'
#' With Z standard normal:
#' * `probitnorm`: Q is `pnorm(mu + sigma * Z)`.
#' * `logitnorm`: Q is `plogis(mu + sigma * Z)`.
#' * `claytonmix`: `-log(Q)` is gamma with shape `1 / theta` and scale
#'   `pi^-theta - 1`. Defaults then have a Clayton copula.
#' * `tcopulamix`: Q is the chance, given Z and W, that an asset value with
#'   correlation `rho.asset` to the others is below `qt(pi, df) * sqrt(W / df)`.
#'   W is chi-squared. Defaults then have a t copula.
#'
#' Parameters are recycled, as in [rnorm()]. An impossible one is an error.
#'
#' Outside 0 to 1 a density is 0, and a distribution function 0 or 1. At 0 and 1
#' a density takes its limit. QRM gives `NaN` for most of these, and for
#' `df = Inf`.
#'
#' @param x,q A numeric vector of default rates.
#' @param n A whole number: how many draws. A longer vector stands for its
#'   length.
#' @param mu,sigma Numbers: the mean and standard deviation of the normal.
#' @param pi A number between 0 and 1: the mean default rate.
#' @param theta A positive number: the parameter of the Clayton copula. Above
#'   `-600 / log(pi)` it is refused, as the scale would overflow.
#' @param rho.asset A number from 0 to 1: the asset correlation.
#' @param df A positive number: the degrees of freedom. `Inf` gives the Gaussian
#'   copula.
#' @param m A numeric vector: the obligors of each draw, or one number for all.
#' @param model A string, or its start: the distribution of the rate.
#' @param ... Its parameters: `mu` and `sigma`, or those of [rbeta()].
#' @return A numeric vector. `rbinomial.mixture()` gives counts of defaults, and
#'   the other random functions give rates.
#' @family functions for existing scripts
#' @examples
#' # The chance that the rate exceeds 10%, in two models with the same moments
#' normal <- cal.probitnorm(0.02, 0.0007)
#' clayton <- cal.claytonmix(0.02, 0.0007)
#' 1 - pprobitnorm(0.1, normal[["mu"]], normal[["sigma"]])
#' 1 - pclaytonmix(0.1, clayton[["pi"]], clayton[["theta"]])
#'
#' # Ten simulated years of 800 obligors
#' rbinomial.mixture(10, 800, mu = normal[["mu"]], sigma = normal[["sigma"]])
#' @export
dprobitnorm <- function(x, mu, sigma) {
  check_normal(mu, sigma)
  z <- stats::qnorm(clamp_rates(x, "x"))
  unit_density(
    x,
    stats::dnorm(z, mu, sigma, log = TRUE) - stats::dnorm(z, log = TRUE),
    sigma - 1 + (sigma == 1) * mu * sign(z)
  )
}

#' @rdname dprobitnorm
#' @export
pprobitnorm <- function(q, mu, sigma) {
  check_normal(mu, sigma)
  stats::pnorm(stats::qnorm(clamp_rates(q, "q")), mu, sigma)
}

#' @rdname dprobitnorm
#' @export
rprobitnorm <- function(n, mu, sigma) stats::pnorm(draw_normal(n, mu, sigma))

#' @rdname dprobitnorm
#' @export
rlogitnorm <- function(n, mu, sigma) stats::plogis(draw_normal(n, mu, sigma))

#' @rdname dprobitnorm
#' @export
dclaytonmix <- function(x, pi, theta) {
  scale <- clayton_scale(pi, theta)
  hazard <- -log(clamp_rates(x, "x"))
  unit_density(
    x,
    stats::dgamma(hazard, 1 / theta, scale = scale, log = TRUE) + hazard,
    scale - 1 + (scale == 1) * (1 - theta)
  )
}

#' @rdname dprobitnorm
#' @export
pclaytonmix <- function(q, pi, theta) {
  scale <- clayton_scale(pi, theta)
  hazard <- -log(clamp_rates(q, "q"))
  stats::pgamma(hazard, 1 / theta, scale = scale, lower.tail = FALSE)
}

#' @rdname dprobitnorm
#' @export
rclaytonmix <- function(n, pi, theta) {
  scale <- clayton_scale(pi, theta)
  n <- count_draws(n, pi = pi, theta = theta)
  exp(-stats::rgamma(n, 1 / theta, scale = scale))
}

# nolint start: object_name_linter.

#' @rdname dprobitnorm
#' @export
rtcopulamix <- function(n, pi, rho.asset, df) {
  check_parameter(pi, "pi", "probability")
  check_parameter(rho.asset, "rho.asset", "correlation")
  check_parameter(df, "df", "df")
  n <- count_draws(n, pi = pi, rho.asset = rho.asset, df = df)
  threshold <- stats::qt(pi, df)
  if (!all(is.finite(threshold))) {
    fail("argument", "qt(pi, df) overflows.", i = "Use a larger {.arg df}.")
  }
  df <- rep_len(pmin(df, 1e300), n) # rchisq() takes no Inf
  threshold <- rep_len(threshold, n) * sqrt(stats::rchisq(n, df) / df)
  rho <- rep_len(rho.asset, n)
  stats::pnorm(threshold, sqrt(rho) * stats::rnorm(n), sqrt(1 - rho))
}

#' @rdname dprobitnorm
#' @export
rbinomial.mixture <- function(
  n = 1000,
  m = 100,
  model = c("probitnorm", "logitnorm", "beta"),
  ...
) {
  models <- list(
    probitnorm = rprobitnorm,
    logitnorm = rlogitnorm,
    beta = draw_beta
  )
  model <- tryCatch(
    match.arg(model, names(models)),
    error = function(error) check_choice(model, names(models), "model")
  )
  check_parameter(m, "m", "count")
  n <- count_draws(n, m = m)
  draw <- models[[model]]
  call <- as.call(list(draw, n = n, ...))
  if (is.null(tryCatch(match.call(draw, call), error = function(error) NULL))) {
    fail(
      "argument",
      "The {model} model takes only {.arg {names(formals(draw))[-1]}}.",
      i = "Remove the other arguments, or choose another {.arg model}."
    )
  }
  stats::rbinom(n, m, draw(n, ...))
}

# nolint end

draw_normal <- function(n, mu, sigma) {
  check_normal(mu, sigma)
  stats::rnorm(count_draws(n, mu = mu, sigma = sigma), mu, sigma)
}

draw_beta <- function(n, shape1, shape2, ncp) {
  check_parameter(shape1, "shape1", "positive")
  check_parameter(shape2, "shape2", "positive")
  count_draws(n, shape1 = shape1, shape2 = shape2)
  if (missing(ncp)) {
    return(stats::rbeta(n, shape1, shape2))
  }
  check_parameter(ncp, "ncp", "non-negative")
  stats::rbeta(count_draws(n, ncp = ncp), shape1, shape2, ncp)
}

clayton_scale <- function(pi, theta) {
  check_parameter(pi, "pi", "probability")
  check_parameter(theta, "theta", "positive")
  power <- -theta * log(pi)
  if (any(power > 600)) {
    fail(
      "argument",
      "{.arg theta} is so large that pi^-theta overflows.",
      i = "Keep it below -600 / log(pi). By then obligors default all but
           together."
    )
  }
  expm1(power)
}

# At 0 and 1 the log density can be Inf - Inf. Its limit is then infinite with
# the sign of `growth`, or 0 for the uniform.
unit_density <- function(x, log_density, growth) {
  ends <- is.nan(log_density) & !is.na(x)
  density <- ifelse(ends, Inf^sign(growth), exp(log_density))
  replace(density, x < 0 | x > 1, 0)
}

clamp_rates <- function(x, arg) {
  if (!is.numeric(x)) {
    fail("argument", "{.arg {arg}} must be numeric, not {describe(x)}.")
  }
  pmin(pmax(x, 0), 1)
}

check_normal <- function(mu, sigma) {
  check_parameter(mu, "mu", "real")
  check_parameter(sigma, "sigma", "non-negative")
}

# The number of draws, given the parameters that are recycled over them.
count_draws <- function(n, ...) {
  n <- check_whole(if (length(n) > 1) length(n) else n, "n", 0, "cells")
  sizes <- lengths(list(...))
  for (arg in names(sizes)[n %% sizes != 0]) {
    caution(
      "argument",
      "{.arg {arg}} has {sizes[[arg]]} values for {n} draw{?s}, so they are not
       used equally.",
      i = "Give one value, or one for each draw."
    )
  }
  n
}

# A parameter of a distribution, which may be a vector.
check_parameter <- function(x, arg, range) {
  rule <- switch(
    range,
    real = list("a finite number", is.finite),
    positive = list("a finite number above 0", function(x) x > 0 & x < Inf),
    "non-negative" = list(
      "a finite number of at least 0",
      function(x) x >= 0 & x < Inf
    ),
    probability = list(
      "above 0 and below 1, such as 0.05 for 5%",
      function(x) x > 0 & x < 1
    ),
    correlation = list("a number from 0 to 1", function(x) x >= 0 & x <= 1),
    df = list("a number above 0", function(x) x > 0),
    count = list(
      "a whole number of at least 0",
      function(x) x >= 0 & x < Inf & x == round(x)
    )
  )
  if (missing(x)) {
    fail("argument", "{.arg {arg}} is missing. It must be {rule[[1]]}.")
  }
  if (is.numeric(x) && length(x)) {
    bad <- is.na(x) | !rule[[2]](x)
    if (!any(bad)) {
      return(invisible())
    }
    x <- x[bad][[1]]
  }
  fail("argument", "{.arg {arg}} must be {rule[[1]]}, not {describe(x)}.")
}
