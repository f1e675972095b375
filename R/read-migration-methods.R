# A table of migrations stays a data frame, with a print of its own.

# The scale of a table from as_migrations(), or of some of its rows: the grades,
# default and withdrawal. NULL for any other table.
standard_levels <- function(x) {
  if (inherits(x, "credithmm_migrations") && has_move_columns(x)) {
    levels <- levels(x$to)
    if (identical(utils::head(levels, -2), levels(x$from))) levels
  }
}

move_columns <- c("time", "from", "to", "count")

has_move_columns <- function(x) all(move_columns %in% names(x))

move_covariates <- function(x) setdiff(names(x), c(move_columns, "reported"))

# Whether the rows are whole matrices, one after another.
is_whole_grid <- function(x) {
  size <- nlevels(x$from) * nlevels(x$to)
  cell <- as.integer(x$to) + nlevels(x$to) * (as.integer(x$from) - 1L)
  nrow(x) > 0 && size > 0 && identical(cell, rep(seq_len(size), nrow(x) / size))
}

# The class promises its columns, so a selection without them loses it.
#' @export
`[.credithmm_migrations` <- function(x, ...) {
  result <- NextMethod()
  if (!is.data.frame(result)) {
    return(result)
  }
  whole <- has_move_columns(result)
  for (mark in c("fiscal", "reconciliation", "account")) {
    attr(result, mark) <- if (whole) attr(x, mark)
  }
  class(result) <- if (whole) class(x) else "data.frame"
  result
}

#' @export
print.credithmm_migrations <- function(x, ...) {
  if (is.null(standard_levels(x)) || !is_whole_grid(x) || anyNA(x$count)) {
    return(NextMethod())
  }
  periods <- length(unique(x$time))
  writeLines(paste0(
    "Rating migrations, ",
    time_span(x$time),
    if (periods > 1) paste0(", summed over ", periods, " periods"),
    "\n"
  ))
  pooled <- tapply(x$count, list(from = x$from, to = x$to), sum)
  print(noquote(big(pooled)), right = TRUE)
  moved <- sum(abs(x$count - x[["reported"]])) / 2
  others <- move_covariates(x)
  writeLines(wrapped(c(
    "",
    if (isTRUE(moved > 0)) {
      paste(big(moved), "of the defaults were reported as withdrawals.")
    },
    if (length(others)) paste0("Other columns: ", some_of(others, 10), "."),
    paste0("as.data.frame() shows its ", big(nrow(x)), " rows.")
  )))
  invisible(x)
}

time_span <- function(time) {
  ends <- sort(time)[c(1, length(time))]
  paste(unique(format(ends, trim = TRUE)), collapse = " to ")
}
