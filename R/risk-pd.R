#' Default probabilities by horizon
#'
#' The term structure of default probability for an obligor alive today, beside
#' the long-run rate.
#'
#' The band of each figure holds `level` of the paths that the cycle may take,
#' and with `uncertainty` also of the parameters. It is simulated. The figures
#' themselves are exact for binomial and beta-binomial regimes; otherwise they
#' are means over the same paths, and `error` is the standard error of
#' `cumulative`. It includes a sampler's noise, where its draws come in batches.
#'
#' For [fit_migration()] the `group` is the starting grade, and the PDs follow
#' its obligors as they migrate. `long_run` is still that of one period in the
#' grade; `from = "stationary"` gives the long-run curve.
#'
#' `long_run` is the mean rate of the observed periods, weighted by exposure,
#' and for a model without data its stationary rate. `long_run_upper` is a
#' one-sided bound at `level`. It is the Clopper-Pearson bound on a sample cut
#' down to the size that the counts are worth, given how they vary and how they
#' depend on each other over time (Newey-West, with Student's t). It uses no
#' fitted model, is positive with no defaults, and cannot allow for a cycle
#' longer than the data. For [fit_auto()] the two are instead the posterior
#' median and bound of the long-run rate, which draw on all the groups.
#'
#' @param fit A fit, or a model from [hmm_model()] or [ar_model()]. Poisson
#'   rates are taken as probabilities, so they need an exposure.
#' @param h Whole number of periods ahead.
#' @param level Number: the probability inside the bands, and below the bound.
#' @param paths Whole number of simulated paths.
#' @inheritParams forecast.credithmm_fit
#' @return A data frame of class `credithmm_pd`, with a row for each `scenario`
#'   (if any; `"weighted"` is last), `group` (if any) and horizon `h`:
#'   * `marginal`: the chance of default in period `h`.
#'   * `conditional`: that chance given survival so far. At `h = 1` it is the
#'     point-in-time PD.
#'   * `cumulative` and `survival`.
#'   * `_lower` and `_upper` of each; `error`; `long_run` and `long_run_upper`.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' curve <- pd_curve(fit, h = 5)
#' curve[c("h", "conditional", "cumulative", "long_run", "long_run_upper")]
#' plot(curve)
#' @export
pd_curve <- function(
  fit,
  h = 10,
  newdata = NULL,
  from = "filtered",
  uncertainty = FALSE,
  scenarios = NULL,
  level = 0.95,
  paths = 20000,
  seed = 1
) {
  fit <- check_model(fit, "fit")
  check_level(level)
  paths <- check_whole(paths, "paths", 100, "replicates")
  seed <- settle_seed(seed)
  if (isFALSE(fit$series$has_exposure)) {
    not_meaningful("pd_curve()", "it has no exposure")
  }
  # Feedback needs a book of the real size; otherwise the size cancels.
  cohort <- if (is_fit(fit)) pmax(survivors(fit), 1) else 1
  outlook <- new_outlook(
    fit,
    h,
    cohort,
    newdata,
    from,
    uncertainty,
    scenarios,
    seed
  )
  outlook$cases <- lapply(outlook$cases, of_cycle_only, model_cycle_only(fit))
  means <- c("marginal", "cumulative", "survival")
  table <- by_scenario(
    outlook,
    paths,
    seed,
    means,
    "error",
    function(case, paths) {
      pd_table(outlook, case, paths, level)
    }
  )
  alive <- table$survival + table$marginal
  table$conditional <- ifelse(alive > 0, table$marginal / alive, 0)
  table[c("long_run", "long_run_upper")] <- lapply(
    long_run_pd(fit, level),
    function(values) {
      rep_len(rep(values, each = outlook$h), nrow(table))
    }
  )
  warn_of_doubts(fit)
  structure(table, class = c("credithmm_pd", "data.frame"), level = level)
}

pd_table <- function(outlook, case, paths, level) {
  h <- outlook$h
  means <- mean_defaults(outlook$x, case, paths)
  groups <- outlook$x$design$groups
  tables <- lapply(seq_len(ncol(means)), function(g) {
    hazard <- pmin(matrix(paths$rates[, g, ], h), 1)
    survival <- 1 - hazard
    for (t in seq_len(h)[-1]) {
      survival[t, ] <- survival[t, ] * survival[t - 1, ]
    }
    draws <- list(
      marginal = hazard * rbind(1, survival[-h, , drop = FALSE]),
      conditional = hazard,
      cumulative = 1 - survival,
      survival = survival
    )
    exact <- attr(means, "exact")
    marginal <- if (exact) {
      means[, g] / case$book$exposure[, g]
    } else {
      rowMeans(draws$marginal)
    }
    bands <- lapply(draws, function(x) {
      t(apply(x, 1, quantile, c(1 - level, 1 + level) / 2, names = FALSE))
    })
    bands <- do.call(cbind, bands)
    colnames(bands) <- paste0(
      rep(names(draws), each = 2),
      c("_lower", "_upper")
    )
    table <- data.frame(
      h = seq_len(h),
      time = outlook$time,
      marginal = marginal,
      conditional = NA,
      cumulative = cumsum(marginal),
      survival = 1 - cumsum(marginal),
      bands,
      error = (1 - exact) *
        apply(survival, 1, stats::sd) /
        sqrt(ncol(survival))
    )
    batch_means <- if (is.null(paths$batches)) {
      NULL
    } else if (exact) {
      own <- attr(means, "batch_means")[
        (g - 1) * h + seq_len(h),
        ,
        drop = FALSE
      ]
      matrix(apply(own / case$book$exposure[, g], 2, cumsum), h)
    } else {
      draws$cumulative %*% paths$batches
    }
    list(table = table, batch_means = batch_means)
  })
  stacked <- function(name) do.call(rbind, lapply(tables, `[[`, name))
  table <- stacked("table")
  if (!is.null(groups)) {
    table <- cbind(group = factor(rep(groups, each = h), groups), table)
  }
  `attr<-`(table, "batch_means", stacked("batch_means"))
}

# The rate and its upper bound, each with a value for every group.
long_run_pd <- function(fit, level) {
  if (!is_fit(fit)) {
    rates <- as.vector(model_long_run(fit, cbind(fit$theta)))
    return(list(rates, rates))
  }
  series <- fit$series
  if (model_facts(fit)$pooled) {
    found <- unname(draws_quantiles(model_posterior(fit), c(0.5, level)))
    return(lapply(1:2, function(k) found[seq_len(series$groups), k]))
  }
  group <- rep(seq_len(series$groups), each = series$periods)
  seen <- is_observed(series)
  found <- mapply(
    rate_bound,
    split(series$defaults[seen], group[seen]),
    split(series$exposure[seen], group[seen]),
    level
  )
  list(found[1, ], found[2, ])
}

rate_bound <- function(defaults, exposure, level) {
  rate <- min(sum(defaults) / sum(exposure), 1)
  periods <- length(defaults)
  size <- sum(exposure)
  if (rate > 0 && rate < 1 && periods > 2) {
    # A long window of lags, and the few degrees of freedom that it leaves.
    lags <- ceiling(periods / 3)
    misses <- defaults - rate * exposure
    error <- max(mean_error(misses), dependent_error(misses, lags + 1)) /
      mean(exposure)
    sure <- max(level, 0.6)
    widening <- stats::qt(sure, 1.5 * periods / (lags + 1)) / stats::qnorm(sure)
    size <- min(size, rate * (1 - rate) / (error * widening)^2)
  }
  c(rate, stats::qbeta(level, rate * size + 1, (1 - rate) * size))
}
