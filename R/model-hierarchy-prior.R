#' The priors of [fit_auto()]
#'
#' States what is believed of a book before its counts are seen, in years and
#' in a modeller's units. The defaults are wide, and the same for yearly,
#' quarterly and monthly data. They matter most for short books and for books
#' with few defaults.
#'
#' Each argument is either two numbers, between which the value lies with 90%
#' probability, or one number: the median, with the default's width about it.
#'
#' # The other priors
#'
#' These are fixed. Each is log-normal, and is given by its median and 90%
#' interval. A size is a standard deviation on the probit scale.
#'
#' | Parameter | Median | 90% interval |
#' | --- | --- | --- |
#' | Size of the drift, over the cycle's | 0.7, 2.5, 1.2 | 0.27 to 3.7 times |
#' | Half-life of the drift, in years | 25 | 11 to 57 |
#' | Size of one-off shocks, over the cycle's | 0.35 | 0.09 to 1.3 |
#' | Size of the seasons, over the cycle's | 0.15 | 0.03 to 0.8 |
#' | Size of a group's own path, over the cycle's | 0.6 | 0.16 to 2.2 |
#' | Half-life of that path, in years | 6 | 1.2 to 31 |
#' | Size of a group's noise, over the cycle's | 0.5 | 0.13 to 1.9 |
#' | Size of the gaps between groups' levels | 0.5 | 0.13 to 1.9 |
#'
#' The drift's medians are those of the three candidates. Momentum runs from
#' none to the most that does not overshoot, and its log-odds are N(0, 1.2^2).
#'
#' A group's loading is normal about 1 with standard deviation 0.3, and the log
#' of its volatility about 0 with 0.4. The cycle's innovations and the one-off
#' shocks are mixtures of four normals, which gives them fat tails.
#'
#' @param pd Numeric, between 0 and 1: a typical group's long-run PD in a year.
#'   Groups may lie far to either side of it.
#' @param correlation Numeric, between 0 and 1: a typical group's asset
#'   correlation. It counts all that moves the group's PD but covariates and
#'   seasons. That includes the drift's whole range, of which a fit reports only
#'   the part within its book, so reported correlations are lower.
#' @param half_life Numeric: the years in which the cycle's autocorrelation
#'   falls to a half.
#' @param effect Number above 1: with 90% probability, one standard deviation of
#'   a covariate moves a yearly PD of 1% by less than this factor.
#' @param ... Must be empty.
#' @return A list of class `credithmm_prior`. It prints, and [plot()] draws it.
#' @examples
#' auto_prior()
#' prime <- auto_prior(pd = c(0.0005, 0.01), half_life = 3)
#' plot(prime)
#' fit_auto(defaults ~ 1, spdata, exposure = firms, subset = rating == "BBB",
#'          prior = prime)
#' @export
auto_prior <- function(
  pd = c(0.0002, 0.2),
  correlation = c(0.03, 0.75),
  half_life = c(0.8, 6),
  effect = 3,
  ...
) {
  check_no_dots(...)
  given <- list(pd = pd, correlation = correlation, half_life = half_life)
  prior <- Map(prior_normal, given, names(given))
  # The factor is taken upwards, where it is the smaller of the two.
  effect <- check_number(effect, "effect", 1.001, 99)
  prior$effect <- diff(stats::qnorm(0.01 * c(1, effect))) / stats::qnorm(0.95)
  structure(prior, class = "credithmm_prior")
}

# For each prior: the scale on which it is normal, the way back, and its range.
prior_scales <- list(
  pd = list(
    title = "Long-run PD in a year",
    to = function(x) stats::qnorm(x),
    from = function(x) stats::pnorm(x),
    range = c(1e-9, 0.99)
  ),
  correlation = list(
    title = "Asset correlation",
    to = function(x) stats::qlogis(x) / 2,
    from = function(x) stats::plogis(2 * x),
    range = c(1e-6, 0.99)
  ),
  half_life = list(
    title = "Half-life of the cycle, in years",
    to = log,
    from = exp,
    range = c(0.01, 100)
  )
)

# The mean and standard deviation on the prior's own scale.
prior_normal <- function(x, arg) {
  x <- as_numbers(x)
  scale <- prior_scales[[arg]]
  sound <- is.numeric(x) &&
    length(x) %in% 1:2 &&
    isTRUE(all(x >= scale$range[1], x <= scale$range[2], diff(x) > 0))
  if (!sound) {
    fail(
      "argument",
      "{.arg {arg}} must be a median, or the lower and the upper end of a 90%
       interval,{range_words(scale$range[1], scale$range[2])}.",
      i = if (arg != "half_life") "Give a share, such as 0.02 for 2%."
    )
  }
  ends <- if (length(x) == 2) x else eval(formals(auto_prior)[[arg]])
  unname(c(mean(scale$to(x)), diff(scale$to(ends)) / (2 * stats::qnorm(0.95))))
}

check_prior <- function(prior) {
  if (!inherits(prior, "credithmm_prior")) {
    fail(
      "argument",
      "{.arg prior} must come from auto_prior(), and is {describe(prior)}."
    )
  }
  prior
}

normal_ends <- function(normal) {
  stats::qnorm(c(0.5, 0.05, 0.95), normal[1], normal[2])
}

prior_table <- function(prior) {
  ends <- Map(
    function(scale, name) scale$from(normal_ends(prior[[name]])),
    prior_scales,
    names(prior_scales)
  )
  names(ends) <- vapply(prior_scales, `[[`, "", "title")
  moved <- stats::qnorm(0.01) + normal_ends(c(0, prior$effect))
  ends$`Factor on a 1% PD, per SD of a covariate` <- 100 * stats::pnorm(moved)
  values <- signif(do.call(rbind, ends), 2)
  data.frame(
    prior = names(ends),
    median = values[, 1],
    lower = values[, 2],
    upper = values[, 3],
    row.names = NULL
  )
}

#' @rdname auto_prior
#' @param x A prior.
#' @export
print.credithmm_prior <- function(x, ...) {
  warn_of_dots(...)
  writeLines("Priors of fit_auto(), with 90% intervals")
  print_table(prior_table(x), 2)
  invisible(x)
}

# The core's priors, which the help above describes. A fit keeps its own.
hierarchy_candidates <- function(prior, per_year) {
  log_normal <- function(median, sd) c(log(median), sd)
  # A year adds up the events of its months, which thins their tails.
  parts <- min(max(per_year, 1), 12)
  candidate <- function(momentum, drift) {
    list(
      momentum = momentum,
      prior = list(
        level = prior$pd,
        cycle = prior$correlation,
        half_life = prior$half_life,
        effect = prior$effect,
        momentum = log_normal(1, 1.2),
        drift = log_normal(drift, 0.8),
        drift_life = log_normal(25, 0.5),
        shock = log_normal(0.35, 0.8),
        season = log_normal(0.15, 1),
        own = log_normal(0.6, 0.8),
        own_life = log_normal(6, 1),
        noise = log_normal(0.5, 0.8),
        spread = log_normal(0.5, 0.8),
        loading = 0.3,
        volatility = 0.4,
        # Each variance is so many times the last, and so many times as likely.
        jumps = c(4 * parts^0.25, 0.35 * parts^-0.25),
        spikes = c(min(6 * parts^0.8, 9), 0.12)
      )
    )
  }
  list(
    `cycle with momentum` = candidate(TRUE, 0.7),
    `drifting level` = candidate(TRUE, 2.5),
    cycle = candidate(FALSE, 1.2)
  )
}
