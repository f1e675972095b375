#' What a wrong model does to the quantiles
#'
#' The experiment of Banachewicz and Lucas. Each sample is simulated from
#' `truth`. Every candidate is fitted to it, and forecasts the cumulative
#' default rate of the survivors as a closed cohort. Its quantiles are set
#' against the true ones, from two starts:
#'
#' * `"conditional"`: the candidate's filtered state, against the true model
#'   started from the state that was really simulated.
#' * `"unconditional"`: each model's stationary distribution.
#'
#' Samples go to the workers of a [future::plan()], if one is set.
#'
#' @param truth A model from [hmm_model()] or [ar_model()], or a fit of those
#'   kinds, with one group and no covariates.
#' @param candidates A list, best named. Each entry is a number of states, the
#'   string `"ar"` or `"auto"`, a list of arguments for [fit_hmm()], or a
#'   function that takes a data frame with `time`, `exposure` and `defaults` and
#'   returns a fit.
#' @param ... Must be empty.
#' @param samples Whole number of simulated series.
#' @param periods Whole number: their length, unless `exposure` sets it.
#' @param exposure Numeric: the obligors at risk in every period, or in each.
#' @param h Numeric vector of horizons.
#' @param probs Numeric vector of the quantiles' probabilities.
#' @param paths Whole number of paths, for forecasts that simulate.
#' @param seed Whole number, or `NULL` to take one from R's generator.
#' @return A list of class `credithmm_study`. `as.data.frame()` and `tidy()`
#'   have a row for each `candidate`, `start`, `h` and `prob`, with the mean
#'   `true` quantile and three measures, each followed by its Monte Carlo
#'   standard error:
#'   * `bias`: the mean of the fitted less the true quantile.
#'   * `relative_bias`: that over the mean true quantile.
#'   * `mean_ratio`: the mean of each sample's own ratio, less one. It gives
#'     most weight to calm samples, and is `NA` if a true quantile is zero.
#'
#'   `failed` counts the samples that could not be fitted.
#' @references Banachewicz, K. and Lucas, A. (2007). Quantile forecasting for
#'   credit risk management using possibly mis-specified hidden Markov models.
#' @examples
#' truth <- hmm_model(c(0.002, 0.007), rbind(c(0.9, 0.1), c(0.16, 0.84)))
#' misspec_study(truth, list(two = 2, cycle = "ar"), samples = 10,
#'               probs = 0.99, seed = 1)
#' @export
misspec_study <- function(
  truth,
  candidates,
  ...,
  samples = 100,
  periods = 100,
  exposure = 3000,
  h = 4,
  probs = c(0.5, 0.95, 0.97, 0.99),
  paths = 1e4,
  seed = NULL
) {
  check_no_dots(...)
  truth <- as_truth(truth)
  exposure <- as_numbers(exposure)
  h <- as_numbers(h)
  check_exposure_values(exposure, truth)
  if (length(exposure) == 1) {
    exposure <- rep(exposure, check_whole(periods, "periods", 2, "periods"))
  }
  lapply(
    if (length(h) && is.numeric(h)) h else list(h),
    check_whole,
    "h",
    1,
    "horizon"
  )
  lapply(check_probs(probs, "probs"), check_level, "probs")
  design <- list(
    truth = truth,
    candidates = as_candidates(if (!missing(candidates)) candidates),
    exposure = exposure,
    h = h,
    probs = probs,
    paths = check_whole(paths, "paths", 100, "replicates"),
    seed = settle_seed(seed)
  )
  samples <- check_whole(samples, "samples", 2, "replicates")
  results <- do.call(
    c,
    map_chunks(samples, each_task(study_sample, design), "Simulating")
  )
  table <- do.call(
    rbind,
    lapply(names(design$candidates), study_rows, results, design)
  )
  structure(
    list(
      format_version = format_version,
      title = model_facts(truth)$title,
      samples = samples,
      periods = length(exposure),
      table = table
    ),
    class = "credithmm_study"
  )
}

as_truth <- function(truth) {
  truth <- check_model(truth, "truth")
  plain <- !length(c(truth$design$groups, truth$design$rate, truth$design$move))
  if (!model_facts(truth)$standalone || !plain) {
    fail(
      "argument",
      "{.arg truth} must be a regime or continuous-state model of one
         series, without covariates or feedback."
    )
  }
  new_model(NULL, truth$model, truth$theta, truth$design, truth$family)
}

as_candidates <- function(candidates) {
  if (is.function(candidates)) {
    candidates <- list(candidates)
  }
  if (!length(candidates) || !all(vapply(candidates, is_candidate, NA))) {
    fail(
      "argument",
      "Each of {.arg candidates} must be a number of states, \"ar\",
         \"auto\", a list of arguments for fit_hmm(), or a function."
    )
  }
  label <- function(x, name, k) {
    if (nzchar(name)) {
      name
    } else if (is.numeric(x)) {
      paste(x, "states")
    } else if (is.character(x)) {
      x
    } else {
      paste("candidate", k)
    }
  }
  labels <- unlist(Map(
    label,
    candidates,
    rlang::names2(candidates),
    seq_along(candidates)
  ))
  stats::setNames(as.list(candidates), make.unique(labels))
}

is_candidate <- function(x) {
  if (is.list(x)) {
    return(!is.object(x) && rlang::is_named(x))
  }
  is.function(x) || is_number(x) || rlang::is_string(x, c("ar", "auto"))
}

fit_candidate <- function(candidate, data) {
  if (is.function(candidate)) {
    return(check_fit(candidate(data), "candidates"))
  }
  if (is.numeric(candidate)) {
    candidate <- list(states = candidate)
  }
  if (is.list(candidate)) {
    return(do.call(fit_hmm, c(list(defaults ~ 1, data), candidate)))
  }
  if (candidate == "ar") {
    fit_ar(defaults ~ 1, data)
  } else {
    fit_auto(defaults ~ 1, data)
  }
}

# The true quantiles, and each candidate's or the cause of its failure.
study_sample <- function(sample, design) {
  seed <- design$seed + 1e6 * (sample - 1)
  data <- simulate(design$truth, exposure = design$exposure, seed = seed)
  last <- nrow(data)
  cohort <- max(data$exposure[last] - data$defaults[last], 1)
  quantiles <- function(x, from) {
    unlist(lapply(list(from, "stationary"), function(from) {
      ahead <- forecast(
        x,
        max(design$h),
        cohort,
        from = from,
        paths = design$paths,
        seed = seed + 1
      )
      t(quantile(ahead, design$probs, scale = "rate")[design$h, , drop = FALSE])
    }))
  }
  list(
    true = quantiles(
      design$truth,
      model_state(design$truth)$after(data$state)
    ),
    found = lapply(design$candidates, function(candidate) {
      quietly(quantiles(
        fit_candidate(candidate, data[c("time", "exposure", "defaults")]),
        "filtered"
      ))
    })
  )
}

study_rows <- function(name, results, design) {
  held <- lapply(results, function(sample) sample$found[[name]])
  done <- vapply(held, function(x) is.null(x$error), NA)
  if (sum(done) < 2) {
    fail(
      "refits",
      "The candidate {name} failed on nearly every sample:
      {held[!done][[1]]$error}"
    )
  } else if (!all(done)) {
    caution(
      "refits",
      "The candidate {name} failed on {sum(!done)} sample{?s}:
      {held[!done][[1]]$error}"
    )
  }
  true <- do.call(rbind, lapply(results[done], `[[`, "true"))
  found <- do.call(rbind, lapply(held[done], `[[`, "value"))
  ratios <- ifelse(true > 0, found / true - 1, NA)
  size <- ifelse(colMeans(true) > 0, colMeans(true), NA)
  relative <- colMeans(found - true) / size
  error <- function(x) apply(x, 2, stats::sd) / sqrt(nrow(x))
  grid <- expand.grid(
    prob = design$probs,
    h = design$h,
    start = c("conditional", "unconditional"),
    stringsAsFactors = FALSE
  )
  data.frame(
    candidate = name,
    rev(grid),
    true = colMeans(true),
    bias = colMeans(found - true),
    error = error(found - true),
    relative_bias = relative,
    relative_error = error(found - sweep(true, 2, 1 + relative, "*")) / size,
    mean_ratio = colMeans(ratios),
    ratio_error = error(ratios),
    failed = sum(!done)
  )
}

#' @export
as.data.frame.credithmm_study <- function(x, ...) {
  warn_of_dots(..., .allow = c("optional", "stringsAsFactors"))
  check_format(x)$table
}

#' @export
tidy.credithmm_study <- function(x, ...) {
  warn_of_dots(...)
  as.data.frame(x)
}

#' @export
print.credithmm_study <- function(x, ...) {
  warn_of_dots(...)
  writeLines(c(
    paste("Truth:", x$title),
    sprintf(
      "Bias in quantiles of the cumulative rate: %d samples of %d periods.",
      x$samples,
      x$periods
    ),
    ""
  ))
  print(as.data.frame(x), digits = 3, row.names = FALSE)
  invisible(x)
}
