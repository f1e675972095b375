# Text, as it is read and as it is shown.

# Text that was read in the wrong encoding would stop every regular expression.
valid_text <- function(x) {
  x <- as.character(x)
  broken <- !validEnc(x)
  x[broken] <- iconv(x[broken], "latin1", "UTF-8")
  enc2utf8(x)
}

squish <- function(text) {
  text <- valid_text(text)
  spaced <- grep("[^!-~]", text, perl = TRUE, useBytes = TRUE)
  text[spaced] <- trimws(gsub(
    "[\\s\u00a0\u2009\u202f\u3000]+",
    " ",
    text[spaced],
    perl = TRUE
  ))
  text
}

is_text <- function(x) is.character(x) || is.factor(x)

quoted <- function(x) encodeString(as.character(x), quote = "\"")

big <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

wrapped <- function(text, ...) strwrap(text, min(getOption("width"), 80), ...)

percent_labels <- function(probs) {
  paste0(as_labels(signif(100 * probs, 10)), "%")
}

quantile_labels <- function(probs) {
  paste0(
    "q",
    sub("^(\\d)($|\\.)", "0\\1\\2", as_labels(signif(100 * probs, 10)))
  )
}

# A column whose figures differ greatly in size has them formatted one by one.
print_table <- function(table, digits) {
  spread <- vapply(
    table,
    function(x) {
      sizes <- if (is.double(x) && !is.object(x)) abs(x[is.finite(x) & x != 0])
      length(sizes) && max(sizes) > 100 * min(sizes)
    },
    NA
  )
  table[spread] <- lapply(table[spread], function(x) {
    vapply(x, format, "", digits = digits, scientific = 3)
  })
  print(table, digits = digits, row.names = FALSE)
}
