# Rows of a table that are not data: footnotes and repeated headers.

keep_rows <- function(table, keep) {
  if (all(keep)) {
    return(table)
  }
  table$frame <- table$frame[keep, , drop = FALSE]
  table$rows <- table$rows[keep]
  table$overflow <- table$overflow[keep]
  table
}

leave_out <- function(table, left, what, reading) {
  note_rows(reading, table$frame, left, table$rows, what)
  keep_rows(table, !left)
}

# The columns that may say which period a row is.
dating_columns <- function(frame, counts, reading) {
  if (is_asked(reading$time)) {
    return(named_columns(reading$time, frame, "time", 2))
  }
  found <- setdiff(time_candidates(frame), counts)
  if (length(found)) found else utils::head(setdiff(names(frame), counts), 1)
}

any_column <- function(frame, test) {
  Reduce(`|`, lapply(frame, test), logical(nrow(frame)))
}

# Applies a test of text to each distinct value once.
text_test <- function(test) {
  function(column) {
    if (!is_text(column)) {
      return(FALSE)
    }
    values <- unique(column)
    test(tidy_time_text(as.character(values)))[match(column, values)]
  }
}

looks_like_period <- function(text) {
  text <- without_footnote(text)
  is_number_text(text) |
    !is.na(text_months(text)$months) |
    grepl("^\\d+([-/.] ?\\d+){1,2}$", text) |
    !is.na(text_days(text, list(date_order = "dmy")))
}

# A row with its counts is data wherever it stands, and so is a row with a
# period. A fault in either is refused later, never dropped here.
drop_notes <- function(table, counts, reading) {
  frame <- table$frame
  numbers <- Reduce(`+`, lapply(frame[counts], looks_numeric))
  solid <- numbers >= min(2, length(counts))
  if (all(solid) || !any(solid)) {
    return(table)
  }
  dating <- dating_columns(frame, counts, reading)
  dated <- solid
  dated[!solid] <- any_column(
    frame[!solid, dating, drop = FALSE],
    text_test(looks_like_period)
  )
  below <- seq_along(solid) > max(which(solid))
  # "Source: S&P, 2001" splits into a stray label and what looks like a year.
  prose <- below &
    grepl("\\pL.*[ :]", frame[[1]], perl = TRUE) &
    !frame[[1]] %in% frame[[1]][solid]
  notes <- (!dated & numbers == 0) |
    (prose &
      !(dated &
        names(frame)[1] %in%
          dating))
  check_notes(
    keep_rows(table, notes),
    counts,
    !below[notes] &
      which(notes) > which(solid)[1]
  )
  leave_out(table, notes, "notes", reading)
}

check_notes <- function(notes, counts, inside) {
  cells <- as.matrix(notes$frame)
  unsplit <- grepl(
    "\\d[;,\t|].*[;,\t|] ?\\d+$|^\\d{4}\\S*[;,\t|]\\d+[;,\t|]",
    cells[, 1]
  ) &
    rowSums(is_filled(cells)) == 1
  if (any(unsplit)) {
    fail(
      "file",
      "The fields of {rows_named(notes$rows[unsplit])} are not
         separated as the others are.",
      i = "Use one delimiter throughout."
    )
  }
  renamed <- inside &
    vapply(
      seq_along(inside),
      function(i) {
        text <- cells[i, counts]
        !all(text == sub("_\\d+$", "", counts) | is_missing_text(text)) &&
          (all(is_filled(text)) || any(!is.na(name_roles(text))))
      },
      NA
    )
  if (any(renamed)) {
    fail(
      "file",
      "Another table seems to start in
         {rows_named(notes$rows[renamed])}.",
      i = "Keep one table in a file, or pass
           {.code skip = {max(notes$rows[renamed]) - 1}} to read the last."
    )
  }
}

# Too many or too few fields put values under the wrong names.
check_fields <- function(table) {
  if (any(table$overflow)) {
    fail(
      "file",
      "There are more fields than column names in
         {rows_named(table$rows[table$overflow])}.",
      i = "Put quotes round values that hold the delimiter, as 1,215 may."
    )
  }
  frame <- table$frame[setdiff(names(table$frame), table$spare)]
  numeric <- vapply(frame, function(x) anyNA(x) && any(looks_numeric(x)), NA)
  short <- any_column(frame[numeric], is.na)
  if (any(short)) {
    fail(
      "file",
      "There are fewer fields than column names in
         {rows_named(table$rows[short])}.",
      i = "Check that the file is whole. Write an unknown value as NA."
    )
  }
  empty <- !vapply(table$frame[table$spare], function(x) any(is_filled(x)), NA)
  table$frame[table$spare[empty]] <- NULL
  table
}
