# The page that a manager reads.

verdict_section <- function(evidence, sections) {
  checks <- report_checks(evidence)
  outcome <- match(checks$passed, c(TRUE, FALSE, NA))
  marks <- c("passed", "failed", "untested")
  failed <- checks[outcome == 2, ]
  missing <- names(Filter(function(x) !is.null(x$error), sections))
  tags$section(
    class = "verdict",
    tags$h2("Verdict"),
    paragraph(
      headline(checks$passed),
      class = paste("headline", marks[intersect(c(2, 3, 1), outcome)[1]])
    ),
    html_table(
      list(
        Check = checks$name,
        Result = c("Passed", "Failed", "Not testable")[outcome],
        Finding = checks$finding
      ),
      marks = marks[outcome]
    ),
    if (nrow(failed)) {
      tagList(tags$h3("What to do"), remedy_list(failed$remedy))
    },
    if (length(missing)) {
      paragraph(
        paste0(
          "Missing from this report: ",
          some_of(missing, 10),
          ". See there for the cause."
        ),
        class = "note"
      )
    },
    if (is.null(evidence$forecast$error)) {
      paragraph(outlook_line(evidence$forecast$value, evidence$fit))
    },
    paragraph(
      paste(
        "A test fails at p below 0.01. A pass means that no fault was found,",
        "and a short history exposes only large ones.",
        if (has_migrations(evidence$fit)) {
          "The tests concern defaults, not the other migrations."
        },
        "These figures are model output. They imply no regulatory approval."
      ),
      class = "small"
    )
  )
}

headline <- function(passed) {
  made <- sum(!is.na(passed))
  failed <- sum(!passed, na.rm = TRUE)
  untested <- if (anyNA(passed)) {
    sprintf(
      "%d of the %d could not be tested.",
      sum(is.na(passed)),
      length(passed)
    )
  }
  paste(
    c(
      if (failed) {
        sprintf(
          "The model failed %d of %s. Resolve %s before relying on it.",
          failed,
          count_of(length(passed), "check"),
          if (failed == 1) "this" else "these"
        )
      } else if (made < length(passed)) {
        "The evidence is incomplete. No check failed, but"
      } else {
        sprintf("The model passed all %d checks.", made)
      },
      untested
    ),
    collapse = " "
  )
}

# A remedy's first sentence names the fault.
remedy_list <- function(remedies) {
  tags$ul(lapply(unique(squish(remedies)), function(remedy) {
    fault <- sub("[.] .*", ".", remedy)
    rest <- substring(remedy, nchar(fault) + 2)
    tags$li(escaped(tags$strong, fault), escaped(tags$span, rest))
  }))
}

outlook_line <- function(ahead, fit) {
  sprintf(
    paste(
      "The model expects %s defaults over the next %s%s, and gives a chance of",
      "at most 1 in 100 to more than %s."
    ),
    number_text(mean(ahead)[[ahead$h]], 2),
    if (ahead$h > 1) count_of(ahead$h, period_noun(fit)) else period_noun(fit),
    book_words(ahead),
    big(quantile(ahead, 0.99)[ahead$h])
  )
}
