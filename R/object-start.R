# A start, whatever its kind, set beside the fit that it starts.

# The start's coding, where the fit has the same covariates. Its parameters then
# mean what they meant.
start_design <- function(start, fit) {
  shared <- function(coding, formula) {
    if (is.null(coding)) {
      return(NULL)
    }
    wanted <- if (!is.null(formula)) attr(stats::terms(formula), "term.labels")
    if (!setequal(attr(coding$terms, "term.labels"), wanted)) {
      fail(
        "argument",
        "{.arg start} has covariates that the formulas do not
           repeat: {some_of(term_names(coding))}."
      )
    }
    coding
  }
  if (is.null(start)) {
    return(NULL)
  }
  list(
    rate = shared(start$design$rate, fit$formula),
    move = shared(start$design$move, fit$transition)
  )
}

# The position among the start's groups of each of the fit's.
start_groups <- function(start, design) {
  have <- start$design$groups
  at <- match(design$groups, have)
  if (length(at) && !anyNA(at)) {
    return(at)
  }
  unnamed <- is.null(have) || identical(have, as.character(seq_along(have)))
  if (!unnamed || length(have) != length(design$groups)) {
    fail("argument", "{.arg start} must have rates for each group of the data.")
  }
  seq_len(max(1, length(have)))
}
