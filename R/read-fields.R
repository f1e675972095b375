# Pieces of text become a grid. Rows may differ in their number of fields, as
# titles and footnotes do, and each keeps its place.

text_grid <- function(pieces, reading) {
  declared <- "(?i)^\"?sep=([^\n])\"?[ \t]*\n"
  if (grepl(declared, pieces[1], perl = TRUE)) {
    reading$delimiter <- reading$delimiter %||%
      sub("^[^=]*=(.).*", "\\1", substr(pieces[1], 1, 6))
    pieces[1] <- sub(declared, "\n", pieces[1], perl = TRUE)
  }
  if (is.na(Position(function(text) locate(text, "\\S") > 0, pieces))) {
    fail("file", "The file has no rows.")
  }
  reading$delimiter <- reading$delimiter %||%
    guess_delimiter(first_lines(pieces, reading$skip %||% 0))
  if (reading$delimiter == " ") {
    pieces <- swap(pieces, "(?m)^[ \t]+|[ \t]+$", "")
    pieces <- swap(pieces, "\"[^\"\n]*\"(*SKIP)(*FAIL)|[ \t]+", "\t")
    reading$delimiter <- "\t"
  }
  bind_blocks(split_pieces(pieces, reading$delimiter))
}

first_lines <- function(pieces, skip) {
  lines <- character()
  for (text in pieces) {
    lines <- c(lines, strsplit(text, "\n", fixed = TRUE)[[1]])
    if (length(lines) >= skip + 1000) break
  }
  lines[seq_along(lines) > skip & seq_along(lines) <= skip + 1000]
}

# The right delimiter leaves the cleanest fields: numbers and dates, or at least
# text that holds no other delimiter.
guess_delimiter <- function(lines) {
  lines <- utils::head(grep("\\d", lines, value = TRUE), 500)
  lines <- gsub("\"[^\"]*\"", "0", lines)
  splits <- c("," = ",", "\t" = "\t", ";" = ";", "|" = "[|]", " " = "\\s+")
  scores <- vapply(
    splits,
    function(split) {
      fields <- strsplit(lines, split)
      line <- rep(seq_along(fields), lengths(fields))
      fields <- trimws(unlist(fields))
      clean <- pmax(
        looks_numeric(fields) | looks_like_date(fields),
        0.3 * !grepl("[,;|\t]", fields)
      )
      filled <- fields != ""
      counts <- tabulate(line[filled], length(lines))[line]
      sum((clean / counts)[filled & counts > 1])
    },
    0
  )
  names(splits)[which.max(scores * c(0.99, 1, 1, 1, 0.2))]
}

# A block of columns for each piece.
split_pieces <- function(pieces, delimiter) {
  quotes <- quote_patterns(delimiter)
  blocks <- list()
  rows <- width <- 0
  held <- NULL
  for (k in seq_along(pieces)) {
    text <- if (is.null(held)) pieces[k] else paste0(held, pieces[k])
    bare <- without_needless_quotes(text, quotes)
    held <- if (ends_in_quote(bare, quotes, rows, k == length(pieces))) text
    if (is.null(held)) {
      cells <- split_cells(bare, delimiter, quotes)
      ends <- which(cells == "\r")
      fields <- diff(c(0L, ends)) - 1L
      rows <- rows + length(ends)
      width <- max(width, fields)
      check_limit(rows * width, "cells", "file")
      blocks[[length(blocks) + 1]] <- field_columns(cells, ends, fields)
    }
  }
  blocks
}

field_columns <- function(cells, ends, fields) {
  before <- ends - fields - 1L
  fewest <- min(fields)
  lapply(seq_len(max(fields)), function(j) {
    cells[if (j > fewest) replace(before + j, fields < j, NA) else before + j]
  })
}

# A quoted field may run over this many line ends, and still make one row.
quoted_lines <- 50

# A quote opens a field only at the field's start: 5" is plain text, and so is
# "A" Ltd. `ends` are the bytes that end a field. `simple` is a quoted field that
# holds none of them and no quote, and `outside` passes over any quoted field.
quote_patterns <- function(delimiter) {
  ends <- sprintf("\\x%02x\\n", utf8ToInt(delimiter))
  open <- sprintf("(?<![^%s]) *+\"", ends)
  close <- sprintf("\" *+(?=[%s])", ends)
  line <- "(?:[^\"\\n]++|\"\")*+"
  field <- sprintf("%s%s(?:\\n%2$s){0,%d}+%s", open, line, quoted_lines, close)
  outside <- paste0(field, "(*SKIP)(*FAIL)|")
  list(
    ends = ends,
    open = open,
    simple = sprintf("%s([^\"%s]*+)%s", open, ends, close),
    outside = outside,
    unclosed = sprintf("%s%s(?!(?:[^\"%s]++|\"\")*+\")", outside, open, ends)
  )
}

without_needless_quotes <- function(text, quotes) {
  if (locate(text, "\"") < 0) {
    return(text)
  }
  # Most programs quote all text, though little of it needs that.
  tight <- sprintf("(?<![^%1$s])\"[^\"%1$s]*+\"[%1$s]", quotes$ends)
  if (locate(text, sprintf("^(?:[^\"]*+%s)*+[^\"]*+$", tight)) > 0) {
    return(swap(text, "\"", "", fixed = TRUE))
  }
  pattern <- paste0(quotes$simple, "|", quotes$unclosed, "(*COMMIT)(*FAIL)")
  swap(text, pattern, "\\1")
}

# Whether the next piece may close a quote that is open in this one.
ends_in_quote <- function(text, quotes, rows_before, last) {
  at <- locate(text, quotes$unclosed)
  if (at < 0) {
    return(FALSE)
  }
  bytes <- charToRaw(text)
  if (!last && sum(bytes[-seq_len(at)] == 10) <= quoted_lines) {
    return(TRUE)
  }
  before <- rawToChar(bytes[seq_len(at - 1)])
  ends <- swap(before, paste0(quotes$outside, "\\n"), "\r")
  row <- rows_before + sum(charToRaw(ends) == 13) + 1
  fail(
    "file",
    "The quote opened in {rows_named(row)} is not closed at the end of its field.",
    i = "Close it or remove it. Write a quote inside a quoted field twice."
  )
}

# The squished fields of all rows, with "\r" after each row's last. The mark
# "\x1a" stands for a quoted delimiter: plain_lines() left neither in the text.
split_cells <- function(text, delimiter, quotes) {
  has_quotes <- locate(text, "\"") > 0
  if (has_quotes) {
    text <- swap_quoted(text, "\\n", " ", quotes)
    text <- swap_quoted(text, quotes$ends, "\x1a", quotes)
  }
  wide <- "\\f|\\x0b|\\xc2\\xa0|\\xe2\\x80[\\x89\\xaf]|\\xe3\\x80\\x80"
  text <- swap(text, paste0(wide, if (delimiter != "\t") "|\\t"), " ")
  text <- swap(
    text,
    sprintf(" (?:(?<![^%1$s] ) *| *+(?=[%1$s])|\\K +)", quotes$ends),
    ""
  )
  row_end <- gsub(
    "\\",
    "\\\\",
    paste0(delimiter, "\r", delimiter),
    fixed = TRUE
  )
  text <- as_utf8(swap(text, "\n", row_end))
  cells <- strsplit(text, delimiter, fixed = TRUE)[[1]]
  if (has_quotes) {
    at <- which(startsWith(cells, "\""))
    cells[at] <- unquoted(cells[at], delimiter)
  }
  cells
}

# Replaces the `bytes` that stand inside quoted fields. Each match starts at an
# opening quote or where the last one ended.
swap_quoted <- function(text, bytes, by, quotes) {
  pattern <- paste0(
    "(?:\\G(?!\\A)|%1$s)(?:[^\"%2$s]++|\"\")*+",
    "(?:\\K[%2$s]|\"(*SKIP)(*FAIL))"
  )
  swap(text, sprintf(pattern, quotes$open, bytes), by)
}

unquoted <- function(cells, delimiter) {
  whole <- endsWith(cells, "\"")
  inner <- substr(cells[whole], 2, nchar(cells[whole]) - 1)
  inner <- chartr("\x1a", delimiter, gsub("\"\"", "\"", inner, fixed = TRUE))
  padded <- grep("^ | $|\t", inner, perl = TRUE)
  inner[padded] <- squish(inner[padded])
  replace(cells, whole, inner)
}

bind_blocks <- function(blocks) {
  columns <- vector("list", max(lengths(blocks)))
  rows <- vapply(blocks, function(block) length(block[[1]]), 0)
  for (j in seq_along(columns)) {
    columns[[j]] <- unlist(lapply(seq_along(blocks), function(k) {
      if (j > length(blocks[[k]])) rep(NA, rows[k]) else blocks[[k]][[j]]
    }))
  }
  columns
}
