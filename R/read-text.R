# The bytes of a text file become UTF-8. They stay bytes, so that a large file
# costs no string for each line.

utf8_bytes <- function(bytes, reading) {
  encoding <- marked_encoding(bytes) %||% reading$encoding
  text <- decoded(bytes, encoding %||% "UTF-8")
  if (is.null(encoding) && is.null(text)) {
    text <- decoded(bytes, "windows-1252")
    note_code_page(text, reading)
  }
  if (is.null(text)) {
    zero <- grepRaw(as.raw(0), bytes, fixed = TRUE)
    fail(
      "file",
      "The file is not a workbook, nor text in
         {encoding %||% 'UTF-8, UTF-16 or Windows-1252'}.",
      i = "Pass its {.arg encoding}, one of iconvlist(), or save it as CSV.",
      i = if (length(zero) && is.null(encoding)) {
        "Line {sum(bytes[seq_len(zero)] == 10) + 1} holds a zero byte. If such
         bytes pad the fields, remove them."
      }
    )
  }
  text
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
decoded <- function(bytes, from) {
  if (from != "UTF-8") {
    # With `toRaw`, R before 4.3 returns what it cannot convert unchanged.
    text <- tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(e) NA)
    bytes <- if (!is.na(text)) charToRaw(text)
  }
  if (!is.null(bytes) && core("is_utf8", list(bytes = bytes))) bytes
}

# Western words have accents here and there. Runs of them are another script.
note_code_page <- function(bytes, reading) {
  add_note(
    reading,
    "Read the text as Windows-1252, since it is not UTF-8. ",
    "Pass `encoding` if accented letters look wrong."
  )
  text <- rawToChar(as.raw(bytes))
  runs <- "(?:[\\xc2-\\xf4][\\x80-\\xbf]+){3,20}|\\xc3\\x83\\xc2[\\xa1-\\xbf]"
  found <- regexpr(runs, text, perl = TRUE, useBytes = TRUE)
  if (found > 0) {
    garbled <- bytes[found - 1 + seq_len(attr(found, "match.length"))]
    garbled <- iconv(list(garbled), "UTF-8", "UTF-8")
    caution(
      "encoding",
      "Text such as {.val {garbled}} looks garbled.",
      i = "Pass the file's {.arg encoding}, one of iconvlist()."
    )
  }
}
