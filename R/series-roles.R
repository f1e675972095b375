# The roles of a fit's columns, resolved once. All later data go through them.
#
# * `defaults`, `exposure`, `time`, `group`: code from as_columns(), or NULL.
# * `terms`: the same for each variable of the formulas, by its label.
# * `twins`: for each vector from outside the data, the columns equal to it.
# * `columns`: the names that the data had.
# * `renamed`: for a table from as_defaults(), the names that each role had
#   before, where those were not usual ones. NULL for other tables.
# * `ordered`: the roles that look at other rows, which new data cannot repeat.
# * `same`: the columns equal to an exposure that was worked out.
# * `labels`: the values that pick out the fit's rows, such as rating = "B".
# * `groups`: every group that the data had, even if `subset` left it out.

role_names <- c("defaults", "exposure", "time", "group")

# `given` holds the quosures of exposure, time and group.
resolve_roles <- function(formulas, given, response, scope) {
  local_plain_options()
  roles <- lapply(given, role_code, scope)
  counts <- count_roles(formulas[[1]], NCOL(response), function(code) {
    as_columns(code, environment(formulas[[1]]), scope)
  })
  if (sum(!is.null(roles$exposure), length(counts$exposures)) > 1) {
    fail(
      "argument",
      "The exposure is given twice.",
      i = "Use only one of {.arg exposure}, cbind() and offset()."
    )
  }
  terms <- term_roles(formulas, scope)
  outside <- scope$values[!names(scope$values) %in% names(scope$frame)]
  list(
    defaults = counts$defaults,
    exposure = roles$exposure %||% counts$exposures[1][[1]],
    time = roles$time,
    group = roles$group,
    terms = terms,
    twins = lapply(outside, function(value) twin_columns(value, scope)),
    columns = unique(c(names(scope$frame), names(outside)))
  )
}

role_code <- function(role, scope) {
  written <- rlang::quo_get_expr(role)
  code <- as_columns(written, rlang::quo_get_env(role), scope)
  if (is.name(code) && !is.call(written)) {
    return(code)
  }
  if (rlang::is_string(code) && code %in% names(scope$frame)) {
    code <- as_columns(as.name(code), NULL, scope)
  }
  # rep(1000, 20) says as much of new periods as 1000 does.
  if (rlang::is_call(written, "rep") && is.name(code)) {
    value <- unique(scope$values[[as.character(code)]])
    code <- if (is_number(value)) value else code
  }
  # do.call() passes a column's values in place of its name.
  if (is_column(code, scope$size) && scope$size > 1) {
    name <- c(twin_columns(code, scope), paste0(".", length(scope$values)))
    code <- add_column(scope, name[1], code)
  }
  code
}

# The defaults, and each exposure that cbind() or offset() gives.
count_roles <- function(formula, width, read) {
  response <- read(formula[[2]])
  offsets <- formula_offsets(formula)
  exposures <- if (length(offsets)) {
    total <- Reduce(function(a, b) call("+", a, b), lapply(offsets, read))
    plain <- rlang::is_call(total, "log", 1)
    list(if (plain) total[[2]] else bquote(signif(exp(.(total)), 14)))
  }
  if (width == 1) {
    return(list(defaults = response, exposures = exposures))
  }
  pair <- if (rlang::is_call(response, "cbind", 2)) {
    unname(as.list(response)[-1])
  } else {
    list(bquote(.(response)[, 1]), bquote(.(response)[, 2]))
  }
  list(defaults = pair[[1]], exposures = c(exposures, trials_of(pair)))
}

# In cbind(d, n - d) the exposure is n, which the future can have without d.
trials_of <- function(pair) {
  others <- pair[[2]]
  while (rlang::is_call(others, c("(", "I"))) {
    others <- others[[2]]
  }
  if (rlang::is_call(others, "-", 2) && identical(others[[3]], pair[[1]])) {
    return(others[[2]])
  }
  bquote(as.double(.(pair[[1]])) + .(others))
}

formula_offsets <- function(formula) {
  if (!"offset" %in% all.names(formula)) {
    return(NULL)
  }
  terms <- stats::terms(formula)
  lapply(as.list(attr(terms, "variables"))[attr(terms, "offset") + 1], `[[`, 2)
}

# Those on its right side, by label.
formula_variables <- function(formula) {
  side <- formula[[length(formula)]]
  if (is.name(side)) {
    return(`names<-`(list(side), as.character(side)))
  }
  if (!identical(side, 1)) term_variables(stats::terms(right_side(formula)))
}

term_variables <- function(terms) {
  variables <- as.vector(attr(terms, "variables"), "list")[-1]
  `names<-`(variables, vapply(variables, code_label, ""))
}

code_label <- function(code) {
  if (is.name(code)) {
    return(as.character(code))
  }
  local_plain_options()
  deparse1(code)
}

term_roles <- function(formulas, scope) {
  roles <- list()
  for (formula in formulas) {
    variables <- formula_variables(formula)
    for (label in names(variables)) {
      code <- as_columns(variables[[label]], environment(formula), scope)
      if (!length(columns_in(code, scope$values))) {
        fail(
          "argument",
          "The formula uses {.field {label}}, which is not a column of the
           data.",
          i = if (all(role_names[1:3] %in% names(scope$frame))) {
            "as_defaults() has renamed some, to {some_of(role_names)}."
          }
        )
      }
      roles[[label]] <- code
    }
  }
  roles
}

# NULL where there is only an intercept.
right_side <- function(formula) {
  if (!identical(formula[[length(formula)]], 1)) {
    if (length(formula) == 2) formula else formula[c(1, 3)]
  }
}

# Roles that the call leaves out are taken from the data where they are evident.
fill_roles <- function(roles, frame, formula, family, standard) {
  named <- function(name) {
    if (!is.null(name) && name %in% names(frame)) {
      rlang::new_quosure(as.name(name), emptyenv())
    }
  }
  own_exposure <- any(c("cbind", "offset") %in% all.names(formula))
  if (!own_exposure && (standard || is_bounded(family))) {
    roles$exposure <- roles$exposure %||% named("exposure")
  }
  if (standard || (is_long_book(frame) && is.null(roles$time))) {
    roles$group <- roles$group %||% named("group")
  }
  if (is.data.frame(frame)) {
    roles$time <- roles$time %||% named(evident_time(frame))
  }
  roles
}

# merge() and transform() keep the columns of as_defaults(), but not its class.
is_long_book <- function(frame) {
  all(role_names %in% names(frame)) && anyDuplicated(frame$time)
}

# The value of a role's code among `columns`.
role_value <- function(code, columns, env, arg) {
  if (is.atomic(code) || is.null(code)) {
    return(code)
  }
  # A column's name, the usual case, cannot fail.
  if (is.name(code) && as.character(code) %in% names(columns)) {
    return(.subset2(columns, as.character(code)))
  }
  value <- explain_failure(rlang::eval_tidy(code, columns, env), arg, columns)
  if (is.function(value)) {
    fail("argument", "{.arg {arg}} is a function, not a column of the data.")
  }
  value
}

explain_failure <- function(code, arg, columns = NULL) {
  tryCatch(code, error = function(e) {
    fail(
      "argument",
      "{.arg {arg}} could not be worked out: {conditionMessage(e)}",
      i = if (length(columns)) "The columns are {some_of(names(columns), 12)}."
    )
  })
}

# An argument that is looked up in the data, and is no role of the fit.
look_up <- function(quosure, frame, arg, by_name = FALSE) {
  if (is.null(quosure)) {
    return(NULL)
  }
  env <- rlang::quo_get_env(quosure)
  value <- role_value(rlang::quo_get_expr(quosure), frame, env, arg)
  if (by_name && rlang::is_string(value) && value %in% names(frame)) {
    return(.subset2(frame, value))
  }
  plain_values(value)
}

# The columns that have one value in all the fit's rows, among those that
# `subset` uses or that are named as groups are.
series_labels <- function(frame, rows, subset) {
  names <- names(frame)
  likely <- names %in% all.vars(subset) | tolower(names) %in% role_words$group
  if (!any(likely)) {
    return(.subset(frame, 0))
  }
  values <- lapply(.subset(frame, likely), function(x) {
    if (is.atomic(x) && is.null(dim(x))) unique(x[rows])
  })
  lapply(values[lengths(values) == 1], as_labels)
}
