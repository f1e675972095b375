# The words in labels of periods, in any language, become those of English.
#
# readr has the names of months. inst/period-words.csv has the other words, and
# the forms that months take without a day, as in Polish.

vocabulary <- new.env(parent = emptyenv())

# `value` is worked out the first time only.
remembered <- function(name, value) {
  if (!exists(name, vocabulary, inherits = FALSE)) {
    assign(name, value, vocabulary)
  }
  vocabulary[[name]]
}

period_words <- function() {
  remembered("words", {
    file <- system.file("period-words.csv", package = "credithmm")
    table <- utils::read.csv(file, encoding = "UTF-8", colClasses = "character")
    words <- strsplit(fold_letters(table$words), " ", fixed = TRUE)
    list(
      word = unlist(words),
      language = rep(table$language, lengths(words)),
      meaning = rep(table$meaning, lengths(words))
    )
  })
}

# Lower case without accents, whatever the session's locale.
fold_letters <- function(text) {
  text <- chartr("A-Z", "a-z", valid_text(text))
  odd <- grep("[^ -~]", text, perl = TRUE, useBytes = TRUE)
  if (!length(odd)) {
    return(text)
  }
  capitals <- c(0x391:0x3a1, 0x3a3:0x3a9, 0x410:0x42f)
  # Full-width, Arabic and Persian digits.
  digits <- intToUtf8(c(0xff10:0xff19, 0x660:0x669, 0x6f0:0x6f9))
  text[odd] <- chartr(digits, strrep("0123456789", 3), text[odd])
  text[odd] <- chartr(
    intToUtf8(c(capitals, 0x400:0x40f)),
    intToUtf8(c(capitals + 32, 0x450:0x45f)),
    gsub("[\u0300-\u036f]", "", text[odd], perl = TRUE)
  )
  text[odd] <- chartr(
    intToUtf8(unlist(accented_letters)),
    paste(
      strrep(names(accented_letters), lengths(accented_letters)),
      collapse = ""
    ),
    text[odd]
  )
  text
}

accented_letters <- c(
  list(
    a = c(0xc0:0xc5, 0xe0:0xe5, 0x100:0x105),
    c = c(0xc7, 0xe7, 0x106:0x10d),
    d = 0x10e:0x111,
    e = c(0xc8:0xcb, 0xe8:0xeb, 0x112:0x11b),
    g = 0x11c:0x123,
    i = c(0xcc:0xcf, 0xec:0xef, 0x128:0x131),
    l = 0x139:0x142,
    n = c(0xd1, 0xf1, 0x143:0x148),
    o = c(0xd2:0xd6, 0xd8, 0xf2:0xf6, 0xf8, 0x14c:0x151),
    r = 0x154:0x159,
    s = c(0x15a:0x161, 0x218:0x219),
    t = c(0x162:0x165, 0x21a:0x21b),
    u = c(0xd9:0xdc, 0xf9:0xfc, 0x168:0x173),
    y = c(0xdd, 0xfd),
    z = 0x179:0x17e
  ),
  # Greek vowels, and the final sigma.
  stats::setNames(
    list(
      c(0x386, 0x3ac),
      c(0x388, 0x3ad),
      c(0x389, 0x3ae),
      c(0x38a, 0x390, 0x3af, 0x3ca),
      c(0x38c, 0x3cc),
      c(0x38e, 0x3cd),
      0x3c2
    ),
    intToUtf8(c(0x3b1, 0x3b5, 0x3b7, 0x3b9, 0x3bf, 0x3c5, 0x3c3), TRUE)
  )
)

# The code of a language given as "de", "de_CH" or "German".
check_language <- function(language) {
  code <- NA
  if (rlang::is_string(language)) {
    words <- period_words()
    given <- sub("[-_].*", "", fold_letters(language))
    named <- words$language[words$meaning == "name" & words$word == given]
    code <- c(named, given)[1]
  }
  if (!code %in% readr::date_names_langs()) {
    fail(
      "argument",
      "{.arg language} must be a code such as \"de\" or \"pl\", not
       {describe(language)}.",
      i = "readr::date_names_langs() lists them."
    )
  }
  code
}

# "quarter", "year", "fiscal" and so on; NA for other words.
word_meanings <- function(words) {
  known <- period_words()
  usable <- !known$meaning %in% c("name", "months")
  known$meaning[usable][match(words, known$word[usable])]
}

# Months -----------------------------------------------------------------------

# The months' numbers, named by each way to write them.
month_names <- function(language) {
  remembered(paste0("months_", language), {
    given <- readr::date_names_lang(language)
    words <- period_words()
    own <- words$word[words$language == language & words$meaning == "months"]
    # Catalan has "de gener" and "d'abril".
    names <- sub(
      "^de |^d\\W",
      "",
      fold_letters(c(given$mon, given$mon_ab)),
      perl = TRUE
    )
    stats::setNames(
      c(1:12, 1:12, seq_along(own)),
      c(sub("[.]$", "", names), own)
    )
  })
}

# A name, or three or more letters that start the name of one month only.
months_in_language <- function(language, words) {
  names <- month_names(language)
  number <- unname(names[match(words, names(names))])
  for (i in which(is.na(number) & nchar(words) > 2)) {
    months <- unique(names[startsWith(names(names), words[i])])
    number[i] <- if (length(months) == 1) months else NA
  }
  number
}

# The month that each distinct word names. The words of a column settle its
# language together: "listopad" is October in Croatian and November in Czech.
named_months <- function(words, where = NULL) {
  first <- months_in_language(where$language %||% "en", words)
  if (!anyNA(first)) {
    return(first)
  }
  if (!is.null(where$language)) {
    return(ifelse(is.na(first), months_in_language("en", words), first))
  }
  languages <- unique(period_words()$language)
  found <- matrix(
    unlist(lapply(languages, months_in_language, words)),
    length(words)
  )
  ranks <- order(colSums(is.na(found)))
  best <- which(colSums(is.na(found)) == sum(is.na(found[, ranks[1]])))
  differ <- which(found[, best, drop = FALSE] != found[, best[1]], TRUE)
  # "Mar" beside a word that is no month is English, and not Finnish.
  if (nrow(differ) && best[1] > 1 && !is.null(where$arg)) {
    rivals <- best[c(1, differ[1, 2])]
    word <- differ[1, 1]
    refuse_language(words[word], found[word, rivals], languages[rivals], where)
  }
  apply(found[, ranks, drop = FALSE], 1, function(x) x[!is.na(x)][1])
}

refuse_language <- function(word, months, languages, where) {
  fail(
    c("ambiguous", "time"),
    "{.val {word}} in {.arg {where$arg}} could be {.or {month.name[months]}}.",
    i = advise(
      where,
      paste0(
        "Pass `language = \"",
        languages,
        "\"` for ",
        month.name[months],
        ".",
        collapse = " "
      ),
      "Write the months as numbers."
    )
  )
}

# From a number or a name.
month_number <- function(text, where = NULL) {
  number <- suppressWarnings(as.double(text))
  number[!number %in% 1:12] <- NA
  named <- grep("^\\D", text, perl = TRUE)
  words <- sub("[.]$", "", fold_letters(text[named]))
  distinct <- unique(words)
  number[named] <- named_months(distinct, where)[match(words, distinct)]
  number
}

# Labels -----------------------------------------------------------------------

roman_numerals <- word_list("i ii iii iv v vi vii viii ix x xi xii")

# Thirds and sixths of a year have no labels of their own, and go by their last
# months.
rare_units <- c(third = 4, sixth = 2)

# "1er trimestre de 2019" becomes "1 q 2019", and "enero de 2020" "jan 2020".
english_labels <- function(text, where = NULL) {
  text <- sub("[.]$", "", text, perl = TRUE)
  worded <- grep("[^-0-9/.,: ]", text, perl = TRUE)
  if (!length(worded)) {
    return(text)
  }
  labels <- gsub(ordinal_ending, " ", fold_letters(text[worded]), perl = TRUE)
  pieces <- strsplit(
    gsub("([\\pL\\pM]+)", "\n\\1\n", settle_by_numbers(labels), perl = TRUE),
    "\n",
    fixed = TRUE
  )
  flat <- unlist(pieces)
  words <- unique(grep("^\\pL", flat, value = TRUE, perl = TRUE))
  at <- match(flat, words)
  flat[!is.na(at)] <- english_words(words, where)[at[!is.na(at)]]
  label <- rep(seq_along(pieces), lengths(pieces))
  labels <- vapply(split(flat, label), paste, "", collapse = "")
  # What a dropped word or an abbreviation leaves behind.
  labels <- gsub("[-_.,'\u2019 ]* [-_.,'\u2019 ]*|_", " ", labels, perl = TRUE)
  text[worded] <- gsub("^ |[. ]+$", "", labels, perl = TRUE)
  text
}

ordinal_ending <- paste0(
  "(?<=\\d)[.:-]?(?:[\u00aa\u00b0\u00ba]|(?:st|nd|rd|th|e|er|i?eme|e?re|ste|",
  "[drt]?o|a|[\u0435\u0439\u03bf])(?=[ .-]+\\pL|,? \\d))"
)

# Words whose meaning only the numbers beside them tell.
settle_by_numbers <- function(labels) {
  # A Swedish week and not May; a Lithuanian year and not a month.
  labels <- sub("(?<=^\\d{4})[- ]?v(?=\\d\\d?$)", "w", labels, perl = TRUE)
  labels <- sub("(?<=^\\d{4}) m\\. (?=\\pL)", " ", labels, perl = TRUE)
  # Korean writes the first quarter as 1/4.
  labels <- sub("/4 ?\ubd84\uae30", "q", labels)
  # KW is a Dutch quarter or a German week.
  if (
    any(grepl("kw\\W*(0?[5-9]|[1-5]\\d)\\b", sub("\\d{4}", "", labels))) &&
      all(grepl("\\d{4}", labels))
  ) {
    return(sub("kw", "w", labels, fixed = TRUE))
  }
  numeral <- "(?<!\\pL)(i{1,3}|iv)(?!\\pL)"
  years <- gsub(
    "[-/.:, ]",
    "",
    sub(numeral, "", labels, perl = TRUE),
    perl = TRUE
  )
  if (!all(grepl("^\\d{4}$", years, perl = TRUE))) {
    return(labels)
  }
  halves <- !any(grepl("iii|iv", labels)) && length(unique(years)) > 1
  sub(numeral, if (halves) "h \\1" else "q \\1", labels, perl = TRUE)
}

english_words <- function(words, where) {
  short <- c(quarter = "q", half = "h", month = "m", week = "w")
  short[c("year", "fiscal", "filler")] <- " "
  short[as.character(1:4)] <- 1:4
  kept <- c(names(rare_units), paste0("q", 1:4), "h1", "h2")
  short[kept] <- kept
  english <- unname(short[word_meanings(words)])
  english[is.na(english)] <- match(words[is.na(english)], roman_numerals)
  # A stated language comes first. "Mon" may be Monday.
  open <- is.na(english) | !is.null(where$language)
  months <- tolower(month.abb)[named_months(words[open], where)]
  english[open] <- ifelse(is.na(months), english[open], months)
  ifelse(is.na(english) | words == "mon", words, english)
}

# What a column's name says that it holds: "year", "fiscal" for a fiscal year,
# a part of the year such as "quarter" or a ledger's "posting" period, or
# "date". Otherwise NA.
name_units <- function(names) {
  names <- gsub("([a-z])([A-Z])", "\\1 \\2", valid_text(names), perl = TRUE)
  units <- word_list(
    "half third quarter sixth month week posting date fiscal year"
  )
  vapply(
    strsplit(fold_letters(names), "[^\\pL]+", perl = TRUE),
    function(words) {
      meanings <- word_meanings(words[nchar(words, "bytes") > 1])
      if (anyNA(meanings)) NA_character_ else units[units %in% meanings][1]
    },
    ""
  )
}
