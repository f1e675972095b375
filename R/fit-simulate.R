#' Simulate defaults
#'
#' A fit is simulated on its own periods, exposures and covariates. A model is
#' simulated on those that you give. Both start from the first state's
#' distribution.
#'
#' @param object A fit, or a model from [hmm_model()] or [ar_model()].
#' @param nsim Whole number of series.
#' @param seed Whole number, or `NULL` to take one from R's generator.
#' @param periods Whole number. If missing, the length of `exposure` or the rows
#'   of `newdata`.
#' @param exposure Numeric, as in [forecast()]: one number is a closed cohort
#'   that loses its defaults, and a number for each period is an open book.
#' @param newdata Data frame with the covariates of each period, if the model
#'   has any.
#' @param ... Must be empty.
#' @return For a fit, a data frame as [simulate()] gives for [glm()]: a row for
#'   each period and group, and the columns `sim_1`, `sim_2`, ... Its attribute
#'   `states` is a periods x `nsim` matrix of the hidden state.
#'
#'   For a model, a data frame ready for a fitter: `sim` if `nsim` is above 1,
#'   `time`, `group` if any, `exposure`, `defaults`, the hidden `state` and
#'   `rate`, and the covariates.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' simulated <- simulate(model, exposure = rep(1000, 80), seed = 1)
#' fit <- fit_hmm(defaults ~ 1, simulated)
#' head(simulate(fit, nsim = 3, seed = 1))
#' @importFrom stats simulate
#' @export
simulate.credithmm_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  series <- check_fit(object)$series
  seed <- settle_seed(seed)
  plan <- series
  plan$defaults <- ifelse(is.na(series$exposure), NA, 0)
  parts <- own_parts(object, plan)
  paths <- simulate_parts(
    list(parts = parts, closed = FALSE, x = object),
    check_whole(nsim, "nsim", 1, "replicates"),
    seed
  )
  counts <- matrix(paths$counts, ncol = nsim)
  counts[is.na(series$defaults), ] <- NA
  frame <- new_frame(stats::setNames(
    split(counts, col(counts)),
    paste0("sim_", seq_len(nsim))
  ))
  structure(frame, states = paths$states, seed = seed)
}

#' @rdname simulate.credithmm_fit
#' @export
simulate.credithmm_model <- function(
  object,
  nsim = 1,
  seed = NULL,
  periods,
  exposure = NULL,
  newdata = NULL,
  ...
) {
  check_no_dots(...)
  check_model(object, "object")
  check_whole(nsim, "nsim", 1, "replicates")
  frame <- if (!is.null(newdata)) as_plain_frame(newdata, "newdata")
  groups <- max(1, length(object$design$groups))
  if (missing(periods)) {
    periods <- evident_periods(exposure, frame, groups)
  }
  check_limit(check_whole(periods, "periods") * groups, "periods", "periods")
  book <- read_book(object, periods, exposure)
  plan <- future_plan(object, book, frame)
  parts <- model_parts(object, "first", plan)
  paths <- simulate_parts(
    list(parts = parts, closed = book$closed, x = object),
    nsim,
    settle_seed(seed)
  )
  period <- rep(seq_len(periods), groups * nsim)
  labels <- object$design$groups
  columns <- Filter(
    Negate(is.null),
    list(
      sim = if (nsim > 1) rep(seq_len(nsim), each = periods * groups),
      time = period,
      group = if (groups > 1) factor(rep(labels, nsim, each = periods), labels),
      exposure = if (book$known) as.vector(paths$at_risk),
      defaults = as.vector(paths$counts),
      state = as.vector(paths$states[rep(seq_len(periods), groups), ]),
      rate = as.vector(paths$rates)
    )
  )
  covariates <- frame[setdiff(covariate_names(object), names(columns))]
  new_defaults(c(columns, slice_variables(covariates, period)))
}

evident_periods <- function(exposure, frame, groups) {
  if (length(exposure) > groups) {
    return(NROW(exposure))
  }
  if (!is.null(frame)) {
    return(nrow(frame))
  }
  fail(
    "argument",
    "{.arg periods} is missing.",
    i = "Give it, or an {.arg exposure} for each period."
  )
}

# Paths of an outlook. `counts`, `at_risk` and `rates` are periods x groups x
# paths; `states` is periods x paths, and NULL where the models' states differ.
simulate_parts <- function(outlook, paths, seed) {
  plan <- outlook$parts[[1]]$plan
  cells <- plan$periods * plan$groups
  check_limit((3 * cells + plan$periods) * paths, "cells", "nsim")
  values <- core(
    "simulate",
    list(
      parts = outlook$parts,
      closed = outlook$closed,
      paths = paths,
      seed = seed
    ),
    thread_count(outlook$x$control$threads)
  )
  block <- function(k) {
    array(
      values[(k - 1) * cells + seq_len(cells), ],
      c(plan$periods, plan$groups, paths)
    )
  }
  states <- values[3 * cells + seq_len(plan$periods), , drop = FALSE]
  model <- outlook$x$model
  if (!is.null(model$regimes)) {
    states <- array(state_regimes(model)[states + 1], dim(states))
  }
  list(
    counts = block(1),
    at_risk = block(2),
    rates = block(3),
    states = if (model$kind != "auto") states
  )
}
