# What all fits and models share.
#
# A fit is plain data: `model` is the core's description of it, `theta` the flat
# parameters, `series` and `records` the data, and `design` their coding.
# Whatever differs between kinds of model is a method: see generics.R.

# Both return `x` in the present format.
check_model <- function(x, arg = "x") {
  if (!inherits(x, c("credithmm_fit", "credithmm_model"))) {
    fail(
      "argument",
      "{.arg {arg}} must be a fit or a model from credithmm, not
         {describe(x)}."
    )
  }
  check_format(x)
}

check_fit <- function(x, arg = "fit") {
  x <- check_model(x, arg)
  if (!is_fit(x)) {
    fail(
      "argument",
      "{.arg {arg}} is a model without data.",
      i = "Evaluate it on data, by passing it as {.arg start} with
         fit_control(max_iter = 0)."
    )
  }
  x
}

is_fit <- function(x) inherits(x, "credithmm_fit")

# `estimate` takes the fit as far as it is known, and gives it back whole. `...`
# holds its further entries.
new_fit <- function(
  class,
  call,
  formula,
  records,
  control,
  estimate,
  family = "binomial",
  transition = NULL,
  ...
) {
  slim <- function(formula, extra = NULL) {
    if (!is.null(formula)) slim_formula(formula, records$variables, extra)
  }
  fit <- list(
    format_version = format_version,
    call = call,
    formula = slim(formula, unlist(records$roles[role_names])),
    transition = slim(transition),
    family = family,
    control = control,
    records = records,
    options = list()
  )
  fit[...names()] <- list(...)
  # Refits do not come this way, so a backtest does not say it again.
  if (isTRUE(records$has_exposure)) {
    warn_of_absurd_rate(
      records$defaults,
      records$exposure,
      records$calendar$per_year,
      is_bounded(family)
    )
  }
  validate_fit(estimate(`class<-`(fit, c(class, "credithmm_fit"))), "internal")
}

# What the common methods rely on. `kind` classes the error.
validate_fit <- function(fit, kind) {
  series <- fit$series
  size <- length(fit$estimates$coef)
  sound <- c(
    model = rlang::is_string(fit$model$kind),
    family = isTRUE(fit$family %in% families),
    series = isTRUE(all(
      lengths(series[c("defaults", "exposure")]) ==
        series$periods * series$groups
    )) &&
      length(series) > 0,
    loglik = rlang::is_scalar_double(fit$loglik) && !is.na(fit$loglik),
    df = is_number(fit$df),
    converged = rlang::is_bool(fit$converged),
    estimates = rlang::is_named(fit$estimates$coef) &&
      identical(dim(fit$estimates$vcov), c(size, size)) &&
      length(fit$estimates$status) == size
  )
  if (!all(sound)) {
    fail(
      kind,
      "This fit has no sound {.field {names(sound)[!sound]}}.",
      i = "Fit the model again."
    )
  }
  fit
}

# Lays out the fit's records, over its `span` if it has one. `design` keeps an
# earlier coding of the covariates.
with_series <- function(fit, design = NULL) {
  formulas <- list(rate = right_side(fit$formula), move = fit$transition)
  if (!are_rowwise(fit$records$roles$terms)) {
    codings <- Map(
      function(formula, side) {
        design[[side]] %||% formula_coding(formula, fit$records, "formula")
      },
      formulas,
      names(formulas)
    )
    fit$records <- without_run_in(fit$records, codings)
  }
  fit$series <- build_series(fit$records, formulas, design, fit$span)
  fit$design <- fit$series$design
  fit$series$design <- NULL
  fit$nobs <- sum(is_observed(fit$series))
  fit
}

# Runs a task of the core on a fit's model.
call_model <- function(task, fit, ..., series = fit$series, theta = fit$theta) {
  args <- list(model = fit$model, series = series, ...)
  args$theta <- theta
  core(task, args, thread_count(fit$control$threads))
}

is_given <- function(fit) fit$control$max_iter == 0

warn_unless_converged <- function(fit) {
  if (!fit$converged && !is_given(fit)) {
    caution(
      "convergence",
      "The fit did not converge in {fit$iterations}
            iteration{?s}.",
      i = "Raise {.arg max_iter} in fit_control(), or simplify the
            model."
    )
  }
}

has_no_defaults <- function(fit) !any(fit$series$defaults > 0, na.rm = TRUE)

# True if it warned.
warn_of_no_defaults <- function(fit, hidden = "regimes") {
  if (!has_no_defaults(fit) || is_given(fit)) {
    return(FALSE)
  }
  caution(
    "no_defaults",
    "There are no defaults, so the rate is 0 and {hidden}
          cannot be told apart.",
    i = "fit_auto() gives an upper bound on the rate."
  )
  TRUE
}

new_model <- function(class, model, theta, design, family) {
  structure(
    list(
      format_version = format_version,
      model = model,
      theta = theta,
      design = design,
      family = family
    ),
    class = c(class, "credithmm_model")
  )
}

model_groups <- function(labels, count) {
  if (count > 1) make.unique(labels %||% as.character(seq_len(count)))
}

model_effects <- function(effects) {
  if (is.null(effects)) {
    return(numeric())
  }
  check_named(effects, setdiff(names(effects), ""), "effects")
  unname(as_numbers(effects))
}

# A fit's estimates, or the same figures of a model.
own_coefs <- function(x) {
  if (is_fit(x)) {
    return(x$estimates$coef)
  }
  values <- model_coefs(x, cbind(x$theta))
  stats::setNames(values[, 1], rownames(values))
}
