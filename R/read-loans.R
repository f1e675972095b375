# A table of loans, from a data frame or a file, and the values that each
# argument takes from it.

# In lower case and without spaces. The names of groups are in `role_words`.
loan_words <- list(
  ead = word_list(
    "ead exposure exposureatdefault balance outstanding outstandingbalance
     currentbalance outstandingamount amount principal notional loanamount
     exposureamount carryingamount grosscarryingamount"
  ),
  lgd = word_list("lgd lossgivendefault severity lossseverity"),
  maturity = word_list(
    "maturity maturityyears maturityinyears yearstomaturity timetomaturity
     remainingmaturity residualmaturity remainingterm remaininglife
     remainingyears term termyears tenor tenoryears years"
  ),
  profile = word_list(
    "profile repayment repaymenttype repaymentprofile amortisation amortization
     amortisationtype amortizationtype amortising amortizing bullet"
  ),
  obligor = paste0(
    word_list("obligor borrower counterparty customer client issuer debtor"),
    rep(c("", "id", "no", "number", "name"), each = 7)
  ),
  discount = word_list("discount discountrate eir effectiveinterestrate"),
  interest = word_list("interest interestrate coupon couponrate")
)

# `arguments` are quosures. The result is an environment with the `frame`, and
# the `rows` by which its loans are named.
read_loans <- function(loans, arguments, reading) {
  arguments <- Filter(Negate(rlang::quo_is_missing), arguments)
  used <- unlist(lapply(arguments, function(argument) {
    code <- rlang::quo_get_expr(argument)
    if (is.character(code)) code else all.vars(code)
  }))
  table <- if (rlang::is_string(loans)) {
    check_fields(read_file_table(loans, reading, function(cells) {
      loan_key(cells) %in%
        c(unlist(loan_words), role_words$group) |
        loose_name(cells) %in% loose_name(used)
    }))
  } else {
    frame <- as_plain_frame(loans, "loans")
    list(frame = frame, rows = seq_len(nrow(frame)))
  }
  check_has_rows(table)
  list2env(list(
    frame = with_unique_names(table$frame),
    rows = table$rows,
    reading = reading,
    arguments = arguments,
    columns = character()
  ))
}

# "EAD (EUR)" is "ead". "Maturity (months)" is no usual name.
loan_key <- function(names) {
  unit <- "[ _(\\[]+(EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|years?|yrs?)[)\\]]?$"
  name_key(sub(unit, "", valid_text(names), ignore.case = TRUE, perl = TRUE))
}

# The column with a usual name for `arg`. The argument's own name comes first.
usual_loan_column <- function(table, arg) {
  labels <- setdiff(names(table$frame), table$columns)
  keys <- loan_key(labels)
  own <- keys %in% paste0(arg, c("", "id"))
  found <- labels[if (any(own)) own else keys %in% loan_words[[arg]]]
  one_column(found, table$frame, arg)
}

# What the call gives for `arg`: a list with a `column` or with `values`, or an
# empty one if it gives nothing. `is_label` says which strings are values.
loan_argument <- function(table, arg, is_label = function(text) FALSE) {
  argument <- table$arguments[[arg]]
  if (is.null(argument)) {
    return(list())
  }
  code <- rlang::quo_get_expr(argument)
  value <- if (is.name(code)) {
    value_of_name(table, argument)
  } else {
    value_of_code(table, argument, arg)
  }
  if (!rlang::is_string(value)) {
    return(if (is.null(value)) list() else list(values = plain_values(value)))
  }
  if (!value %in% names(table$frame) && is_label(value)) {
    return(list(values = value))
  }
  list(column = named_columns(value, table$frame, arg))
}

# A column hides a variable of its name.
value_of_name <- function(table, argument) {
  name <- rlang::as_name(argument)
  if (name %in% names(table$frame)) {
    return(name)
  }
  value <- tryCatch(rlang::eval_tidy(argument), error = function(e) name)
  if (is.function(value)) name else value
}

value_of_code <- function(table, argument, arg) {
  frame <- table$frame
  if (isTRUE(table$reading$from_file)) {
    used <- intersect(all.vars(argument), names(frame))
    frame <- read_numbers(frame, NULL, NULL, used, table$rows, table$reading)
  }
  tryCatch(rlang::eval_tidy(argument, frame), error = function(e) {
    fail(
      "column",
      "{.arg {arg}} cannot be worked out from {.arg loans}:
       {conditionMessage(e)}",
      i = "The columns are {some_of(quoted(names(frame)), 20)}."
    )
  })
}

# As loan_argument(), or else the column with a usual name. `FALSE` is nothing.
loan_source <- function(table, arg, ..., usual = usual_loan_column) {
  source <- loan_argument(table, arg, ...)
  if (!length(source)) {
    source$column <- usual(table, arg)
  }
  if (length(source$column)) {
    check_vectors(table$frame, source$column)
    table$columns[arg] <- source$column
  }
  if (isFALSE(source$values)) list() else Filter(Negate(is.null), source)
}

# A value for each loan, from one for all, for each loan or for each `group`.
for_each_loan <- function(values, table, arg, group = NULL) {
  count <- length(table$rows)
  at <- if (!is.null(names(values)) && !anyDuplicated(names(values))) {
    match_labels(levels(group), names(values))
  }
  if (any(!is.na(at))) {
    refuse_rows(
      is.na(at)[group],
      table$rows,
      "{.arg {arg}} has no value for the group of {where}.",
      "Name a value for each group that has loans.",
      "argument"
    )
    return(as.vector(values)[at][group])
  }
  if (!is.atomic(values) || !length(values) %in% c(1, count)) {
    fail(
      "argument",
      "{.arg {arg}} is {describe(values)}, and there are {big(count)} loans.",
      i = "Give a column's name, one value, or a value for each loan."
    )
  }
  unname(rep(values, length.out = count))
}

# The text of a file's columns becomes numbers. They are read together, since
# one column may settle the decimal mark of another.
with_numeric_columns <- function(table, columns) {
  reading <- table$reading
  readable <- isTRUE(reading$from_file) || !is.null(reading$decimal_mark)
  for (name in columns) {
    x <- table$frame[[name]]
    if (readable && is_text(x)) {
      table$frame[[name]] <- squish(x)
    } else if (!is.numeric(x)) {
      remedy <- "Pass `decimal_mark` to have text read as numbers."
      table$frame[[name]] <- plain_numbers(x, name, table$rows, remedy)
    }
  }
  table$frame <-
    read_numbers(table$frame, columns, NULL, NULL, table$rows, reading)
}

# Applies `f` to each distinct value once, since a table may be long.
by_distinct <- function(x, f) {
  distinct <- unique(x)
  f(distinct)[match(x, distinct)]
}
