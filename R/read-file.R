# A file becomes grids: text matrices with a row for each row of the file.
# NA is a field that its row lacks, and "" an empty one.

read_grids <- function(file, reading) {
  check_file(file)
  format <- workbook_format(file)
  if (!is.na(format)) {
    return(workbook_grids(file, format, reading))
  }
  if (!is.null(reading$sheet)) {
    fail(
      "argument",
      "{.arg sheet} applies to workbooks, and {.file {file}} is
         a text file."
    )
  }
  list(text_grid(decode_lines(read_bytes(file), reading), reading))
}

check_file <- function(file) {
  if (!rlang::is_string(file)) {
    fail(
      "argument",
      "{.arg file} must be one path, not {describe(file)}.",
      i = "Use as_defaults() for data that is already in R."
    )
  }
  if (!utils::file_test("-f", file) || file.access(file, 4) != 0) {
    fail(
      "file",
      "There is no readable file at {.file {file}}.",
      i = "Relative paths start from {.file {getwd()}}."
    )
  }
  check_limit(file.size(file), "file_bytes", "file")
}

# What a library reports of a damaged file becomes a classed error.
reading <- function(file, code) {
  refuse <- function(e) {
    fail(
      "file",
      "{.file {file}} cannot be read: {conditionMessage(e)}",
      i = "Save it again as CSV or xlsx, without a password."
    )
  }
  result <- tryCatch(code, error = identity, warning = identity)
  if (inherits(result, "condition")) {
    refuse(result)
  }
  result
}

# Text files -----------------------------------------------------------------

# Compressed files are unpacked a piece at a time, so the limit holds for them.
read_bytes <- function(file) {
  connection <- gzfile(file, "rb")
  on.exit(close(connection))
  pieces <- list(raw())
  repeat {
    piece <- reading(file, readBin(connection, "raw", 2^22))
    if (!length(piece)) {
      return(unlist(pieces))
    }
    pieces[[length(pieces) + 1]] <- piece
    check_limit(sum(lengths(pieces)), "file_bytes", "file")
  }
}

marked_encoding <- function(bytes) {
  marks <- c(
    "UTF-32LE" = "fffe0000",
    "UTF-32BE" = "0000feff",
    "UTF-16LE" = "fffe",
    "UTF-16BE" = "feff",
    "UTF-8" = "efbbbf"
  )
  marked <- startsWith(paste(utils::head(bytes, 4), collapse = ""), marks)
  if (any(marked)) {
    return(names(marks)[marked][1])
  }
  # Without a mark, UTF-16 shows in the zero half of each digit and comma.
  zero <- matrix(bytes[seq_len(min(length(bytes), 2000) %/% 2 * 2)] == 0, 2)
  half <- which(rowSums(zero) > ncol(zero) / 2)
  if (length(half) == 1) c("UTF-16BE", "UTF-16LE")[half]
}

decode_lines <- function(bytes, reading) {
  encoding <- marked_encoding(bytes) %||% reading$encoding
  convert <- function(from) {
    tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(e) NA)
  }
  text <- convert(encoding %||% "UTF-8")
  failed <- function(text) is.na(text) || !validUTF8(text)
  if (is.null(encoding) && failed(text)) {
    text <- convert("windows-1252")
    note_code_page(text, reading)
  }
  if (failed(text)) {
    fail(
      "file",
      "The file is not a workbook, nor text in
         {encoding %||% 'UTF-8, UTF-16 or Windows-1252'}.",
      i = "Pass its {.arg encoding}, one of iconvlist(), or save it as CSV."
    )
  }
  for (end in c("\r\r\n", "\r\n", "\r")) {
    text <- gsub(end, "\n", text, fixed = TRUE)
  }
  lines <- strsplit(text, "\n", fixed = TRUE)[[1]]
  gsub("[\ufeff\u200b\u001a]", "", lines, perl = TRUE)
}

# Western words have accents here and there. Runs of them are another script.
note_code_page <- function(text, reading) {
  add_note(
    reading,
    "Read the text as Windows-1252, since it is not UTF-8. ",
    "Pass `encoding` if accented letters look wrong."
  )
  garbled <- regmatches(
    text,
    regexpr(
      "[^\\x00-\\x7f]{3,20}|\u00c3[\u00a1-\u00bf]",
      text,
      perl = TRUE
    )
  )
  if (length(garbled)) {
    caution(
      "encoding",
      "Text such as {.val {garbled}} looks garbled.",
      i = "Pass the file's {.arg encoding}, one of iconvlist()."
    )
  }
}

text_grid <- function(lines, reading) {
  declared <- grepl("^\"?sep=.\"?\\s*$", lines[1], ignore.case = TRUE)
  if (declared) {
    reading$delimiter <- reading$delimiter %||%
      sub("^[^=]*=(.).*", "\\1", lines[1])
    lines[1] <- ""
  }
  if (!any(grepl("\\S", lines))) {
    fail("file", "The file has no rows.")
  }
  reading$delimiter <- reading$delimiter %||% guess_delimiter(lines)
  if (reading$delimiter == " ") {
    lines <- gsub(
      "\"[^\"]*\"(*SKIP)(*FAIL)|\\s+",
      "\t",
      trimws(lines),
      perl = TRUE
    )
    reading$delimiter <- "\t"
  }
  split_fields(join_quoted(lines, reading$delimiter), reading$delimiter)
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

# A quote opens a field only at the field's start: 5" is plain text.
without_quoted <- function(lines, delimiter) {
  field <- sprintf("(^|\\Q%s\\E) *\"(?:[^\"]++|\"\")*+\"", delimiter)
  gsub(field, "\\1", lines, perl = TRUE)
}

# A quoted field may run over several lines, which make one row.
join_quoted <- function(lines, delimiter) {
  is_open <- function(text) {
    grepl(
      sprintf("(^|\\Q%s\\E) *\"", delimiter),
      without_quoted(text, delimiter),
      perl = TRUE
    )
  }
  for (first in which(is_open(lines))) {
    last <- first
    while (!is.na(lines[first]) && is_open(lines[first])) {
      last <- last + 1
      if (last > min(length(lines), first + 50)) {
        fail(
          "file",
          "The quote opened on line {first} is not closed.",
          i = "Close it or remove it."
        )
      }
      lines[c(first, last)] <- c(paste(lines[first], lines[last]), NA)
    }
  }
  lines[!is.na(lines)]
}

split_fields <- function(lines, delimiter) {
  bare <- without_quoted(lines, delimiter)
  fields <- nchar(bare) - nchar(gsub(delimiter, "", bare, fixed = TRUE)) + 1
  width <- max(fields)
  check_limit(width * length(lines), "cells", "file")
  # readr wants a rectangle, and the spare last column keeps empty rows in it.
  text <- paste0(
    lines,
    strrep(delimiter, width - fields + 1),
    "x\n",
    collapse = ""
  )
  cells <- suppressWarnings(readr::with_edition(
    1,
    readr::read_delim(
      charToRaw(text),
      delimiter,
      col_names = FALSE,
      na = character(),
      col_types = strrep("c", width + 1),
      trim_ws = TRUE,
      progress = FALSE
    )
  ))
  broken <- which(!cells[[ncol(cells)]][seq_along(lines)] %in% "x")
  if (ncol(cells) != width + 1) {
    broken <- 1
  }
  if (length(broken)) {
    fail(
      "file",
      "Row {broken[1]} has a misplaced quote.",
      i = "Write a quote inside a quoted field twice."
    )
  }
  grid <- matrix(
    squish(unlist(cells[seq_len(width)], use.names = FALSE)),
    ncol = width
  )
  grid[col(grid) > fields] <- NA
  grid
}

# Workbooks ------------------------------------------------------------------

# By content, because exports often carry the wrong extension.
workbook_format <- function(file) {
  signature <- paste(readBin(file, "raw", 4), collapse = "")
  c("xlsx", "xls")[match(signature, c("504b0304", "d0cf11e0"))]
}

workbook_grids <- function(file, format, reading) {
  need_package("readxl", "to read Excel workbooks")
  if (format == "xlsx") {
    unpacked <- sum(reading(file, utils::unzip(file, list = TRUE))$Length)
    check_limit(unpacked, "file_bytes", "file")
  }
  if (!endsWith(tolower(file), paste0(".", format))) {
    copy <- tempfile(fileext = paste0(".", format))
    on.exit(unlink(copy))
    file.copy(file, copy)
    file <- copy
  }
  sheets <- chosen_sheets(
    reading(file, readxl::excel_sheets(file)),
    reading$sheet
  )
  sapply(sheets, simplify = FALSE, function(sheet) {
    cells <- reading(
      file,
      suppressWarnings(readxl::read_excel(
        file,
        sheet,
        range = readxl::cell_limits(c(1, 1), c(NA, NA)),
        col_names = FALSE,
        col_types = "list",
        .name_repair = "minimal",
        progress = FALSE
      ))
    )
    text <- lapply(cells, cell_text, reading$decimal_mark %||% ".")
    matrix(squish(unlist(text)), nrow(cells), ncol(cells))
  })
}

chosen_sheets <- function(sheets, sheet) {
  if (is.null(sheet)) {
    return(sheets)
  }
  known <- if (is.numeric(sheet)) seq_along(sheets) else tolower(sheets)
  at <- if (is.atomic(sheet)) match(tolower(sheet), known)
  if (length(at) != 1 || is.na(at)) {
    fail(
      "argument",
      "{.arg sheet} must be the name or number of one of
         {.val {sheets}}, not {describe(sheet)}."
    )
  }
  sheets[at]
}

cell_text <- function(cells, decimal_mark) {
  values <- function(which) unlist(cells[which], use.names = FALSE)
  dated <- vapply(cells, is.object, NA)
  number <- !dated & vapply(cells, is.double, NA)
  text <- character(length(cells))
  text[!dated & !number] <- as.character(values(!dated & !number))
  text[dated] <- format(.Date(floor(as.double(values(dated)) / 86400)))
  # A fourth decimal keeps the number 1.234 from looking like a thousand.
  digits <- sub("(\\.\\d{3})$", "\\10", sprintf("%.15g", values(number)))
  text[number] <- chartr(".", decimal_mark, digits)
  text[is.na(text)] <- ""
  text
}
