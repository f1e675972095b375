# The bytes of a text file become pieces of UTF-8 text. Each piece is one string
# of whole lines, so that a large file costs no string for each line.

text_pieces <- function(path, file, reading) {
  bytes <- read_bytes(gzfile(path), file)
  check_is_text(bytes, file)
  encoding <- marked_encoding(bytes) %||% reading$encoding
  pieces <- decoded(bytes, encoding %||% "UTF-8", reading)
  if (is.null(encoding) && is.null(pieces)) {
    pieces <- decoded(bytes, "windows-1252", reading)
    note_code_page(as.character(pieces), reading)
  }
  if (is.null(pieces)) {
    fail(
      "file",
      "The file is not a workbook, nor text in
         {encoding %||% 'UTF-8, UTF-16 or Windows-1252'}.",
      i = "Pass its {.arg encoding}, one of iconvlist(), or save it as CSV."
    )
  }
  pieces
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

# NULL where the bytes are not text in that encoding.
decoded <- function(bytes, from, reading) {
  if (from != "UTF-8") {
    text <- tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(e) NA)
    if (is.na(text)) {
      return(NULL)
    }
    bytes <- charToRaw(text)
  }
  if (!length(bytes)) {
    return("\n")
  }
  sizes <- diff(piece_ends(bytes, reading$piece_bytes %||% 2^20))
  connection <- rawConnection(bytes)
  on.exit(close(connection))
  # readChar() warns of a zero byte, which no text has.
  pieces <- tryCatch(
    readChar(connection, sizes, useBytes = TRUE),
    warning = function(w) NULL
  )
  if (!is.null(pieces) && all(validUTF8(pieces))) {
    vapply(pieces, plain_lines, "", USE.NAMES = FALSE)
  }
}

piece_ends <- function(bytes, size) {
  end <- if (length(grepRaw("\n", bytes, fixed = TRUE))) "\n" else "\r"
  from <- seq_len(length(bytes) %/% size) * size
  ends <- lapply(from, function(at) grepRaw(end, bytes, at, fixed = TRUE))
  unique(c(0, unlist(ends), length(bytes)))
}

# Patterns work on bytes: by characters, R would check the whole piece again at
# each match.
swap <- function(text, pattern, by, fixed = FALSE) {
  gsub(pattern, by, text, perl = !fixed, fixed = fixed, useBytes = TRUE)
}

locate <- function(text, pattern) {
  regexpr(pattern, text, perl = TRUE, useBytes = TRUE)[[1]]
}

as_utf8 <- function(text) {
  # Marking copies the text, and ASCII needs no mark.
  if (locate(text, "[\\x80-\\xff]") > 0) `Encoding<-`(text, "UTF-8") else text
}

# Every line ends in a line feed. Byte-order marks, zero-width spaces and the
# end-of-file mark of DOS go.
plain_lines <- function(text) {
  text <- swap(text, "\\r\\r?\\n|\\r", "\n")
  text <- swap(text, "\\xef\\xbb\\xbf|\\xe2\\x80\\x8b|\\x1a", "")
  text <- as_utf8(text)
  if (endsWith(text, "\n")) text else paste0(text, "\n")
}

# Western words have accents here and there. Runs of them are another script.
note_code_page <- function(pieces, reading) {
  add_note(
    reading,
    "Read the text as Windows-1252, since it is not UTF-8. ",
    "Pass `encoding` if accented letters look wrong."
  )
  garbled <- regmatches(
    pieces,
    regexpr("[^\\x00-\\x7f]{3,20}|\u00c3[\u00a1-\u00bf]", pieces, perl = TRUE)
  )
  if (length(garbled)) {
    caution(
      "encoding",
      "Text such as {.val {garbled[1]}} looks garbled.",
      i = "Pass the file's {.arg encoding}, one of iconvlist()."
    )
  }
}
