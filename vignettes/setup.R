# Settings and helpers that the vignettes share.
knitr::opts_chunk$set(
  collapse = TRUE,
  comment = "#>",
  fig.width = 6.8,
  fig.height = 3.8,
  dpi = 72,
  fig.retina = 1
)
options(cli.progress_show_after = Inf, knitr.kable.NA = "")
library(credithmm)
set.seed(1)

# Numbers for a sentence or a table's cell.
say <- function(x, digits = 3) {
  toString(vapply(signif(x, digits), format, "", scientific = FALSE))
}

# Each argument is a row: what is compared, the paper's, ours, and why.
closing_table <- function(...) {
  rows <- rbind(...)
  colnames(rows) <- c("result", "the paper", "ours", "why they differ")
  knitr::kable(rows)
}
