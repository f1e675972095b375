# New data, read through the roles of a fit's columns.

# The value of each role that `newdata` has, and its columns as `frame`, under
# the names that the fit knows.
read_newdata <- function(x, newdata) {
  if (is.null(newdata)) {
    return(NULL)
  }
  roles <- x$records$roles
  standard <- inherits(newdata, "credithmm_defaults")
  frame <- as_plain_frame(newdata, "newdata")
  if (!standard && !is.null(roles$renamed)) {
    frame <- with_standard_names(frame, roles)
  }
  twins <- lapply(roles$twins, first_column, frame = frame)
  twins <- Filter(length, twins[setdiff(names(twins), names(frame))])
  frame[names(twins)] <- twins
  # A column that the fit's data had for another purpose fills no role.
  taken <- c(if (!standard) roles$columns, covariate_names(x))
  free <- frame[setdiff(names(frame), taken)]
  new <- list(frame = frame, rows = seq_len(nrow(frame)))
  for (role in role_names) {
    new[[role]] <- new_role(x, role, frame) %||% free[[role]]
  }
  new$time <- new$time %||% evident_periods(free) %||% dated_rows(x, frame)
  new$group <- new$group %||% evident_groups(x, free)
  if (is.null(new$exposure)) {
    new$unused <- unused_exposure(x, frame, free)
  }
  with_role_columns(new, x)
}

# A formula may use a role's column too.
with_role_columns <- function(new, x) {
  roles <- x$records$roles
  for (role in Filter(function(role) is.name(roles[[role]]), role_names)) {
    new$frame[[as.character(roles[[role]])]] <- new[[role]]
  }
  time <- intersect(role_columns(roles, "time"), covariate_names(x))
  if (is.name(roles$time) && length(time) && !is.null(new$time)) {
    new$frame[[time]] <- like_times(x, time, new$time)
  }
  new
}

# Row names are the time where they reach the first period ahead.
dated_rows <- function(x, frame) {
  labels <- rownames(frame)
  if (looks_dated(labels) && 1 %in% future_steps(x, labels)) labels
}

# A term reads the time as the fit's own data wrote it.
like_times <- function(x, name, time) {
  old <- x$records$variables[[name]]
  if (
    identical(class(old), class(time)) || (is.numeric(old) && is.numeric(time))
  ) {
    return(time)
  }
  own_times(x, name, parse_periods(time, name, x$series$calendar)$index)
}

own_times <- function(x, name, index) {
  times <- function(index) period_values(index, x$series$calendar)
  if (!same_values(x$records$variables[[name]], times(x$records$index))) {
    fail(
      "newdata",
      "The formula uses the time {.field {name}}, whose later values cannot be
       told.",
      i = "Give it for each period, as a
           {class(x$records$variables[[name]])[1]}."
    )
  }
  times(index)
}

role_columns <- function(roles, role) {
  intersect(all.vars(roles[[role]]), roles$columns)
}

new_role <- function(x, role, frame) {
  roles <- x$records$roles
  columns <- if (!role %in% roles$ordered) role_columns(roles, role)
  if (length(columns) && all(columns %in% names(frame))) {
    return(role_value(roles[[role]], frame, environment(x$formula), role))
  }
  if (role == "exposure") first_column(frame, roles$same)
}

first_column <- function(frame, names) {
  .subset(frame, intersect(names, names(frame)))[1][[1]]
}

# Renames columns as as_defaults() did those of the fit's data.
with_standard_names <- function(frame, roles) {
  free <- frame[setdiff(names(frame), roles$columns)]
  for (role in intersect(role_names, roles$columns)) {
    source <- roles$renamed[[role]]
    found <- names(frame)[match(loose_name(source), loose_name(names(frame)))]
    if (!length(found) || anyNA(found)) {
      found <- if (role != "time") {
        usual_column(c(free, frame[names(frame) == role]), role)
      }
    }
    frame[[role]] <- switch(
      min(length(found), 2) + 1,
      frame[[role]],
      frame[[found]],
      if (role == "time") {
        combine_time(frame[[found[1]]], frame[[found[2]]], found)
      } else {
        row_groups(frame, found, seq_len(nrow(frame)))
      }
    )
  }
  frame
}

usual_column <- function(frame, role) {
  found <- columns_in_role(frame, role, NULL)
  found <- if (role %in% found && role != "exposure") role else found
  found <- found[!duplicated(frame[found])]
  if (length(found) > 1) {
    fail(
      c("ambiguous", "newdata"),
      "The columns {some_of(quoted(found))} of {.arg newdata} could each be the
       {role}.",
      i = "Keep only one of them."
    )
  }
  found
}

# The one evident time column, if it holds dates or calendar periods.
evident_periods <- function(frame) {
  columns <- year_and_part(frame) %||% quietly(evident_time(frame))$value
  if (!length(columns)) {
    return(NULL)
  }
  time <- frame[[columns[1]]]
  if (length(columns) == 2) {
    time <- combine_time(time, frame[[columns[2]]], columns)
  }
  if (!is.na(try_periods(time)$calendar$per_year %||% NA)) time
}

# A column, or the row names, that holds the model's groups.
evident_groups <- function(x, frame) {
  groups <- own_groups(x)
  named <- names(frame) %in% columns_in_role(frame, "group", NULL)
  if (!length(groups)) {
    return(as.list(frame)[named][1][[1]])
  }
  labels <- c(
    as.list(frame)[named | vapply(frame, is_text, NA)],
    if (is.character(attr(frame, "row.names"))) list(rownames(frame))
  )
  Find(function(labels) !anyNA(match_labels(groups, labels)), labels)
}

# Why an exposure that `frame` seems to hold cannot be taken, or NULL.
unused_exposure <- function(x, frame, free) {
  roles <- x$records$roles
  needed <- role_columns(roles, "exposure")
  # Under any name, a new column of counts as large as the book may be it.
  least <- max(min(x$records$exposure, Inf, na.rm = TRUE), 100) / 10
  alike <- function(column) {
    is.numeric(column) &&
      isTRUE(all(column %% 1 == 0, column > least))
  }
  free <- free[setdiff(
    names(free),
    c(time_candidates(free), "defaults", "group")
  )]
  seen <- c(
    setdiff(intersect(needed, names(frame)), role_columns(roles, "defaults")),
    names(free)[
      name_roles(names(free)) %in% "exposure" | vapply(free, alike, NA)
    ]
  )
  if (length(seen) && !isFALSE(x$series$has_exposure)) {
    usable <- length(needed) && !"exposure" %in% roles$ordered
    paste0(
      "it has ",
      some_of(seen),
      ", and needs ",
      some_of(if (usable) needed else "exposure")
    )
  }
}

# The model's groups. One series has the label that picked it, if any did.
own_groups <- function(x) {
  x$design$groups %||%
    group_labels(x$records$group, 1) %||%
    unlist(x$records$roles$labels, use.names = FALSE)
}

covariate_names <- function(x) {
  codings <- x$design[c("rate", if (is.null(x$design$move$feedback)) "move")]
  unique(unlist(lapply(codings, function(coding) names(coding$lags))))
}

# The rows of each of the model's groups, or NULL if `new` tells none apart.
rows_by_group <- function(x, new) {
  groups <- x$design$groups
  if (is.null(groups)) {
    return(list(rows_of_series(x, new)))
  }
  if (is.null(new$group)) {
    return(NULL)
  }
  at <- match_labels(read_group(new$group, new$rows), groups)
  warn_of_other_groups(x, new$group[is.na(at)])
  lapply(seq_along(groups), function(g) which(at == g))
}

rows_of_series <- function(x, new) {
  own <- group_labels(x$records$group, 1)
  if (!is.null(own) && !is.null(new$group)) {
    mine <- !is.na(match_labels(read_group(new$group, new$rows), own))
    if (any(mine) || length(unique(new$group)) > 1) {
      warn_of_other_groups(x, new$group[!mine])
      return(which(mine))
    }
    warn_of_stranger(new$group[1], own)
    return(new$rows)
  }
  rows_of_labels(x, new)
}

rows_of_labels <- function(x, new) {
  labels <- x$records$roles$labels
  for (name in intersect(names(labels), names(new$frame))) {
    given <- unique(as_labels(new$frame[[name]]))
    if (all(given %in% setdiff(x$records$roles$groups, labels[[name]]))) {
      warn_of_stranger(given, labels[[name]])
    }
  }
  # Rows that are each of their own period are one series, whatever labels them.
  if (!is.null(new$time) && !anyDuplicated(new$time)) {
    return(new$rows)
  }
  rows <- new$rows
  for (name in names(labels)) {
    mine <- !is.na(match_labels(
      (new$frame[[name]] %||% new$group)[rows],
      labels[[name]]
    ))
    if (any(mine)) rows <- rows[mine]
  }
  refuse_several_series(new$group[rows])
  rows
}

warn_of_stranger <- function(given, own) {
  caution(
    "newdata",
    "{.arg newdata} is of {some_of(given)}, and is read with the parameters of
     {own}."
  )
}

refuse_several_series <- function(group) {
  if (length(unique(group)) > 1) {
    fail(
      "newdata",
      "{.arg newdata} has the groups {some_of(unique(group))}, and the model is
       of one series.",
      i = "Keep only that series' rows."
    )
  }
}

# Groups that `subset` left out of the fit need no word.
warn_of_other_groups <- function(x, labels) {
  labels <- unique(labels)
  labels <- labels[is.na(match_labels(labels, x$records$roles$groups))]
  if (length(labels)) {
    caution(
      "newdata",
      "The rows of {.arg newdata} for {some_of(labels)} are left out: the model
       has no such group.",
      i = "Its groups are {some_of(own_groups(x), 12)}."
    )
  }
}

# The `rows` of the columns `names`, typed as the fit's own were.
new_variables <- function(x, new, names, rows) {
  lacking <- setdiff(names, names(new$frame))
  if (length(lacking)) {
    fail(
      "newdata",
      "{.arg newdata} must have rows with {some_of(lacking)}.",
      i = "A scenario with data of its own needs every covariate too."
    )
  }
  sapply(names, simplify = FALSE, function(name) {
    like_values(
      x$records$variables[[name]],
      take(as_numbers(new$frame[[name]]), rows)
    )
  })
}

# A whole series of new data, coded as the fit's own were. Without `counts` it
# needs no defaults.
series_like <- function(fit, newdata, counts = TRUE) {
  if (is.null(newdata)) {
    return(fit$series)
  }
  new <- read_newdata(fit, newdata)
  rows <- sort(unlist(rows_by_group(fit, new) %||% new$rows))
  if (!length(rows)) {
    fail("data", "{.arg newdata} has no rows for this model.")
  }
  values <- lapply(new[role_names], take, rows)
  if (!counts) {
    values$defaults <- numeric(length(rows))
  }
  values$exposure <- if (fit$series$has_exposure) {
    values$exposure %||% constant_exposure(fit)
  }
  needed <- c(
    "defaults",
    "exposure"[fit$series$has_exposure],
    "group"[fit$series$groups > 1]
  )
  for (role in setdiff(needed, names(Filter(length, values)))) {
    fail(
      "newdata",
      "{.arg newdata} lacks the {role}.",
      i = "Give it the column {role}, or those that the fit used:
           {some_of(role_columns(fit$records$roles, role))}."
    )
  }
  values$group <- if (fit$series$groups > 1) {
    fit$design$groups[match_labels(values$group, fit$design$groups)]
  }
  # Other series may have periods of another length.
  calendar <- fit$series$calendar
  fitting <- !is.null(fit$records$roles$time) &&
    identical(try_periods(values$time)$calendar$unit, calendar$unit) &&
    !is.null(try_periods(values$time, calendar = calendar))
  records <- checked_records(
    values,
    rows,
    fit$family,
    "defaults",
    if (fitting) calendar
  )
  records$variables <- new_variables(fit, new, covariate_names(fit), rows)
  past <- if (fit$series$groups > 1) fit$records else as_one_series(fit$records)
  if (!fitting) {
    # None of the fit's rows can then be said to come earlier.
    past$index[] <- Inf
    past$earlier <- NULL
  }
  records <- without_run_in(records, fit$design, past)
  build_series(records, list(), fit$design, past = past)
}

# Only one number for all periods says anything of new ones.
constant_exposure <- function(fit) {
  code <- fit$records$roles$exposure
  if (is.numeric(code) && length(code) == 1) code
}
