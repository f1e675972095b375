# Finds the columns that a piece of a call reads, however it names them.
#
# as_columns() rewrites code so that each column is a bare name and each
# constant is its value. The result reads nothing else but functions, so on new
# data it cannot fall back on old values.

# `values` gathers the columns met so far, each of `size` rows.
column_scope <- function(frame, size) {
  list2env(
    list(frame = frame, size = size, values = list()),
    parent = emptyenv()
  )
}

as_columns <- function(code, env, scope) {
  if (is.name(code)) {
    return(name_as_column(code, env, scope))
  }
  if (rlang::is_quosure(code)) {
    env <- rlang::quo_get_env(code)
    return(as_columns(rlang::quo_get_expr(code), env, scope))
  }
  if (!is.call(code) || rlang::is_call(code, c("function", "::", ":::"))) {
    return(code)
  }
  inner <- code
  if (!reads_table(code, env, scope)) {
    inner <- map_arguments(code, as_columns, env, scope)
    # The likes of c(-Inf, 0, Inf) are settings, whatever their length.
    if (length(columns_in(inner, scope$values)) || rlang::is_call(code, "c")) {
      return(inner)
    }
  }
  call_as_column(code, inner, env, scope)
}

# `inner` is what remains if the value is neither a column nor a constant.
call_as_column <- function(code, inner, env, scope) {
  value <- tryCatch(rlang::eval_tidy(code, scope$frame, env), error = \(e) NULL)
  if (is_column(value, scope$size)) {
    return(add_column(scope, column_name(code, value, env, scope), value))
  }
  if (is_constant(value)) plain_values(value) else inner
}

name_as_column <- function(code, env, scope) {
  name <- as.character(code)
  if (name %in% names(scope$frame)) {
    return(add_column(scope, name, .subset2(scope$frame, name)))
  }
  value <- if (nzchar(name)) get0(name, env)
  if (is_column(value, scope$size)) {
    return(add_column(scope, name, value))
  }
  if (is_constant(value)) plain_values(value) else code
}

add_column <- function(scope, name, value) {
  scope$values[[name]] <- plain_values(value)
  as.name(name)
}

is_constant <- function(x) !is.null(x) && is.atomic(x)

is_column <- function(x, size) {
  (is_constant(x) || inherits(x, "POSIXlt")) && NROW(x) == size
}

# `code` may be a list of several pieces.
columns_in <- function(code, columns) {
  names <- all.vars(if (is.list(code)) as.vector(code, "expression") else code)
  names[names %in% names(columns)]
}

map_arguments <- function(code, f, ...) {
  as.call(c(code[[1]], lapply(as.list(code)[-1], f, ...)))
}

# As d$gdp, .data[[name]], get(name) and with(d, gdp) do.
reads_table <- function(code, env, scope) {
  if (rlang::is_call(code, c("$", "[[", "@", "get", "eval"))) {
    return(TRUE)
  }
  names <- as.character(Filter(is.name, as.list(code)[-1]))
  is_table <- function(name) {
    x <- get0(name, env)
    (is.data.frame(x) || (is.matrix(x) && rlang::is_call(code, "["))) &&
      NROW(x) == scope$size
  }
  any(vapply(setdiff(names, c("", names(scope$frame))), is_table, NA))
}

# The name that the code gives, or else that of the column with these values.
column_name <- function(code, value, env, scope) {
  last <- rlang::maybe_missing(code[[length(code)]], NULL)
  given <- if (rlang::is_call(code, "$")) {
    as.character(last)
  } else {
    tryCatch(eval(last, env), error = function(e) NULL)
  }
  taken <- c(scope$values, scope$frame)
  if (rlang::is_string(given)) {
    if (is.null(taken[[given]]) || is_twin(taken[[given]], value)) return(given)
  }
  c(twin_columns(value, scope), deparse1(code))[1]
}

twin_columns <- function(value, scope) {
  names(Filter(function(column) is_twin(column, value), scope$frame))
}

is_twin <- function(a, b) {
  plain <- function(x) if (is.integer(x)) x + 0 else plain_values(x)
  identical(unname(plain(a)), unname(plain(b)))
}
