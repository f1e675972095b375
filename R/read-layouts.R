# Tables that are not a row for each period and group. One is read, and the
# others are named.

# Statistics offices give one column of values, and another that says what each
# value counts. Those measures become columns.
spread_measures <- function(table, reading) {
  frame <- table$frame
  key <- Find(function(name) lists_measures(frame, name, reading), names(frame))
  if (is.null(key)) {
    return(table)
  }
  value <- value_column(frame, key, reading)
  measure <- squish(frame[[key]])
  others <- Filter(holds_cells, frame[setdiff(names(frame), c(key, value))])
  row <- measure_rows(others, measure, usual_labels(others, NULL, reading))
  # Units, codes and flags that differ between measures belong to no one row.
  shared <- vapply(
    others,
    function(x) !anyDuplicated(row[!duplicated(row_keys(row, x))]),
    NA
  )
  exposed <- name_roles(unique(measure)) %in%
    "exposure" |
    loose_name(unique(measure)) %in% loose_name(reading$exposure)
  units <- others[match(unique(measure)[exposed], measure), !shared]
  reading$remarks <- c(reading$remarks, as.matrix(units))
  others <- others[shared]
  repeated <- duplicated(row_keys(row, measure))
  if (any(repeated) || !anyDuplicated(row)) {
    refuse_measures(key, table$rows[repeated])
  }
  first <- !duplicated(row)
  table <- keep_rows(table, first)
  columns <- lapply(
    stats::setNames(nm = unique(measure[is_filled(measure)])),
    function(name) {
      own <- which(measure == name)
      values <- frame[[value]][own[match(row[first], row[own])]]
      if (is.character(values)) replace(values, is.na(values), "NA") else values
    }
  )
  table$frame <- with_unique_names(new_frame(c(
    others[first, , drop = FALSE],
    columns
  )))
  add_note(
    reading,
    "Spread the values in ",
    quoted(value),
    " over the measures in ",
    quoted(key),
    "."
  )
  table
}

# The row of the new table that each value goes to: by the `usual` columns, and
# then by as few others as keep a measure from having two values.
measure_rows <- function(columns, measure, usual) {
  row <- Reduce(row_keys, columns[usual], rep(1, length(measure)))
  repeats <- function(row) sum(duplicated(row_keys(row, measure)))
  while (repeats(row)) {
    finer <- lapply(columns, row_keys, index = row)
    left <- vapply(finer, repeats, 0)
    if (!any(left < repeats(row))) {
      break
    }
    row <- finer[[order(left, lengths(lapply(finer, unique)))[1]]]
  }
  row
}

holds_cells <- function(x) is.atomic(x) && NCOL(x) == 1

# Whether a column's cells name both counts, as a header would.
lists_measures <- function(frame, name, reading) {
  x <- frame[[name]]
  cells <- if (is_text(x) && NCOL(x) == 1) unique(as.character(x))
  if (!length(cells) %in% 2:50 || any(is_asked_name(name, reading))) {
    return(FALSE)
  }
  names_role <- function(role, roles) {
    asked <- reading[[role]]
    if (is.character(asked)) {
      any(loose_name(cells) %in% loose_name(asked))
    } else {
      any(name_roles(cells) %in% roles)
    }
  }
  # A header that is repeated further down is no list of measures.
  !any(name_roles(names(frame)) %in% "defaults") &&
    names_role("defaults", c("defaults", "rate")) &&
    (isFALSE(reading$exposure) || names_role("exposure", "exposure"))
}

value_column <- function(frame, key, reading) {
  labels <- c(
    key,
    dating_columns(frame, key, reading),
    label_columns(frame, reading)
  )
  numeric <- Filter(
    function(x) mean(!is.na(rough_numbers(x))) > 0.5 && length(unique(x)) > 1,
    frame[setdiff(names(frame), labels)]
  )
  if (!length(numeric)) {
    refuse_measures(key, NULL)
  }
  distinct <- vapply(numeric, function(x) length(unique(x)), 0)
  if (sum(distinct > max(distinct) / 2) > 1) {
    refuse_measures(key, NULL)
  }
  names(which.max(distinct))
}

refuse_measures <- function(key, rows) {
  fail(
    c("layout", "data"),
    "The table has a row for each measure in {.field {key}}, but not one value
     for each measure, period and
     group{if (length(rows)) paste0(' (see ', rows_named(rows), ')')}.",
    i = "Keep only the columns of the period, the group, the measure and the
         value. Or give the obligors and the defaults a column each."
  )
}

# Taken for groups, measures would give obligors as defaults. The one is many
# times the other.
warn_of_measures <- function(frame, layout, reading) {
  if (!is.null(layout$exposure) || isFALSE(reading$exposure)) {
    return()
  }
  for (name in layout$group[!name_roles(layout$group) %in% "group"]) {
    labels <- as.character(frame[[name]])
    d <- frame[[layout$defaults[1]]]
    size <- sort(tapply(d, labels, mean, na.rm = TRUE))
    apart <- length(size) <= 5 && any(size > 5 * size[1])
    if (length(size) > 1 && any(apart, name_key(name) %in% measure_words)) {
      caution(
        "layout",
        "The groups {listed(labels)} may be measures, all taken as defaults.",
        i = "If so, name the measures themselves in {.arg exposure} and
             {.arg defaults}. The exposure includes those that default.",
        i = "If not, pass {.code exposure = FALSE}."
      )
    }
  }
}

# Excel's compact form puts periods and groups in one column. Each heading
# stands above its rows, and has their sum or no counts at all.
check_not_compact <- function(table, counts, reading) {
  frame <- table$frame
  name <- dating_columns(frame, counts, reading)
  if (length(name) != 1 || !is_text(frame[[name]])) {
    return()
  }
  labels <- as.character(frame[[name]])
  dated <- text_test(function(x) grepl("(19|20)\\d\\d", x))(labels)
  heads <- dated == dated[1]
  if (all(heads) || !all(is_filled(labels))) {
    return()
  }
  values <- rough_counts(frame, counts)
  sums <- function(rows) {
    below <- rowsum(cbind(1, values) * rows, cumsum(heads))
    is_sum(values[heads, , drop = FALSE], below, 1)
  }
  bare <- !any_column(frame[counts], Negate(is_blank))[heads] &
    anyDuplicated(labels[!heads]) > 0 &
    length(label_frame(frame, counts, reading)) == 1
  # The last row may be a grand total.
  heading <- bare |
    sums(!heads) |
    sums(!heads & seq_along(heads) < length(heads))
  if (mean(heading) >= 0.5 && sum(heading) > 1) {
    fail(
      c("layout", "data"),
      "This is a pivot table in compact form: {.field {name}} mixes periods and
       other labels, such as {listed(labels[c(1, which(!heads)[1])])}.",
      i = "Give each its own column. In Excel choose Design, Report Layout, Show
           in Tabular Form."
    )
  }
}

is_two_valued <- function(x) {
  values <- if (holds_cells(x)) unique(x)
  values <- values[!is_missing_text(valid_text(values))]
  numbers <- rough_numbers(values)
  words <- length(values) == 2 && all(is.na(numbers))
  NROW(x) > 2 && (words || (length(values) %in% 1:2 && all(numbers %in% 0:1)))
}

is_id_name <- function(names) {
  has_word(
    names,
    c("id", "loan", "obligor", "account", "contract", "borrower")
  ) &
    !has_word(names, c(role_words$group, "type", "size"))
}

# A row for each loan and month has a flag for defaults, and no obligors to
# count. Grades that rarely default have the first, but not the second.
# `exposure` are the columns that could be it.
check_not_panel <- function(frame, defaults, exposure, reading) {
  if (!is_two_valued(frame[[defaults]])) {
    return()
  }
  # A column "obligor" may number the obligors rather than count them.
  exposure <- exposure[
    name_key(exposure) != "obligor" | is_asked(reading$exposure)
  ]
  counts <- c(defaults, exposure)
  plain <- Filter(holds_cells, frame)
  dating <- intersect(dating_columns(frame, counts, reading), names(plain))
  period <- Reduce(row_keys, plain[dating], rep(1, nrow(frame)))
  others <- plain[setdiff(names(plain), c(counts, dating))]
  keys <- names(Filter(function(x) !anyDuplicated(row_keys(period, x)), others))
  groups <- intersect(group_candidates(frame, counts, reading), names(others))
  cells <- Reduce(row_keys, others[groups[!is_id_name(groups)]], period)
  loans <- if (length(exposure)) {
    are_balances(frame, defaults, exposure, others[keys], reading)
  } else {
    anyDuplicated(cells) > 0 ||
      any(is_id_name(keys) & !isFALSE(reading$exposure)) ||
      (is_asked(reading$group) && all(is.na(name_roles(groups))))
  }
  if (anyDuplicated(period) && loans) {
    refuse_panel(c(keys[is_id_name(keys)], keys)[1], defaults)
  }
}

refuse_panel <- function(id, defaults) {
  fail(
    c("panel", "layout", "data"),
    "This looks like a panel, with a row for each loan
     {if (!is.na(id)) paste0('(', quoted(id), ') ')}and period:
     {.field {defaults}} is a flag, not a count.",
    i = "Use cohort_counts(), whose {.arg id}, {.arg date} and {.arg status}
         take such records.",
    i = "If the rows are groups, pass both {.arg group} and {.arg exposure},
         which may be FALSE."
  )
}

# Whether each exposure belongs to one loan. `keys` are the columns that each
# tell a period's rows apart.
are_balances <- function(frame, defaults, exposure, keys, reading) {
  d <- rough_numbers(frame[[defaults]])
  name <- c(exposure[is_counted(exposure)], exposure)[1]
  n <- rough_numbers(frame[[name]])
  if (all(n <= 1, na.rm = TRUE)) {
    return(TRUE)
  }
  !is_counted(name) &&
    any(
      !is.null(money_sign(frame, name, d)),
      is_id_name(names(keys)) & !is_asked(reading$exposure),
      max(n, na.rm = TRUE) >= 100 & vapply(keys, ends_in_default, NA, d %in% 1)
    )
}

# A group goes on after a default. A loan mostly ends there, or stays so.
ends_in_default <- function(id, d) {
  id <- match(id, unique(id))
  ended <- id[d & !duplicated(id, fromLast = TRUE)]
  share <- length(ended) / length(unique(id[d]))
  rows <- tabulate(id)
  early <- any(rows[ended] < max(rows))
  many <- length(ended) > 2 && length(rows) > 30 && mean(d) < 0.25
  (early && share == 1) || (many && share > 0.6)
}
