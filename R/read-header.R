# The header among the `top` rows of a sheet. It has one row, or several tiers
# where groups or periods stand above or below what is counted.

# `at` are its rows, `tiers` their cells with merged ones filled in, `spanned`
# the columns under merged cells, and `labels` the names of the columns.
find_header <- function(top, is_name) {
  repeats <- function(labels) sum(duplicated(labels) & is_filled(labels))
  at <- named <- names_row(top, is_name)
  while (is_tier_below(top, max(at))) {
    at <- c(at, max(at) + 1)
  }
  header <- new_header(top, at, named)
  while (at[1] > 1 && sum(is_filled(top[at[1] - 1, ])) > 1) {
    at <- c(at[1] - 1, at)
    taller <- new_header(top, at, named)
    if (repeats(taller$labels) >= repeats(header$labels)) {
      break
    }
    header <- taller
  }
  header
}

each_cell <- function(cells, test) array(test(cells), dim(cells))

is_repeated <- function(cells) {
  is_filled(cells) & cells %in% cells[duplicated(cells)]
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

# A year, a short label with a year in it, or one such as FY19 and Jan-19.
names_period <- function(text) {
  year <- "^\\D{0,12}(19|20)\\d\\d(\\D\\D{0,8}\\d{0,2})?$"
  short <- grepl("^\\d?\\pL\\D{0,9}(\\d\\D)?\\d\\d$", text, perl = TRUE)
  if (any(short)) {
    short[short] <- !is.na(cell_spans(text[short], list()))
  }
  short |
    (grepl(year, text, perl = TRUE) & !grepl("^\\d+[.,]\\d+$", text)) |
    (looks_like_date(text) & !looks_numeric(text))
}

# Counts come with two numbers to a row. A record may have one date and nothing
# else, as a title may, but then so has the next.
is_data_row <- function(top) {
  values <- each_cell(top, is_value) & rowSums(is_filled(top)) > 1
  below <- values[pmin(seq_len(nrow(top)) + 1, nrow(top)), , drop = FALSE]
  rowSums(values) > 1 | rowSums(values & below) > 0
}

header_scores <- function(top, is_name) {
  words <- unique(top[is_filled(top) & !looks_numeric(top)])
  named <- each_cell(top, function(cells) cells %in% words[is_name(words)])
  rowSums(named) * (rowSums(is_filled(top)) > 1)
}

is_words_row <- function(top) {
  rowSums(each_cell(top, is_value)) == 0 & rowSums(is_filled(top)) > 1
}

names_row <- function(top, is_name) {
  scores <- header_scores(top, is_name)
  best <- which(
    if (any(scores > 0)) scores == max(scores) else is_words_row(top)
  )
  if (!length(best) || !any(grepl("\\d", top))) {
    fail(
      "file",
      "The file has no row of column names with numbers or dates below it.",
      i = "Give it a header such as year, firms, defaults. If it has one,
         pass {.arg delimiter} or {.arg skip}."
    )
  }
  # Of equal rows, the last before the data: the others are titles.
  data <- which(is_data_row(top) & seq_along(scores) > best[1])[1]
  max(best[1], best[best < data], na.rm = TRUE)
}

# Under merged or repeated cells come repeated words, or repeated periods.
is_tier_below <- function(top, row) {
  if (row == nrow(top)) {
    return(FALSE)
  }
  cells <- top[row + 1, ]
  merged <- top[row, ] %in% "" | is_repeated(top[row, ])
  repeated <- is_repeated(cells)
  if (is_words_row(top[row + 1, , drop = FALSE])) {
    return(any(merged & repeated))
  }
  periods <- repeated & names_period(cells)
  sum(merged & periods) > 1 && all(periods[is_value(cells)])
}

new_header <- function(top, at, named) {
  tiers <- top[at, , drop = FALSE]
  last <- length(at)
  spanned <- is_repeated(tiers[last, ])
  if (last == 1) {
    return(list(at = at, tiers = tiers, spanned = spanned, labels = tiers[1, ]))
  }
  tiers[is.na(tiers)] <- ""
  # A merged cell is written in the first of its columns only, and ends where
  # one above it does.
  starts <- FALSE
  for (k in seq_len(last - 1)) {
    cells <- tiers[k, ]
    starts <- starts | (cells != "" & cells != c("", cells[-length(cells)]))
    tiers[k, spanned] <- fill_down(cells, starts)[spanned]
  }
  # What is counted starts or ends a name, and never parts a group's words.
  words <- order(at == named & at > at[1])
  labels <- squish(apply(
    tiers[words, , drop = FALSE],
    2,
    paste,
    collapse = " "
  ))
  list(at = at, tiers = tiers, spanned = spanned, labels = labels)
}

fill_down <- function(cells, starts = FALSE) {
  cells[pmax(1, cummax(seq_along(cells) * (is_filled(cells) | starts)))]
}

check_above_header <- function(sheet, at) {
  top <- sheet$top
  values <- each_cell(top, is_value)
  first <- which(rowSums(values) > 1 & seq_len(nrow(top)) > max(at))[1]
  if (is.na(first)) {
    return()
  }
  above <- seq_len(at[1] - 1)
  alike <- vapply(
    above,
    function(i) {
      identical(values[i, ], values[first, ]) &&
        identical(is_filled(top[i, ]), is_filled(top[first, ]))
    },
    NA
  )
  if (any(alike)) {
    fail(
      "file",
      "There is data above the column names of row {sheet$rows[at[1]]}, in
         {rows_named(sheet$rows[above[alike]])}.",
      i = "Move the names to the top, or pass {.arg skip} to leave it out."
    )
  }
}
