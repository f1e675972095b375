# Covariates after a scenario's path has ended.

# The terms after a scenario's path has `ended`, when only a `share` is left of
# each covariate's gap to its group's mean. `terms` codes a panel.
revert <- function(x, coding, panel, past, names, share, ended, terms) {
  roles <- x$records$roles
  names <- setdiff(names, role_columns(roles, "exposure"))
  for (name in names) {
    later <- calendar_values(x, past, name, panel, ended)
    if (!is.null(later)) {
      panel$variables[[name]][ended] <- later
      names <- setdiff(names, name)
    }
  }
  labels <- Filter(function(name) is_label(coding, panel, past, name), names)
  for (name in setdiff(names, labels)) {
    value <- panel$variables[[name]]
    gap <- c(unclass(value)) - group_means(past, name, panel$group)
    panel$variables[[name]] <- value - gap * (1 - share)
  }
  if (!length(labels)) {
    return(terms(panel))
  }
  # A label has no mean, so it gives way to its group's usual mix of labels.
  key <- do.call(paste, unname(past$variables[labels]))
  mix <- lapply(which(!duplicated(key)), function(row) {
    for (name in labels) {
      panel$variables[[name]][ended] <- past$variables[[name]][row]
    }
    past$variables$met <- key == key[row]
    terms(panel) * group_means(past, "met", panel$group)
  })
  share * terms(panel) + (1 - share) * Reduce(`+`, mix)
}

is_label <- function(coding, panel, past, name) {
  makers <- c("factor", "as.factor", "ordered", "as.ordered", "as.character")
  in_factor <- function(code) {
    is.call(code) &&
      ((rlang::is_call(code, makers) && identical(code[[2]], as.name(name))) ||
        any(vapply(as.list(code)[-1], in_factor, NA)))
  }
  value <- panel$variables[[name]]
  is_text(value) ||
    all(c(value, past$variables[[name]] %||% 2) %in% 0:1) ||
    any(vapply(coding$code, in_factor, NA))
}

# A model without data has its covariates' means at zero.
group_means <- function(past, name, groups) {
  if (is.null(past)) {
    return(0)
  }
  values <- as.matrix(unclass(past$variables[[name]]) + 0)
  sums <- function(x) rowsum(x, panel_groups(past), na.rm = TRUE)
  means <- sums(values) / sums(values * 0 + 1)
  c(means[match(groups, rownames(means)), ])
}

# Time, a trend and the seasons go on, and do not revert: each gains the same
# from any year to the next. NULL for a variable that does not.
calendar_values <- function(x, past, name, panel, ended) {
  old <- past$variables[[name]]
  year <- max(round(x$series$calendar$per_year %||% 1), 1, na.rm = TRUE)
  before <- match(past$index - year, past$index)
  if (
    sum(!is.na(before[!duplicated(past$index)])) >= max(year, 3) &&
      !is.matrix(old)
  ) {
    known <- which(!is.na(before))[1]
    gain <- if (is.numeric(old)) old[known] - old[before[known]]
    at <- function(index) {
      row <- match(index %% year, past$index %% year)
      if (is.null(gain)) {
        old[row]
      } else {
        old[row] + gain * (index - past$index[row]) / year
      }
    }
    given <- panel$variables[[name]][!ended]
    if (
      same_values(old, at(past$index)) &&
        same_values(given, at(panel$index[!ended]))
    ) {
      return(at(panel$index[ended]))
    }
  }
  if (name %in% role_columns(x$records$roles, "time")) {
    own_times(x, name, panel$index[ended])
  }
}
