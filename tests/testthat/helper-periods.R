period_case <- function(name) {
  testthat::test_path("periods", paste0(name, ".csv"))
}

# A table whose defaults are 1, 2, 3 and so on. `header` and `labels` may have
# two fields.
labelled_table <- function(labels, header = "Period") {
  fields <- do.call(rbind, strsplit(c(header, labels), ";", fixed = TRUE))
  table <- as.data.frame(fields[-1, , drop = FALSE])
  names(table) <- fields[1, ]
  cbind(table, exposure = 1000, defaults = seq_along(labels))
}

labelled_file <- function(labels) {
  text_file(delimited(labelled_table(labels), ";"))
}

# The periods that such a table is read as, in the order of its rows.
labels_read <- function(labels, header = "Period", ...) {
  x <- as_defaults(labelled_table(labels, header), ..., quiet = TRUE)
  as.character(x$time[order(x$defaults)])
}

# Each of `forms`, which are parted by bars, with its # and @ filled in.
filled_forms <- function(forms, parts, years) {
  lapply(bars(forms), function(form) {
    fill <- function(part, year) sub("#", part, sub("@", year, form))
    unname(mapply(fill, parts, years))
  })
}

bars <- function(...) strsplit(paste(c(...), collapse = "|"), "|", TRUE)[[1]]

# A monthly series whose value tells its month.
month_series <- function(from = "2000-01-01", n = 360) {
  month <- seq(as.Date(from), by = "month", length.out = n)
  data.frame(month, u = seq_len(n))
}

series_mean <- function(first, last) {
  series <- month_series()
  month <- format(series$month, "%Y-%m")
  mean(series$u[month >= first & month <= last])
}
