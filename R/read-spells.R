# Obligor records become spells: a data frame of `row`, `entry`, `default` and
# `withdrawal` (days since 1970), and `group` and `id` where there are any.

record_words <- list(
  entry = word_list(
    "entry entered start begin origination originated firstrated firstrating
     inception opened open"
  ),
  default = c("default", "defaulted", "failure", "failed", "fail"),
  withdrawal = word_list(
    "withdrawal withdrawn withdraw exit exited end censored censoring censor
     closed close"
  ),
  id = word_list(
    "id obligor obligorid issuer issuerid firm firmid borrower borrowerid
     customerid company companyid entityid loanid accountid counterpartyid"
  )
)

record_roles <- function(names) {
  keys <- vapply(
    name_words(names),
    function(words) {
      paste(setdiff(words, c("date", "dt", "of", "on", "at")), collapse = "")
    },
    ""
  )
  roles <- rep(names(record_words), lengths(record_words))
  roles[match(sub("^date|date$", "", keys), unlist(record_words))]
}

read_spells <- function(records, reading) {
  table <- record_table(records, reading)
  check_has_rows(table)
  frame <- with_unique_names(table$frame)
  columns <- record_columns(frame, reading)
  reading$taken <- paste(
    names(columns),
    "from",
    vapply(columns, function(x) some_of(quoted(x)), ""),
    collapse = "; "
  )
  if (is.null(columns$withdrawal)) {
    add_note(reading, "There are no withdrawals.")
  }
  check_vectors(frame, unlist(columns))
  days <- function(name) {
    if (is.null(name)) {
      return(rep(NA_real_, nrow(frame)))
    }
    record_days(frame[[name]], name, table$rows, reading)
  }
  group <- row_groups(frame, columns$group, table$rows)
  new_frame(Filter(
    Negate(is.null),
    list(
      row = table$rows,
      entry = days(columns$entry),
      default = days(columns$default),
      withdrawal = days(columns$withdrawal),
      group = merge_spellings(group, seq_along(group), reading),
      id = if (!is.null(columns$id)) as_codes(frame[[columns$id]])
    )
  ))
}

record_table <- function(records, reading) {
  if (!rlang::is_string(records)) {
    frame <- as_plain_frame(records, "records")
    return(list(frame = frame, rows = seq_len(nrow(frame))))
  }
  check_fields(read_file_table(records, reading, function(cells) {
    !is.na(record_roles(cells)) | is_asked_name(cells, reading)
  }))
}

record_columns <- function(frame, reading) {
  roles <- c(names(record_words), "group")
  asked <- sapply(roles, simplify = FALSE, function(role) {
    if (is_asked(reading[[role]])) {
      named_columns(
        reading[[role]],
        frame,
        role,
        if (role == "group") 10 else 1
      )
    }
  })
  free <- frame[setdiff(names(frame), unlist(asked))]
  columns <- sapply(roles, simplify = FALSE, function(role) {
    if (is.null(reading[[role]])) {
      usual_record_column(free, role)
    } else {
      asked[[role]]
    }
  })
  for (role in c("entry", "default")) {
    if (is.null(columns[[role]])) refuse_no_column(frame, role)
  }
  Filter(Negate(is.null), columns)
}

usual_record_column <- function(frame, role) {
  found <- if (role == "group") {
    columns_in_role(frame, role, NULL)
  } else {
    names(frame)[record_roles(names(frame)) %in% role]
  }
  # Beside "default_date", a column "default" is a flag.
  plainest <- found[grepl("date|id$|^group$", name_key(found))]
  one_column(if (length(plainest)) plainest else found, frame, role)
}

# A period stands for its first day, or for its `last`.
record_days <- function(x, name, rows, reading, last = FALSE) {
  where <- list(
    arg = name,
    rows = function(i) rows[i],
    date_order = reading$date_order
  )
  if (is_dated(x) && !inherits(x, c("Date", "POSIXt"))) {
    x <- format(x)
  }
  if (inherits(x, c("Date", "POSIXt"))) {
    endless <- is.infinite(as.double(x))
    days <- day_numbers(if (any(endless)) replace(x, endless, NA) else x, where)
  } else {
    values <- unique(x)
    days <- written_days(as.character(values), where, last)[match(x, values)]
    if (any(is.nan(days))) {
      refuse_time(
        x,
        is.nan(days),
        where,
        "is not a date",
        "Write dates such as 1991-09-30, and nothing for no event."
      )
    }
  }
  # Databases mark "never" by the year 9999.
  replace(days, which(days >= month_start(9999 * 12)), NA)
}

# NA for no date, and NaN for text that cannot be read.
written_days <- function(text, where, last) {
  if (any(says_fiscal(text))) {
    warn_of_fiscal(where$arg)
  }
  text <- tidy_time_text(text)
  days <- ifelse(is_missing_text(text) | is_dash(text), NA, NaN)
  # 2004/05 beside 2005/06 is not May.
  if (any(is.nan(days)) && is_fiscal(text[is.nan(days)], NULL)) {
    return(days)
  }
  number <- suppressWarnings(as.double(text))
  periods <- text_months(text)
  year <- which(number %in% 1700:2300)
  periods$months[year] <- number[year] * 12
  periods$span[year] <- 12
  readings <- list(
    if (last) {
      month_start(periods$months + periods$span) - 1
    } else {
      month_start(periods$months)
    },
    ifelse(number > 1e7 & number < 1e8, coded_days(number), NA),
    ifelse(number > 3000 & number < 1e5, floor(number) - excel_epoch, NA),
    text_days(text, where)
  )
  for (reading in readings) {
    days[!is.na(reading)] <- reading[!is.na(reading)]
  }
  days
}

# Adds `exit` and `defaulted`, and refuses or drops impossible records.
valid_spells <- function(spells, after_withdrawal, invalid) {
  late <- after_withdrawal == "ignore" & spells$withdrawal < spells$default
  spells$defaulted <- !is.na(spells$default) & !late %in% TRUE
  spells$exit <- ifelse(spells$defaulted, spells$default, spells$withdrawal)
  faults <- list(
    "No entry date" = which(is.na(spells$entry)),
    "Default before entry" = which(spells$default < spells$entry),
    "Withdrawal before entry" = which(spells$withdrawal < spells$entry)
  )
  faults[["Duplicate of an obligor's earlier record"]] <-
    overlapping(spells, setdiff(seq_len(nrow(spells)), unlist(faults)))
  faults <- Filter(length, faults)
  if (!length(faults)) {
    return(spells)
  }
  bad <- sort(unique(unlist(faults)))
  report_faults(
    lapply(faults, function(at) spells$row[at]),
    spells$row[bad],
    invalid == "drop" && length(bad) < nrow(spells)
  )
  spells[-bad, ]
}

report_faults <- function(faults, rows, drop) {
  lines <- as_bullets(
    paste0(names(faults), ": ", vapply(faults, rows_named, ""), "."),
    "x"
  )
  if (drop) {
    caution("records", "Dropped {length(rows)} record{?s}.", lines)
  } else {
    fail(
      c("records", "data"),
      "{length(rows)} record{?s} cannot be right.",
      lines,
      i = "Mend them, or pass {.code invalid = \"drop\"}.",
      .data = list(rows = rows)
    )
  }
}

# The records that start while an earlier one of their obligor is open.
overlapping <- function(spells, usable) {
  if (is.null(spells$id)) {
    return(integer())
  }
  usable <- usable[is_filled(as.character(spells$id[usable]))]
  id <- match(spells$id[usable], spells$id[usable])
  sorted <- order(id, spells$entry[usable], method = "radix")
  at <- usable[sorted]
  # Each obligor gets its own stretch of one axis, so one running maximum does.
  shift <- id[sorted] * 1e7
  entry <- spells$entry[at] + shift
  exit <- pmin(spells$exit[at], 5e6, na.rm = TRUE) + shift
  open_until <- cummax(pmax(exit, entry + 0.5))
  sort(at[-1][entry[-1] < open_until[-length(at)]])
}
