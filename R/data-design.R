# Covariates as standardised model matrices.
#
# The core sees only centred and scaled columns, so a covariate's units change
# nothing. A coding holds the terms, the factors' levels and contrasts, and each
# column's `centre` and `scale`.

# The matrix `x` and its `coding`; both NULL without covariates.
code_terms <- function(formula, coding, records, arg) {
  if (is.null(coding$terms)) {
    if (is.null(formula) || identical(formula[[length(formula)]], 1)) {
      return(list())
    }
    return(learn_coding(formula, records, arg))
  }
  list(
    x = apply_coding(coding, records$variables, records$rows, arg),
    coding = coding
  )
}

learn_coding <- function(formula, records, arg) {
  terms <- stats::terms(formula)
  if (
    !attr(terms, "intercept") ||
      (arg != "formula" &&
        !is.null(attr(terms, "offset")))
  ) {
    fail(
      "argument",
      "{.arg {arg}} must keep its intercept, and
         {.arg transition} takes no offset."
    )
  }
  labels <- attr(terms, "term.labels")
  if (!length(labels)) {
    return(list())
  }
  # Without any offset. This is reformulate(), at a tenth of its cost.
  code <- str2lang(paste("~", paste(labels, collapse = "+")))
  formula <- `environment<-`(eval(code), environment(formula))
  x <- plain_columns(labels, records$variables)
  coding <- if (is.null(x)) {
    general_coding(formula, records, arg)
  } else {
    plain_terms(formula)
  }
  x <- x %||% term_matrix(coding, records$variables, records$rows, arg)
  check_limit(ncol(x), "terms", arg)
  shape <- dim(x)
  across <- function(values) rep(c(values, use.names = FALSE), each = shape[1])
  means <- function(x) {
    `names<-`(.colMeans(x, shape[1], shape[2]), dimnames(x)[[2]])
  }
  centre <- means(x)
  x <- x - across(centre)
  # Dividing by a typical size first keeps the squares from overflowing.
  size <- means(abs(x))
  refuse_terms(names(size)[size <= 4e-16 * abs(centre)], "is constant", arg)
  scale <- size * sqrt(means((x / across(size))^2))
  x <- x / across(scale)
  check_rank(x, records, arg)
  list(x = x, coding = c(coding, list(centre = centre, scale = scale)))
}

# Terms that are just finite numeric columns need no model frame, which would
# take longer than the fit. NULL for any others.
plain_columns <- function(labels, variables) {
  for (label in labels) {
    x <- variables[[label]]
    if (!is.numeric(x) || !is.null(dim(x)) || !all(is.finite(x))) return(NULL)
  }
  matrix(
    as.double(unlist(variables[labels], use.names = FALSE)),
    ncol = length(labels),
    dimnames = list(NULL, labels)
  )
}

plain_terms <- function(formula) {
  names <- all.vars(formula)
  classes <- `names<-`(rep("numeric", length(names)), names)
  list(terms = `attr<-`(stats::terms(formula), "dataClasses", classes))
}

general_coding <- function(formula, records, arg) {
  frame <- term_frame(formula, records$variables, records$rows, arg)
  refuse_text_numbers(frame, records$rows)
  single <- vapply(frame, function(x) NROW(unique(x)) < 2, NA)
  refuse_terms(names(frame)[single], "is constant", arg)
  terms <- attr(frame, "terms")
  list(
    terms = terms,
    contrasts = attr(stats::model.matrix(terms, frame), "contrasts"),
    levels = stats::.getXlevels(terms, frame)
  )
}

apply_coding <- function(coding, variables, rows, arg) {
  x <- if (is.null(coding$contrasts)) {
    plain_columns(attr(coding$terms, "term.labels"), variables)
  }
  x <- x %||% term_matrix(coding, variables, rows, arg)
  t((t(x) - coding$centre) / coding$scale)
}

term_matrix <- function(coding, variables, rows, arg) {
  frame <- term_frame(coding$terms, variables, rows, arg, coding$levels)
  x <- explain_term_error(arg, {
    stats::.checkMFClasses(attr(coding$terms, "dataClasses"), frame)
    stats::model.matrix(coding$terms, frame, coding$contrasts)
  })
  `rownames<-`(x[, -1, drop = FALSE], NULL)
}

term_frame <- function(formula, variables, rows, arg, levels = NULL) {
  refuse_unknown <- function(frame) {
    for (name in names(frame)) {
      x <- frame[[name]]
      bad <- if (is.numeric(x)) !is.finite(x) else is.na(x)
      refuse_rows(
        rowSums(as.matrix(bad)) > 0,
        rows,
        "The covariate
                  {.field {name}} is missing or infinite in {where}.",
        "Fill it in, or leave those periods out."
      )
    }
  }
  refuse_unknown(variables[intersect(all.vars(formula), names(variables))])
  frame <- explain_term_error(
    arg,
    stats::model.frame(
      formula,
      variables,
      na.action = stats::na.pass,
      xlev = levels,
      drop.unused.levels = is.null(levels)
    )
  )
  refuse_unknown(frame)
  if (nrow(frame) != length(rows)) {
    fail(
      "data",
      "The covariates of {.arg {arg}} have {nrow(frame)} value{?s}
         for {length(rows)} row{?s}.",
      i = "Give one value for each row."
    )
  }
  frame
}

explain_term_error <- function(arg, code) {
  tryCatch(code, error = function(e) {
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
  x <- x -
    (rowsum(x, group) / rowsum(group * 0 + 1, group)[, 1])[
      match(group, sort(unique(group))),
      ,
      drop = FALSE
    ]
  refuse_terms(
    colnames(x)[colMeans(x^2) < 1e-16],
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
  c(plain_terms(formula), list(centre = zeros, scale = zeros + 1))
}

term_names <- function(coding) names(coding$centre)

# A formula that keeps only the objects it names, so that a saved fit does not
# drag along everything around its call.
slim_formula <- function(formula, variables, extra = NULL) {
  around <- environment(formula)
  home <- new.env(parent = globalenv())
  names <- all.names(as.expression(c(formula, extra)), unique = TRUE)
  for (name in names[!names %in% c("~", names(variables))]) {
    value <- get0(name, around)
    if (!identical(value, get0(name, baseenv()))) assign(name, value, home)
  }
  environment(formula) <- if (length(home)) home else baseenv()
  formula
}
