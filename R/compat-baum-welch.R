# nolint start: object_name_linter.

#' Baum-Welch estimation in HiddenMarkov's form
#'
#' Runs the EM algorithm from the parameters in a [dthmm()], and so reaches the
#' maximum that lies nearest to them. [fit_hmm()] searches for the best one.
#'
#' Each iteration finds the log-likelihood, tests for convergence, and then
#' updates the parameters. A run that ends at `maxiter` has not converged: its
#' `diff` is not below `tol`, and its parameters are one update ahead of `LL`.
#'
#' A fall in the log-likelihood of the size of rounding counts as convergence.
#' With `nonstat = FALSE` the update is approximate, and can lower it by more.
#'
#' @param object A model from [dthmm()], with counts.
#' @param control A list from `bwcontrol()`.
#' @inheritParams dthmm
#' @param maxiter A whole number: the most iterations to run.
#' @param tol A number: the gain in log-likelihood below which to stop.
#' @param prt `TRUE` to print the log-likelihood of each iteration.
#' @param posdiff `TRUE` to make a real fall in the log-likelihood an error, of
#'   class `credithmm_error_fell`. Its field `fit` holds the estimates so far.
#' @param converge An expression or a quoted call that is `TRUE` when it is time
#'   to stop. It can use `diff`, `tol`, `iter`, `oldLL`, `Pi`, `delta`, `pm`,
#'   `cond` (the result of [Estep()]) and the caller's variables. Unless the
#'   caller defines them, `m` and `n` count the states and periods. Any but the
#'   default is slower.
#' @return `BaumWelch()` gives `object` with the estimates in `Pi`, `delta` and
#'   `pm`, followed by `u`, `v` and `LL` as from [Estep()], the number of
#'   iterations `iter`, and the last change in the log-likelihood `diff`.
#'   `bwcontrol()` gives a list of its arguments.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' model <- dthmm(b$defaults, rbind(c(0.8, 0.2), c(0.2, 0.8)), c(0.5, 0.5),
#'                "binom", list(prob = c(0.025, 0.075)), list(size = b$firms))
#' fit <- BaumWelch(model, bwcontrol(prt = FALSE))
#' fit[c("pm", "Pi", "LL", "iter")]
#' @export
BaumWelch <- function(object, control = bwcontrol(), ...) {
  theirs <- theirs_for_model("BaumWelch", object)
  if (!is.null(theirs)) {
    return(theirs(object, control, ...))
  }
  UseMethod("BaumWelch")
}

#' @export
BaumWelch.default <- function(object, control = bwcontrol(), ...) {
  warn_of_dots(...)
  fit <- dthmm_parts(object)
  usual <- is.list(control) && identical(control$converge, usual_stop)
  run <- if (usual) {
    args <- list(model = fit, control = control, nonstat = fit$nonstat)
    core("compat_baum_welch", args, workers = usual_workers)
  }
  if (is.null(run)) {
    control <- check_bwcontrol(control)
    run <- baum_welch_checked(object, control, parent.frame())
  }
  fit$pm <- pm_with_rates(fit, run$rates)
  estimated <- c("Pi", "delta", "u", "v", "LL", "iter", "diff")
  fit[estimated] <- run[estimated]
  attr(fit, "excused") <- NULL
  fit <- as_our_dthmm(fit, class(object))
  if (control$prt) {
    print_iterations(run, control$tol)
  }
  if (run$status == "fell") {
    fail(
      "fell",
      "Worse log-likelihood in iteration {fit$iter}: it fell by
         {signif(-fit$diff, 3)}.",
      i = "Use bwcontrol(posdiff = FALSE) to stop there with a result, or
         fit_hmm() for the exact maximum.",
      .data = list(fit = fit)
    )
  }
  fit
}

# nolint end

#' @rdname BaumWelch
#' @export
bwcontrol <- function(
  maxiter = 500,
  tol = 1e-05,
  prt = TRUE,
  posdiff = TRUE,
  converge = expression(diff < tol)
) {
  check_bwcontrol(list(
    maxiter = maxiter,
    tol = tol,
    prt = prt,
    posdiff = posdiff,
    converge = converge
  ))
}

check_bwcontrol <- function(control) {
  rule <- if (is.list(control)) control$converge
  if (!length(rule) || !(is.language(rule) || is.logical(rule))) {
    fail(
      "argument",
      "{.arg control} must come from bwcontrol(), and its
         {.arg converge} from expression() or quote()."
    )
  }
  check_whole(control$maxiter, "maxiter")
  # -Inf is how a script asks for a fixed number of iterations.
  if (!isTRUE(control$tol %in% c(-Inf, Inf))) {
    check_number(control$tol, "tol")
  }
  control$prt <- as_flag(control$prt, "prt")
  control$posdiff <- as_flag(control$posdiff, "posdiff")
  control
}

usual_stop <- as.expression(quote(diff < tol))

pm_with_rates <- function(model, rates) {
  name <- if (model$distn == "pois") "lambda" else "prob"
  pm <- model$pm
  at <- 1
  if (length(pm) > 1) {
    at <- parameter_places(model$distn, pm, model[["pn"]])[[name]]
  }
  pm[[at]] <- rates
  names(pm)[at] <- name
  pm
}

# For a model or a control that the core does not take as it is.
baum_welch_checked <- function(object, control, caller) {
  input <- compat_input(unclass(object))
  check_finite_rates(input)
  if (!fits_core(input)) {
    fail(
      "argument",
      "BaumWelch() needs the rate in {.arg pm}, and any size to be the same in
         all states and no less than the counts.",
      i = "Give the size in {.arg pn}, or maximise with neglogLik()."
    )
  }
  nonstat <- as_flag(object$nonstat, "nonstat")
  iterate <- function(input, maxiter = 1) {
    # Under the names and limits that the core knows, however the list was made.
    settings <- list(
      maxiter = min(maxiter, credithmm_limits()[["iterations"]]),
      tol = min(control$tol, .Machine$double.xmax),
      prt = FALSE,
      posdiff = control$posdiff
    )
    args <- list(
      checked = for_core(input),
      control = settings,
      nonstat = nonstat
    )
    core("compat_baum_welch", args, workers = usual_workers)
  }
  rule <- as.list(as.expression(control$converge))
  if (identical(rule, as.list(usual_stop))) {
    return(iterate(input, control$maxiter))
  }
  baum_welch_until(iterate, input, object, control, caller)
}

# One iteration of the core at a time, with the caller's test between them.
baum_welch_until <- function(one_step, input, object, control, caller) {
  parameters <- c(rates = "rates", Pi = "transition", delta = "initial")
  trace <- numeric()
  last <- -Inf
  status <- "max_iter"
  for (iter in seq_len(control$maxiter)) {
    run <- one_step(input)
    trace[iter] <- run$LL
    change <- run$LL - last
    variables <- list(
      diff = change,
      tol = control$tol,
      iter = iter,
      oldLL = last,
      cond = run[c("u", "v", "LL")],
      Pi = input$transition,
      delta = input$initial,
      x = input$x,
      object = object,
      control = control,
      pm = pm_with_rates(object, input$rates)
    )
    # The same allowance for rounding as the core makes.
    fell <- control$posdiff && change < -(1e-9 + 1e-14 * abs(last))
    if (fell || has_converged(control, caller, variables)) {
      status <- if (fell) "fell" else "converged"
      break
    }
    input[parameters] <- run[names(parameters)]
    last <- run$LL
  }
  c(
    stats::setNames(input[parameters], names(parameters)),
    run[c("u", "v", "LL")],
    list(iter = iter, diff = change, trace = trace, status = status)
  )
}

has_converged <- function(control, caller, variables) {
  extents <- list(m = length(variables$delta), n = length(variables$x))
  is_free <- function(name) is.null(get0(name, caller, "numeric"))
  variables <- c(variables, extents[Filter(is_free, names(extents))])
  as_flag(eval(control$converge, variables, caller), "converge")
}

print_iterations <- function(run, tol) {
  decimals <- if (tol > 0) min(max(round(2 - log10(tol)), 0), 15) else 15
  cat(
    sprintf(
      "iter = %d \nLL = %.*f \ndiff = %.7g \n\n",
      seq_along(run$trace),
      as.integer(decimals),
      run$trace,
      diff(c(-Inf, run$trace))
    ),
    sep = ""
  )
  if (run$status == "max_iter") cat("Stopped at maxiter, before converging.\n")
}
