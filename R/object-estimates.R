# Estimates with their covariance, from the observed information.

# Where some direction is flat, the core gives the matrix in place of axes.
with_axes <- function(information) {
  if (length(information$matrix)) {
    parts <- eigen(information$matrix, symmetric = TRUE)
    information$axes <- parts$vectors
    information$curvatures <- parts$values
  }
  information
}

# `coefs` takes the fit and columns of flat parameters, and gives named rows.
# `information` has its axes. Each estimate's status is "", "fixed" (given, or
# following from the fixed values alone), "boundary" or "not identified"; the
# last two have no variance.
estimates_of <- function(fit, coefs, information = NULL) {
  values <- coefs(
    fit,
    cbind(fit$theta, information$above, information$below, fit$model$fixed)
  )
  estimates <- core(
    "delta_method",
    list(values = values, information = information, given = is_given(fit))
  )
  terms <- dimnames(values)[[1]]
  names(estimates$coef) <- names(estimates$status) <- terms
  dimnames(estimates$vcov) <- list(terms, terms)
  estimates
}

mark_estimates <- function(
  estimates,
  which = FALSE,
  status = "not identified"
) {
  estimates$status[which & estimates$status == ""] <- status
  unknown <- estimates$status != "" & estimates$status != "fixed"
  if (any(unknown)) {
    estimates$vcov[unknown, ] <- estimates$vcov[, unknown] <- NA
  }
  estimates
}

# Each is a transformation, its inverse and its derivative.
interval_scales <- list(
  plain = list(identity, identity, function(x) 1),
  log = list(log, exp, function(x) 1 / x),
  logit = list(stats::qlogis, stats::plogis, function(x) 1 / (x * (1 - x))),
  # Like a cube root near 0 and 1, where the logit of a probability that rests
  # on no event would reach the other end.
  rare = list(
    function(x) stats::pbeta(x, 1 / 3, 1 / 3),
    function(x) stats::qbeta(pmin(pmax(x, 0), 1), 1 / 3, 1 / 3),
    function(x) stats::dbeta(x, 1 / 3, 1 / 3)
  ),
  atanh = list(atanh, tanh, function(x) 1 / (1 - x^2))
)

# Wald intervals on a scale without bounds, mapped back.
wald_intervals <- function(estimates, scales, level) {
  error <- sqrt(diag(estimates$vcov))
  z <- stats::qnorm(c(1 - level, 1 + level) / 2)
  ends <- vapply(
    seq_along(error),
    function(k) {
      value <- estimates$coef[[k]]
      if (is.na(error[k])) {
        return(c(NA_real_, NA_real_))
      }
      if (error[k] == 0) {
        return(c(value, value))
      }
      scale <- interval_scales[[scales[k]]]
      scale[[2]](scale[[1]](value) + z * error[k] * scale[[3]](value))
    },
    numeric(2)
  )
  label_intervals(t(ends), names(estimates$coef), level)
}

label_intervals <- function(ends, names, level) {
  local_plain_options()
  percent <- format(50 * c(1 - level, 1 + level), trim = TRUE, digits = 4)
  dimnames(ends) <- list(names, paste(percent, "%"))
  ends
}

estimate_table <- function(estimates, intervals) {
  new_frame(list(
    term = names(estimates$coef),
    estimate = unname(estimates$coef),
    std.error = unname(sqrt(diag(estimates$vcov))),
    conf.low = unname(intervals[, 1]),
    conf.high = unname(intervals[, 2]),
    status = unname(estimates$status)
  ))
}

# Coefficients of standardised columns, one row each, in the covariates' units.
in_own_units <- function(values, coding) {
  name_rows(values / coding$scale, term_names(coding))
}

# What standardised coefficients add to the link scale at covariates of zero.
shift_at_zero <- function(values, coding) {
  -c((coding$centre / coding$scale) %*% values)
}

# Even an estimate on the boundary becomes one that the data do not determine.
mark_unidentified <- function(estimates, which) {
  estimates$status[which & estimates$status != "fixed"] <- "not identified"
  mark_estimates(estimates)
}
