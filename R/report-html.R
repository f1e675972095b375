# HTML for the report. Text goes in only through escaped(), and is never parsed
# as Markdown or R.

#' @importFrom htmltools tagList tags
NULL

# The second line of every report, by which a file is known to be one.
report_mark <- "<meta name=\"generator\" content=\"credithmm\">"

# Quotes are escaped too, as they are in an attribute.
html_text <- function(text) {
  html <- htmltools::htmlEscape(valid_text(text), attribute = TRUE)
  gsub("&#10;", "\n", html, fixed = TRUE)
}

# A tag for each text.
escaped <- function(tag, text, ...) {
  lapply(html_text(text), function(x) tag(htmltools::HTML(x), ...))
}

paragraph <- function(text, ...) escaped(tags$p, text, ...)

# The arguments are the words of one paragraph.
prose <- function(...) paragraph(paste(c(...), collapse = " "))

column_text <- function(column) {
  text <- if (is.logical(column)) {
    ifelse(column, "Yes", "No")
  } else if (!is.numeric(column)) {
    as.character(column)
  } else if (all(column == round(column) & abs(column) < 1e15, na.rm = TRUE)) {
    big(column)
  } else {
    number_text(column)
  }
  replace(text, is.na(column), "")
}

# `columns` is a list, whose NULL entries are left out. `marks` has a class for
# each row. Long tables are slow to build from tags.
html_table <- function(columns, caption = NULL, marks = NULL) {
  columns <- lapply(Filter(Negate(is.null), as.list(columns)), column_text)
  figures <- vapply(
    columns,
    function(x) all(grepl("^([<>-]?[0-9][^ ]*( to [^ ]+)?|-?Inf)?$", x)),
    NA
  )
  figures[1] <- FALSE
  # A table too wide for the page goes on below, with its labels again.
  widths <- 2 + mapply(column_width, names(columns), columns, figures)
  labels <- cumsum(figures) == 0
  room <- max(96 - sum(widths[labels]), 30)
  rest <- widths[!labels]
  count <- if (sum(rest) > room) {
    ceiling(sum(rest) / (room - max(rest) / 2))
  } else {
    1
  }
  part <- c(0 * widths[labels], ceiling(count * cumsum(rest) / sum(rest)))
  lapply(seq_len(count), function(k) {
    shown <- part %in% c(0, k)
    table_tag(columns[shown], figures[shown], if (k == 1) caption, marks)
  })
}

# In characters. Headings and text fold, and figures do not.
column_width <- function(heading, text, figure) {
  words <- unlist(strsplit(valid_text(c(heading, if (!figure) text)), "\\s"))
  min(max(0, nchar(c(words, if (figure) text))), 30)
}

table_tag <- function(columns, figures, caption, marks) {
  class <- ifelse(figures, " class=\"number\"", "")
  cells <- Map(
    function(text, class) paste0("<td", class, ">", html_text(text), "</td>"),
    unname(columns),
    class
  )
  headings <- paste0("<th", class, ">", html_text(names(columns)), "</th>")
  starts <- if (length(marks)) sprintf("<tr class=\"%s\">", marks) else "<tr>"
  rows <- paste0(starts, do.call(paste0, cells), "</tr>")
  tags$table(
    class = if (length(rows) <= 16) "short",
    escaped(tags$caption, caption),
    tags$thead(tags$tr(htmltools::HTML(paste(headings, collapse = "")))),
    tags$tbody(htmltools::HTML(paste(rows, collapse = "\n")))
  )
}

figure <- function(picture, height = 3.2) {
  description <- picture$labels$title
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path))
  ggplot2::ggsave(
    path,
    # The page has named the model.
    picture + labs(caption = NULL),
    width = 7.5,
    height = height,
    dpi = 130,
    bg = "white"
  )
  tags$img(
    alt = description,
    src = base64enc::dataURI(file = path, mime = "image/png")
  )
}

# Figures with a panel for each of `labels`, nine at most in one, so that each
# is legible and fits a page. `draw` takes the labels of one figure.
panel_figures <- function(labels, draw, height = 3.2) {
  if (length(labels) < 2) {
    return(figure(draw(labels), height))
  }
  labels <- labels[grade_order(labels)]
  count <- ceiling(length(labels) / 9)
  sheets <- split(labels, ceiling(seq_along(labels) * count / length(labels)))
  lapply(unname(sheets), function(shown) {
    figure(
      draw(shown),
      height + 0.9 * (length(shown) > 3) + (length(shown) > 8)
    )
  })
}

anchor <- function(heading) gsub(" ", "-", tolower(heading))

contents <- function(headings) {
  link <- function(x) tags$li(tags$a(href = paste0("#", anchor(x)), x))
  tags$nav(tags$h2("Contents"), tags$ol(lapply(headings, link)))
}

# `held` is a result of quietly().
html_section <- function(heading, held) {
  notes <- c(
    if (!is.null(held$error)) {
      paste("This section could not be made.", held$error)
    },
    unique(held$warnings)
  )
  tags$section(
    id = anchor(heading),
    tags$h2(heading),
    paragraph(notes, class = "note"),
    held$value
  )
}

html_page <- function(title, body) {
  c(
    "<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\">",
    report_mark,
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    as.character(escaped(tags$title, title)[[1]]),
    "<style>",
    report_style,
    "</style></head><body>",
    as.character(body),
    "</body></html>"
  )
}

report_style <- "
body { font: 15px/1.5 system-ui, sans-serif; color: #222; }
body { max-width: 54em; margin: 2em auto; padding: 0 1em; }
body { counter-reset: part; }
h1 { margin-bottom: 0.2em; }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ccc; break-after: avoid; }
section[id] h2::before { counter-increment: part; content: counter(part) '. '; }
h3 { font-size: 100%; margin-bottom: 0.3em; break-after: avoid; }
a { color: #005A8C; }
nav ol { columns: 3; margin: 0; }
table { border-collapse: collapse; margin: 1.2em 0; font-size: 90%; }
table { min-width: 60%; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: bold; padding-bottom: 0.3em; }
th, td { padding: 0.2em 0.6em; text-align: left; }
th { vertical-align: bottom; border-bottom: 1px solid #555; font-weight: 600; }
td { vertical-align: top; border-bottom: 1px solid #ddd; }
.number { text-align: right; }
td.number { white-space: nowrap; }
#reproduction td + td { overflow-wrap: anywhere; }
img { display: block; max-width: 100%; margin: 1.2em 0; }
img, tr, nav, .short { break-inside: avoid; }
.note { border-left: 3px solid #D55E00; padding-left: 0.7em; }
.passed { --ink: #00694D; --tint: #E5F5EF; }
.failed { --ink: #A33B00; --tint: #FCE9DD; }
.untested { --ink: #6B5500; --tint: #FBF4D9; }
tr.failed { background: var(--tint); }
tr.own { font-weight: bold; }
.headline { background: var(--tint); border-left: 5px solid var(--ink); }
.headline { padding: 0.6em 0.9em; font-size: 115%; }
.verdict table { width: 100%; }
.verdict td:first-child { width: 30%; }
.verdict td:nth-child(2) { color: var(--ink); font-weight: bold; }
.verdict td:nth-child(2) { white-space: nowrap; }
.small { font-size: 90%; color: #555; }
@page { margin: 16mm; }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0; }
  body { print-color-adjust: exact; -webkit-print-color-adjust: exact; }
  h2 + p { break-after: avoid; break-inside: avoid; }
  img { max-width: 165mm; }
  nav { break-after: page; }
  a { color: inherit; text-decoration: none; }
  details:not([open]) { display: none; }
}"
