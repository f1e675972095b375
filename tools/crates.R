# Credits the vendored crates in a release, and checks the minimum Rust version.
#   Rscript tools/crates.R METADATA FOLDER
# METADATA is the output of `cargo metadata`; FOLDER is the package to release.
arguments <- commandArgs(trailingOnly = TRUE)
crates <- jsonlite::fromJSON(arguments[1])$packages
description <- file.path(arguments[2], "DESCRIPTION")

stated <- sub(
  ".*rustc [(]>= ([0-9.]+).*",
  "\\1",
  read.dcf(description, "SystemRequirements")
)
needed <- max(numeric_version(crates$rust_version[!is.na(crates$rust_version)]))
if (needed > stated) {
  stop("The crates need Rust ", needed, ", but DESCRIPTION says ", stated, ".")
}

crates <- crates[!is.na(crates$source), ]
if (anyNA(crates$license)) {
  stop(
    "No licence is declared by ",
    toString(crates$name[is.na(crates$license)]),
    "."
  )
}
authors <- vapply(crates$authors, toString, "")
authors[authors == ""] <- paste("The", crates$name[authors == ""], "developers")

dir.create(file.path(arguments[2], "inst"), showWarnings = FALSE)
writeLines(
  c(
    "The archive src/rust/vendor.tar.xz of the source package holds these Rust",
    "crates. Each is the work of its authors, and keeps its own licence.",
    sprintf(
      "\n%s %s\n  Authors: %s\n  Licence: %s\n  Source:  %s",
      crates$name,
      crates$version,
      authors,
      crates$license,
      crates$repository
    )
  ),
  file.path(arguments[2], "inst", "AUTHORS"),
  useBytes = TRUE
)
cat(
  "Copyright: The bundled Rust crates' authors and licences are in",
  "inst/AUTHORS.\n",
  file = description,
  append = TRUE
)
