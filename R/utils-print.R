# Tables of results, as they are shown.

# Each figure to `digits`, but never with less than its whole part.
number_text <- function(x, digits = 3) {
  vapply(
    x,
    function(value) {
      tiny <- isTRUE(value != 0 && abs(value) < 1e-6)
      size <- if (is.finite(value) && value != 0) floor(log10(abs(value)))
      formatC(
        value,
        if (tiny) digits - 1 else max(0, digits - 1 - size),
        width = 1,
        format = if (tiny) "e" else "f",
        big.mark = if (getOption("OutDec") == ",") " " else ","
      )
    },
    ""
  )
}

# No probability is rounded to 0% or to 100%.
percent_text <- function(x, digits = 3) {
  text <- sprintf("%s%%", number_text(100 * x, digits))
  near_one <- which(x > 0.9 & x < 1)
  text[near_one] <- sprintf(
    "%.*f%%",
    as.integer(pmin(pmax(digits - 2, ceiling(-1 - log10(1 - x[near_one]))), 4)),
    100 * x[near_one]
  )
  text[which(x > 0 & x < 1e-6)] <- "<0.0001%"
  text[which(x > 1 - 1e-6 & x < 1)] <- ">99.9999%"
  replace(text, is.na(x), NA)
}

count_of <- function(count, noun) {
  paste0(big(count), " ", noun, ifelse(count == 1, "", "s"))
}

# Puts the grades among the columns `keys` best first, within the keys before
# them. Rows that have left their stored `places` were sorted by the user, and
# stay.
grades_first <- function(
  table,
  keys,
  places = do.call(order, unname(table[keys]))
) {
  if (!length(keys) || !isFALSE(is.unsorted(places))) {
    return(table)
  }
  shown <- lapply(table[keys], function(x) {
    labels <- if (is.factor(x)) levels(x) else unique(as.character(x))
    match(as.character(x), labels[grade_order(labels)])
  })
  table[do.call(order, unname(shown)), , drop = FALSE]
}

print_rows <- function(table, digits, n, ...) {
  n <- if (identical(n, Inf)) n else check_whole(n, "n")
  rlang::exec(
    print,
    utils::head(table, n),
    !!!utils::modifyList(list(digits = digits, row.names = FALSE), list(...))
  )
  if (nrow(table) > n) {
    more <- count_of(nrow(table) - n, "more row")
    writeLines(paste0("... and ", more, ": use print(n = Inf)."))
  }
}

print_footer <- function(note, x) {
  whole <- sprintf(
    "as.data.frame() shows all: %s, %d columns.",
    count_of(nrow(x), "row"),
    ncol(x)
  )
  writeLines(c("", wrapped(paste(c(note, whole), collapse = " "))))
}
