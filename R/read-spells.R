# Spells: a record for each obligor, or for each rating that it held, with the
# dates on which it entered, defaulted and left.

spell_changes <- function(table, reading) {
  dates <- record_dates(table, reading)
  check_unused_dates(table, dates, reading)
  spells <- sorted_spells(table, dates)
  opening <- spells$record[is_first_row(spells$obligor)]
  states <- record_states(table, opening, reading)
  check_labels_known(table, states, NULL, reading)
  spells$state <- states$state[spells$record]
  spells <- with_sound_ids(spells, table, reading)
  if (length(states$statuses)) {
    spells <- with_outcomes(spells, table, states, reading)
  }
  check_spell_groups(spells, table)
  bad <- faulty_spells(spells, table, reading)
  dropped <- slice_changes(spells, which(spells$record %in% bad))
  lost <- !is.na(dropped$default) | dropped$state %in% exits[["default"]]
  undated <- setdiff(attr(spells, "undated"), bad)
  if (length(bad)) {
    spells <- slice_changes(spells, !spells$record %in% bad)
  }
  ends <- spell_ends(spells, dates$maturity, table, reading)
  spells$withdrawal <- ends$days
  list(
    changes = changes_of_spells(spells, dates$span),
    grades = states$grades,
    latest = ends$latest,
    span = dates$span,
    left_out = rbind(
      left_out_defaults(dropped$record[lost], dropped$default[lost], "dropped"),
      left_out_defaults(undated, NA, "undated")
    )
  )
}

# A record without an id is an obligor of its own.
sorted_spells <- function(table, dates) {
  obligor <- table$obligor
  unknown <- which(is.na(obligor))
  obligor[unknown] <- max(0L, obligor, na.rm = TRUE) + seq_along(unknown)
  none <- rep(NA_integer_, length(obligor))
  spells <- new_frame(list(
    obligor = obligor,
    entry = dates$start,
    default = dates$default %||% none,
    withdrawal = dates$withdrawal %||% none,
    record = seq_along(obligor)
  ))
  if (!is.unsorted(obligor, strictly = TRUE)) {
    return(spells)
  }
  end <- pmin(spells$withdrawal, spells$default, na.rm = TRUE)
  slice_changes(spells, order(obligor, spells$entry, end, method = "radix"))
}

# A column that only seemed to name the obligors may name the holders of loans.
with_sound_ids <- function(spells, table, reading) {
  name <- table$columns$id
  if (
    !is.null(reading$id) || all(is_usual_record_name(as.character(name), "id"))
  ) {
    return(spells)
  }
  known <- slice_changes(spells, !is.na(spells$entry + spells$state))
  twice <- known$record[overlapping(known, table)]
  if (length(twice)) {
    caution(
      "records",
      "Spells of one {.field {name}} overlap in
       {rows_named(sort(table$rows[twice]))}, so each record is taken as an
       obligor of its own.",
      i = "Pass {.code id = FALSE} if they are several loans, or
           {.code id = {quoted(name)}} to treat them as faults."
    )
    spells$obligor <- seq_len(nrow(spells))
  }
  spells
}

# A status beside a spell says how it ended, unless the defaults have spells of
# their own, which start on the day of default.
with_outcomes <- function(spells, table, states, reading) {
  defaults <- spells$state %in% exits[["default"]]
  name <- states$statuses[1]
  if (has_default_spells(spells, defaults, table, states)) {
    add_note(reading, "Took ", quoted(name), " as the state during each spell.")
    return(spells)
  }
  dated <- spells$obligor %in% spells$obligor[!is.na(spells$default)]
  ends <- which(defaults & !dated)
  spells$default[ends] <- spells$withdrawal[ends]
  if (
    length(ends) && is.null(c(table$columns$default, table$columns$withdrawal))
  ) {
    fail(
      "column",
      "{.field {name}} says which obligors defaulted, but no column says when.",
      i = "Pass {.arg default} for a column of default dates, {.arg withdrawal}
           for the day on which each spell ended, or {.arg date} for a panel."
    )
  }
  if (length(ends)) {
    add_note(reading, "Took ", quoted(name), " as the way each spell ended.")
  }
  check_exits_dated(spells, table)
  undated <- spells$record[ends[is.na(spells$default[ends])]]
  spells$state <- states$grade[spells$record]
  structure(spells, undated = undated)
}

# Such spells follow another. They may be open or be followed in turn, or differ
# from the one before in nothing else.
has_default_spells <- function(spells, defaults, table, states) {
  if (!any(defaults) || !is.null(table$columns$default)) {
    return(FALSE)
  }
  grade <- states$grade[spells$record]
  same <- (grade == row_before(grade, spells$obligor))[defaults]
  followed <- any(defaults & !is_last_row(spells$obligor))
  mean(is_first_row(spells$obligor)[defaults]) < 0.2 &&
    any(
      anyNA(spells$withdrawal[defaults]),
      mean(same %in% TRUE) > 0.8,
      followed && !is_flag(table$frame[[states$statuses[1]]])
    )
}

check_exits_dated <- function(spells, table) {
  open <- spells$state %in%
    exits[["withdrawn"]] &
    is.na(spells$withdrawal) &
    is.na(spells$default)
  if (any(open)) {
    caution(
      "records",
      "The status says that the obligor left, but no date says when, in
       {rows_named(sort(table$rows[spells$record[open]]))}. It stays at risk
       until it matures or the records end.",
      i = "Give each the day on which it left, in a column for
           {.arg withdrawal}."
    )
  }
}

check_spell_groups <- function(spells, table) {
  blank <- sort(spells$record[is.na(spells$state)])
  if (length(blank)) {
    names <- c(table$columns$group, table$columns$status)
    row_groups(table$frame[blank, , drop = FALSE], names, table$rows[blank])
  }
}

faulty_spells <- function(spells, table, reading) {
  early <- which(spells$default < spells$entry)
  # An obligor's default may be written on all its records.
  if (length(early)) {
    key <- spells$obligor * 1e7 + spells$default
    early <- early[!key[early] %in% key[-early]]
  }
  left <- which(spells$withdrawal < spells$entry)
  faults <- list(
    "No entry date" = which(is.na(spells$entry)),
    "No status" = which(is.na(spells$state)),
    "Default before entry" = early,
    "Withdrawal before entry" = left
  )
  usable <- rep(TRUE, nrow(spells))
  usable[unlist(faults)] <- FALSE
  twice <- which(usable)[overlapping(slice_changes(spells, usable), table)]
  faults[["Duplicate of an obligor's earlier record"]] <- twice
  faulty_records(
    lapply(faults, function(at) sort(spells$record[at])),
    table,
    reading,
    c(
      stand_in_advice(
        c(spells$default[early], spells$withdrawal[left]),
        reading
      ),
      if (length(twice)) {
        "If these are an obligor's several loans, pass the loans' column as
         `id`, or `id = FALSE`. If they are a panel, pass its `date`. If they
         are copies, pass `invalid = \"drop\"`."
      }
    )
  )
}

# The spells that start while an earlier one of their obligor is open. Where
# ratings have no column for their ends, each lasts until the next.
overlapping <- function(spells, table) {
  if (!is.unsorted(spells$obligor, strictly = TRUE)) {
    return(integer())
  }
  obligor <- spells$obligor
  default <- replace(spells$default, spells$default < spells$entry, NA)
  end <- pmin(spells$withdrawal, default, 4000000L, na.rm = TRUE)
  state <- spells$state
  rerated <- any(state != row_before(state, obligor), na.rm = TRUE)
  yields <- state < 0L | (rerated && is.null(table$columns$withdrawal))
  end[yields] <- pmin(end, spells$entry + (state > 0L))[yields]
  which(spells$entry < row_before(running_latest(end, obligor), obligor))
}

# The `days` on which the spells end without a default, and the `latest` date
# that was observed. A maturity is only a plan, so it says nothing of that.
spell_ends <- function(spells, maturity, table, reading) {
  days <- spells$withdrawal
  latest <- max(spells$entry, spells$default, na.rm = TRUE)
  # Records whose entries or defaults lie ahead are simulated.
  today <- if (latest > Sys.Date()) Inf else as.double(Sys.Date())
  check_future_defaults(spells, table, reading)
  if (any(days > today, na.rm = TRUE)) {
    add_note(
      reading,
      "Took the dates in ",
      some_of(quoted(table$columns$withdrawal)),
      " as maturities, since some lie in the future."
    )
  } else {
    latest <- max(latest, days, na.rm = TRUE)
  }
  if (!is.null(maturity)) {
    due <- maturity[spells$record]
    open <- which(is.na(days) & is.na(spells$default))
    open <- open[is_last_row(spells$obligor)[open]]
    open <- with_sound_maturity(open, due, spells, table)
    days[open] <- pmax(due[open], spells$entry[open])
  } else if (is.null(table$columns$withdrawal) && all(spells$state >= -1L)) {
    add_note(reading, "There are no withdrawals.")
  }
  list(days = replace(days, which(days > today), NA), latest = latest)
}

# Years of two digits put a distant maturity in the last century.
with_sound_maturity <- function(open, due, spells, table) {
  first <- is_first_row(spells$obligor)
  early <- which(due[open] < spells$entry[first][cumsum(first)[open]])
  if (!length(early)) {
    return(open)
  }
  caution(
    "records",
    "The maturity comes before the entry in
     {rows_named(sort(table$rows[spells$record[open[early]]]))}, and is
     ignored.",
    i = "Mend those dates, and write their years in full."
  )
  open[-early]
}

check_future_defaults <- function(spells, table, reading) {
  future <- which(spells$default > Sys.Date())
  if (
    length(future) &&
      max(spells$entry) <= Sys.Date() &&
      is.null(reading$observed_to)
  ) {
    caution(
      "records",
      "The default lies in the future in
       {rows_named(sort(table$rows[spells$record[future]]))}.",
      i = stand_in_advice(spells$default[future], reading) %||%
        "Mend the dates, or pass `observed_to` to leave them out."
    )
  }
}

changes_of_spells <- function(spells, span) {
  obligor <- spells$obligor
  entry <- spells$entry
  from <- entry + (spells$state < 0L)
  default <- replace(spells$default, spells$default < entry, NA)
  leaves <- !is.na(spells$withdrawal) &
    !(default <= spells$withdrawal) %in% TRUE
  if (is.unsorted(obligor, strictly = TRUE)) {
    following <- row_after(entry, obligor)
    # A spell that ends as the next starts is a change of rating.
    leaves[which(following <= last_day(spells$withdrawal, span) + 1)] <- FALSE
    # One that starts on the day of a default starts after it.
    cured <- row_before(default, obligor) == entry &
      !(default == entry) %in% TRUE
    from[which(cured)] <- entry[which(cured)] + 1L
  }
  event <- function(at, days, exit) {
    new_changes(obligor[at], days[at] + 1L, exits[[exit]], spells$record[at])
  }
  merge_changes(
    event(which(!is.na(default)), default, "default"),
    event(which(leaves), spells$withdrawal, "withdrawn"),
    new_changes(obligor, from, spells$state, spells$record)
  )
}
