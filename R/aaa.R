# Read first, since other files use it as the package is built.
word_list <- function(text) strsplit(text, "\\s+")[[1]]
