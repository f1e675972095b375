# Formulas and functions that work in another R process.
#
# R saves a function with all of its enclosing frames, but with nothing of the
# workspace or of attached packages. A portable copy has instead a scope that
# holds just the objects that its code names, each portable in turn.

formula_syntax <- c("~", "+", "-", "*", ":", "cbind")

# A formula that keeps only the objects it needs, so that a saved fit does not
# drag along everything around its call. `variables` come from the data.
slim_formula <- function(formula, variables, extra = NULL) {
  around <- environment(formula)
  code <- as.vector(c(list(formula), extra), "expression")
  values <- all.vars(code, unique = FALSE)
  calls <- sum(!all.names(code) %in% formula_syntax) > length(values)
  needs <- if (calls) code_needs(code)
  values <- c(values, needs[names(needs) == "value"])
  values <- values[!values %in% names(variables)]
  environment(formula) <- globalenv()
  # Where nothing is called, a name such as `time` means a column.
  if (!calls && length(values)) {
    found <- mget(values, around, ifnotfound = list(NULL), inherits = TRUE)
    values <- values[lengths(found) > 0 & !vapply(found, is.function, NA)]
  }
  if (!calls && !length(values)) {
    return(formula)
  }
  home <- new_scope(globalenv())
  scopes <- utils::hashtab("address")
  copy_objects(values, around, home, "any", scopes)
  copy_functions(needs[names(needs) == "call"], around, home, scopes)
  if (length(home) || length(parent.env(home))) {
    environment(formula) <- home
  }
  formula
}

# A copy of `x` whose functions and formulas are portable. `scopes` maps each
# environment met to its copy, so that functions share what they shared.
portable <- function(x, scopes = utils::hashtab("address")) {
  if (isS4(x)) {
    x
  } else if (typeof(x) == "list") {
    portable_list(x, scopes)
  } else if (inherits(x, "formula")) {
    rescope(x, unclass(x), scopes)
  } else if (is.object(x)) {
    x # Its methods may read anything in its environment.
  } else if (typeof(x) == "closure") {
    rescope(x, call("function", formals(x), body(x)), scopes)
  } else if (is.environment(x)) {
    portable_environment(x, scopes)
  } else {
    x
  }
}

portable_list <- function(x, scopes) {
  items <- unclass(x)
  nested <- vapply(items, is.recursive, NA)
  if (!any(nested)) {
    return(x)
  }
  items[nested] <- lapply(items[nested], portable, scopes)
  `oldClass<-`(items, oldClass(x))
}

portable_environment <- function(x, scopes) {
  if (is_portable(x) || identical(x, globalenv())) {
    return(x)
  }
  scope <- scope_of(x, scopes)
  copy_objects(names(x), x, scope, "any", scopes)
  scope
}

rescope <- function(x, code, scopes) {
  around <- environment(x)
  if (is.null(around) || is_portable(around)) {
    return(x)
  }
  scope <- scope_of(around, scopes)
  needs <- code_needs(code)
  values <- needs[names(needs) == "value"]
  copy_objects(setdiff(values, "..."), around, scope, "any", scopes)
  copy_functions(needs[names(needs) == "call"], around, scope, scopes)
  if ("..." %in% values) {
    copy_dots(around, scope, scopes)
  }
  # A name that is worked out as the code runs could be any in the frames.
  lookups <- needs[names(needs) == "lookup"]
  if (!all(vapply(lookups, exists, NA, around, mode = "function"))) {
    functions <- parent.env(scope)
    parent.env(functions) <- around
  }
  if (!is.null(attr(x, "srcref"))) {
    x <- utils::removeSource(x) # which holds the text of the whole script
  }
  `environment<-`(x, scope)
}

# Values, above functions: a call skips any value of the same name.
new_scope <- function(parent) {
  scope <- new.env(parent = new.env(parent = parent))
  `attr<-`(scope, "portable", TRUE)
}

scope_of <- function(env, scopes) {
  if (is.null(scopes[[env]])) {
    top <- env
    while (!is_package_level(top) && !identical(top, globalenv())) {
      top <- parent.env(top)
    }
    scopes[[env]] <- new_scope(top)
  }
  scopes[[env]]
}

# R saves these by name, and finds them again in the other process.
is_package_level <- function(env) {
  isNamespace(env) ||
    identical(env, baseenv()) ||
    identical(env, emptyenv()) ||
    startsWith(environmentName(env), "package:")
}

is_portable <- function(env) {
  is_package_level(env) || isTRUE(attr(env, "portable"))
}

copy_objects <- function(names, from, into, mode, scopes) {
  top <- topenv(into, NULL)
  for (name in names) {
    if (exists(name, into, inherits = FALSE)) {
      next
    }
    # Code may name what does not exist, such as a column or a missing argument.
    found <- tryCatch(list(get(name, from, mode = mode)), error = \(e) NULL)
    if (length(found) && !is_supplied(name, found[[1]], top)) {
      into[[name]] <- NULL # ends any recursion
      into[[name]] <- portable(found[[1]], scopes)
    }
  }
}

# Whether base R, or the namespace `top`, gives this value in any process.
is_supplied <- function(name, value, top) {
  own <- isNamespace(top) && exists(name, top, inherits = FALSE)
  home <- if (own) top else baseenv()
  exists(name, home, inherits = FALSE) && identical(value, home[[name]])
}

# The functions come with the user's S3 methods for them.
copy_functions <- function(names, from, scope, scopes) {
  if (!length(names)) {
    return()
  }
  defined <- character()
  env <- from
  while (!is_package_level(env)) {
    defined <- c(defined, names(env))
    env <- if (identical(env, globalenv())) emptyenv() else parent.env(env)
  }
  names <- unique(names)
  methods <- lapply(paste0(names, "."), \(x) defined[startsWith(defined, x)])
  names <- c(names, unlist(methods))
  copy_objects(names, from, parent.env(scope), "function", scopes)
}

# Only a call's frame can hold `...`, so one is put below the scope.
copy_dots <- function(from, scope, scopes) {
  functions <- parent.env(scope)
  if (!exists("...", from) || exists("...", functions)) {
    return()
  }
  dots <- eval(quote(list(...)), from)
  frame_of <- function(...) environment()
  environment(frame_of) <- parent.env(functions)
  parent.env(functions) <- frame_of() # ends any recursion
  frame <- do.call(frame_of, portable(dots, scopes), quote = TRUE)
  eval(quote(list(...)), frame)
  parent.env(functions) <- frame
}
