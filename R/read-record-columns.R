# Which columns of a table of records hold what, and which form it has.

# Names without "date" and its like. Those of `record_words` come first.
record_words <- list(
  entry = word_list(
    "entry entered start begin origination originated firstrated firstrating
     inception opened open"
  ),
  default = c("default", "defaulted", "failure", "failed", "fail"),
  withdrawal = word_list(
    "withdrawal withdrawn withdraw exit exited end censored censoring censor
     closed close"
  ),
  maturity = word_list(
    "maturity matures mat finalmaturity contractualmaturity scheduledmaturity
     legalmaturity expiry expiration falligkeit faelligkeit endfalligkeit
     laufzeitende echeance vencimiento vencimento scadenza verval"
  ),
  id = word_list(
    "id obligor obligorid issuer issuerid firm firmid borrower borrowerid
     customerid company companyid entityid loanid accountid counterpartyid"
  ),
  date = word_list(
    "date time period month quarter year yearmonth yearmon yyyymm as asof
     snapshot snapshotmonth reporting reportingmonth reportingperiod report
     reportmonth observation observationmonth obs monthend quarterend yearend
     periodend reference referencemonth cutoff effective rating ratingaction
     action status event change monthlyreportingperiod datum stichtag monat
     berichtsmonat jahr mois arrete periode annee fecha mes periodo corte data
     mese maand peil riferimento referencia fyear rpt snap position"
  ),
  status = word_list(
    "status state loanstatus accountstatus creditstatus obligorstatus
     defaultstatus outcome event eventtype exitreason endreason exittype
     zustand statut etat estado situacion stato situacao"
  ),
  agency = word_list(
    "agency ratingagency rater ecai cra agentur ratingagentur agence agencia
     agenzia"
  )
)

rarer_record_words <- list(
  entry = word_list(
    "from validfrom effectivefrom ratingstart loanstart orig opening issue
     disbursement disbursal booking approval beginn vertragsbeginn eintritt
     auszahlung von gultigab gultigvon debut entree octroi inicio alta apertura
     concesion formalizacion contratacao entrada inizio erogazione ingang"
  ),
  default = word_list(
    "defaultflag defaultind defaultindicator isdefault indefault isdefaulted
     flagdefault def defflag dflt bad badflag firstdefault defaultevent npl
     nplflag ausfall ausgefallen ausfallkennzeichen ausfallflag defaut
     defaillance incumplimiento impago mora inadimplencia insolvenza
     wanbetaling chargeoff writeoff"
  ),
  withdrawal = word_list(
    "to until validto validuntil effectiveto ratingend stop closing closure
     termination terminated prepayment prepaid payoff paidoff repaid redemption
     sale sold lastobserved lastseen
     ende vertragsende austritt abgang bis gultigbis fin
     sortie cloture baja salida cancelacion fim saida fine chiusura eind einde"
  ),
  group = word_list(
    "internalrating ratingsymbol ratingklasse ratingnote bonitat bonitaet
     branche sektor notation secteur calificacion classe settore setor
     torating newrating currentrating"
  )
)

id_pattern <- paste0(
  "^(loan|account|acct|customer|cust|client|contract|facility|obligor|issuer|",
  "borrower|counterparty|entity|firm|company|debtor|kunden?|konto|kredit|",
  "kreditnehmer|vertrags?|schuldner|contrat|pret|cliente|contrato|prestamo|",
  "klant)",
  "(id|no|nr|num|number|nummer|key|ref|code|name)?$|",
  "^(id|no?|num|numero)(client|cliente|contrat|contrato|pret|prestamo|loan)$|",
  "^(gvkey|permno|cusip|isin|lei|identifiant|ndg)$"
)

record_keys <- function(names) {
  fillers <- word_list("date dt of on at datum fecha data de du di del d")
  spaced <- gsub("([a-z])([A-Z])", "\\1 \\2", valid_text(names))
  vapply(
    name_words(fold_letters(spaced)),
    function(words) {
      key <- paste(setdiff(words, fillers), collapse = "")
      key <- sub("^date|date$|(?<!u)s?datum$|datum$", "", key, perl = TRUE)
      if (nzchar(key) || !any(words %in% fillers[-(3:5)])) key else "date"
    },
    ""
  )
}

names_date <- function(names) {
  grepl("date|dt$|datum|fecha|^data", name_key(names))
}

# The names that suit a role: the usual ones, or else the rarer.
names_in_role <- function(names, role) {
  keys <- record_keys(names)
  # A rating is no date, and a status date no status.
  suits <- switch(
    role,
    date = names_date(names) | !keys %in% c("rating", "status", "event"),
    status = ,
    group = ,
    id = !names_date(names),
    TRUE
  )
  usual <- is_usual_record_name(names, role)
  rarer <- keys %in%
    rarer_record_words[[role]] |
    (role == "default" & looks_ahead(names)) |
    (role == "id" & grepl(id_pattern, keys))
  names[suits & if (any(usual & suits)) usual else rarer]
}

column_roles <- word_list(
  "entry default withdrawal maturity date status group id"
)

is_record_name <- function(cells, reading) {
  known <- unlist(lapply(column_roles, names_in_role, names = cells))
  cells %in% known | is_asked_name(cells, reading)
}

# A list of the columns' names by role. Only dated records have `date`.
record_columns <- function(frame, reading) {
  most <- c(date = 2, group = 10, id = 10, withdrawal = 10)
  columns <- list()
  for (role in column_roles) {
    if (is_asked(reading[[role]])) {
      size <- max(most[role], 1, na.rm = TRUE)
      columns[[role]] <- named_columns(reading[[role]], frame, role, size)
    }
  }
  free <- setdiff(names(frame), unlist(columns))
  open <- Filter(function(role) is.null(reading[[role]]), column_roles)
  found <- sapply(open, names_in_role, names = free, simplify = FALSE)
  pair <- date_pair(frame[free], found[["date"]])
  dated <- is_dated_form(frame, columns, found)
  if (dated && length(pair)) {
    columns[["date"]] <- pair
    open <- setdiff(open, "date")
  }
  unused <- if (dated) c("entry", "maturity") else "date"
  for (role in setdiff(open, unused)) {
    names <- sound_guesses(found[[role]], frame, role, dated, reading)
    columns[[role]] <- usual_record_column(frame, names, role, columns)
  }
  flags <- if (is.null(reading[["default"]])) default_names(free)
  columns <- with_state_columns(frame, columns, flags, reading)
  if (is.null(c(columns$default, columns$status, reading$status))) {
    columns$status <- rating_with_defaults(frame, columns)
  }
  check_record_columns(frame, columns, dated, reading)
  columns[intersect(column_roles, names(columns))]
}

# A year beside its month or quarter, where nothing else dates the rows.
date_pair <- function(frame, found) {
  if (length(found) == 2 && !any(vapply(found, names_fiscal, NA))) {
    pair <- year_and_part(frame[found]) %||% translated_time(frame[found])
    if (length(pair) == 2) pair
  }
}

# Such as "default_12m": a flag of what happens after its row's date.
looks_ahead <- function(names) {
  grepl(
    "(def|dflt|bad).*(12m|1y|next|fwd|forward|ahead)|(12m|1y|next).*def",
    name_key(names)
  )
}

default_names <- function(names) {
  words <- c(record_words$default, rarer_record_words$default)
  words <- grep("def|fail|ausfall", words, value = TRUE)
  names[order(match(record_keys(names), words), na.last = NA)]
}

# Beside an entry date, a date marks a panel only if spells would repeat.
is_dated_form <- function(frame, asked, found) {
  if (length(c(asked[["date"]], asked$entry))) {
    if (length(asked[["date"]]) && length(asked$entry)) {
      fail(
        "argument",
        "Pass {.arg entry} for spells or {.arg date} for dated records, not
         both."
      )
    }
    return(is.null(asked$entry))
  }
  if (!length(found[["date"]]) || !length(found$entry)) {
    return(length(found[["date"]]) > 0)
  }
  id <- asked$id %||% utils::head(found$id, 1)
  if (!length(id)) {
    return(FALSE)
  }
  distinct <- function(name) max(row_codes(frame[c(id, name)]))
  distinct(found[["date"]][1]) > 1.5 * distinct(found$entry[1])
}

is_usual_record_name <- function(names, role) {
  if (role == "group") {
    return(name_roles(names) %in% "group")
  }
  record_keys(names) %in% record_words[[role]]
}

# A name alone proves little: a "maturity" may be a term in months, and "sold" a
# flag. Spells need no group, and of several identifiers the finest is safest.
sound_guesses <- function(names, frame, role, dated, reading) {
  sure <- is_usual_record_name(names, role) & role != "maturity"
  if (all(sure)) {
    return(names)
  }
  switch(
    role,
    maturity = ,
    withdrawal = Filter(function(x) holds_dates(frame[[x]], x, reading), names),
    group = if (dated) names,
    id = if (dated || length(names) == 1) {
      names
    } else {
      names[which.max(lengths(lapply(frame[names], unique)))]
    },
    names
  )
}

holds_dates <- function(x, name, reading) {
  if (NCOL(x) > 1 || !is.atomic(x) && !is_dated(x)) {
    return(FALSE)
  }
  text <- date_text(utils::head(unique(x), 500))
  text <- text[!says_no_event(text, reading)]
  number <- suppressWarnings(as.double(text))
  counted <- names_date(name) || !is.null(reading$origin)
  dated <- looks_like_date(text) |
    grepl("^(19|20)\\d\\d$", text) |
    (is.na(number) & !is.null(reading$time_format))
  if (counted) !is_flag(x, strict = TRUE) else sum(dated) > length(text) / 2
}

usual_record_column <- function(frame, found, role, columns) {
  if (role == "group" && length(names_in_role(c(columns$status, ""), role))) {
    return(columns$status)
  }
  found <- setdiff(found, unlist(columns))
  if (role == "status") {
    return(status_column(frame, found, columns))
  }
  # Prepayments and sales alike end a spell.
  if (role == "withdrawal" && !any(is_usual_record_name(found, role))) {
    return(if (length(found)) found)
  }
  one_column(likeliest_names(found, role, columns), frame, role)
}

status_column <- function(frame, found, columns) {
  # "State" is as often a place, so the labels have to say so too.
  found <- Filter(function(name) holds_statuses(frame[[name]], name), found)
  # Beside the defaults' own column, a 1 may as well mean "active".
  spare <- function(name) length(columns$default) && is_flag(frame[[name]])
  Find(Negate(spare), found)
}

likeliest_names <- function(found, role, columns) {
  # Beside "default_date", a column "default" is a flag.
  plainest <- found[names_date(found) | grepl("id$|^group$", name_key(found))]
  if (length(plainest)) {
    found <- plainest
  }
  # A history by rating often names the obligor's sector as well.
  ratings <- grep("rating|grade", name_key(found))
  if (role == "group" && length(ratings) && length(columns[["date"]])) {
    found <- found[ratings]
  }
  if (role == "maturity") utils::head(found, 1) else found
}

# A `default` that holds no dates is a status.
with_state_columns <- function(frame, columns, rivals, reading) {
  is_flag_column <- function(name) {
    x <- frame[[name]]
    !names_date(name) &&
      (is_flag(x, strict = is.null(columns[["date"]])) ||
        name %in% columns$default && is_coded(x, reading))
  }
  columns$flag <- Find(is_flag_column, union(columns$default, rivals))
  if (identical(columns$flag, columns$default)) {
    columns$default <- NULL
  }
  if (!is.null(columns$flag)) {
    columns$status <- c(columns$flag, setdiff(columns$status, columns$flag))
    columns$flag <- NULL
  }
  columns
}

# Counted by sector, or as one group, the ratings still tell the defaults.
rating_with_defaults <- function(frame, columns) {
  free <- setdiff(names(frame), unlist(columns))
  tells <- function(name) has_default_label(frame[name])
  if (!any(vapply(columns$group, tells, NA))) {
    Find(tells, names_in_role(free, "group"))
  }
}

check_record_columns <- function(frame, columns, dated, reading) {
  check_vectors(frame, unlist(columns))
  has <- function(...) any(c(...) %in% names(columns))
  if (!has("entry", "date")) {
    if (
      sum(looks_like_date(names(frame)) | grepl("^X?\\d{4}", names(frame))) > 1
    ) {
      fail(
        "column",
        "The records have a column for each date.",
        i = "Give them a row for each obligor and date instead, as
             tidyr::pivot_longer() does."
      )
    }
    if (!"entry" %in% reading$arguments) {
      refuse_no_column(frame, "date")
    }
    refuse_no_column(
      frame,
      "entry",
      i = "For a history or a panel, pass {.arg date} instead."
    )
  }
  if (dated && !has("id")) {
    refuse_no_column(
      frame,
      "id",
      i = "A table that already holds counts is for read_defaults()."
    )
  }
  if (!has("group") && !is.null(reading$moves_step)) {
    refuse_no_column(frame, "rating")
  }
  rated <- has("group") && (dated || has_default_label(frame[columns$group]))
  if (!has("default", "status") && !rated) {
    refuse_no_column(
      frame,
      "default",
      i = "For a column of ratings or statuses, pass {.arg status} instead."
    )
  }
}

# Numbers the distinct rows of some columns, in the order in which they appear.
row_codes <- function(columns) {
  number <- function(x) {
    if (is.factor(x)) {
      x <- as.integer(x)
    }
    match(x, unique(x))
  }
  codes <- lapply(columns, function(x) number(as_codes(x)))
  Reduce(function(a, b) number(a + (b - 1) * as.double(max(a))), codes)
}

# The first row that has each of the `codes`.
first_rows <- function(codes) {
  which(codes > c(0L, cummax(codes))[seq_along(codes)])
}
