# The one door to the Rust core.

# Runs a task of src/rust/src on `args`, which are named as the task declares
# them. `threads` is evaluated only if the core shares the work out. `progress`
# is a function of the count of steps done.
core <- function(
  task,
  args,
  threads = 1,
  progress = NULL,
  workers = new_workers(threads, progress)
) {
  args$workers <- workers
  result <- .Call(dontCheck(routines[[task]] %||% find_routine(task)), args)
  if (length(result) == 1) {
    return(result[[1]])
  }
  # An R error or Ctrl-C was held up while the core let go of all it had.
  if (is.null(result)) {
    .External(resume_jump)
  }
  fail(result[[2]], "{result[[3]]}")
}

new_workers <- function(threads, progress = NULL) {
  list(
    threads = function(...) threads,
    # The core calls this ten times a second.
    tick = function(done) {
      if (!is.null(progress)) {
        progress(done)
      }
      Sys.sleep(0.001) # lets R notice Ctrl-C
    }
  )
}

# For tight loops. New workers refer to the caller's frame, which then keeps a
# large result alive through R's quick collections.
usual_workers <- c(
  threads = function(...) thread_count(),
  new_workers(1)["tick"]
)

routines <- new.env()

find_routine <- function(task) {
  routines[[task]] <- get0(paste0("wrap__", task), topenv()) %||%
    fail("internal", "The core has no task {.code {task}}. Please report this.")
}

# The seed of the core's own streams. Without one, it is drawn from R's so
# that set.seed() rules.
settle_seed <- function(seed) {
  check_seed(seed %||% sum(sample.int(2^24, 2, replace = TRUE) * c(1, 2^24)))
}
