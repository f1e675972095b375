# The one door to the Rust core.

# Runs a task. `threads` and `progress`, a function of the count of steps done,
# concern the tasks that take long.
core <- function(task, args, threads = 1, progress = NULL) {
  # The core calls this ten times a second.
  tick <- function(done) {
    if (!is.null(progress)) {
      progress(done)
    }
    Sys.sleep(0.001) # lets R notice Ctrl-C
  }
  result <- .Call(wrap__run_core, task, c(args, threads = threads, tick = tick))
  if (length(result) == 1) {
    return(result[[1]])
  }
  # An R error or Ctrl-C was held up while the core let go of all it had.
  if (is.null(result)) {
    .External(resume_jump)
  }
  fail(result[[2]], "{result[[3]]}")
}

# The seed of the core's own streams. Without one, it is drawn from R's so
# that set.seed() rules.
settle_seed <- function(seed) {
  check_seed(seed %||% sum(sample.int(2^24, 2, replace = TRUE) * c(1, 2^24)))
}
