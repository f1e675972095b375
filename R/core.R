# The one door to the Rust core.

# Runs a task. `threads` and `progress`, a function of the count of steps done,
# concern the tasks that take long.
core <- function(task, args, threads = 1, progress = NULL) {
  stopped <- NULL
  # The core calls this ten times a second. Nothing may jump out through its
  # frames, so a condition is kept here and raised once the workers have
  # stopped.
  tick <- function(done) {
    keep <- function(condition) stopped <<- condition
    tryCatch(
      {
        if (!is.null(progress)) {
          progress(done)
        }
        Sys.sleep(0.001) # lets R notice Ctrl-C
      },
      interrupt = keep,
      error = keep
    )
    is.null(stopped)
  }
  result <- .Call(wrap__run_core, task, c(args, threads = threads, tick = tick))
  if (length(result) == 1) {
    return(result[[1]])
  }
  if (inherits(stopped, "error")) {
    stop(stopped)
  }
  if (result[[2]] == "cancelled") {
    rlang::interrupt()
  }
  fail(result[[2]], "{result[[3]]}")
}

# The seed of the core's own streams. Without one, it is drawn from R's so
# that set.seed() rules.
settle_seed <- function(seed) {
  check_seed(seed %||% sum(sample.int(2^24, 2, replace = TRUE) * c(1, 2^24)))
}
