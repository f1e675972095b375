# Threads, progress bars, and the user's future plan.

machine <- new.env(parent = emptyenv())

thread_count <- function(threads = NULL) {
  if (isTRUE(machine$is_worker)) {
    return(1)
  }
  threads <- threads %||% getOption("credithmm.threads")
  if (is.null(threads)) {
    machine$cores <- machine$cores %||% core("cores", list())
    threads <- min(machine$cores, 8)
  }
  threads <- check_whole(threads, "threads", 1, "threads")
  if (threads <= 2) {
    return(threads)
  }
  checking <- Sys.getenv(c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_"))
  if (all(tolower(checking) %in% c("", "false"))) threads else 2
}

# A function that shows how many of `total` steps are done. The bar is made at
# the first call, so brief work pays nothing for it.
progress_bar <- function(name, total, envir = parent.frame()) {
  force(envir)
  bar <- NULL
  function(done) {
    bar <<- bar %||%
      cli::cli_progress_bar(
        name,
        total = total,
        .envir = envir,
        auto_terminate = FALSE
      )
    cli::cli_progress_update(set = min(done, total), id = bar)
  }
}

# Does tasks 1 to `count` by calls of work(tasks, progress), and returns the
# list of their results. `progress` takes the count done within the call.
#
# Without a future plan there is one call. With one, the tasks go to its workers
# in consecutive chunks, and each worker keeps to one thread. `lost` makes the
# result of a chunk whose worker died; without it that is an error.
spread <- function(count, work, name, lost = NULL) {
  bar <- progress_bar(name, count)
  workers <- plan_workers()
  if (workers < 1) {
    return(list(work(seq_len(count), bar)))
  }
  chunks <- split(
    seq_len(count),
    ceiling(seq_len(count) * min(count, 4 * workers) / count)
  )
  launch <- function(tasks) {
    tryCatch(
      future::future(
        quote(run(work, tasks)),
        substitute = FALSE,
        seed = NULL,
        globals = list(run = run_as_worker, work = work, tasks = tasks)
      ),
      FutureError = identity
    )
  }
  futures <- lapply(chunks, launch)
  results <- lapply(seq_along(chunks), function(k) {
    bar(chunks[[k]][1] - 1)
    if (inherits(futures[[k]], "FutureError")) {
      return(futures[[k]])
    }
    tryCatch(future::value(futures[[k]]), FutureError = identity)
  })
  replace_lost(results, chunks, name, lost)
}

# The `work` of calling f(task, ...) for each task. It holds only what a worker
# needs, and gives a list of the results.
each_task <- function(f, ...) {
  force(f)
  arguments <- list(...)
  function(tasks, progress) {
    lapply(seq_along(tasks), function(k) {
      progress(k - 1)
      do.call(f, c(list(tasks[k]), arguments), quote = TRUE)
    })
  }
}

# Zero unless the user has chosen a plan with other processes.
plan_workers <- function() {
  if (
    isTRUE(machine$is_worker) ||
      !isNamespaceLoaded("future") ||
      inherits(future::plan(), "sequential")
  ) {
    return(0)
  }
  min(future::nbrOfWorkers(), 100)
}

run_as_worker <- function(work, tasks) {
  machine$is_worker <- TRUE
  on.exit(machine$is_worker <- FALSE)
  work(tasks, function(done) NULL)
}

replace_lost <- function(results, chunks, name, lost) {
  died <- vapply(results, inherits, NA, "FutureError")
  if (!any(died)) {
    return(results)
  }
  problem <- "A worker died or could not be reached, and
    {length(unlist(chunks[died]))} of {length(unlist(chunks))} tasks were lost
    ({name})."
  remedy <- "Set the plan again with future::plan(), and check the workers'
    memory."
  if (is.null(lost)) {
    fail("worker", problem, i = remedy, .data = list(finished = results[!died]))
  }
  caution("worker", problem, i = remedy)
  results[died] <- lapply(chunks[died], lost)
  results
}
