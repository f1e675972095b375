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
  value <- work(function(done) {
    withCallingHandlers(show(done), message = pass_to_hidden_handlers)
  })
  result <- "done"
  value
}

# The core calls back with no handlers in force, so that nothing jumps over its
# frames. Those of its callers, such as suppressMessages(), are still on the
# call stack, and get the message from here, innermost first.
pass_to_hidden_handlers <- function(message) {
  functions <- lapply(seq_len(sys.nframe()), sys.function)
  door <- Position(function(f) identical(f, core), functions)
  if (is.na(door)) {
    return()
  }
  handlers <- list()
  for (k in rev(seq_len(door))) {
    if (identical(functions[[k]], withCallingHandlers)) {
      handlers <- c(handlers, eval(quote(list(...)), sys.frame(k)))
    }
  }
  handlers <- c(handlers, globalCallingHandlers())
  for (handler in handlers[names(handlers) %in% class(message)]) {
    handler(message)
  }
}
