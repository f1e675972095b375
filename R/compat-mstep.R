# nolint start: object_name_linter.

#' The maximisation step in HiddenMarkov's form
#'
#' The rates that best fit the counts, given the probabilities of the states.
#' With [Estep()], they let a script write its own EM loop. Missing periods are
#' left out.
#'
#' @param x A numeric or logical vector of `n` counts.
#' @param cond A list such as [Estep()] gives. Only its `u` is read: an `n` by
#'   `m` matrix, the weight of each period in each state.
#' @param pm Not needed, because the maximum has a closed form.
#' @param pn For `Mstep.binom()`, `list(size = )` with the obligors of each
#'   period, or one number for all periods. `Mstep.pois()` does not need it.
#' @return The next `pm`: `list(lambda = )` or `list(prob = )`, with a rate for
#'   each state.
#' @family functions for existing scripts
#' @examples
#' counts <- c(1, 0, 2, 9, 7, 1)
#' moves <- rbind(c(0.9, 0.1), c(0.3, 0.7))
#' rates <- list(lambda = c(1, 8))
#' cond <- Estep(counts, moves, c(0.5, 0.5), "pois", rates)
#' Mstep.pois(counts, cond, rates, NULL)
#' @export
Mstep.pois <- function(x, cond, pm, pn) {
  list(lambda = weighted_rates(x, 1, cond))
}

#' @rdname Mstep.pois
#' @export
Mstep.binom <- function(x, cond, pm, pn) {
  size <- if (!missing(pn) && is.list(pn)) as_counts(pn[["size"]])
  check_extent(size, "pn$size", NULL, x)
  list(prob = unname(weighted_rates(x, size, cond, bounded = TRUE)))
}

# nolint end

# Fractions pass, because a script's own distribution may borrow this step.
weighted_rates <- function(x, size, cond, bounded = FALSE) {
  x <- as_counts(x)
  check_one_column(x, "x")
  rows <- seq_along(x)
  seen <- !is.na(check_amounts(x, "x", rows, whole = FALSE))
  size <- rep_len(size, length(x))
  refuse_rows(
    bounded & seen & !(is.finite(size) & size >= x),
    rows,
    "{.arg pn$size} is missing or below the count in {where}.",
    "Give the number of obligors."
  )
  weights <- if (is.list(cond)) cond[["u"]]
  if (
    !is.matrix(weights) || !is_weights(weights) || nrow(weights) != length(x)
  ) {
    fail(
      "argument",
      "{.arg cond$u} must be a matrix of weights with {length(x)} row{?s}, one
         for each count, not {describe(weights)}.",
      i = "Estep() makes {.arg cond}."
    )
  }
  weights <- weights[seen, , drop = FALSE]
  exposure <- colSums(weights * size[seen])
  if (any(exposure == 0)) {
    fail(
      "data",
      "No count has any weight in state {which(exposure == 0)[1]}, so its rate
         has no estimate.",
      i = "Start from other values, or use fewer states."
    )
  }
  colSums(weights * x[seen]) / exposure
}
