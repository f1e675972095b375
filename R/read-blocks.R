# Sheets that hold more than one plain table: tables side by side, blocks under
# headings, and a block of columns for each period.

# Whether each column holds periods, by its first rows. Counts near 2000 are
# told from years by their name, or by their uneven steps.
period_columns <- function(frame, labels = names(frame)) {
  dated <- vapply(
    utils::head(frame, 200),
    function(x) {
      x <- x[is_filled(x)]
      years <- sort(unique(as.double(grep("^\\d{4}$", x, value = TRUE))))
      isTRUE(mean(names_period(x)) > 0.5) &&
        (length(years) < 2 || stats::median(diff(years)) == 1)
    },
    NA
  )
  name_key(labels) %in% time_words | (dated & is.na(measure_roles(labels)))
}

measure_roles <- function(labels) {
  roles <- name_roles(labels)
  roles <- ifelse(is.na(roles), split_names(labels)$role, roles)
  replace(roles, roles %in% "group", NA)
}

number_columns <- function(frame) {
  vapply(
    utils::head(frame, 200),
    function(x) isTRUE(mean(looks_numeric(x[is_filled(x)])) > 0.5),
    NA
  )
}

# Side by side ---------------------------------------------------------------

check_one_table <- function(table, header, reading) {
  frame <- table$frame
  labels <- names(frame)
  numbers <- number_columns(frame)
  # Tables side by side repeat the names of their numbers, under their titles.
  own <- header$tiers[length(header$at), table$columns]
  tiered <- length(header$at) > 1 && any(is_repeated(own) & numbers)
  own <- ifelse(tiered & is_filled(own), own, labels)
  dated <- which(period_columns(frame, own))
  twins <- dated[match(loose_name(own[dated]), loose_name(own[dated]))]
  numbers[dated] <- FALSE
  roles <- replace(measure_roles(labels), !numbers, NA)
  rival <- rival_periods(table, dated, twins, roles, numbers)
  if (length(rival)) {
    fail(
      c("layout", "file"),
      "Tables stand side by side, each with its own periods: those of column
         {table$columns[rival[2]]} ({.val {labels[rival[2]]}}) are not those of
         column {table$columns[rival[1]]} ({.val {labels[rival[1]]}}).",
      i = "Put the tables under one another with a column that names their
         groups, or save each in a file of its own."
    )
  }
  # Plain names that repeat are refused later, with the argument to choose by.
  twice <- is_repeated(labels) & !is.na(split_names(labels)$role)
  if (sum(!is.na(unique(roles[twice]))) > 1 && is.null(reading$defaults)) {
    fail(
      c("layout", "file"),
      "The header does not tell the groups apart: it has
         {some_of(quoted(unique(labels[twice])))} more than once.",
      i = "Write each group's name in the first of its columns, and give no
         two groups one name."
    )
  }
  table
}

# Two columns of periods that differ, where the second starts another table: it
# has the name of an earlier one, its twin, or it follows counts and has counts
# of its own, or a gap before it and numbers after it.
rival_periods <- function(table, dated, twins, roles, numbers) {
  has_counts <- function(at) sum(!is.na(unique(roles[at]))) > 1
  for (k in seq_along(dated)[-1]) {
    j <- dated[k]
    gap <- table$columns[j] > table$columns[j - 1] + 1
    apart <- has_counts(-seq_len(j)) | (gap & any(numbers[-seq_len(j)]))
    first <- c(twins[k][twins[k] < j], dated[1][apart & has_counts(seq_len(j))])
    if (length(first) && periods_differ(table$frame, first[1], j)) {
      return(c(first[1], j))
    }
  }
}

periods_differ <- function(frame, i, j) {
  any(grepl("\\d", frame[[j]]) & frame[[j]] != frame[[i]], na.rm = TRUE)
}

# Blocks under headings ------------------------------------------------------

check_no_measure_blocks <- function(sheet) {
  lone <- utils::head(sheet$filled, nrow(sheet$top)) == 1
  cells <- t(sheet$top[lone & c(!lone[-1], FALSE), , drop = FALSE])
  headings <- cells[is_filled(cells)]
  roles <- name_roles(headings)
  counted <- function(roles) any(c("defaults", "rate") %in% roles)
  # If a header names the defaults, these are only titles.
  rest <- sheet$top[!lone, ]
  blocks <- "exposure" %in% roles && counted(roles)
  if (blocks && !counted(measure_roles(unique(rest[is_filled(rest)])))) {
    fail(
      c("layout", "file"),
      "Each measure has a block of rows to itself, under the headings
         {some_of(quoted(headings[!is.na(roles)]))}.",
      i = "Put the blocks side by side, with the rows' labels once, and each
         heading above the first of its columns of numbers."
    )
  }
}

# Where blocks of rows are told apart only by their headings, these become a
# column. Other headings stay, to be left out as notes.
with_headings <- function(table, sheet, header, reading) {
  blocks <- heading_blocks(table, sheet, header)
  if (is.null(blocks)) {
    return(table)
  }
  body <- keep_rows(table, blocks$data)
  name <- heading_role(body$frame, blocks, reading)
  if (is.null(name)) {
    return(table)
  }
  name <- utils::tail(make.unique(c(names(body$frame), name), "_"), 1)
  # Footnotes belong to no block.
  labels <- replace(blocks$headings[blocks$block], blocks$after, "")
  body$frame <- new_frame(c(body$frame, stats::setNames(list(labels), name)))
  body$heading <- blocks$title
  add_note(
    reading,
    "Took the headings ",
    some_of(quoted(blocks$headings)),
    " as the column ",
    quoted(name),
    "."
  )
  body
}

# NULL unless every row of data lies under one of several distinct headings.
heading_blocks <- function(table, sheet, header) {
  lone <- sheet$filled[-seq_len(max(header$at))] == 1
  if (all((which(lone) + 1) %in% c(which(lone), length(lone) + 1))) {
    return(NULL)
  }
  again <- repeats_header(table, header)
  rest <- which(!again)
  starts <- rest[lone[rest] & c(!lone[rest[-1]], FALSE)]
  # Where each block has the header, the first heading stands above it.
  title <- if (!any(lone[1]) && any(again)) header$at[1] - 1
  title <- title[sheet$filled[title] == 1]
  rows <- c(sheet$rows[title], table$rows[starts])
  cells <- t(cells_at(sheet$grid, rows))
  headings <- cells[is_filled(cells)]
  data <- !again & !seq_along(lone) %in% starts
  block <- findInterval(table$rows[data], rows)
  after <- block == 0 | lone[data]
  # Units may stand between the header and the first heading.
  above <- cells_at(sheet$grid, table$rows[data][block == 0 & !lone[data]])
  if (length(rows) > 1 && !anyDuplicated(headings) && !any(is_value(above))) {
    list(
      headings = headings,
      data = data,
      block = pmax(block, 1),
      after = after,
      title = title
    )
  }
}

repeats_header <- function(table, header) {
  again <- logical(length(table$rows))
  for (k in seq_along(header$at)) {
    same <- Map(
      function(x, label) !is_filled(x) | x %in% label,
      table$frame,
      header$tiers[k, table$columns]
    )
    again <- again | Reduce(`&`, same)
  }
  again
}

# The name of the column that the headings make, or NULL for none.
heading_role <- function(frame, blocks, reading) {
  frame <- frame[!blocks$after, , drop = FALSE]
  dated <- period_columns(frame)
  if (all(names_period(blocks$headings)) && !any(dated)) {
    return(period_name(blocks$headings))
  }
  if (any(is_value(blocks$headings)) || isFALSE(reading$group)) {
    return(NULL)
  }
  first <- seq_along(frame) == 1 & is.na(measure_roles(names(frame)))
  labels <- dated | !number_columns(frame) | first
  if (keys_recur(frame[labels], blocks$block[!blocks$after])) {
    return("segment")
  }
  groups <- "group" %in% reading$arguments
  if (all(groups, dated[labels], !grepl("\\d", blocks$headings))) {
    caution(
      "layout",
      "The blocks under {some_of(quoted(blocks$headings))} share no period, so
         they are read as one series.",
      i = "If they are groups, name them in a column. If not, pass
         {.code group = FALSE}."
    )
  }
  NULL
}

# One shared label without a digit is only each block's "Total".
keys_recur <- function(labels, block) {
  keys <- do.call(paste, unname(labels))
  shared <- unique(keys[block != block[match(keys, keys)]])
  length(shared) > 1 || any(grepl("\\d", shared))
}

period_name <- function(labels) {
  if (all(grepl("^\\d{4}$", labels[names_period(labels)]))) "year" else "period"
}

# A block of columns for each period -----------------------------------------

stack_periods <- function(table, header, reading, is_name) {
  # A table of loans has no periods: "Balance 2019" is one of its columns.
  timed <- any(c("time", "date") %in% reading$arguments)
  across <- if (timed) periods_across(table, header)
  if (is.null(across) || !needs_stacking(table, across, reading, is_name)) {
    return(table)
  }
  check_stackable(across, header)
  cells <- as.matrix(table$frame[across$at])
  notes <- rowSums(is_filled(cells)) == 0 |
    (rowSums(each_cell(cells, looks_numeric)) < 2 & rowSums(is.na(cells)) > 0)
  table <- leave_out(table, notes, "notes", reading)
  periods <- unique(across$period)
  each <- rep(seq_along(table$rows), length(periods))
  measure <- function(name) {
    own <- across$measure == name
    at <- across$at[own][match(periods, across$period[own])]
    unlist(lapply(at, function(j) {
      if (is.na(j)) character(length(table$rows)) else table$frame[[j]]
    }))
  }
  time <- list(rep(periods, each = length(table$rows)))
  names(time) <- period_name(periods)
  table$frame <- new_frame(c(
    time,
    lapply(as.list(table$frame)[-across$at], `[`, each),
    sapply(unique(across$measure), measure, simplify = FALSE)
  ))
  table$rows <- table$rows[each]
  table$overflow <- table$overflow[each]
  add_note(
    reading,
    "Took the periods in the header as the column ",
    quoted(names(time)),
    "."
  )
  table
}

# The `period` and `measure` of the columns `at`, from a tier of periods or from
# names such as "Defaults 2019".
periods_across <- function(table, header) {
  tiers <- header$tiers[, table$columns, drop = FALSE]
  at <- which(header$spanned[table$columns])
  if (nrow(tiers) == 1) {
    labels <- names(table$frame)
    period <- paste0(
      "(?<![^\\W_])(FY ?|[QH]\\d\\W?)?",
      "(19|20)\\d\\d(\\W?[QHM]?\\d\\d?)?(?!\\d)"
    )
    found <- regexpr(period, labels, perl = TRUE)
    at <- which(found > 0)
    rest <- trimws(
      sub(period, "", labels[at], perl = TRUE),
      "both",
      "[ ._:/()-]"
    )
    tiers <- rbind(regmatches(labels, found), rest)
  } else {
    tiers <- tiers[, at, drop = FALSE]
  }
  dated <- which(rowMeans(each_cell(tiers, names_period)) > 0.5)[1]
  if (!is.na(dated) && length(unique(tiers[dated, ])) > 1) {
    measures <- tiers[-dated, , drop = FALSE]
    list(
      at = at,
      period = tiers[dated, ],
      measure = squish(apply(measures, 2, paste, collapse = " "))
    )
  }
}

# With periods down the rows too, those in the header are vintages, and groups.
needs_stacking <- function(table, across, reading, is_name) {
  labels <- names(table$frame)[-across$at]
  parts <- name_key(labels) %in% part_words
  dated <- period_columns(table$frame[-across$at], labels) & !parts
  asked <- loose_name(labels[!parts]) %in% loose_name(reading$time)
  !any(dated, asked, is.numeric(reading$time)) &&
    any(is_name(setdiff(across$measure, "")))
}

# A third tier may hold groups or parts of the year, which read differently.
check_stackable <- function(across, header) {
  twice <- anyDuplicated(paste(across$period, across$measure))
  if (length(header$at) > 2 || twice) {
    fail(
      c("layout", "file"),
      "The periods run across the columns, in a header that
         {if (twice) 'repeats them' else 'has more than two rows'}.",
      i = "Write each period once, above the first of its columns, with one row
         of names below. Put groups down the rows."
    )
  }
}
