#' The credit cycle through time
#'
#' The hidden factor of each period, in standard deviations from its long-run
#' mean. High is bad. The band shows how little the counts reveal of it, and
#' takes the parameters as known. That of [fit_auto()] includes their
#' uncertainty.
#'
#' The regimes of [fit_migration()] each have a value on the same scale, and the
#' factor is their mean. Its drift is not part of the cycle. The factor of
#' [fit_auto()] is all that its groups share, apart from the seasons.
#'
#' @param fit A fit from [fit_migration()], [fit_ar()] or [fit_auto()].
#' @param type String. The factor given all counts (`"smoothed"`), those up to
#'   the period (`"filtered"`), or those before it (`"predicted"`). [fit_auto()]
#'   has only the first.
#' @param level Number: the probability inside the band.
#' @return A data frame with a row for each period: `time`, the mean `factor`,
#'   `lower` and `upper`.
#' @examples
#' cycle <- cycle_path(fit_migration(sp_migrations))
#' head(cycle[order(-cycle$factor), ], 3)
#' @export
cycle_path <- function(fit, type = "smoothed", level = 0.9) {
  fit <- check_fit(fit)
  path <- model_cycle_path(fit, check_given_what(type), check_level(level))
  new_frame(list(
    time = series_time(fit$series),
    factor = path[, 1],
    lower = path[, 2],
    upper = path[, 3]
  ))
}
