# Finds the table in a file's grids. A table is `frame` (text columns), `rows`
# (their rows in the file) and `overflow` (rows with more fields than names).

# `is_name` says which cells are names that the wanted header could hold.
read_file_table <- function(file, reading, is_name) {
  grids <- read_grids(file, reading)
  reading$from_file <- TRUE
  grids <- lapply(grids, function(grid) {
    grid[seq_len(min(reading$skip %||% 0, nrow(grid))), ] <- ""
    grid
  })
  table_in_grid(grids[[pick_sheet(grids, reading, is_name)]], reading, is_name)
}

pick_sheet <- function(grids, reading, is_name) {
  if (length(grids) == 1) {
    return(1)
  }
  scores <- vapply(
    grids,
    function(grid) {
      if (!any(is_data_row(grid))) {
        return(-1)
      }
      max(header_scores(grid, is_name), turned_score(grid, is_name))
    },
    0
  )
  tables <- names(grids)[scores >= 2]
  if (length(tables) > 1) {
    fail(
      c("ambiguous", "file"),
      "The sheets {.val {tables}} each hold a
         table.",
      i = "Pass {.arg sheet} to say which to read."
    )
  }
  add_note(
    reading,
    "Read the sheet ",
    quoted(names(grids)[which.max(scores)]),
    "."
  )
  which.max(scores)
}

is_filled <- function(cells) !is.na(cells) & cells != ""

# Headers are looked for this far down.
top_rows <- function(grid) seq_len(min(nrow(grid), 200))

top_cells <- function(grid, test) {
  top <- grid[top_rows(grid), , drop = FALSE]
  matrix(test(top), nrow(top))
}

# By its shape alone, so in any language.
looks_like_date <- function(text) {
  shapes <- c(
    "\\d{1,4}([-./])\\d\\d?\\1\\d{1,4}",
    "\\d{4}[-/ ]?[A-Z]?\\d\\d?|[A-Z]?\\d\\d?[-/ ]\\d{4}",
    "\\d\\d?[-./ ]*\\p{L}[-./, \\p{L}]{2,20}\\d{2,4}",
    "\\p{L}+\\.? \\d\\d?,? \\d{4}|\\p{L}{3}[-. ]*(19|20)\\d\\d",
    "\\d{4} ?\\p{L} ?\\d\\d? ?\\p{L}( ?\\d\\d? ?\\p{L})?"
  )
  pattern <- "^(?:%s)(?:[ T:]\\d\\d?:\\d\\d.*)?$"
  grepl(sprintf(pattern, paste(shapes, collapse = "|")), text, perl = TRUE)
}

is_value <- function(text) looks_numeric(text) | looks_like_date(text)

# Counts come with two numbers to a row. A record may have one date and nothing
# else, as a title may, but then so has the next.
is_data_row <- function(grid) {
  values <- top_cells(grid, is_value) & rowSums(top_cells(grid, is_filled)) > 1
  below <- values[pmin(top_rows(grid) + 1, nrow(values)), , drop = FALSE]
  rowSums(values) > 1 | rowSums(values & below) > 0
}

header_scores <- function(grid, is_name) {
  top <- grid[top_rows(grid), , drop = FALSE]
  words <- unique(top[is_filled(top) & !looks_numeric(top)])
  named <- matrix(top %in% words[is_name(words)], nrow(top))
  c(rowSums(named) * (rowSums(is_filled(top)) > 1), 0)
}

# Periods across the columns become periods down the rows.
turn <- function(grid) {
  rows <- which(rowSums(is_filled(grid)) > 2)
  t(grid[
    if (length(rows) <= 3 * credithmm_limits()[["groups"]]) rows,
    ,
    drop = FALSE
  ])
}

# A list of fields, or a column of statuses, has names but no numbers beside.
turned_score <- function(grid, is_name) {
  turned <- turn(grid)
  numbers <- top_cells(turned, looks_numeric)
  if (any(rowSums(numbers) > 1)) max(header_scores(turned, is_name)) else 0
}

table_in_grid <- function(grid, reading, is_name) {
  rows <- seq_len(nrow(grid))
  scores <- header_scores(grid, is_name)
  if (max(scores) < 2 && turned_score(grid, is_name) >= 2) {
    add_note(
      reading,
      "The periods run across the columns, so rows named here ",
      "are columns of the file."
    )
    note_rows(reading, grid, rowSums(is_filled(grid)) %in% 1:2, rows, "notes")
    grid <- turn(grid)
    rows <- seq_len(nrow(grid))
    scores <- header_scores(grid, is_name)
  }
  header <- header_rows(grid, scores)
  check_above_header(grid, header)
  note_rows(reading, grid, rows < header[1], rows, "titles")
  body <- which(rows > max(header) & rowSums(is_filled(grid)) > 0)
  labels <- header_labels(grid[header, , drop = FALSE])
  named_table(grid[body, , drop = FALSE], labels, body)
}

# One row, or two where groups stand above or below what is counted.
header_rows <- function(grid, scores) {
  filled <- rowSums(top_cells(grid, is_filled))
  words <- rowSums(top_cells(grid, is_value)) == 0 & filled > 1
  best <- if (max(scores) > 0) which(scores == max(scores)) else which(words)
  if (!length(best) || !any(grepl("\\d", grid[top_rows(grid), ]))) {
    fail(
      "file",
      "The file has no row of column names with numbers or dates below it.",
      i = "Give it a header such as year, firms, defaults. If it has one,
         pass {.arg delimiter} or {.arg skip}."
    )
  }
  # Of equal rows, the last before the data: the others are titles.
  data <- c(which(is_data_row(grid) & top_rows(grid) > best[1]), Inf)[1]
  row <- max(best[best < data])
  cells <- grid[row, ]
  if (anyDuplicated(cells[is_filled(cells)]) && isTRUE(filled[row - 1] > 1)) {
    return(row - 1:0)
  }
  below <- isTRUE(words[row + 1]) &&
    anyDuplicated(
      grid[row + 1, is_filled(grid[row + 1, ])]
    )
  if (below && any(cells %in% "")) row + 0:1 else row
}

check_above_header <- function(grid, header) {
  top <- grid[top_rows(grid), , drop = FALSE]
  numeric <- matrix(looks_numeric(top), nrow(top))
  first <- which(rowSums(numeric) > 1 & top_rows(grid) > max(header))[1]
  if (is.na(first)) {
    return()
  }
  above <- seq_len(header[1] - 1)
  alike <- vapply(
    above,
    function(i) {
      identical(numeric[i, ], numeric[first, ]) &&
        identical(is_filled(top[i, ]), is_filled(top[first, ]))
    },
    NA
  )
  if (any(alike)) {
    fail(
      "file",
      "There is data above the column names of row {header[1]}, in
         {rows_named(above[alike])}.",
      i = "Move the names to the top, or pass {.arg skip} to leave it out."
    )
  }
}

header_labels <- function(header) {
  labels <- header[nrow(header), ]
  if (nrow(header) == 1) {
    return(labels)
  }
  labels[is.na(labels)] <- ""
  top <- header[1, ]
  top[is.na(top)] <- ""
  # A merged cell is written in the first of its columns only.
  repeated <- labels != "" & labels %in% labels[duplicated(labels)]
  top[repeated] <- fill_down(top)[repeated]
  trimws(paste(top, labels))
}

fill_down <- function(cells) {
  cells[pmax(1, cummax(seq_along(cells) * is_filled(cells)))]
}

named_table <- function(body, labels, rows) {
  if (has_row_names(body, labels)) {
    labels <- c("", labels[-length(labels)])
  }
  beyond <- seq_along(labels) > max(which(is_filled(labels)))
  overflow <- rowSums(!is.na(body)) > sum(!is.na(labels)) &
    rowSums(is_filled(body[, beyond, drop = FALSE])) > 0
  unnamed <- !is_filled(labels)
  keep <- !unnamed | colSums(is_filled(body)) > 0
  # The row numbers that write.csv() adds are not data.
  if (unnamed[1] && sum(keep) > 3 && identical(body[, 1], row_labels(body))) {
    keep[1] <- !any(name_key(labels) %in% time_words)
  }
  labels[unnamed] <- paste0("column_", which(unnamed))
  columns <- lapply(which(keep), function(j) body[, j])
  list(
    frame = new_frame(stats::setNames(columns, labels[keep])),
    rows = rows,
    overflow = overflow,
    spare = labels[keep & unnamed & beyond]
  )
}

row_labels <- function(body) as.character(seq_len(nrow(body)))

# write.table() gives its row names no name.
has_row_names <- function(body, labels) {
  short <- identical(which(is.na(labels)), length(labels))
  if (!short || !all(is_filled(body[, length(labels)]))) {
    return(FALSE)
  }
  identical(body[, 1], row_labels(body)) ||
    (!name_key(labels[1]) %in% time_words && !any(looks_numeric(body[, 1])))
}

# Says which rows were left out, with the start of what they held.
note_rows <- function(reading, cells, left, rows, what) {
  left <- which(left)
  text <- apply(as.matrix(cells[left, , drop = FALSE]), 1, function(row) {
    paste(trimws(row[is_filled(row)]), collapse = " ")
  })
  left <- left[nzchar(text)]
  if (!length(left)) {
    return()
  }
  text <- text[nzchar(text)]
  text <- ifelse(nchar(text) > 40, paste0(substr(text, 1, 37), "..."), text)
  add_note(
    reading,
    "Left out as ",
    what,
    ": ",
    rows_named(rows[left]),
    " (",
    some_of(quoted(text), 3),
    ")."
  )
}
