#' Backtest a model's forecasts
#'
#' At each origin the model is fitted afresh to that origin's data alone, with
#' its own starting values and its own scaling of covariates, and forecasts the
#' next `h` periods. So later data change no earlier row. [fit_auto()] weighs
#' its candidates at each origin. A model evaluated with `max_iter = 0` keeps
#' its parameters. Origins go to the workers of any [future::plan()].
#'
#' The forecasts take the later periods' exposures and covariates as known. For
#' a test of what could really have been said, lag the covariates by at least
#' `h` periods with [join_macro()].
#'
#' # Totals
#'
#' A total, over groups or over periods, adds up the counts that were observed,
#' and its forecast is of those same counts. A group enters at the first origin
#' whose window has a count of it. Running totals take each period's own
#' exposure, as an open book.
#'
#' # The log score
#'
#' It is infinite only for a count that the model rules out. Where a forecast
#' is simulated, the count's probability is averaged over the paths' rates.
#' Where few paths come near the count, the density of those rates is smoothed,
#' and beyond the last path it is extrapolated. Such a score is large, and only
#' roughly known.
#'
#' For [fit_migration()], the total's log score of a period is that of its whole
#' table of migrations, given each row's size. The other columns, each group's
#' score and those of running totals concern the defaults.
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
#' @param what String: score the count of each `"period"`, or the
#'   `"cumulative"` count over 1 to `h` periods.
#' @param by_group Logical: whether to score each group as well as their total.
#' @return A list of class `credithmm_backtest`; see [backtest-methods].
#'   `as.data.frame()` has a row for each origin and horizon:
#'   * With `by_group`, the factor `group`, whose last level is `"Total"`.
#'   * `time`, the (last) period forecast; `h`; and the `observed` count.
#'   * `log_score`, minus the log of the probability given to that count, and
#'     `crps`, the ranked probability score. Lower is better.
#'   * `pit`, the randomised probability integral transform, which is uniform
#'     when forecasts are right.
#'   * `q05`, `q50`, `q95`, `q99` and `mean`, of the count.
#'   * `origin`, the last period used; `exposure`, summed as the counts are; and
#'     a `note` if the fit failed or did not converge. Such a failure, a missing
#'     count in `time`, and a group that has not entered leave `NA`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' test <- backtest(fit, window = 12)
#' test
#' head(as.data.frame(test))
#'
#' grades <- fit_hmm(defaults ~ 1, spdata, exposure = firms, group = rating)
#' glance(backtest(grades, 15, h = 2, what = "cumulative", by_group = TRUE))
#' @export
backtest <- function(
  fit,
  window,
  h = 1,
  type = "expanding",
  uncertainty = FALSE,
  seed = 1,
  what = "period",
  by_group = FALSE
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
    seed = check_seed(seed),
    what = check_choice(what, c("period", "cumulative"), "what"),
    by_group = check_flag(by_group, "by_group")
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
  table <- table[order(table$group), ]
  rownames(table) <- NULL
  table$group <- if (by_group) {
    labels <- rev(make.unique(c("Total", rev(fit$design$groups))))
    factor(labels[table$group], labels)
  }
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
      settings,
      if (scores_tables(fit, settings)) list(of_tables = TRUE)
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

# The groups that are scored by themselves. Their total comes after them.
scored_groups <- function(fit, settings) {
  if (settings$by_group) fit$design$groups
}

score_origin <- function(task, fit, origins, settings) {
  origin <- origins[task]
  steps <- min(settings$h, fit$series$first + fit$series$periods - 1 - origin)
  targets <- length(scored_groups(fit, settings)) + 1
  held <- quietly(forecast_from(fit, origin, steps, settings))
  scores <- held$value %||% list()
  h <- rep(seq_len(steps), targets)
  blank <- rep(NA_real_, length(h))
  c(
    list(group = rep(seq_len(targets), each = steps), time = origin + h, h = h),
    lapply(stats::setNames(nm = score_names), function(name) {
      scores[[name]] %||% blank
    }),
    list(
      origin = rep(origin, length(h)),
      exposure = scores$exposure %||% blank,
      note = rep(held$error %||% scores$note, length(h))
    )
  )
}

refit_window <- function(fit, first, origin) {
  records <- fit$records
  inside <- records$index >= first & records$index <= origin
  started <- records$group[inside & is_observed(records)]
  # Obligors may move to a grade that has had none.
  if (length(started) && !has_migrations(fit)) {
    inside <- inside & records$group %in% started
  }
  fit$records <- slice_records(records, inside)
  fit$span <- c(first, origin)
  model_refit(fit)
}

forecast_from <- function(fit, origin, steps, settings) {
  records <- fit$records
  first <- if (settings$type == "rolling") {
    origin - settings$window + 1
  } else {
    fit$series$first
  }
  past <- refit_window(fit, first, origin)
  ahead <- records$index > origin & records$index <= origin + steps
  if (!is.null(records$group)) {
    ahead <- ahead & records$group %in% past$records$group
  }
  future_series <- observed_future(
    past,
    slice_records(records, ahead),
    origin + c(1, steps)
  )
  observed <- target_sums(future_series, "defaults", settings)
  exposure <- target_sums(future_series, "exposure", settings)
  # The seed follows the window's counts, so that series do not share their
  # noise.
  counts <- past$series$defaults %% 1009
  seed <- settings$seed +
    1e6 * (sum(counts * (seq_along(counts) %% 997), na.rm = TRUE) %% 1e9) +
    (origin - first) %% 1e6
  # A missing count that enters no sum is forecast where its exposure is known.
  if (future_series$groups == 1 && settings$what == "period") {
    future_series$defaults <- ifelse(is.na(future_series$exposure), NA, 0)
  }
  draws <- parameter_draws(past, settings$uncertainty, seed)
  found <- forecast_steps(past, future_series, draws, observed, seed, settings)
  if (scores_tables(fit, settings)) {
    total <- col(observed) == ncol(observed)
    found$ln_observed[total] <- table_scores(past, future_series, draws)
  }
  uniforms <- pit_uniforms(seed, steps, ncol(observed))
  scores <- c(
    score_counts(found, observed, uniforms),
    list(exposure = exposure)
  )
  # From the groups of this window to those of the whole fit.
  groups <- scored_groups(fit, settings)
  entered <- as.character(past$design$groups %||% past$records$group[1])
  cells <- matrix(seq_along(observed), steps)
  own <- replace(cells, is.na(observed), NA)[, match(groups, entered)]
  c(
    lapply(scores, `[`, c(own, cells[, ncol(cells)])),
    note = if (past$converged || is_given(past)) {
      ""
    } else {
      "The fit did not converge."
    }
  )
}

scores_tables <- function(fit, settings) {
  has_migrations(fit) && settings$what == "period"
}

# The log probability of each future period's whole table of migrations.
table_scores <- function(past, future_series, draws) {
  source <- model_components(past, draws, future_series = future_series)[[1]]
  threads <- thread_count(past$control$threads)
  core("migration_scores", list(source = source), threads)
}

# Sums of the observed cells, as steps x targets with the total last. They are
# NA where the step itself has none.
target_sums <- function(series, column, settings) {
  seen <- matrix(is_observed(series), series$periods)
  with_total <- function(x) {
    cbind(if (settings$by_group && ncol(x) > 1) x, rowSums(x))
  }
  sums <- with_total(ifelse(seen, series[[column]], 0))
  if (settings$what == "cumulative") {
    sums[] <- apply(sums, 2, cumsum)
  }
  replace(sums, with_total(seen) == 0, NA)
}

# No step's depend on later steps, nor the total's on the groups.
pit_uniforms <- function(seed, steps, targets) {
  draw <- function(seed, columns) {
    found <- core("uniforms", list(seed = seed, count = steps * columns))
    matrix(found, steps, byrow = TRUE)
  }
  cbind(if (targets > 1) draw(-1 - seed, targets - 1), draw(seed, 1))
}

# The distribution and the log probability of each entry of `observed`.
forecast_steps <- function(
  past,
  future_series,
  draws,
  observed,
  seed,
  settings
) {
  ahead <- function(steps, wanted) {
    within <- row(observed) <= steps
    found <- core(
      "forecast",
      list(
        components = model_components(
          past,
          draws,
          from = "filtered",
          future_series = first_periods(future_series, steps)
        ),
        closed = FALSE,
        by_group = settings$by_group,
        cumulative = settings$what == "cumulative",
        exact = TRUE,
        paths = 2e4,
        seed = seed,
        observed = replace(observed, !wanted, NA)[within]
      ),
      thread_count(past$control$threads)
    )
    list(
      runs = unlist(found[[settings$what]], FALSE)[wanted[within]],
      ln_observed = found$ln_observed[wanted[within]]
    )
  }
  found <- ahead(nrow(observed), row(observed) > 0)
  # A simulated step is run by itself, or its noise would depend on later ones.
  simulated <- vapply(found$runs, `[[`, "", "method") == "simulation"
  for (k in setdiff(row(observed)[simulated], nrow(observed))) {
    wanted <- simulated & row(observed) == k
    alone <- ahead(k, wanted)
    found$runs[wanted] <- alone$runs
    found$ln_observed[wanted] <- alone$ln_observed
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
      table <- as_table(found$runs[[k]])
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
  !all(is.na(map_chunks(1, work, "Backtesting")[[1]][[1]]$q50))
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
