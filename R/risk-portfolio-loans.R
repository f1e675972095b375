# Checks each loan's terms against the model. No loan is dropped.

# A list of each loan's `group` (a factor, or NULL), `obligor` (a number),
# `ead`, `lgd`, `maturity`, `discount` and `interest` (NA for a bullet).
loan_terms <- function(table, fit, endless) {
  group <- loan_groups(table, fit)
  profile <- loan_profiles(table, group)
  args <- c("ead", "lgd", "maturity", "discount")
  annuity <- profile %in% "annuity"
  if (any(annuity)) {
    args <- c(args, "interest")
  } else if (!is.null(loan_argument(table, "interest")[1][[1]])) {
    warn_of_unused("interest", "no loan's profile is \"annuity\"")
  }
  terms <- loan_numbers(table, args, group)
  terms$interest <- ifelse(annuity, terms$interest %||% 0, 0)
  check_loan_numbers(terms, table, endless)
  check_no_total(terms$ead, table)
  warn_of_term(terms$maturity, table)
  terms$interest[profile == "bullet"] <- NA
  c(terms, list(group = group, obligor = loan_obligors(table, group)))
}

loan_values <- function(table, source, arg, group = NULL) {
  if (length(source$column)) {
    return(table$frame[[source$column]])
  }
  for_each_loan(source$values, table, arg, group)
}

loan_numbers <- function(table, args, group) {
  sources <- sapply(args, loan_source, table = table, simplify = FALSE)
  if (!length(sources$discount)) {
    sources$discount <- list(values = 0)
  }
  for (arg in args[!lengths(sources)]) {
    refuse_no_column(table$frame, arg, i = "It may also be one number for all.")
  }
  check_years(table, sources$maturity)
  with_numeric_columns(table, unique(unlist(lapply(sources, `[[`, "column"))))
  sapply(args, simplify = FALSE, function(arg) {
    values <- loan_values(table, sources[[arg]], arg, group)
    plain_numbers(values, arg, table$rows, "Give numbers, or a column's name.")
  })
}

# A maturity in another unit would pass for years.
check_years <- function(table, source) {
  values <- source$values %||% table$frame[[source$column]]
  written <- is_text(values) &&
    any(grepl("^\\d+[-/.]\\w+[-/.]\\d+$", valid_text(utils::head(values, 50))))
  unit <- "month|\\bmo?s\\b|mths?|days?\\b|quarters?|weeks?|monat|\\bmois|meses"
  name <- paste(unlist(name_words(source$column %||% "")), collapse = " ")
  timed <- is_dated(values) || inherits(values, "difftime")
  if (timed || written || grepl(unit, name, perl = TRUE)) {
    fail(
      "data",
      "{.arg maturity} must be in years from now, not dates or shorter units.",
      i = "Convert it in the call, as in maturity = months / 12, or maturity =
           as.numeric(as.Date(due) - as.Date(\"2025-12-31\")) / 365.25."
    )
  }
}

# A column that nobody named, such as "term", does not say its unit.
warn_of_term <- function(maturity, table) {
  name <- table$columns["maturity"]
  named <- length(loan_argument(table, "maturity")) ||
    grepl("year|yr", name, ignore.case = TRUE)
  if (!named && max(maturity) >= 24 && all(maturity == round(maturity))) {
    caution(
      "data",
      "{.field {name}} is taken as years, and reaches {max(maturity)}.",
      i = "If it is months, pass {.code maturity = {name} / 12}. If it is years,
           pass {.code maturity = {name}}."
    )
  }
}

warn_of_discount <- function(table) {
  names <- setdiff(names(table$frame), table$columns)
  for (name in names[loan_key(names) %in% loan_words$discount]) {
    caution(
      "data",
      "The column {.field {name}} is not used, so losses are not discounted.",
      i = "Pass {.code discount = {quoted(name)}}, or {.code discount = 0}."
    )
  }
}

check_loan_numbers <- function(terms, table, endless) {
  refuse <- function(arg, bad, problem, remedy) {
    refuse_rows(
      bad,
      table$rows,
      paste0(
        "{.arg {arg}} is {problem} in {where}",
        if (!anyNA(terms[[arg]])) " ({some_of(unique(terms[[arg]][bad]), 3)})",
        "."
      ),
      remedy
    )
  }
  for (arg in names(terms)) {
    refuse(arg, is.na(terms[[arg]]), "missing", "Give every loan its value.")
  }
  for (arg in c("ead", "lgd", "maturity")) {
    remedy <- "Give 0 for a loan that can lose nothing."
    refuse(arg, terms[[arg]] < 0, "negative", remedy)
  }
  refuse("ead", terms$ead > 1e30, "too large", "Give the amount at risk.")
  refuse("lgd", terms$lgd > 1, "above 1", "Write 0.45 for 45%, as lgd / 100.")
  for (arg in c("discount", "interest")) {
    outside <- terms[[arg]] < -0.5 | terms[[arg]] > 1
    refuse(arg, outside, "not from -0.5 to 1", "Write 0.04 for 4% a year.")
  }
  refuse(
    "maturity",
    terms$maturity > 100 & !(endless & is.infinite(terms$maturity)),
    "over 100 years",
    "Give years from now, not months or a calendar year. A loan with no end
     takes Inf, with {.arg h}."
  )
  check_running(terms, table$rows)
}

check_running <- function(terms, rows) {
  ended <- terms$maturity == 0
  if (all(ended)) {
    fail(
      "data",
      "Every loan's {.arg maturity} is 0, so nothing can be lost.",
      i = "Give the years that each has still to run."
    )
  }
  if (any(ended & terms$ead > 0)) {
    caution(
      "data",
      "{.arg maturity} is 0 in {rows_named(rows[ended & terms$ead > 0])}, so
       nothing is lost there.",
      i = "Give a loan on demand the years for which it is likely to stay."
    )
  }
}

# A row of totals would pass for a loan as large as all the others.
check_no_total <- function(ead, table) {
  half <- which(ead > 0 & abs(2 * ead - sum(ead)) <= 1e-4 * ead)
  totals <- any_column(
    table$frame[half, , drop = FALSE],
    text_test(is_summary_label)
  )
  refuse_rows(
    totals,
    table$rows[half],
    "The exposure in {where} is a total of the others.",
    "Remove that row."
  )
}

# Of the columns that may hold groups, that which knows most of the model's.
usual_group_column <- function(table, fit) {
  frame <- table$frame
  own <- role_columns(fit$records$roles, "group")
  found <- union(
    names(frame)[loose_name(names(frame)) %in% loose_name(own)],
    columns_in_role(frame, "group", NULL)
  )
  known <- vapply(
    found,
    function(name) {
      sum(!is.na(match_labels(unique(frame[[name]]), own_groups(fit))))
    },
    0
  )
  if (any(known > 0)) {
    return(one_column(found[known == max(known)], frame, "group"))
  }
  graded <- found[grepl("rating|grade|^group$", name_key(found))]
  c(graded, if (!is.null(fit$design$groups)) found, list(NULL))[[1]]
}

loan_groups <- function(table, fit) {
  groups <- own_groups(fit)
  source <- loan_source(
    table,
    "group",
    is_label = function(text) !is.na(match_labels(text, groups)),
    usual = function(table, arg) usual_group_column(table, fit)
  )
  if (!length(source)) {
    if (length(fit$design$groups) > 1) {
      refuse_no_column(table$frame, "group")
    }
    return(NULL)
  }
  given <- loan_values(table, source, "group")
  if (length(groups) != max(1, length(fit$design$groups))) {
    return(warn_of_one_series(given))
  }
  # Each spelling is matched alone, so that "bb" may stand beside "BB".
  at <- by_distinct(given, function(labels) match_each(labels, groups))
  refuse_rows(
    is.na(at),
    table$rows,
    "{.arg group} is not one of the model's in {where}
     ({some_of(quoted(unique(given[is.na(at)])), 3)}).",
    if (length(groups) > 1) {
      "Map each loan to one of {some_of(groups[grade_order(groups)], 25)}."
    } else {
      "The model is of {groups} alone. Pass {.code group = FALSE} to give its
       rates to every loan."
    }
  )
  structure(at, levels = as_labels(groups), class = "factor")
}

match_each <- function(labels, groups) {
  at <- match(as_labels(labels), as_labels(groups))
  loose <- utils::head(which(is.na(at) & !is.na(labels)), 5000)
  at[loose] <- vapply(loose, function(k) match_labels(labels[k], groups), 0L)
  at
}

warn_of_one_series <- function(given) {
  if (length(unique(given)) > 1) {
    caution(
      "data",
      "The model has no groups, so {some_of(quoted(unique(given)))} all get the
       same default rate.",
      i = "Fit it with {.arg group}, or pass {.code group = FALSE}."
    )
  }
  NULL
}

profile_of <- function(labels) {
  patterns <- c(
    bullet = "^(bullet|interestonly|atmaturity|nonamorti[sz]ing)(loan)?$",
    amortising = paste0(
      "^(amorti[sz](ing|ed)|amort|linear|straightline|equalprincipal)",
      "(loan)?$"
    ),
    annuity = "^(annuity|levelpayments?)(loan)?$"
  )
  keys <- name_key(valid_text(labels))
  found <- rep(NA_character_, length(keys))
  for (name in names(patterns)) {
    found[grepl(patterns[[name]], keys)] <- name
  }
  found
}

loan_profiles <- function(table, group) {
  source <- loan_source(table, "profile", function(x) !is.na(profile_of(x)))
  if (!length(source)) {
    return(rep("bullet", length(table$rows)))
  }
  given <- loan_values(table, source, "profile", group)
  # A flag says what its column is named for, and otherwise that it amortises.
  flags <- c("bullet", "amortising")
  if (identical(profile_of(source$column), "bullet")) {
    flags <- rev(flags)
  }
  profile <- by_distinct(given, function(labels) {
    words <- c("false", "true", "no", "yes", "n", "y", "0", "1")
    flag <- rep(flags, 4)[match(tolower(squish(labels)), words)]
    ifelse(is.na(flag), profile_of(labels), flag)
  })
  refuse_rows(
    is.na(profile),
    table$rows,
    "{.arg profile} is not known in {where}
     ({some_of(quoted(unique(given[is.na(profile)])), 3)}).",
    "Write \"bullet\", \"amortising\" or \"annuity\", or pass
     {.code profile = \"bullet\"} for all."
  )
  profile
}

loan_obligors <- function(table, group) {
  source <- loan_source(table, "obligor")
  if (!length(source)) {
    return(seq_along(table$rows))
  }
  id <- as_codes(loan_values(table, source, "obligor"))
  if (is_text(id)) {
    id <- squish(id)
    id[id %in% c("", "NA", "N/A", "n/a", "#N/A", "NULL", "-")] <- NA
  }
  refuse_rows(
    is.na(id),
    table$rows,
    "{.arg obligor} is missing in {where}.",
    "Give each loan its obligor, or pass {.code obligor = FALSE} to let each
     default by itself."
  )
  first <- match(id, id)
  split <- first[unclass(group) != unclass(group)[first]]
  refuse_rows(
    first %in% split,
    table$rows,
    "An obligor has loans in several groups in {where}
     ({some_of(quoted(id[unique(split)]), 3)}).",
    "Its loans default together, so give them one group."
  )
  first
}
