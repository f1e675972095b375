# One simulated book, as banks and statistics offices in other countries lay it
# out. No table may come out wrong without an error or a warning.

book <- crossed_book()
graded <- summed(book, c("year", "grade"))
yearly <- summed(book, "year")
with_total <- function(label) rbind(graded, summed(book, "year", grade = label))
by_year <- function(table) table[order(table$year), ]

# For each language: the names of the year, sector, grade, obligors and
# defaults; a pivot's prefix, subtotal and grand total; and a name for the book.
words <- lapply(
  list(
    german = "Jahr|Branche|Klasse|Kunden|Ausf\u00e4lle|Summe von|%s Ergebnis|
      Gesamtergebnis|Gesamtbestand",
    french = "Ann\u00e9e|Secteur|Note|Tiers|D\u00e9fauts|Somme de|Total %s|
      Total g\u00e9n\u00e9ral|Toutes notes",
    polish = "Rok|Bran\u017ca|Klasa|Klienci|Upad\u0142o\u015bci|Suma z|%s Suma|
      Suma ko\u0144cowa|Og\u00f3\u0142em",
    finnish = "Vuosi|Ala|Luokka|Asiakkaat|Konkurssit|Summa /|%s Summa|
      Kaikki yhteens\u00e4|Koko kanta"
  ),
  function(text) {
    names <- "year sector grade n d prefix subtotal grand whole"
    as.list(stats::setNames(case_lines(text), word_list(names)))
  }
)

read_abroad <- function(w, header, lines, ...) {
  options <- list(time = w$year, exposure = w$n, defaults = w$d)
  read_lines_as_defaults(
    vapply(header, paste, "", collapse = ";"),
    lines,
    options = utils::modifyList(options, list(...))
  )
}

for (language in names(words)) {
  w <- words[[language]]
  sums <- paste(w$prefix, c(w$n, w$d))
  pivot <- function(labels, lines, ...) {
    header <- list(c(unlist(w[labels]), sums))
    read_abroad(w, header, lines, exposure = sums[1], defaults = sums[2], ...)
  }
  expect_read <- function(code, expected, label) {
    expect_counts(expect_no_warning(code), expected, label)
  }

  test_that(paste("pivot tables are read in", language), {
    lines <- function(table, ...) pivot_lines(table, w$subtotal, w$grand, ...)
    expect_read(pivot("year", lines(yearly)), yearly, "one series")
    expect_read(pivot(c("year", "grade"), lines(graded)), graded, "by year")
    expect_read(
      pivot(c("year", "grade"), lines(graded, above = TRUE)),
      graded,
      "subtotals above"
    )
    expect_read(
      pivot(c("year", "grade"), pivot_lines(graded, NULL, w$grand)),
      graded,
      "no subtotals"
    )
    expect_read(
      pivot(c("year", "grade"), lines(graded[-(2:3), ])),
      graded[-(2:3), ],
      "a year with one grade"
    )
    expect_read(
      pivot(c("grade", "year"), lines(graded[c("grade", "year", "n", "d")])),
      graded,
      "by grade"
    )
    for (order in list(c(3, 2, 1), c(2, 3, 1), c(2, 1, 3))) {
      expect_read(
        pivot(
          names(book)[order],
          lines(book[c(order, 4, 5)]),
          group = c(w$sector, w$grade)
        ),
        book,
        toString(names(book)[order])
      )
    }
  })

  test_that(paste("long and wide tables are read in", language), {
    header <- list(c(w$year, w$grade, w$n, w$d))
    table <- with_total(w$whole)
    expect_read(read_abroad(w, header, row_text(table)), graded, "a total")
    expect_read(
      read_abroad(w, header, row_text(by_year(with_total("")))),
      graded,
      "a total without a label"
    )
    below <- row_text(summed(book, "grade", year = w$whole))
    expect_read(
      read_abroad(w, header, c(row_text(graded), below)),
      graded,
      "each grade's total"
    )
    groups <- c(w$whole, "A", "B", "C")
    expect_read(
      read_abroad(
        w,
        list(c("", rbind(groups, "")), c(w$year, rep(c(w$n, w$d), 4))),
        wide_lines(table, groups)
      ),
      graded,
      "two header rows"
    )
    expect_read(
      read_abroad(
        w,
        list(c(w$year, outer(c(w$n, w$d), groups, paste, sep = "_"))),
        wide_lines(table, groups)
      ),
      graded,
      "wide"
    )
    margins <- rbind(
      book[c(3:1, 4:5)],
      summed(book, c("year", "sector"), grade = w$whole),
      summed(book, c("year", "grade"), sector = "A-U"),
      summed(book, "year", sector = "A-U", grade = w$whole)
    )
    expect_read(
      read_abroad(
        w,
        list(unlist(w[1:5])),
        row_text(margins),
        group = c(w$sector, w$grade)
      ),
      book,
      "margins"
    )
    measures <- c(
      paste(table$year, table$grade, w$n, table$n, sep = ";"),
      paste(table$year, table$grade, w$d, table$d, sep = ";")
    )
    expect_read(
      read_abroad(w, list(c(w$year, w$grade, "Var", "Valor")), measures),
      graded,
      "measures"
    )
  })

  test_that(paste("compact pivots and panels are named in", language), {
    compact <- function(table) {
      lines <- pivot_lines(table, "%s", w$grand, above = TRUE)
      sub("^[^;]*;([^;]+;.*;)", "\\1", sub(";;", ";", lines))
    }
    for (table in list(graded, graded[c("grade", "year", "n", "d")])) {
      expect_error(
        pivot("year", compact(table)),
        "compact form",
        class = "credithmm_error_layout"
      )
    }
    panel <- paste(2018:2020, rep(c(4711, 4712), each = 3), sep = ";")
    panel <- paste0(panel, ";", c(0, 0, 1, 0, 0, 0))
    for (group in list(NULL, "Nr")) {
      expect_error(
        read_abroad(
          w,
          list(c(w$year, "Nr", w$d)),
          panel,
          exposure = NULL,
          group = group
        ),
        "cohort_counts",
        class = "credithmm_error_panel"
      )
    }
  })
}
