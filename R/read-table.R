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
  table$frame <- with_unique_names(table$frame)
  check_has_rows(table)
  layout <- count_layout(table$frame, reading)
  counts <- c(layout$exposure, layout$defaults)
  labels <- union(
    dating_columns(table$frame, counts, reading),
    group_candidates(table$frame, counts, reading)
  )
  check_vectors(table$frame, c(counts, labels))
  table <- data_rows(table, counts, reading)
  table$frame <- numeric_columns(table, layout, labels, reading)
  table <- drop_bare_total(table, counts, reading)
  if (isTRUE(reading$from_file)) {
    table$frame <- fill_merged(table$frame, labels, reading)
  }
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
  attr(result, "renamed") <- unusual_names(table$frame, layout, reading)
  # The labels lose their "FY", and joins must still know of it.
  attr(result, "fiscal") <- named_calendar(c(
    periods,
    list(columns = layout$time)
  ))$fiscal
  report_reading(reading, layout_summary(result, layout, periods$calendar))
  result
}

check_has_rows <- function(table) {
  if (!nrow(table$frame)) fail("data", "The table has no rows of data.")
}

data_rows <- function(table, counts, reading) {
  table <- drop_totals(table, counts, reading)
  if (isTRUE(reading$from_file)) {
    table <- check_fields(drop_notes(table, counts, reading))
  }
  check_has_rows(table)
  table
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
      i = if (is.null(reading$rates)) {
        "Pass {.code exposure = FALSE} if the counts have none."
      }
    )
  }
}

long_defaults <- function(table, layout, periods, labels, reading) {
  frame <- table$frame
  each <- rep(seq_len(nrow(frame)), length(layout$defaults))
  group <- row_groups(frame, layout$group, table$rows)
  if (!is.null(layout$groups)) {
    wide <- rep(layout$groups, each = nrow(frame))
    group <- if (is.null(group)) wide else paste(group, wide, sep = " / ")
  }
  counts <- Map(
    function(defaults, exposure) {
      checked_counts(frame, defaults, exposure, table$rows, reading)
    },
    layout$defaults,
    layout$exposure %||% list(NULL)
  )
  stacked <- function(name) unlist(lapply(counts, `[[`, name), FALSE, FALSE)
  index <- periods$index[each]
  group <- merge_spellings(group, index, reading)
  keep <- seq_along(index)[!is_total_group(group, reading)]
  keep <- keep[order(index[keep], (group %||% index)[keep], method = "radix")]
  check_periods(
    index[keep],
    group[keep],
    table$rows[each][keep],
    periods$calendar
  )
  new_defaults(c(
    list(
      time = periods$labels[each][keep],
      exposure = stacked("exposure")[keep],
      defaults = stacked("defaults")[keep],
      group = group[keep]
    ),
    other_columns(frame[each[keep], , drop = FALSE], layout, labels, reading)
  ))
}

# A group that sums the others would count every default twice.
is_total_group <- function(group, reading) {
  total <- text_test(is_total_name)(group)
  if (all(total) || !any(total)) {
    return(FALSE)
  }
  add_note(
    reading,
    "Left out as totals: the group ",
    some_of(quoted(unique(group[total]))),
    "."
  )
  total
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
