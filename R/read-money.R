# An amount of money is not a number of obligors or of defaults.

has_currency <- function(text) {
  codes <- word_list(
    "eur euro euros usd gbp chf jpy cny cad aud sek nok dkk pln czk huf brl mxn
     inr zar teur keur meur musd dollars kr"
  )
  grepl("\\p{Sc}|z\u0142(?!\\pL)|K\u010d", valid_text(text), perl = TRUE) |
    has_word(text, codes)
}

has_scale <- function(names) {
  scales <- word_list(
    "mio mrd mln mld mn bn million millions millones milioni billion billions
     millionen milliarden milliards miljoen miljoner thousand thousands tausend
     milliers tsd 000s"
  )
  grepl("[(\\[](m|mm|k|'?000)[)\\]]", valid_text(names), perl = TRUE) |
    has_word(names, scales)
}

# A name that says its column is no plain count.
has_unit <- function(names) {
  amounts <- word_list(
    "amount amounts amt balance volume ead betrag volumen saldo montant encours
     importe importo bedrag"
  )
  has_currency(names) |
    has_scale(names) |
    (has_word(names, amounts) & !is_counted(names))
}

has_word <- function(names, words) {
  vapply(name_words(names), function(own) any(own %in% words), NA)
}

# "Obligors" and "number of loans" are counted. "Loans" may be either.
is_counted <- function(names) {
  either <- c("exposure", "exposures", "loans", "bonds", "atrisk")
  number <- "number no num nr nb n count anzahl nombre numero aantal"
  has_word(names, c(setdiff(role_words$exposure, either), word_list(number)))
}

# A column's numbers, well enough to judge what it holds. They are read with
# care once its role is known.
rough_numbers <- function(x) {
  if (!is_text(x)) {
    plain <- NCOL(x) == 1 && (is.numeric(x) || is.logical(x))
    return(if (plain) as.double(x) else rep(NA_real_, NROW(x)))
  }
  text <- unique(as.character(x))
  bare <- bare_number(squish(text))
  marks <- c(whole_marks(bare), possible_marks(bare), ".")
  # Of 1.000 as one or as a thousand, a count is the thousand.
  readings <- lapply(
    if (length(marks) > 4) c(".", ",") else marks[1],
    read_with_mark,
    bare = bare
  )
  do.call(pmax, readings)[match(x, text)]
}

# Why the column `name` is money, or NULL. `d` are the defaults, if it is meant
# as their exposure.
money_sign <- function(frame, name, d = NULL) {
  doubted <- !is.null(d) && !is_counted(name)
  cell_sign(frame[[name]], doubted) %||%
    if (has_unit(name)) {
      "its name gives a currency or a unit"
    } else if (doubted) {
      rate_sign(d, rough_numbers(frame[[name]]))
    }
}

# Cells that could be no counts, whatever the user says of them.
cell_sign <- function(x, cents = FALSE) {
  cells <- if (is_text(x)) grep("\\d", valid_text(unique(x)), value = TRUE)
  mostly <- function(test) isTRUE(mean(test, na.rm = TRUE) > 0.5)
  if (length(cells) && mostly(has_currency(utils::head(cells, 100)))) {
    return("its cells show a currency")
  }
  n <- if (cents) rough_numbers(x) else 0
  if (mostly(abs(n - round(n)) > 1e-6)) "it is fractional, as with cents"
}

rate_sign <- function(d, n, per_year = NA) {
  if (identical(absurd_rate(d, n, per_year), "low")) {
    paste("it would mean", rate_phrase(d, n))
  }
}

# The defaults as numbers, or NA while they are still rates.
rough_defaults <- function(frame, names, reading) {
  d <- unlist(lapply(frame[names], rough_numbers), use.names = FALSE)
  if (is.null(reading$rates)) d else d * NA
}

# The other columns that could be the number of obligors behind `d`.
count_rivals <- function(frame, taken, d) {
  spare <- setdiff(names(frame), c(taken, time_candidates(frame)))
  could_count <- function(name) {
    n <- rough_numbers(frame[[name]])
    known <- is.finite(n)
    n <- n[known]
    years <- all(n %in% 1900:2100) && setequal(diff(sort(unique(n))), 1)
    all(
      mean(known) > 0.5,
      n %% 1 == 0,
      n >= d[known],
      sum(n) > 2 * sum(d[known], na.rm = TRUE),
      !years,
      na.rm = TRUE
    ) &&
      is.null(money_sign(frame, name, d))
  }
  Filter(could_count, spare[is.na(name_roles(spare))])
}

# The column of obligors, among those `found` by their names or beside them.
exposure_column <- function(frame, found, defaults, taken, reading) {
  d <- rough_defaults(frame, defaults, reading)
  signs <- lapply(stats::setNames(nm = found), money_sign, frame = frame, d = d)
  counts <- found[!lengths(signs)]
  if (length(counts)) {
    return(one_column(without_amounts(frame, counts), frame, "exposure"))
  }
  # "Exposure in EUR" and "EAD" are no usual names, but were meant for it.
  spare <- setdiff(names(frame), c(taken, defaults))
  meant <- spare[has_word(spare, c(role_words$exposure, "ead", "balance"))]
  money <- c(found, meant[has_unit(meant)])[1]
  if (is.na(money)) {
    return(NULL)
  }
  sign <- money_sign(frame, money, d)
  rivals <- count_rivals(frame, c(taken, defaults, money), d)
  if (length(rivals) != 1) {
    refuse_money(frame, money, sign, "exposure", rivals)
  }
  if (!is_counted(rivals)) {
    caution(
      "money",
      "Took {.field {rivals}} as the number of obligors, since
       {.field {money}} seems to be money: {sign}.",
      i = "Pass {.arg exposure} to confirm it, or to name another column."
    )
  }
  rivals
}

# Beside "Clients", an "Exposure" that is many times as large is what they owe.
without_amounts <- function(frame, names) {
  size <- vapply(
    frame[names],
    function(x) sum(rough_numbers(x), na.rm = TRUE),
    0
  )
  counted <- is_counted(names)
  names[counted | size < 20 * min(size[counted & size > 0], Inf)]
}

refuse_money <- function(frame, name, sign, arg, rivals = NULL) {
  what <- if (arg == "exposure") "obligors" else "defaults"
  fail(
    c("money", "column"),
    "{.field {name}} seems to be an amount of money, not a number of {what}:
     {sign}.",
    i = paste0(
      "Pass {.arg {arg}} to name the column that counts ",
      what,
      if (length(rivals)) ", such as {listed(rivals)}",
      if (is.null(cell_sign(frame[[name]], TRUE))) ", even if it is this one",
      "."
    ),
    i = if (arg == "exposure") {
      "Pass {.code exposure = FALSE} if there is none."
    }
  )
}

# Once the length of a period is known, the rate says more. What the user named
# is taken with a warning, and so is what nothing proves to be money.
check_not_money <- function(frame, layout, per_year, reading) {
  d <- rough_defaults(frame, layout$defaults, reading)
  n <- unlist(frame[layout$exposure], use.names = FALSE)
  names <- c(layout$exposure, layout$defaults[is.null(reading$rates)])
  long <- is.null(layout$groups)
  unit <- names[long & has_unit(names)]
  doubt <- if (length(unit)) "its name gives a currency or a unit"
  if (!length(unit) && !all(is_counted(layout$exposure %||% "n"))) {
    doubt <- rate_sign(d, n, per_year %||% NA)
    rivals <- if (long && is.null(reading$exposure)) {
      count_rivals(frame, unlist(layout), d)
    }
    if (!is.null(doubt) && !is.null(rivals)) {
      refuse_money(frame, layout$exposure, doubt, "exposure", rivals)
    }
    spare <- frame[setdiff(names(frame), unlist(layout))]
    doubt <- doubt %||%
      file_doubt(spare, layout$exposure, reading) %||%
      size_doubt(d, n, frame[rivals])
  }
  if (!is.null(doubt)) {
    caution(
      "money",
      "{.field {c(unit, names)[1]}} may be an amount of money, or in thousands:
       {doubt}.",
      i = "The models need plain numbers of obligors and of defaults. Name those
           columns in {.arg exposure} and {.arg defaults}.",
      i = "If it is such a number, rename it to \"obligors\" or \"defaults\"."
    )
  } else if (identical(absurd_rate(d, n), "high")) {
    warn_of_absurd_rate(d, n)
  }
}

# A unit in a title, a note or one of the `spare` columns, or the file's decimal
# mark in what was read as thousands.
file_doubt <- function(spare, exposure, reading) {
  units <- Filter(function(x) is_text(x) && length(unique(x)) == 1, spare)
  said <- c(reading$remarks, vapply(units, function(x) format(x[1]), ""))
  words <- gsub("(?i)euro[ -]?(area|zone)", "", valid_text(said))
  said <- said[has_currency(words) | has_scale(words)]
  if (length(said)) {
    paste("the table says", quoted(said[1]))
  } else if (
    is.null(reading$decimal_mark) && any(exposure %in% reading$maybe_decimal)
  ) {
    "its thousands mark could be the file's decimal mark"
  }
}

size_doubt <- function(d, n, rivals) {
  if (isTRUE(stats::median(n, na.rm = TRUE) >= 1e8)) {
    return("hardly a book has so many obligors")
  }
  rate <- function(n) sum(d, na.rm = TRUE) / sum(rough_numbers(n), na.rm = TRUE)
  better <- which(rate(n) < 3e-4 & vapply(rivals, rate, 0) > 20 * rate(n))
  if (length(better)) {
    paste(listed(names(better)), "would give a more usual default rate")
  }
}
