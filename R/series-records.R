# From a call's arguments to checked records: one entry for each row in use.
#
# Records hold `defaults`, `exposure`, `index` (the period), `group`, `rows`
# (the row numbers that messages cite), `variables` (what the formulas need),
# `calendar` and `roles`. `earlier` is a panel of rows that are not fitted, but
# feed lags. They are kept in a fit, so that it can be refitted on any window.

# `given` holds the quosures of exposure, time, group and subset.
read_records <- function(formula, data, given, family, transition = ~1) {
  check_formulas(formula, transition, family)
  frame <- data_columns(data)
  standard <- inherits(data, "credithmm_defaults")
  given <- fill_roles(given, frame, formula, family, standard)
  env <- environment(formula)
  response <- as_numbers(role_value(formula[[2]], frame, env, "formula"))
  size <- NROW(response)
  rows <- chosen_rows(look_up(given$subset, frame, "subset"), size, "data")
  # Only an error needs the name.
  delayedAssign("name", deparse1(formula[[2]]))
  check_numeric_column(take_rows(response, rows, size), name, rows, 1:2)
  scope <- column_scope(frame, size)
  roles <- resolve_roles(
    list(formula, transition),
    given[names(given) != "subset"],
    response,
    scope
  )
  columns <- c(scope$values, frame)
  columns <- columns[!duplicated(names(columns))]
  whole <- role_values(roles, columns, given, env)
  if (length(whole$exposure) == 1) {
    whole$exposure <- rep(whole$exposure, size)
  }
  labels <- series_labels(frame, rows, given$subset)
  ordered <- ordered_counts(roles, whole, columns[names(labels)], scope, env)
  whole[names(ordered)] <- ordered
  values <- take_columns(whole, rows, size)
  records <- checked_records(values, rows, family, name)
  if (standard && identical(roles$time, quote(time))) {
    records$calendar$fiscal <- records$calendar$fiscal %||% attr(data, "fiscal")
  }
  used <- columns_in(as.expression(roles$terms), scope$values)
  whole$variables <- lapply(scope$values[used], as_numbers)
  records$variables <- take_columns(whole$variables, rows, size)
  groups <- if (is.null(whole$group)) {
    .subset(frame, names(labels))
  } else {
    whole["group"]
  }
  records$roles <- c(
    roles,
    list(
      renamed = if (standard || identical(roles$time, quote(time))) {
        as.list(attr(data, "renamed"))
      },
      ordered = names(ordered),
      same = if (is.call(roles$exposure)) twin_columns(whole$exposure, scope),
      labels = labels,
      groups = unlist(
        lapply(groups, function(x) as_labels(unique(x))),
        use.names = FALSE
      )
    )
  )
  if (length(rows) < size && !all(vapply(roles$terms, is_rowwise, NA))) {
    records$earlier <- earlier_rows(records, whole, frame, size)
  }
  records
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

data_columns <- function(data) {
  frame <- if (is.null(data)) list() else as_plain_frame(data)
  if (is.data.frame(frame) && !nrow(frame)) {
    fail(
      "data",
      "{.arg data} has no rows.",
      i = "Pass at least one period of counts."
    )
  }
  frame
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

# `values` holds each role's value in each of `rows`.
checked_records <- function(values, rows, family, name, calendar = NULL) {
  counts <- read_counts(values$defaults, values$exposure, rows, family, name)
  group <- read_group(values$group, rows)
  periods <- parse_periods(
    values$time %||% row_order(group, rows),
    calendar = calendar,
    rows = rows
  )
  records <- c(counts, periods, list(rows = rows, group = group))
  records$graded <- if (is.ordered(values$group)) TRUE
  records
}

# Without a time, each group's rows are its periods.
row_order <- function(group, rows) {
  if (is.null(group)) {
    return(seq_along(rows))
  }
  if (length(unique(tabulate(group))) > 1) {
    caution(
      "time",
      "The groups have different numbers of rows and no time, so all are taken
       to start together.",
      i = "Pass {.arg time}."
    )
  }
  stats::ave(seq_along(rows), group, FUN = seq_along)
}

# The rows that `subset` left out of the fit's own series, before its end.
earlier_rows <- function(records, whole, frame, size) {
  rows <- seq_len(size)[-records$rows]
  for (name in names(records$roles$labels)) {
    rows <- rows[
      as_labels(frame[[name]][rows]) %in% records$roles$labels[[name]]
    ]
  }
  group <- as_labels(whole$group[rows])
  if (is.null(whole$time)) {
    key <- if (length(group)) group else rep("", length(rows))
    keep <- which(rows < records$rows[match(key, panel_groups(records))])
    index <- stats::ave(rows[keep], key[keep], FUN = function(x) {
      seq_along(x) - length(x)
    })
  } else {
    index <- try_periods(whole$time[rows], calendar = records$calendar)$index
    keep <- which(index < max(records$index))
    index <- index[keep]
  }
  panel <- list(
    variables = slice_variables(whole$variables, rows[keep]),
    index = index,
    group = if (length(group)) group[keep]
  )
  # A period that has two rows belongs to several series, so it feeds nothing.
  both <- join_panels(panel, records)
  cell <- row_keys(both$index, both$group)
  slice_panel(panel, which(!cell[seq_along(keep)] %in% cell[duplicated(cell)]))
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

check_formulas <- function(formula, transition, family) {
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
  if (is_bounded(family) && "offset" %in% all.names(formula)) {
    fail(
      "argument",
      "offset() is for the Poisson and negative binomial families.",
      i = "Pass the number at risk as {.arg exposure}."
    )
  }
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

take_columns <- function(columns, rows, size) {
  for (name in names(columns)) {
    columns[name] <- list(take_rows(columns[[name]], rows, size, name))
  }
  columns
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
  take(x, rows)
}

read_group <- function(group, rows) {
  if (is.null(group)) {
    return(NULL)
  }
  local_plain_options()
  group <- as_codes(group)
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
  labels <- if (is.factor(group)) levels(droplevels(group)) else unique(group)
  factor(as.character(group), unique(as.character(labels)))
}

# Rows that go from before the last one kept still feed lags.
slice_records <- function(records, keep) {
  earlier <- !keep & records$index < max(records$index[keep], -Inf)
  if (any(earlier) && !all(vapply(records$roles$terms, is_rowwise, NA))) {
    records$earlier <- join_panels(
      records$earlier,
      slice_panel(records, earlier)
    )
  }
  for (name in c("defaults", "exposure", "index", "rows", "group")) {
    records[name] <- list(records[[name]][keep])
  }
  records$variables <- slice_variables(records$variables, keep)
  records$migrations <- take(records$migrations, keep)
  records
}

check_one_series <- function(records, fitter) {
  if (length(group_labels(records$group))) {
    fail(
      "argument",
      "{fitter} takes one series, and the data have
         {nlevels(records$group)} groups.",
      i = "Pick one with {.arg subset}, or fit all with fit_each()."
    )
  }
}

check_no_covariates <- function(formula, what) {
  if (length(attr(stats::terms(formula), "term.labels"))) {
    fail(
      "argument",
      "{what} takes no covariates in {.arg formula}.",
      i = "Write the formula as defaults ~ 1."
    )
  }
}
