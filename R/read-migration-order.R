# The order of the grades, where the caller gives no scale: an agency's, that in
# which the data list them, or that of their numbers. Never the alphabet's.

evident_scale <- function(labels, listed, reading) {
  grades <- squish(levels(listed))
  grades <- grades[is.na(end_of(grades, reading))]
  stated <- length(grades) > 0 && (is.ordered(listed) || is_stated(grades))
  rungs <- grade_rungs(labels)
  rated <- !is.na(rungs$first)
  if (!is.null(reading$agency_scale) || is_agency(labels, rated, stated)) {
    scale <- agency_scale(labels[rated], rungs[rated, ], reading)
    scale$grade <- scale$grade[match(labels, labels[rated])]
    return(scale)
  }
  if (!stated) {
    grades <- labels[!duplicated(tolower(labels))]
    grades <- in_number_order(grades) %||% refuse_unordered(grades, reading)
  }
  list(
    grades = grades,
    grade = grades[match_labels(labels, grades)],
    basis = if (stated) "listed" else "numbers"
  )
}

# A few strange labels among an agency's are faults, unless the data list them
# as grades. A, B and C alone yield to any order that is stated.
is_agency <- function(labels, rated, stated) {
  evident <- any(grepl("^[a-c][a-c (]", tolower(plain_ratings(labels[rated]))))
  if (all(rated)) {
    evident || !stated
  } else {
    evident && !stated && mean(rated) > 0.5
  }
}

# table() and factor() list labels alphabetically, which tells nothing.
is_stated <- function(grades) {
  is_sorted <- function(x) identical(x, sort(x, method = "radix"))
  is.unsorted(grades) && !is_sorted(grades) && !is_sorted(tolower(grades))
}

# Labels such as 1 to 10, "R1" or "2a", by their numbers. Otherwise NULL.
in_number_order <- function(labels) {
  pattern <- "^(\\D*)(\\d+(?:[.]\\d)?) ?([-+]|[A-Za-z]?)$"
  part <- function(k) sub(pattern, paste0("\\", k), labels, perl = TRUE)
  numbered <- all(grepl(pattern, labels, perl = TRUE))
  if (numbered && length(unique(tolower(part(1)))) == 1) {
    notch <- match(tolower(part(3)), c("+", "", "-", letters))
    labels[order(as.double(part(2)), notch)]
  }
}

refuse_unordered <- function(labels, reading) {
  fail(
    c("scale", "data"),
    "The order of the grades {some_of(quoted(labels), 10)} is not known.",
    i = scale_advice(reading)
  )
}

agency_scale <- function(labels, rungs, reading) {
  agency <- reading$agency_scale
  if (is.null(agency) && !length(common_agencies(rungs))) {
    agency <- reading$mixed_scale %||% refuse_mixed(labels, rungs)
  }
  grade <- if (is.null(agency)) {
    # The first spelling of each grade stands for all.
    key <- do.call(paste, rungs[c("top", "bottom")])
    plain_ratings(labels)[match(key, key)]
  } else {
    spell_rungs(rungs, agency)
  }
  # A bucket such as CCC/C takes in the grades that it spans.
  for (k in order(rungs$last - rungs$first)) {
    inside <- rungs$first >= rungs$top[k] & rungs$last <= rungs$bottom[k]
    grade[inside & rungs$first[k] < rungs$last[k]] <- grade[k]
  }
  best_first <- order(rungs$first, rungs$last, -rungs$notched)
  list(grades = unique(grade[best_first]), grade = grade, basis = "agency")
}

refuse_mixed <- function(labels, rungs) {
  main <- which.max(colSums(rungs[names(notch_marks)]))
  labels <- split(quoted(labels), rungs[[names(main)]])
  fail(
    c("scale", "data"),
    "The grades {some_of(labels[[1]], 3)} are of another agency's scale than
     {some_of(labels[[2]], 3)}.",
    i = "Pass {.arg scale} as \"sp\", \"moodys\" or \"dbrs\" to translate all to
         one scale."
  )
}

# Defaults tell which end of a scale is the best. `counts` is an array of
# destinations, grades and periods; it comes back turned round if need be.
settle_direction <- function(counts, basis, reading) {
  grades <- dimnames(counts)[[2]]
  size <- length(grades)
  if (basis == "agency" || size < 2 || isTRUE(reading$checked)) {
    return(counts)
  }
  pooled <- rowSums(counts, dims = 2)
  trend <- default_trend(pooled[size + 1, ], colSums(pooled))
  if (basis != "numbers") {
    if (trend < -3) {
      caution(
        "scale",
        "Default rates fall from {.val {grades[1]}} to {.val {grades[size]}},
         so the grades seem to run from worst to best.",
        i = "Pass them, best first, as {.arg scale}."
      )
    }
    return(counts)
  }
  if (abs(trend) < 2) {
    caution(
      "scale",
      "Took {.val {grades[1]}} as the best grade, but too few defaults
       show it.",
      i = "Pass the grades, best first, as {.arg scale}."
    )
    return(counts)
  }
  turn <- if (trend > 0) seq_len(size) else size:1
  add_note(
    reading,
    "Took ",
    quoted(grades[turn[1]]),
    " as the best grade, since defaults rise away from it."
  )
  counts[c(turn, size + 1:2), turn, , drop = FALSE]
}

# The Cochran-Armitage statistic, positive if default rates rise.
default_trend <- function(defaults, obligors) {
  rank <- seq_along(defaults)
  rank <- rank - sum(rank * obligors) / sum(obligors)
  rate <- sum(defaults) / sum(obligors)
  trend <- sum(rank * defaults) /
    sqrt(rate * (1 - rate) * sum(obligors * rank^2))
  if (is.finite(trend)) trend else 0
}
