# UTF-8 text becomes a grid. Rows may differ in their number of fields, as
# titles and footnotes do, and each keeps its place.

text_grid <- function(bytes, reading, nested = FALSE) {
  if (!length(grepRaw("[^ \t\r\n]", utils::head(bytes, 1e5)))) {
    fail("file", "The file has no rows.")
  }
  skip <- reading$skip %||% 0
  lines <- first_lines(bytes, skip + 1000)
  declaration <- "^\ufeff?\"?sep=([\t -~])\"?[ \t]*$"
  declared <- grepl(declaration, lines[1], ignore.case = TRUE)
  delimiter <- reading$delimiter %||%
    if (declared) {
      sub(declaration, "\\1", lines[1], ignore.case = TRUE)
    } else {
      guess_delimiter(lines[seq_along(lines) > skip])
    }
  grid <- split_fields(bytes, delimiter)
  # A spreadsheet that took each line for one cell saves it in quotes.
  if (length(grid) == 1 && !nested) {
    bytes <- charToRaw(paste0(grid[[1]], "\n", collapse = ""))
    return(text_grid(bytes, reading, TRUE))
  }
  reading$delimiter <- delimiter
  if (declared) lapply(grid, replace, 1, NA) else grid
}

first_lines <- function(bytes, count) {
  text <- rawToChar(utils::head(bytes, 300 * count))
  lines <- strsplit(
    gsub("\r\r?\n|\r", "\n", text, perl = TRUE, useBytes = TRUE),
    "\n",
    fixed = TRUE,
    useBytes = TRUE
  )[[1]]
  # The last line may be cut within a character.
  iconv(utils::head(lines, count), "UTF-8", "UTF-8", sub = "")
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

split_fields <- function(bytes, delimiter) {
  found <- core(
    "split_fields",
    list(
      bytes = bytes,
      delimiter = utf8ToInt(delimiter),
      max_cells = credithmm_limits()[["cells"]]
    )
  )
  if (found$open_quote) {
    fail(
      "file",
      "The quote opened in {rows_named(found$height + 1)} is not closed at the
         end of its field.",
      i = "Close it or remove it. Write a quote inside a quoted field twice."
    )
  }
  check_file_size(found$height * found$width, "cells")
  found$columns
}
