# nolint start: object_name_linter.

#' Simulation in HiddenMarkov's form
#'
#' `mchain()` describes a Markov chain without counts. `simulate()` draws one
#' series from it, or from a [dthmm()]. The draws use R's generator in
#' HiddenMarkov's order, so a seeded script gives the numbers that it gave.
#'
#' There is one exception. HiddenMarkov spends no draw on the first state when
#' an entry of `delta` is exactly 1, and after [BaumWelch()] rounding decides
#' whether it is. Here a fitted model always spends one.
#'
#' @param x Kept in the result, and otherwise unused. Usually `NULL`.
#' @inheritParams dthmm
#' @param nonstat `TRUE` or `FALSE`, kept in the result. The first state is
#'   drawn from `delta` either way.
#' @param object A model from `mchain()` or [dthmm()].
#' @param nsim The number of periods to draw. Each entry of `pn` needs that
#'   many values, or a single one.
#' @param seed `NULL`, or a number for [set.seed()].
#' @return `mchain()` gives a list of its arguments, of class
#'   `c("credithmm_mchain", "mchain")`. `simulate()` gives `object` back with
#'   the draws in it: the states as `mc` for a chain, and the counts as `x` and
#'   the states as `y` for a [dthmm()].
#' @family functions for existing scripts
#' @examples
#' moves <- rbind(c(0.9, 0.1), c(0.3, 0.7))
#' simulate(mchain(NULL, moves, c(1, 0)), nsim = 12, seed = 1)$mc
#'
#' model <- dthmm(NULL, moves, c(1, 0), "pois", list(lambda = c(2, 15)))
#' simulate(model, nsim = 12, seed = 1)[c("x", "y")]
#' @export
mchain <- function(x, Pi, delta, nonstat = TRUE) {
  compat_chain(Pi, delta)
  chain <- list(
    x = x,
    Pi = Pi,
    delta = delta,
    nonstat = as_flag(nonstat, "nonstat")
  )
  structure(excuse_chain(chain), class = c("credithmm_mchain", "mchain"))
}

# nolint end

#' @rdname mchain
#' @importFrom stats simulate
#' @export
simulate.credithmm_mchain <- function(object, nsim = 1, seed = NULL, ...) {
  warn_of_dots(...)
  chain <- compat_chain(object$Pi, object$delta, attr(object, "excused"))
  nsim <- check_nsim(nsim)
  object$mc <- draw_legacy_path(chain$transition, chain$initial, nsim, seed)
  object
}

#' @rdname mchain
#' @export
simulate.credithmm_dthmm <- function(object, nsim = 1, seed = NULL, ...) {
  theirs <- theirs_for_model("simulate.dthmm", object)
  if (!is.null(theirs)) {
    return(theirs(object, nsim, seed, ...))
  }
  warn_of_dots(...)
  object["x"] <- list(NULL)
  model <- compat_model(dthmm_parts(object))
  check_finite_rates(model)
  nsim <- check_nsim(nsim)
  args <- c(rates = paste0("pn$", rate_name(object$distn)), size = "pn$size")
  for (name in setdiff(names(args), model$by_state)) {
    model[[name]] <- values_to_draw(model[[name]], args[[name]], nsim)
  }
  path <- draw_legacy_path(
    model$transition,
    model$initial,
    nsim,
    seed,
    estimated = "iter" %in% names(object)
  )
  on_path <- function(name) {
    if (name %in% model$by_state) model[[name]][path] else model[[name]]
  }
  object$x <- if (is.null(model$size)) {
    stats::rpois(nsim, on_path("rates"))
  } else {
    stats::rbinom(nsim, on_path("size"), on_path("rates"))
  }
  object$y <- path
  object
}

# A script may ask for half of an odd length.
check_nsim <- function(nsim) {
  nsim <- if (is_number(nsim) && nsim > 1) floor(nsim) else nsim
  check_whole(nsim, "nsim", limit = "periods")
}

values_to_draw <- function(values, arg, nsim) {
  if (is.null(values)) {
    return(NULL)
  }
  if (length(values) != 1 && length(values) < nsim) {
    fail(
      "data",
      "{.arg nsim} asks for {big(nsim)} periods, and {.arg {arg}}
         has {length(values)}.",
      i = "Give a value for each, or one for all."
    )
  }
  rows <- seq_len(nsim)
  values <- check_amounts(rep_len(values, nsim), arg, rows, arg == "pn$size")
  refuse_rows(
    is.na(values),
    rows,
    "{.arg {arg}} is missing in {where}.",
    "Fill it in."
  )
  values
}

# The core's generator would not reproduce a seeded script. One sample.int() for
# each period does, and like the script it leaves R's stream where it ends.
draw_legacy_path <- function(
  transition,
  initial,
  periods,
  seed,
  estimated = FALSE
) {
  if (!is.null(seed)) {
    set.seed(check_number(
      seed,
      "seed",
      -.Machine$integer.max,
      .Machine$integer.max
    ))
  }
  path <- integer(periods)
  draw <- function(chances) sample.int(length(chances), 1, prob = chances)
  certain <- !estimated && max(initial) == 1 && !is_not_one(sum(initial))
  path[1] <- if (certain) which.max(initial) else draw(initial)
  for (period in seq_len(periods - 1)) {
    path[period + 1] <- draw(transition[path[period], ])
  }
  path
}
