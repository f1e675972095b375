# A panel is a list of `variables` with each row's `index` and `group`.

panel_groups <- function(panel) {
  rep_len(as.character(panel$group %||% ""), length(panel$index))
}

slice_panel <- function(panel, keep) {
  list(
    variables = slice_variables(panel$variables, keep),
    index = panel$index[keep],
    group = panel$group[keep]
  )
}

# It has the variables of the last.
join_panels <- function(...) {
  panels <- Filter(function(panel) length(panel$index), list(...))
  names <- names(panels[[length(panels)]]$variables)
  list(
    variables = sapply(names, simplify = FALSE, function(name) {
      Reduce(stack_values, lapply(panels, function(x) x$variables[[name]]))
    }),
    index = unlist(lapply(panels, `[[`, "index")),
    group = unlist(lapply(panels, panel_groups))
  )
}

stack_values <- function(a, b) {
  if (is.matrix(a)) rbind(a, b) else c(a, like_values(a, b))
}

# Labels take the type and the levels of the `old` ones, since a term may use
# their codes.
like_values <- function(old, new) {
  if (is.factor(old)) {
    levels <- union(levels(old), as_labels(unique(new[!is.na(new)])))
    return(factor(as_labels(new), levels, ordered = is.ordered(old)))
  }
  if (is.character(old) && is.factor(new)) as.character(new) else new
}

# One row for each period, as the transitions see the data.
as_one_series <- function(records) {
  once <- function(panel) {
    if (!is.null(panel)) slice_panel(panel, !duplicated(panel$index))[-3]
  }
  if (!is.null(records)) c(once(records), list(earlier = once(records$earlier)))
}
