# A job is an environment that holds the options of one reading, and gathers
# the notes on what was decided, to be told in one message at the end.

new_job <- function(columns, ..., quiet) {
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
  job <- list2env(options, parent = emptyenv())
  job$asked <- unlist(Filter(is.character, columns))
  job$quiet <- check_flag(quiet, "quiet")
  check_option(job, "dash", "0 or NA", function(x) x %in% c(0, NA))
  check_option(job, "delimiter", "one character", function(x) {
    is.character(x) && grepl("^[^\"\r\n[:alnum:]]$", x) && nchar(x, "b") == 1
  })
  check_option(job, "encoding", "one of iconvlist()", function(x) {
    !is.na(tryCatch(iconv("", x, "UTF-8"), error = function(e) NA))
  })
  job
}

check_option <- function(job, name, wanted, test) {
  value <- job[[name]]
  if (!is.null(value) && !(rlang::is_scalar_atomic(value) && test(value))) {
    fail("argument", "{.arg {name}} must be {wanted}, not {describe(value)}.")
  }
}

add_note <- function(job, ...) job$notes <- c(job$notes, paste0(...))

report_job <- function(job, summary) {
  if (job$quiet) {
    return(invisible())
  }
  tell(
    "data",
    as_bullets(summary[1], ""),
    as_bullets(c(summary[-1], job$notes), "i")
  )
}

# Finished text as lines of a message, safe from cli's braces.
as_bullets <- function(lines, bullet) {
  stats::setNames(gsub("([{}])", "\\1\\1", lines), rep(bullet, length(lines)))
}

quoted <- function(x) encodeString(as.character(x), quote = "\"")
