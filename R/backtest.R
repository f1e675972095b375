#' Backtest a model's forecasts
#'
#' At each origin the model is fitted afresh to that origin's data alone, with
#' its own starting values and its own scaling of covariates, and forecasts the
#' next `h` periods. So later data change no earlier row. [fit_auto()] makes its
#' choice again at each origin. A model evaluated with `max_iter = 0` keeps its
#' parameters. Origins go to the workers of a [future::plan()], if one is set.
#'
#' The forecasts take the later periods' exposures and covariates as known. For
#' a test of what could really have been said, lag the covariates by at least
#' `h` periods with [join_macro()]. With groups, their total is scored.
#'
#' @param fit A fit.
#' @param window Whole number of periods in the first fit.
#' @param h Whole number: forecasts are made 1 to `h` periods ahead.
#' @param type String. An `"expanding"` window keeps all earlier periods; a
#'   `"rolling"` one keeps the last `window`.
#' @param uncertainty Logical: whether forecasts carry parameter uncertainty, as
#'   in [forecast()].
#' @param seed Whole number that fixes any simulation, and the randomisation of
#'   the PIT.
#' @return A list of class `credithmm_backtest`; see [backtest-methods].
#'   `as.data.frame()` has a row for each origin and horizon:
#'   * `time`, the period forecast; `h`; and the `observed` count.
#'   * `log_score`, minus the log of the probability given to that count, and
#'     `crps`, the ranked probability score. Lower is better.
#'   * `pit`, the randomised probability integral transform, which is uniform
#'     when forecasts are right.
#'   * `q05`, `q50`, `q95`, `q99` and `mean`, of the period's count.
#'   * `origin`, the last period used; `exposure`; and a `note` if the fit
#'     failed or did not converge. Such a failure, and a missing count, leave
#'     `NA`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' test <- backtest(fit, window = 12)
#' test
#' head(as.data.frame(test))
#' @export
backtest <- function(
  fit,
  window,
  h = 1,
  type = "expanding",
  uncertainty = FALSE,
  seed = 1
) {
  fit <- check_fit(fit)
  series <- fit$series
  window <- check_whole(if (!missing(window)) window, "window")
  if (window >= series$periods) {
    fail(
      "argument",
      "{.arg window} is {window}, which leaves none of the
         {series$periods} periods to forecast.",
      i = "Use a shorter window."
    )
  }
  settings <- list(
    window = window,
    h = check_whole(h, "h", 1, "horizon"),
    type = check_choice(type, c("expanding", "rolling"), "type"),
    uncertainty = check_flag(uncertainty, "uncertainty"),
    seed = check_seed(seed)
  )
  if (uncertainty && !model_facts(fit)$posterior) {
    check_estimated(fit, "uncertainty = TRUE")
  }
  refuse_future_counts(fit, settings$h)
  origins <- series$first - 1 + window:(series$periods - 1)
  check_limit(length(origins) * min(h, length(origins)), "periods", "h")
  chunks <- map_chunks(
    length(origins),
    each_task(score_origin, fit, origins, settings),
    "Backtesting"
  )
  table <- new_frame(do.call(Map, c(list(c), do.call(c, chunks))))
  index <- table$time
  table[c("time", "origin")] <- lapply(
    table[c("time", "origin")],
    period_values,
    series$calendar
  )
  warn_of_origins(table, fit, settings)
  structure(
    c(
      list(
        format_version = format_version,
        title = model_facts(fit)$title,
        table = table,
        index = index,
        calendar = series$calendar
      ),
      settings
    ),
    class = "credithmm_backtest"
  )
}

# Later covariates are taken as known, but later counts are what is forecast.
refuse_future_counts <- function(fit, h) {
  counts <- role_columns(fit$records$roles, "defaults")
  lags <- c(fit$design$rate$lags, fit$design$move$lags + 1)
  lags <- lags[names(lags) %in% counts]
  if (any(lags < h)) {
    fail(
      "term",
      "A term uses {.field {names(lags)[1]}}, so a backtest {h} period{?s} ahead
       would see the counts that it forecasts.",
      i = "Lag it by at least {.arg h} periods, as in
           lag({names(lags)[1]}, {h})."
    )
  }
}

score_names <- word_list("observed log_score crps pit q05 q50 q95 q99 mean")

score_origin <- function(task, fit, origins, settings) {
  origin <- origins[task]
  steps <- min(settings$h, fit$series$first + fit$series$periods - 1 - origin)
  held <- quietly(forecast_from(fit, origin, steps, settings))
  scores <- held$value %||% list()
  blank <- rep(NA_real_, steps)
  c(
    list(time = origin + seq_len(steps), h = seq_len(steps)),
    lapply(stats::setNames(nm = score_names), function(name) {
      scores[[name]] %||% blank
    }),
    list(
      origin = rep(origin, steps),
      exposure = scores$exposure %||% blank,
      note = rep(held$error %||% scores$note, steps)
    )
  )
}

forecast_from <- function(fit, origin, steps, settings) {
  records <- fit$records
  first <- if (settings$type == "rolling") {
    origin - settings$window + 1
  } else {
    fit$series$first
  }
  past <- fit
  past$records <- slice_records(
    records,
    records$index >= first & records$index <= origin
  )
  past$span <- c(first, origin)
  past <- model_refit(past)
  ahead <- records$index > origin & records$index <= origin + steps
  if (!is.null(records$group)) {
    ahead <- ahead & records$group %in% past$records$group
  }
  future_series <- observed_future(
    past,
    slice_records(records, ahead),
    origin + c(1, steps)
  )
  seen <- matrix(is_observed(future_series), steps)
  total <- function(x) {
    ifelse(rowSums(seen) > 0, rowSums(ifelse(seen, x, 0)), NA)
  }
  observed <- total(future_series$defaults)
  # The seed follows the window's counts, so that series do not share their
  # noise.
  counts <- past$series$defaults %% 1009
  seed <- settings$seed +
    1e6 * (sum(counts * (seq_along(counts) %% 997), na.rm = TRUE) %% 1e9) +
    (origin - first) %% 1e6
  exposure <- total(future_series$exposure)
  # A missing count is still forecast where its exposure is known.
  if (future_series$groups == 1) {
    future_series$defaults <- ifelse(is.na(future_series$exposure), NA, 0)
  }
  draws <- parameter_draws(past, settings$uncertainty, seed)
  found <- forecast_steps(past, future_series, draws, observed, seed)
  c(
    score_counts(
      found,
      observed,
      core("uniforms", list(seed = seed, count = steps))
    ),
    list(
      exposure = exposure,
      note = if (past$converged || is_given(past)) {
        ""
      } else {
        "The fit did not converge."
      }
    )
  )
}

forecast_steps <- function(past, future_series, draws, observed, seed) {
  ahead <- function(steps) {
    core(
      "forecast",
      list(
        components = model_components(
          past,
          draws,
          from = "filtered",
          future_series = first_periods(future_series, steps)
        ),
        closed = FALSE,
        by_group = FALSE,
        cumulative = FALSE,
        exact = TRUE,
        paths = 2e4,
        seed = seed,
        observed = replace(observed, is.na(observed), 0)[seq_len(steps)]
      ),
      thread_count(past$control$threads)
    )
  }
  found <- ahead(future_series$periods)
  # A simulated step is run by itself, or its noise would depend on later ones.
  simulated <- vapply(found$period[[1]], `[[`, "", "method") == "simulation"
  for (k in which(simulated[-future_series$periods])) {
    alone <- ahead(k)
    found$period[[1]][[k]] <- alone$period[[1]][[k]]
    found$ln_observed[k] <- alone$ln_observed[k]
  }
  found
}

first_periods <- function(future_series, periods) {
  cells <- rep(seq_len(future_series$periods) <= periods, future_series$groups)
  blank_series(
    periods,
    future_series$groups,
    future_series$rate_terms[cells, , drop = FALSE],
    future_series$move_terms[seq_len(periods), , drop = FALSE],
    ifelse(is.na(future_series$defaults), 0, future_series$exposure)[cells]
  )
}

observed_future <- function(past, records, span) {
  if (!length(records$index)) {
    fail("data", "The periods after the origin have no rows.")
  }
  # The rows before these are the fit's, which hold all that came earlier.
  records$earlier <- NULL
  build_series(records, list(), past$design, span, past$records)
}

score_counts <- function(found, observed, uniforms) {
  scores <- vapply(
    seq_along(observed),
    function(k) {
      table <- as_table(found$period[[1]][[k]])
      y <- observed[k]
      cdf <- cumsum(table$prob)
      # CRPS is the mean miss less half the mean gap between two draws.
      crps <- sum(
        table$prob *
          (abs(table$count - y) -
            (table$count - y) * (2 * cdf - table$prob - 1))
      )
      pit <- sum(table$prob[table$count < y]) +
        uniforms[k] * sum(table$prob[table$count == y])
      c(
        y,
        if (is.na(y)) NA else -found$ln_observed[k],
        crps,
        min(pit, 1),
        table_quantile(table, c(0.05, 0.5, 0.95, 0.99)),
        sum(table$count * table$prob)
      )
    },
    numeric(9)
  )
  stats::setNames(split(scores, row(scores)), score_names)
}

# A longer expanding window has only origins that have failed already. Whether
# a longer rolling one would help is found by trying the longest.
longer_window_helps <- function(fit, settings) {
  if (settings$type != "rolling") {
    return(FALSE)
  }
  settings$window <- fit$series$periods - 1
  origin <- fit$series$first - 1 + settings$window
  work <- each_task(score_origin, fit, origin, settings)
  !is.na(map_chunks(1, work, "Backtesting")[[1]][[1]]$q50)
}

warn_of_origins <- function(table, fit, settings) {
  failed <- is.na(table$q50)
  if (all(failed)) {
    fail(
      "backtest",
      "No origin could be fitted: {table$note[nrow(table)]}",
      i = if (longer_window_helps(fit, settings)) {
        "Use a longer {.arg window}."
      } else if (plan_workers() > 0) {
        "If the workers lack an object or a package, use
        future::plan(\"sequential\")."
      } else {
        "The model fails even on all periods but the last. Simplify it, or mend
        that cause."
      }
    )
  }
  troubled <- nzchar(table$note)
  if (any(troubled)) {
    caution(
      "backtest",
      "There was trouble at the origin
      {some_of(unique(table$origin[troubled]))}: {table$note[troubled][1]}",
      i = "See the column `note`."
    )
  }
  if (any(table$log_score == Inf, na.rm = TRUE)) {
    caution(
      "backtest",
      "The model gave no chance to the count in
      {some_of(unique(table$time[which(table$log_score == Inf)]))}, so its log
      score is infinite."
    )
  }
}
