# A reading is an environment that holds the options of one call, and gathers
# the notes on what was decided, to be told in one message at the end.

new_reading <- function(columns, ..., quiet) {
  local_plain_options(parent.frame())
  columns <- Map(column_argument, columns, names(columns))
  options <- c(columns, list(...))
  choices <- list(
    rates = c("proportion", "percent", "bp"),
    date_order = c("dmy", "mdy", "ymd"),
    decimal_mark = c(".", ","),
    fiscal_year = c("end", "start")
  )
  arguments <- names(options)
  options <- Filter(Negate(is.null), options)
  for (name in intersect(names(choices), names(options))) {
    check_choice(options[[name]], choices[[name]], name)
  }
  reading <- list2env(options, parent = emptyenv())
  reading$arguments <- arguments
  check_time_options(reading)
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

check_time_options <- function(reading) {
  if (!is.null(reading$time_format)) {
    check_time_format(reading$time_format)
  }
  if (!is.null(reading$language)) {
    reading$language <- check_language(reading$language)
  }
  if (!is.null(reading$fiscal_start)) {
    reading$fiscal_start <- check_fiscal_start(
      reading$fiscal_start,
      reading$language
    )
  } else if (!is.null(reading$fiscal_year)) {
    fail(
      "argument",
      "{.arg fiscal_year} needs {.arg fiscal_start}, the month in which the
       fiscal year starts."
    )
  }
}

check_option <- function(reading, name, wanted, test) {
  value <- reading[[name]]
  if (!is.null(value) && !(rlang::is_scalar_atomic(value) && test(value))) {
    fail("argument", "{.arg {name}} must be {wanted}, not {describe(value)}.")
  }
}

# Shared code serves functions with different arguments. `advice`, which names
# arguments in backticks, is given only if the call has them all: those that it
# passed to new_reading(). `reading` may also be a time_place().
advise <- function(reading, advice, instead = NULL) {
  named <- regmatches(advice, gregexpr("`\\K[a-z_]+", advice, perl = TRUE))[[1]]
  if (all(named %in% reading$arguments)) {
    return(advice)
  }
  if (isTRUE(reading$fitter) && all(named %in% names(formals(as_defaults)))) {
    return(paste(
      "Read the data with as_defaults() first.",
      sub("^Pass", "There, pass", advice)
    ))
  }
  instead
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
