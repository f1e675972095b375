# The labels of ratings become places on a scale: the grades, best first, then
# default, then withdrawal.

end_kinds <- c("default", "withdrawn")

# The labels of single records, and those of columns that add several up.
usual_ends <- function(kind) {
  if (kind == "default") {
    pooled <- word_list("dsd sdd drd rdd")
    return(c(state_words$default, state_words$default_grades, pooled))
  }
  pooled <- word_list("withdrawals nrwr nrwd discwithdrawn discrepaid")
  c(state_words$withdrawn, state_words$unrated, pooled)
}

is_labels <- function(x) {
  (is_text(x) || is.numeric(x)) && length(x) > 0 && !anyNA(x)
}

check_scale_options <- function(reading) {
  for (arg in end_kinds) {
    if (!is_labels(reading[[arg]])) {
      fail(
        "argument",
        "{.arg {arg}} must be one label or several, not
         {describe(reading[[arg]])}."
      )
    }
    reading[[arg]] <- squish(as_labels(reading[[arg]]))
  }
  both <- intersect(reading$default, reading$withdrawn)
  if (length(both)) {
    fail(
      "argument",
      "{.val {both}} is both {.arg default} and {.arg withdrawn}."
    )
  }
  check_choice(reading$notches, c("keep", "merge"), "notches")
  if (rlang::is_string(reading$scale)) {
    agencies <- c(sp = "sp", fitch = "sp", moodys = "moodys", dbrs = "dbrs")
    key <- sub("^moody$", "moodys", name_key(reading$scale))
    reading$agency_scale <- if (key %in% names(agencies)) agencies[[key]]
  }
  if (!is.null(reading$scale) && is.null(reading$agency_scale)) {
    reading$members <- scale_members(reading$scale, reading)
  }
}

# The grade of each label that `scale` lists, as a vector named by label.
scale_members <- function(scale, reading) {
  listed <- rlang::is_bare_list(scale) && rlang::is_named(scale)
  if (!all(vapply(if (listed) scale else list(scale), is_labels, NA))) {
    fail(
      "argument",
      "{.arg scale} must be the grades, best first, a named list of the labels
       in each grade, or the name of an agency, not {describe(scale)}."
    )
  }
  parts <- lapply(if (listed) scale else list(scale), \(x) squish(as_labels(x)))
  labels <- unlist(parts, use.names = FALSE)
  grades <- if (listed) rep(names(parts), lengths(parts)) else labels
  if (anyDuplicated(labels)) {
    fail(
      "argument",
      "{.arg scale} has {.val {labels[anyDuplicated(labels)]}} twice."
    )
  }
  # A scale may close with default and withdrawal, under any usual label.
  ends <- c(reading$default, reading$withdrawn)
  closing <- seq_along(labels) > max(0, which(!is_end_word(grades, reading)))
  if (all(closing)) {
    fail("argument", "{.arg scale} has no grade.")
  }
  if (any(grades[!closing] %in% ends)) {
    fail(
      "argument",
      "{.val {intersect(grades[!closing], ends)}} is among the grades of
       {.arg scale}, but stands for default or withdrawal.",
      i = scale_advice(reading)
    )
  }
  for (arg in end_kinds) {
    named <- closing & end_of(grades, reading) %in% arg
    reading[[arg]] <- union(reading[[arg]], labels[named])
  }
  stats::setNames(grades, labels)[!closing]
}

# Where the caller names a label of default, the D in `scale` is a grade.
is_end_word <- function(labels, reading) {
  end <- end_of(labels, reading)
  !is.na(end) & (labels != "D" | "D" %in% reading$default | is_rated(labels))
}

is_rated <- function(labels) !is.null(grade_ranks(setdiff(labels, "D")))

# "default", "withdrawn" or NA for each label.
end_of <- function(labels, reading, usual = TRUE) {
  end <- rep(NA_character_, length(labels))
  # "D+" and "D1" are a bank's grades.
  keys <- gsub("[ ./_]|\\b-\\b", "", fold_letters(labels), perl = TRUE)
  for (arg in end_kinds[usual]) {
    end[keys %in% usual_ends(arg)] <- arg
  }
  for (arg in end_kinds) {
    end[!is.na(match_labels(labels, reading[[arg]]))] <- arg
  }
  end
}

# `labels` has one for each of `rows`. `listed` is a factor whose levels are the
# order in which the data list the grades, if they do. The result has `grades`,
# `levels`, the `place` of each label among those, and the `basis` of the order.
rating_scale <- function(labels, rows, reading, listed = NULL) {
  seen <- unique(labels)
  at <- match(labels, seen)
  end <- end_of(seen, reading, usual = FALSE)
  open <- is.na(end) & is.na(match_labels(seen, names(reading$members)))
  end[open] <- end_of(plain_ratings(seen[open]), reading)
  # S&P counts regulatory supervision as default.
  if (is_rated(seen[is.na(end) & seen != "R"])) {
    end[open & seen == "R"] <- "default"
  }
  graded <- is.na(end)
  if (!any(graded)) {
    fail("data", "The data hold no grade, only {some_of(quoted(seen))}.")
  }
  scale <- if (is.null(reading$members)) {
    evident_scale(seen[graded], listed, reading)
  } else {
    given_scale(seen[graded], reading)
  }
  strange <- seen %in% seen[graded][is.na(scale$grade)]
  refuse_labels(seen, strange, at, rows, reading)
  check_letter_d(seen, end, scale, reading)
  if (reading$notches == "merge") {
    scale$grade <- without_notches(scale$grades)[match(
      scale$grade,
      scale$grades
    )]
    scale$grades <- unique(without_notches(scale$grades))
  }
  check_limit(length(scale$grades), "groups", "scale")
  ends <- c(default = reading$default[1], withdrawn = reading$withdrawn[1])
  taken <- replace(unname(ends[end]), graded, scale$grade)
  note_taken(seen, taken, reading)
  levels <- c(scale$grades, unname(ends))
  list(
    grades = scale$grades,
    levels = levels,
    place = match(taken, levels)[at],
    basis = scale$basis
  )
}

note_taken <- function(seen, taken, reading) {
  changed <- seen != taken
  if (any(changed)) {
    pairs <- paste(quoted(seen[changed]), "as", quoted(taken[changed]))
    add_note(reading, "Took ", some_of(pairs, 8), ".")
  }
}

refuse_labels <- function(seen, bad, at, rows, reading) {
  refuse_rows(
    bad[at],
    rows,
    "{cli::qty(sum(bad))}The label{?s} {some_of(quoted(seen[bad]))} in {where}
     {cli::qty(sum(bad))}{?is/are} not on the scale.",
    paste("Check the spelling.", scale_advice(reading)),
    c("scale", "data")
  )
}

scale_advice <- function(reading) {
  paste(
    "Pass the grades, best first, as `scale`, and unusual labels of default and
     withdrawal as",
    advise(
      reading,
      "`default` and `withdrawn`.",
      "`default_states` and `withdrawn_states`."
    )
  )
}

# A scale from A to D beside a label such as "Default" has a grade D.
check_letter_d <- function(seen, end, scale, reading) {
  words <- seen[end %in% "default" & nchar(seen) > 3]
  doubtful <- "D" %in%
    seen &&
    identical(reading$default, "D") &&
    !is_rated(scale$grades) &&
    length(words) > 0
  if (doubtful) {
    fail(
      c("ambiguous", "scale"),
      "Beside {.val {words}}, the label \"D\" could be a grade or default.",
      i = "Pass {.arg scale} and {.code default = {quoted(words[1])}} if it is a
           grade, or name both in {.arg default}."
    )
  }
}

# The `grade` of each label on the caller's scale, or NA.
given_scale <- function(labels, reading) {
  members <- reading$members
  members[setdiff(members, names(members))] <- setdiff(members, names(members))
  known <- names(members)
  at <- match_labels(labels, known)
  if (anyNA(at)) {
    at[is.na(at)] <- match_labels(plain_ratings(labels[is.na(at)]), known)
  }
  if (anyNA(at) && is_rated(names(reading$members))) {
    at[is.na(at)] <- holding_grades(labels[is.na(at)], names(reading$members))
  }
  if (anyNA(at) && reading$notches == "merge") {
    at[is.na(at)] <- match_labels(without_notches(labels), known)[is.na(at)]
  }
  list(grades = unique(members), grade = unname(members[at]), basis = "given")
}
