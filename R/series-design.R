# Covariates as standardised model matrices.
#
# The core sees only centred and scaled columns, so a covariate's units change
# nothing. A coding holds the `terms`, what learn_variables() finds of them, the
# factors' `levels` and `contrasts`, and each column's `centre` and `scale`.

# The matrix `x` and its `coding`; both NULL without covariates.
code_terms <- function(formula, coding, records, arg, past = NULL) {
  if (!is.null(coding$terms)) {
    return(list(x = apply_coding(coding, records, arg, past), coding = coding))
  }
  coding <- formula_coding(formula, records, arg)
  if (is.null(coding)) list() else learn_coding(coding, records, arg)
}

# The terms and their variables, or NULL if there are none.
formula_coding <- function(formula, records, arg) {
  if (is.null(formula) || identical(formula[[length(formula)]], 1)) {
    return(NULL)
  }
  local_plain_options()
  terms <- stats::terms(formula)
  offset <- !is.null(attr(terms, "offset"))
  if (!attr(terms, "intercept") || (arg != "formula" && offset)) {
    fail(
      "argument",
      "{.arg {arg}} must keep its intercept, and
         {.arg transition} takes no offset."
    )
  }
  labels <- attr(terms, "term.labels")
  if (!length(labels)) {
    return(NULL)
  }
  # Without any offset. A lone variable is as plain as it can be already.
  if (length(formula) == 3 || !is.name(formula[[2]])) {
    formula <- stats::reformulate(labels, env = environment(formula))
    terms <- stats::terms(formula)
  }
  code <- records$roles$terms[names(formula_variables(formula))]
  c(list(terms = terms), learn_variables(code, records, environment(formula)))
}

learn_coding <- function(coding, records, arg) {
  values <- term_values(coding, records, arg)
  if (are_main_effects(coding, values)) {
    classes <- `names<-`(rep("numeric", length(values)), names(values))
    coding$terms <- `attr<-`(coding$terms, "dataClasses", classes)
    coding$levels <- values[0]
    x <- main_effects(coding, values)
  } else {
    frame <- term_frame(coding, values, arg)
    coding <- with_levels(coding, frame, records$rows, arg)
    x <- term_matrix(coding, frame, arg)
  }
  check_limit(dim(x)[2], "terms", arg)
  found <- core("standardise", list(x = x))
  terms <- dimnames(x)[[2]]
  refuse_terms(terms[found$scale == 0], "is constant", arg)
  x[] <- found$x
  check_rank(x, records, arg)
  coding$centre <- `names<-`(found$centre, terms)
  coding$scale <- `names<-`(found$scale, terms)
  list(x = x, coding = coding)
}

# Plain numbers that do not interact are their own model matrix. This spares
# them model.frame() and model.matrix(), which take as long as a small fit.
are_main_effects <- function(coding, values) {
  is_plain <- function(x) is.null(attributes(x)) && is.numeric(x)
  all(
    attr(coding$terms, "order") == 1,
    attr(coding$terms, "dataClasses") == "numeric",
    vapply(values, is_plain, NA)
  )
}

main_effects <- function(coding, values) {
  labels <- attr(coding$terms, "term.labels")
  x <- as.double(unlist(values, use.names = FALSE))
  dim(x) <- c(length(x) / length(labels), length(labels))
  `dimnames<-`(x, list(NULL, labels))
}

with_levels <- function(coding, frame, rows, arg) {
  local_plain_options()
  refuse_text_numbers(frame, rows)
  single <- vapply(frame, function(x) NROW(unique(x)) < 2, NA)
  refuse_terms(names(frame)[single], "is constant", arg)
  # A prior or a penalty acts on the columns, so the user's choice of contrasts
  # would change more than their names.
  before <- options(contrasts = c("contr.treatment", "contr.poly"))
  on.exit(options(before), add = TRUE)
  terms <- attr(frame, "terms")
  coding$terms <- `attr<-`(terms, "predvars", NULL)
  coding$contrasts <- attr(stats::model.matrix(terms, frame), "contrasts")
  coding$levels <- stats::.getXlevels(terms, frame)
  coding
}

apply_coding <- function(coding, panel, arg, past = NULL) {
  values <- term_values(coding, panel, arg, past)
  x <- if (are_main_effects(coding, values)) {
    main_effects(coding, values)
  } else {
    term_matrix(coding, term_frame(coding, values, arg), arg)
  }
  t((t(x) - coding$centre) / coding$scale)
}

term_matrix <- function(coding, frame, arg) {
  local_plain_options()
  x <- explain_term_error(arg, {
    stats::.checkMFClasses(attr(coding$terms, "dataClasses"), frame)
    stats::model.matrix(attr(frame, "terms"), frame, coding$contrasts)
  })
  `rownames<-`(x[, -1, drop = FALSE], NULL)
}

# The variables of the terms, checked.
term_values <- function(coding, panel, arg, past = NULL) {
  if (!is.null(coding$stale)) {
    fail(
      "term",
      "This fit was saved with {.field {coding$stale}} worked out across groups,
       out of order or not at all, so it cannot take new data: fit it again."
    )
  }
  columns <- panel$variables[names(coding$lags)[coding$lags == 0]]
  refuse_unknown(columns, panel$rows)
  bare <- identical(names(columns), as.character(coding$code))
  if (bare && identical(names(columns), names(coding$code))) {
    return(columns)
  }
  values <- explain_term_error(arg, variable_values(coding, panel, past))
  sizes <- vapply(values, NROW, 0, USE.NAMES = FALSE)
  sizes <- sizes[sizes != length(panel$rows)]
  if (length(sizes)) {
    fail(
      "data",
      "The covariates of {.arg {arg}} have {sizes[1]} value{?s}
         for {length(panel$rows)} row{?s}.",
      i = "Give one value for each row."
    )
  }
  refuse_unknown(values, panel$rows)
  values
}

# model.frame() takes the values as they are, and sees to levels and names.
term_frame <- function(coding, values, arg) {
  local_plain_options()
  names(values) <- paste0("v", seq_along(values))
  code <- as.call(lapply(c("list", names(values)), as.name))
  explain_term_error(
    arg,
    stats::model.frame(
      `attr<-`(coding$terms, "predvars", code),
      values,
      na.action = stats::na.pass,
      xlev = coding$levels,
      drop.unused.levels = is.null(coding$levels)
    )
  )
}

refuse_unknown <- function(values, rows) {
  for (name in names(values)) {
    x <- values[[name]]
    unknown <- if (is.numeric(x)) !is.finite(x) else is.na(x)
    if (!any(unknown)) {
      next
    }
    refuse_rows(
      if (is.null(dim(unknown))) unknown else rowSums(as.matrix(unknown)) > 0,
      rows,
      "The covariate {.field {name}} is missing or infinite in {where}.",
      "Fill it in, or leave those periods out."
    )
  }
}

explain_term_error <- function(arg, code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "credithmm_error")) {
      stop(e)
    }
    fail(
      "data",
      "The covariates of {.arg {arg}} could not be worked out:
         {conditionMessage(e)}"
    )
  })
}

# Numbers read as text would become one dummy for each value.
refuse_text_numbers <- function(frame, rows) {
  for (name in names(frame)[vapply(frame, is.character, NA)]) {
    numbers <- suppressWarnings(as.numeric(sub(",", ".", frame[[name]])))
    if (mean(!is.na(numbers)) > 0.5) {
      check_numeric_column(frame[[name]], name, rows)
    }
  }
}

# Each group has its own rates, so a term must vary within groups.
check_rank <- function(x, records, arg) {
  if (ncol(x) == 1 && arg != "formula") {
    return(invisible())
  }
  seen <- arg != "formula" | (!is.na(records$defaults) & records$exposure > 0)
  group <- if (arg == "formula" && !is.null(records$group)) records$group else 1
  group <- rep_len(as.integer(group), nrow(x))[seen]
  x <- x[seen, , drop = FALSE]
  if (!nrow(x)) {
    return(invisible())
  }
  group <- match(group, unique(group))
  means <- rowsum(x, group, reorder = FALSE) / tabulate(group)
  x <- x - means[group, , drop = FALSE]
  refuse_terms(
    colnames(x)[colMeans(x^2) < rounding_tolerance^2],
    "is constant wherever the
               counts of a series are known",
    arg
  )
  fit <- qr(x)
  refuse_terms(
    colnames(x)[fit$pivot[-seq_len(fit$rank)]],
    "is collinear with the other terms",
    arg
  )
}

refuse_terms <- function(names, problem, arg) {
  if (!length(names)) {
    return(invisible())
  }
  fail(
    "term",
    "The term {.field {names[1]}} in {.arg {arg}} {problem}.",
    i = "Its effect cannot be estimated, so leave it out."
  )
}

# The coding of covariates that come with a model, in their own units.
plain_coding <- function(names) {
  if (!length(names)) {
    return(NULL)
  }
  formula <- stats::reformulate(paste0("`", names, "`"), env = baseenv())
  zeros <- stats::setNames(numeric(length(names)), names)
  classes <- stats::setNames(rep("numeric", length(names)), names)
  list(
    terms = structure(stats::terms(formula), dataClasses = classes),
    code = sapply(names, as.name, simplify = FALSE),
    sorts = rep("row", length(names)),
    lags = zeros,
    centre = zeros,
    scale = zeros + 1
  )
}

term_names <- function(coding) names(coding$centre)
