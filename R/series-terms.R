# The variables of a formula, some of which look at other rows.
#
# A variable is one of three sorts:
# * "row": it needs its own row alone. Summaries such as mean(x), and the bases
#   of scale() and poly(), are frozen at their values in the fit to make it so.
# * "ordered": it depends on the order of rows, as a lag does. It is worked out
#   within each group, in order of time, after the group's earlier rows.
# * "pooled": anything else. It is worked out on all rows at once.

rowwise_functions <- word_list(
  "( + - * / ^ %% %/% < > <= >= == != & | ! I abs sign sqrt exp log log1p log2
   log10 sin cos tanh pmin pmax ifelse round floor qlogis qnorm offset"
)

is_rowwise <- function(code) {
  !is.recursive(code) ||
    all(all.names(code) %in% c(all.vars(code), rowwise_functions))
}

are_rowwise <- function(pieces) {
  for (code in pieces) {
    if (!is_rowwise(code)) return(FALSE)
  }
  TRUE
}

# The frozen `code` of each variable, its sort, and the `lags`: for each column,
# the fewest periods by which any term lags it.
learn_variables <- function(code, records, env) {
  sorts <- rep("row", length(code))
  for (k in seq_along(code)[!vapply(code, is_rowwise, NA)]) {
    code[[k]] <- freeze(with_lags(code[[k]], env), records, env)
    ordered <- is_ordered(code[[k]], records, env)
    sorts[k] <- if (ordered) "ordered" else "pooled"
  }
  columns <- columns_in(code, records$variables)
  lags <- `names<-`(rep(0, length(columns)), columns)
  for (column in if (any(sorts != "row")) columns) {
    lags[column] <- min(vapply(code, least_lag, 0, as.name(column)))
  }
  list(code = code, sorts = sorts, lags = lags)
}

# stats::lag() shifts nothing, and dplyr's knows neither groups nor gaps.
with_lags <- function(code, env) {
  if (!is.call(code)) {
    return(code)
  }
  code <- map_arguments(code, with_lags, env)
  if (!rlang::is_call(code, "lag") || "order_by" %in% names(code)) {
    return(code)
  }
  lag <- tryCatch(eval(code[[1]], env), error = function(e) stats::lag)
  if (!environmentName(environment(lag)) %in% c("stats", "dplyr")) {
    return(code)
  }
  parts <- match.call(function(x, k, default, n, ...) NULL, code)
  periods <- parts$k %||% parts$n %||% 1
  if (!is_number(periods) || periods < 0 || periods != round(periods)) {
    fail(
      "term",
      "lag() in a formula takes a whole number of periods back, from 0.",
      i = "Write lag(x, 1) for the period before."
    )
  }
  call(".lag", parts$x, periods, parts$default %||% NA)
}

least_lag <- function(code, column) {
  if (!is.call(code)) {
    return(if (identical(code, column)) 0 else Inf)
  }
  least <- min(Inf, vapply(as.list(code)[-1], least_lag, 0, column))
  least + if (rlang::is_call(code, ".lag")) code[[3]] else 0
}

evaluate_on <- function(code, panel, env) {
  lag <- function(x, periods, default) {
    from <- match(panel$index - periods, panel$index)
    `[<-`(take(x, from), is.na(from), value = default)
  }
  eval(code, c(panel$variables, .lag = lag), env)
}

# NULL on failure, which the real evaluation then explains.
try_on <- function(code, panel, env) {
  tryCatch(
    suppressWarnings(evaluate_on(code, panel, env)),
    error = function(e) NULL
  )
}

freeze <- function(code, panel, env) {
  if (!is.call(code) || !reads_values(code, panel$variables)) {
    return(code)
  }
  value <- try_on(code, panel, env)
  # A summary keeps its size when rows are added, and ignores their order.
  on_rows <- function(rows) try_on(code, slice_panel(panel, rows), env)
  is_summary <- is_constant(value) &&
    NROW(value) == NROW(on_rows(rep(seq_along(panel$index), 2))) &&
    same_values(value, on_rows(scrambled_rows(panel)))
  if (is_summary) {
    return(value)
  }
  code <- map_arguments(code, freeze, panel, env)
  if (is.matrix(value)) stats::makepredictcall(value, code) else code
}

# The number of rows is no summary: x[-length(x)] must follow the data.
reads_values <- function(code, columns) {
  if (!is.call(code)) {
    return(is.name(code) && as.character(code) %in% names(columns))
  }
  !rlang::is_call(code, c("length", "NROW", "nrow")) &&
    any(vapply(as.list(code)[-1], reads_values, NA, columns))
}

is_ordered <- function(code, panel, env) {
  if (".lag" %in% all.names(code)) {
    return(TRUE)
  }
  value <- try_on(code, panel, env)
  scrambled <- scrambled_rows(panel)
  NROW(value) == length(scrambled) &&
    !same_values(
      take(value, scrambled),
      try_on(code, slice_panel(panel, scrambled), env)
    )
}

# A fixed shuffle, which leaves R's random stream alone.
scrambled_rows <- function(panel) order(cos(1e3 * seq_along(panel$index)^2))

same_values <- function(a, b) isTRUE(all.equal(as.vector(a), as.vector(b)))

# Each variable on the rows of `panel`. `past` holds the rows that the fit has
# seen, whose own values the new ones must leave as they were.
variable_values <- function(coding, panel, past = NULL) {
  local_plain_options()
  env <- environment(coding$terms)
  one <- function(code, sort, label) {
    ordered <- sort == "ordered"
    before <- switch(sort, ordered = rows_before(past, panel), pooled = past)
    if (!ordered && is.null(before)) {
      return(evaluate_on(code, panel, env))
    }
    evaluate <- function(panel) {
      (if (ordered) evaluate_in_order else evaluate_on)(code, panel, env)
    }
    after <- join_panels(before, if (ordered) panel$earlier, panel)
    value <- evaluate(after)
    # A term that was written for one number of rows fails on fewer.
    for (last in utils::tail(sort(unique(before$index)), 1 + ordered)) {
      old <- which(before$index <= last)
      alone <- tryCatch(evaluate(slice_panel(before, old)), error = \(e) NULL)
      if (!same_values(take(value, old), alone)) refuse_look_ahead(label)
    }
    take(value, utils::tail(seq_along(after$index), length(panel$index)))
  }
  labels <- names(coding$code)
  `names<-`(.mapply(one, list(coding$code, coding$sorts, labels), NULL), labels)
}

# A lag has no value in a group's first periods, which then only feed it.
without_run_in <- function(records, codings, past = NULL) {
  unknown <- list()
  for (coding in codings[c("rate", "move")]) {
    ordered <- coding$sorts == "ordered"
    if (any(ordered)) {
      coding[c("code", "sorts")] <- lapply(
        coding[c("code", "sorts")],
        `[`,
        ordered
      )
      values <- explain_term_error(
        "formula",
        variable_values(coding, records, past)
      )
      unknown <- c(
        unknown,
        lapply(values, function(x) !stats::complete.cases(x))
      )
    }
  }
  if (!any(unlist(unknown))) {
    return(records)
  }
  known <- ifelse(Reduce(`|`, unknown), Inf, records$index)
  run_in <- records$index < stats::ave(known, panel_groups(records), FUN = min)
  if (!any(run_in) || all(run_in)) {
    return(records)
  }
  caution(
    "lag",
    "{.field {names(Filter(any, unknown))[1]}} has no value in
     {rows_named(records$rows[run_in])}, so the counts there are left out.",
    i = "To say so yourself, use {.arg subset}: earlier rows still feed a lag."
  )
  slice_records(records, !run_in)
}

refuse_look_ahead <- function(label) {
  fail(
    "term",
    "The term {.field {label}} changes in the fitted periods when others are
     added, so it cannot be carried to new data: make it a column of the data,
     and fit again.",
    i = "Summaries such as mean(x), and terms that look only at earlier
         periods, can be carried."
  )
}

evaluate_in_order <- function(code, panel, env) {
  sorted <- order(panel$index)
  rows <- split(sorted, panel_groups(panel)[sorted], drop = TRUE)
  values <- lapply(rows, function(rows) {
    value <- evaluate_on(code, slice_panel(panel, rows), env)
    if (NROW(value) != length(rows)) {
      stop("a term has ", NROW(value), " values for ", length(rows), " rows.")
    }
    value
  })
  take(Reduce(stack_values, values), order(unlist(rows, use.names = FALSE)))
}

# The rows of `past`, and those that came before it, that precede their group's
# first in `panel`.
rows_before <- function(past, panel) {
  if (is.null(past)) {
    return(NULL)
  }
  past <- join_panels(past$earlier, past)
  first <- tapply(panel$index, panel_groups(panel), min)
  slice_panel(
    past,
    which(past$index < first[match(panel_groups(past), names(first))])
  )
}
