# Real series that are not ours to ship.
shared_data <- function(name) {
  path <- file.path(Sys.getenv("CREDITHMM_DATA"), name)
  testthat::skip_if_not(
    file.exists(path),
    paste("CREDITHMM_DATA does not name a folder with", name)
  )
  utils::read.csv(path)
}
