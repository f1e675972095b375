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
#' @param newdata `NULL`, or a table with the covariates and exposure of each
#'   period, read as in [forecast()]. A fit is then simulated on it instead of
#'   its own data.
#' @param ... Must be empty.
#' @return For a fit, a data frame with the columns `sim_1`, `sim_2`, ... Its
#'   rows are those of [augment()][fit-methods]: the periods of one group in
#'   order, then of the next. Each is named by its period and group, as in
#'   `"1981:BB"`. The attribute `states` is a periods x `nsim` matrix of the
#'   hidden state.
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
simulate.credithmm_fit <- function(
  object,
  nsim = 1,
  seed = NULL,
  ...,
  newdata = NULL
) {
  check_no_dots(...)
  object <- check_fit(object)
  nsim <- check_whole(nsim, "nsim", 1, "replicates")
  seed <- settle_seed(seed)
  series <- chain_series(object, newdata, counts = FALSE)
  future_series <- series
  future_series$defaults <- ifelse(is.na(series$exposure), NA, 0)
  case <- list(
    weight = 1,
    book = list(closed = FALSE),
    components = model_components(object, future_series = future_series)
  )
  paths <- simulate_cases(object, list(case), nsim, seed)
  counts <- matrix(paths$counts, ncol = nsim)
  counts[is.na(series$defaults), ] <- NA
  frame <- new_frame(stats::setNames(
    split(counts, col(counts)),
    paste0("sim_", seq_len(nsim))
  ))
  cells <- cell_frame(series)
  cells$time <- time_labels(cells$time)
  rownames(frame) <- do.call(paste, c(cells, sep = ":"))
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
  object <- check_model(object, "object")
  nsim <- check_whole(nsim, "nsim", 1, "replicates")
  groups <- max(1, length(object$design$groups))
  future <- read_future(object, newdata)
  if (missing(periods)) {
    periods <- periods_given(object, exposure, future)
  }
  periods <- check_whole(periods, "periods")
  check_limit(periods * groups, "periods", "periods")
  future <- suppressWarnings(read_future(object, newdata, periods))
  check_data_used(object, future, list(NULL), is.null(exposure))
  book <- read_book(
    object,
    periods,
    exposure %||% future_exposure(object, future, periods)
  )
  components <- model_components(
    object,
    future_series = future_series_of(object, book, future)
  )
  case <- list(weight = 1, book = book, components = components)
  paths <- simulate_cases(object, list(case), nsim, settle_seed(seed))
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
  covariates <- future$frame[setdiff(covariate_names(object), names(columns))]
  new_defaults(c(columns, slice_variables(covariates, rep(future$at, nsim))))
}

periods_given <- function(x, exposure, future) {
  if (length(exposure) > max(1, length(x$design$groups))) {
    return(nrow(by_period_and_group(as_values(exposure), x, "exposure")))
  }
  if (!is.null(future)) {
    return(nrow(future$at))
  }
  fail(
    "argument",
    "{.arg periods} is missing.",
    i = "Give it, or an {.arg exposure} for each period."
  )
}

# Paths of the cases, in proportion to their weights. `counts`, `at_risk` and
# `rates` are periods x groups x paths; `states` is periods x paths, and NULL
# where the models' states differ. `batches` is that of batch_weights().
simulate_cases <- function(x, cases, paths, seed) {
  future_series <- cases[[1]]$components[[1]]$future_series
  cells <- future_series$periods * future_series$groups
  check_limit((3 * cells + future_series$periods) * paths, "cells", "nsim")
  shares <- diff(round(paths * cumsum(c(0, vapply(cases, `[[`, 0, "weight")))))
  values <- lapply(which(shares > 0), function(k) {
    core(
      "simulate",
      list(
        components = cases[[k]]$components,
        closed = cases[[k]]$book$closed,
        paths = shares[k],
        seed = seed + k - 1
      ),
      thread_count(x$control$threads)
    )
  })
  values <- Reduce(cbind, values)
  block <- function(k) {
    array(
      values[(k - 1) * cells + seq_len(cells), ],
      c(future_series$periods, future_series$groups, paths)
    )
  }
  states <- values[3 * cells + seq_len(future_series$periods), , drop = FALSE]
  list(
    counts = block(1),
    at_risk = block(2),
    rates = block(3),
    states = model_state(x)$drawn(states),
    batches = batch_weights(cases[shares > 0], shares[shares > 0])
  )
}

# A paths x batches matrix that takes the paths' values to each batch's mean.
# NULL if the draws have no batches.
batch_weights <- function(cases, shares) {
  if (is.null(cases[[1]]$components[[1]]$batch)) {
    return(NULL)
  }
  weights <- Map(
    function(case, paths) {
      args <- list(components = case$components, paths = paths)
      found <- core("path_batches", args)
      if (!is.null(found)) {
        outer(found$batch, seq_len(found$count), "==") *
          (case$weight * found$weight)
      }
    },
    cases,
    shares
  )
  weights <- do.call(rbind, weights)
  if (!is.null(weights)) proportions(weights, 2)
}
