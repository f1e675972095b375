# Numbers written as text, with either decimal mark and any thousands mark.

is_missing_text <- function(text) {
  is.na(text) |
    grepl(
      "^(|na|#?n/a|n\\.a\\.?|nan|null|none|\\.{1,3}|#na)$",
      text,
      ignore.case = TRUE,
      perl = TRUE
    )
}

is_dash <- function(text) text %in% c("-", "--", "\u2013", "\u2014")

without_footnote <- function(text) {
  mark <- paste0(
    "(?<=\\d) ?(\\*+|[\u2020\u2021\u00b9\u00b2\u00b3]|",
    "\\[\\w\\]|\\([a-z]\\))$"
  )
  sub(mark, "", text, perl = TRUE)
}

# Leaves a sign, digits, dots, commas, an exponent and a percent sign.
bare_number <- function(text) {
  odd <- grep("[^0-9.,]", text, perl = TRUE, useBytes = TRUE)
  bare <- sub("^='?\"?|^'|\"$", "", without_footnote(text[odd]), perl = TRUE)
  bare <- sub("^[\u2212\u2013]", "-", sub("\"$", "", bare), perl = TRUE)
  bare <- sub(
    "^\\(([\\d.,' ]+%?)\\)$|^([\\d.,]+)-$",
    "-\\1\\2",
    bare,
    perl = TRUE
  )
  text[odd] <- gsub(
    "(?<=\\d)[ '\u2019](?=\\d{3}(\\D|$))| (?=%)",
    "",
    bare,
    perl = TRUE
  )
  text
}

# Whether each bare number can be read with `mark` as its decimal mark.
fits_mark <- function(bare, mark) {
  other <- if (mark == ".") "," else "."
  whole <- sprintf("\\d+|[1-9]\\d{0,2}([%1$s]\\d{2,3})*[%1$s]\\d{3}", other)
  pattern <- "^[-+]?((%1$s)([%2$s]\\d*)?|[%2$s]\\d+)([eE][-+]?\\d+)?%%?$"
  grepl(sprintf(pattern, whole, mark), bare, perl = TRUE)
}

looks_numeric <- function(text) {
  bare <- bare_number(valid_text(text))
  fits_mark(bare, ".") | fits_mark(bare, ",")
}

read_with_mark <- function(bare, mark) {
  bare[!fits_mark(bare, mark)] <- NA
  digits <- gsub(if (mark == ".") "[,%]" else "[.%]", "", bare, perl = TRUE)
  as.double(chartr(",", ".", digits)) / ifelse(endsWith(bare, "%"), 100, 1)
}

# The decimal marks that every number of a column allows.
possible_marks <- function(bare) {
  dot <- fits_mark(bare, ".")
  comma <- fits_mark(bare, ",")
  c(".", ",")[c(all(dot | !comma), all(comma | !dot))]
}

# Counts are whole, so 1.215 obligors are 1215. Only 1.000 could be either.
whole_marks <- function(bare) {
  Filter(
    function(mark) {
      numbers <- read_with_mark(bare, mark)
      all(numbers == round(numbers), na.rm = TRUE)
    },
    possible_marks(bare)
  )
}

# Turns the text columns among `counts` into numbers, and those among `others`
# that hold nothing else. `sizes` are the counts known to be whole and large.
read_numbers <- function(frame, counts, sizes, others, rows, reading) {
  text <- Filter(is.character, frame[c(counts, others)])
  text <- text[vapply(
    names(text),
    function(name) {
      name %in% counts || is_number_column(text[[name]], name, rows)
    },
    NA
  )]
  bare <- lapply(text, bare_number)
  marks <- lapply(bare, function(column) possible_marks(unique(column)))
  # Semicolons between fields go with decimal commas.
  shown <- c(
    unlist(marks[lengths(marks) == 1]),
    if (identical(reading$delimiter, ";")) ","
  )[1]
  for (name in intersect(sizes, names(bare))) {
    marks[[name]] <- size_marks(unique(bare[[name]]), marks[[name]], reading)
    filled <- grep("\\d", bare[[name]], value = TRUE)
    if (
      length(shown) && all(grepl(sprintf("^\\d+[%s]\\d{3}$", shown), filled))
    ) {
      reading$maybe_decimal <- c(reading$maybe_decimal, name)
    }
  }
  shared <- unique(unlist(marks[lengths(marks) == 1]))
  for (name in names(bare)) {
    cells <- list(
      name = name,
      text = text[[name]],
      bare = bare[[name]],
      rows = rows,
      count = name %in% counts
    )
    mark <- reading$decimal_mark %||%
      column_mark(cells, marks[[name]], shared, reading)
    frame[[name]] <- column_numbers(cells, mark, reading)
  }
  frame
}

# Codes such as 007 stay text. So do numbers with a word among them, which a
# formula would take for categories.
is_number_column <- function(text, name, rows) {
  if (any(grepl("^0\\d+$|^\\d{16,}$", text, perl = TRUE))) {
    return(FALSE)
  }
  numeric <- looks_numeric(text)
  words <- !(numeric | is_missing_text(text) | is_dash(text))
  if (any(words) && sum(words) < sum(numeric)) {
    caution(
      "number",
      "{.field {name}} is kept as text, because it is not a
            number in {rows_named(rows[words])}
            ({some_of(quoted(text[words]), 3)}).",
      i = "Write a number, or leave the cell empty if it is unknown."
    )
  }
  !any(words)
}

size_marks <- function(bare, marks, reading) {
  whole <- whole_marks(bare)
  if (length(marks) < 2 || !length(whole)) {
    return(marks)
  }
  # Beside a plain 980, the 1,000 is a thousand: decimals would be on both.
  marked <- grep("[.,]", bare, value = TRUE)
  if (length(whole) == 2 && length(marked) && any(grepl("^[1-9]\\d+$", bare))) {
    whole <- if (grepl(",", marked[1], fixed = TRUE)) "." else ","
  }
  # Where commas part the fields, 1.215 is as likely an average of obligors.
  if (identical(whole, ",") && identical(reading$delimiter, ",")) {
    marks
  } else {
    whole
  }
}

column_mark <- function(cells, marks, shared, reading) {
  if (length(marks) == 1) {
    return(marks)
  }
  bare <- cells$bare
  marked <- which(grepl("[.,]", bare, perl = TRUE) & looks_numeric(bare))
  if (!length(marked)) {
    return(".")
  }
  if (!length(marks)) {
    refuse_mixed_marks(cells)
  }
  if (length(shared) == 1) {
    return(shared)
  }
  # Commas between fields go with decimal points, unless counts then break.
  if (identical(reading$delimiter, ",")) {
    settled <- if (cells$count) {
      "." %in% whole_marks(bare)
    } else {
      !any(grepl(",", bare, fixed = TRUE))
    }
    if (settled) return(".")
  }
  fail(
    c("ambiguous", "number"),
    "Decimal and thousands marks cannot be told
       apart in {.field {cells$name}}: {.val {cells$text[marked[1]]}} in row
       {cells$rows[marked[1]]} could have either.",
    i = "Pass {.arg decimal_mark} as \".\" or \",\"."
  )
}

refuse_mixed_marks <- function(cells) {
  dot <- fits_mark(cells$bare, ".")
  comma <- fits_mark(cells$bare, ",")
  fail(
    c("ambiguous", "number"),
    "{.field {cells$name}} has a decimal point in
       {rows_named(cells$rows[dot & !comma])} and a decimal comma in
       {rows_named(cells$rows[comma & !dot])}.",
    i = "Use one {.arg decimal_mark} throughout.",
    .data = list(rows = cells$rows[dot != comma])
  )
}

column_numbers <- function(cells, mark, reading) {
  text <- cells$text
  numbers <- read_with_mark(cells$bare, mark)
  dashes <- is_dash(text)
  if (any(dashes)) {
    numbers[dashes] <- dash_value(cells, dashes, reading)
  }
  bad <- is.na(numbers) & !dashes & !is_missing_text(text)
  if (any(bad)) {
    fail(
      c("number", "data"),
      "{.field {cells$name}} is not a number in
         {rows_named(cells$rows[bad])} ({some_of(quoted(text[bad]), 3)}).",
      i = if (any(looks_numeric(text[bad]))) {
        "Check {.arg decimal_mark}, which is {.val {mark}}."
      } else {
        "Write a number, or leave the cell empty if it is unknown."
      }
    )
  }
  if (any(endsWith(cells$bare, "%"), na.rm = TRUE)) {
    check_percent_signs(cells, numbers)
    reading$in_percent <- c(reading$in_percent, cells$name)
    add_note(
      reading,
      "Divided the percentages in ",
      quoted(cells$name),
      " by 100."
    )
  } else if (cells$count && any(reading$formats_unseen)) {
    doubt_percent_format(cells$name, numbers)
  }
  numbers
}

doubt_percent_format <- function(name, numbers) {
  if (any(numbers > 0, na.rm = TRUE) && all(numbers <= 1, na.rm = TRUE)) {
    caution(
      "rates",
      "{.field {name}} is never above 1, and the workbook's formats
         cannot be seen. A cell that shows 2% holds 0.02.",
      i = "If the cells show percent signs, pass {.arg rates} as
         \"proportion\". Saved by Excel as xlsx, it leaves no doubt."
    )
  }
}

check_percent_signs <- function(cells, numbers) {
  unsigned <- which(!endsWith(cells$bare, "%") & numbers != 0)
  if (length(unsigned)) {
    fail(
      c("number", "data"),
      "{.field {cells$name}} has percent signs, but not
         in {rows_named(cells$rows[unsigned])}.",
      i = "Write them in every row or in none."
    )
  }
}

# Accountants write a dash for zero, and statisticians for unknown.
dash_value <- function(cells, dashes, reading) {
  if (!is.null(reading$dash)) {
    return(reading$dash)
  }
  if (cells$count) {
    fail(
      c("ambiguous", "number"),
      "The dash in {.field {cells$name}} in
         {rows_named(cells$rows[dashes])} could mean zero or unknown.",
      i = "Pass {.arg dash} as 0 or NA."
    )
  }
  add_note(reading, "Took the dashes in ", quoted(cells$name), " as unknown.")
  NA
}
