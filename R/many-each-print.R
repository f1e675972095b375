#' @rdname result-printing
#' @export
print.credithmm_each <- function(x, digits = 3, ..., n = 20) {
  table <- as.data.frame(x)
  stored <- attr(x, "segments")
  keys <- intersect(names(stored), names(table))
  label <- function(x) do.call(paste, unname(x[keys]))
  rows <- grades_first(table, keys, match(label(table), label(stored)))
  keys <- names(table)[seq_len(match("status", names(table), 1) - 1)]
  if (is.list(rows[["fit"]])) {
    rows$fit <- ifelse(vapply(rows$fit, is.null, NA), "", "<fit>")
  }
  # Likelihoods matter by their differences, whatever their size.
  scores <- intersect(c("logLik", "AIC", "BIC"), names(Filter(is.double, rows)))
  rows[scores] <- lapply(rows[scores], sprintf, fmt = "%.1f")
  if (!nrow(x) || !all(c("status", "cause", segment_figures) %in% names(x))) {
    print_rows(rows, digits, n, ...)
    return(invisible(x))
  }
  counts <- table(factor(x$status, unique(c("ok", x$status))))
  counts <- counts[counts > 0]
  tally <- paste(big(c(counts)), names(counts), collapse = ", ")
  writeLines(c(paste0(count_of(nrow(x), "segment"), ": ", tally), ""))
  causes <- unique(utils::head(rows$cause, n))
  causes <- causes[!is.na(causes) & nzchar(causes)]
  note <- match(rows$cause, causes)
  rows <- rows[setdiff(names(rows), c("cause", "df", "BIC", "converged"))]
  numbers <- setdiff(names(Filter(is.double, rows)), c(keys, "nobs"))
  rows[numbers] <- lapply(rows[numbers], number_text, digits)
  rows$status <- paste0(
    rows$status,
    ifelse(is.na(note), "", paste0(" [", note, "]"))
  )
  shown <- fitting_columns(utils::head(rows, n), length(keys) + 2)
  print_rows(rows[shown], digits, n, ...)
  if (length(causes)) {
    notes <- paste0("[", seq_along(causes), "] ", causes)
    writeLines(c("", wrapped(notes, exdent = 4)))
  }
  left <- setdiff(names(x), c(shown, "cause"))
  print_footer(paste0("Not shown: ", some_of(left, 8), "."), x)
  invisible(x)
}

# The names of the first columns that fit the console, and at least `least`.
fitting_columns <- function(table, least) {
  widths <- mapply(
    function(name, x) max(nchar(c(name, valid_text(format(x))), "width")),
    names(table),
    table
  )
  fits <- cumsum(widths + 1) < getOption("width")
  names(table)[fits | seq_along(fits) <= least]
}

# A choice of columns would lose the record of the rows' order.
#' @export
`[.credithmm_each` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    attr(part, "segments") <- attr(x, "segments")
  }
  part
}
