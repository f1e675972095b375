# Progress bars.

# Calls work(progress), where progress(done) shows how many of `total` steps are
# done. The bar is made at its first call, so brief work pays nothing for it.
with_progress <- function(name, total, work) {
  if (isTRUE(machine$is_worker)) {
    return(work(function(done) NULL))
  }
  bar <- NULL
  result <- "failed"
  on.exit(if (!is.null(bar)) cli::cli_progress_done(bar, result = result))
  show <- function(done) {
    bar <<- bar %||%
      cli::cli_progress_bar(
        name,
        total = total,
        current = FALSE,
        auto_terminate = FALSE,
        .auto_close = FALSE
      )
    cli::cli_progress_update(set = min(done, total), id = bar)
  }
  value <- work(show)
  result <- "done"
  value
}
