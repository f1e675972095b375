# Saved objects are brought up to the present format wherever they enter.

format_version <- 2L

# Returns `x` in the present format. Callers must use the result.
check_format <- function(x) {
  version <- x$format_version
  if (identical(version, format_version)) {
    return(x)
  }
  if (!is_number(version) || version < 1) {
    fail(
      "format",
      "This object has no format version, so it is damaged.",
      i = "Fit the model again."
    )
  }
  if (version > format_version) {
    fail(
      "format",
      "This object was saved in format version {version}, and this
         credithmm reads only up to version {format_version}.",
      i = "Install a newer credithmm."
    )
  }
  if (is_fit(x)) {
    validate_fit(x, "format")
  }
  for (migrate in migrations[seq_along(migrations) >= version]) {
    x <- migrate(x)
  }
  x$format_version <- format_version
  with_nested(x)
}

# A bootstrap holds its fit, and a fit may hold others, alone or in a list.
with_nested <- function(x) {
  nested <- function(entry) {
    inherits(entry, c("credithmm_fit", "credithmm_model"))
  }
  for (name in names(x)) {
    entry <- x[[name]]
    if (nested(entry)) {
      x[[name]] <- check_format(entry)
    } else if (
      rlang::is_bare_list(entry) && length(entry) && nested(entry[[1]])
    ) {
      x[[name]] <- lapply(entry, check_format)
    }
  }
  x
}

# Version 1 kept each role as it was written, and froze no summaries in terms.
from_version_1 <- function(x) {
  if (!is.null(x$records)) {
    x$records <- records_from_version_1(x)
  }
  for (what in if (inherits(x, "credithmm_forecast")) {
    c("period", "cumulative")
  }) {
    x[[what]] <- lapply(x[[what]], lapply, function(runs) {
      c(runs, method = runs$way)
    })
  }
  for (side in c("rate", "move")) {
    if (!is.null(x$design[[side]])) {
      x$design[[side]] <- coding_from_version_1(x, side)
    }
  }
  x
}

# The k-th takes version k to k + 1.
migrations <- list(from_version_1)

records_from_version_1 <- function(fit) {
  records <- fit$records
  read <- function(code) role_from_version_1(code, fit)
  roles <- lapply(records$roles, read)
  paired <- records$has_exposure &&
    is.null(roles$exposure) &&
    !length(formula_offsets(fit$formula))
  counts <- count_roles(fit$formula, 1 + paired, read)
  roles$defaults <- counts$defaults
  roles$exposure <- roles$exposure %||% counts$exposures[1][[1]]
  scope <- column_scope(records$variables, length(records$rows))
  terms <- term_roles(c(fit$formula, fit$transition), scope)
  columns <- union(all.vars(as.expression(roles)), names(scope$values))
  records$variables <- c(
    scope$values,
    records$variables[intersect(".global", names(records$variables))]
  )
  records$roles <- c(
    roles,
    list(
      terms = terms,
      columns = columns,
      renamed = if (identical(roles$time, quote(time))) list(),
      labels = labels_from_subset(fit$call$subset),
      groups = levels(records$group)
    )
  )
  records
}

# The data are gone, so the code and the formula's own objects must tell.
role_from_version_1 <- function(code, fit, whole = TRUE) {
  if (rlang::is_call(code, c("$", "[[", "["))) {
    last <- rlang::maybe_missing(code[[length(code)]], NULL)
    name <- if (rlang::is_call(code, "$")) {
      last
    } else {
      role_from_version_1(last, fit)
    }
    if (is.name(name)) return(name)
  }
  if (is.call(code)) {
    return(map_arguments(code, role_from_version_1, fit, FALSE))
  }
  code <- held_value(code, fit, whole)
  if (whole && rlang::is_string(code)) as.name(code) else code
}

# An object may share its name with a column, so its value must fit its place.
held_value <- function(code, fit, whole) {
  value <- if (is.name(code)) {
    as.list(environment(fit$formula))[[as.character(code)]]
  }
  constant <- is_number(value) && all(!whole | fit$records$exposure == value)
  named <- whole && rlang::is_string(value) && !value %in% fit$records$group
  if (constant || named) value else code
}

# From rating == "B", alone or among other conditions.
labels_from_subset <- function(code) {
  if (rlang::is_call(code, c("&", "("))) {
    return(do.call(c, lapply(as.list(code)[-1], labels_from_subset)))
  }
  if (
    rlang::is_call(code, "==") && is.name(code[[2]]) && is.atomic(code[[3]])
  ) {
    stats::setNames(list(as_labels(code[[3]])), as.character(code[[2]]))
  }
}

coding_from_version_1 <- function(x, side) {
  coding <- x$design[[side]]
  records <- x$records
  if (is.null(records) || !is.null(coding$feedback)) {
    plain <- plain_coding(term_names(coding))
    return(c(coding, plain[c("code", "sorts", "lags")]))
  }
  env <- environment(coding$terms)
  written <- term_variables(coding$terms)
  code <- records$roles$terms[names(written)]
  # The bases of poly() and its like may be those of other data.
  frozen <- as.list(attr(coding$terms, "predvars"))[-1]
  scope <- column_scope(records$variables, length(records$rows))
  for (k in seq_along(frozen)) {
    if (!identical(frozen[[k]], written[[k]])) {
      code[[k]] <- as_columns(frozen[[k]], env, scope)
    }
  }
  coding <- c(coding, learn_variables(code, records, env))
  # Its estimates belong to the terms as they were worked out then.
  cell <- records$index - x$series$first + 1
  if (side == "rate") {
    cell <- record_cells(
      records,
      x$series$first,
      x$series$periods,
      x$series$labels
    )
  }
  then <- x$series[[paste0(side, "_terms")]][cell, ]
  if (
    !same_values(quietly(apply_coding(coding, records, "formula"))$value, then)
  ) {
    coding$stale <- c(names(code)[coding$sorts != "row"], names(code))[1]
  }
  coding
}
