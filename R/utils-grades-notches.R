# One ladder for the grades of all agencies, on which they are merged and
# translated. A letter grade has three rungs, and its plain form is the middle.

letter_grades <- list(
  sp = c("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C"),
  moodys = c("Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa", "Ca", "C")
)

notch_marks <- list(
  sp = c("+", "", "-"),
  moodys = c("1", "2", "3"),
  dbrs = c(" (high)", "", " (low)")
)

# A rating without its outlook, its watch, or a mark such as "(P)", "u" or "sf".
plain_ratings <- function(labels) {
  text <- gsub("[\u2010-\u2014\u2212]", "-", squish(labels))
  outlook <- "(credit)?watch.*|neg(ative)?|pos(itive)?|sta(ble)?|dev(eloping)?"
  marks <- c(
    "^\\(P\\) ?",
    " ?/?\\*[-+]?$",
    sprintf("(?i)[ /(]+(%s)\\)?$", outlook),
    "(?<=[-+)A-Da1-3]) ?\\(?(sf|pi|u)\\)?$"
  )
  for (mark in marks) {
    text <- sub(mark, "", text, perl = TRUE)
  }
  text <- sub(
    "(?i)^([A-C]+) ?\\(?h(igh)?\\)?$",
    "\\1 (high)",
    text,
    perl = TRUE
  )
  sub("(?i)^([A-C]+) ?\\(?l(ow)?\\)?$", "\\1 (low)", text, perl = TRUE)
}

# A row for each label, with NA where it is no agency's grade: the rungs of the
# `first` and `last` grade that it names, the `top` and `bottom` of all that it
# may stand for, whether it is `notched`, and the agencies that write it so.
grade_rungs <- function(labels) {
  scales <- lapply(agency_scales(), setdiff, c("SD", "RD", "D"))
  rungs <- vapply(
    grades_within(plain_ratings(labels)),
    function(grades) {
      written <- vapply(scales, function(scale) all(grades %in% scale), NA)
      letter <- sub("[^A-C].*", "", grades)
      mark <- substring(grades, nchar(letter) + 1)
      rung <- 3 *
        ((match(letter, toupper(unlist(letter_grades))) - 1) %% 9) +
        2 -
        mark %in% c("+", "1", "(HIGH)") +
        mark %in% c("-", "3", "(LOW)")
      rung[!any(written)] <- NA
      plain <- mark == ""
      c(range(rung), min(rung - plain), max(rung + plain), !all(plain), written)
    },
    numeric(8)
  )
  rownames(rungs) <- c(
    "first",
    "last",
    "top",
    "bottom",
    "notched",
    names(scales)
  )
  new_frame(asplit(rungs, 1) |> lapply(as.vector))
}

# The agencies on whose scale all these `rungs` are written.
common_agencies <- function(rungs) {
  Filter(function(agency) all(rungs[[agency]] == 1), names(notch_marks))
}

# How `agency` writes the grades or buckets of `rungs`.
spell_rungs <- function(rungs, agency, notches = any(rungs$notched == 1)) {
  spell <- function(rung) {
    letter <- (rung - 1) %/% 3 + 1
    marked <- notches &
      rungs$first == rungs$last &
      letter %in% 2:(if (agency == "dbrs") 9 else 7)
    paste0(
      (letter_grades[[agency]] %||% letter_grades$sp)[letter],
      ifelse(marked, notch_marks[[agency]][(rung - 1) %% 3 + 1], "")
    )
  }
  first <- spell(rungs$first)
  last <- spell(rungs$last)
  dash <- if (agency == "moodys") "-" else "/"
  ifelse(first == last, first, paste0(first, dash, last))
}

# Which of the agency `grades` holds each label: the same rung, or else the
# narrowest grade or bucket around it. A worst grade CCC stands for CCC to C.
holding_grades <- function(labels, grades) {
  own <- grade_rungs(labels)
  held <- grade_rungs(grades)
  # Beside BB+, the grade BB is a notch and holds no other.
  letter <- (held$first - 1) %/% 3
  notch <- which(
    held$first == held$last &
      (letter %in%
        letter[held$notched == 1] |
        (letter < 6 & any(held$notched %in% 1)))
  )
  held[notch, c("top", "bottom")] <- held$first[notch]
  worst <- which.max(held$last)
  if (isTRUE(letter[worst] >= 6)) {
    held$bottom[worst] <- 27
  }
  narrowest <- order(held$bottom - held$top)
  vapply(
    seq_along(labels),
    function(k) {
      holds <- held$top <= own$first[k] & own$last[k] <= held$bottom
      narrowest[which(holds[narrowest])[1]]
    },
    0L
  )
}

# "BB+", "Ba1" and a bank's "3+" or "3a" are notches of "BB", "Ba" and "3".
without_notches <- function(grades) {
  rungs <- grade_rungs(grades)
  agency <- if (!anyNA(rungs$first)) common_agencies(rungs)
  if (length(agency)) {
    return(spell_rungs(rungs, agency[1], notches = FALSE))
  }
  notch <- "(?<=.) ?[-+]+$|(?<=\\d)([ .-]?[A-Za-z]|[.]\\d+)$"
  if (all(grepl("^[A-Za-z]+\\d?$", grades))) {
    lettered <- sub("\\d$", "", grades)
    # In R1, R2 and R3 the numbers are the grades.
    if (length(unique(lettered)) > 1) return(lettered)
  }
  sub(notch, "", grades, perl = TRUE)
}
