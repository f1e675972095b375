# Estimates with their covariance, from the observed information.

# In coordinates where full knowledge of the states would give a curvature near
# one, a direction flatter than this is one that the data do not determine.
flat_curvature <- 1e-6

# `coefs` maps columns of flat parameters to named rows. `fixed` marks the rows
# that were not estimated. Each estimate's status is "", "fixed", "boundary" or
# "not identified"; the last two have no variance.
estimates_of <- function(coefs, theta, information, fixed = FALSE) {
  values <- coefs(cbind(theta, information$above, information$below))
  estimate <- stats::setNames(values[, 1], rownames(values))
  size <- (ncol(values) - 1) / 2
  slopes <- (values[, 1 + seq_len(size), drop = FALSE] -
    values[, 1 + size + seq_len(size), drop = FALSE]) /
    (2 * information$step %||% 1)
  slopes[!is.finite(slopes) | abs(slopes) < 1e-12 * abs(estimate)] <- 0
  status <- ifelse(rowSums(slopes != 0) > 0, "", "boundary")
  covariance <- matrix(0, length(estimate), length(estimate))
  if (size > 0) {
    parts <- eigen(information$matrix, symmetric = TRUE)
    firm <- parts$values > flat_curvature
    along <- slopes %*% parts$vectors
    loose <- rowSums(along[, !firm, drop = FALSE]^2) > 1e-6 * rowSums(along^2)
    status[loose] <- "not identified"
    covariance <- tcrossprod(
      along[, firm, drop = FALSE] *
        rep(parts$values[firm]^-0.5, each = nrow(along))
    )
  }
  if (is.null(information)) {
    status[] <- "not identified"
  }
  status[is.nan(estimate)] <- "not identified"
  estimate[is.nan(estimate)] <- NA
  status[fixed] <- "fixed"
  covariance[status == "fixed", ] <- covariance[, status == "fixed"] <- 0
  dimnames(covariance) <- list(names(estimate), names(estimate))
  mark_estimates(list(coef = estimate, vcov = covariance, status = status))
}

mark_estimates <- function(
  estimates,
  which = FALSE,
  status = "not identified"
) {
  estimates$status[which & estimates$status == ""] <- status
  unknown <- !estimates$status %in% c("", "fixed")
  estimates$vcov[unknown, ] <- estimates$vcov[, unknown] <- NA
  estimates
}

# Each is a transformation, its inverse and its derivative.
interval_scales <- list(
  plain = list(identity, identity, function(x) 1),
  log = list(log, exp, function(x) 1 / x),
  logit = list(stats::qlogis, stats::plogis, function(x) 1 / (x * (1 - x))),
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
  values <- values / coding$scale
  rownames(values) <- term_names(coding)
  values
}

# What standardised coefficients add to the link scale at covariates of zero.
shift_at_zero <- function(values, coding) {
  -colSums(values * (coding$centre / coding$scale))
}
