# What all fits and models share.
#
# A fit is plain data: `model` is the core's description of it, `theta` the flat
# parameters, `series` and `records` the data, and `design` their coding.
# Whatever differs between kinds of model is a function of its engine.

# Each engine has `title`, `coefs` (named rows from columns of flat parameters),
# `scales` (each coefficient's transformation for intervals), `refit`,
# `rate_path`, `sections` and `notes` (for summaries).
engine <- function(x) {
  switch(
    x$model$kind,
    hmm = hmm_engine(),
    bet = bet_engine(),
    bilevel = bilevel_engine(),
    ar = ar_engine(),
    sectors = sectors_engine(),
    auto = auto_engine()
  )
}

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

# The part of a fit that is known before any estimate.
new_fit <- function(
  class,
  call,
  formula,
  records,
  family,
  control,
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
    options = list(...)
  )
  `class<-`(fit, c(class, "credithmm_fit"))
}

# Lays out the fit's records, over its `span` if it has one. `design` keeps an
# earlier coding of the covariates.
with_series <- function(fit, design = NULL) {
  formulas <- list(rate = right_side(fit$formula), move = fit$transition)
  if (!all(vapply(fit$records$roles$terms, is_rowwise, NA))) {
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
run <- function(task, fit, ..., series = fit$series, theta = fit$theta) {
  core(
    task,
    list(model = fit$model, series = series, theta = theta, ...),
    thread_count(fit$control$threads)
  )
}

is_given <- function(fit) fit$control$max_iter == 0

not_meaningful <- function(what, why, instead = NULL) {
  fail(
    "not_meaningful",
    "{what} has no meaning for this model: {why}.",
    i = if (!is.null(instead)) "{instead}"
  )
}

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

# Runs `code` with the package's warnings held back, and returns its `value` or
# its `error` along with the `warnings`.
quietly <- function(code) {
  warnings <- character()
  first_line <- function(x) strsplit(conditionMessage(x), "\n")[[1]][1]
  result <- withCallingHandlers(
    tryCatch(list(value = code), credithmm_error = function(e) {
      list(error = first_line(e))
    }),
    credithmm_warning = function(w) {
      warnings <<- c(warnings, first_line(w))
      invokeRestart("muffleWarning")
    }
  )
  c(result, list(warnings = warnings))
}
