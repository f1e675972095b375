# A file becomes grids: lists of text columns, with a row for each row of the
# file. NA is a field that its row lacks, and "" an empty one.

read_grids <- function(file, reading) {
  check_file(file)
  path <- file
  if (identical(container(file), "zip")) {
    path <- unpacked_file(file, reading)
    on.exit(unlink(setdiff(path, file)))
  }
  format <- c(zip = "xlsx", ole = "xls")[container(path)]
  if (!is.na(format)) {
    return(workbook_grids(path, file, format, reading))
  }
  if (!is.null(reading$sheet)) {
    fail(
      "argument",
      "{.arg sheet} applies to workbooks, and {.file {file}} is
         a text file."
    )
  }
  bytes <- read_bytes(gzfile(path), file)
  check_not_cut(path, length(bytes), file)
  check_is_text(bytes, file)
  list(text_grid(utf8_bytes(bytes, reading), reading))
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
  check_file_size(file.size(file))
}

check_file_size <- function(size, limit = "file_bytes") {
  most <- credithmm_limits()[[limit]]
  if (size > most) {
    fail(
      "limit",
      "The file holds at least {big(size)} {sub('file_', '', limit)}, and the
         limit on {limit} is {big(most)}.",
      i = "Save only the columns that are needed, or read it yourself and work
         from the data frame. See credithmm_limits()."
    )
  }
}

# What a library reports of a damaged file becomes a classed error.
or_unreadable <- function(file, code) {
  result <- tryCatch(code, error = identity, warning = identity)
  if (inherits(result, "condition")) {
    fail(
      "file",
      "{.file {file}} cannot be read: {conditionMessage(result)}",
      i = "Save it again as CSV or xlsx, without a password."
    )
  }
  result
}

# Compressed files are unpacked a piece at a time, so the limit holds for them.
read_bytes <- function(connection, file) {
  on.exit(close(connection))
  or_unreadable(file, open(connection, "rb"))
  pieces <- list(or_unreadable(
    file,
    readBin(connection, "raw", file.size(file))
  ))
  repeat {
    piece <- or_unreadable(file, readBin(connection, "raw", 2^20))
    if (!length(piece)) {
      return(if (length(pieces) == 1) pieces[[1]] else unlist(pieces))
    }
    pieces[[length(pieces) + 1]] <- piece
    check_file_size(sum(lengths(pieces)))
  }
}

# R unpacks half a download in silence. A whole gzip file ends in its unpacked
# size, and a whole bzip2 file in a mark that may start at any bit.
check_not_cut <- function(path, size, file) {
  format <- container(path)
  if (!format %in% c("gzip", "bzip2")) {
    return()
  }
  end <- utils::tail(readBin(path, "raw", file.size(path)), 11)
  bits <- function(bytes) paste(rawToBits(rev(as.raw(bytes))), collapse = "")
  whole <- if (format == "gzip") {
    sum(as.double(utils::tail(end, 4)) * 256^(0:3)) <= size
  } else {
    grepl(bits(c(0x17, 0x72, 0x45, 0x38, 0x50, 0x90)), bits(end), fixed = TRUE)
  }
  if (!whole) {
    fail("file", "{.file {file}} is cut short.", i = "Fetch or save it again.")
  }
}

# By content, because exports often carry the wrong extension.
container <- function(file) {
  signature <- paste(readBin(file, "raw", 4), collapse = "")
  marks <- c(
    zip = "504b0304",
    ole = "d0cf11e0",
    gzip = "1f8b08",
    bzip2 = "425a68"
  )
  names(marks)[startsWith(signature, marks)][1]
}

# An xlsx workbook is a zip archive too, and is returned as it is. Of any other
# archive, a temporary copy of its one table.
unpacked_file <- function(file, reading) {
  members <- or_unreadable(file, utils::unzip(file, list = TRUE))$Name
  labels <- valid_text(members)
  if (any(labels %in% c("[Content_Types].xml", "mimetype", "_rels/.rels"))) {
    return(file)
  }
  found <- which(!grepl("/$|(^|/)([.]|__MACOSX)", labels))
  # A table outranks the notes that come with it.
  for (kind in c("[.](txt|dat|[ct]sv|xls[xm]?)$", "[.]([ct]sv|xls[xm]?)$")) {
    tables <- found[grepl(kind, labels[found], ignore.case = TRUE)]
    if (length(tables)) found <- tables
  }
  if (length(found) != 1) {
    fail(
      "file",
      "{.file {file}} is a zip archive of {length(found)} files.",
      i = "Unpack it, and pass the one to read{if (length(found)) ':'}
         {some_of(quoted(labels[found]))}."
    )
  }
  add_note(reading, "Read ", quoted(labels[found]), " from the archive.")
  path <- tempfile()
  writeBin(read_bytes(unz(file, members[found]), file), path)
  path
}

# Formats that are known by their first bytes, and not read.
other_formats <- list(
  list(
    "a web page (HTML), whatever its name",
    "(?i)^(<[?!][^>]*>\\s*)*<(!doctype html|html|head|meta|style|table|div)\\b",
    "Open it in a spreadsheet, and save it as xlsx or CSV."
  ),
  list(
    "XML or a web archive, whatever its name",
    "^<([?]xml|Workbook)\\s|^MIME-Version:",
    "Open it in a spreadsheet, and save it as xlsx or CSV."
  ),
  list(
    "JSON",
    "^(\\[\\s*)?\\{\\s*\"[^\"]*\"\\s*:",
    "Read it with jsonlite::fromJSON(), and save the table with write.csv()."
  ),
  list("a PDF document", "^%PDF-", "Ask for the table as CSV or xlsx."),
  list(
    "a Parquet or Arrow file",
    "^(PAR1\\x15|ARROW1)",
    "Read it with the package arrow, and save it with write.csv()."
  ),
  list(
    "a data set of SAS, SPSS or Stata",
    "(?s)\\x01.*SAS FILE|^HEADER RECORD\\*|^\\$FL[23]|^<stata_dta>",
    "Read it with the package haven, and save it with write.csv()."
  ),
  list(
    "a saved R object",
    "^(RDX[23]\n)?X\n[\\x02\\x03]",
    "Read it with readRDS() or load(), and save it with write.csv()."
  ),
  list("a 7z or RAR archive", "^(7z'\\x1c|Rar!)", "Unpack it.")
)

check_is_text <- function(bytes, file) {
  start <- utils::head(bytes, 1000)
  # What is left of the start is the same in any encoding.
  start <- trimws(rawToChar(start[start > 0 & start < 128]))
  for (format in other_formats) {
    if (grepl(format[[2]], start, perl = TRUE)) {
      refuse_format(file, format[[1]], format[[3]])
    }
  }
}

refuse_format <- function(file, what, remedy) {
  fail("file", "{.file {file}} is {what}, which is not read.", i = "{remedy}")
}
