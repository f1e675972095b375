# Migrations with a column for each destination: wide tables, matrices, arrays
# and lists of them.

# `layout` has what the call and the usual names gave, and `open` are the other
# columns.
wide_moves <- function(table, layout, open, reading) {
  frame <- table$frame
  open <- setdiff(open, c(time_candidates(frame), part_words))
  from <- layout$from %||% start_column(table, open, reading)
  starts <- if (is.null(from)) table$row_names else frame[[from]]
  starts <- unique(squish(as_labels(starts)))
  starts <- starts[is_filled(starts)]
  open <- setdiff(open, from)
  count <- layout$to %||% destination_columns(frame[open], starts, reading)
  ends <- destination_labels(count, starts, reading)
  graded <- is.na(end_of(ends, reading)) & !is_cohort_name(ends)
  if (length(count) < 2 || !any(graded) || !is.null(layout$count)) {
    refuse_no_column(
      frame,
      "to",
      i = "For a wide table, {.arg to} may name a column for each destination.",
      i = "For dated ratings of single obligors, use migration_counts()."
    )
  }
  list(
    from = from,
    count = count,
    ends = ends,
    exposure = layout$exposure
  )
}

# The column whose values are the names of other columns.
start_column <- function(table, open, reading) {
  frame <- table$frame
  matches <- function(x) {
    x <- if (is.atomic(x)) unique(squish(as_labels(x)))
    mean(x %in% names(frame) | make.names(x) %in% names(frame))
  }
  found <- grade_column(frame, open)
  if (!is.null(found) || isTRUE(matches(table$row_names) > 0.5)) {
    return(found)
  }
  Find(function(name) isTRUE(matches(frame[[name]]) > 0.5), open) %||%
    refuse_no_column(
      frame,
      "from",
      i = "For dated ratings of single obligors, use migration_counts()."
    )
}

# Columns with the names of grades, and counts among or after them. Those may be
# totals or misspelt grades, which must not pass as covariates.
destination_columns <- function(frame, starts, reading) {
  labels <- destination_labels(names(frame), starts, reading)
  known <- !is.na(match_labels(labels, starts)) | is_rating(labels, reading)
  counted <- vapply(
    frame,
    function(x) {
      cells <- if (is.numeric(x) || is_text(x)) as_labels(x)
      whole <- grepl("^\\d+([ .,']\\d{3})*$", cells) | is_dash(cells)
      runs <- rle(cells[!is.na(cells)] %||% "")$lengths
      # A covariate keeps its value through the rows of a period.
      any(whole) &&
        all(whole | is_missing_text(cells)) &&
        (length(unique(cells)) * length(starts) > length(cells) ||
          (any(runs < length(starts)) && "0" %in% cells))
    },
    NA
  )
  inside <- cumsum(known) > 0 & rev(cumsum(rev(known))) > 0
  extra <- inside | (counted & cumsum(known) > 0) | is_cohort_name(labels)
  names(frame)[known | (extra & any(known))]
}

# read.csv() turns "CCC/C" into "CCC.C", and "1" into "X1".
destination_labels <- function(columns, starts, reading) {
  labels <- sub(
    "^(?i)(to|count|freq|n)[ ._:]+(?!r[.]?$)(?=.)",
    "",
    columns,
    perl = TRUE
  )
  known <- unique(c(starts, names(reading$members), reading$default))
  mangled <- make.names(known)
  at <- match(labels, mangled)
  at[labels %in% known] <- NA
  lost <- !is.na(at) & labels %in% mangled[duplicated(mangled)]
  if (any(lost)) {
    fail(
      c("ambiguous", "column"),
      "The column {.field {labels[lost][1]}} could be
       {.or {.val {known[mangled == labels[lost][1]]}}}.",
      i = "Pass the path of the file, or read it with
           {.code check.names = FALSE}."
    )
  }
  ifelse(is.na(at), labels, known[at])
}

# Whether `x` holds its periods as elements or slices, and not in a column.
is_matrices <- function(x) {
  has_from <- function(names) "from" %in% move_roles(names)
  is_table <- function(x) length(dim(x)) == 2 || rlang::is_string(x)
  if (inherits(x, c("ftable", "by"))) {
    TRUE
  } else if (is.matrix(x)) {
    !is.character(x) && !has_from(colnames(x))
  } else if (rlang::is_bare_list(x)) {
    all(length(x) > 0, vapply(x, is_table, NA), !has_from(names(x)))
  } else if (is.character(x)) {
    length(x) > 1 || rlang::is_named(x)
  } else {
    is.array(x)
  }
}

# A list with the table of each period.
period_tables <- function(x) {
  if (inherits(x, "ftable")) {
    x <- as.table(x)
  }
  if (!is.array(x) || is.list(x)) {
    return(stats::setNames(lapply(seq_along(x), function(k) x[[k]]), names(x)))
  }
  if (!length(dim(x)) %in% 2:3) {
    fail(
      "data",
      "{.arg x} has {length(dim(x))} dimension{?s}, but needs the starting
       grade, the destination and perhaps the period.",
      i = "Add up the others with marginSums()."
    )
  }
  if (is.matrix(x)) {
    return(list(x))
  }
  x <- unclass(x)
  along <- period_dimension(x)
  stats::setNames(asplit(x, along), dimnames(x)[[along]])
}

# The two other dimensions are the ones that share their labels.
period_dimension <- function(x) {
  labels <- dimnames(x)
  named <- which(name_key(names(labels)) %in% time_words)
  moves <- which(move_roles(names(labels)) %in% c("from", "to"))
  if (length(moves) == 2 || length(named) == 1) {
    return(if (length(moves) == 2) setdiff(1:3, moves) else named)
  }
  shared <- vapply(
    3:1,
    function(k) {
      pair <- labels[-k]
      sum(pair[[1]] %in% pair[[2]]) / max(lengths(pair), 1)
    },
    0
  )
  (3:1)[which.max(shared)]
}

matrices_cells <- function(tables, time, reading) {
  time <- time %||% names(tables)
  if (is.null(time)) {
    time <- seq_along(tables)
    add_note(reading, "Numbered the periods from 1. Pass `time` to name them.")
  }
  if (length(time) != length(tables)) {
    fail(
      "argument",
      "{.arg time} must give a period for each of the {length(tables)}
       table{?s} in {.arg x}, not {describe(time)}."
    )
  }
  totals <- rep_len(is_total_label(time), length(time))
  if (any(totals) && !all(totals)) {
    add_note(reading, "Left out the table ", some_of(quoted(time[totals])), ".")
    return(matrices_cells(tables[!totals], time[!totals], reading))
  }
  reading$time <- FALSE
  parts <- lapply(seq_along(tables), function(k) {
    part <- if (is.array(tables[[k]]) && is_matrices(tables[[k]])) {
      matrix_cells(tables[[k]], reading)
    } else {
      source_cells(tables[[k]], reading)
    }
    if (length(tables) > 1) {
      part$rows <- paste(part$rows, "of", format(time[k]))
    }
    part
  })
  reading$notes <- unique(reading$notes)
  stack_cells(parts, time)
}

stack_cells <- function(parts, time) {
  sizes <- vapply(parts, function(part) length(part$rows), 0L)
  each <- c("from", "to", "count", "reported", "cohort", "column", "rows")
  cells <- sapply(each, simplify = FALSE, function(name) {
    pieces <- lapply(parts, `[[`, name)
    if (all(lengths(pieces) > 0)) unlist(pieces)
  })
  cells$row <- unlist(Map(\(x, y) x$row + y, parts, cumsum(sizes) - sizes))
  frames <- lapply(parts, `[[`, "frame")
  shared <- setdiff(Reduce(intersect, lapply(frames, names)), "time")
  others <- if (length(shared)) do.call(rbind, lapply(frames, `[`, shared))
  cells$frame <- new_frame(c(list(time = rep(time, sizes)), others))
  cells$time <- "time"
  listed <- lapply(parts, `[[`, "listed")
  cells$listed <- listed[[which.max(vapply(listed, nlevels, 0L))]]
  Filter(Negate(is.null), cells)
}

matrix_cells <- function(x, reading) {
  if (identical(move_roles(names(dimnames(x))), c("to", "from"))) {
    x <- t(x)
  }
  if (!length(x) || !(is.numeric(x) || all(is.na(x)))) {
    fail("data", "A matrix of migrations must hold counts, not {describe(x)}.")
  }
  labels <- matrix_labels(x, reading)
  list(
    from = labels[[1]][row(x)],
    to = labels[[2]][col(x)],
    count = as.double(as_numbers(x)),
    column = labels[[2]][col(x)],
    row = as.vector(row(x)),
    rows = labels[[1]],
    listed = listed_grades(labels[1], labels[[2]])
  )
}

# Rows and columns without names are the grades, default and withdrawal.
matrix_labels <- function(x, reading) {
  grades <- unique(reading$members)
  ends <- c(reading$default[1], reading$withdrawn[1])
  to <- colnames(x) %||% union(rownames(x) %||% grades, ends)
  if (is.null(colnames(x)) && !ncol(x) %in% (length(to) - 0:2)) {
    to <- NULL
  }
  if (
    length(to) < max(3, ncol(x)) &&
      is.null(colnames(x)) ||
      (is.null(rownames(x)) && nrow(x) > length(to))
  ) {
    fail(
      c("scale", "data"),
      "A matrix of {nrow(x)} rows and {ncol(x)} columns has no names that say
       which grades they are.",
      i = "Give it dimnames, or pass a {.arg scale} with a grade for each row.
           The columns are then those grades, default and withdrawal."
    )
  }
  labels <- list(rownames(x) %||% to[seq_len(nrow(x))], to[seq_len(ncol(x))])
  labels <- lapply(labels, squish)
  labels[[2]] <- destination_labels(labels[[2]], labels[[1]], reading)
  labels
}
