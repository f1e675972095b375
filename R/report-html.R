# HTML for the report. Text goes in only through escaped(), and is never parsed
# as Markdown or R.

#' @importFrom htmltools tagList tags
NULL

# The second line of every report, by which a file is known to be one.
report_mark <- "<meta name=\"generator\" content=\"credithmm\">"

# A tag for each text. Quotes are escaped too, as they are in an attribute.
escaped <- function(tag, text, ...) {
  html <- htmltools::htmlEscape(enc2utf8(as.character(text)), attribute = TRUE)
  lines <- gsub("&#10;", "\n", html, fixed = TRUE)
  lapply(lines, function(x) tag(htmltools::HTML(x), ...))
}

paragraph <- function(text, ...) escaped(tags$p, text, ...)

verbatim <- function(x) {
  escaped(tags$pre, paste(utils::capture.output(print(x)), collapse = "\n"))
}

html_table <- function(table) {
  cells <- function(tag, text, column) {
    escaped(tag, text, class = if (is.numeric(column)) "number")
  }
  columns <- Map(
    function(name, column) {
      text <- if (is.numeric(column)) {
        vapply(column, format, "", digits = 5, scientific = 6)
      } else {
        format(column, justify = "none")
      }
      text[is.na(column)] <- ""
      c(cells(tags$th, name, column), cells(tags$td, text, column))
    },
    names(table),
    table
  )
  tags$table(do.call(Map, c(tags$tr, unname(columns))))
}

figure <- function(picture, description, height = 3.6) {
  force(picture)
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path))
  ggplot2::ggsave(
    path,
    picture,
    width = 7.5,
    height = height,
    dpi = 120,
    bg = "white"
  )
  tags$img(
    alt = description,
    src = base64enc::dataURI(file = path, mime = "image/png")
  )
}

html_page <- function(title, body) {
  c(
    "<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\">",
    report_mark,
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    as.character(escaped(tags$title, title)[[1]]),
    "<style>",
    "body { font: 15px/1.5 system-ui, sans-serif; color: #222; }",
    "body { max-width: 52em; margin: 2em auto; padding: 0 1em; }",
    "h2 { margin-top: 2em; border-bottom: 1px solid #ccc; }",
    "pre { background: #f6f6f6; padding: 1em; overflow-x: auto; }",
    "table { border-collapse: collapse; margin: 1em 0; font-size: 90%; }",
    "th, td { padding: 0.2em 0.6em; border-bottom: 1px solid #ddd; }",
    "th, td { text-align: left; vertical-align: top; }",
    ".number { text-align: right; } img { max-width: 100%; }",
    ".note { border-left: 3px solid #D55E00; padding-left: 0.7em; }",
    "</style></head><body>",
    as.character(body),
    "</body></html>"
  )
}
