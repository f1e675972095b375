# Covariates after a scenario's path has ended.

# The terms after a scenario's path has `ended`, when only a `share` is left of
# each covariate's gap to its group's mean. `terms` codes a panel.
revert <- function(x, coding, panel, past, names, share, ended, terms) {
  clock <- intersect(names, role_columns(x$records$roles, "time"))
  labels <- Filter(
    function(name) is_label(coding, panel, name),
    setdiff(names, clock)
  )
  for (name in clock) {
    panel$variables[[name]][ended] <- later_times(
      x,
      past,
      name,
      panel$index[ended]
    )
  }
  for (name in setdiff(names, c(clock, labels))) {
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

is_label <- function(coding, panel, name) {
  makers <- c("factor", "as.factor", "ordered", "as.ordered", "as.character")
  in_factor <- function(code) {
    is.call(code) &&
      ((rlang::is_call(code, makers) && identical(code[[2]], as.name(name))) ||
        any(vapply(as.list(code)[-1], in_factor, NA)))
  }
  value <- panel$variables[[name]]
  is_text(value) || is.logical(value) || any(vapply(coding$code, in_factor, NA))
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

# Time goes on, and does not revert.
later_times <- function(x, past, name, index) {
  times <- function(index) period_values(index, x$series$calendar)
  if (!same_values(past$variables[[name]], times(past$index))) {
    fail(
      "newdata",
      "The formula uses the time {.field {name}}, whose later values cannot be
       told.",
      i = "Give the scenario a row for each period of the horizon."
    )
  }
  times(index)
}
