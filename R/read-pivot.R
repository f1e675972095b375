# What pivot tables do to rows: totals in place of a period, and labels that
# are written only once.

# No sum shows that a row is an average.
is_summary_label <- function(text) {
  words <- "average|avg|mean|median|(min|max)(imum)?|std|standard deviation"
  has_total_word(text) | grepl(sprintf("\\b(%s)\\b", words), text, perl = TRUE)
}

# Rows that have a label, or nothing, in place of a period, and sum others.
drop_totals <- function(table, counts, reading) {
  labels <- label_frame(table$frame, counts, reading)
  dating <- dating_columns(table$frame, counts, reading)
  undated <- lacks_period(labels, dating)
  says_so <- function(columns) any_column(columns, text_test(is_summary_label))
  totals <- says_so(labels[dating]) | (undated & says_so(labels))
  odd <- undated | any_column(labels[dating], is_odd_period)
  # Where periods are merged, the rows at the foot may still be totals.
  dated <- !any_column(labels[dating], is_blank)
  last <- seq_along(dated) > max(0, which(dated)) | is_foot(labels, dating)
  if (any((odd | last) & !totals)) {
    values <- rough_counts(table$frame, counts)
    plain <- cbind(1, values) * !(odd | totals)
    totals <- totals |
      (odd & sums_a_run(values, plain, labels[[dating[1]]])) |
      ((odd | last) &
        sums_all(values, plain, labels[!names(labels) %in% dating]))
  }
  leave_out(table, totals, "totals", reading)
}

# A grand total under the last of several headings takes that period, but keeps
# a label that no other row has.
is_foot <- function(labels, dating) {
  last <- seq_len(nrow(labels)) == nrow(labels)
  is_new <- function(x) !x[last] %in% x[!last]
  groups <- labels[!names(labels) %in% dating]
  last &
    any(lengths(lapply(labels[dating], unique)) > 1) &
    any(vapply(groups, is_new, NA))
}

is_blank <- function(x) !is_filled(as.character(x))

# The columns of periods and of groups, and any others that hold labels.
label_frame <- function(frame, counts, reading) {
  is_label <- function(x) {
    cells <- if (is_text(x) && NCOL(x) == 1) unique(valid_text(x))
    cells <- cells[!is_missing_text(cells) & !is_dash(cells)]
    length(cells) > 0 && mean(looks_numeric(cells)) < 0.5
  }
  usual <- names(frame) %in% usual_labels(frame, counts, reading)
  frame[usual | (vapply(frame, is_label, NA) & !names(frame) %in% counts)]
}

usual_labels <- function(frame, counts, reading) {
  union(
    dating_columns(frame, counts, reading),
    group_candidates(frame, counts, reading)
  )
}

# Rows whose period is empty, and not because it is written further up.
lacks_period <- function(labels, dating) {
  lacks <- function(name) {
    blank <- is_blank(labels[[name]])
    others <- setdiff(seq_along(labels), match(name, names(labels)))
    inner <- others[others > match(name, names(labels))]
    if (!length(inner) && mean(blank) >= 0.5) {
      inner <- others
    }
    told_apart <- any_column(labels[inner], Negate(is_blank))
    blank & !(is_merged(labels[[name]]) & told_apart)
  }
  Reduce(`|`, lapply(dating, lacks), FALSE)
}

rough_counts <- function(frame, counts) {
  values <- do.call(cbind, lapply(frame[counts], rough_numbers))
  replace(values, !is.finite(values), 0)
}

# Whether each row of `values` is the sum of `fewest` rows or more. `sums` holds
# their number and then their sums, which are a small multiple of the value
# where subtotals are among them.
is_sum <- function(values, sums, fewest) {
  times <- rowSums(sums[, -1, drop = FALSE]) / rowSums(values)
  times %in%
    1:4 &
    sums[, 1] >= ifelse(times > 1, times + 1, fewest) &
    rowSums(sums[, -1, drop = FALSE] != times * values) == 0
}

# Cells whose pattern of letters and digits is not that of the column's periods,
# as "2018 Ergebnis" among years.
is_odd_period <- function(x) {
  x <- valid_text(x)
  cells <- unique(x)
  shape <- gsub(
    "\\d+",
    "9",
    gsub("\\pL+\\.?", "a", without_footnote(cells), perl = TRUE)
  )
  shape <- ifelse(is_filled(cells), shape, "")[match(x, cells)]
  shapes <- unique(shape[shape != ""])
  uses <- tabulate(
    match(if (is_merged(x)) fill_down(shape) else shape, shapes),
    length(shapes)
  )
  shape != "" & shape != c(shapes[order(-uses, nchar(shapes))], "")[1]
}

# Whether each row sums the rows above or below it, up to some other total.
# `plain` holds a one and the `values` in rows of data, and zeros in the rest.
sums_a_run <- function(values, plain, period) {
  running <- rbind(0, matrix(apply(plain, 2, cumsum), nrow(plain)))
  edges <- running[
    c(TRUE, plain[, 1] == 0) | seq_len(nrow(running)) == nrow(running),
    ,
    drop = FALSE
  ]
  key <- function(x) do.call(paste, as.data.frame(x))
  edge_keys <- key(edges[, -1, drop = FALSE])
  # "2018 Ergebnis" may sum the one row of 2018, just above or below.
  period <- paste0(" ", valid_text(period), " ")
  holds <- function(other) {
    nchar(other) > 2 &
      as.logical(mapply(grepl, other, period[odd], fixed = TRUE))
  }
  odd <- which(plain[, 1] == 0)
  echoes <- holds(c("", period)[odd]) | holds(c(period, "")[odd + 1])
  here <- running[odd + 1, , drop = FALSE]
  found <- logical(nrow(plain))
  for (times in c(-4:-1, 1:4)) {
    there <- here[, -1, drop = FALSE] + times * values[odd, , drop = FALSE]
    rows <- abs(edges[match(key(there), edge_keys), 1] - here[, 1])
    enough <- rows > abs(times) | (rows == 1 & abs(times) == 1 & echoes)
    found[odd] <- found[odd] |
      (enough %in% TRUE & rowSums(values[odd, , drop = FALSE]) > 0)
  }
  found
}

# Whether each row sums all other rows of data, or all those of its group.
sums_all <- function(values, plain, groups) {
  sums_within <- function(key) {
    sums <- rowsum(plain, key, reorder = FALSE)
    is_sum(values, sums[match(key, unique(key)), , drop = FALSE] - plain, 2)
  }
  one <- rep(1, nrow(plain))
  sums_within(one) | sums_within(Reduce(row_keys, groups, one))
}

# A merged cell, or a pivot table, holds a label in the first of its rows only.
is_merged <- function(x) {
  filled <- is_filled(as.character(x))
  filled[1] &&
    !all(filled) &&
    (mean(filled) <= 0.5 || !anyDuplicated(x[filled]))
}

fill_merged <- function(frame, counts, reading) {
  dating <- dating_columns(frame, counts, reading)
  usual <- usual_labels(frame, counts, reading)
  columns <- names(label_frame(frame, counts, reading))
  filled <- frame
  merged <- Filter(
    function(name) is_outer(frame[columns], name, name %in% usual),
    columns
  )
  for (name in merged) {
    blank <- is_blank(frame[[name]])
    filled[[name]] <- frame[[name]][cummax(seq_along(blank) * !blank)]
  }
  # If filling repeats a row, an empty label of a group stood for a total.
  if (length(merged) && anyDuplicated(Reduce(row_keys, filled[columns]))) {
    merged <- intersect(merged, dating)
  }
  if (length(merged)) {
    frame[merged] <- filled[merged]
    add_note(
      reading,
      "Filled the empty cells of ",
      listed(merged),
      " from above."
    )
  }
  frame
}

# Whether one of the `labels` is merged over rows that the others tell apart.
# Only a `usual` column is so merely because it is mostly empty, as notes are.
is_outer <- function(labels, name, usual) {
  x <- as.character(labels[[name]])
  blank <- !is_filled(x)
  if (blank[1] || !any(blank) || length(labels) < 2) {
    return(FALSE)
  }
  has_label <- function(columns) {
    any_column(labels[columns], Negate(is_blank))
  }
  place <- sign(seq_along(labels) - match(name, names(labels)))
  outer <- has_label(place < 0)
  # A label is written again only under a new label of an outer column.
  written <- which(!blank)
  again <- written[-1][x[written[-1]] == x[written[-length(written)]]]
  (usual && mean(blank) >= 0.5) ||
    all(has_label(place > 0)[blank], outer[again], usual | !all(outer[blank]))
}
