#' Migration matrices over any horizon
#'
#' The probability that an obligor of each grade is in each grade, or has
#' defaulted, after `h` periods. The matrix is point-in-time by default,
#' long-run with `from = "stationary"`, and stressed with `factor`.
#'
#' It is the mean, over the paths that the cycle may take, of the product of the
#' periods' matrices. That is not a power of one matrix, since bad periods come
#' together. It is exact for one period, for regimes and without a cycle.
#' Otherwise it averages 20,000 paths with a fixed seed, which leaves an error
#' below about 1% of a PD. [pd_curve()] gives the default column with its band,
#' and with parameter uncertainty.
#'
#' Part of a period uses the root of that period's matrix. A true root can have
#' negative entries, so each move keeps at least the square of the fraction of
#' its probability. The result is always a valid matrix. Its powers give the
#' whole period's matrix back nearly, not exactly. A matrix that has no root is
#' interpolated linearly.
#'
#' @param fit A fit from [fit_migration()].
#' @param h Number of periods, which may have a fraction. With yearly tables, a
#'   quarter is 0.25.
#' @param from The cycle in the last observed period: `"filtered"`,
#'   `"stationary"`, or a value of the factor or the probabilities of the
#'   regimes, as in [forecast()].
#' @param factor `NULL`, or the cycle in the periods ahead, in standard
#'   deviations as in [cycle_path()]. High is bad. One number holds for all `h`
#'   periods. Several are a path, after which the cycle is free, as it is where
#'   one is `NA`.
#' @param newdata `NULL`, or the future covariates, as in [forecast()]. With
#'   `from = "stationary"` and no `newdata` they are at their means.
#' @return A matrix whose rows are the starting grades and sum to one. Its
#'   columns are the grades and default, and then withdrawal if that absorbs.
#' @examples
#' fit <- fit_migration(sp_migrations)
#' round(100 * migration_matrix(fit), 2)
#' cbind(
#'   quarter = migration_matrix(fit, 0.25)[, "D"],
#'   five_years = migration_matrix(fit, 5, from = "stationary")[, "D"],
#'   stressed = migration_matrix(fit, factor = 2.33)[, "D"]
#' )
#' @export
migration_matrix <- function(
  fit,
  h = 1,
  from = "filtered",
  factor = NULL,
  newdata = NULL
) {
  fit <- check_fit(fit)
  if (!has_migrations(fit)) {
    not_meaningful(
      "migration_matrix()",
      "its obligors do not migrate",
      "Use fit_migration(), or transition_matrix() for the regimes' own."
    )
  }
  h <- check_number(h, "h", 0)
  periods <- check_whole(max(ceiling(h), 1), "h", 1, "horizon")
  from <- check_from(from, fit)
  factor <- held_factor(factor, periods, fit)
  book <- list(exposure = matrix(1, periods, fit$series$groups))
  future <- read_future(fit, newdata, periods)
  check_data_used(fit, future, list(NULL), FALSE)
  future_series <- if (is.null(future) && identical(from, "stationary")) {
    terms <- length(fit$design$rate$centre)
    at_means <- matrix(0, length(book$exposure), terms)
    blank_series(periods, fit$series$groups, at_means)
  } else {
    future_series_of(fit, book, future)
  }
  # A regime is forced by its number, so its value as a factor goes apart.
  regimes <- !is.null(model_facts(fit)$regimes)
  source <- model_components(
    fit,
    from = from,
    future_series = future_series,
    forced = if (!regimes) factor
  )
  matrix <- core(
    "migration_matrix",
    list(
      source = source[[1]],
      share = h - periods + 1,
      factors = if (regimes) factor,
      seed = fit$control$seed
    ),
    thread_count(fit$control$threads)
  )
  label_matrix(matrix, fit)
}

held_factor <- function(factor, periods, fit) {
  factor <- scenario(factor = factor)$factor
  if (length(factor) && !length(model_state(fit)$forced)) {
    not_meaningful("`factor`", "it has no cycle", "Use cycle = \"ar\".")
  }
  if (length(factor) > periods) {
    fail(
      "argument",
      "{.arg factor} has {length(factor)} values, for {periods} period{?s}.",
      i = "Give one number, or one for each period ahead."
    )
  }
  if (length(factor) == 1) rep(factor, periods) else factor
}

#' The mix of grades in a forecast
#'
#' How many of a closed book's obligors are in each grade at the end of each
#' period ahead. It is simulated on up to 10,000 paths, with the forecast's
#' scenarios and uncertainty. The `groups` of the forecast's defaults are the
#' starting grades; these are the grades that obligors have moved to.
#'
#' @param fc A [forecast()] of a closed book, from [fit_migration()].
#' @return A data frame with a row for each horizon `h` and `grade`: its `time`,
#'   the `mean` number of obligors, and the quantiles `q05`, `q50` and `q95`.
#'   The last grades are default and, if it absorbs, withdrawal; their numbers
#'   are running totals.
#' @examples
#' ahead <- forecast(fit_migration(sp_migrations), h = 2, paths = 2000)
#' grade_mix(ahead)
#' @export
grade_mix <- function(fc) {
  forecast_runs(fc, "period", NULL)
  if (is.null(fc[["mix"]])) {
    not_meaningful(
      "grade_mix()",
      "this forecast is not of a closed book that migrates",
      "Forecast fit_migration() with one `exposure` for each grade."
    )
  }
  fc$mix
}

forecast_mix <- function(outlook, case, paths, seed) {
  fit <- outlook$x
  states <- migration_states(fit)
  paths <- min(paths, 1e4, ceiling(1e7 / (length(states) * outlook$h)))
  counts <- core(
    "migration_mix",
    list(components = case$components, paths = paths, seed = seed),
    thread_count(fit$control$threads)
  )
  counts <- matrix(counts, ncol = paths)
  probs <- c(0.05, 0.5, 0.95)
  quantiles <- t(apply(counts, 1, quantile, probs, names = FALSE, type = 1))
  colnames(quantiles) <- quantile_labels(probs)
  h <- rep(seq_len(outlook$h), each = length(states))
  mix <- data.frame(
    h = h,
    time = outlook$time[h],
    grade = states,
    mean = rowMeans(counts),
    quantiles
  )
  mix <- droplevels(mix[
    fit$model$absorb | mix$grade != states[length(states)],
  ])
  `rownames<-`(mix, NULL)
}

print_mix <- function(fc) {
  mix <- fc[["mix"]]
  if (is.null(mix)) {
    return(invisible())
  }
  means <- matrix(round(mix$mean), ncol = nlevels(mix$grade), byrow = TRUE)
  means <- rbind(
    replace(0 * means[1, ], seq_along(fc$groups), fc$exposure[1, ]),
    means
  )
  dimnames(means) <- list(c("now", time_labels(fc$time)), levels(mix$grade))
  writeLines(c("", "Mean obligors by grade:", ""))
  print(means)
}
