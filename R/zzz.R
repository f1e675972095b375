.onLoad <- function(libname, pkgname) {
  home <- topenv()
  # So a new kind of model is its own files, and no line elsewhere.
  for (name in ls(home, pattern = "^model_\\w+[.](kind_|default$)")) {
    parts <- strsplit(name, ".", fixed = TRUE)[[1]]
    registerS3method(parts[1], parts[2], home[[name]], home)
  }
  stand_in_for_peer()
}
