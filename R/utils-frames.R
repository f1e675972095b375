# Data frames and their columns.

new_frame <- function(columns, rows = NROW(columns[[1]])) {
  attributes(columns) <- list(
    names = as.character(names(columns)),
    class = "data.frame",
    row.names = .set_row_names(if (length(columns)) rows else 0L)
  )
  columns
}

take <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]

slice_variables <- function(variables, keep) lapply(variables, take, keep)

name_rows <- function(values, names) `dimnames<-`(values, list(names, NULL))
