#' Fit a continuous credit cycle
#'
#' Fits a default rate that follows a Gaussian autoregression, by maximum
#' likelihood and without starting values.
#'
#' # The model
#'
#' \deqn{D_t \sim \mathrm{Binomial}(N_t, F(a + b W_t)), \quad
#'       W_t = \phi W_{t-1} + \sqrt{1 - \phi^2}\, \epsilon_t}
#'
#' \eqn{F} is the logistic or the normal distribution function. The factor
#' \eqn{W_t} is stationary with unit variance, and a high value means many
#' defaults. Order 2 has `phi1` and `phi2`. Order 0 has no `phi`: its factor is
#' independent from period to period, so the past says nothing of the future.
#' Terms on the right of `formula` add to \eqn{a}. With `group`, the series
#' share the factor.
#'
#' With the probit link each period is the one-factor Vasicek model, with asset
#' correlation \eqn{b^2 / (1 + b^2)} and long-run PD
#' \eqn{\Phi(a / \sqrt{1 + b^2})}. `summary()` gives both.
#'
#' # Noise
#'
#' Large groups seldom move wholly together. With `noise = TRUE`, the rate of
#' group \eqn{g} is \eqn{F(a_g + b_g W_t + \sigma U_{gt})}, where each
#' \eqn{U_{gt}} is an independent standard normal shock. The coefficient `noise`
#' is \eqn{\sigma}. Groups share it, because a grade with few defaults cannot
#' estimate its own, and because a group with its own could set it to zero and
#' become the factor.
#'
#' Obligors of one group share its shock, so \eqn{b^2 + \sigma^2} replaces
#' \eqn{b^2} in its asset correlation and long-run PD. [rate_path()] includes
#' the shock, and the forecast of the groups' total is simulated. An estimate of
#' zero is on the boundary, and has no standard error.
#'
#' Noise needs order 0 or 1, and quadrature. One series needs order 1, since
#' only memory tells its factor from its noise. The shocks do not last: for a
#' group that drifts away from the others, use [fit_auto()].
#'
#' # The likelihood
#'
#' `"quadrature"` integrates the factor out on a grid for each period, which
#' follows the posterior's position and curvature, and so holds as \eqn{\phi}
#' nears 1 or the exposure reaches billions. Its error is the change under a
#' finer and wider grid. Noise is integrated out in the same way for each count.
#'
#' `"importance"` is the sampler of Durbin and Koopman: a Kalman smoother finds
#' the mode, and antithetic paths are drawn around it with common random
#' numbers. Its error is the Monte Carlo standard error; `draws` in
#' [fit_control()] lowers it. [glance()][fit-methods] gives either as `error`.
#'
#' For order 2, filtered rates, residuals and the state that a forecast starts
#' from come from a Gaussian filter, which is an approximation.
#'
#' @inheritParams fit_hmm
#' @param order 0, 1 or 2: the order of the autoregression.
#' @param link String: `"logit"` or `"probit"`.
#' @param method String: `"quadrature"` (order 0 or 1) or `"importance"`.
#'   `"auto"` takes the first where it can.
#' @param start `NULL`, a model from [ar_model()], or an earlier fit. It also
#'   sets `order`, `link` and `noise` if they are left out.
#' @param loadings String. With `group`, each has its own `b` (`"group"`) or all
#'   share one (`"common"`). Each always has its own `a`. Prefer `"common"` if a
#'   grade has only a few defaults: its own `b` can run so high that its
#'   long-run PD is many times the observed rate.
#' @param noise `TRUE` adds an independent shock for each group and period.
#' @return A list of class `credithmm_ar` and `credithmm_fit`. `coef()` names
#'   `a`, `b`, `phi` and `noise`. See [fit-methods] and [rate_path()].
#' @references Banachewicz, K. and Lucas, A. (2007). Quantile forecasting for
#'   credit risk management using possibly mis-specified hidden Markov models.
#' @examples
#' fit <- fit_ar(defaults ~ 1, spdata, exposure = firms, subset = rating == "B",
#'               link = "probit")
#' summary(fit)
#'
#' # The textbook model: one independent factor, and one loading for all grades.
#' fit_ar(defaults ~ 1, spdata, exposure = firms, time = year, group = rating,
#'        order = 0, link = "probit", loadings = "common")
#' @export
fit_ar <- function(
  formula,
  data,
  exposure,
  time,
  group,
  subset,
  order = 1,
  link = "logit",
  method = "auto",
  control = fit_control(),
  start = NULL,
  loadings = "group",
  noise = FALSE
) {
  if (!is.null(start)) {
    start <- check_model(start, "start")
    if (start$model$kind != "ar") {
      fail("argument", "{.arg start} must come from ar_model() or fit_ar().")
    }
    if (missing(order)) {
      order <- start$model$order
    }
    if (missing(noise)) {
      noise <- has_noise(start)
    }
    if (missing(link)) link <- start$model$link
  }
  control <- check_control(control)
  check_start_given(start, control)
  model <- new_ar_spec(order, link, method, loadings, control, noise)
  records <- records_of_call(environment(), "binomial")
  new_fit(
    "credithmm_ar",
    match.call(),
    formula,
    records,
    control,
    function(fit) estimate_ar(fit, start),
    model = model
  )
}

new_ar_spec <- function(
  order,
  link,
  method = "auto",
  loadings = "group",
  control = fit_control(),
  noise = FALSE
) {
  check_choice(method, c("auto", "quadrature", "importance"), "method")
  order <- check_order(order, 0:2)
  if (order == 2 && method == "quadrature") {
    fail(
      "argument",
      "Quadrature is for order 1 or 0.",
      i = "Use method = \"importance\" for order 2."
    )
  }
  if (check_flag(noise, "noise") && (order == 2 || method == "importance")) {
    fail(
      "argument",
      "{.arg noise} needs quadrature, so it cannot go with order 2 or with
       importance sampling.",
      i = "Use order 0 or 1 with the default method, or leave out the noise."
    )
  }
  spec <- list(
    kind = "ar",
    family = "binomial",
    order = order,
    link = check_choice(link, c("logit", "probit"), "link"),
    common_loading = check_choice(loadings, c("group", "common"), "loadings") ==
      "common",
    draws = if (order == 2 || method == "importance") control$draws %||% 4000,
    seed = control$seed
  )
  c(spec, if (noise) list(noise = TRUE))
}

estimate_ar <- function(fit, start = NULL, std_errors = TRUE) {
  fit <- with_series(fit, start_design(start, fit))
  if (!is_given(fit)) {
    check_enough(fit$series, 1 + max(fit$model$order, 1))
    check_noise_identified(fit)
  }
  found <- call_model(
    "ar_fit",
    fit,
    start = ar_start_theta(start, fit),
    control = fit$control,
    information = std_errors && !is_given(fit),
    theta = NULL
  )
  kept <- c("theta", "loglik", "error", "converged", "iterations")
  fit[kept] <- found[kept]
  # Beyond rounding, a probability cannot exceed one.
  fit$loglik <- min(fit$loglik, 0)
  if (is.nan(fit$error)) {
    fit$error <- NA_real_
  }
  fit$df <- ar_df(fit)
  if (!std_errors) {
    return(fit)
  }
  fit <- add_ar_estimates(fit, found$information)
  warn_unless_converged(fit)
  warn_of_no_defaults(fit, "good and bad periods")
  if (!isTRUE(fit$error < 0.25)) {
    caution(
      "integration",
      "The log-likelihood is imprecise, with an error of
            {signif(fit$error, 2)}.",
      i = "Raise {.arg draws} in fit_control(), or use order 1 with
            quadrature."
    )
  }
  fit
}

ar_df <- function(fit) {
  groups <- fit$series$groups
  loadings <- if (fit$model$common_loading) 1 else groups
  effects <- length(fit$design$rate$centre)
  groups + loadings + effects + fit$model$order + has_noise(fit)
}

check_noise_identified <- function(fit) {
  if (has_noise(fit) && fit$model$order == 0 && fit$series$groups == 1) {
    fail(
      "argument",
      "One series cannot tell {.arg noise} from a factor of order 0: both are
       new in each period.",
      i = "Leave out {.arg noise}, use order 1, or give {.arg group}."
    )
  }
}

add_ar_estimates <- function(fit, information) {
  information <- with_axes(information)
  fit$estimates <- estimates_of(fit, model_coefs.kind_ar, information)
  fit$derived <- estimates_of(fit, vasicek_coefs, information)
  # The shared noise says nothing of a group whose own rate is on the boundary.
  stuck <- fit$estimates$status[ar_layout(fit)$levels] == "boundary"
  fit$derived <- mark_estimates(fit$derived, unname(stuck), "boundary")
  if (has_no_cycle(fit) && !is_given(fit)) {
    fit$estimates$status[phi_positions(fit)] <- "not identified"
  }
  fit
}

#' A continuous-state model from its parameters
#'
#' A model has no data. [simulate()] it, [forecast()] it, or pass it to
#' [fit_ar()] as `start`. See there for the formula.
#'
#' @param a Number: the rate on the link scale when the factor is zero. A named
#'   vector makes groups that share the factor.
#' @param b Number from 0 to 30: the factor's loading. May have one value for
#'   each group.
#' @param phi Number between -1 and 1, or two numbers for order 2. Leave it out
#'   for an independent factor.
#' @param link String: `"logit"` or `"probit"`.
#' @param effects Named numeric vector: each covariate's addition to `a`.
#' @param noise Number from 0 to 10: the standard deviation of each group's own
#'   shock, on the link scale. Not for order 2.
#' @return A list of class `credithmm_ar_model`.
#' @examples
#' model <- ar_model(a = -5.89, b = 0.72, phi = 0.92)
#' simulate(model, exposure = rep(3000, 6), seed = 1)
#' @export
ar_model <- function(a, b, phi, link = "logit", effects = NULL, noise = 0) {
  finite <- function(x, arg, sizes, what) {
    if (
      missing(x) ||
        !is.numeric(x) ||
        !length(x) %in% sizes ||
        !all(is.finite(x))
    ) {
      fail("argument", "{.arg {arg}} must be {what}.")
    }
    as_numbers(x)
  }
  a <- finite(
    a,
    "a",
    seq_len(credithmm_limits()[["groups"]]),
    "a finite number for each group"
  )
  b <- finite(
    b,
    "b",
    c(1, length(a)),
    "one finite number, or one for each group"
  )
  phi <- if (!missing(phi) && !is.null(phi)) {
    finite(phi, "phi", 1:2, "one finite number, or two for order 2")
  }
  noise <- check_number(noise, "noise", 0, 10)
  lapply(b, check_number, "b", 0, 30)
  both <- check_stationary(phi)
  design <- list(
    rate = plain_coding(names(effects)),
    groups = model_groups(names(a), length(a))
  )
  theta <- unname(c(a, rep_len(b, length(a)), model_effects(effects), both, 0))
  new_model(
    "credithmm_ar_model",
    new_ar_spec(length(phi), link, noise = noise > 0),
    c(theta, if (noise > 0) unname(noise)),
    design,
    "binomial"
  )
}

# Returns both lags, with zero for one that is absent.
check_stationary <- function(phi) {
  both <- c(phi, 0, 0)[1:2]
  if (abs(both[2]) >= 1 || abs(both[1]) >= 1 - both[2]) {
    fail(
      "argument",
      "{.arg phi} must give a stationary process.",
      i = "For order 1, keep it strictly between -1 and 1."
    )
  }
  both
}

ar_start_theta <- function(start, fit) {
  if (is.null(start)) {
    return(NULL)
  }
  if (
    start$model$order > fit$model$order || start$model$link != fit$model$link
  ) {
    fail(
      "argument",
      "{.arg start} must have the fit's link, and no higher an
         order."
    )
  }
  if (has_noise(start) && !has_noise(fit)) {
    fail(
      "argument",
      "{.arg start} has noise, and the fit has none.",
      i = "Use noise = TRUE, or another start."
    )
  }
  from <- ar_layout(start)
  groups <- start_groups(start, fit$design)
  loadings <- start$theta[from$loadings[groups]]
  if (fit$model$common_loading) {
    loadings[] <- mean(loadings)
  }
  effects <- if (length(from$effects)) {
    start$theta[from$effects]
  } else {
    numeric(length(fit$design$rate$centre))
  }
  noise <- if (has_noise(fit)) own_noise(start)
  c(start$theta[groups], loadings, effects, start$theta[from$phi], 0, noise)
}
