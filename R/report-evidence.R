# What a report rests on. Each part is a result of quietly(), so that one which
# cannot be found leaves the others.

report_evidence <- function(fit, h, window, seed, ...) {
  for_curve <- intersect(...names(), names(formals(pd_curve)))
  ahead <- quietly(forecast(fit, h, ..., seed = seed))
  given <- list(...)[for_curve]
  # The size of the book, which is all else that it can hold, moves no PD.
  if (!length(covariate_names(fit))) {
    given$newdata <- NULL
  }
  uncertain <- isTRUE(ahead$value$uncertainty) && !model_facts(fit)$posterior
  list(
    fit = fit,
    h = h,
    seed = seed,
    given = given,
    alternatives = quietly(alternatives_table(fit)),
    residuals = quietly(residual_tests(fit)),
    backtest = quietly(report_backtest(fit, h, window, uncertain, seed)),
    forecast = ahead,
    curve = quietly(rlang::exec(pd_curve, fit, h, !!!given, seed = seed))
  )
}

# Running totals give the first period too, so one backtest serves both.
report_backtest <- function(fit, h, window, uncertainty, seed) {
  if (window >= fit$series$periods) {
    fail(
      "argument",
      "A first window of {window} period{?s} leaves none to forecast."
    )
  }
  draws <- backtest_draws(fit)
  fit$control$draws <- draws %||% fit$control$draws
  refusal <- quietly(refuse_future_counts(fit, h))$error
  test <- backtest(
    fit,
    window,
    if (is.null(refusal)) h else 1,
    uncertainty = uncertainty,
    seed = seed,
    what = "cumulative",
    by_group = fit$series$groups > 1
  )
  list(test = test, refusal = refusal, draws = draws)
}

# The tests read the 99% quantile at most, which needs fewer draws than the
# means of thin grades do.
backtest_draws <- function(fit) {
  if (length(fit[["effective"]])) {
    own <- length(fit$sample$weights)
    enough <- 4 * fewest_effective_draws * own / min(fit$effective)
    min(own, max(1000, signif(enough, 1)))
  }
}

# The fit in the first row, and then the kind's own alternatives, or else plain
# models of the same counts.
alternatives_table <- function(fit) {
  others <- model_alternatives(fit)
  plain <- !length(others)
  if (plain) {
    others <- plain_alternatives(fit)
  }
  fits <- c(list(fit), others)
  rows <- do.call(rbind, lapply(fits, glance))
  rows$title <- vapply(fits, function(x) model_facts(x)$title, "")
  alike <- seq_along(fits) > 1 & rows$title == rows$title[1]
  # A search that ends higher is another fit, and worth knowing of.
  again <- alike & rows$df == rows$df[1] & rows$logLik < rows$logLik[1] + 0.1
  rows$title[alike] <- paste0(
    rows$title[alike],
    if (plain && length(covariate_names(fit))) {
      ", without covariates"
    } else {
      ", estimated afresh"
    }
  )
  structure(rows[!again %in% TRUE, ], plain = plain)
}

plain_alternatives <- function(fit) {
  series <- fit$series
  counts <- new_defaults(c(
    cell_frame(series),
    series[c("defaults", "exposure"[series$has_exposure])]
  ))
  family <- families[is_bounded(families) == is_bounded(fit$family)]
  others <- select_states(defaults ~ 1, counts, states = 1:3, family = family)
  Filter(length, attr(others, "fits"))
}
