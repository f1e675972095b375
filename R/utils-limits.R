#' Limits on the size of a job
#'
#' Past a limit comes an error of class `credithmm_error_limit`, before any
#' memory is taken.
#'
#' @return A named numeric vector:
#' * `periods`: periods times groups in one series, gaps included.
#' * `states`: states of the chain. Second-order regimes take the square of
#'   their number.
#' * `groups`: series that share one cycle.
#' * `terms`: columns of one formula's model matrix.
#' * `horizon`: periods in a forecast.
#' * `replicates`: bootstrap replicates, samples of a study, and draws.
#' * `starts`, `iterations`, `threads`: settings of [fit_control()].
#' * `exposure`: obligors or defaults in one period.
#' * `cells`: numbers in any one working array or result, such as periods times
#'   states, or simulations times periods.
#' * `file_bytes`: size of a file that is read, once unpacked. Its rows times
#'   its columns count as `cells`.
#' @examples
#' credithmm_limits()
#' @export
credithmm_limits <- function() size_limits

size_limits <- c(
  periods = 2e7,
  states = 64,
  groups = 1000,
  terms = 100,
  horizon = 1200,
  replicates = 1e6,
  starts = 1e5,
  iterations = 1e7,
  threads = 1024,
  exposure = 1e12,
  cells = 2e8,
  file_bytes = 5e8
)

check_limit <- function(size, limit, arg) {
  if (size <= size_limits[[limit]]) {
    return(invisible(size))
  }
  fail(
    "limit",
    "{.arg {arg}} asks for {big(size)}, and the limit on {limit} is
       {big(size_limits[[limit]])}.",
    i = "Ask for less. See credithmm_limits()."
  )
}
