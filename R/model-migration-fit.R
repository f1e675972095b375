#' Fit rating migration under a hidden cycle
#'
#' Estimates a migration matrix together with the credit cycle that shifts it,
#' without starting values. [migration_matrix()] gives its matrices,
#' [cycle_path()] its cycle, and [pd_curve()] the lifetime PD of each starting
#' grade. It has [the methods of any fit][fit-methods], in which the groups are
#' the grades and the counts are their defaults.
#'
#' # The model
#'
#' An obligor of grade \eqn{g} ends period \eqn{t} below grade \eqn{k}, or in
#' default, with the probability
#'
#' \deqn{\Phi(e^{S_t} c_{gk} + b Z_t + L_t + \beta' x_t).}
#'
#' The \eqn{c_{gk}} are fixed thresholds. The cycle \eqn{Z_t} has unit variance,
#' and a high value brings downgrades and defaults. It is an AR(1) process with
#' autocorrelation `phi`, or it takes one value in each of a few hidden regimes.
#'
#' With `drift`, two slow processes let the matrix change over the decades. The
#' level \eqn{L_t} moves all grades one way. The stretch \eqn{S_t} makes moves
#' in both directions rarer or commoner. Each has a half-life of ten years.
#'
#' With `dispersion`, each row of each period is a Dirichlet draw around those
#' probabilities, with a `precision` for each grade: a row of any size tells no
#' more than one of about that many obligors. In 3% of rows the precision is
#' twenty times lower. So when an agency moves a whole sector, that row is
#' discounted and is not read as a recession.
#'
#' # Smoothing
#'
#' The likelihood has a weak penalty, which matters only where counts are thin.
#'
#' * Each move of \eqn{d} grades gets \eqn{1 / (4 d^2)} of an obligor, and
#'   default at least 0.05. So a move never seen has a small positive
#'   probability. Staying gets that row's sum times the odds of staying, in that
#'   grade or in the whole book, whichever are lower. With `drift` it gets up to
#'   four times that, so that the smoothing does not move the stretch's mean.
#' * A better grade is never likelier to end below any given grade than a worse
#'   one is. So among obligors that are not withdrawn, PDs rise along the scale
#'   at every horizon and in every state of the cycle. Grades that break this
#'   order in the data are pooled there.
#' * The other parameters have wide priors, which keep them finite.
#'
#' Otherwise `cycle = "none"` with `dispersion = FALSE` is the cohort estimator.
#'
#' # The likelihood
#'
#' Regimes are summed out exactly. An AR(1) cycle is estimated through the
#' Gaussian distribution nearest to its posterior, which also gives its path and
#' the state that forecasts start from. `logLik()` is then found by importance
#' sampling, and has no penalty; [glance()][fit-methods] gives its `error`.
#'
#' # Parameter uncertainty
#'
#' Forecasts with `uncertainty` use bootstrap refits. Refits understate the size
#' and persistence of the cycle, so those parameters and the precisions are
#' mirrored about their estimates. A move never seen is seldom seen in a refit
#' either, so its uncertainty is understated; see [pd_bound()].
#'
#' @param x Counts of migrations: a result of [migration_counts()] or
#'   [as_migrations()], or anything that the latter takes.
#' @param formula A one-sided formula of covariates, which are columns of `x`;
#'   see [join_macro()].
#' @param cycle String: `"ar"`, `"regimes"` or `"none"`.
#' @param states Whole number of regimes, from 2 to 6.
#' @param dispersion Logical: whether rows vary more than multinomial counts do.
#' @param withdrawals String. `"remove"` leaves withdrawn obligors out of their
#'   period's row, so a PD is that of an obligor that stays in the book.
#'   `"absorb"` makes withdrawal a state from which none defaults, with a
#'   probability for each grade that the cycle does not move. A PD is then the
#'   share of today's cohort that will be seen to default.
#' @param control A list from [fit_control()]. `starts` is for regimes, and
#'   `draws` for the importance sampling (500 paths if `NULL`).
#' @param drift Logical: whether the level and the stretch drift. It needs
#'   `cycle = "ar"`.
#' @param per_year Number of periods in a year, if the times do not say.
#' @return A list of class `credithmm_migration` and `credithmm_fit`. `coef()`
#'   has the cycle's parameters, the covariates' effects on the probit scale,
#'   the precisions, and the long-run probability of each move in one period,
#'   named as in `"BB->B"`.
#' @references Belkin, B., Suchower, S. and Forest, L. (1998). A one-parameter
#'   representation of credit risk and transition matrices.
#' @examples
#' fit <- fit_migration(sp_migrations)
#' fit
#' tail(cycle_path(fit))
#' curve <- pd_curve(fit, h = 5, paths = 2000)
#' curve[curve$h == 5, c("group", "cumulative")]
#' plot(fit)
#' @export
fit_migration <- function(
  x,
  formula = ~1,
  cycle = "ar",
  states = 2,
  dispersion = TRUE,
  withdrawals = "remove",
  control = fit_control(),
  drift = cycle == "ar",
  per_year = NULL
) {
  control <- check_control(control)
  check_estimating(control, "fit_migration()")
  check_choice(cycle, c("ar", "regimes", "none"), "cycle")
  if (!missing(states) && cycle != "regimes") {
    warn_of_unused("states", "it is for cycle = \"regimes\"")
  }
  if (check_flag(drift, "drift") && cycle != "ar") {
    fail(
      "argument",
      "{.arg drift} needs cycle = \"ar\".",
      i = "Leave it out, or use that cycle."
    )
  }
  absorb <- check_choice(withdrawals, c("remove", "absorb"), "withdrawals") ==
    "absorb"
  formula <- migration_formula(formula)
  records <- migration_records(if (!missing(x)) x, formula, absorb)
  per_year <- settle_per_year(per_year, records$calendar)
  model <- list(
    kind = "migration",
    family = "binomial",
    grades = nlevels(records$group),
    cycle = cycle,
    states = if (cycle == "regimes") {
      check_number(check_whole(states, "states", 2), "states", 2, 6)
    } else {
      1
    },
    drift = drift,
    dispersion = check_flag(dispersion, "dispersion"),
    absorb = absorb,
    per_year = if (is.na(per_year)) 1 else per_year
  )
  new_fit(
    "credithmm_migration",
    match.call(),
    formula,
    records,
    control,
    estimate_migration,
    model = model
  )
}

# update() gives the formula back with the left side that the fit keeps.
migration_formula <- function(formula) {
  usable <- inherits(formula, "formula") &&
    (length(formula) == 2 || identical(formula[[2]], quote(defaults)))
  if (!usable) {
    fail(
      "argument",
      "{.arg formula} must be a one-sided formula, such as ~ 1 or ~ gdp.",
      i = "The table of migrations comes first, as {.arg x}."
    )
  }
  stats::as.formula(
    call("~", quote(defaults), formula[[length(formula)]]),
    environment(formula)
  )
}

most_grades <- 32

# A record is one grade in one period. Its row of `migrations` has the counts.
migration_records <- function(x, formula, absorb) {
  # The fit warns of an absent period itself.
  x <- suppressWarnings(
    as_migrations(x, quiet = inherits(x, "credithmm_migrations")),
    classes = "credithmm_warning_gap"
  )
  grades <- nlevels(x$from)
  if (grades < 2 || grades > most_grades) {
    fail(
      "data",
      "The table has {grades} grade{?s}, and the model takes 2 to
       {most_grades}.",
      i = if (grades < 2) "For one grade, use fit_auto()." else "Merge notches."
    )
  }
  counts <- matrix(x$count, ncol = grades + 2, byrow = TRUE)
  colnames(counts) <- levels(x$to)
  rows <- seq(1, nrow(x), by = grades + 2)
  own <- c("time", "from", "to", "count", "exposure", "defaults", "group")
  book <- new_defaults(c(
    list(
      time = x$time[rows],
      exposure = rowSums(counts) - (!absorb) * counts[, grades + 2],
      defaults = counts[, grades + 1],
      group = x$from[rows]
    ),
    slice_variables(x[setdiff(names(x), own)], rows)
  ))
  attr(book, "fiscal") <- attr(x, "fiscal")
  attr(book, "renamed") <- list(group = "from")
  records <- read_records(formula, book, list(), "binomial")
  records$migrations <- counts
  # Messages cite the rows of the user's table.
  records$rows <- rows
  records
}

estimate_migration <- function(fit, std_errors = TRUE) {
  fit <- with_series(fit)
  check_migrations_enough(fit)
  found <- call_model(
    "migration_fit",
    fit,
    control = fit$control,
    draws = if (std_errors) fit$control$draws %||% 500,
    theta = NULL
  )
  kept <- c("theta", "converged", "iterations", "starts", "reached")
  fit[kept] <- found[kept]
  if (!std_errors) {
    return(fit)
  }
  fit$loglik <- found$loglik
  fit$error <- if (fit$model$cycle == "ar") found$error
  fit$df <- as.double(length(fit$theta))
  fit$estimates <- estimates_of(fit, model_coefs, with_axes(found$information))
  warn_unless_converged(fit)
  warn_of_thin_migrations(fit)
  fit
}

check_migrations_enough <- function(fit) {
  model <- fit$model
  periods <- observed_periods(fit$series)
  needed <- c(ar = 3, regimes = model$states + 1, none = 1 + model$dispersion)
  if (periods < needed[[model$cycle]]) {
    fail(
      "too_few_periods",
      "There are too few periods: {periods} with obligors, and this model needs
       at least {needed[[model$cycle]]}.",
      i = if (periods > 0) {
        "Use more periods, or cycle = \"none\" with dispersion = FALSE."
      }
    )
  }
}

warn_of_thin_migrations <- function(fit) {
  series <- fit$series
  if (has_no_defaults(fit)) {
    caution(
      "no_defaults",
      "The table has no defaults, so its PDs come from the smoothing alone.",
      i = "If defaults are counted in another table, pass it to as_migrations()
           as {.arg defaults}."
    )
  }
  empty <- series$labels[observed_sums(1, series) == 0]
  if (length(empty)) {
    caution(
      "data",
      "No obligor starts a period in {some_of(empty)}, so the moves from there
       come from the smoothing alone.",
      i = "Merge such a grade with its neighbour."
    )
  }
  if (isTRUE(fit$error > 0.25)) {
    caution(
      "integration",
      "The log-likelihood is imprecise, with an error of
       {signif(fit$error, 2)}. The estimates do not depend on it.",
      i = "Raise {.arg draws} in fit_control()."
    )
  }
}
