# Builds the four forms of the Standard & Poor's counts from spdata.csv.
# Run from the package's root: Rscript data-raw/spdata.R

counts <- read.csv(
  "data-raw/spdata.csv",
  colClasses = c("numeric", "character", "numeric", "numeric")
)
year_ends <- function(year) paste0(year, "-12-31")

long <- counts[c("rating", "firms", "defaults", "year")]
rownames(long) <- make.unique(year_ends(counts$year))

long_df <- counts
long_df$rating <- factor(counts$rating, c("A", "B", "BB", "BBB", "C"))

# The wide forms call the lowest rating CCC, as QRM's do.
ratings <- c(A = "A", BBB = "BBB", BB = "BB", B = "B", CCC = "C")
years <- unique(counts$year)
wide <- do.call(
  cbind,
  lapply(ratings, function(rating) {
    as.matrix(counts[counts$rating == rating, c("firms", "defaults")])
  })
)
dimnames(wide) <- list(
  year_ends(years),
  paste0(rep(names(ratings), each = 2), c("obligors", "defaults"))
)

forms <- list(
  spdata = long,
  spdata.df = long_df,
  spdata.raw = structure(wide, class = c("credithmm_matrix", class(wide))),
  spdata.raw.df = data.frame(year = years, wide, row.names = NULL)
)
for (name in names(forms)) {
  save(
    list = name,
    envir = list2env(forms),
    compress = "bzip2",
    file = file.path("data", paste0(name, ".rda"))
  )
}
