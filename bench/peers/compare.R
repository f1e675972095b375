# Checks and times a row: a list of its `work`, its `peer`, the `version` of the
# peer (NULL if it is not installed) and its `cases`, both as functions.
#
# A case has two calls, `ours` and `theirs`, and a `verdict` on their answers:
#   "same"        both reach the same answer;
#   "peer lower"  the peer stops at a lower maximum, and is timed as it is;
#   "ours lower"  we do, and are timed as we are;
#   "differ"      the benchmark stops.
# Where the peer raises an error, the case is not timed. The report names every
# case that is not "same".

near <- function(a, b, tolerance) isTRUE(max(abs(a - b)) <= tolerance)

same_if <- function(agree) if (agree) "same" else "differ"

by_loglik <- function(ours, theirs, tolerance) {
  if (near(ours, theirs, tolerance)) {
    return("same")
  }
  if (ours > theirs) "peer lower" else "ours lower"
}

r_version <- function(package) {
  function() {
    if (suppressMessages(requireNamespace(package, quietly = TRUE))) {
      utils::packageDescription(package)$Version
    }
  }
}

run_case <- function(case, name, work) {
  set.seed(1)
  ours <- suppressWarnings(case$ours())
  theirs <- try(suppressWarnings(case$theirs()), silent = TRUE)
  failed <- inherits(theirs, "try-error")
  verdict <- if (failed) "peer fails" else case$verdict(ours, theirs)
  if (verdict == "differ") {
    stop("The answers differ: ", work, ", ", name, call. = FALSE)
  }
  seconds <- if (failed) c(NA, NA) else time_case(case, theirs)
  data.frame(
    name,
    book = c(case$book, name)[1],
    verdict,
    theirs = seconds[1],
    ours = seconds[2]
  )
}

# A peer in another process has timed itself.
time_case <- function(case, answer) {
  own <- attr(answer, "seconds")
  calls <- case[c(if (is.null(own)) "theirs", "ours")]
  timing <- utils::modifyList(
    list(rounds = 3, fill = 0.04),
    c(list(), case$timing)
  )
  c(
    own,
    suppressWarnings(time_in_turn(calls, timing$rounds, timing$fill, cpu_clock))
  )
}

run_row <- function(row) {
  version <- row$version()
  cases <- if (!is.null(version)) row$cases()
  list(
    work = row$work,
    peer = paste(c(row$peer, version), collapse = " "),
    skipped = if (is.null(version)) "not installed" else "no data",
    cases = do.call(rbind, Map(run_case, cases, names(cases), row$work))
  )
}
