# Which columns hold the counts and the groups, judged by their names.

role_words <- list(
  defaults = word_list(
    "defaults default defaulted defaulters failures failure failed
     bankruptcies insolvencies bads ndefaults ndef def defs"
  ),
  exposure = word_list(
    "exposure exposures obligors obligor firms atrisk issuers companies banks
     borrowers loans accounts bonds entities counterparties customers clients
     population cohortsize nfirms nobligors trials"
  ),
  rate = word_list(
    "defaultrate defaultrates failurerate rate dr odr defaultfrequency
     defaultratio defaultspct defaultpct"
  ),
  group = word_list(
    "group rating grade sector segment industry class ratingclass ratinggrade
     ratingcategory category portfolio region country bucket pool ratings
     sectors"
  )
)

# Taken only where no column has a name from the list above.
role_letters <- list(
  defaults = c("d", "events", "count", "counts"),
  exposure = c("n", "total", "size")
)

# Names of a column that says what each row measures, and of that value.
measure_words <- word_list(
  "measure variable indicator metric statistic merkmal kennzahl indikator mesure
   indicateur indicador indicatore onderwerp"
)

value_words <- word_list("value obsvalue wert valeur valor valore waarde")

# Words that leave a name's meaning alone. Others, such as "cumulative" or
# "amount", change it, so a name that has one is not recognised.
filler_words <- word_list(
  "number no num nr nb n of count total the in at start beginning during
   period year quarter month rated active observed annual yearly quarterly
   monthly corporate bank credit risk all"
)

# A pivot table calls Defaults "Sum of Defaults", in the language of Excel.
without_sum_of <- function(names) {
  sub(
    "(?i)\\b(sum of|summe von|somme de|s[uo]ma de|som van|somma di|sum -) ",
    "",
    valid_text(names),
    perl = TRUE
  )
}

name_words <- function(names) {
  names <- gsub("([a-z])([A-Z])", "\\1 \\2", without_sum_of(names))
  names <- gsub("%|percent", " pct ", names, ignore.case = TRUE)
  words <- gsub("[^A-Za-z0-9]+", " ", names, perl = TRUE)
  strsplit(
    tolower(trimws(gsub("\\bat risk\\b", "atrisk", words, ignore.case = TRUE))),
    " "
  )
}

# "No. of firms at risk" is "exposure"; NA for a name with no role.
name_roles <- function(names) {
  roles <- rep(names(role_words), lengths(role_words))
  role_of <- function(key) roles[match(key, unlist(role_words))]
  vapply(
    name_words(names),
    function(words) {
      whole <- role_of(paste(words, collapse = ""))
      words <- words[!words %in% filler_words]
      joined <- role_of(sub(
        "(?<=rate)pct$",
        "",
        paste(words, collapse = ""),
        perl = TRUE
      ))
      each <- role_of(words)
      # "Defaulted firms" counts defaults, but "default exposure" is money.
      counted <- length(words) &&
        all(each %in% c("defaults", "exposure")) &&
        (!"defaults" %in% each || !any(startsWith(words, "exposure")))
      c(stats::na.omit(c(whole, joined, if (counted) sort(each))), NA)[1]
    },
    ""
  )
}

is_usual_name <- function(cells, reading) {
  !is.na(name_roles(cells)) |
    !is.na(split_names(cells)$role) |
    name_key(cells) %in%
      c(time_words, unlist(role_letters), measure_words, value_words) |
    is_asked_name(cells, reading)
}

loose_name <- function(x) gsub("[ ._-]", "", tolower(without_sum_of(x)))

is_asked_name <- function(cells, reading) {
  loose_name(cells) %in% loose_name(reading$asked)
}

# A column argument is text, a position, or a bare name as in the fitters.
column_argument <- function(quosure, arg) {
  if (rlang::quo_is_symbol(quosure)) {
    value <- tryCatch(rlang::eval_tidy(quosure), error = function(e) list())
    if (is.null(value) || is.character(value) || isFALSE(value)) {
      return(value)
    }
    return(rlang::as_name(quosure))
  }
  value <- rlang::eval_tidy(quosure)
  if (is.null(value) || isFALSE(value)) {
    return(value)
  }
  if (!typeof(value) %in% c("character", "double", "integer")) {
    fail("argument", "{.arg {arg}} must name a column, not {describe(value)}.")
  }
  value
}

# The columns that an argument names, in any letter case and spacing.
named_columns <- function(request, frame, arg, most = 1) {
  labels <- names(frame)
  if (!is.atomic(request) || !length(request) %in% 1:most || anyNA(request)) {
    fail(
      "argument",
      "{.arg {arg}} must name one column, not
         {describe(request)}."
    )
  }
  vapply(
    request,
    USE.NAMES = FALSE,
    function(name) {
      at <- which((if (is.numeric(name)) seq_along(labels) else labels) == name)
      if (!length(at) && is.character(name)) {
        at <- which(loose_name(labels) == loose_name(name))
      }
      if (length(at) != 1) {
        fail(
          "column",
          "{.arg {arg}} is {.val {name}}, which is not one of the
           columns {some_of(quoted(labels), 20)}."
        )
      }
      labels[at]
    },
    ""
  )
}

# Repeated names get a number, so that each column can be named.
with_unique_names <- function(frame) {
  labels <- valid_text(names(frame))
  unnamed <- !is_filled(labels)
  labels[unnamed] <- paste0("column_", which(unnamed))
  stats::setNames(frame, make.unique(labels, "_"))
}

columns_in_role <- function(frame, role, taken) {
  labels <- setdiff(names(frame), taken)
  # A second "defaults" is a rival of the first.
  plain <- sub("_\\d+$", "", labels)
  plain <- ifelse(plain %in% labels, plain, labels)
  found <- labels[name_roles(plain) %in% role]
  if (length(found)) {
    return(found)
  }
  labels[name_key(plain) %in% role_letters[[role]]]
}

one_column <- function(found, frame, arg) {
  found <- found[!duplicated(as.list(frame[found]))]
  if (length(found) > 1) {
    fail(
      c("ambiguous", "column"),
      "The columns {some_of(quoted(found))} could
         each be {.arg {arg}}.",
      i = "Pass {.arg {arg}} to say which it is."
    )
  }
  if (length(found)) found
}

refuse_no_column <- function(frame, arg, ...) {
  fail(
    "column",
    "None of the columns {some_of(quoted(names(frame)), 20)} has a
       usual name for {.arg {arg}}.",
    i = "Pass {.arg {arg}} to say which it is.",
    ...
  )
}

# `defaults` and `exposure` name one column each, or one for each of `groups`
# in a wide table.
count_layout <- function(frame, reading) {
  labels <- label_columns(frame, reading)
  wide <- asked_wide_layout(setdiff(names(frame), labels), reading)
  if (!is.null(wide)) {
    return(wide)
  }
  asked <- lapply(c(defaults = "defaults", exposure = "exposure"), function(a) {
    if (is_asked(reading[[a]])) named_columns(reading[[a]], frame, a)
  })
  taken <- c(unlist(asked), labels)
  role <- if (is.null(reading$rates)) "defaults" else "rate"
  found <- asked$defaults %||% columns_in_role(frame, role, taken)
  if (!length(found)) {
    found <- columns_in_role(frame, "defaults", taken)
  }
  wide <- if (!length(unlist(asked))) {
    wide_layout(setdiff(names(frame), taken), found, reading)
  }
  wide %||%
    long_layout(
      frame,
      asked$defaults %||% defaults_column(frame, found),
      asked$exposure,
      taken,
      reading
    )
}

defaults_column <- function(frame, found) {
  signs <- lapply(found, money_sign, frame = frame)
  if (length(found) && all(lengths(signs))) {
    refuse_money(frame, found[1], signs[[1]], "defaults")
  }
  one_column(found[!lengths(signs)], frame, "defaults") %||%
    refuse_no_counts(frame)
}

long_layout <- function(frame, defaults, exposure, taken, reading) {
  if (identical(exposure, defaults)) {
    fail("argument", "{.arg exposure} and {.arg defaults} name one column.")
  }
  none <- isFALSE(reading$exposure)
  found <- exposure %||%
    if (!none) columns_in_role(frame, "exposure", c(taken, defaults))
  grouped <- !is.null(reading$exposure) && is_asked(reading$group)
  if (!grouped && is.null(reading$checked)) {
    check_not_panel(frame, defaults, found, reading)
  }
  if (is.null(reading$exposure)) {
    exposure <- exposure_column(frame, found, defaults, taken, reading)
  } else if (!none) {
    sign <- cell_sign(frame[[exposure]])
    if (!is.null(sign)) refuse_money(frame, exposure, sign, "exposure")
  }
  list(defaults = defaults, exposure = exposure)
}

is_asked <- function(request) !is.null(request) && !isFALSE(request)

label_columns <- function(frame, reading) {
  c(
    if (is_asked(reading$time)) named_columns(reading$time, frame, "time", 2),
    if (is_asked(reading$group)) {
      named_columns(reading$group, frame, "group", 10)
    }
  )
}

refuse_no_counts <- function(frame) {
  labels <- names(frame)
  rates <- name_roles(labels) %in% "rate" | split_names(labels)$role %in% "rate"
  refuse_no_column(
    frame,
    "defaults",
    i = if (any(rates)) {
      "To turn rates into counts, pass {.arg rates} as \"proportion\" or
    \"percent\"."
    },
    i = if (any(name_key(labels) %in% c(measure_words, value_words))) {
      "If one column says what each value counts, name those measures in
       {.arg exposure} and {.arg defaults}."
    } else if (any(is_id_name(labels), vapply(frame, is_two_valued, NA))) {
      "For records of single loans or obligors, use cohort_counts()."
    }
  )
}
