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
#' @param nsim A whole number: the periods to draw. A binomial model needs that
#'   many sizes, or a single one.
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
  compat_initial(Pi, delta)
  chain <- list(
    x = x,
    Pi = Pi,
    delta = delta,
    nonstat = check_flag(nonstat, "nonstat")
  )
  structure(excuse_chain(chain), class = c("credithmm_mchain", "mchain"))
}

# nolint end

#' @rdname mchain
#' @importFrom stats simulate
#' @export
simulate.credithmm_mchain <- function(object, nsim = 1, seed = NULL, ...) {
  initial <- compat_initial(object$Pi, object$delta, attr(object, "excused"))
  check_whole(nsim, "nsim", limit = "periods")
  object$mc <- draw_legacy_path(object$Pi, initial, nsim, seed)
  object
}

#' @rdname mchain
#' @export
simulate.credithmm_dthmm <- function(object, nsim = 1, seed = NULL, ...) {
  object["x"] <- list(NULL)
  model <- compat_model(dthmm_parts(object))
  check_whole(nsim, "nsim", limit = "periods")
  size <- if (!is.null(model$size)) sizes_to_draw(model$size, nsim)
  path <- draw_legacy_path(
    model$transition,
    model$initial,
    nsim,
    seed,
    estimated = "iter" %in% names(object)
  )
  object$x <- if (is.null(size)) {
    stats::rpois(nsim, model$rates[path])
  } else {
    stats::rbinom(nsim, size, model$rates[path])
  }
  object$y <- path
  object
}

sizes_to_draw <- function(size, nsim) {
  if (length(size) != 1 && length(size) < nsim) {
    fail(
      "data",
      "{.arg nsim} asks for {big(nsim)} periods, and {.arg pn$size}
         has {length(size)}.",
      i = "Give a size for each, or one for all."
    )
  }
  size <- check_count_vector(rep_len(size, nsim), "pn$size")
  refuse_rows(
    is.na(size),
    seq_len(nsim),
    "{.arg pn$size} is missing in {where}.",
    "Fill it in."
  )
  size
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
