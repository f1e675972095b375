# spdata.raw is a numeric matrix whose class adds `$` and attach(), which QRM's
# scripts use. There is no Ops method: R would refuse it beside that of a data
# frame or a time series.

# nolint start: object_name_linter.

#' Columns of `spdata.raw` by name
#'
#' [spdata.raw] is a numeric matrix of class `credithmm_matrix`. Its columns can
#' also be reached with `$` and [attach()], as those of QRM's can. Both give
#' vectors without names.
#'
#' Arithmetic and assignment keep the class. Subscripts, [t()] and [as.matrix()]
#' drop it. Use `as.matrix()` before [identical()], and before arithmetic with a
#' `zoo` or `xts` series, whose class would be lost.
#'
#' `attach()` needs `library(credithmm)`, which makes that function an S4
#' generic. It treats other objects as base R does. Under
#' `options(conflicts.policy = "strict")`, add `mask.ok = "attach"` to that
#' call.
#' @param x,what A matrix of class `credithmm_matrix`.
#' @param name For `$`, a column's name or its unique start. For `attach()`, a
#'   string: the name on the search path.
#' @param value A numeric vector: the new column, or `NULL` to remove it.
#' @param pos,warn.conflicts As in [base::attach()].
#' @return `$` gives a numeric vector. `attach()` gives the attached
#'   environment, invisibly.
#' @family functions for existing scripts
#' @examples
#' spdata.raw$Bdefaults / spdata.raw$Bobligors
#' attach(spdata.raw)
#' sum(CCCdefaults)
#' detach(spdata.raw)
#' @name credithmm_matrix
#' @export
`$.credithmm_matrix` <- function(x, name) {
  column <- pmatch(name, colnames(x))
  if (is.na(column)) {
    fail(
      "argument",
      "No single column is called {.field {name}}.",
      i = "Use one of {some_of(colnames(x), 10)}."
    )
  }
  unname(x[, column])
}

#' @rdname credithmm_matrix
#' @export
`$<-.credithmm_matrix` <- function(x, name, value) {
  columns <- unclass(x)
  if (is.null(value)) {
    columns <- columns[, colnames(x) != name, drop = FALSE]
  } else {
    if (!is.numeric(value) || !length(value) %in% c(1, nrow(x))) {
      fail(
        "argument",
        "A column needs 1 or {nrow(x)} numbers, not {describe(value)}.",
        i = "For other columns, use as.data.frame() first."
      )
    }
    if (!name %in% colnames(x)) {
      columns <- cbind(columns, matrix(0, nrow(x), dimnames = list(NULL, name)))
    }
    columns[, name] <- value
  }
  structure(columns, class = class(x))
}

# Lets S4 methods for matrices, such as those of Matrix, accept it.
methods::setOldClass(c("credithmm_matrix", "matrix", "array"))

# base::attach() takes no matrix and is not generic. An S4 generic masks it
# without a message, and shares its methods with that of timeSeries.
#' @rdname credithmm_matrix
#' @importFrom methods setMethod
#' @export
setMethod(
  "attach",
  "credithmm_matrix",
  function(
    what,
    pos = 2L,
    name = deparse1(substitute(what), backtick = FALSE),
    warn.conflicts = TRUE
  ) {
    base::attach(as.data.frame(what), pos, name, warn.conflicts)
  }
)

# Where the class would show, or outlive the columns, it is dropped first.

#' @export
as.matrix.credithmm_matrix <- function(x, ...) as.matrix(unclass(x), ...)

#' @export
t.credithmm_matrix <- function(x) t(unclass(x))

#' @export
`dim<-.credithmm_matrix` <- function(x, value) `dim<-`(unclass(x), value)

#' @export
print.credithmm_matrix <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

#' @method all.equal credithmm_matrix
#' @export
all.equal.credithmm_matrix <- function(target, current, ...) {
  if (inherits(current, "credithmm_matrix")) {
    current <- unclass(current)
  }
  all.equal(unclass(target), current, ...)
}

#' @exportS3Method tibble::as_tibble
as_tibble.credithmm_matrix <- function(x, ...) {
  tibble::as_tibble(unclass(x), ...)
}

# nolint end
