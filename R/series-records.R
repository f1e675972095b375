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
  subset <- given$subset
  given$subset <- NULL
  # Only an error needs the name.
  delayedAssign("name", deparse1(formula[[2]]))
  formulas <- list(formula, transition)
  bare <- bare_columns(formulas, given, frame, subset)
  found <- bare %||% coded_columns(formulas, given, frame, subset, name)
  roles <- found$roles
  rows <- found$rows
  size <- found$size
  whole <- found$values
  # Bare columns are known to have the right size.
  all_rows <- is.null(subset) && !is.null(bare)
  in_use <- function(x) if (all_rows) x else take_columns(x, rows, size)
  records <- checked_records(in_use(whole), rows, family, name)
  own_time <- identical(roles$time, quote(time))
  if (standard && own_time) {
    records$calendar$fiscal <- records$calendar$fiscal %||% attr(data, "fiscal")
  }
  whole$variables <- found$variables
  records$variables <- in_use(whole$variables)
  groups <- if (is.null(whole$group)) {
    .subset(frame, names(found$labels))
  } else {
    whole["group"]
  }
  records$roles <- c(
    roles,
    list(
      renamed = if (standard || own_time) as.list(attr(data, "renamed")),
      ordered = found$ordered,
      same = found$same,
      labels = found$labels,
      groups = if (length(groups)) {
        unlist(lapply(groups, \(x) as_labels(unique(x))), use.names = FALSE)
      }
    )
  )
  if (length(rows) < size && !are_rowwise(roles$terms)) {
    records$earlier <- earlier_rows(records, whole, frame, size)
  }
  records
}

data_columns <- function(data) {
  frame <- if (is.null(data)) list() else as_plain_frame(data)
  if (is.data.frame(frame) && !.row_names_info(frame, 2L)) {
    fail(
      "data",
      "{.arg data} has no rows.",
      i = "Pass at least one period of counts."
    )
  }
  frame
}

# `values` holds each role's value in each of `rows`.
checked_records <- function(values, rows, family, name, calendar = NULL) {
  counts <- read_counts(values$defaults, values$exposure, rows, family, name)
  group <- read_group(values$group, rows)
  time <- values$time %||% row_order(group, rows)
  periods <- if (is.null(values$time) && is.null(calendar)) {
    numbered_periods(time)
  } else {
    parse_periods(time, calendar = calendar, rows = rows)
  }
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
  if (is.null(subset) && size) {
    return(rows)
  }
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
  if (any(earlier) && !are_rowwise(records$roles$terms)) {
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
