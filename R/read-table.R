# A table of counts becomes the standard one: a row for each period and group.

# The columns that gave each role, where new data could not be read without
# knowing them. So tables with usual names carry nothing of their origin.
unusual_names <- function(frame, layout, reading) {
  names <- layout[c(
    "time",
    "exposure",
    "defaults"[is.null(reading$rates)],
    "group"
  )]
  usual <- function(role) {
    if (role == "time") {
      all(name_key(names$time) %in% c(time_words, part_words))
    } else {
      identical(names[[role]], columns_in_role(frame, role, NULL))
    }
  }
  names <- Filter(length, if (is.null(layout$groups)) names)
  names <- names[!vapply(names(names), usual, NA)]
  if (length(names)) names
}

new_defaults <- function(columns) {
  frame <- new_frame(Filter(Negate(is.null), columns))
  class(frame) <- c("credithmm_defaults", "data.frame")
  frame
}

build_defaults <- function(table, reading) {
  check_table_options(reading)
  table$frame <- with_unique_names(table$frame)
  check_has_rows(table)
  table <- spread_measures(table, reading)
  layout <- count_layout(table$frame, reading)
  counts <- c(layout$exposure, layout$defaults)
  labels <- usual_labels(table$frame, counts, reading)
  check_vectors(table$frame, c(counts, labels))
  table <- data_rows(table, counts, reading)
  table$frame <- fill_blanks(table, layout, reading)
  table$frame <- numeric_columns(table, layout, labels, reading)
  table$frame <- fill_merged(table$frame, counts, reading)
  layout$time <- time_columns(table$frame, counts, reading)
  periods <- row_periods(table$frame, layout$time, table$rows, reading)
  layout$group <- group_columns(
    table$frame,
    periods$index,
    c(counts, layout$time),
    reading
  )
  check_exposure_found(table$frame, layout, reading)
  result <- long_defaults(table, layout, periods, labels, reading)
  if (is.null(reading$checked)) {
    check_not_money(table$frame, layout, periods$calendar$per_year, reading)
    warn_of_measures(table$frame, layout, reading)
    warn_of_remarks(reading$remarks)
  }
  attr(result, "renamed") <- unusual_names(table$frame, layout, reading)
  # The labels lose their "FY", and joins must still know of it.
  attr(result, "fiscal") <- named_calendar(c(
    periods,
    list(columns = layout$time)
  ))$fiscal
  report_reading(reading, layout_summary(result, layout, periods$calendar))
  result
}

check_table_options <- function(reading) {
  check_option(reading, "blank", "0 or NA", function(x) x %in% c(0, NA))
  totals <- reading$totals
  labels <- is_text(totals) || is.numeric(totals)
  if (!is.null(totals) && !isFALSE(totals) && (!labels || anyNA(totals))) {
    fail(
      "argument",
      "{.arg totals} must be FALSE or labels of groups, not {describe(totals)}."
    )
  }
  # A standard table has been through this, and its groups stay as they are.
  if (isTRUE(reading$checked)) {
    reading$totals <- totals %||% FALSE
  }
}

check_has_rows <- function(table) {
  if (!nrow(table$frame)) fail("data", "The table has no rows of data.")
}

data_rows <- function(table, counts, reading) {
  check_not_compact(table, counts, reading)
  table <- drop_totals(table, counts, reading)
  if (isTRUE(reading$from_file)) {
    table <- check_fields(drop_notes(table, counts, reading))
  }
  check_has_rows(table)
  table
}

# A pivot table leaves a cell empty where nothing defaulted, and a statistics
# office where the count is unknown.
fill_blanks <- function(table, layout, reading) {
  frame <- table$frame
  is_empty <- function(x) {
    if (is_text(x)) !is_filled(squish(x)) else is.na(x) & !is.nan(x)
  }
  zero <- isTRUE(reading$blank == 0)
  rows <- bare <- NULL
  for (k in seq_along(layout$defaults)) {
    x <- frame[[layout$defaults[k]]]
    known <- if (is.null(layout$exposure)) {
      TRUE
    } else {
      !is.na(rough_numbers(frame[[layout$exposure[k]]]))
    }
    blank <- is_empty(x) & known
    rows <- c(rows, table$rows[blank])
    bare <- c(bare, table$rows[is_empty(x) & !known])
    if (zero && any(blank)) {
      frame[[layout$defaults[k]]] <- replace(as.vector(x), blank, 0)
    }
  }
  note_blanks(
    rows,
    if (zero) "as zero" else "as unknown (NA)",
    reading,
    if (is.null(reading$blank)) " Pass `blank = 0` if nothing defaulted there."
  )
  note_blanks(bare, "without an exposure as unknown (NA)", reading)
  frame
}

note_blanks <- function(rows, how, reading, advice = NULL) {
  if (length(rows)) {
    counts <- paste0(length(rows), " empty count", if (length(rows) > 1) "s")
    where <- paste0(", in ", rows_named(sort(unique(rows))), ".")
    add_note(reading, "Took ", counts, " of defaults ", how, where, advice)
  }
}

numeric_columns <- function(table, layout, labels, reading) {
  frame <- table$frame
  counts <- c(layout$exposure, layout$defaults)
  from_file <- isTRUE(reading$from_file)
  for (name in counts) {
    x <- frame[[name]]
    readable <- from_file || !is.null(reading$decimal_mark)
    frame[[name]] <- if (readable && is_text(x)) {
      squish(x)
    } else {
      plain_numbers(
        x,
        name,
        table$rows,
        "Pass `decimal_mark` to have text read as numbers."
      )
    }
  }
  others <- if (from_file) setdiff(names(frame), c(counts, labels))
  read_numbers(
    frame,
    counts,
    layout$exposure %||% layout$defaults,
    others,
    table$rows,
    reading
  )
}

plain_numbers <- function(x, name, rows, remedy) {
  if (is.numeric(x) || all(is.na(x))) {
    return(as.double(x))
  }
  first <- if (is_text(x)) c(which(!looks_numeric(x) & !is.na(x)), 1)[1] else 1
  fail(
    "data",
    "{.field {name}} must hold numbers, but is of class
       {class(x)[1]}: row {rows[first]} has {.val {format(x[first])}}.",
    i = "{remedy}",
    .data = list(rows = rows[first])
  )
}

# With another column of counts at hand, "no exposure" may be a misreading.
check_exposure_found <- function(frame, layout, reading) {
  if (!is.null(layout$exposure)) {
    return()
  }
  spare <- frame[setdiff(names(frame), unlist(layout))]
  could_be <- vapply(
    spare,
    function(x) {
      is.numeric(x) &&
        !identical(as.double(x), frame[[layout$defaults[1]]]) &&
        all(x >= frame[[layout$defaults[1]]], na.rm = TRUE)
    },
    NA
  )
  if (
    !is.null(reading$rates) || (any(could_be) && !isFALSE(reading$exposure))
  ) {
    refuse_no_column(
      frame,
      "exposure",
      i = "It is a number of obligors, not an amount of money.",
      i = if (is.null(reading$rates)) {
        "Pass {.code exposure = FALSE} if the counts have none."
      }
    )
  }
}

long_defaults <- function(table, layout, periods, labels, reading) {
  frame <- table$frame
  each <- rep(seq_len(nrow(frame)), length(layout$defaults))
  rows <- table$rows[each]
  index <- periods$index[each]
  counts <- stacked_counts(table, layout, reading)
  parts <- group_parts(frame[layout$group], each, layout$groups)
  group <- merge_spellings(joined_labels(parts), index, reading)
  keep <- seq_along(index)[!total_groups(parts, group, index, counts, reading)]
  check_labels(lapply(frame[layout$group], `[`, each[keep]), rows[keep])
  keep <- keep[order(index[keep], (group %||% index)[keep], method = "radix")]
  check_periods(index[keep], group[keep], rows[keep], periods$calendar)
  new_defaults(c(
    list(
      time = periods$labels[each][keep],
      exposure = counts$exposure[keep],
      defaults = counts$defaults[keep],
      group = group[keep]
    ),
    other_columns(frame[each[keep], , drop = FALSE], layout, labels, reading)
  ))
}

# The counts of a wide table's groups, one after another.
stacked_counts <- function(table, layout, reading) {
  counts <- Map(
    function(defaults, exposure) {
      checked_counts(table$frame, defaults, exposure, table$rows, reading)
    },
    layout$defaults,
    layout$exposure %||% list(NULL)
  )
  sapply(names(counts[[1]]), simplify = FALSE, function(name) {
    unlist(lapply(counts, `[[`, name), FALSE, FALSE)
  })
}

# The labels of the rows `each`: by the columns of groups, then by `wide` names.
group_parts <- function(columns, each, wide) {
  c(
    lapply(columns, function(x) as_codes(x)[each]),
    if (!is.null(wide)) list(rep(wide, each = length(each) / length(wide)))
  )
}

other_columns <- function(frame, layout, labels, reading) {
  used <- unlist(layout[c("time", "exposure", "defaults", "group")])
  others <- as.list(frame[setdiff(names(frame), used)])
  if (isTRUE(reading$from_file)) {
    unused <- intersect(labels, names(others))
    others[unused] <- utils::type.convert(others[unused], as.is = TRUE)
  }
  reserved <- c("time", "exposure", "defaults", "group")
  names(others) <- make.unique(c(reserved, names(others)), "_")[-(1:4)]
  others
}

layout_summary <- function(result, layout, calendar) {
  roles <- Filter(length, layout[c("time", "exposure", "defaults", "group")])
  taken <- vapply(roles, function(names) some_of(quoted(names), 3), "")
  groups <- length(unique(result[["group"]]))
  kept <- setdiff(names(result), c("time", "exposure", "defaults", "group"))
  periods <- length(unique(result$time))
  c(
    paste0(
      "Took ",
      periods,
      " ",
      calendar$unit,
      if (periods > 1) "s",
      ", ",
      format(result$time[1]),
      " to ",
      format(result$time[nrow(result)]),
      if (groups > 1) paste(", in", groups, "groups"),
      "."
    ),
    paste0(paste(names(roles), "from", taken, collapse = "; "), "."),
    if (is.null(layout$exposure)) "There is no exposure: fit Poisson counts.",
    if (length(kept)) paste0("Also kept ", some_of(quoted(kept), 10), ".")
  )
}
