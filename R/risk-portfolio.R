#' Losses of a book of unequal loans
#'
#' Takes a table with one row for each loan. Gives each loan's 12-month and
#' lifetime expected loss and its share of the expected shortfall. Gives the
#' book and each group their loss distribution, value at risk and expected
#' shortfall, and says how much of them is due to large names.
#'
#' `ead`, `lgd`, `group`, `maturity`, `discount`, `profile`, `obligor` and
#' `interest` are looked up in `loans`. Each may be a column's name, bare or
#' quoted; an expression such as `months / 12`; one value for all loans; or,
#' except for `group` and `obligor`, values named by group. Except for
#' `discount`, one that is left out is found by a usual name, such as `balance`,
#' `rating` or `borrower_id`, and `print()` shows which. A bad row is refused by
#' its number, and no loan is dropped.
#'
#' # Assumptions
#'
#' * Given the path of the cycle, obligors default independently, at their
#'   group's rate in each period. An overdispersed family's random rate is
#'   shared by the group. A Poisson rate is taken as a probability.
#' * Where counts move later rates, as in [fit_ihmm()], the book's own counts
#'   move them, as in [expected_loss()].
#' * With [fit_migration()], `group` is the grade today. Obligors migrate from
#'   it, and default as in [pd_curve()].
#' * An obligor's loans default together, so they must be in one group.
#' * A default in period \eqn{t} loses the LGD times the balance at the start of
#'   that period, discounted by \eqn{(1 + r)^{-t / m}} with \eqn{m} periods a
#'   year. It is as likely at any time in its period, so a loan that matures
#'   half way through bears half of that period's risk.
#' * The book runs off. There is no new lending, drawdown, prepayment or cure,
#'   and no loss from a downgrade.
#' * The LGD is known, but for `lgd_sensitivity`.
#'
#' The figures are model output, and no regulator has approved them.
#'
#' # Errors
#'
#' Errors are standard errors of the simulation, given the fit. By default it
#' goes on until the book's value at risk has an error of 0.6% and its expected
#' shortfall one of 1%. Where that is slow it settles for 1% in the value at
#' risk, or stops at a limit on its work. Groups get the errors that this leaves
#' them. The expected loss is exact for plain regimes.
#'
#' @inheritParams expected_loss
#' @param loans A data frame with one row for each loan, or the path of a text
#'   or Excel file.
#' @param ead Numeric: the exposure today, in money.
#' @param lgd Numeric from 0 to 1: the share lost on default.
#' @param group The loan's group in the model. A model of one series needs none,
#'   and `FALSE` gives its rates to every loan.
#' @param maturity Numeric: the years from now until the loan ends.
#' @param discount Numeric: the yearly rate, such as 0.04.
#' @param ... Must be empty.
#' @param profile `"bullet"` keeps the balance to the end. `"amortising"` repays
#'   it in a straight line, and `"annuity"` in level instalments. A logical
#'   column says which loans are amortising. With none, all are bullets.
#' @param obligor The obligor's identifier. With none, or with `FALSE`, each
#'   loan has an obligor of its own.
#' @param interest Numeric: the yearly interest rate of an annuity.
#' @param lgd_sensitivity Number from 0 to 1: the share of the recovery that is
#'   lost each time the group's default rate doubles above its `long_run` rate
#'   in [pd_curve()]. At 0.1, an LGD of 45% is 50.5% at twice that rate and
#'   55.5% at four times. At or below that rate it stays as given. For
#'   [fit_migration()] the rate is that of the starting grade's obligors, beside
#'   their rate in the same period with `from = "stationary"`.
#' @param h `NULL`, or a whole number of periods after which nothing is counted.
#'   `NULL` follows every loan to its maturity.
#' @param level Number up to 0.99999: the level of the value at risk and
#'   expected shortfall.
#' @param paths `NULL`, or a whole number of paths of the cycle for each
#'   scenario and horizon. `NULL` takes as many as the errors need.
#' @param decimal_mark,sheet,skip,delimiter,encoding,quiet How to read a file,
#'   as in [read_defaults()].
#' @return A list of class `credithmm_portfolio`. Read it with `glance()`,
#'   `tidy()`, `augment()` and `quantile()`, which [portfolio-methods]
#'   describes, or [plot][autoplot.credithmm_portfolio] it.
#' @examples
#' fit <- fit_ar(defaults ~ 1, spdata, exposure = firms, group = rating)
#' # A simulated book.
#' set.seed(1)
#' loans <- data.frame(
#'   rating = sample(c("BBB", "BB", "B"), 300, replace = TRUE),
#'   balance = round(rlnorm(300, 12, 1.2)),
#'   years = runif(300, 0.5, 5)
#' )
#' loss <- portfolio_loss(fit, loans, ead = balance, lgd = 0.45, group = rating,
#'                        maturity = years, discount = 0.04, paths = 20000)
#' loss
#' head(augment(loss))
#' plot(loss)
#' @export
portfolio_loss <- function(
  fit,
  loans,
  ead,
  lgd,
  group,
  maturity,
  discount = 0,
  level = 0.99,
  per_year = NULL,
  ...,
  profile = NULL,
  obligor = NULL,
  interest = NULL,
  lgd_sensitivity = 0,
  h = NULL,
  newdata = NULL,
  from = "filtered",
  uncertainty = FALSE,
  scenarios = NULL,
  paths = NULL,
  seed = 1,
  decimal_mark = NULL,
  sheet = NULL,
  skip = 0,
  delimiter = NULL,
  encoding = NULL,
  quiet = FALSE
) {
  check_no_dots(...)
  fit <- check_model(fit, "fit")
  if (isFALSE(fit$series$has_exposure)) {
    not_meaningful("portfolio_loss()", "it has no exposure")
  }
  settings <- portfolio_settings(level, lgd_sensitivity, paths, seed)
  per_year <- periods_per_year(fit, per_year)
  reading <- new_reading(
    list(),
    decimal_mark = decimal_mark,
    sheet = sheet,
    skip = check_whole(skip, "skip", 0),
    delimiter = delimiter,
    encoding = encoding,
    dash = NA,
    quiet = quiet
  )
  arguments <- list(
    ead = rlang::enquo(ead),
    lgd = rlang::enquo(lgd),
    group = rlang::enquo(group),
    maturity = rlang::enquo(maturity),
    discount = rlang::enquo(discount),
    profile = rlang::enquo(profile),
    obligor = rlang::enquo(obligor),
    interest = rlang::enquo(interest)
  )
  table <- read_loans(if (!missing(loans)) loans, arguments, reading)
  terms <- loan_terms(table, fit, endless = !is.null(h))
  if (missing(discount)) {
    warn_of_discount(table)
  }
  if (length(reading$notes)) {
    report_reading(reading, paste("Read", big(length(table$rows)), "loans."))
  }
  book <- core_loans(terms, per_year)
  life <- portfolio_life(book$maturity, h, table$rows)
  obligors <- tabulate(
    book$group[!duplicated(book$obligor)],
    max(1, length(fit$design$groups))
  )
  outlook <- new_outlook(
    fit,
    ceiling(life),
    obligors,
    newdata,
    from,
    uncertainty,
    scenarios,
    settings$seed
  )
  settings$ends <- unique(c(life, min(per_year, life)))
  found <- simulate_portfolio(outlook, book, settings)
  warn_of_rates(found[[1]], fit, sum(obligors))
  warn_of_doubts(fit)
  settings$years <- life / per_year
  new_portfolio(found, outlook, table, terms, settings)
}

portfolio_settings <- function(level, sensitivity, paths, seed) {
  level <- check_number(check_level(level), "level", max = 0.99999)
  list(
    level = level,
    sensitivity = check_number(sensitivity, "lgd_sensitivity", 0, 1),
    # With fewer, the tail would be too thin to show its own error.
    paths = if (!is.null(paths)) {
      check_whole(paths, "paths", max(100, round(10 / (1 - level))), "cells")
    },
    seed = settle_seed(seed)
  )
}

# Times are in periods, and rates are forces a period.
core_loans <- function(terms, per_year) {
  periods <- terms$maturity * per_year
  # 0.58333 years are seven months, and reach into no eighth.
  whole <- which(abs(periods - round(periods)) < 1e-3 & periods > 0.5)
  periods[whole] <- round(periods[whole])
  list(
    maturity = periods,
    ead = terms$ead,
    lgd = terms$lgd,
    discount = log1p(terms$discount) / per_year,
    interest = log1p(terms$interest) / per_year,
    group = rep_len(as.integer(terms$group %||% 1), length(periods)),
    obligor = terms$obligor
  )
}

# The periods over which losses are counted.
portfolio_life <- function(maturity, h, rows) {
  if (!is.null(h)) {
    return(min(max(maturity), check_whole(h, "h", 1, "horizon")))
  }
  most <- credithmm_limits()[["horizon"]]
  refuse_rows(
    maturity > most,
    rows,
    "{.arg maturity} is past the limit of {big(most)} periods in {where}.",
    "Pass {.arg h} to count the losses of fewer periods.",
    "limit"
  )
  max(maturity)
}

# The core's outcome for each of `settings$ends`.
simulate_portfolio <- function(outlook, book, settings) {
  fit <- outlook$x
  check_scenario_names(outlook$cases)
  calm <- model_cycle_only(fit)
  cases <- lapply(unname(outlook$cases), function(case) {
    c(case, list(calm = if (length(calm)) of_cycle_only(case, calm)$components))
  })
  long_run <- if (settings$sensitivity > 0) long_run_rates(outlook)
  args <- c(settings, list(loans = book, cases = cases, long_run = long_run))
  with_progress("Simulating losses", 1000, function(progress) {
    core("portfolio_loss", args, thread_count(fit$control$threads), progress)
  })
}

# The rates above which the LGD rises, of each group within each period.
long_run_rates <- function(outlook) {
  x <- outlook$x
  if (!has_migrations(x)) {
    rates <- long_run_pd(x, 0.5)
    # A group without defaults takes the median of its bound.
    return(rep(ifelse(rates[[1]] > 0, rates[[1]], rates[[2]]), outlook$h))
  }
  # A cohort's rate changes as it migrates, with no cycle at all.
  case <- replace(outlook$cases[[1]], "weight", 1)
  series <- case$components[[1]]$future_series
  if (length(series$rate_terms)) {
    means <- colMeans(matrix(x$series$rate_terms, x$series$periods))
    series$rate_terms[] <- rep(means, each = outlook$h)
  }
  case$components <- model_components(
    x,
    from = "stationary",
    future_series = series
  )
  case <- of_cycle_only(case, model_cycle_only(x))
  paths <- min(1e4, ceiling(2e6 / length(case$book$exposure)))
  c(t(rowMeans(simulate_cases(x, list(case), paths, 1)$rates, dims = 2)))
}

warn_of_rates <- function(outcome, fit, obligors) {
  if (outcome$capped > 0.01) {
    caution(
      "rate",
      "The model's rate is above 1 on {round(100 * outcome$capped)}% of the
       paths, and is taken as 1 there.",
      i = "Give a model whose rates are defaults for each obligor."
    )
  }
  size <- if (outcome$defaults == "tabled") sum(survivors(fit)) else obligors
  if (obligors > 2 * size || obligors < size / 2) {
    caution(
      "rate",
      "This model forecasts the defaults of {big(size)} obligors whatever the
       book, and the book has {big(obligors)}.",
      i = "Use a model of rates, such as fit_auto()."
    )
  }
}
