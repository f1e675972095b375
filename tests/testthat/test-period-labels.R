expect_forms <- function(forms, right, ...) {
  for (labels in forms) {
    found <- testthat::expect_silent(labels_read(labels, ...))
    testthat::expect_identical(found, right, label = labels[1])
  }
}
years <- c(2019, 2019, 2020, 2020)
quarters <- c("2019Q3", "2019Q4", "2020Q1", "2020Q2")
months <- c("2019-10", "2019-11", "2019-12", "2020-01")

test_that("the awkward files give their periods", {
  times <- function(name, ...) {
    x <- expect_silent(read_defaults(period_case(name), ..., quiet = TRUE))
    as.character(x$time)
  }
  halves <- c("2019H1", "2019H2", "2020H1", "2020H2")
  for (time in list(NULL, c("Jahr", "Halbjahr"))) {
    expect_identical(times("jahr-halbjahr", time, "Kunden", 4), halves)
  }
  expect_identical(times("1-Hj", "Halbjahr", "Kunden", 3), halves)
  expect_identical(times("yymm"), c(months, "2020-02"))
  expect_identical(times("19-Oct"), months)
  expect_identical(
    times("enero-de-2020", "Mes", 2, 3),
    c(months[-1], "2020-02")
  )
  expect_identical(times("FY19"), as.character(2017:2020))
  expect_identical(times("2020p"), as.character(2017:2020))
  expect_identical(
    times("sas-datetime"),
    c("2019-03-31", "2019-06-30", "2019-09-30")
  )
  expect_message(read_defaults(period_case("yymm")), "as \"%y%m\"")
  expect_message(read_defaults(period_case("2020p")), "marks in \"2019r\"")
})

test_that("quarters and half-years are read as each country writes them", {
  numbered <- c(
    "#. Quartal @|@-T#|#\u00ba trimestre de @|@ #e kwartaal|@KW0#|@K#|#. kv. @",
    "#. \u010dtvrtlet\u00ed @|@ #. \u00c7eyrek",
    "@\u5e74\u7b2c#\u5b63\u5ea6|@ #/4|# \u043a\u0432. @ \u0433.",
    "#\u03bf \u03c4\u03c1\u03af\u03bc\u03b7\u03bd\u03bf @",
    "#/@|@:#|#@|@Q#p|@ Q# [r]"
  )
  expect_forms(filled_forms(numbered, c(3, 4, 1, 2), years), quarters)
  roman <- "# kw. @|@-#|@. #. negyed\u00e9v|# \u043a\u0432. @"
  expect_forms(filled_forms(roman, bars("III|IV|I|II"), years), quarters)
  expect_forms(
    filled_forms("#T@|@#|#.@", c(3, 4, 1, 2), years - 2000),
    quarters
  )
  for (parts in c(
    "tercer trimestre|cuarto trimestre|primer trimestre|segundo trimestre",
    "3\u00e8me trim.|4\u00e8me trim.|1er trim.|2e trim.",
    "Juli - September|Oktober - Dezember|Januar - M\u00e4rz|April - Juni",
    "VII-IX|X-XII|I-III|IV-VI"
  )) {
    expect_forms(filled_forms("# @", bars(parts), years), quarters)
  }
  expect_forms(filled_forms("@/#", bars("7-9|10-12|1-3|4-6"), years), quarters)
  expect_forms(list(bars("2019 Q3|Q4|2020 Q1|Q2")), quarters)
  halves <- paste0(years, "H", 1:2)
  expect_forms(
    filled_forms("#. Halbjahr @|#S@|#. halv\u00e5r @", 1:2, years),
    halves
  )
  expect_forms(
    filled_forms("# p\u00f3\u0142rocze @|@-#", c("I", "II"), years),
    halves
  )
})

test_that("months are read by their names, with or without a language", {
  years <- rep(2019, 12)
  right <- sprintf("2019-%02d", 1:12)
  for (language in c("de", "fr", "es", "pl", "hr", "fi", "el", "ru", "tr")) {
    for (names in readr::date_names_lang(language)[c("mon", "mon_ab")]) {
      expect_forms(list(paste(names, years)), right)
    }
  }
  for (language in c("sw", "is", "he", "ka", "ja")) {
    names <- readr::date_names_lang(language)$mon
    expect_forms(list(paste(years, names)), right, language = language)
  }
  for (names in c(
    "pa\u017adziernik|listopad|grudzie\u0144|stycze\u0144",
    "listopad|studeni|prosinac|sije\u010danj",
    "EK\u0130M|KASIM|ARALIK|OCAK",
    paste(
      "\u041e\u043a\u0442\u044f\u0431\u0440\u044c",
      "\u041d\u043e\u044f\u0431\u0440\u044c",
      "\u0414\u0435\u043a\u0430\u0431\u0440\u044c",
      "\u042f\u043d\u0432\u0430\u0440\u044c",
      sep = "|"
    ),
    "X|XI|XII|I"
  )) {
    expect_forms(list(paste(bars(names), c(2019, 2019, 2019, 2020))), months)
  }
})

test_that("a name that is two months asks for the language", {
  labels <- paste("listopad", 2018:2020)
  expect_error(labels_read(labels), class = "credithmm_error_ambiguous")
  expect_identical(labels_read(labels, language = "Croatian")[1], "2018-10")
  expect_identical(labels_read(labels, language = "cs_CZ")[1], "2018-11")
})

test_that("the session's locale changes nothing", {
  labels <- paste(
    bars(
      "\u041e\u041a\u0422\u042f\u0411\u0420\u042c",
      "\u041d\u041e\u042f\u0411\u0420\u042c",
      "\u0414\u0415\u041a\u0410\u0411\u0420\u042c",
      "\u042f\u041d\u0412\u0410\u0420\u042c"
    ),
    c(19, 19, 19, 20)
  )
  table <- data.frame(time = labels, defaults = 1:4)
  rm(list = ls(vocabulary), envir = vocabulary)
  withr::local_locale(c(LC_CTYPE = "C", LC_TIME = "C"))
  for (format in list(NULL, "%B %y")) {
    x <- as_defaults(table, time_format = format, quiet = TRUE)
    expect_identical(x$time, months)
  }
})

test_that("dates are read in words, in codes and with their clocks", {
  ends <- as.Date(c("2019-09-30", "2019-12-31", "2020-03-31", "2020-06-30"))
  formats <- bars(
    "%d%m%Y|%m%d%Y|%y%m%d|%Y%j|%Y%m%d000000|%Y. %m. %d.|%d.%m.%Y r.",
    "As of %d/%m/%Y|%d-%m-%Y 12.00.00.000000 AM"
  )
  expect_forms(lapply(formats, format, x = ends), format(ends))
  words <- bars(
    "30 de septiembre de 2019|31 grudnia 2019 r.|31.III.2020",
    "2020\u5e746\u670830\u65e5"
  )
  expect_forms(list(words), format(ends))
  weeks <- format(as.Date("2019-12-22") + 7 * 0:3)
  expect_forms(
    filled_forms("@-W#|KW #/@|@#", bars("51|52|01|02"), years),
    weeks
  )
})

test_that("a column's name says what its numbers count", {
  named <- function(header, labels = paste0("2019-", 1:4)) {
    labels_read(labels, header)[2]
  }
  expect_identical(named("Quartal"), "2019Q2")
  expect_identical(named("Monat"), "2019-02")
  expect_identical(named("Week"), "2019-01-13")
  expect_identical(named("Month", 1901:1912), "2019-02")
  expect_identical(named("Year", 1901:1912), "1902")
  expect_identical(named("Month", 10:30), "11")
  expect_identical(named("Year", c(98, 99, "00", "01")), "1999")
  thirds <- paste(rep(2019:2020, each = 3), 1:3, sep = ";")
  expect_identical(named("A\u00f1o;Cuatrimestre", thirds), "2019-08")
  for (header in c(
    "Rok;Kwarta\u0142",
    "\u0413\u043e\u0434;\u041a\u0432\u0430\u0440\u0442\u0430\u043b",
    "Jaar;Kwartaal"
  )) {
    expect_forms(
      filled_forms("@;#|@;T#", c(3, 4, 1, 2), years),
      quarters,
      header
    )
  }
  expect_identical(named("Year;Quarter", paste0("2019;", 1:4 * 3)), "2019-06")
  expect_warning(
    labels_read(paste0("2019;", 1:2), "A;B", time = 1:2),
    "taken to count quarters"
  )
})

test_that("years and numbered periods with gaps are not taken for codes", {
  withr::local_seed(1)
  for (i in 1:25) {
    time <- sort(sample(if (i %% 2) 1950:2030 else 1:400, sample(3:6, 1)))
    x <- suppressWarnings(
      as_defaults(data.frame(time, defaults = 1), quiet = TRUE)
    )
    expect_equal(x$time, time)
  }
})

test_that("what could be another calendar is refused or warned of", {
  for (labels in c(
    "2018|2019|2020 (Jan-Jun)",
    "2018|2019|2020 YTD",
    "3M2019|6M2019|9M2019",
    "Jan-Mar 2019|Jan-Jun 2019|Jan-Sep 2019",
    "01-Jan|01-Feb|01-Mar",
    "17.12.31|18.12.31|19.12.31",
    "2010-2014|2015-2019"
  )) {
    expect_error(labels_read(bars(labels)), class = "credithmm_error_time")
  }
  ends <- as.Date(c("2019-09-30", "2019-12-31", "2020-03-31", "2020-06-30"))
  for (origin in c("1960-01-01", "1904-01-01")) {
    days <- as.double(ends - as.Date(origin))
    expect_warning(labels_read(days), origin, class = "credithmm_warning_time")
    format <- paste("days since", origin)
    expect_forms(list(days), format(ends), time_format = format)
  }
})

test_that("a format reads what format() writes", {
  withr::local_seed(2)
  withr::local_locale(c(LC_TIME = "C"))
  for (i in 1:25) {
    start <- as.Date(paste0(sample(1960:2040, 1), "-", sample(12, 1), "-01"))
    days <- seq(start, by = "month", length.out = 8) - 1
    dated <- i %% 2 == 1
    codes <- c(
      sample(c("%Y", "%y"), 1),
      sample(c("%m", "%b", "%B"), 1),
      if (dated) "%d"
    )
    format <- paste(sample(codes), collapse = sample(c("", "-", " ", "(+"), 1))
    time <- format(days, format)
    if (!any(grepl("\\D", time))) {
      time <- as.double(time)
    }
    table <- data.frame(time, defaults = 1:8)
    found <- as_defaults(table, time_format = format, quiet = TRUE)$time
    right <- format(days, if (dated) "%F" else "%Y-%m")
    expect_identical(format(found), right, label = format)
  }
})

test_that("formats have codes for quarters, half-years, weeks and two years", {
  first <- function(labels, format, ...) {
    labels_read(bars(labels), time_format = format, ...)[1]
  }
  expect_identical(first("P3_19|P4_19", "P%q_%y"), "2019Q3")
  expect_identical(first("19II|20I", "%y%s"), "2019H2")
  expect_identical(first("1901|1902", "%y%V"), "2019-01-06")
  expect_identical(first("1819|1920", "%y%y"), "2018/19")
  expect_identical(first("2019JJ00|2020JJ00", "%YJJ00"), "2019")
  expect_identical(first("cohort of 19|cohort 20p", "%*%y"), "2019")
  expect_identical(first("2019;1|2019;2", "%Y %s", "A;B", time = 1:2), "2019H1")
  points <- data.frame(time = c(2019.1, 2019.11), defaults = 1)
  x <- as_defaults(points, time_format = "%Y.%m", quiet = TRUE)
  expect_identical(x$time, months[1:2])
  expect_error(first("1901|1913", "%y%m"), "format \"%y%m\" in row 2")
})

test_that("bad formats, languages and months are refused", {
  for (bad in list(
    list(time_format = 1),
    list(time_format = c("%Y", "%y")),
    list(time_format = "%m"),
    list(time_format = "%Y%k"),
    list(time_format = "%Y%"),
    list(time_format = "%Y%q%m"),
    list(time_format = "%Y%d"),
    list(language = "Klingon"),
    list(language = NA),
    list(fiscal_start = 13),
    list(fiscal_start = 4.5),
    list(fiscal_start = "Ju"),
    list(fiscal_start = NA_character_),
    list(fiscal_year = "end"),
    list(fiscal_start = 4, fiscal_year = "middle")
  )) {
    expect_error(
      do.call(labels_read, c(list(2019:2020), bad)),
      names(bad)[length(bad)],
      class = "credithmm_error_argument"
    )
  }
})

test_that("a column's name gives the unit or the format of its labels", {
  second <- function(header, labels) {
    expect_silent(labels_read(bars(labels), header))[2]
  }
  expect_identical(second("Semestre", "2019-I|2019-II"), "2019H2")
  expect_identical(second("Semaine", "2019-S2|2019-S3"), "2019-01-20")
  expect_identical(second("Th\u00e1ng", "T1/2019|T2/2019"), "2019-02")
  expect_identical(second("Jahr;KW", "2019;4|2019;5"), "2019-02-03")
  expect_identical(second("Year;Quarter", "2019;4|2019;7|2019;10"), "2019-07")
  expect_identical(
    second("Anno;Trimestre", "2019;1\u00b0|2019;2\u00b0"),
    "2019Q2"
  )
  expect_identical(second("JJMM", "2001|2002"), "2020-02")
  expect_identical(second("period_yyyyqq", "201901|201902"), "2019Q2")
  expect_identical(second("YYMM", "2019-01|2019-02"), "2019-02")
})

test_that("the codes of offices and ledgers are read", {
  expect_forms(
    filled_forms("0#.@|@0#", bars("10|11|12|01"), c(2019, 2019, 2019, 2020)),
    months
  )
  expect_forms(
    list(bars("2019JJ00|2020JJ00"), bars("Ende 2019|2020 1/")),
    c("2019", "2020")
  )
  expect_forms(list(bars("2019V52|2020V01")), c("2019-12-29", "2020-01-05"))
  forms <- "@ m. Q#|@\ub144 #/4\ubd84\uae30"
  expect_forms(filled_forms(forms, c(3, 4, 1, 2), years), quarters)
  halves <- paste0("\uff12\uff1019", c("\u4e0a", "\u4e0b"), "\u534a\u5e74")
  expect_forms(list(halves), c("2019H1", "2019H2"))
})

test_that("a range goes by its last day, unless it overlaps another", {
  forms <- c(
    "01.01.2019 - 31.03.2019|01.04.2019 - 30.06.2019",
    "2019-01-01 to 2019-04-01|2019-04-01 to 2019-07-01",
    "Jan 2019\u2013Mar 2019|Apr 2019\u2013Jun 2019",
    "Quarter ended March 31, 2019|Quarter ended June 30, 2019"
  )
  expect_forms(lapply(forms, bars), c("2019-03-31", "2019-06-30"))
  expect_error(
    labels_read(paste("Jan 2019 -", month.abb[c(3, 6)], 2019)),
    "overlaps the period before in row 2"
  )
})

test_that("seconds count from a stated origin, or the only one that fits", {
  ends <- as.Date(c("2019-03-31", "2019-06-30", "2019-09-30", "2019-12-31"))
  for (origin in c("1960-01-01", "1970-01-01")) {
    seconds <- as.double(ends - as.Date(origin)) * 86400
    format <- paste("seconds since", origin)
    expect_forms(list(seconds + 86399), format(ends), time_format = format)
  }
  # Only Unix's origin makes these month ends. Ten years on, both do.
  expect_forms(list(seconds), format(ends))
  expect_error(labels_read(seconds + 3653 * 86400), "seconds since 1960-01-01")
  firsts <- as.double(as.Date(sprintf("2019-%02d-01", 1:3))) * 864e5
  expect_error(labels_read(firsts), class = "credithmm_error_ambiguous")
})

test_that("a name that speaks of weeks gives weeks", {
  weeks <- format(as.Date("2019-01-06") + 7 * 0:3)
  pairs <- paste0("2019;", 1:4)
  for (header in bars(
    "Jahr;KW|Jahr;KW-Nr|Year;ISO week|Year;CW|Rok;Tydzie\u0144|Vuosi;Viikko"
  )) {
    expect_identical(labels_read(pairs, header), weeks, label = header)
  }
  expect_identical(labels_read(pairs, "Jahr;Meldewoche", time = 1:2), weeks)
  expect_identical(labels_read(paste0("2019;1;", 1:4), "Jahr;Monat;KW"), weeks)
  for (header in c("KW", "Reporting week")) {
    expect_identical(labels_read(paste0("2019-0", 1:4), header), weeks)
  }
  for (header in c("Jaar;KW", "Rok;Kw.")) {
    expect_identical(labels_read(pairs, header), paste0("2019Q", 1:4))
  }
  labels <- paste("KW", 1:4, 2019)
  expect_warning(labels_read(labels, "Zeitraum"), "taken for a quarter")
  expect_identical(labels_read(labels, "week"), weeks)
  expect_identical(expect_silent(labels_read(labels, "quarter"))[4], "2019Q4")
  expect_error(
    labels_read(
      paste(2019, rep(1:2, each = 4), 1:4, sep = ";"),
      "Year;Month;Week"
    ),
    class = "credithmm_error_time"
  )
  records <- data.frame(id = 1:2, week = 201901:201902, rating = c("B", "D"))
  expect_error(cohort_counts(records, date = week), "names weeks.*%V")
})

test_that("month ends without a year are not taken for years", {
  for (labels in c(
    "Dec-31|Mar-31|Jun-30",
    "31-Mar|30-Jun|30-Sep",
    "31. Mrz|30. Jun",
    "Mar 29|Jun 28|Sep 30|Dec 31"
  )) {
    expect_error(labels_read(bars(labels)), "month ends without a year")
  }
  expect_identical(
    labels_read(bars("Nov-30|Dec-30|Jan-31")),
    c("2030-11", "2030-12", "2031-01")
  )
  expect_identical(
    labels_read(bars("Sep-30|Mar-31"), time_format = "%b-%y"),
    c("2030-09", "2031-03")
  )
})

test_that("a ledger's posting periods count from the fiscal year's start", {
  labels <- sprintf("2019;%03d", 1:13)
  for (header in c("GJAHR;POPER", "Fiscal Year;Posting Period")) {
    expect_identical(labels_read(labels[1:3], header), paste0("2019-0", 1:3))
    expect_identical(
      labels_read(labels[1:12], header, fiscal_start = 4)[c(1, 12)],
      c("2018-04", "2019-03")
    )
    expect_error(labels_read(labels, header), "special periods")
  }
})

test_that("parts of a year do not pass for groups in silence", {
  for (parts in list(paste0("Q", 1:4), month.abb, sprintf("%03d", 1:12))) {
    labels <- paste0(rep(2019:2020, each = length(parts)), ";", parts)
    expect_warning(labels_read(labels, "Year;Per"), "divide the year")
    expect_silent(labels_read(labels, "Year;Per", group = "Per"))
    expect_length(
      unique(labels_read(labels, "Year;Per", time = 1:2)),
      length(labels)
    )
  }
})
