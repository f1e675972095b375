# Every condition is classed `credithmm_<type>_<kind>` and `credithmm_<type>`.
# Messages are cli templates: put users' text in `{}`, never paste it in.

fail <- function(kind, ..., .envir = parent.frame(), .data = list()) {
  rlang::exec(
    rlang::abort,
    render_message(c(...), .envir),
    class = c(paste0("credithmm_error_", kind), "credithmm_error"),
    call = NULL,
    !!!.data
  )
}

caution <- function(kind, ..., .envir = parent.frame(), .data = list()) {
  warn_of(kind, render_message(c(...), .envir), .data)
}

# `lines` are plain text, named by their bullets.
warn_of <- function(kind, lines, fields = list()) {
  class <- c(sprintf("credithmm_warning_%s", kind), "credithmm_warning")
  if (!is_short_advice(lines)) {
    return(rlang::exec(rlang::warn, lines, class = class, !!!fields))
  }
  # As rlang::warn() would, which takes as long as a small fit.
  bullet <- if (cli::is_utf8_output()) "\u2139" else "i"
  # Asking whether a script's output takes colours costs more than all the rest.
  if (interactive() || !is.null(getOption("cli.num_colors"))) {
    bullet <- cli::col_blue(bullet)
  }
  text <- sprintf("%s\n%s %s", lines[1], bullet, lines[2])
  fields <- c(list(message = text, call = NULL), fields)
  class(fields) <- c(class, "rlang_warning", "warning", "condition")
  warning(fields)
}

# rlang takes long to find that a message has no further parts.
#' @export
conditionMessage.credithmm_warning <- function(c) {
  if (is.null(c$body) && is.null(c$footer)) c$message else NextMethod()
}

# A problem and one remedy, which R will not cut short, with the usual bullet.
is_short_advice <- function(lines) {
  identical(names(lines), c("", "i")) &&
    sum(nchar(lines, "bytes")) < 900 &&
    is.null(getOption("cli.condition_unicode_bullets"))
}

tell <- function(kind, ..., .envir = parent.frame()) {
  rlang::inform(
    render_message(c(...), .envir),
    class = c(paste0("credithmm_message_", kind), "credithmm_message")
  )
}

# One unwrapped line per bullet, so that messages can be matched and tabled.
render_message <- function(lines, envir) {
  vapply(
    lines,
    function(line) {
      # cli takes a millisecond even over plain text, which it leaves alone.
      if (grepl("[^\n -z]", line, perl = TRUE, useBytes = TRUE)) {
        line <- cli::format_inline(line, .envir = envir)
      }
      if (grepl("\n", line, fixed = TRUE)) {
        gsub("\\s*\n\\s*", " ", line)
      } else {
        line
      }
    },
    "",
    USE.NAMES = FALSE
  ) |>
    stats::setNames(names(lines))
}

# "3", "3 and 7", "3, 7, 9, 12, 15 and 20 more".
some_of <- function(x, most = 5) {
  shown <- if (length(x) > most) utils::head(x, most) else x
  if (!is.character(shown) || anyNA(shown)) {
    shown <- format(shown, trim = TRUE, scientific = FALSE, justify = "none")
  }
  if (length(x) > most) {
    shown <- c(shown, paste(length(x) - most, "more"))
  }
  last <- length(shown)
  if (last < 2) {
    return(shown)
  }
  paste(paste(shown[-last], collapse = ", "), "and", shown[last])
}

# "row 3", "rows 3 and 7".
rows_named <- function(rows) {
  rows <- unique(rows)
  paste(if (length(rows) == 1) "row" else "rows", some_of(rows))
}

# `problem` may use `{where}`, and the caller's own variables.
refuse_rows <- function(
  bad,
  rows,
  problem,
  remedy,
  kind = "data",
  envir = parent.frame()
) {
  if (!any(bad, na.rm = TRUE)) {
    return(invisible())
  }
  envir <- list2env(list(where = rows_named(rows[which(bad)])), parent = envir)
  fail(
    kind,
    problem,
    i = remedy,
    .envir = envir,
    .data = list(rows = rows[which(bad)])
  )
}

not_meaningful <- function(what, why, instead = NULL) {
  fail(
    "not_meaningful",
    "{what} has no meaning for this model: {why}.",
    i = if (!is.null(instead)) "{instead}"
  )
}

# Runs `code` with the package's warnings held back, and returns its `value` or
# its `error` along with the `warnings`.
quietly <- function(code) {
  warnings <- character()
  first_line <- function(x) strsplit(conditionMessage(x), "\n")[[1]][1]
  result <- withCallingHandlers(
    tryCatch(list(value = code), credithmm_error = function(e) {
      list(error = first_line(e))
    }),
    credithmm_warning = function(w) {
      warnings <<- c(warnings, first_line(w))
      invokeRestart("muffleWarning")
    }
  )
  c(result, list(warnings = warnings))
}
