# The group of each row of a table.

group_candidates <- function(frame, taken, reading) {
  if (isFALSE(reading$group)) {
    return(character())
  }
  if (!is.null(reading$group)) {
    return(named_columns(reading$group, frame, "group", 10))
  }
  columns_in_role(frame, "group", taken)
}

# The fewest columns that tell apart the rows of one period.
group_columns <- function(frame, index, taken, reading) {
  named <- group_candidates(frame, taken, reading)
  if (!is.null(reading$group)) {
    return(named)
  }
  if ("group" %in% named) {
    return("group")
  }
  if (!anyDuplicated(index)) {
    return(utils::head(
      Filter(function(name) is_block(frame[[name]], index), named),
      1
    ))
  }
  separates <- function(name) !anyDuplicated(row_keys(index, frame[[name]]))
  if (length(named)) {
    return(
      if (any(vapply(named, separates, NA))) {
        Find(separates, named)
      } else {
        Filter(function(name) length(unique(frame[[name]])) > 1, named)
      }
    )
  }
  text <- names(Filter(
    function(x) {
      is_text(x) && length(unique(x)) <= length(x) / 2
    },
    frame[setdiff(names(frame), taken)]
  ))
  found <- as.character(one_column(Filter(separates, text), frame, "group"))
  if (length(found) && are_year_parts(frame[[found]], found)) {
    caution(
      "group",
      "Took {.field {found}} as the group, but it seems to divide the year.",
      i = "Pass the year's column and it as {.arg time}, or confirm it as
           {.arg group}."
    )
  }
  found
}

are_year_parts <- function(x, name) {
  labels <- english_labels(squish(unique(x)))
  worded <- paste0("^([qh] ?[1-4]|[1-4] ?[qh]|", month_choices, ")$")
  all(grepl(worded, labels)) ||
    setequal(sub("^[pm]?0*", "", labels), 1:12) ||
    name_units(name) %in% c(part_units, "posting")
}

# Each label holds for one stretch of periods, as a group's does and a
# covariate's does not.
is_block <- function(labels, index) {
  labels <- as.character(labels)[order(index)]
  all(is_filled(labels)) && !anyDuplicated(rle(labels)$values)
}

row_keys <- function(index, group) {
  if (is.null(group)) {
    return(index)
  }
  match(index, index) + (match(group, group) - 1) * as.double(length(index))
}

row_groups <- function(frame, columns, rows) {
  check_labels(frame[columns], rows)
  joined_labels(frame[columns])
}

check_labels <- function(columns, rows) {
  for (name in names(columns)) {
    blank <- is.na(columns[[name]]) | squish(columns[[name]]) == ""
    if (any(blank)) {
      fail(
        "data",
        "{.field {name}} is missing in {rows_named(rows[blank])}.",
        i = "Give every row its group, or drop those rows."
      )
    }
  }
}

joined_labels <- function(columns) {
  if (length(columns) > 1) {
    do.call(paste, c(unname(lapply(columns, as_labels)), sep = " / "))
  } else if (length(columns)) {
    as_codes(columns[[1]])
  }
}

# "bb" and "BB " are the group "BB", unless they meet in one period.
merge_spellings <- function(group, index, reading) {
  if (!is.character(group)) {
    return(group)
  }
  labels <- unique(group)
  at <- match(group, labels)
  tidy <- squish(labels)
  by_use <- order(-tabulate(at, length(tidy)), tidy, method = "radix")
  usual <- tidy[by_use][match(tolower(tidy), tolower(tidy[by_use]))]
  if (identical(usual, tidy) || anyDuplicated(row_keys(index, usual[at]))) {
    return(tidy[at])
  }
  changed <- usual != tidy
  add_note(
    reading,
    "Took ",
    some_of(paste(quoted(tidy[changed]), "as", quoted(usual[changed]))),
    "."
  )
  usual[at]
}
