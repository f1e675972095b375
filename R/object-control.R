#' Settings of a fit
#'
#' The defaults suit nearly all data. A fit draws its starting values from its
#' own generator, so it gives the same answer under any `set.seed()` and with
#' any number of threads.
#'
#' @param starts Whole number or `NULL`. How many starting values to try. `NULL`
#'   takes 20 for two states, 60 for three, 120 for four and 200 for more; with
#'   a `start`, it takes that one alone.
#' @param max_iter Whole number. The most iterations from one start. With 0 and
#'   a `start`, the given model is evaluated on the data and nothing is
#'   estimated.
#' @param tol Positive number. A search stops when it expects to gain less
#'   log-likelihood than this.
#' @param threads Whole number or `NULL`. `NULL` takes the option
#'   `credithmm.threads`, or else all cores up to eight. Under `R CMD check`
#'   there are at most two, and inside a future at most
#'   `future::availableCores()`.
#' @param seed Whole number. The seed of the starting values and of any draws
#'   within the fit.
#' @param ... Must be empty.
#' @param draws Whole number or `NULL`. The paths that [fit_ar()] draws for
#'   importance sampling (4,000 if `NULL`), or the parameter draws that
#'   [fit_auto()] keeps (also 4,000).
#' @return A list of class `credithmm_control`.
#' @examples
#' fit_hmm(defaults ~ 1, spdata, exposure = firms, subset = rating == "B",
#'         control = fit_control(starts = 50, threads = 1))
#' @export
fit_control <- function(
  starts = NULL,
  max_iter = 5000,
  tol = 1e-9,
  threads = NULL,
  seed = 1,
  ...,
  draws = NULL
) {
  check_no_dots(...)
  optional <- function(x, arg, min, limit) {
    if (!is.null(x)) check_whole(x, arg, min, limit)
  }
  control <- list(
    starts = optional(starts, "starts", 1, "starts"),
    max_iter = check_whole(max_iter, "max_iter", 0, "iterations"),
    tol = check_number(tol, "tol", .Machine$double.xmin),
    threads = optional(threads, "threads", 1, "threads"),
    seed = check_seed(seed),
    draws = optional(draws, "draws", 20, "replicates")
  )
  `class<-`(control, "credithmm_control")
}

check_control <- function(control) {
  if (inherits(control, "credithmm_control")) {
    return(control)
  }
  if (!is.list(control)) {
    fail("argument", "{.arg control} must come from fit_control().")
  }
  do.call(fit_control, control)
}

check_start_given <- function(start, control) {
  if (is.null(start) && control$max_iter == 0) {
    fail(
      "argument",
      "With max_iter = 0 there is nothing to evaluate.",
      i = "Pass a model as {.arg start}."
    )
  }
}

check_estimating <- function(control, fitter) {
  if (control$max_iter == 0) {
    fail(
      "argument",
      "{fitter} takes no start, so {.arg max_iter} must be at
         least 1."
    )
  }
}
