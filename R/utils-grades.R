# The rating agencies' grades, and the order in which groups are shown.

# Each scale best first, in capitals and without spaces. A grade without a notch
# stands in the middle of its notches.
agency_scales <- function() {
  notched <- function(grades, notches) {
    paste0(rep(grades, each = length(notches)), notches)
  }
  common <- c("AA", "A", "BBB", "BB", "B", "CCC")
  list(
    sp = c("AAA", notched(common, c("+", "", "-")), "CC", "C", "SD", "RD", "D"),
    moodys = c(
      "AAA",
      notched(c("AA", "A", "BAA", "BA", "B", "CAA"), c("1", "2", "", "3")),
      "CA",
      "C"
    ),
    dbrs = c(
      "AAA",
      notched(c(common, "CC", "C"), c("(HIGH)", "", "(LOW)")),
      "SD",
      "D"
    )
  )
}

# The rank of each label, 1 for the best, if all are grades of one agency's
# scale, and otherwise NULL. Two spellings of one grade share a rank.
grade_ranks <- function(labels) {
  labels <- as.character(labels)
  if (anyNA(labels) || !all(validEnc(labels))) {
    return(NULL)
  }
  grades <- grades_within(labels)
  # Single letters, notched or not, may be sectors or a bank's own grades.
  if (!any(grepl("^[A-C][A-C(]", unlist(grades)))) {
    return(NULL)
  }
  scale <- Find(function(x) all(unlist(grades) %in% x), agency_scales())
  if (is.null(scale)) {
    return(NULL)
  }
  # A bucket goes by its best grade, and then by its worst.
  ends <- vapply(grades, function(x) range(match(x, scale)), integer(2))
  place <- ends[1, ] * length(scale) + ends[2, ]
  if (length(unique(place)) > 1) match(place, sort(unique(place)))
}

# The grades that each label names: several for a bucket such as "CCC/C".
grades_within <- function(labels) {
  text <- gsub("[[:space:]\u00a0]", "", toupper(enc2utf8(labels)))
  text <- gsub("[\u2010-\u2014\u2212]", "-", text)
  text <- sub("(AND|OR|&)(BELOW|LOWER)$", "/C", text)
  text <- gsub("/|TO|-(?=[A-D])", " ", text, perl = TRUE)
  strsplit(paste0(text, " "), " ", fixed = TRUE)
}

# The order in which to show `labels`: agency grades best first, before any
# total. Other labels stay as they are.
grade_order <- function(labels) {
  graded <- !labels %in% "Total"
  ranks <- grade_ranks(unique(labels[graded]))
  if (is.null(ranks)) {
    return(seq_along(labels))
  }
  order(ranks[match(labels, unique(labels[graded]))])
}

some_groups <- function(labels) some_of(labels[grade_order(labels)], 8)

# The order of names such as "BB" and "rate1:BB", among others. Each moves only
# to the place of its like in another of the `groups`.
term_order <- function(names, groups) {
  places <- seq_along(names)
  ranks <- grade_ranks(groups)[match(sub(".*:", "", names), groups)]
  graded <- which(!is.na(ranks))
  for (alike in split(graded, sub("[^:]*$", "", names[graded]))) {
    places[alike] <- alike[order(ranks[alike])]
  }
  places
}

# A data frame, a matrix or a named vector, as it is shown.
in_grade_order <- function(table, groups = NULL) {
  if (is.data.frame(table) && !is.null(table[["group"]])) {
    return(table[grade_order(table$group), , drop = FALSE])
  }
  if (is.null(grade_ranks(groups))) {
    return(table)
  }
  along <- function(names, size) term_order(names %||% character(size), groups)
  if (length(dim(table)) != 2) {
    return(table[along(names(table), length(table))])
  }
  rows <- (if (is.data.frame(table)) table[["term"]]) %||% rownames(table)
  table[
    along(rows, nrow(table)),
    along(colnames(table), ncol(table)),
    drop = FALSE
  ]
}
