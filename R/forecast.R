#' @importFrom generics forecast
#' @export
generics::forecast

#' Forecast the distribution of defaults
#'
#' Gives the whole distribution of defaults in each of the next `h` periods, and
#' of their running total. With groups it gives each group's, and that of their
#' sum, which keeps the dependence through the shared cycle. Read the result
#' with [quantile()][quantile.credithmm_forecast], [default_pmf()],
#' [expected_shortfall()], [mean()], [state_probs()] and [as.data.frame()].
#' `predict()` gives that last table at once.
#'
#' # How it is computed
#'
#' Each distribution is found in the first of these ways that applies, and the
#' result says which.
#'
#' * **Exact**, for regimes. A closed binomial cohort uses a recursion on the
#'   time spent in each state, which takes a cohort of any size. Other cases use
#'   a recursion on the running total. Probabilities below 1e-19 are left out.
#'   Where a count's standard deviation is 20 or more, cumulative probabilities
#'   are right to about 1e-8.
#' * **Quadrature**, for a continuous state: the first period, and each period
#'   of an open book. Probabilities are right to about 1e-8, or 1e-4 in a
#'   mixture over parameter draws.
#' * **Simulation**, for the rest: running totals under a continuous state or
#'   feedback, a large book under many draws of a continuous state's
#'   parameters, and whatever would take more than a few seconds exactly. A
#'   cumulative probability \eqn{p} then has the standard error
#'   \eqn{\sqrt{p (1 - p) / \mathrm{paths}}}, and the table gives that of the
#'   mean.
#'
#' Where the parameters are a sampler's draws in batches, the stated errors are
#' those between the batches. They hold the sampler's noise as well as that of
#' the paths, so an exact distribution has them too.
#'
#' # Migration
#'
#' For [fit_migration()] the book is by default the last period's closing mix of
#' grades. In a closed book the groups are the starting grades, whose obligors
#' migrate, and [grade_mix()] says where to. An open book gives the obligors in
#' each grade at the start of each period.
#'
#' # Fits that should not forecast
#'
#' A grouped [fit_ar()] or [fit_hmm()] gives a group without defaults a PD of
#' zero, and its residuals may reject it, by the tests of `summary()`. Either
#' brings a warning of class `credithmm_warning_unsound`, here and in
#' [pd_curve()] and [expected_loss()], and a note in the printed forecast. Use
#' [fit_auto()] with `group` for such a book.
#'
#' # New data
#'
#' `newdata` is read through the roles that the columns had in the fit, however
#' they were named there. After [as_defaults()] or [read_defaults()] it may have
#' the original names or the new ones.
#'
#' * Rows are matched by group and by time, where it has those columns. Rows of
#'   other periods are passed over. Without a time, each group's rows are the
#'   periods ahead in their order; without a group, all groups share them.
#' * The rates' covariates need `h` periods. Those of the transitions need
#'   `h - 1`, because the last observed row drives the first move. A lag needs
#'   fewer still, since it starts from the fit's own data.
#' * Its exposure column, if it has one, makes an open book.
#'
#' @param object A fit, or a model from [hmm_model()] or [ar_model()].
#' @param h Whole number of periods ahead. For `predict()`, `NULL` takes the
#'   periods in `newdata`, or else 1.
#' @param exposure Numeric. One number is a closed cohort, which loses its
#'   defaults; `h` numbers are an open book. With groups: a number for each, or
#'   an `h` x groups matrix. Names, row names and column names are matched to
#'   the groups. `NULL` takes the exposure from a scenario or `newdata` if it is
#'   there, and otherwise the last period's survivors.
#' @param newdata `NULL`, or a table of the future covariates and exposures.
#' @param from The state of the last observed period: `"filtered"`,
#'   `"stationary"`, or a numeric vector of state probabilities. For a
#'   continuous state, the number is the factor's value. With `"stationary"`,
#'   the slow paths of [fit_auto()] range as they did in the book.
#' @param ... For `forecast()`, must be empty. `predict()` passes it on.
#' @param uncertainty `FALSE` takes the estimates as known. `TRUE` averages over
#'   200 parametric bootstrap refits, each with its own filtered state; a result
#'   of [boot_fit()] supplies the refits. With short series this is often the
#'   larger part of the risk. [fit_auto()] always includes it.
#' @param scenarios `NULL`, or a named list from [scenario()]. The forecast is
#'   their weighted mixture.
#' @param method String: `"auto"`, or `"simulation"` to simulate everything.
#' @param paths Whole number of paths, where it simulates.
#' @param seed Whole number. It is fixed, so the same call gives the same
#'   forecast; `NULL` takes one from R's generator.
#' @return `forecast()`: a list of class `credithmm_forecast`. `predict()`: a
#'   data frame, as from [as.data.frame.credithmm_forecast()].
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' ahead <- forecast(fit, h = 3)
#' ahead
#' quantile(ahead, c(0.5, 0.99))
#' quantile(forecast(fit, h = 3, uncertainty = TRUE), c(0.5, 0.99))
#' @name forecast.credithmm_fit
#' @export
forecast.credithmm_fit <- function(
  object,
  h = 1,
  exposure = NULL,
  newdata = NULL,
  from = "filtered",
  ...,
  uncertainty = FALSE,
  scenarios = NULL,
  method = "auto",
  paths = 1e5,
  seed = 1
) {
  # The generic calls its first argument `object`; users also call it `x`.
  if (missing(object)) {
    object <- (function(x, ...) {
      check_no_dots(...)
      x
    })(...)
  } else {
    check_no_dots(...)
  }
  object <- check_model(object, "object")
  check_choice(method, c("auto", "simulation"), "method")
  if (missing(h) && !is.null(newdata)) {
    warn_of_later_rows(object, newdata)
  }
  seed <- settle_seed(seed)
  chosen <- !missing(paths)
  paths <- check_whole(paths, "paths", 100, "replicates")
  outlook <- new_outlook(
    object,
    h,
    exposure,
    newdata,
    from,
    uncertainty,
    scenarios,
    seed
  )
  h <- outlook$h
  groups <- object$design$groups
  # The default is lowered to fit a long horizon; a given number is not.
  cells <- h * (1 + length(groups))
  if (!chosen) {
    paths <- min(paths, floor(2e7 / cells) + 100)
  }
  check_limit(paths * cells, "cells", "paths")
  cases <- pool_cases(outlook$cases)
  found <- mix_forecasts(cases, function(case) {
    core(
      "forecast",
      list(
        components = case$components,
        closed = case$book$closed,
        by_group = TRUE,
        cumulative = TRUE,
        exact = method == "auto",
        paths = paths,
        seed = seed
      ),
      thread_count(object$control$threads)
    )
  })
  book <- cases[[1]]$book
  result <- structure(
    list(
      format_version = format_version,
      title = model_facts(object)$title,
      h = h,
      time = outlook$time,
      groups = groups,
      closed = book$closed,
      exposure = weigh_cases(cases, lapply(cases, function(x) x$book$exposure)),
      has_exposure = book$known,
      bounded = is_bounded(object$family),
      period = found$period,
      cumulative = found$cumulative,
      states = model_state(object)$forecast(found$states),
      paths = paths,
      uncertainty = outlook$drawn || model_facts(object)$posterior,
      scenarios = names(outlook$cases),
      history = object$series[c(
        "first",
        "periods",
        "calendar",
        "defaults",
        "exposure"
      )]
    ),
    class = "credithmm_forecast"
  )
  if (has_migrations(object) && book$closed) {
    result$mix <- forecast_mix(outlook, cases[[1]], paths, seed)
  }
  result$notes <- warn_of_doubts(object)
  result
}

weigh_cases <- function(cases, values) {
  Reduce(`+`, Map(function(case, value) case$weight * value, cases, values))
}

# The core takes one book at a time, so scenarios with books of their own are
# mixed here. `find` gives a case's distributions.
mix_forecasts <- function(cases, find) {
  each <- lapply(cases, find)
  if (length(cases) == 1) {
    return(each[[1]])
  }
  weights <- vapply(cases, `[[`, 0, "weight")
  mix <- function(...) mix_runs(list(...), weights)
  by_target <- function(what) {
    do.call(Map, c(function(...) Map(mix, ...), lapply(each, `[[`, what)))
  }
  states <- lapply(each, `[[`, "states")
  width <- max(vapply(states, ncol, 0))
  list(
    period = by_target("period"),
    cumulative = by_target("cumulative"),
    states = weigh_cases(
      cases,
      lapply(states, function(x) {
        cbind(x, matrix(0, nrow(x), width - ncol(x)))
      })
    )
  )
}

warn_of_later_rows <- function(x, newdata) {
  periods <- max(quietly(read_future(x, newdata))$value$reach, 0)
  if (periods > 1) {
    caution(
      "newdata",
      "{.arg newdata} has {periods} periods, and only the first is forecast.",
      i = "Pass {.arg h}, or use predict()."
    )
  }
}

#' @rdname forecast.credithmm_fit
#' @export
forecast.credithmm_model <- forecast.credithmm_fit

#' @rdname forecast.credithmm_fit
#' @importFrom stats predict
#' @export
predict.credithmm_fit <- function(object, h = NULL, newdata = NULL, ...) {
  # As with glm(), the second argument may be the new data.
  if (is.list(h) || is.matrix(h) || inherits(h, "zoo")) {
    if (!is.null(newdata)) {
      fail(
        "argument",
        "{.arg h} must be a number when {.arg newdata} is given."
      )
    }
    return(predict(object, newdata = h, ...))
  }
  object <- check_model(object, "object")
  if (is.null(h) && !is.null(newdata)) {
    reach <- quietly(read_future(object, newdata))$value$reach %||% 1
    h <- max(min(reach), 1)
    if (max(reach) > h) {
      caution(
        "newdata",
        "The groups of {.arg newdata} end at different times, so the forecast
         ends with the first."
      )
    }
  }
  as.data.frame(forecast(object, h = h %||% 1, newdata = newdata, ...))
}

#' @rdname forecast.credithmm_fit
#' @export
predict.credithmm_model <- predict.credithmm_fit

future_state_probs <- function(fc) {
  if (is.null(fc$states) || !is.null(colnames(fc$states))) {
    not_meaningful(
      "state_probs()",
      "it has no single set of regimes",
      "For a factor, the forecast's `states` holds its mean and sd."
    )
  }
  label_states(fc$states, fc$time)
}
