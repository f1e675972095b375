# The sheets of an Excel workbook become grids. `path` holds the workbook, and
# `file` is what the user calls it.

workbook_grids <- function(path, file, format, reading) {
  need_package("readxl", "to read Excel workbooks")
  parts <- if (format == "xlsx") sheet_parts(path, file)
  if (!endsWith(tolower(path), paste0(".", format))) {
    copy <- tempfile(fileext = paste0(".", format))
    on.exit(unlink(copy))
    file.copy(path, copy)
    path <- copy
  }
  sheets <- or_unreadable(file, readxl::excel_sheets(path))
  charts <- grep("(chart|dialog|macro)sheets/", parts)
  chosen <- chosen_sheets(sheets, charts, reading$sheet)
  # Only these units would be applied to a percentage a second time.
  scaled <- isTRUE(reading$rates %in% c("percent", "bp"))
  grids <- lapply(chosen, function(k) {
    cells <- or_unreadable(
      file,
      suppressWarnings(readxl::read_excel(
        path,
        k,
        range = readxl::cell_limits(c(1, 1), c(NA, NA)),
        col_names = FALSE,
        col_types = "list",
        .name_repair = "minimal",
        progress = FALSE
      ))
    )
    percent <- if (scaled && format == "xlsx") percent_cells(path, parts[k])
    reading$formats_unseen <- c(
      reading$formats_unseen,
      scaled && is.null(percent)
    )
    lapply(seq_along(cells), function(j) {
      cell_text(
        cells[[j]],
        percent$row[percent$column == j],
        reading$decimal_mark %||% "."
      )
    })
  })
  stats::setNames(grids, sheets[chosen])
}

chosen_sheets <- function(sheets, charts, sheet) {
  at <- seq_along(sheets)
  if (!is.null(sheet)) {
    known <- if (is.numeric(sheet)) at else tolower(sheets)
    at <- if (is.atomic(sheet)) match(tolower(sheet), known)
    if (length(at) != 1 || is.na(at)) {
      fail(
        "argument",
        "{.arg sheet} must be the name or number of one of
           {.val {sheets}}, not {describe(sheet)}."
      )
    }
  }
  if (all(at %in% charts)) {
    fail(
      "file",
      "There is a chart and no table in {.val {sheets[at]}}.",
      i = "Pass the {.arg sheet} that holds the chart's numbers."
    )
  }
  setdiff(at, charts)
}

# `percent` are the rows whose cells show their number as a percentage.
cell_text <- function(cells, percent, decimal_mark) {
  values <- function(which) unlist(cells[which], use.names = FALSE)
  dated <- vapply(cells, is.object, NA)
  number <- !dated & vapply(cells, is.double, NA)
  text <- character(length(cells))
  text[!dated & !number] <- squish(values(!dated & !number))
  days <- floor(as.double(values(dated)) / 86400)
  text[dated] <- format(.Date(unique(days)))[match(days, unique(days))]
  shown <- which(number) %in% percent
  digits <- sprintf("%.15g", values(number) * ifelse(shown, 100, 1))
  # A fourth decimal keeps the number 1.234 from looking like a thousand.
  digits <- sub("(\\.\\d{3})$", "\\10", digits, perl = TRUE)
  text[number] <- paste0(chartr(".", decimal_mark, digits), strrep("%", shown))
  text[is.na(text)] <- ""
  text
}

# What readxl does not tell is taken from the XML parts of an xlsx archive.

xml_part <- function(path, part) {
  if (!part %in% utils::unzip(path, list = TRUE)$Name) {
    return("")
  }
  rawToChar(read_bytes(unz(path, part), path))
}

xml_tags <- function(xml, name) {
  pattern <- sprintf("<(\\w+:)?%s(?=[\\s/>])(\"[^\"]*\"|[^>\"])*+>", name)
  regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1]]
}

xml_values <- function(tags, name) {
  pattern <- sprintf("(?s)^.*?\\s%s=([\"'])(.*?)\\1.*|.*", name)
  sub(pattern, "\\2", tags, perl = TRUE, useBytes = TRUE)
}

# The part that holds each sheet.
sheet_parts <- function(path, file) {
  members <- or_unreadable(file, utils::unzip(path, list = TRUE))
  check_file_size(sum(members$Length))
  others <- c(
    "content.xml" = "an OpenDocument file",
    "xl/workbook.bin" = "a binary workbook (xlsb)",
    "word/document.xml" = "a Word document"
  )
  for (other in others[names(others) %in% members$Name]) {
    refuse_format(file, other, "Save the table as xlsx or CSV.")
  }
  sheets <- xml_tags(xml_part(path, "xl/workbook.xml"), "sheet")
  links <- xml_part(path, "xl/_rels/workbook.xml.rels") |>
    xml_tags("Relationship")
  at <- match(xml_values(sheets, "\\w+:id"), xml_values(links, "Id"))
  sub("^(/?xl/)?", "xl/", xml_values(links, "Target")[at])
}

# The `row` and `column` of each cell that has the format of a percentage. NULL
# where the cells do not say where they stand.
percent_cells <- function(path, part) {
  styles <- xml_part(path, "xl/styles.xml")
  within <- function(name) {
    pattern <- sprintf("(?s)^.*?<((?:\\w+:)?%s)\\b(.*?)</\\1>.*|.*", name)
    sub(pattern, "\\2", styles, perl = TRUE, useBytes = TRUE)
  }
  custom <- xml_tags(within("numFmts"), "numFmt")
  # A sign in quotes, or after a backslash, is only written beside the number.
  literal <- "(&quot;|\").*?\\1|[\\\\_*].|\\[.*?\\]"
  codes <- xml_values(custom, "formatCode")
  codes <- gsub(literal, "", codes, perl = TRUE, useBytes = TRUE)
  formats <- c(9, 10, xml_values(custom, "numFmtId")[grep("%", codes)])
  used <- xml_values(xml_tags(within("cellXfs"), "xf"), "numFmtId")
  xml <- xml_part(path, part)
  cells <- xml_tags(xml, "c")
  style <- sub("^$", "0", xml_values(cells, "s"))
  places <- xml_values(cells[used[as.integer(style) + 1] %in% formats], "r")
  if (!nzchar(xml) || !all(nzchar(places))) {
    return(NULL)
  }
  column <- function(name) {
    sum((utf8ToInt(name) - 64) * 26^(rev(seq_len(nchar(name))) - 1))
  }
  list(
    row = as.integer(sub("^[A-Z]+", "", places)),
    column = vapply(sub("\\d+$", "", places), column, 0)
  )
}
