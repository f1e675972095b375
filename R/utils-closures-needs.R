# The names that code takes from outside itself.
#
# codetools::findGlobals() would miss those in formulas and strings, and those
# that are read before they are assigned, as in `x <- x[-1]`.

# Each is labelled "value", "call", or "lookup" if get() or its like is given
# it. `bound` are the local variables so far.
code_needs <- function(code, bound = character()) {
  if (is.name(code)) {
    name <- sub("^[.][.][0-9]+$", "...", as.character(code))
    return(if (nzchar(name) && !name %in% bound) c(value = name))
  }
  if (is.character(code)) {
    return(words_in(code, "^%s$|%s(?=[(])", "call"))
  }
  if (is.call(code)) {
    return(call_needs(code, bound))
  }
  if (is.pairlist(code) || is.expression(code)) each_needs(code, bound)
}

each_needs <- function(parts, bound) {
  unlist(lapply(unname(as.list(parts)), code_needs, bound))
}

call_needs <- function(code, bound) {
  parts <- as.list(unclass(code))
  if (!is.name(parts[[1]])) {
    return(each_needs(parts, bound))
  }
  name <- as.character(parts[[1]])
  parts <- parts[-1]
  inner <- switch(
    name,
    `::` = ,
    `:::` = NULL,
    `$` = ,
    `@` = each_needs(parts[1], bound),
    `function` = each_needs(parts[1:2], c(bound, names(parts[[1]]))),
    `for` = c(
      code_needs(parts[[2]], bound),
      code_needs(parts[[3]], c(bound, as.character(parts[[1]])))
    ),
    `{` = block_needs(parts, bound),
    `=` = ,
    `<-` = c(
      each_needs(if (is.call(parts[[1]])) parts else parts[2], bound),
      setter_needs(parts[[1]])
    ),
    `<<-` = c(each_needs(parts, bound), setter_needs(parts[[1]])),
    c(each_needs(parts, bound), lookup_needs(name, parts, bound))
  )
  c(call = name, inner)
}

block_needs <- function(steps, bound) {
  needs <- NULL
  for (step in steps) {
    needs <- c(needs, code_needs(step, bound))
    bound <- c(bound, surely_assigned(step))
  }
  needs
}

surely_assigned <- function(code) {
  if (rlang::is_call(code, c("<-", "=")) && is.name(code[[2]])) {
    as.character(code[[2]])
  } else if (rlang::is_call(code, "{")) {
    unlist(lapply(as.list(code), surely_assigned))
  } else if (rlang::is_call(code, "if", n = 3)) {
    intersect(surely_assigned(code[[3]]), surely_assigned(code[[4]]))
  }
}

# `f(x) <- value` calls `f<-`.
setter_needs <- function(target) {
  if (is.call(target) && length(target) > 1) {
    c(call = paste0(deparse(target[[1]])[1], "<-"), setter_needs(target[[2]]))
  }
}

name_readers <- c(
  "as.formula",
  "do.call",
  "eval",
  "exists",
  "formula",
  "get",
  "get0",
  "match.fun",
  "mget",
  "reformulate"
)

lookup_needs <- function(name, parts, bound) {
  if (!name %in% name_readers || !length(parts)) {
    return(NULL)
  }
  if (is.character(parts[[1]])) {
    return(words_in(parts[[1]], "%s", "value"))
  }
  free <- if (is.name(parts[[1]])) code_needs(parts[[1]], bound)
  c(lookup = unname(free) %||% "(computed)")
}

# The names in `text` that match `pattern`, in which %s stands for a name.
words_in <- function(text, pattern, label) {
  text <- text[!is.na(text) & validEnc(text)]
  pattern <- gsub("%s", "[\\pL\\d._]{1,256}", pattern, fixed = TRUE)
  words <- unlist(regmatches(text, gregexpr(pattern, text, perl = TRUE)))
  stats::setNames(as.character(words), rep(label, length(words)))
}
