# The table in a file, before any column has a role.
file_table <- function(file, ..., known = c("id", "entry", "default")) {
  reading <- new_reading(list(), ..., quiet = TRUE)
  read_file_table(file, reading, function(cells) cells %in% known)
}

delimited <- function(frame, sep) {
  c(paste(names(frame), collapse = sep), do.call(paste, c(frame, sep = sep)))
}

workbook_file <- function(..., header = TRUE) {
  testthat::skip_if_not_installed("readxl")
  testthat::skip_if_not_installed("openxlsx")
  file <- tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(list(...), file, colNames = header)
  file
}
