# Builds sp_migrations from the two shipped tables. ?sp_migrations gives the
# source and its terms. Four CCC rows do not fit, which gives a warning.
# Run from the package's root, with the package installed:
# Rscript data-raw/sp_migrations.R

sp_migrations <- credithmm::as_migrations(
  read.csv("inst/extdata/sp-migrations.csv"),
  defaults = read.csv("inst/extdata/sp-defaults.csv")
)
save(sp_migrations, file = "data/sp_migrations.rda", compress = "bzip2")
