# Every kind of table becomes a base data frame here, and nowhere else.

as_plain_frame <- function(data, arg = "data") {
  frame <- frame_from(data, arg)
  for (k in seq_along(frame)) {
    if (inherits(.subset2(frame, k), "integer64")) {
      frame[[k]] <- plain_values(frame[[k]])
    }
  }
  frame
}

frame_from <- function(data, arg) {
  # Attributes first: S3 dispatch on a timeSeries would attach its package.
  kind <- attr(data, "class", exact = TRUE)
  if (identical(kind, "data.frame")) {
    return(data)
  }
  switch(
    c(intersect(c("data.frame", "timeSeries", "zoo", "ts"), kind), "")[1],
    data.frame = strip_frame(data),
    timeSeries = frame_from_timeseries(data, arg),
    zoo = frame_from_zoo(data, arg),
    ts = timed_frame(data, as.double(stats::time(data))),
    frame_from_bare(data, arg)
  )
}

frame_from_bare <- function(data, arg) {
  if (is.matrix(data) && is.atomic(data)) {
    return(frame_from_matrix(data))
  }
  if (rlang::is_bare_list(data)) {
    return(frame_from_list(data, arg))
  }
  fail(
    "data",
    "{.arg {arg}} must be a data frame, a list of columns, a matrix
       or a time series, not {describe(data)}.",
    i = "Use read_defaults() for a file, and data.frame() for vectors."
  )
}

strip_frame <- function(data) {
  attributes(data) <- list(
    names = names(data),
    class = "data.frame",
    row.names = .row_names_info(data, 0L)
  )
  data
}

frame_from_list <- function(data, arg) {
  if (!length(data) || !rlang::is_named(data)) {
    fail("data", "{.arg {arg}} is a list, so each element needs a name.")
  }
  rows <- vapply(data, NROW, 0)
  odd <- which(rows != rows[1])[1]
  if (!is.na(odd)) {
    fail(
      "data",
      "The columns of {.arg {arg}} differ in length:
         {.field {names(data)[1]}} has {rows[1]} and {.field {names(data)[odd]}}
         has {rows[odd]}.",
      i = "Give each column one value for each row."
    )
  }
  new_frame(data)
}

# A matrix with one text column is text throughout, so numbers are restored.
matrix_columns <- function(data) {
  data <- as_numbers(data)
  labels <- attr(data, "dimnames")[[2]]
  width <- c(attr(data, "dim"), 1, 1)[2]
  attributes(data) <- NULL
  rows <- length(data) / max(width, 1)
  columns <- lapply(seq_len(width), function(j) {
    column <- data[(j - 1) * rows + seq_len(rows)]
    if (is.character(column)) restore_numbers(squish(column)) else column
  })
  names(columns) <- labels %||% sprintf("V%d", seq_len(width))
  columns
}

restore_numbers <- function(text) {
  numbers <- suppressWarnings(as.double(text))
  blank <- is.na(text) | text %in% c("", "NA")
  if (all(blank | !is.na(numbers))) numbers else text
}

# Row names that are periods, as in spdata.raw, are a matrix's time index.
frame_from_matrix <- function(data) {
  frame <- new_frame(matrix_columns(data))
  labels <- rownames(data)
  if (!"time" %in% names(frame) && looks_dated(labels)) {
    frame <- new_frame(c(list(time = labels), frame))
  }
  frame
}

looks_dated <- function(labels) {
  length(labels) &&
    all(grepl("(^|\\D)(1[89]|2[01])\\d\\d(\\D|$)", labels)) &&
    !is.null(try_periods(labels))
}

timed_frame <- function(data, time) {
  columns <- matrix_columns(data)
  # A lone column keeps a name of the user's, and is the defaults as well.
  if (length(columns) == 1) {
    columns$defaults <- columns[[1]]
    columns[names(columns) %in% c("V1", "TS.1", "SS.1", "Series 1")] <- NULL
  }
  if ("time" %in% names(columns)) {
    return(new_frame(columns))
  }
  new_frame(c(list(time = time), columns))
}

frame_from_zoo <- function(data, arg) {
  package <- if (inherits(data, "xts")) "xts" else "zoo"
  need_package(package, paste0("to read `", arg, "`"))
  time <- zoo::index(data)
  if (inherits(time, "Date")) {
    time <- .Date(as.double(time))
  }
  # xts gives the session's zone to an index that had none.
  if (package == "xts" && inherits(time, "POSIXct")) {
    if (all(as.double(time) %% 86400 == 0)) attr(time, "tzone") <- "UTC"
  }
  timed_frame(zoo::coredata(data), time)
}

frame_from_timeseries <- function(data, arg) {
  seconds <- attr(data, "positions")
  if (!length(seconds)) {
    return(new_frame(matrix_columns(data)))
  }
  if (identical(attr(data, "FinCenter"), "GMT")) {
    # timeSeries() moves the session's midnights to GMT.
    local <- all(format(.POSIXct(seconds), "%T") == "00:00:00")
    time <- as.POSIXlt(.POSIXct(seconds, if (local) "" else "UTC"))
    return(timed_frame(data, as.Date(time)))
  }
  need_package("timeSeries", paste0("to read `", arg, "`"))
  timed_frame(data, as.Date(substr(timeSeries::rownames(data), 1, 10)))
}
