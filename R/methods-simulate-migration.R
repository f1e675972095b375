#' Simulate migrations
#'
#' Draws a new cycle, and new moves for the fit's own numbers of obligors in
#' each grade and period.
#'
#' @param object A fit from [fit_migration()].
#' @param what String: the `"defaults"` of each grade and period, or whole
#'   tables of `"migrations"`.
#' @param newdata `NULL`, or for defaults a table as in
#'   [simulate.credithmm_fit()].
#' @inheritParams simulate.credithmm_fit
#' @return For defaults, a data frame as from [simulate.credithmm_fit()]. For
#'   migrations, a list of `nsim` tables as from [as_migrations()], with the
#'   fit's covariates.
#' @examples
#' fit <- fit_migration(sp_migrations)
#' simulate(fit, seed = 1, what = "migrations")[[1]]
#' @export
simulate.credithmm_migration <- function(
  object,
  nsim = 1,
  seed = NULL,
  ...,
  newdata = NULL,
  what = "defaults"
) {
  check_no_dots(...)
  if (check_choice(what, c("defaults", "migrations"), "what") == "defaults") {
    return(simulate.credithmm_fit(object, nsim, seed, newdata = newdata))
  }
  if (!is.null(newdata)) {
    fail("argument", "{.arg newdata} is for what = \"defaults\".")
  }
  object <- check_fit(object)
  series <- object$series
  records <- object$records
  nsim <- check_whole(nsim, "nsim", 1, "replicates")
  check_limit(nsim * length(series$migrations), "cells", "nsim")
  counts <- core(
    "migration_tables",
    list(
      source = model_components(object)[[1]],
      count = nsim,
      seed = settle_seed(seed)
    ),
    thread_count(object$control$threads)
  )
  cell <- record_cells(records, series$first, series$periods, series$labels)
  states <- migration_states(object)
  row <- rep(seq_along(cell), each = length(states))
  table <- new_frame(c(
    list(
      time = period_values(records$index[row], series$calendar),
      from = records$group[row],
      to = rep(states, length(cell)),
      count = 0 * row
    ),
    slice_variables(records$variables[covariate_names(object)], row)
  ))
  table <- table[!duplicated(names(table)) & names(table) != "group"]
  class(table) <- c("credithmm_migrations", "data.frame")
  attr(table, "fiscal") <- series$calendar$fiscal
  lapply(seq_len(nsim), function(k) {
    table$count <- c(t(counts[cell, , k]))
    table
  })
}
