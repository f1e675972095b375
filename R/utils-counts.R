# The one rule for counts and exposures.

# For each fault that an amount can have, where it has it.
amount_faults <- function(x, whole) {
  list(
    `is NaN, so not finite,` = is.nan(x),
    `is infinite, so not finite,` = is.infinite(x),
    `is negative` = x < 0,
    `is fractional, not a whole number,` = whole &
      abs(x - round(x)) > rounding_tolerance + 2 * .Machine$double.eps * x
  )
}

# The same for a count `d` beside its exposure `n`.
pair_faults <- function(d, n, bounded) {
  list(missing = is.na(n) & !is.na(d), exceeds = d > n & (bounded | n == 0))
}

# Returns `x`, rounded if it must be `whole`. `remedy` is for a fraction.
check_amounts <- function(x, name, rows, whole, remedy = NULL) {
  flawless <- !anyNA(x) &&
    min(x) >= 0 &&
    max(x) < Inf &&
    (!whole || all(x == trunc(x)))
  if (!flawless) {
    remedies <- c(
      rep("Correct it, or use NA where it is unknown.", 3),
      remedy %||%
        "Give counts. The `rates` of as_defaults() turns rates into counts."
    )
    faults <- amount_faults(x, whole)
    for (k in seq_along(faults)) {
      refuse_rows(
        faults[[k]],
        rows,
        "{.field {name}} {names(faults)[k]} in {where}.",
        remedies[k]
      )
    }
    x <- if (whole) round(x) else x
  }
  check_limit(max(x, 0, na.rm = TRUE), "exposure", name)
  x
}

# `names` are those of the two columns.
check_pairs <- function(d, n, names, rows, bounded) {
  faults <- pair_faults(d, n, bounded)
  refuse_rows(
    faults$missing,
    rows,
    "{.field {names[2]}} is missing in {where}, where the count is known.",
    "Fill it in, or set the count to NA as well."
  )
  refuse_rows(
    faults$exceeds,
    rows,
    "{.field {names[1]}} exceeds {.field {names[2]}} in {where}.",
    "There cannot be more defaults than obligors. Check that the columns are
     not swapped."
  )
}
