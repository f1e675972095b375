# A reading is an environment that holds the options of one call, and gathers
# the notes on what was decided, to be told in one message at the end.

new_reading <- function(columns, ..., quiet) {
  local_plain_options(parent.frame())
  columns <- Map(column_argument, columns, names(columns))
  options <- c(columns, list(...))
  choices <- list(
    rates = c("proportion", "percent", "bp"),
    date_order = c("dmy", "mdy", "ymd"),
    decimal_mark = c(".", ",")
  )
  options <- Filter(Negate(is.null), options)
  for (name in intersect(names(choices), names(options))) {
    check_choice(options[[name]], choices[[name]], name)
  }
  reading <- list2env(options, parent = emptyenv())
  reading$asked <- unlist(Filter(is.character, columns))
  reading$quiet <- check_flag(quiet, "quiet")
  check_option(reading, "dash", "0 or NA", function(x) x %in% c(0, NA))
  check_option(reading, "delimiter", "one character", function(x) {
    is.character(x) && grepl("^[^\"\r\n[:alnum:]]$", x) && nchar(x, "b") == 1
  })
  check_option(reading, "encoding", "one of iconvlist()", function(x) {
    !is.na(tryCatch(iconv("", x, "UTF-8"), error = function(e) NA))
  })
  reading
}

check_option <- function(reading, name, wanted, test) {
  value <- reading[[name]]
  if (!is.null(value) && !(rlang::is_scalar_atomic(value) && test(value))) {
    fail("argument", "{.arg {name}} must be {wanted}, not {describe(value)}.")
  }
}

add_note <- function(reading, ...) {
  reading$notes <- c(reading$notes, paste0(...))
}

report_reading <- function(reading, summary) {
  if (reading$quiet) {
    return(invisible())
  }
  tell(
    "data",
    as_bullets(summary[1], ""),
    as_bullets(c(summary[-1], reading$notes), "i")
  )
}

# Finished text as lines of a message, safe from cli's braces.
as_bullets <- function(lines, bullet) {
  stats::setNames(gsub("([{}])", "\\1\\1", lines), rep(bullet, length(lines)))
}
