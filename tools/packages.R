# Finds the R packages that are missing or too old.
#   Rscript tools/packages.R debian NAME...    prints their names in Debian
#   Rscript tools/packages.R install NAME...   installs them with R's installer
# Each NAME is a field of DESCRIPTION, such as Imports, or a package.

# The minimum versions, named by package.
requirements <- function(names) {
  description <- read.dcf("DESCRIPTION")[1, ]
  is_field <- names %in% names(description)
  entries <- c(
    unlist(strsplit(description[names[is_field]], ",")),
    names[!is_field]
  )
  versions <- ifelse(
    grepl(">=", entries),
    gsub(".*>=|[)[:space:]]", "", entries),
    "0.0"
  )
  stats::setNames(versions, trimws(sub("[(].*", "", entries)))
}

lacking <- function(required) {
  is_met <- function(package, version) {
    nzchar(system.file(package = package)) &&
      utils::packageVersion(package) >= version
  }
  unique(names(required)[!mapply(is_met, names(required), required)])
}

install <- function(required) {
  packages <- lacking(required)
  if (!length(packages)) {
    return(invisible())
  }
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
  message(
    "Installing with install.packages(), into ",
    .libPaths()[1],
    ": ",
    toString(packages)
  )
  utils::install.packages(packages, repos = repos, Ncpus = 2)
  packages <- lacking(required)
  if (length(packages)) {
    stop(
      "These R packages could not be installed: ",
      toString(packages),
      ". Mend the cause shown above and run this again.",
      call. = FALSE
    )
  }
}

arguments <- commandArgs(trailingOnly = TRUE)
required <- requirements(arguments[-1])
if (arguments[1] == "install") {
  install(required)
} else {
  cat(sprintf("r-cran-%s", tolower(lacking(required))))
}
