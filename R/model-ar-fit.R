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
#' defaults. Order 2 has `phi1` and `phi2`. Terms on the right of `formula` add
#' to \eqn{a}. With `group`, the series share the factor.
#'
#' With the probit link each period is the one-factor Vasicek model, with asset
#' correlation \eqn{b^2 / (1 + b^2)} and long-run PD
#' \eqn{\Phi(a / \sqrt{1 + b^2})}. `summary()` gives both.
#'
#' # The likelihood
#'
#' `"quadrature"` integrates the factor out on a grid for each period, which
#' follows the posterior's position and curvature, and so holds as \eqn{\phi}
#' nears 1 or the exposure reaches billions. Its error is the change under a
#' finer and wider grid.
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
#' @param order 1 or 2: the order of the autoregression.
#' @param link String: `"logit"` or `"probit"`.
#' @param method String: `"quadrature"` (order 1 only) or `"importance"`.
#'   `"auto"` takes the first where it can.
#' @param start `NULL`, a model from [ar_model()], or an earlier fit. It also
#'   sets `order` and `link` if they are left out.
#' @param loadings String. With `group`, each has its own `b` (`"group"`) or all
#'   share one (`"common"`). Each always has its own `a`.
#' @return A list of class `credithmm_ar` and `credithmm_fit`. `coef()` names
#'   `a`, `b` and `phi`. See [fit-methods] and [rate_path()].
#' @references Banachewicz, K. and Lucas, A. (2007). Quantile forecasting for
#'   credit risk management using possibly mis-specified hidden Markov models.
#' @examples
#' fit <- fit_ar(defaults ~ 1, spdata, exposure = firms, subset = rating == "B",
#'               link = "probit")
#' summary(fit)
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
  loadings = "group"
) {
  if (!is.null(start)) {
    start <- check_model(start, "start")
    if (start$model$kind != "ar") {
      fail("argument", "{.arg start} must come from ar_model() or fit_ar().")
    }
    if (missing(order)) {
      order <- start$model$order
    }
    if (missing(link)) link <- start$model$link
  }
  control <- check_control(control)
  check_start_given(start, control)
  model <- new_ar_spec(order, link, method, loadings, control)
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
  control = fit_control()
) {
  check_choice(method, c("auto", "quadrature", "importance"), "method")
  order <- check_order(order)
  if (order == 2 && method == "quadrature") {
    fail(
      "argument",
      "Quadrature is for order 1.",
      i = "Use method = \"importance\" for order 2."
    )
  }
  list(
    kind = "ar",
    family = "binomial",
    order = order,
    link = check_choice(link, c("logit", "probit"), "link"),
    common_loading = check_choice(loadings, c("group", "common"), "loadings") ==
      "common",
    draws = if (order == 2 || method == "importance") control$draws %||% 4000,
    seed = control$seed
  )
}

estimate_ar <- function(fit, start = NULL, std_errors = TRUE) {
  fit <- with_series(fit, start_design(start, fit))
  if (!is_given(fit)) {
    check_enough(fit$series, 1 + fit$model$order)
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
  fit$df <- as.double(nrow(model_coefs(fit, cbind(fit$theta))))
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

add_ar_estimates <- function(fit, information) {
  information <- with_axes(information)
  fit$estimates <- estimates_of(fit, model_coefs, information)
  fit$derived <- estimates_of(fit, vasicek_coefs, information)
  if (has_no_cycle(fit) && !is_given(fit)) {
    memory <- utils::tail(seq_along(fit$estimates$coef), fit$model$order)
    fit$estimates$status[memory] <- "not identified"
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
#' @param phi Number between -1 and 1, or two numbers for order 2.
#' @param link String: `"logit"` or `"probit"`.
#' @param effects Named numeric vector: each covariate's addition to `a`.
#' @return A list of class `credithmm_ar_model`.
#' @examples
#' model <- ar_model(a = -5.89, b = 0.72, phi = 0.92)
#' simulate(model, exposure = rep(3000, 6), seed = 1)
#' @export
ar_model <- function(a, b, phi, link = "logit", effects = NULL) {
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
  phi <- finite(phi, "phi", 1:2, "one finite number, or two for order 2")
  lapply(b, check_number, "b", 0, 30)
  both <- c(phi, 0)[1:2]
  if (abs(both[2]) >= 1 || abs(both[1]) >= 1 - both[2]) {
    fail(
      "argument",
      "{.arg phi} must give a stationary process.",
      i = "For order 1, keep it strictly between -1 and 1."
    )
  }
  design <- list(
    rate = plain_coding(names(effects)),
    groups = model_groups(names(a), length(a))
  )
  theta <- unname(c(a, rep_len(b, length(a)), model_effects(effects), both, 0))
  new_model(
    "credithmm_ar_model",
    new_ar_spec(length(phi), link),
    theta,
    design,
    "binomial"
  )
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
  c(start$theta[groups], loadings, effects, start$theta[from$phi], 0)
}
