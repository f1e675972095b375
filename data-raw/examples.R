# Writes the S&P counts as untidy spreadsheet exports, for the examples of
# read_defaults(). Run from the package's root: Rscript data-raw/examples.R

counts <- read.csv("data-raw/spdata.csv")
title <- "Obligors and defaults by rating"
credit <- "Source: Standard & Poor's"
marked <- function(x) {
  formatC(x, format = "d", big.mark = ".", decimal.mark = ",")
}

# As a continental Excel saves it, newest first.
newest <- counts[order(-counts$year), ]
lines <- c(
  paste0(title, ";;;"),
  ";;;",
  "Date;Rating;No. of obligors;Defaults",
  paste(
    paste0("31.12.", newest$year),
    newest$rating,
    marked(newest$firms),
    newest$defaults,
    sep = ";"
  ),
  paste(
    "Total",
    "",
    marked(sum(counts$firms)),
    sum(counts$defaults),
    sep = ";"
  ),
  ";;;",
  paste0(credit, ";;;")
)
writeLines(lines, "inst/extdata/sp-export.csv")

# Wide, with each rating in a merged cell above its two columns.
book <- openxlsx::createWorkbook(creator = "credithmm")
put <- function(sheet, x, row, column = 1) {
  openxlsx::writeData(book, sheet, x, column, row, colNames = FALSE)
}
openxlsx::addWorksheet(book, "Notes")
put("Notes", c(title, credit), 1)
openxlsx::addWorksheet(book, "Counts")
put("Counts", title, 1)
put("Counts", "Year end", 4)
put("Counts", as.Date(paste0(unique(counts$year), "-12-31")), 5)
put("Counts", c("Total", "", credit), 25)
ratings <- unique(counts$rating)
for (i in seq_along(ratings)) {
  block <- counts[counts$rating == ratings[i], c("firms", "defaults")]
  put("Counts", ratings[i], 3, 2 * i)
  openxlsx::mergeCells(book, "Counts", 2 * i + 0:1, 3)
  put("Counts", t(c("Obligors", "Defaults")), 4, 2 * i)
  put("Counts", rbind(block, colSums(block)), 5, 2 * i)
}
openxlsx::saveWorkbook(book, "inst/extdata/sp-wide.xlsx", overwrite = TRUE)
