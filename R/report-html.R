# HTML for the report. Text goes in only through escape_html(), and is never
# parsed as Markdown or R.

report_mark <- "<meta name=\"generator\" content=\"credithmm\">"

escape_html <- function(text) {
  text <- enc2utf8(as.character(text))
  entities <- c(
    `&` = "&amp;",
    `<` = "&lt;",
    `>` = "&gt;",
    `"` = "&quot;",
    `'` = "&#39;"
  )
  for (mark in names(entities)) {
    text <- gsub(mark, entities[[mark]], text, fixed = TRUE)
  }
  text
}

tag <- function(name, html, attributes = NULL) {
  paste0(
    "<",
    paste(c(name, attributes), collapse = " "),
    ">",
    html,
    "</",
    name,
    ">"
  )
}

paragraph <- function(text) tag("p", escape_html(text))

verbatim <- function(x) {
  tag(
    "pre",
    escape_html(paste(utils::capture.output(print(x)), collapse = "\n"))
  )
}

html_table <- function(table) {
  cells <- lapply(table, function(column) {
    number <- is.numeric(column)
    text <- if (number) {
      vapply(column, format, "", digits = 5, scientific = 6)
    } else {
      format(column, justify = "none")
    }
    tag(
      "td",
      escape_html(ifelse(is.na(column), "", text)),
      if (number) "class=\"number\""
    )
  })
  heads <- mapply(
    function(name, column) {
      tag("th", escape_html(name), if (is.numeric(column)) "class=\"number\"")
    },
    names(table),
    table
  )
  rows <- c(paste(heads, collapse = ""), do.call(paste0, unname(cells)))
  tag("table", paste(tag("tr", rows), collapse = "\n"))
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
  sprintf(
    "<img alt=\"%s\" src=\"data:image/png;base64,%s\">",
    description,
    base64(readBin(path, "raw", file.size(path)))
  )
}

base64 <- function(bytes) {
  padding <- -length(bytes) %% 3
  triples <- colSums(
    matrix(c(as.integer(bytes), integer(padding)), 3) * 256^(2:0)
  )
  digits <- c(LETTERS, letters, 0:9, "+", "/")[
    outer(64^(3:0), triples, function(unit, x) x %/% unit %% 64) + 1
  ]
  digits[length(digits) + 1 - seq_len(padding)] <- "="
  paste(digits, collapse = "")
}

html_page <- function(title, body) {
  c(
    "<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\">",
    report_mark,
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    tag("title", escape_html(title)),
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
    body,
    "</body></html>"
  )
}
