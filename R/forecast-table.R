#' A forecast as a table
#'
#' @param x,object A forecast from [forecast()].
#' @param row.names,optional Ignored.
#' @param ... Passed from `tidy()`, `summary()` and `print()` to the table.
#' @param probs Numeric vector of the quantiles' probabilities.
#' @param level Number: the level of the expected shortfall.
#' @param what Character vector: `"period"`, `"cumulative"` or both.
#' @return A data frame with a row for each `group` (with `"Total"` last, if
#'   there are groups), `what` and horizon `h`. It holds `time`, `mean`, `sd`, a
#'   column for each quantile (`q05`, `q50`, ...), the expected shortfall `es`,
#'   the `method`, and `mean_error`, the Monte Carlo standard error of the mean.
#'   That includes a sampler's noise, where its draws come in batches.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' as.data.frame(forecast(model, h = 2, exposure = 1000))
#' @export
as.data.frame.credithmm_forecast <- function(
  x,
  row.names = NULL, # nolint: object_name_linter.
  optional = FALSE,
  ...,
  probs = c(0.05, 0.5, 0.95, 0.99),
  level = 0.99,
  what = c("period", "cumulative")
) {
  warn_of_dots(..., .allow = "stringsAsFactors")
  check_probs(probs, "probs")
  check_level(level)
  columns <- c("mean", "sd", quantile_labels(probs), "es")
  block <- function(group, what) {
    runs <- forecast_runs(x, what, group)
    most <- most_defaults(x, what, group)
    figures <- by_horizon(x, what, "count", group, columns, function(runs, h) {
      unlist(runs_figures(runs, probs, level, most[h]), use.names = FALSE)
    })
    method <- vapply(runs, `[[`, "", "method")
    error <- if (is.null(runs[[1]]$batch_means)) {
      (method == "simulation") * figures[, "sd"] / sqrt(x$paths)
    } else {
      batch_error(do.call(rbind, lapply(runs, `[[`, "batch_means")))
    }
    data.frame(
      group = group %||% "Total",
      what = what,
      h = seq_len(x$h),
      time = x$time,
      figures,
      method = method,
      mean_error = error,
      row.names = NULL
    )
  }
  table <- do.call(
    rbind,
    lapply(c(as.list(x$groups), list(NULL)), function(group) {
      do.call(rbind, lapply(what, block, group = group))
    })
  )
  if (is.null(x$groups)) table[-1] else table
}

#' @rdname as.data.frame.credithmm_forecast
#' @export
tidy.credithmm_forecast <- function(x, ...) as.data.frame(x, ...)

#' @rdname as.data.frame.credithmm_forecast
#' @export
summary.credithmm_forecast <- function(object, ...) as.data.frame(object, ...)

#' @rdname as.data.frame.credithmm_forecast
#' @export
print.credithmm_forecast <- function(x, ...) {
  total <- x
  total$groups <- NULL
  table <- as.data.frame(total, ..., what = "cumulative")
  size <- big(round(sum(x$exposure[1, ]), 2))
  book <- if (x$closed) {
    paste(" in a closed cohort of", size)
  } else {
    " in an open book"
  }
  writeLines(c(
    x$title,
    paste0(
      "Cumulative defaults",
      if (x$has_exposure) book,
      if (length(x$groups)) paste0(", over all ", length(x$groups), " groups"),
      ":"
    ),
    ""
  ))
  print(
    table[setdiff(names(table), c("what", "mean_error"))],
    digits = 4,
    row.names = FALSE
  )
  print_mix(x)
  writeLines(c(
    "",
    wrapped(paste(
      c(
        if (x$uncertainty) {
          "Parameter uncertainty is included."
        } else {
          "The parameters are taken as known."
        },
        if (length(x$scenarios)) {
          paste0("Weighted over ", some_of(x$scenarios), ".")
        },
        error_line(x, table)
      ),
      collapse = " "
    ))
  ))
  print_notes(x$notes)
  invisible(x)
}

error_line <- function(fc, table) {
  runs <- forecast_runs(fc, "cumulative", NULL)
  batches <- length(runs[[1]]$batch_means)
  sources <- c(
    if (any(table$method == "simulation")) {
      paste(big(fc$paths), "simulated paths")
    },
    if (batches) paste(batches, "batches of the sampler's draws")
  )
  if (length(sources)) {
    sprintf(
      paste(
        "From %s: the Monte Carlo error is at most %.2g",
        "in a mean, and %.2g in a cumulative probability."
      ),
      paste(sources, collapse = " and "),
      max(table$mean_error),
      if (batches) {
        max(vapply(runs, probability_error, 0))
      } else {
        0.5 / sqrt(fc$paths)
      }
    )
  }
}

# The largest error of a cumulative probability, sought at the percentiles.
probability_error <- function(runs) {
  cuts <- runs_figures(runs, 1:99 / 100)$quantile
  below <- vapply(
    lapply(runs$batches, as_table),
    function(table) {
      c(0, cumsum(table$prob))[findInterval(cuts, table$count) + 1] /
        sum(table$prob)
    },
    cuts
  )
  max(batch_error(below))
}
