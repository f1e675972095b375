#' Most prudent upper bounds on the PDs of grades with few defaults
#'
#' The bounds of Pluto and Tasche (2011). If no grade is riskier than the next,
#' the most prudent view is that a grade is as risky as all the worse ones. So
#' each grade is pooled with those, and its bound is the PD at which the pool
#' would have had no more defaults than it did with probability `1 - level`.
#'
#' Give only the grades with few defaults. A bound is at least about its pool's
#' default rate, so pooling AAA with CCC says nothing useful about AAA.
#'
#' # Assumptions
#'
#' * The grades are ranked rightly. The bounds do not test that.
#' * Given a standard normal factor \eqn{z}, obligors default independently,
#'   with probability \eqn{\Phi((\Phi^{-1}(PD) + \sqrt{\rho} z) / \sqrt{1 -
#'   \rho})}. With `rho = 0` and one period the bound is Clopper and Pearson's.
#' * `rho` and `phi` are known, and the factor's path is not.
#' * Each bound holds at `level` on its own, not jointly with the others.
#'
#' No regulator has approved this function.
#'
#' # Several periods
#'
#' One closed cohort is followed: `obligors` is its size at the start, not a
#' sum of obligor-years, and `defaults` is its total over all the periods.
#' Nobody joins, leaves or changes grade. The bound is still the PD of one
#' period. For a book that is renewed each year, give its average size, which
#' is close while defaults are few.
#'
#' The work grows with `periods`, and as `phi` nears -1 or 1. Beyond 0.9999 the
#' bound is interpolated toward its value at the end.
#'
#' # Order
#'
#' Grades are pooled in the order given. But names that are an agency's grades
#' are pooled best first however they come, with a message, since `tapply()` and
#' `table()` sort them by alphabet. Other names that look out of order bring a
#' warning.
#'
#' A grade with relatively many defaults can get a higher bound than a worse
#' grade. That brings a warning of class `credithmm_warning_not_monotone`,
#' unless `monotone = TRUE` mends it.
#'
#' @param defaults,obligors Numeric vectors of counts, one for each grade, best
#'   grade first. If both have names, they are matched by name.
#' @param level Number: the one-sided confidence level, such as 0.75. Over
#'   several correlated periods it must be at least 1e-6.
#' @param rho Number from 0 to below 1: the asset correlation.
#' @param periods Whole number of periods for which the cohort was followed.
#' @param phi Number from -1 to 1: the factor's correlation from one period to
#'   the next, as an AR(1) process.
#' @param monotone Logical: whether to raise each bound to the highest of the
#'   better grades'. That only adds prudence.
#' @return A numeric vector of PDs for one period, in the order and with the
#'   names of `defaults`. A pool with no obligors, or no survivors, has the
#'   bound 1. The bounds come from quadrature, and have about six right digits.
#' @references Pluto and Tasche (2011), Estimating probabilities of default for
#'   low default portfolios, in *The Basel II Risk Parameters*.
#'
#'   Benjamin, Cathcart and Ryan (2006), *Low default portfolios*.
#' @seealso [test_pd()]; [fit_auto()] estimates thin grades' PDs from a history.
#' @examples
#' pd_bound(c(A = 0, B = 2, C = 1), c(100, 400, 300), level = 0.9, rho = 0.12)
#'
#' # 100 obligors, followed for five years without a default
#' pd_bound(0, 100, level = 0.75, rho = 0.12, periods = 5, phi = 0.3)
#' @export
pd_bound <- function(
  defaults,
  obligors,
  level,
  rho = 0,
  periods = 1,
  phi = 0,
  monotone = FALSE
) {
  book <- read_grades(defaults, obligors)
  if (missing(level)) {
    fail(
      "argument",
      "{.arg level} is missing, and has no default.",
      i = "Give the confidence level, as in level = 0.75."
    )
  }
  settings <- bound_settings(level, rho, periods, phi)
  check_flag(monotone, "monotone")
  ranked <- pooling_order(book$grades) %||% seq_along(book$defaults)
  pools <- lapply(book[c("defaults", "obligors")], function(x) {
    rev(cumsum(rev(x[ranked])))
  })
  bounds <- core("pd_bounds", c(pools, settings), thread_count(NULL))
  if (monotone) {
    bounds <- cummax(bounds)
  }
  warn_unless_monotone(bounds, book$grades[ranked] %||% ranked)
  stats::setNames(bounds[order(ranked)], book$grades)
}

bound_settings <- function(level, rho, periods, phi) {
  check_level(level)
  if (!is_number(rho) || rho < 0 || rho >= 1) {
    fail(
      "argument",
      "{.arg rho} must be one number from 0 to below 1, not {describe(rho)}.",
      i = "Write 0.12 for 12%. Pooled grades share one correlation."
    )
  }
  periods <- check_whole(periods, "periods", 1, "horizon")
  phi <- check_number(phi, "phi", -1, 1)
  if (all(level < 1e-6, periods > 1, rho > 0, phi < 1)) {
    fail(
      "argument",
      "{.arg level} must be at least 1e-6 over several correlated periods.",
      i = "It is the confidence in the bound, such as 0.75."
    )
  }
  list(level = level, rho = rho, periods = periods, phi = phi)
}

# The positions of `grades` from best to worst, or NULL to take them as given.
pooling_order <- function(grades) {
  refuse_rows(
    duplicated(grades, incomparables = c("", NA)),
    seq_along(grades),
    "A grade comes a second time in {where}.",
    "Give one count for each grade. Over several periods, give the cohort's
    first size, its total defaults and {.arg periods}."
  )
  ranks <- grade_ranks(grades)
  if (is.null(ranks)) {
    warn_if_unordered(grades)
  } else if (is.unsorted(ranks)) {
    tell(
      "grade_order",
      "The grades are not best first, so they are pooled in the order
      {some_of(grades[order(ranks)], 25)}.",
      i = "The bounds come back in the order given."
    )
    return(order(ranks))
  }
  NULL
}

# For labels that only hint at a scale: agency grades among others, and numbers
# that were sorted as text.
warn_if_unordered <- function(grades) {
  grades <- valid_text(grades)
  beside_best <- function(labels) grade_ranks(c(labels, "AAA", "AA"))
  known <- Filter(function(x) length(beside_best(x)), grades)
  ranks <- beside_best(known)[seq_along(known)]
  numbered <- grep("\\d", grades, value = TRUE)
  numbers <- as.double(sub("^\\D*(\\d+).*", "\\1", numbered))
  if (length(unique(sub("\\d.*", "", numbered))) > 1) {
    numbers <- NULL
  }
  if (is.unsorted(ranks) || is.unsorted(numbers) && is.unsorted(rev(numbers))) {
    caution(
      "grade_order",
      "The grades do not look best first, and are pooled as given:
      {some_of(grades, 25)}.",
      i = "Put them best first, or use unname() if they are."
    )
  }
}

warn_unless_monotone <- function(bounds, grades) {
  low <- bounds < cummax(bounds) * (1 - 1e-6)
  if (any(low)) {
    caution(
      "not_monotone",
      "The bounds are not monotone: a better grade has a higher bound than
      {if (sum(low) > 1) 'grades' else 'grade'} {some_of(grades[low])}.",
      i = "Check that the best grade is first. If it is, monotone = TRUE raises
      the bounds that fall."
    )
  }
}
