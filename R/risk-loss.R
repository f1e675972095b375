#' Expected loss, value at risk and expected shortfall
#'
#' Turns the forecast of defaults into 12-month and lifetime losses. A default
#' in period \eqn{t} loses \eqn{\mathrm{LGD}_t\, \mathrm{EAD}_t\, (1 + r)^{-t /
#' m}}, where \eqn{r} is the yearly discount rate and \eqn{m} the periods in a
#' year.
#'
#' It assumes that all obligors of a group have the same exposure and loss given
#' default; that both are known and do not move with the cycle; that a loss
#' falls at the end of its period; and that there is no prepayment or change of
#' group. Concentration in large names, and losses that deepen in downturns,
#' would each raise the tail; [portfolio_loss()] has both. The figures are model
#' output, and no regulator has approved them.
#'
#' The expected loss is exact for binomial and beta-binomial regimes, and
#' otherwise simulated. Value at risk and expected shortfall are always
#' simulated. The total keeps the groups' dependence through their cycle.
#'
#' @param fit A fit, or a model from [hmm_model()] or [ar_model()].
#' @param lgd Numeric from 0 to 1: the share lost on default.
#' @param ead Numeric: each obligor's exposure at default, in money. Either may
#'   be one number, a number for each period, values labelled by group (a named
#'   vector, or the result of [tapply()] or [rowsum()]), or a periods x groups
#'   matrix.
#' @param discount Number: the yearly rate, such as 0.04.
#' @param h Whole number: the lifetime in periods. `NULL` takes the length of
#'   the profile in `ead`, and otherwise five years.
#' @param level Number: the level of the value at risk and expected shortfall.
#' @param per_year Number of periods in a year, if the fit's time does not say.
#' @param paths Whole number of simulated paths.
#' @inheritParams forecast.credithmm_fit
#' @return A data frame of class `credithmm_loss`, with a row for each
#'   `scenario` (if any; `"weighted"` is last), `group` (if any; `"Total"` is
#'   last) and `horizon` (`"12-month"` and `"lifetime"`). It holds `periods`,
#'   `expected_loss`, `value_at_risk` (the quantile of the loss, with its mean
#'   included) and `expected_shortfall`, and their Monte Carlo standard errors
#'   `loss_error`, `var_error` and `shortfall_error`. These include a sampler's
#'   noise, where its draws come in batches.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' loss <- expected_loss(fit, lgd = 0.45, ead = c(100, 70, 40), discount = 0.04)
#' loss
#' plot(loss)
#' @export
expected_loss <- function(
  fit,
  lgd,
  ead = 1,
  discount = 0,
  h = NULL,
  exposure = NULL,
  newdata = NULL,
  from = "filtered",
  uncertainty = FALSE,
  scenarios = NULL,
  level = 0.99,
  per_year = NULL,
  paths = 50000,
  seed = 1
) {
  fit <- check_model(fit, "fit")
  check_level(level)
  paths <- check_whole(paths, "paths", 100, "replicates")
  seed <- settle_seed(seed)
  per_year <- periods_per_year(fit, per_year)
  lgd <- loss_profile(
    check_probs(if (!missing(lgd)) as_values(lgd), "lgd"),
    fit,
    "lgd"
  )
  ead <- loss_profile(as_values(ead), fit, "ead")
  h <- check_whole(
    h %||% if (nrow(ead) > 1) nrow(ead) else ceiling(5 * per_year),
    "h",
    1,
    "horizon"
  )
  groups <- fit$design$groups
  unit_loss <- over_horizon(lgd, h, groups, "lgd") *
    over_horizon(ead, h, groups, "ead") *
    (1 + check_number(discount, "discount", -0.5, 1))^(-seq_len(h) / per_year)
  # A period that straddles the year's end counts for its part within the year.
  spans <- list(
    `12-month` = pmin(pmax(per_year - seq_len(h) + 1, 0), 1),
    lifetime = rep(1, h)
  )
  outlook <- new_outlook(
    fit,
    h,
    exposure,
    newdata,
    from,
    uncertainty,
    scenarios,
    seed
  )
  table <- by_scenario(
    outlook,
    paths,
    seed,
    "expected_loss",
    "loss_error",
    function(case, paths) {
      loss_table(fit, case, paths, unit_loss, spans, level, seed)
    }
  )
  warn_of_doubts(fit)
  structure(table, class = c("credithmm_loss", "data.frame"), level = level)
}

loss_profile <- function(values, fit, arg) {
  if (
    !is.numeric(values) ||
      !length(values) ||
      !all(is.finite(values) & values >= 0)
  ) {
    fail("argument", "{.arg {arg}} must hold finite numbers of at least 0.")
  }
  by_period_and_group(values, fit, arg)
}

# As a periods x groups matrix.
over_horizon <- function(profile, h, groups, arg) {
  width <- max(1, length(groups))
  if (!nrow(profile) %in% c(1, h) || !ncol(profile) %in% c(1, width)) {
    fail(
      "argument",
      "{.arg {arg}} does not fit {h} period{?s} and {width} group{?s}.",
      i = "Give one number, one for each period, a vector named by group, or a
      matrix."
    )
  }
  matrix(profile, h, width, byrow = nrow(profile) == 1)
}

loss_table <- function(x, case, paths, unit_loss, spans, level, seed) {
  # Rare shocks would leave the means of the best grades to a few paths.
  model <- model_cycle_only(x)
  calm <- if (is.null(model)) {
    paths
  } else {
    count <- min(dim(paths$counts)[3], 2e4)
    simulate_cases(x, list(of_cycle_only(case, model)), count, seed)
  }
  means <- mean_defaults(x, case, calm)
  groups <- x$design$groups
  targets <- c(as.list(seq_along(groups)), list(seq_len(ncol(means))))
  along <- function(values, weights) {
    as.vector(crossprod(matrix(values, length(weights)), as.vector(weights)))
  }
  expected <- calm$rates * calm$at_risk
  weights_of <- function(target, span) {
    unit_loss * span * (col(unit_loss) %in% target)
  }
  row <- function(target, span) {
    weights <- weights_of(target, span)
    found <- data.frame(
      periods = sum(span),
      expected_loss = sum(means * weights),
      loss_error = if (attr(means, "exact")) {
        0
      } else {
        mean_error(along(expected, weights))
      },
      tail_figures(along(paths$counts, weights), level, paths$batches)
    )
    # With every loss in the tail, the mean tells more than the few drawn.
    if (found$value_at_risk == 0) {
      found[c("expected_shortfall", "shortfall_error")] <-
        found[c("expected_loss", "loss_error")] / (1 - level)
    }
    found
  }
  table <- do.call(
    rbind,
    lapply(targets, function(target) {
      cbind(
        horizon = names(spans),
        do.call(rbind, lapply(unname(spans), row, target = target))
      )
    })
  )[c(1:3, 5:6, 4, 7:8)]
  if (!is.null(groups)) {
    labels <- make.unique(c(groups, "Total"))
    table <- cbind(group = factor(rep(labels, each = 2), labels), table)
  }
  if (!is.null(paths$batches)) {
    cells <- attr(means, "batch_means") %||%
      (matrix(expected, length(means)) %*% paths$batches)
    each <- Map(
      function(target, span) along(cells, weights_of(target, span)),
      rep(targets, each = 2),
      spans
    )
    attr(table, "batch_means") <- do.call(rbind, each)
  }
  table
}

# The quantile's error is half the range of ranks one standard error either
# side.
tail_figures <- function(losses, level, batches = NULL) {
  error_of <- function(x) {
    if (is.null(batches)) mean_error(x) else batch_error(x %*% batches)
  }
  reach <- if (is.null(batches)) {
    sqrt(level * (1 - level) / length(losses))
  } else {
    # Exactly `1 - level` of the paths are beyond, with ties shared alike.
    cut <- quantile(losses, level, type = 1, names = FALSE)
    tied <- (1 - level - mean(losses > cut)) / mean(losses == cut)
    error_of((losses > cut) + tied * (losses == cut))
  }
  cuts <- quantile(
    losses,
    pmin(pmax(level + c(0, -reach, reach), 0), 1),
    type = 1,
    names = FALSE
  )
  excess <- pmax(losses - cuts[1], 0) / (1 - level)
  list(
    value_at_risk = cuts[1],
    expected_shortfall = cuts[1] + mean(excess),
    var_error = (cuts[3] - cuts[2]) / 2,
    shortfall_error = error_of(excess)
  )
}
