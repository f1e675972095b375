# What each record's rating, status or flag says: a grade, or one of `exits`.

# In the form that label_keys() gives.
state_words <- list(
  default = word_list(
    "default defaulted indefault defaults def dflt selectivedefault
     restricteddefault chargeoff chargedoff chgoff writeoff writtenoff bankrupt
     bankruptcy insolvent insolvency failed nonperforming npl npe ausfall
     ausgefallen imausfall insolvenz notleidend defaut endefaut defaillant
     incumplimiento incumplido impago impagado fallido inadimplente insolvenza
     sofferenza wanbetaling douteux dudoso stage3 unlikelytopay
     inadempienzaprobabile"
  ),
  withdrawn = word_list(
    "withdrawn withdrawal ratingwithdrawn wr wd closed close exit exited repaid
     prepaid prepayment paid paidoff fullypaid paidinfull pif matured redeemed
     settled sold terminated cancelled canceled discontinued censored getilgt
     zuruckgezahlt zuruckgezogen beendet geschlossen abgang rembourse cloture
     clos retire solde cancelado amortizado pagado cerrado retirado liquidado
     quitado estinto chiuso ritirato afgelost beeindigd"
  ),
  live = word_list(
    "performing active current open live alive ok good normal standard healthy
     cured cure nondefault nondefaulted notdefault notindefault nodefault
     ongoing outstanding aktiv lebend laufend gesund sain actif encours vigente
     activo aldia adimplente ativo attivo inbonis bonis actief stage1 stage2
     originated"
  ),
  # These may also be a bank's own grades, or places.
  default_grades = c("d", "sd", "rd", "dd", "ddd", "ld", "dpd"),
  unrated = c("nr", "notrated", "unrated"),
  yes = word_list(
    "1 true t y yes j ja o oui s si sim x tak
     wahr vrai verdadero vero waar"
  ),
  no = word_list(
    "0 false f n no nein non nao nee nie nej falsch faux falso onwaar"
  )
)

label_keys <- function(labels) {
  text <- fold_letters(plain_grades(squish(as_labels(labels))))
  text[is_missing_text(text) | is_dash(text)] <- ""
  gsub("[ ._/-]", "", sub("^([01])[.,]0+$", "\\1", text))
}

# An agency's ratings without their outlooks and marks. Other labels stay.
plain_grades <- function(labels) {
  plain <- plain_ratings(labels)
  plain <- sub("^([SRL]?D|NR|W[RD])(/\\S*| ?\\(?sf\\)?)$", "\\1", plain)
  marked <- which(plain != labels)
  exit <- grepl("^([SRL]?D|NR|W[RD])$", plain[marked])
  known <- toupper(plain[marked]) %in% unlist(agency_scales())
  if (any(exit) || is_agency_scale(tolower(plain))) {
    labels[marked[exit | known]] <- plain[marked[exit | known]]
  }
  labels
}

# The key of the one known word or phrase in a label such as "3 - Default" or
# "Closed (prepaid)". A label with other words in that part, as "near default"
# has, keeps its own. A cure outweighs a default, and that a withdrawal.
state_keys <- function(labels) {
  keys <- label_keys(labels)
  known <- c("cured", unlist(state_words[c("default", "withdrawn", "live")]))
  long <- which(!keys %in% known & grepl("\\pL{3}", keys, perl = TRUE))
  parts <- strsplit(
    squish(labels[long]),
    " [-\u2013] |[:;,()/]|(?<=\\d)[-._ ](?=\\pL)",
    perl = TRUE
  )
  found <- match(label_keys(unlist(parts)), known)
  at <- order(found, decreasing = TRUE, na.last = NA)
  keys[rep(long, lengths(parts))[at]] <- known[found[at]]
  keys
}

check_label_options <- function(reading) {
  for (name in c("default_states", "withdrawn_states", "no_event")) {
    value <- reading[[name]]
    if (!is.null(value) && !is.atomic(value)) {
      fail("argument", "{.arg {name}} must be a vector, not {describe(value)}.")
    }
  }
  both <- intersect(reading$default_states, reading$withdrawn_states)
  if (length(both)) {
    fail(
      "argument",
      "{.val {both}} cannot be in both {.arg default_states} and
       {.arg withdrawn_states}."
    )
  }
}

# A `strict` flag has a yes: zeros and blanks may be dates of no event.
is_flag <- function(x, strict = FALSE) {
  values <- if (!is_dated(x)) unique(x)
  if (!length(values) || length(values) > 12) {
    return(FALSE)
  }
  keys <- label_keys(values)
  all(keys %in% c("", state_words$yes, state_words$no)) &&
    any(keys %in% c(state_words$yes, if (!strict) state_words$no))
}

# A few words or small codes, which no calendar could read.
is_coded <- function(x, reading) {
  values <- if (!is_dated(x)) unique(x)
  text <- if (length(values) <= 12) squish(as_labels(values))
  !all(says_no_event(text, reading)) && !any(grepl("\\d.*\\d", text))
}

holds_statuses <- function(x, name) {
  values <- unique(x)
  known <- unlist(state_words[c("default", "withdrawn", "live")])
  length(values) <= 100 &&
    (name_key(name) == "status" ||
      is_flag(values) ||
      any(state_keys(as_labels(values)) %in% known))
}

has_default_label <- function(frame) {
  words <- c(state_words$default, state_words$default_grades)
  any(label_keys(unique(frame[[1]])) %in% words)
}

is_agency_scale <- function(keys) {
  any(grepl("^(aa|bb|cc|ba[a1-3]|caa)[abc]?[+1-3]?$", keys))
}

# `state` has each record's place in `grades`, its exit, or NA if it does not
# say. `grade` is the same without regard to the columns of `statuses`, and
# `labels` has those of each column that are no exits. `flagged` is true if a
# column other than the grades' tells the defaults. `opening` are the obligors'
# first records.
record_states <- function(table, opening, reading) {
  columns <- table$columns
  statuses <- setdiff(columns$status, columns$group)
  if (is.null(columns$group) && names_grades(table, statuses, reading)) {
    add_note(
      reading,
      "Took ",
      quoted(statuses),
      " as the groups too.",
      advise(reading, " Pass `group = FALSE` for none.")
    )
    columns$group <- statuses
    statuses <- NULL
  }
  alone <- !length(statuses) && is.null(columns$default)
  told <- columns$group %in% columns$status | alone
  states <- grade_states(table$frame[columns$group], table, reading)
  exits_of <- function(name, speaks, is_status) {
    column_exits(table$frame[[name]], name, opening, speaks, is_status, reading)
  }
  rated <- Map(
    exits_of,
    as.character(columns$group),
    told,
    logical(length(told))
  )
  stated <- sapply(statuses, exits_of, TRUE, TRUE, simplify = FALSE)
  grade <- with_exits(states$state, rated)
  check_named_states(table$frame[c(statuses, columns$group)], reading)
  list(
    state = with_exits(grade, stated),
    grade = grade,
    grades = states$grades,
    labels = lapply(c(stated, rated), `[[`, "labels"),
    statuses = statuses,
    flagged = !alone && !length(names_in_role(c(statuses, ""), "group"))
  )
}

# A default in any column wins, and then a withdrawal.
with_exits <- function(state, columns) {
  for (exit in c(NA, rev(exits[1:2]))) {
    for (column in columns) {
      marked <- column$exit %in% exit
      if (any(marked)) {
        state[marked[column$at] & !state %in% exits[["default"]]] <- exit
      }
    }
  }
  state
}

# Without a column of groups, statuses other than "performing" are grades.
names_grades <- function(table, statuses, reading) {
  if (length(statuses) != 1 || isFALSE(reading$group)) {
    return(FALSE)
  }
  values <- unique(table$frame[[statuses]])
  keys <- state_keys(as_labels(values))
  named <- c(reading$default_states, reading$withdrawn_states)
  other <- !keys %in% c("", unlist(state_words)) &
    !is_among(as_labels(values), named)
  !is_flag(values) &&
    sum(other) > 1 &&
    !any(keys %in% state_words$live) &&
    (!is.null(table$columns[["date"]]) || is_agency_scale(keys))
}

grade_states <- function(frame, table, reading) {
  if (!length(frame)) {
    return(list(state = rep(1L, length(table$rows))))
  }
  state <- row_codes(frame)
  distinct <- frame[first_rows(state), , drop = FALSE]
  blank <- any_column(distinct, function(x) !is_filled(squish(as_labels(x))))
  if (isTRUE(reading$from_file) && !is.null(table$columns[["date"]])) {
    blank <- blank | any_column(distinct, function(x) x %in% "NA")
  }
  state <- replace(cumsum(!blank), blank, NA)[state]
  grades <- row_groups(distinct[!blank, , drop = FALSE], names(frame), NULL)
  if (is.character(grades)) {
    grades <- noted_plain_grades(grades, reading)
    # The commonest spelling wins, which the ranks of the counts tell as well.
    uses <- rank(tabulate(state, length(grades)), ties.method = "min")
    each <- rep(grades, pmin(uses, 1 + 1e6 %/% length(grades)))
    grades <- merge_spellings(each, seq_along(each), reading)[match(
      grades,
      each
    )]
  }
  list(state = match(grades, grades)[state], grades = grades)
}

# A watch or an outlook is no change of grade.
noted_plain_grades <- function(grades, reading) {
  plain <- plain_grades(grades)
  marked <- which(plain != squish(grades))
  if (length(marked)) {
    pairs <- paste(quoted(grades[marked]), "as", quoted(plain[marked]))
    add_note(reading, "Took ", some_of(pairs), ".")
  }
  plain
}

# The `exit` of each distinct label of a column: 0 for none and NA for unknown.
# A column `speaks` if it is there to tell the defaults.
column_exits <- function(x, name, opening, speaks, is_status, reading) {
  at <- row_codes(list(x))
  labels <- as_labels(x[first_rows(at)])
  keys <- state_keys(labels)
  flag <- is_status && is_flag(labels)
  exit <- if (flag) {
    -as.integer(keys %in% state_words$yes)
  } else {
    opens <- tabulate(at[opening], length(keys)) / tabulate(at)
    usual_exits(keys, opens, speaks)
  }
  exit <- with_named_exits(exit, labels, flag, reading)
  if (!flag || !length(names_in_role(name, "default"))) {
    unknown <- is_status & exit == 0L & !keys %in% c("", state_words$live)
    note_exits(labels, replace(exit, exit == 0L & !unknown, NA), name, reading)
  }
  # Where only defaults are marked, a blank is no default.
  if (is_status && any(exit == 0L & keys != "")) {
    exit[keys == "" & exit == 0L] <- NA
  }
  list(exit = exit, at = at, labels = labels[exit %in% 0L])
}

# The user's labels replace the usual ones, but a flag need not be among them.
with_named_exits <- function(exit, labels, flag, reading) {
  given <- list(reading$default_states, reading$withdrawn_states)
  for (k in which(!vapply(given, is.null, NA))) {
    named <- is_among(labels, given[[k]])
    if (any(named) || !flag) {
      exit[exit == exits[[k]]] <- 0L
      exit[named] <- exits[[k]]
    }
  }
  exit
}

is_among <- function(labels, named) {
  # A file's "03" is the number 3.
  key <- function(x) sub("^0+(?=\\d+$)", "", tolower(squish(x)), perl = TRUE)
  key(labels) %in% key(as_labels(named))
}

# `opens` is the share of each label's records that are an obligor's first.
usual_exits <- function(keys, opens, speaks) {
  exit <- integer(length(keys))
  agency <- is_agency_scale(keys)
  if (!speaks && !agency) {
    return(exit)
  }
  # In a scale that goes on to E or "default", D is a grade like the others.
  lettered <- !agency &&
    any(keys %in% c("e", state_words$default)) &&
    any(keys %in% c("c", "e"))
  defaults <- c(state_words$default, if (!lettered) state_words$default_grades)
  # S&P counts regulatory supervision as default.
  defaults <- c(defaults, if (agency) "r")
  # Unrated borrowers that enter as such, and can default, are a group.
  unrated <- keys %in% state_words$unrated & (speaks | opens == 0)
  exit[keys %in% state_words$withdrawn | unrated] <- exits[["withdrawn"]]
  # So is a D that nobody moves to: it is the rating on the day of the extract.
  exit[keys %in% defaults & (speaks | opens < 1)] <- exits[["default"]]
  exit
}

note_exits <- function(labels, exit, name, reading) {
  kinds <- c("default", "withdrawal", "still at risk")
  taken <- split(labels, factor(exit, c(exits[1:2], 0L), kinds), drop = TRUE)
  if (length(taken)) {
    lists <- vapply(taken, function(x) some_of(quoted(sort(x)), 10), "")
    taken <- paste(lists, "as", names(taken), collapse = "; ")
    add_note(reading, "In ", quoted(name), ", took ", taken, ".")
  }
}

check_named_states <- function(frame, reading) {
  for (arg in c("default_states", "withdrawn_states")) {
    named <- reading[[arg]]
    if (!length(named)) {
      next
    }
    labels <- unlist(lapply(frame, function(x) as_labels(unique(x))))
    if (!any(is_among(labels, named))) {
      caution(
        "records",
        "No record has {.or {.val {named}}}, which {.arg {arg}} names.",
        i = if (length(labels)) {
          "The labels are {some_of(quoted(labels), 20)}."
        } else {
          "Pass {.arg status} to say which column holds them."
        }
      )
    }
  }
}

# Labels that are not understood show in the numbers: the book has no default,
# or no obligor moves on from a label. `sorted` has the records in order.
check_labels_known <- function(table, states, sorted, reading) {
  advice <- advise(
    reading,
    "Pass `default_states` and `withdrawn_states` to say what the labels mean."
  )
  silent <- is.null(table$columns$default) &&
    !any(states$state == exits[["default"]], na.rm = TRUE) &&
    !all(state_keys(states$labels[[1]]) %in% c("", unlist(state_words)))
  if (silent) {
    caution(
      "records",
      "No record is a default: none of
       {some_of(quoted(unlist(states$labels)), 20)} is known to mean one.",
      i = advice
    )
  } else if (is.null(reading$withdrawn_states)) {
    name <- utils::tail(states$statuses, 1)
    name <- c(name, names(states$labels), NA)[1]
    final <- if (!is.na(name)) final_labels(table, name, states, sorted)
    if (length(final)) {
      caution(
        "records",
        "In {.field {name}}, {.val {final}} {?is/are} taken as still at risk,
         but may mean that the obligor defaulted or left.",
        i = advice
      )
    }
  }
}

final_labels <- function(table, name, states, sorted) {
  labels <- states$labels[[name]]
  keys <- state_keys(labels)
  agency <- is_agency_scale(keys)
  labels <- labels[!keys %in% c("", unlist(state_words))]
  if (all(agency, length(labels) > 0)) {
    labels <- labels[is.na(grade_rungs(labels)$first)]
  }
  # So many statuses are a measure, such as days past due.
  if (!length(labels) %in% 1:30) {
    return(NULL)
  }
  is_status <- name %in% c(states$statuses, names_in_role(name, "status"))
  if (is.null(table$columns[["date"]])) {
    undated <- is.null(table$columns$default)
    return(labels[all(is_status, undated, length(labels) > 1)])
  }
  # Among a bank's own grades, a few such ends are chance.
  least <- if (is_status || agency) 1 else 10
  labels[absorbed(table$frame[[name]], labels, table$obligor, sorted) >= least]
}

# How many move to each label for good: 0 if any starts in or leaves it.
absorbed <- function(x, labels, obligor, sorted) {
  values <- unique(x)
  at <- match(as_labels(values), labels, 0L)[match(x, values)][sorted]
  obligor <- obligor[sorted]
  turns <- at != row_before(at, obligor, -1L)
  at <- at[turns]
  obligor <- obligor[turns]
  ends <- is_last_row(obligor) & !is_first_row(obligor)
  count <- function(which) tabulate(at[which], length(labels))
  count(ends) * (count(!ends) == 0)
}
