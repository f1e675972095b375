# A long or wide table of migrations, in R or in a file, becomes cells.

move_words <- list(
  from = word_list(
    "from start starting initial origin old previous prev prior begin beginning
     opening before bop source original t0 von de da desde van"
  ),
  to = word_list(
    "to end ending final destination dest new next closing after eop target t1
     nach vers hasta naar"
  ),
  count = word_list(
    "count counts freq frequency transitions migrations moves anzahl nombre"
  )
)

# "Rating at start" is "from"; NA for a name with no role.
move_roles <- function(names) {
  fillers <- word_list(
    "rating ratings grade state class category at of the period year number no"
  )
  roles <- rep(names(move_words), lengths(move_words))
  vapply(
    name_words(names),
    function(words) {
      dated <- any(words %in% c("period", "year")) &&
        !any(words %in% c("rating", "grade"))
      key <- paste(setdiff(words, fillers), collapse = "")
      key <- sub("^fromto$", "from", gsub("rating|grade|state", "", key))
      roles[match(if (dated) NA else key, unlist(move_words))]
    },
    ""
  )
}

# Grades name the columns of a wide table, but fill the rows of a long one.
migration_file_table <- function(file, reading) {
  is_name <- function(cells) {
    !is.na(move_roles(cells)) |
      name_key(cells) %in% time_words |
      is_asked_name(cells, reading)
  }
  notes <- reading$notes
  wide <- tryCatch(
    read_file_table(file, reading, \(x) is_name(x) | is_rating(x, reading)),
    credithmm_error_file = function(e) if (!is_header_fault(e)) stop(e)
  )
  header <- as.character(names(wide$frame))
  # A header of numbered grades shows only in the default that follows them.
  numbered <- sum(looks_numeric(header)) > 2 &&
    !all(is.na(end_of(header, reading)))
  if (
    numbered || sum(is_rating(header, reading)) > 2 || sum(is_name(header)) > 1
  ) {
    return(wide)
  }
  reading$notes <- notes
  read_file_table(file, reading, is_name)
}

is_header_fault <- function(error) !inherits(error, "credithmm_error_ambiguous")

is_rating <- function(labels, reading) {
  !is.na(end_of(labels, reading)) |
    !is.na(grade_rungs(labels)$first) |
    !is.na(match_labels(labels, names(reading$members)))
}

frame_table <- function(x) {
  if (!is.list(x) && !is.matrix(x)) {
    fail(
      "argument",
      "{.arg x} must be a data frame, a matrix, a list of matrices or a path,
       not {describe(x)}."
    )
  }
  frame <- as_plain_frame(x, "x")
  named <- is.data.frame(x) && is.character(.row_names_info(x, 0L))
  list(
    frame = frame,
    rows = seq_len(nrow(frame)),
    row_names = if (named) rownames(x)
  )
}

table_cells <- function(table, reading) {
  table$frame <- with_unique_names(table$frame)
  check_has_rows(table)
  layout <- move_layout(table, reading)
  if (is.null(layout$from)) {
    layout$from <- ".from"
    table$frame$.from <- table$row_names
  }
  numbers <- c(layout$count, layout$exposure, layout$reported)
  check_vectors(table$frame, c(layout$from, layout$to, numbers))
  layout$time <- move_time(table$frame, unlist(layout), reading)
  table <- move_rows(table, layout, reading)
  frame <- move_numbers(table, numbers, unlist(layout), reading)
  size <- nrow(frame)
  row <- rep(seq_len(size), max(length(layout$count), 1))
  column <- function(name) if (length(name)) frame[[name]][row]
  labels <- function(name) squish(as_labels(frame[[name]]))
  wide <- is.null(layout$to)
  note_layout(layout, reading)
  list(
    from = labels(layout$from)[row],
    to = if (wide) rep(layout$ends, each = size) else labels(layout$to),
    count = unlist(frame[layout$count], use.names = FALSE) %||% rep(1, size),
    reported = column(layout$reported),
    cohort = column(layout$exposure),
    column = rep(layout$count %||% "count", each = size),
    row = row,
    frame = frame[setdiff(names(frame), c(layout$from, layout$to, numbers))],
    rows = table$rows,
    time = layout$time,
    listed = listed_grades(frame[c(layout$from, layout$to)], layout$ends)
  )
}

# The levels of a factor, or the order of a wide table's columns.
listed_grades <- function(columns, ends) {
  factors <- Filter(is.factor, columns)
  ordered <- Filter(is.ordered, factors)
  if (length(ordered)) {
    return(ordered[[which.max(vapply(ordered, nlevels, 0L))]][0])
  }
  starts <- if (is.null(ends)) levels(columns[[1]]) else as_labels(columns[[1]])
  starts <- unique(squish(starts))
  listed <- unique(ends) %||% starts
  factor(NULL, listed[!is.na(match_labels(listed, starts))])
}

note_layout <- function(layout, reading) {
  roles <- Filter(length, layout[c("time", "from", "to", "count")])
  roles$from[roles$from == ".from"] <- "row names"
  taken <- vapply(roles, function(names) some_of(quoted(names), 3), "")
  add_note(reading, paste(names(roles), "is", taken, collapse = "; "), ".")
}

# The columns of each role. A wide table has no `to`, but several `count`, whose
# destinations are `ends`. `from` is NULL for row names.
move_layout <- function(table, reading) {
  frame <- table$frame
  asked <- function(arg, most = 1) {
    if (is_asked(reading[[arg]])) {
      named_columns(reading[[arg]], frame, arg, most)
    }
  }
  layout <- list(
    from = asked("from"),
    to = asked("to", ncol(frame)),
    count = asked("count"),
    exposure = asked("exposure")
  )
  taken <- c(unlist(layout), asked("time", 2))
  if (anyDuplicated(taken)) {
    fail("argument", "Two arguments name {.field {taken[duplicated(taken)]}}.")
  }
  open <- setdiff(names(frame), taken)
  roles <- stats::setNames(move_roles(open), open)
  usual <- function(role) {
    found <- names(roles)[roles %in% role]
    layout[[role]] %||%
      one_column(if (role %in% found) role else found, frame, role)
  }
  from <- usual("from")
  to <- usual("to")
  open <- setdiff(open, c(from, to))
  if (length(to) != 1) {
    layout[c("from", "to")] <- list(from, to)
    return(wide_moves(table, layout, open, reading))
  }
  from <- from %||%
    grade_column(frame, open) %||%
    refuse_no_column(frame, "from")
  count <- if (!isFALSE(reading$count)) {
    usual("count") %||% count_column(frame, setdiff(open, from), reading)
  }
  list(
    from = from,
    to = to,
    count = count,
    exposure = layout$exposure %||%
      if (!is.null(reading$rates)) {
        one_column(columns_in_role(frame, "exposure", count), frame, "exposure")
      },
    reported = if ("reported" %in% setdiff(open, count)) "reported"
  )
}

grade_column <- function(frame, open) {
  named <- name_key(open) %in% c("rating", "ratings", "grade", "ratinggrade")
  one_column(open[named], frame, "from")
}

count_column <- function(frame, open, reading) {
  keys <- name_key(open)
  rates <- keys %in%
    word_list("rate p prob probability share pct percent value")
  counts <- name_roles(open) %in%
    "exposure" |
    keys %in% c("n", "number", "value")
  found <- open[if (is.null(reading$rates) && any(counts)) counts else rates]
  one_column(found, frame, "count") %||%
    refuse_no_column(
      frame,
      "count",
      i = "Pass {.code count = FALSE} if each row is one obligor."
    )
}

# NULL for the table of one period.
move_time <- function(frame, taken, reading) {
  if (is_asked(reading$time)) {
    return(named_columns(reading$time, frame, "time", 2))
  }
  if (!isFALSE(reading$time) && !all(names(frame) %in% taken)) {
    tryCatch(
      time_columns(frame, taken, reading),
      credithmm_error_column = function(e) NULL
    )
  }
}

# Leaves out notes and the totals of all periods, and fills merged cells.
move_rows <- function(table, layout, reading) {
  frame <- table$frame
  if (isTRUE(reading$from_file)) {
    filled <- rowSums(is_filled(as.matrix(frame)))
    counted <- any_column(frame[layout$count %||% layout$to], \(x) {
      if (is.null(layout$count)) is_filled(x) else looks_numeric(x) | is_dash(x)
    })
    starts <- frame[[layout$from]]
    moves <- is_filled(starts) &
      (starts %in% starts[counted] | is_rating(starts, reading))
    notes <- !counted &
      !moves &
      (filled < 3 | seq_along(filled) > max(0, which(counted)))
    header <- is_filled(starts) & starts == layout$from
    table <- check_fields(leave_out(table, notes | header, "notes", reading))
  }
  summary <- any_column(table$frame[layout$time], text_test(is_summary_label))
  table <- leave_out(table, summary, "totals", reading)
  check_has_rows(table)
  if (isTRUE(reading$from_file)) {
    merged <- c(layout$time, if (!is.null(layout$to)) layout$from)
    table$frame <- fill_merged_moves(table$frame, merged, reading)
  }
  table
}

fill_merged_moves <- function(frame, columns, reading) {
  for (name in columns) {
    if (mean(is_filled(frame[[name]])) <= 0.5 && is_filled(frame[[name]][1])) {
      frame[[name]] <- fill_down(frame[[name]])
      add_note(reading, "Filled the empty ", quoted(name), " from above.")
    }
  }
  frame
}

move_numbers <- function(table, numbers, taken, reading) {
  frame <- table$frame
  from_file <- isTRUE(reading$from_file)
  remedy <- "Pass `decimal_mark` to have text read as numbers."
  for (name in numbers) {
    x <- frame[[name]]
    readable <- is_text(x) && (from_file || !is.null(reading$decimal_mark))
    frame[[name]] <- if (readable) {
      squish(x)
    } else {
      plain_numbers(x, name, table$rows, remedy)
    }
  }
  others <- if (from_file) setdiff(names(frame), taken)
  if (!any(vapply(frame[c(numbers, others)], is.character, NA))) {
    return(frame)
  }
  whole <- if (is.null(reading$rates)) numbers
  read_numbers(frame, numbers, whole, others, table$rows, reading)
}
