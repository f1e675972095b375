# From a call's arguments to checked records: one entry for each row in use.
#
# Records hold `defaults`, `exposure`, `index` (the period), `group`, `rows`
# (the row numbers that messages cite), `variables` (what the formulas need) and
# `calendar`. They are kept in a fit, so that it can be refitted on any window.

# `roles` holds the quosures of exposure, time, group and subset.
read_records <- function(
  formula,
  data,
  roles,
  family,
  transition = ~1,
  calendar = NULL,
  arg = "data"
) {
  check_formulas(formula, transition)
  frame <- if (is.null(data)) list() else as_plain_frame(data, arg)
  if (is.data.frame(frame) && !nrow(frame)) {
    fail(
      "data",
      "{.arg {arg}} has no
    rows.",
      i = "Pass at least one period of counts."
    )
  }
  roles <- fill_roles(
    roles,
    frame,
    formula,
    family,
    inherits(data, "credithmm_defaults")
  )
  response <- look_up(
    rlang::new_quosure(formula[[2]], environment(formula)),
    frame,
    "formula"
  )
  size <- NROW(response)
  rows <- chosen_rows(look_up(roles$subset, frame, "subset"), size, arg)
  column <- function(x, name) take_rows(x, rows, size, name)
  counts <- read_counts(
    formula,
    frame,
    column(response, "formula"),
    look_up(roles$exposure, frame, "exposure"),
    column,
    family,
    rows
  )
  time <- look_up(roles$time, frame, "time", by_name = TRUE)
  periods <- parse_periods(
    if (is.null(time)) {
      seq_along(rows)
    } else {
      column(time, "time")
    },
    calendar = calendar,
    rows = rows
  )
  group <- look_up(roles$group, frame, "group", by_name = TRUE)
  c(
    counts,
    list(
      index = periods$index,
      calendar = periods$calendar,
      rows = rows,
      group = read_group(column(group, "group"), rows),
      variables = formula_variables(
        list(right_side(formula), transition),
        frame,
        size,
        rows
      ),
      roles = lapply(roles[c("exposure", "time", "group")], function(role) {
        code <- if (!is.null(role)) rlang::quo_get_expr(role)
        if (is.call(code)) rlang::quo_squash(role) else code
      })
    )
  )
}

# `frame` is a fitter's own, with its formula, data and whichever roles it
# takes.
records_of_call <- function(frame, family, transition = ~1) {
  roles <- list()
  names <- c("exposure", "time", "group", "subset")
  for (name in names[names %in% names(frame)]) {
    role <- eval(as.call(list(rlang::enquo, as.name(name))), frame)
    if (!rlang::quo_is_missing(role) && !rlang::quo_is_null(role)) {
      roles[[name]] <- role
    }
  }
  read_records(
    eval(quote(if (!missing(formula)) formula), frame),
    eval(quote(if (!missing(data)) data), frame),
    roles,
    family,
    transition
  )
}

right_side <- function(formula) `[[<-`(formula, 2, NULL)

check_formulas <- function(formula, transition) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail(
      "argument",
      "{.arg formula} must name the counts on its left, as in
         defaults ~ 1."
    )
  }
  if (!inherits(transition, "formula") || length(transition) != 2) {
    fail(
      "argument",
      "{.arg transition} must be a one-sided formula, such as
         ~ 1 or ~ gdp.",
      i = "To hold a matrix fixed, use fixed = list(transition = ...)."
    )
  }
  if ("." %in% c(all.vars(formula), all.vars(transition))) {
    fail(
      "argument",
      "A formula cannot use a dot here.",
      i = "Name the covariates."
    )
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
  if (standard) {
    roles$group <- roles$group %||% named("group")
  }
  if (is.data.frame(frame)) {
    roles$time <- roles$time %||% named(evident_time(frame))
  }
  roles
}

look_up <- function(role, frame, arg, by_name = FALSE) {
  if (is.null(role)) {
    return(NULL)
  }
  value <- role_value(role, frame, arg)
  is_name <- is.character(value) && length(value) == 1
  if (is_name && value %in% names(frame) && (by_name || arg == "exposure")) {
    return(.subset2(frame, value))
  }
  if (is.function(value)) {
    fail("argument", "{.arg {arg}} is a function, not a column of the data.")
  }
  value
}

role_value <- function(role, frame, arg) {
  code <- rlang::quo_get_expr(role)
  # A constant or a column's name, the usual cases, cannot fail.
  if (is.atomic(code)) {
    return(code)
  }
  if (
    is.name(code) && sum(names(frame) == as.character(code), na.rm = TRUE) == 1
  ) {
    return(.subset2(frame, as.character(code)))
  }
  tryCatch(rlang::eval_tidy(role, frame), error = function(e) {
    fail(
      "argument",
      "{.arg {arg}} could not be worked out:
         {conditionMessage(e)}",
      i = if (length(frame)) "The columns are {some_of(names(frame), 12)}."
    )
  })
}

chosen_rows <- function(subset, size, arg) {
  rows <- seq_len(size)
  if (is.logical(subset) && length(subset) == size) {
    refuse_rows(
      is.na(subset),
      rows,
      "{.arg subset} is NA in {where}.",
      "Say whether those rows belong, as with %in%."
    )
    rows <- which(subset)
  } else if (is_positions(subset, size)) {
    rows <- rows[subset]
  } else if (!is.null(subset)) {
    fail(
      "argument",
      "{.arg subset} must be TRUE or FALSE for each of the
         {size} rows, or row numbers."
    )
  }
  if (!length(rows)) {
    fail(
      "data",
      "No rows of {.arg {arg}} are left.",
      i = "Check {.arg subset}, and the spelling of the values in it."
    )
  }
  rows
}

is_positions <- function(x, size) {
  is.numeric(x) &&
    !anyNA(x) &&
    all(x == round(x) & abs(x) <= size) &&
    (all(x > 0) || all(x < 0))
}

take_rows <- function(x, rows, size, arg) {
  if (is.null(x)) {
    return(NULL)
  }
  if (NROW(x) != size) {
    fail(
      "data",
      "{.arg {arg}} has {NROW(x)} value{?s}, but there are {size}
         counts.",
      i = "Give one value for each row."
    )
  }
  if (length(rows) == size && !is.unsorted(rows, strictly = TRUE)) {
    return(x)
  }
  if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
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
  fail(kind, problem, i = remedy, .envir = envir)
}

read_group <- function(group, rows) {
  if (is.null(group)) {
    return(NULL)
  }
  if (!is.atomic(group) || NCOL(group) != 1) {
    fail("argument", "{.arg group} must be one column of labels.")
  }
  refuse_rows(
    is.na(group),
    rows,
    "{.arg group} is missing in {where}.",
    "Give every row its group."
  )
  # Labels keep the order of the data, which for ratings is rarely alphabetical.
  factor(
    group,
    if (is.factor(group)) {
      levels(droplevels(group))
    } else {
      unique(group)
    }
  )
}

# The variables that have a value for each row, wherever they live.
formula_variables <- function(formulas, frame, size, rows) {
  variables <- list()
  for (formula in formulas) {
    for (name in all.vars(formula)) {
      value <- .subset2(frame, name) %||% get0(name, environment(formula))
      if (is.null(value) || is.function(value)) {
        fail(
          "argument",
          "The formula uses {.field {name}}, which is not a
             column of the data."
        )
      }
      if (NROW(value) == size) {
        variables[[name]] <- take_rows(value, rows, size, name)
      }
    }
  }
  variables
}

slice_records <- function(records, keep) {
  for (name in c("defaults", "exposure", "index", "rows", "group")) {
    records[name] <- list(records[[name]][keep])
  }
  records$variables <- slice_variables(records$variables, keep)
  records
}

slice_variables <- function(variables, keep) {
  lapply(variables, function(x) {
    if (is.matrix(x)) x[keep, , drop = FALSE] else x[keep]
  })
}
