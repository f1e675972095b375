#' Fit each segment of a portfolio
#'
#' Fits one model to each segment, and returns a row for each. One segment's
#' failure is a row that gives the cause.
#'
#' [fit_hmm()] and [fit_ar()] without covariates, groups, `start` or `fixed` run
#' all segments in one threaded call of the core. Anything else, and any segment
#' with a gap or a bad row, goes through the fitter itself. The estimates are
#' the same either way. Under a [future::plan()] the segments go to its workers.
#' If one dies, its segments have the status `"lost"`, a warning says so, and
#' the rest are kept.
#'
#' @param data A table of all segments, in any form that [fit_hmm()] takes. For
#'   [fit_migration()], the segments' long tables of migrations, stacked.
#' @param by The column that labels the segments, bare or as a string, or a
#'   character vector of several.
#' @param fitter A function that returns a fit. It gets each segment as `data`,
#'   or as its first argument if it has no `data` and no `...`, as
#'   [fit_migration()] does.
#' @param ... The fitter's other arguments, as you would write them there.
#' @param keep Logical: whether to return the fits too, as the list column
#'   `fit`. That is slower.
#' @return A data frame with a row for each segment, in order of first
#'   appearance: the `by` columns; `status` (`"ok"`, `"degenerate"`, `"not
#'   converged"`, `"failed"` or `"lost"`); its `cause`; `logLik`, `df`, `AIC`,
#'   `BIC`, `nobs`, `converged`; and a column for each coefficient. Its class
#'   `credithmm_each` only [shortens its print][result-printing].
#' @examples
#' fit_each(spdata, rating, fit_hmm, defaults ~ 1, exposure = firms)
#' @export
fit_each <- function(data, by, fitter = fit_hmm, ..., keep = FALSE) {
  frame <- as_plain_frame(data)
  if (!nrow(frame)) {
    fail("data", "{.arg data} has no rows.")
  }
  if (is.character(fitter)) {
    fitter <- get0(fitter[1], parent.frame(), "function")
  }
  if (!is.function(fitter)) {
    fail("argument", "{.arg fitter} must be a function, such as fit_hmm.")
  }
  check_flag(keep, "keep")
  labels <- segment_labels(rlang::enquo(by), frame)
  keys <- Reduce(
    paste,
    lapply(labels, function(x) match(as_codes(x), as_codes(x)))
  )
  first <- if (length(labels) > 1) match(keys, keys) else keys
  is_first <- first == seq_along(first)
  segment <- cumsum(is_first)[first]
  frame <- keep_standard(frame, data)
  if (!is.null(standard_levels(data))) {
    class(frame) <- c("credithmm_migrations", "data.frame")
    attr(frame, "fiscal") <- attr(data, "fiscal")
  }
  fitting <- list(
    fitter = fitter,
    keep = keep,
    arguments = segment_arguments(fitter, rlang::enquos(...), frame)
  )
  batch <- if (!keep) batch_segments(fitting, frame, segment)
  alone <- setdiff(seq_len(max(segment)), batch$segment)
  table <- stack_rows(c(
    list(batch),
    if (length(alone)) fit_alone(fitting, frame, segment, alone)
  ))
  table <- slice_variables(table, order(table$segment))
  table <- new_frame(c(
    slice_variables(labels, is_first),
    table[setdiff(names(table), c("segment", names(labels)))]
  ))
  graded <- Filter(function(x) length(grade_ranks(unique(x))), labels)
  structure(
    table,
    class = c("credithmm_each", "data.frame"),
    # By this the print knows whether the rows have been sorted since.
    segments = if (length(graded)) table[names(labels)]
  )
}

segment_labels <- function(by, frame) {
  code <- if (!rlang::quo_is_missing(by)) own_columns(by, frame)
  name <- if (is.null(code)) "" else rlang::as_label(code)
  columns <- if (name %in% names(frame)) {
    name
  } else if (nzchar(name)) {
    look_up(by, frame, "by")
  }
  if (
    !is.character(columns) ||
      !length(columns) ||
      !all(columns %in% names(frame))
  ) {
    fail(
      "argument",
      "{.arg by} must name columns of {.arg data}.",
      i = "The columns are {some_of(names(frame), 12)}."
    )
  }
  for (column in columns) {
    refuse_rows(
      is.na(frame[[column]]),
      seq_len(nrow(frame)),
      "{.field {column}} is missing in {where}.",
      "Give every row its segment."
    )
  }
  as.list(frame[columns])
}

# The name under which the fitter takes its table.
table_argument <- function(fitter) {
  names <- names(formals(fitter)) %||% "data"
  if (any(c("data", "...") %in% names)) "data" else names[1]
}

# The arguments by name. Those that the fitter looks up in the data stay
# expressions, with only the objects that they need; the rest become values.
segment_arguments <- function(fitter, arguments, frame) {
  table <- stats::setNames(list(NULL), table_argument(fitter))
  call <- tryCatch(
    rlang::call_match(
      rlang::call2("fitter", !!!table, !!!arguments),
      fitter
    ),
    error = function(e) {
      fail(
        "argument",
        "The fitter does not take these arguments: {conditionMessage(e)}"
      )
    }
  )
  arguments <- as.list(call)[-1]
  arguments <- arguments[names(arguments) != names(table)]
  for (role in intersect(names(arguments), c(role_names, "subset"))) {
    arguments[[role]] <- own_columns(arguments[[role]], frame)
  }
  settle <- function(argument, name) {
    code <- rlang::quo_get_expr(argument)
    if (rlang::is_formula(code) || !any(all.vars(code) %in% names(frame))) {
      # A function is a mistake only in place of a column.
      value <- if (name %in% c(role_names, "subset")) {
        look_up(argument, list(), name)
      } else {
        explain_failure(rlang::eval_tidy(argument), name)
      }
      return(
        if (rlang::is_formula(value)) {
          slim_formula(value, frame)
        } else {
          as_numbers(value)
        }
      )
    }
    holder <- stats::as.formula(call("~", code), rlang::quo_get_env(argument))
    rlang::new_quosure(code, environment(slim_formula(holder, frame)))
  }
  Map(settle, arguments, rlang::names2(arguments))
}

# So that d$firms means a segment's rows of that column.
own_columns <- function(quosure, frame) {
  scope <- column_scope(frame, nrow(frame))
  code <- as_columns(quosure, NULL, scope)
  inside <- all(names(scope$values) %in% names(frame))
  if (inside) rlang::quo_set_expr(quosure, code) else quosure
}

call_fitter <- function(fitting, data, ...) {
  arguments <- fitting$arguments
  arguments[names(list(...))] <- list(...)
  fitter <- fitting$fitter
  table <- stats::setNames(list(quote(data)), table_argument(fitter))
  rlang::eval_tidy(
    rlang::call2(quote(fitter), !!!table, !!!arguments),
    env = rlang::env(baseenv(), fitter = fitter, data = data)
  )
}

fit_alone <- function(fitting, frame, segment, wanted) {
  rows <- split(seq_along(segment), segment)[wanted]
  lost <- function(tasks) lapply(wanted[tasks], lost_rows)
  found <- do.call(
    c,
    map_chunks(
      length(wanted),
      each_task(fit_segment, fitting, frame, rows, wanted),
      "Fitting",
      lost
    )
  )
  notes <- unique(unlist(lapply(found, attr, "notes")))
  if (length(notes)) {
    tell(
      "data",
      "In reading the segments, with rows counted within each:",
      as_bullets(utils::head(notes, 10), ""),
      i = if (length(notes) > 10) "And {length(notes) - 10} more note{?s}."
    )
  }
  found
}

lost_rows <- function(segments) {
  list(
    segment = segments,
    status = "lost",
    cause = "Its worker died.",
    converged = FALSE
  )
}

fit_segment <- function(task, fitting, frame, rows, segments) {
  rows <- rows[[task]]
  notes <- NULL
  # What the reader says below its summary is told once for all segments.
  keep_notes <- function(m) {
    notes <<- strsplit(conditionMessage(m), "\n")[[1]][-1]
    invokeRestart("muffleMessage")
  }
  attempt <- function(...) {
    tryCatch(
      withCallingHandlers(
        quietly(check_fit(call_fitter(fitting, ...), "fitter")),
        credithmm_message_data = keep_notes
      ),
      error = function(e) list(error = conditionMessage(e))
    )
  }
  held <- attempt(frame[rows, , drop = FALSE])
  # With the whole table and `subset`, a message cites the user's own rows.
  if (
    grepl("rows? \\d", paste(held$error, "")) &&
      is.null(fitting$arguments$subset) &&
      "subset" %in% names(formals(fitting$fitter))
  ) {
    held$error <- attempt(frame, subset = rows)$error %||% held$error
  }
  fit <- held$value
  row <- list(
    segment = segments[task],
    status = "failed",
    cause = paste(c(held$error, held$warnings), collapse = " "),
    converged = FALSE
  )
  if (!is.null(fit)) {
    row$status <- as.character(refit_status(list(
      degenerate = model_facts(fit)$degenerate,
      converged = fit$converged || is_given(fit),
      cause = ""
    )))
    row <- c(row[1:3], glance(fit)[segment_figures], coef(fit))
  }
  structure(c(row, if (fitting$keep) list(fit = list(fit))), notes = notes)
}

segment_figures <- c("logLik", "df", "AIC", "BIC", "nobs", "converged")

# Lists of columns, with NA where one lacks a column.
stack_rows <- function(blocks) {
  blocks <- Filter(length, blocks)
  names <- unique(c(
    "segment",
    "status",
    "cause",
    segment_figures,
    unlist(lapply(blocks, names))
  ))
  lapply(
    stats::setNames(nm = c(setdiff(names, "fit"), intersect(names, "fit"))),
    function(name) {
      blank <- switch(name, fit = list(NULL), converged = FALSE, NA_real_)
      do.call(
        c,
        unname(lapply(blocks, function(block) {
          rep_len(block[[name]] %||% blank, length(block$segment))
        }))
      )
    }
  )
}
