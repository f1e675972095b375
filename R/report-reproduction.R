# What is needed to make a report again.

reproduction_section <- function(fit, call, seed) {
  code <- function(call) {
    paste(trimws(deparse(call, nlines = 20)), collapse = " ")
  }
  # Text with every digit hashes the same in any version of R.
  counts <- tempfile()
  on.exit(unlink(counts))
  series <- fit$series
  numbers <- unlist(
    c(series[c("defaults", "exposure", "rate_terms", "move_terms")]),
    use.names = FALSE
  )
  writeBin(
    charToRaw(enc2utf8(paste(
      c(
        time_labels(series_time(series)),
        series$labels,
        sprintf("%.15g", numbers)
      ),
      collapse = "\n"
    ))),
    counts
  )
  facts <- c(
    `Fit call` = code(fit$call),
    `Report call` = code(call),
    `Seed of the fit` = fit$control$seed,
    `Seed of the report` = seed,
    `Hash of the data (MD5)` = unname(tools::md5sum(counts)),
    `credithmm version` = format(utils::packageVersion("credithmm")),
    `Format version` = fit$format_version,
    `R version` = R.version.string,
    Platform = R.version$platform,
    Made = format(Sys.time(), "%Y-%m-%d %H:%M %Z")
  )
  html_table(data.frame(Item = names(facts), Value = unname(facts)))
}
