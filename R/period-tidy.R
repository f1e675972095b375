# What comes off a label before it is read: times of day, marks, second years.

# Lower case, plain spaces and dashes, and no time of day or "FY".
tidy_time_text <- function(x) {
  x <- gsub(
    "[\\s\u00a0\u2009\u202f]+",
    " ",
    tolower(valid_text(x)),
    perl = TRUE
  )
  x <- gsub("[\u2010-\u2015\u2212]", "-", x, perl = TRUE)
  x <- gsub("^[ ']+| $", "", x, perl = TRUE)
  x <- without_clock(x)
  # SAP's 011.2019 counts periods, and the Dutch 2019JJ00 is a year.
  x <- sub("^0(\\d\\d)[./]((19|20)\\d\\d)$", "\\2 p\\1", x, perl = TRUE)
  x <- sub("(?<=^\\d{4})jj00", "", x, perl = TRUE)
  # As full_year() has it.
  short <- "(?<![a-gi-pr-z])[fc]y[ '-]?(?=%s\\d(?!\\d|[-/.]\\d{4}))"
  x <- sub(sprintf(short, "[0-4]"), "fy20", x, perl = TRUE)
  x <- sub(sprintf(short, "[5-9]"), "fy19", x, perl = TRUE)
  sub("(?<![a-gi-pr-z])[fc]y[ '-]?(?=\\d\\d)", "", x, perl = TRUE)
}

without_clock <- function(text) {
  offset <- "[-+]\\d\\d?:?(\\d\\d)?"
  time <- paste0(
    "((t|,? |(?<=\\pL\\d\\d|\\pL\\d{4}):)\\d\\d?:\\d\\d(:\\d\\d([.,]\\d+)?)?|",
    "(?<=[-/.]\\d\\d|[-/.]\\d{4}) \\d\\d\\.\\d\\d\\.\\d\\d([.,]\\d+)?)"
  )
  clock <- paste0(
    "(?<=\\d)",
    time,
    "( ?[ap]m)?( ?[a-z]{1,5})?( ?",
    offset,
    ")?( ?[[(]?[a-z_/]+[])]?)?$|(?<=\\d{4}-\\d\\d-\\d\\d) ?([a-z]{1,5}|",
    "[-+]\\d\\d:?\\d\\d)$"
  )
  sub(clock, "", text, perl = TRUE)
}

# Provisional, revised and estimated figures, and footnotes: 2020p, 2020 (r),
# 2020 [note 3]. Other additions, as in "2020 (to June)", change the period.
without_marks <- function(text) {
  flag <- "(?:[abefpr]|(?:prov|prel|rev|est|vorl)\\pL*\\.?)"
  mark <- paste0(
    "(?<=\\d) ?",
    flag,
    "$|(?<=.) ?[[(](?:",
    flag,
    "|[a-z]|note ?\\d+)[])]$|",
    "(?<=\\d{4}) ?\\[(\\d|yr\\d{4})\\]$| \\d[)/]$|(?<=.) ?[*\u2020\u2021]+$"
  )
  sub(mark, "", text, perl = TRUE)
}

# "9.1991" is a month, not a number.
is_number_text <- function(text) {
  grepl("^-?\\d+([.,]\\d+)?$", text, perl = TRUE) &
    !grepl("^\\d\\d?\\.(19|20)\\d\\d$", text, perl = TRUE)
}

# 1991/92, 1992/93. One label such as 2003-04 is a month.
is_fiscal <- function(text, calendar) {
  if (!all(grepl("^\\d{4}[-/](\\d\\d){1,2}$", text, perl = TRUE))) {
    return(FALSE)
  }
  end <- as.double(substring(text, 6))
  follows <- all((as.double(substr(text, 1, 4)) + 1 - end) %% 100 == 0)
  expected <- identical(calendar$unit, "year") &&
    (calendar$style == "fiscal" || end[1] != calendar$offset + 1)
  follows && (expected || length(text) > 1 || end > 12)
}

# The labels with 2019 for 2019/20, if they all have such a year; else NULL.
first_years <- function(text, calendar) {
  before <- "^(\\D*|[qh] ?\\d\\W+|\\d ?[qh]\\W*)"
  both <- "(\\d{4}|\\d\\d)(?: ?[-/] ?| )(\\d{4}|\\d\\d)"
  after <- "((?:\\W*[a-z].*| \\d ?[qh])?)$"
  parts <- capture(paste0(before, both, after), text)
  # "dec 19 2020" is a day.
  parts[
    nchar(parts[, 2]) < nchar(parts[, 3]) | grepl("^\\D+\\d\\d \\d\\d$", text),
  ] <- NA
  if (!length(text) || anyNA(parts)) {
    return(NULL)
  }
  years <- paste0(full_year(parts[, 2]), "/", parts[, 3])
  alone <- !any(nzchar(parts[, c(1, 4)]))
  if (is_fiscal(if (alone) years else rep(years, 2), calendar)) {
    paste0(parts[, 1], full_year(parts[, 2]), parts[, 4])
  }
}
