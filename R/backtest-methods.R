#' Read and compare backtests
#'
#' A breach is a count above its forecast quantile. Counts are whole numbers, so
#' a quantile covers somewhat more than its level and breaches fall short of the
#' expected number. `pit_breaches`, the randomised PITs above the level, has no
#' such bias, and the tests use it.
#'
#' `coverage_p` is the two-sided exact binomial test of their number.
#' `independence_p` is Christoffersen's likelihood-ratio test that one breach
#' makes the next no likelier. Forecasts more than one period ahead overlap, so
#' for them the first is too ready to reject and the second is not given.
#'
#' @param x,object A result of [backtest()].
#' @param row.names,optional Ignored.
#' @param ... For `compare_backtests()`, backtests of the same periods with the
#'   same `what` and `by_group`, named by their models. Otherwise not used, and
#'   warned of.
#' @return
#' * `as.data.frame()`, `tidy()`: the rows described in [backtest()].
#' * `glance()`: a row for each horizon, with the number of `forecasts`, the
#'   mean `log_score` and `crps`, and the `breaches95` and `breaches99`.
#' * `summary()`: a row for each horizon and `level`, with `forecasts`,
#'   `expected`, `breaches`, `pit_breaches`, `coverage_p` and `independence_p`.
#' * `compare_backtests()`: the rows of `glance()` for each `model`, on the
#'   periods that all of them scored. `behind` is the gap in mean log score to
#'   the best, and `behind_se` its standard error, which allows for serial
#'   dependence (Newey-West).
#'
#' With `by_group`, each has these rows for every `group` that was scored.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' two <- backtest(fit, window = 12)
#' summary(two)
#' compare_backtests(one = backtest(update(fit, states = 1), 12), two = two)
#' @name backtest-methods
NULL

#' @rdname backtest-methods
#' @export
as.data.frame.credithmm_backtest <- function(
  x,
  row.names = NULL, # nolint: object_name_linter.
  optional = FALSE,
  ...
) {
  warn_of_dots(..., .allow = "stringsAsFactors")
  check_format(x)$table
}

#' @rdname backtest-methods
#' @export
tidy.credithmm_backtest <- function(x, ...) {
  warn_of_dots(...)
  as.data.frame(x)
}

# Describes the scored rows of each group and horizon.
by_step <- function(table, describe) {
  table <- table[!is.na(table$log_score), ]
  if (!nrow(table)) {
    fail("backtest", "No forecast has a count to be scored on.")
  }
  keys <- table[intersect(c("group", "h"), names(table))]
  result <- do.call(
    rbind,
    lapply(split(table, rev(keys), drop = TRUE), function(rows) {
      data.frame(as.list(rows[1, names(keys), drop = FALSE]), describe(rows))
    })
  )
  `rownames<-`(result, NULL)
}

scores_totals <- function(test) identical(test[["what"]], "cumulative")

mean_scores <- function(rows) {
  list(
    forecasts = nrow(rows),
    log_score = mean(rows$log_score),
    crps = mean(rows$crps),
    breaches95 = sum(rows$observed > rows$q95),
    breaches99 = sum(rows$observed > rows$q99)
  )
}

#' @rdname backtest-methods
#' @export
glance.credithmm_backtest <- function(x, ...) {
  warn_of_dots(...)
  by_step(as.data.frame(x), mean_scores)
}

#' @rdname backtest-methods
#' @export
summary.credithmm_backtest <- function(object, ...) {
  warn_of_dots(...)
  by_step(as.data.frame(object), function(rows) {
    do.call(
      rbind,
      lapply(c(0.95, 0.99), function(level) {
        hit <- rows$pit > level
        data.frame(
          level = level,
          forecasts = nrow(rows),
          expected = (1 - level) * nrow(rows),
          breaches = sum(rows$observed > rows[[quantile_labels(level)]]),
          pit_breaches = sum(hit),
          coverage_p = as.double(
            stats::binom.test(sum(hit), length(hit), 1 - level)$p.value
          ),
          independence_p = if (rows$h[1] == 1) independence_p(hit) else NA_real_
        )
      })
    )
  })
}

independence_p <- function(hit) {
  transitions <- table(
    factor(hit[-length(hit)], c(FALSE, TRUE)),
    factor(hit[-1], c(FALSE, TRUE))
  )
  expected <- outer(rowSums(transitions), colSums(transitions)) /
    sum(transitions)
  ratio <- 2 * sum((transitions * log(transitions / expected))[transitions > 0])
  stats::pchisq(ratio, 1, lower.tail = FALSE)
}

#' @rdname backtest-methods
#' @export
print.credithmm_backtest <- function(x, ...) {
  warn_of_dots(...)
  total <- x
  if (!is.null(x$table$group)) {
    total$table <- x$table[x$table$group == "Total", -1]
  }
  writeLines(c(
    x$title,
    sprintf(
      "Backtest%s from %d origins, on %s %s periods.",
      if (scores_totals(x)) " of running totals" else "",
      sum(total$table$h == 1),
      if (x$type == "rolling") {
        "a rolling window of"
      } else {
        "an expanding window from"
      },
      x$window
    )
  ))
  sections <- list(
    `Mean scores (lower is better)` = glance(total),
    Breaches = summary(total)
  )
  if (nlevels(x$table$group) > 1) {
    names(sections) <- c(
      "Mean scores of the total (lower is better)",
      "Breaches of the total"
    )
    scores <- glance(x)
    sections$`Each group at the longest horizon` <- scores[
      scores$h ==
        stats::ave(scores$h, scores$group, FUN = function(h) max(h, 0)),
    ]
  }
  print_sections(sections, 3)
  troubled <- unique(x$table$origin[nzchar(x$table$note)])
  print_notes(c(
    if (isTRUE(x$of_tables)) {
      "The total's log score is of whole tables, and all else of the defaults."
    },
    if (length(troubled)) {
      paste0("The fit failed or did not converge at ", some_of(troubled), ".")
    }
  ))
  invisible(x)
}

#' @rdname backtest-methods
#' @export
compare_backtests <- function(...) {
  names <- make.unique(names(rlang::enquos(..., .named = TRUE)))
  tests <- list(...)
  if (
    length(tests) < 2 || !all(vapply(tests, inherits, NA, "credithmm_backtest"))
  ) {
    fail(
      "argument",
      "compare_backtests() needs two or more results of backtest()."
    )
  }
  tables <- lapply(tests, as.data.frame)
  grouped <- vapply(tables, function(table) !is.null(table$group), NA)
  differing <- c(
    what = length(unique(vapply(tests, scores_totals, NA))) > 1,
    by_group = length(unique(grouped)) > 1
  )
  if (any(differing)) {
    fail(
      "argument",
      "The backtests score different things.",
      i = "Give each backtest() the same {.arg {names(which(differing))}}."
    )
  }
  if (length(unique(lapply(tests, `[[`, "of_tables"))) > 1) {
    fail(
      "argument",
      "Some backtests score tables of migrations, and others only defaults.",
      i = "Give each what = \"cumulative\", which scores the defaults."
    )
  }
  tables <- shared_rows(tables)
  scores <- do.call(cbind, lapply(tables, `[[`, "log_score"))
  result <- do.call(
    rbind,
    Map(
      function(table, name) {
        table$row <- seq_len(nrow(table))
        data.frame(
          model = name,
          by_step(table, function(rows) {
            rivals <- scores[rows$row, , drop = FALSE]
            best <- rivals[, which.min(colSums(rivals))]
            gap <- ifelse(rows$log_score == best, 0, rows$log_score - best)
            c(
              mean_scores(rows),
              behind = mean(gap),
              behind_se = dependent_error(gap, rows$h[1])
            )
          })
        )
      },
      tables,
      names
    )
  )
  keys <- result[intersect(c("group", "h", "log_score"), names(result))]
  structure(
    `rownames<-`(result[do.call(order, unname(keys)), ], NULL),
    class = c("credithmm_comparison", "data.frame")
  )
}

shared_rows <- function(tables) {
  keys <- lapply(tables, function(table) {
    ifelse(is.na(table$log_score), NA, paste(table$group, table$time, table$h))
  })
  common <- stats::na.omit(Reduce(intersect, keys))
  tables <- Map(function(table, key) table[match(common, key), ], tables, keys)
  same <- vapply(
    tables,
    function(table) identical(table$observed, tables[[1]]$observed),
    NA
  )
  if (!length(common) || !all(same)) {
    fail(
      "argument",
      "The backtests must score the same counts in some periods."
    )
  }
  tables
}

# The standard error of a mean, by Newey and West.
dependent_error <- function(x, h) {
  n <- length(x)
  if (n < 2 || !all(is.finite(x))) {
    return(NA_real_)
  }
  lags <- min(n - 1, max(h - 1, floor(n^(1 / 3))))
  covariances <- stats::acf(x, lags, "covariance", plot = FALSE)$acf
  sqrt(
    max(2 * sum((1 - 0:lags / (lags + 1)) * covariances) - covariances[1], 0) /
      n
  )
}

#' @rdname result-printing
#' @export
print.credithmm_comparison <- function(x, digits = 3, ..., n = 40) {
  rows <- grades_first(as.data.frame(x), intersect("group", names(x)))
  print_rows(rows, digits, n, ...)
  invisible(x)
}
