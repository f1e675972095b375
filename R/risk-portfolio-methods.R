# The result of portfolio_loss(), and how it is read.

# `found` has the core's outcome for the lifetime, and then for 12 months if
# that is shorter.
new_portfolio <- function(found, outlook, table, terms, settings) {
  found <- list(`12-month` = found[[length(found)]], lifetime = found[[1]])
  group <- if (!is.null(outlook$x$design$groups)) terms$group
  group <- if (!is.null(group)) droplevels(group)
  rows <- portfolio_rows(names(outlook$cases), levels(group))
  # With one group, the core gives only the total.
  target_of <- function(horizon, case, target) {
    targets <- found[[horizon]]$cases[[case]]
    targets[[min(target, length(targets))]]
  }
  by_target <- function(values, f = sum) {
    each <- if (!is.null(group)) vapply(split(values, group), f, 0)
    unname(c(each, f(values)))[rows$target]
  }
  # A group that ends within the year has one loss, not two estimates of it.
  horizon <- ifelse(by_target(terms$maturity, max) > 1, rows$horizon, 2)
  targets <- Map(target_of, horizon, rows$case, rows$target)
  figures <- do.call(rbind, lapply(targets, function(x) unlist(x$figures)))
  figures <- as.data.frame(figures)
  shares <- lapply(found, function(outcome) by_target(outcome$shortfall))
  shares <- ifelse(rows$horizon == "lifetime", shares[[2]], shares[[1]])
  figures <- cbind(
    rows[setdiff(names(rows), c("case", "target"))],
    loans = by_target(terms$ead, length),
    ead = by_target(terms$ead),
    figures,
    large_names_var = figures$value_at_risk - figures$granular_var,
    large_names_shortfall = figures$expected_shortfall -
      figures$granular_shortfall,
    contribution = ifelse(rows$case == max(rows$case), shares, NA)
  )
  structure(
    list(
      figures = figures,
      distributions = lapply(targets, `[`, c("drawn", "granular")),
      loans = with_loan_figures(table$frame, found),
      rows = table$rows,
      columns = table$columns,
      group = group,
      obligor = terms$obligor,
      level = settings$level,
      years = settings$years,
      discounted = any(terms$discount != 0),
      lgd_sensitivity = settings$sensitivity,
      paths = targets[[length(targets)]]$paths,
      sampler_error = c(found$lifetime$sampler_error, NA)[1]
    ),
    class = "credithmm_portfolio"
  )
}

# `case` and `target` number the scenarios and groups as the core does.
portfolio_rows <- function(scenarios, groups) {
  rows <- rev(expand.grid(
    horizon = c("12-month", "lifetime"),
    target = seq_len(length(groups) + 1),
    case = seq_len(length(scenarios) + 1),
    KEEP.OUT.ATTRS = FALSE
  ))
  labelled <- function(labels, last, at) {
    all <- make.unique(c(labels, last))
    if (length(labels)) factor(all[at], all)
  }
  labels <- list(
    scenario = labelled(scenarios, "weighted", rows$case),
    group = labelled(groups, "Total", rows$target)
  )
  # A lone scenario is its own mixture.
  if (length(scenarios) == 1) {
    rows$case <- 1
  }
  new_frame(c(Filter(length, labels), rows))
}

with_loan_figures <- function(frame, found) {
  added <- list(
    .expected_loss = found$lifetime$expected_loss,
    .shortfall = found$lifetime$shortfall,
    .shortfall_error = found$lifetime$shortfall_error,
    .expected_loss_12m = found$`12-month`$expected_loss,
    .shortfall_12m = found$`12-month`$shortfall,
    .shortfall_error_12m = found$`12-month`$shortfall_error
  )
  frame[names(added)] <- added
  frame
}

#' Read the losses of a book of loans
#'
#' With scenarios, `glance()` and `augment()` are of their weighted mixture.
#'
#' @param x A result of [portfolio_loss()].
#' @param probs Numeric: probabilities. Beyond the result's `level` the
#'   quantiles are less sure than its value at risk.
#' @param horizon String: `"lifetime"` or `"12-month"`.
#' @param group,scenario `NULL` for the whole book and the weighted mixture, or
#'   one label.
#' @param granular Logical: whether to take the book as if each loan were split
#'   among infinitely many obligors.
#' @param digits Whole number of significant digits.
#' @param ... Must be empty.
#' @return
#' `tidy()`: a data frame with a row for each `scenario` (if any; `"weighted"`
#' is last), `group` (if any, and if it has loans; `"Total"` is last) and
#' `horizon`.
#' * `loans` and `ead`: their number and exposure.
#' * `expected_loss`, `value_at_risk` (the quantile of the loss, with its mean
#'   included) and `expected_shortfall`. A group's are those of it alone.
#' * `loss_error`, `var_error` and `shortfall_error`: their standard errors.
#' * `granular_var` and `granular_shortfall`: the figures if each loan were
#'   split among infinitely many obligors, so that only the cycle is left.
#' * `large_names_var` and `large_names_shortfall`: what the real loans add to
#'   those. The first is negative where defaults are too rare for the quantile
#'   to see.
#' * `contribution`: the loans' share of the book's expected shortfall. It is
#'   `NA` for a scenario that is one of several.
#'
#' `glance()`: one row, with those figures for the whole book over its lifetime,
#' and `obligors`, `level` and `paths`. For [fit_auto()], `sampler_error` is the
#' error of the value at risk with the noise of the fit's own draws included,
#' which only more `draws` in [fit_control()] can lessen. Otherwise it is `NA`.
#'
#' `augment()`: the loans, in their order, with the lifetime `.expected_loss`,
#' `.shortfall` and `.shortfall_error`, and the same ending in `_12m`. A loan's
#' `.shortfall` is its mean loss in the book's tail. They add up to the book's
#' expected shortfall.
#'
#' `quantile()`: a named vector of losses. `as.data.frame()`: the distribution,
#' as each `loss` with its `prob` and `cumulative` probability. Losses that are
#' close together are joined at their mean.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' loans <- data.frame(ead = c(900, 400, rep(50, 40)), lgd = 0.45, maturity = 3)
#' loss <- portfolio_loss(fit, loans, paths = 20000)
#' glance(loss)
#' tidy(loss)
#' head(augment(loss), 3)
#' quantile(loss, c(0.5, 0.9, 0.99), horizon = "12-month")
#' @name portfolio-methods
#' @export
tidy.credithmm_portfolio <- function(x, ...) {
  check_no_dots(...)
  x$figures
}

#' @rdname portfolio-methods
#' @export
glance.credithmm_portfolio <- function(x, ...) {
  check_no_dots(...)
  whole <- as.list(x$figures[nrow(x$figures), ])
  whole[c("scenario", "group", "horizon", "contribution")] <- NULL
  new_frame(c(
    whole[setdiff(names(whole), c("loans", "ead"))],
    whole[c("ead", "loans")],
    obligors = sum(!duplicated(x$obligor)),
    x[c("level", "paths", "sampler_error")]
  ))
}

#' @rdname portfolio-methods
#' @export
augment.credithmm_portfolio <- function(x, ...) {
  check_no_dots(...)
  x$loans
}

#' @rdname portfolio-methods
#' @export
quantile.credithmm_portfolio <- function(
  x,
  probs = c(0.5, 0.9, 0.99),
  horizon = "lifetime",
  group = NULL,
  scenario = NULL,
  granular = FALSE,
  ...
) {
  check_no_dots(...)
  probs <- check_probs(probs, "probs")
  table <- loss_distribution(x, horizon, group, scenario, granular)
  found <- table_quantile(list(count = table$loss, prob = table$prob), probs)
  stats::setNames(found, percent_labels(probs))
}

# nolint start: object_name_linter.
#' @rdname portfolio-methods
#' @param row.names,optional Not used.
#' @export
as.data.frame.credithmm_portfolio <- function(
  x,
  row.names = NULL,
  optional = FALSE,
  horizon = "lifetime",
  group = NULL,
  scenario = NULL,
  granular = FALSE,
  ...
) {
  warn_of_dots(..., .allow = "stringsAsFactors")
  loss_distribution(x, horizon, group, scenario, granular)
}
# nolint end

# The row of the figures. A label that is NULL is the last: the whole.
portfolio_row <- function(x, horizon, group = NULL, scenario = NULL) {
  figures <- x$figures
  check_choice(horizon, levels(figures$horizon), "horizon")
  chosen <- figures$horizon == horizon
  asked <- Filter(Negate(is.null), list(group = group, scenario = scenario))
  for (arg in names(asked)) {
    labels <- levels(figures[[arg]])
    at <- if (length(asked[[arg]]) == 1) match_labels(asked[[arg]], labels)
    if (!length(at) || is.na(at)) {
      fail(
        "argument",
        "{.arg {arg}} must be {.or {c('NULL', quoted(labels))}}, not
         {describe(asked[[arg]])}."
      )
    }
    chosen <- chosen & as.integer(figures[[arg]]) == at
  }
  max(which(chosen))
}

loss_distribution <- function(x, horizon, group, scenario, granular = FALSE) {
  both <- x$distributions[[portfolio_row(x, horizon, group, scenario)]]
  table <- both[[if (check_flag(granular, "granular")) "granular" else "drawn"]]
  new_frame(c(table, list(cumulative = pmin(cumsum(table$prob), 1))))
}
