# The values that a call's formulas and roles stand for, in every row.
#
# Both ways to find them give the `roles`, their `values`, the terms'
# `variables`, the `rows` in use out of `size`, and for series-roles.R the
# `labels`, `ordered` and `same`.

# The usual call only names columns, which leaves nothing to work out. NULL for
# any other.
bare_columns <- function(formulas, given, frame, subset) {
  size <- if (is.data.frame(frame)) .row_names_info(frame, 2L) else 0
  code <- list(defaults = formulas[[1]][[2]])
  if (size < 2 || !is.name(code$defaults)) {
    return(NULL)
  }
  for (role in names(given)) {
    code[role] <- list(rlang::quo_get_expr(given[[role]]))
  }
  terms <- c(formula_variables(formulas[[1]]), formula_variables(formulas[[2]]))
  values <- columns_by_name(code, frame, size)
  variables <- columns_by_name(terms, frame, size)
  if (is.null(values) || is.null(variables)) {
    return(NULL)
  }
  roles <- no_roles
  for (role in names(code)) {
    roles[[role]] <- as.name(code[[role]])
  }
  roles$terms[names(terms)] <- terms
  roles$columns <- unique(names(frame))
  rows <- chosen_rows(look_up(subset, frame, "subset"), size, "data")
  list(
    roles = roles,
    values = values,
    variables = variables,
    rows = rows,
    size = size,
    labels = series_labels(frame, rows, subset)
  )
}

no_roles <- list(
  defaults = NULL,
  exposure = NULL,
  time = NULL,
  group = NULL,
  terms = list(),
  twins = list()
)

# NULL unless each piece of `code` names a column that can be used as it is.
columns_by_name <- function(code, frame, size) {
  columns <- list()
  for (label in names(code)) {
    name <- code[[label]]
    is_name <- is.name(name) || (is.character(name) && length(name) == 1)
    column <- if (is_name) .subset2(frame, as.character(name))
    usable <- length(column) == size &&
      is.null(dim(column)) &&
      !inherits(column, "integer64")
    if (!usable) {
      return(NULL)
    }
    columns[[label]] <- column
  }
  columns
}

# `name` is that of the counts.
coded_columns <- function(formulas, given, frame, subset, name) {
  env <- environment(formulas[[1]])
  response <- as_numbers(role_value(formulas[[1]][[2]], frame, env, "formula"))
  size <- NROW(response)
  rows <- chosen_rows(look_up(subset, frame, "subset"), size, "data")
  check_numeric_column(take_rows(response, rows, size), name, rows, 1:2)
  scope <- column_scope(frame, size)
  roles <- resolve_roles(formulas, given, response, scope)
  columns <- c(scope$values, frame)
  columns <- columns[!duplicated(names(columns))]
  values <- role_values(roles, columns, given, env)
  if (length(values$exposure) == 1) {
    values$exposure <- rep(values$exposure, size)
  }
  labels <- series_labels(frame, rows, subset)
  ordered <- ordered_counts(roles, values, columns[names(labels)], scope, env)
  values[names(ordered)] <- ordered
  used <- columns_in(roles$terms, scope$values)
  list(
    roles = roles,
    values = values,
    variables = lapply(scope$values[used], as_numbers),
    rows = rows,
    size = size,
    labels = labels,
    ordered = names(ordered),
    same = if (is.call(roles$exposure)) twin_columns(values$exposure, scope)
  )
}

# Code that the call did not give is the formula's, whose environment is `env`.
role_values <- function(roles, columns, given, env) {
  home <- function(role) {
    if (is.null(given[[role]])) env else rlang::quo_get_env(given[[role]])
  }
  values <- list()
  for (role in role_names) {
    values[role] <- list(role_value(roles[[role]], columns, home(role), role))
  }
  values
}

# Counts and exposures such as lag(firms), worked out within each series.
ordered_counts <- function(roles, whole, labels, scope, env) {
  if (is_rowwise(roles$defaults) && is_rowwise(roles$exposure)) {
    return(NULL)
  }
  code <- Filter(Negate(is_rowwise), roles[c("defaults", "exposure")])
  group <- do.call(paste, c(list(character(scope$size), whole$group), labels))
  index <- try_periods(whole$time)$index %||%
    stats::ave(seq_along(group), group, FUN = seq_along)
  panel <- list(variables = scope$values, index = index, group = group)
  code <- lapply(code, function(code) freeze(with_lags(code, env), panel, env))
  code <- Filter(function(code) is_ordered(code, panel, env), code)
  explain_failure(lapply(code, evaluate_in_order, panel, env), "exposure")
}
