# The rating agencies' grades, and the order in which groups are shown.

# Each scale best first, in capitals and without spaces. A grade without a notch
# stands in the middle of its notches.
agency_scales <- local({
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
})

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
  scale <- Find(function(x) all(unlist(grades) %in% x), agency_scales)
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
