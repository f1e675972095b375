# Finds the table in a file's grids. A table is `frame` (text columns), `rows`
# (their rows in the file), `overflow` (rows with more fields than names) and
# `spare` (columns beyond the last name).

# `is_name` says which cells are names that the wanted header could hold.
read_file_table <- function(file, reading, is_name) {
  sheets <- lapply(read_grids(file, reading), new_sheet, reading$skip %||% 0)
  reading$from_file <- TRUE
  sheet <- sheets[[pick_sheet(sheets, reading, is_name)]]
  check_no_measure_blocks(sheet)
  if (name_score(sheet, is_name) < 2 && turned_score(sheet, is_name) >= 2) {
    add_note(
      reading,
      "The periods run across the columns, so rows named here ",
      "are columns of the file."
    )
    note_sheet_rows(reading, sheet, which(sheet$filled <= 2), "notes")
    sheet <- turn(sheet)
  }
  header <- find_header(sheet$top, is_name)
  table <- named_table(sheet, header) |>
    check_one_table(header, reading) |>
    with_headings(sheet, header, reading)
  titles <- setdiff(seq_len(header$at[1] - 1), table$heading)
  note_sheet_rows(reading, sheet, titles, "titles")
  table <- stack_periods(table, header, reading, is_name)
  table[c("frame", "rows", "overflow", "spare")]
}

# A grid with its `rows` that hold anything, the number of cells `filled` in
# each, and the `top` of them as a matrix, where headers are looked for.
new_sheet <- function(grid, skip = 0) {
  filled <- Reduce(function(sum, x) sum + nzchar(x) - is.na(x), grid, 0L)
  filled[seq_len(min(skip, length(filled)))] <- 0L
  rows <- which(filled > 0)
  list(
    grid = grid,
    rows = rows,
    filled = filled[rows],
    top = cells_at(grid, utils::head(rows, 200))
  )
}

cells_at <- function(grid, rows) {
  cells <- unlist(lapply(grid, `[`, rows), use.names = FALSE)
  matrix(as.character(cells), length(rows), length(grid))
}

is_filled <- function(cells) !is.na(cells) & cells != ""

pick_sheet <- function(sheets, reading, is_name) {
  if (length(sheets) == 1) {
    return(1)
  }
  scores <- vapply(
    sheets,
    function(sheet) {
      if (!any(is_data_row(sheet$top))) {
        return(-1)
      }
      max(name_score(sheet, is_name), turned_score(sheet, is_name))
    },
    0
  )
  tables <- names(sheets)[scores >= min(2, max(0, scores))]
  if (length(tables) > 1) {
    fail(
      c("ambiguous", "file"),
      "The sheets {.val {tables}} each hold a
         table.",
      i = "Pass {.arg sheet} to say which to read."
    )
  }
  best <- which.max(scores)
  others <- names(sheets)[-best][scores[-best] >= 0]
  add_note(
    reading,
    "Read the sheet ",
    quoted(names(sheets)[best]),
    if (length(others)) paste(", and not", some_of(quoted(others))),
    "."
  )
  best
}

name_score <- function(sheet, is_name) max(0, header_scores(sheet$top, is_name))

# Periods across the columns become periods down the rows.
turn <- function(sheet) {
  rows <- sheet$rows[sheet$filled > 2]
  if (length(rows) > 3 * credithmm_limits()[["groups"]]) {
    rows <- NULL
  }
  cells <- cells_at(sheet$grid, rows)
  new_sheet(lapply(seq_along(rows), function(i) cells[i, ]))
}

# A list of fields, or a column of statuses, has names but no numbers beside.
turned_score <- function(sheet, is_name) {
  turned <- turn(sheet)
  numbers <- rowSums(each_cell(turned$top, looks_numeric))
  if (any(numbers > 1)) name_score(turned, is_name) else 0
}

named_table <- function(sheet, header) {
  check_above_header(sheet, header$at)
  rows <- sheet$rows[-seq_len(max(header$at))]
  body <- lapply(sheet$grid, `[`, rows)
  labels <- header$labels
  if (has_row_names(body, labels)) {
    labels <- c("", labels[-length(labels)])
  }
  unnamed <- !is_filled(labels)
  beyond <- seq_along(labels) > max(which(!unnamed))
  overflow <- logical(length(rows))
  if (anyNA(labels) && any(beyond)) {
    overflow <- !is.na(body[[sum(!is.na(labels)) + 1]]) &
      Reduce(function(any, x) any | is_filled(x), body[beyond], FALSE)
  }
  keep <- !unnamed
  keep[unnamed] <- vapply(body[unnamed], function(x) any(is_filled(x)), NA)
  # The row numbers that write.csv() adds are not data.
  if (unnamed[1] && sum(keep) > 3 && counts_rows(body[[1]])) {
    keep[1] <- !any(name_key(labels) %in% time_words)
  }
  labels[unnamed] <- paste0("column_", which(unnamed))
  list(
    frame = new_frame(stats::setNames(body[keep], labels[keep])),
    rows = rows,
    overflow = overflow,
    spare = labels[keep & unnamed & beyond],
    columns = which(keep)
  )
}

counts_rows <- function(cells) {
  numbers <- suppressWarnings(as.double(cells))
  identical(numbers, as.double(seq_along(cells))) &&
    !any(grepl("^0|\\D", cells))
}

# write.table() gives its row names no name.
has_row_names <- function(body, labels) {
  short <- identical(which(is.na(labels)), length(labels))
  if (!short || !all(is_filled(body[[length(labels)]]))) {
    return(FALSE)
  }
  counts_rows(body[[1]]) ||
    (!name_key(labels[1]) %in% time_words && !any(looks_numeric(body[[1]])))
}

note_sheet_rows <- function(reading, sheet, at, what) {
  rows <- sheet$rows[at]
  note_rows(reading, cells_at(sheet$grid, rows), rows > 0, rows, what)
}

# Says which rows were left out, with the start of what they held.
note_rows <- function(reading, cells, left, rows, what) {
  left <- which(left)
  if (!length(left)) {
    return()
  }
  text <- apply(as.matrix(cells[left, , drop = FALSE]), 1, function(row) {
    paste(trimws(row[is_filled(row)]), collapse = " ")
  })
  left <- left[nzchar(text)]
  if (!length(left)) {
    return()
  }
  text <- text[nzchar(text)]
  reading$remarks <- c(reading$remarks, text[what %in% c("titles", "notes")])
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
