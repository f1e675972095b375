#' Test assigned PDs against observed defaults
#'
#' Two one-sided tests of each grade's PD, side by side. A small p-value says
#' that the PD is too low. The Jeffreys test takes defaults as independent, so
#' in a cycle it rejects a right long-run PD far more often than `level` says.
#' The other test allows for the cycle, and pays for that in power.
#'
#' # The two tests
#'
#' With \eqn{D} defaults among \eqn{N} obligors, `jeffreys_p` is the
#' distribution function of Beta(\eqn{D + 1/2}, \eqn{N - D + 1/2}) at the PD. It
#' can be small with no default at all, where \eqn{N \times PD} is far below 1.
#'
#' `p_value` is the probability of \eqn{D} or more defaults, when the period's
#' default rate is random with the PD as its mean, and obligors default
#' independently given that rate. `rho` says how the rate varies:
#'
#' * **An asset correlation** gives the one-factor Gaussian model of
#'   [pd_bound()]. At 0 this is the exact binomial test.
#' * **A fit** gives its stationary distribution of that grade's rate, shifted
#'   on the probit scale until its mean is the PD. So the fit lends the size and
#'   the shape of the cycle, overdispersion included, and not its level or its
#'   present state. Each parameter draw is shifted on its own. Covariates are
#'   held at their means, so the swings that they explain are not allowed for.
#'   With [fit_migration()] the cohort migrates from its starting grade.
#'
#' Where a model has no table of its rates, as with [fit_auto()],
#' [fit_migration()], overdispersion or several `periods`, up to 500,000 paths
#' are simulated from a fixed seed. A p-value of 0.01 is then good to a few
#' percent of itself, and one below 1e-4 says only that it is small.
#'
#' A fit knows only the cycles that it has seen. From a short history it tends
#' to understate the worst year, and then rejects a right PD too often. That is
#' most so for a fit of regimes, whose rate never exceeds its worst regime's.
#'
#' # Assumptions
#'
#' * A row is one cohort over one horizon, which is that of its PD. Adding up
#'   years makes one long bad year of them, and the test too lenient.
#' * The PD is a long-run mean. For a point-in-time PD, give only the
#'   correlation that is left once the state of the cycle is known.
#' * All obligors of a row have that PD, and it was set without these defaults.
#'   A fit should not have seen them either.
#' * Rows are tested one by one, with no allowance for their number.
#'
#' A PD that is not rejected is not thereby shown right. No regulator has
#' approved this function.
#'
#' @param defaults,obligors Numeric vectors of counts, one for each grade: the
#'   obligors at the start, and how many of them defaulted. One number of
#'   obligors serves all rows. Names label the grades, and may repeat.
#' @param pd Numeric vector of probabilities below 1: one, or one for each
#'   grade. Here and in `obligors` and `rho`, names are matched to the grades.
#' @param rho Asset correlations from 0 to below 1: one, or one for each grade.
#'   Or a fit, or a model from [hmm_model()] or [ar_model()]. A fit's groups are
#'   matched to the grades by name, and without names in the fit's own order. A
#'   fit of one series serves all grades.
#' @param level Number: a PD is rejected where `p_value` is at most `1 - level`.
#' @param periods Whole number of the fit's periods that the counts and the PD
#'   span: 4 to test a year's defaults with a quarterly fit.
#' @inheritParams forecast.credithmm_fit
#' @return A data frame of class `credithmm_pd_test`, with a row for each grade:
#' * `grade`: its name, or else its position.
#' * `defaults`, `obligors`, `pd`, and the observed `rate` (not printed).
#' * `rho`: for a fit, the asset correlation that gives its rate's variance.
#' * `jeffreys_p` and `p_value`. With no obligors, `rate` and `jeffreys_p` are
#'   `NA`.
#' * `critical`: the smallest number of defaults that `p_value` rejects. It is
#'   `obligors + 1` if none would be.
#' * `reject`: whether `defaults` reaches `critical`.
#' @examples
#' test_pd(25, 1000, pd = 0.01, rho = 0.12)
#'
#' # The defaults of 2009, against the mean rates of the years before
#' past <- subset(sp_defaults, year < 2009 & rating >= "BBB")
#' now <- subset(sp_defaults, year == 2009 & rating >= "BBB")
#' pd <- with(past, tapply(defaults / obligors, rating, mean))
#' fit <- fit_ar(defaults ~ 1, past, obligors, time = year, group = rating)
#' test_pd(setNames(now$defaults, now$rating), now$obligors, pd, rho = fit)
#' @export
test_pd <- function(
  defaults,
  obligors,
  pd,
  rho = 0,
  level = 0.99,
  periods = 1,
  uncertainty = FALSE
) {
  book <- read_grades(defaults, obligors, recycle = TRUE)
  check_level(level)
  periods <- check_whole(periods, "periods", 1, "horizon")
  pd <- as_grade_values(pd, "pd")
  if (length(pd) == length(book$defaults)) {
    book$grades <- book$grades %||% names(pd)
  }
  book$pd <- read_shares(pd, "pd", book)
  warn_of_percent(book)
  found <- if (is.list(rho) && !is.data.frame(rho)) {
    fitted_tests(book, check_model(rho, "rho"), level, periods, uncertainty)
  } else {
    gaussian_tests(book, rho, level, periods, uncertainty)
  }
  d <- book$defaults
  n <- replace(book$obligors, book$obligors == 0, NA)
  structure(
    data.frame(
      grade = found$grades %||% as_labels(seq_along(d)),
      book[c("defaults", "obligors", "pd")],
      rate = d / n,
      rho = found$rho,
      jeffreys_p = stats::pbeta(book$pd, d + 0.5, n - d + 0.5),
      found[c("p_value", "critical")],
      reject = d >= found$critical
    ),
    class = c("credithmm_pd_test", "data.frame"),
    level = level,
    method = found$method
  )
}

read_shares <- function(x, arg, book) {
  x <- along_grades(x, arg, book$grades, length(book$defaults))
  refuse_rows(
    x >= 1,
    seq_along(x),
    "{.arg {arg}} must be below 1, and is not in {where}.",
    "If it is in percent, divide it by 100: write 0.05 for 5%."
  )
  x
}

# Percentages below 1 pass for probabilities, and every test would pass them.
warn_of_percent <- function(book) {
  expected <- sum(book$pd * book$obligors)
  if (max(book$pd) >= 0.1 && expected > 30 * (sum(book$defaults) + 1)) {
    caution(
      "percent",
      "{.arg pd} expects {big(round(expected))} defaults, against
      {big(sum(book$defaults))} observed.",
      i = "If it is in percent, divide it by 100."
    )
  }
}

gaussian_tests <- function(book, rho, level, periods, uncertainty) {
  if (periods != 1) {
    warn_of_unused("periods", "a given correlation is that of the whole span")
  }
  if (!isFALSE(uncertainty)) {
    warn_of_unused("uncertainty", "a given correlation is taken as known")
  }
  rho <- as_grade_values(rho, "rho")
  if (length(rho) == length(book$defaults) && length(rho) > 1) {
    book$grades <- book$grades %||% names(rho)
  }
  rho <- read_shares(rho, "rho", book)
  found <- core(
    "pd_tests",
    c(book[c("defaults", "obligors", "pd")], list(rho = rho, level = level)),
    thread_count(NULL)
  )
  method <- if (all(rho == 0)) {
    "So does p_value, the binomial test: give rho to allow for the cycle."
  } else {
    "p_value allows for one Gaussian factor with the asset correlation rho."
  }
  c(found, list(grades = book$grades, method = method))
}

fitted_tests <- function(book, fit, level, periods, uncertainty) {
  if (isFALSE(fit$series$has_exposure)) {
    not_meaningful("test_pd()", "it has no exposure")
  }
  group <- groups_of_grades(book, fit$design$groups)
  rows <- split(seq_along(group), paste(group, match(book$pd, book$pd)))
  cases <- lapply(unname(rows), function(at) {
    list(
      group = group[at[1]],
      pd = book$pd[at[1]],
      defaults = book$defaults[at],
      obligors = book$obligors[at]
    )
  })
  found <- core(
    "pd_tests_of_fit",
    list(
      components = stationary_components(fit, periods, uncertainty),
      cases = cases,
      level = level
    ),
    thread_count(fit$control$threads)
  )
  columns <- lapply(do.call(Map, c(c, found$cases)), `[`, order(unlist(rows)))
  method <- c(fitted_method(fit, periods, found$simulated), warn_of_doubts(fit))
  grades <- book$grades %||% fit$design$groups[group]
  c(columns, list(grades = grades, method = method))
}

# The position of each row's grade among a fit's `groups`.
groups_of_grades <- function(book, groups) {
  rows <- seq_along(book$defaults)
  if (length(groups) < 2) {
    return(rep(1, length(rows)))
  }
  if (!is.null(book$grades)) {
    at <- match_labels(book$grades, groups)
    refuse_rows(
      is.na(at),
      rows,
      "The fit has no group {some_of(unique(book$grades[is.na(at)]))}, the grade
      of {where}.",
      "Name {.arg defaults} by its groups: {some_of(groups, 12)}."
    )
    return(at)
  }
  if (length(rows) != length(groups) || is.unsorted(grade_order(groups))) {
    fail(
      "argument",
      "The grades have no names, so it is unclear which of the fit's groups
      each is.",
      i = "Name {.arg defaults} by its groups: {some_of(groups, 12)}."
    )
  }
  rows
}

# `periods` from the stationary state, in a book of the fit's usual size.
stationary_components <- function(fit, periods, uncertainty) {
  draws <- parameter_draws(fit, uncertainty, 1)
  groups <- max(1, length(fit$design$groups))
  size <- if (is_fit(fit)) pmax(round(survivors(fit)), 1) else 1000
  at_means <- function(side, rows) {
    coding <- fit$design[[side]]
    if (!is.null(coding)) matrix(0, rows, length(coding$centre))
  }
  # The last observed covariates would otherwise set the stationary state.
  if (length(fit$series$move_terms)) {
    fit$series$move_terms[] <- 0
  }
  model_components(
    fit,
    draws,
    from = "stationary",
    future_series = blank_series(
      periods,
      groups,
      at_means("rate", periods * groups),
      at_means("move", periods),
      rep(size, each = periods)
    )
  )
}

fitted_method <- function(fit, periods, simulated) {
  per_year <- fit$series$calendar$per_year %||% NA
  covariates <- covariate_names(fit)
  if (length(covariates)) {
    tell(
      "covariates",
      "The test holds {some_of(covariates)} at the mean, and so allows only for
      the rest of the cycle.",
      i = "To test a long-run PD, give a fit without covariates."
    )
  }
  paste0(
    "p_value allows for the fit's ",
    if (simulated) "simulated ",
    "stationary rates over ",
    if (periods == 1) "one period" else paste(periods, "periods"),
    if (isTRUE(per_year > 1)) paste0(" (of ", per_year, " a year)"),
    ", shifted to the mean pd",
    if (length(covariates)) ", with covariates at their means",
    ". rho is the asset correlation with the same variance."
  )
}

#' @rdname test_pd
#' @param x A result of `test_pd()`.
#' @param digits Whole number of significant digits.
#' @param ... Passed on if `x` has lost columns, and prints as a data frame.
#' @export
print.credithmm_pd_test <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  p_values <- c("jeffreys_p", "p_value")
  shown <- c("grade", "defaults", "obligors", p_values, "critical", "reject")
  if (is.null(attr(x, "level")) || !all(shown %in% names(x)) || !nrow(x)) {
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  table[p_values] <- lapply(table[p_values], function(p) {
    text <- vapply(p, format, "", digits = digits, scientific = FALSE)
    replace(text, which(p < 1e-4), "<0.0001")
  })
  counts <- c("defaults", "obligors", "critical")
  table[counts] <- lapply(table[counts], big)
  table$critical[x$critical > x$obligors] <- "none"
  # Without it the table fits 80 columns.
  table$rate <- NULL
  table$reject <- ifelse(x$reject, "yes", "no")
  level <- percent_labels(attr(x, "level"))
  writeLines(c(paste("Is the PD too low? One-sided tests at", level), ""))
  print_table(table[grade_order(table$grade), ], digits)
  notes <- c("jeffreys_p takes defaults as independent.", attr(x, "method"))
  writeLines(c("", wrapped(paste(notes, collapse = " "))))
  invisible(x)
}
