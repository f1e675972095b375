# Values and labels that mean the same whatever their storage or options().

# integer64 keeps its bits in doubles, which arithmetic and Rust would misread.
as_numbers <- function(x) {
  if (!is.object(x) || !"integer64" %in% attr(x, "class")) {
    return(x)
  }
  need_package("bit64", "to read integer64 values")
  numbers <- suppressWarnings(bit64::as.double.integer64(x))
  attributes(numbers) <- attributes(unclass(x))
  numbers
}

# As as_numbers(), but codes too long for a double stay whole.
plain_values <- function(x) {
  if (!is.object(x)) {
    return(x)
  }
  numbers <- as_numbers(x)
  long <- inherits(x, "integer64") && any(abs(numbers) >= 1e15, na.rm = TRUE)
  if (long) x else numbers
}

# As plain_values(), for a column that labels rows.
as_codes <- function(x) {
  x <- plain_values(x)
  if (inherits(x, "integer64")) bit64::as.character.integer64(x) else x
}

# Until the caller returns, numbers become text as they do in a fresh session.
local_plain_options <- function(envir = parent.frame()) {
  plain <- all(
    .Options$OutDec == ".",
    .Options$scipen == 0,
    .Options$digits == 7
  )
  if (!plain) {
    rlang::local_options(OutDec = ".", scipen = 0, digits = 7, .frame = envir)
  }
}

as_labels <- function(x) {
  local_plain_options()
  as.character(as_codes(x))
}

# As match(). A label may also differ in case and padding, or in how a number is
# written, where that leaves no doubt.
match_labels <- function(x, labels) {
  x <- as_labels(x)
  labels <- unique(as_labels(labels))
  key <- function(text) {
    text <- tolower(squish(text))
    number <- suppressWarnings(as.double(chartr(",", ".", text)))
    ifelse(is.na(number) | nchar(text) > 15, text, sprintf("%.15g", number))
  }
  at <- match(x, labels)
  if (!anyNA(at)) {
    return(at)
  }
  keys <- key(labels)
  keys[keys %in% keys[duplicated(keys)] | seq_along(keys) %in% at] <- NA
  ifelse(is.na(at), match(key(x), keys, incomparables = NA), at)
}

`%||%` <- function(x, y) if (is.null(x)) y else x

# For what follows from a model's shape. One fit asks for its own layout and its
# start's dozens of times, so the last two of each `name` are kept.
memoise <- local({
  kept <- list()
  function(name, key, value) {
    for (entry in kept[[name]]) {
      if (identical(entry[[1]], key)) return(entry[[2]])
    }
    last <- kept[[name]][1]
    kept[[name]] <<- c(list(list(key, value)), last)
    value
  }
})
