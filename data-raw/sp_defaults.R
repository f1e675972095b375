# Builds sp_defaults from sp-defaults.csv. ?sp_defaults gives the source
# and its terms.
# Run from the package's root: Rscript data-raw/sp_defaults.R

sp_defaults <- read.csv("inst/extdata/sp-defaults.csv")
sp_defaults$rating <- ordered(
  sp_defaults$rating,
  c("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
)
stopifnot(!anyNA(sp_defaults))
save(sp_defaults, file = "data/sp_defaults.rda", compress = "bzip2")
