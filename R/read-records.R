# A file or a table of obligor records: its `frame` and `rows`, the `columns` by
# role, and each record's `obligor` (a number, NA without an id) and `ids`.

record_table <- function(records, reading) {
  table <- if (rlang::is_string(records)) {
    read_file_table(records, reading, function(cells) {
      is_record_name(cells, reading)
    })
  } else {
    check_no_file_options(reading)
    frame <- as_plain_frame(records, "records")
    list(frame = frame, rows = seq_len(nrow(frame)))
  }
  check_has_rows(table)
  table$frame <- with_unique_names(table$frame)
  if (isTRUE(reading$from_file)) {
    table <- check_fields(drop_record_notes(table, reading))
    check_has_rows(table)
  }
  table$columns <- record_columns(table$frame, reading)
  reading$taken <- paste(
    names(table$columns),
    "from",
    vapply(table$columns, function(x) some_of(quoted(x)), ""),
    collapse = "; "
  )
  with_obligors(table, reading)
}

check_no_file_options <- function(reading) {
  given <- c(
    intersect(c("sheet", "delimiter", "encoding"), names(reading)),
    if (reading$skip > 0) "skip"
  )
  if (length(given)) {
    fail(
      "argument",
      "{.arg {given}} appl{?ies/y} to files, and {.arg records} is not a path."
    )
  }
}

# Footers, totals and repeated headers. A row with a date is a record wherever
# it stands, and so is one that is only incomplete: its fault is named later.
drop_record_notes <- function(table, reading) {
  frame <- table$frame
  size <- nrow(frame)
  rows <- sort(unique(c(
    which(!is_filled(frame[[1]]) | frame[[1]] == names(frame)[1]),
    which(
      is.na(frame[[length(frame)]]) & !is_filled(frame[[min(2, ncol(frame))]])
    ),
    seq(max(1, size - 50), size)
  )))
  cells <- as.matrix(frame[rows, , drop = FALSE])
  filled <- is_filled(cells)
  lead <- cells[cbind(seq_along(rows), max.col(filled, "first"))]
  dated <- rowSums(matrix(looks_like_date(cells), nrow(cells))) > 0
  header <- colSums(t(cells) == names(frame), na.rm = TRUE) >= 2
  # Identifiers may look like labels, as "#1001" does.
  is_label <- function(text) grepl("^[*#(]|\\pL.*:( |$)", text, perl = TRUE)
  labelled <- is_label(lead) & !(dated & is_label(frame[[1]][1]))
  worded <- grepl("\\pL.* |^\\W+$", lead, perl = TRUE)
  usual <- stats::median(rowSums(is_filled(as.matrix(utils::head(frame, 200)))))
  alone <- rowSums(filled) == 1 & usual > 1
  totals <- is_summary_label(tidy_time_text(lead)) &
    !dated &
    rowSums(filled) <= max(2, usual - 1)
  notes <- (labelled & rowSums(filled) <= 2) |
    (worded & !dated & (alone | rowSums(is.na(cells)) > 0))
  notes <- notes &
    !(dated &
      rowSums(is.na(cells)) == 0 &
      rowSums(filled) >= usual &
      !endsWith(lead, ":"))
  left <- logical(size)
  left[rows[header | totals | notes]] <- TRUE
  leave_out(table, left, "notes", reading)
}

with_obligors <- function(table, reading) {
  names <- table$columns$id
  if (is.null(names)) {
    if (is.null(reading$id)) {
      add_note(reading, "There is no `id`, so each record is an obligor.")
    }
    table$obligor <- rep(NA_integer_, length(table$rows))
    return(table)
  }
  ids <- lapply(table$frame[names], tidy_ids)
  table$ids <- ids[[1]]
  check_id_digits(table$ids, names[1])
  table$obligor <- by_agency(row_codes(ids), table, reading)
  table$obligor[is.na(table$ids)] <- NA
  table
}

tidy_ids <- function(x) {
  x <- as_codes(x)
  if (!is_text(x)) {
    return(x)
  }
  x <- as.character(x)
  padded <- which(startsWith(x, " ") | endsWith(x, " "))
  x[padded] <- squish(x[padded])
  blank <- which(x %in% c("", "NA", "NULL", "#N/A"))
  if (length(blank)) replace(x, blank, NA) else x
}

# Ids that have been through a double may have run together.
check_id_digits <- function(ids, name) {
  rounded <- if (is.character(ids)) {
    grepl("^\\d[.,]\\d+[eE][+]\\d\\d$", utils::head(ids, 1000))
  } else if (is.double(ids)) {
    abs(ids) > 2^53
  }
  if (any(rounded, na.rm = TRUE)) {
    caution(
      "records",
      "The identifiers in {.field {name}} have lost their last digits, as
       {.val {ids[which(rounded)[1]]}} has, so obligors may have run together.",
      i = "Export and read them as text."
    )
  }
}

# Two agencies' ratings of one obligor are no changes of rating.
by_agency <- function(obligor, table, reading) {
  free <- setdiff(names(table$frame), table$columns$id)
  name <- utils::head(names_in_role(free, "agency"), 1)
  if (!length(name)) {
    return(obligor)
  }
  each <- row_codes(list(obligor, table$frame[[name]]))
  if (max(each) > max(obligor) && !name %in% table$columns$group) {
    caution(
      "records",
      "Some obligors are rated by more than one {.field {name}}. Each history
       is followed on its own, so these obligors count more than once.",
      i = "Keep the rows of one, or pass
           {.code id = {deparse1(c(table$columns$id, name))}} to count them so."
    )
  }
  each
}

# A column of later dates that has no role may be what ends the spells.
check_unused_dates <- function(table, dates, reading) {
  columns <- table$columns
  told <- !is.null(reading$withdrawal) || isFALSE(reading$maturity)
  for (name in setdiff(names(table$frame), unlist(columns))) {
    days <- sampled_days(table$frame[[name]], reading)
    if (!any(days > dates$start, na.rm = TRUE)) {
      next
    }
    if (!told && may_end_spells(days, dates)) {
      caution(
        "records",
        "The dates in {.field {name}} are not used, so obligors stay at risk
         after them.",
        i = "If they end the spells, pass the column as {.arg maturity}, or
             among the columns of {.arg withdrawal}. If not, pass
             {.code withdrawal = {deparse1(columns$withdrawal %||% FALSE)}}."
      )
    } else {
      add_note(
        reading,
        "The dates in ",
        quoted(name),
        " are not used.",
        if (!anyNA(days) && all(days == days[1])) {
          advise(reading, " If it is the extract's, pass it as `observed_to`.")
        }
      )
    }
  }
}

# Dates after entry, for obligors that have no end. Where other columns end
# spells, these must also be absent from some records, as events are.
may_end_spells <- function(days, dates) {
  open <- !is.na(days)
  for (ends in dates[c("default", "withdrawal")]) {
    open[!is.na(ends)] <- FALSE
  }
  plausible <- if (is.null(dates$withdrawal) && is.null(dates$maturity)) {
    length(unique(days)) > 1
  } else {
    anyNA(days)
  }
  plausible && any(open) && mean(days >= dates$start, na.rm = TRUE) > 0.9
}
