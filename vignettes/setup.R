# Settings and helpers that the vignettes share. Their look is in style.css.
knitr::opts_chunk$set(
  collapse = TRUE,
  comment = "#>",
  fig.width = 7.2,
  fig.height = 3.8,
  dpi = 96,
  fig.retina = 1
)
options(cli.progress_show_after = Inf, knitr.kable.NA = "")
# In the C locale, Greek letters and minus signs would print as codes.
if (!l10n_info()[["UTF-8"]]) {
  Sys.setlocale("LC_CTYPE", "C.UTF-8")
}
library(credithmm)
set.seed(1)

# Numbers to `digits` significant figures, joined for a sentence or a cell.
say <- function(x, digits = 3) {
  toString(vapply(signif(x, digits), format, "", scientific = FALSE))
}

# Each number to `places` decimal places. With `signed`, gains show a plus.
decimals <- function(x, places = 1, signed = FALSE) {
  # Adding zero turns -0 into 0.
  text <- formatC(
    round(c(x), places) + 0,
    places,
    width = 1,
    format = "f",
    flag = if (signed) "+" else "",
    big.mark = ","
  )
  ifelse(is.na(c(x)), NA, sub("-", "\u2212", text, fixed = TRUE))
}

percent <- function(x, places = 1, signed = FALSE) {
  ifelse(is.na(c(x)), NA, paste0(decimals(100 * x, places, signed), "%"))
}

# "A, B and C"
listed <- function(x) knitr::combine_words(x, oxford_comma = FALSE)

# A table whose arguments are its columns, named by their headings. The first
# `text` columns are set to the left, and the rest, as figures, to the right.
show_table <- function(..., text = 1) {
  columns <- data.frame(..., check.names = FALSE, row.names = NULL)
  knitr::kable(
    columns,
    "html",
    align = ifelse(seq_along(columns) <= text, "l", "r"),
    row.names = FALSE
  )
}

# Each argument is a row: what is compared, the paper's, ours, and why.
closing_table <- function(...) {
  rows <- rbind(...)
  colnames(rows) <- c("Result", "The paper", "Here", "Verdict")
  show_table(rows, text = 4)
}

# Whether each of a paper's figures is in the middle 95% of its column.
within_spread <- function(paper, draws) {
  ends <- apply(draws, 2, quantile, c(0.025, 0.975))
  paper >= ends[1, ] & paper <= ends[2, ]
}

# Columns for show_table(): a paper's figures beside those of many simulated
# series, which are the rows of `draws`.
spread_columns <- function(paper, draws, digits = 3) {
  at <- function(p) vapply(apply(draws, 2, quantile, p), say, "", digits)
  data.frame(
    `The paper` = vapply(paper, say, "", 5),
    `Median here` = at(0.5),
    `Middle 95%` = paste(at(0.025), "to", sub("Inf", "infinity", at(0.975))),
    `Paper inside?` = ifelse(within_spread(paper, draws), "Yes", "No"),
    check.names = FALSE
  )
}

# "3 of 4"
how_many <- function(found) paste(sum(found), "of", length(found))
