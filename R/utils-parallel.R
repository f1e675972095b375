# Threads, and the user's future plan.

machine <- new.env(parent = emptyenv())

thread_count <- function(threads = NULL) {
  if (isTRUE(machine$is_worker)) {
    return(1)
  }
  threads <- threads %||% getOption("credithmm.threads")
  if (is.null(threads)) {
    machine$cores <- machine$cores %||% core("cores", list())
    threads <- min(machine$cores, 8, future_cores())
  }
  threads <- check_whole(threads, "threads", 1, "threads")
  # future sets this option in its workers, whose share even a request respects.
  if (!is.null(getOption("mc.cores"))) {
    threads <- min(threads, future_cores())
  }
  if (threads <= 2) {
    return(threads)
  }
  checking <- Sys.getenv(c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_"))
  if (all(tolower(checking) %in% c("", "false"))) threads else 2
}

# The cores that future leaves to this process. Asking takes longer than a small
# fit, so the answer is kept until a fork or a change of settings.
future_cores <- function() {
  if (!isNamespaceLoaded("future")) {
    return(Inf)
  }
  settings <- list(
    Sys.getpid(),
    getOption("mc.cores"),
    getOption("parallelly.availableCores.custom")
  )
  if (!identical(settings, machine$settings)) {
    machine$share <- future::availableCores()
    machine$settings <- settings
  }
  machine$share
}

# Does tasks 1 to `count` by calls of work(tasks, progress), and returns the
# list of their results. `progress` takes the count done within the call.
#
# Without a future plan there is one call. With one, the tasks go to its workers
# in consecutive chunks, and each worker keeps to one thread. `lost` makes the
# result of a chunk whose worker died; without it that is an error.
map_chunks <- function(count, work, name, lost = NULL) {
  workers <- plan_workers()
  if (workers < 1) {
    return(with_progress(name, count, function(progress) {
      list(work(seq_len(count), progress))
    }))
  }
  work <- portable(work)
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
  results <- with_progress(name, count, function(progress) {
    lapply(seq_along(chunks), function(k) {
      progress(chunks[[k]][1] - 1)
      if (inherits(futures[[k]], "FutureError")) {
        return(futures[[k]])
      }
      tryCatch(future::value(futures[[k]]), FutureError = identity)
    })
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
