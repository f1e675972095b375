# The NBER's peak and trough months since 1980. Run from the package's root:
# Rscript data-raw/nber_recessions.R

first_days <- function(...) as.Date(paste0(c(...), "-01"))
nber_recessions <- data.frame(
  peak = first_days(
    "1980-01",
    "1981-07",
    "1990-07",
    "2001-03",
    "2007-12",
    "2020-02"
  ),
  trough = first_days(
    "1980-07",
    "1982-11",
    "1991-03",
    "2001-11",
    "2009-06",
    "2020-04"
  )
)
save(nber_recessions, file = "data/nber_recessions.rda", compress = "bzip2")
