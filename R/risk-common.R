# What PD curves and losses share: one result for each scenario, and their
# mixture.

# Stacks the table of each scenario, and that of their mixture. The mixture's
# `means` are the scenarios' own, weighted; its quantiles come from the pooled
# paths. `describe` takes a case and the simulated paths. Where draws have
# batches, its table has the attribute `batch_means`, a rows x batches matrix
# from which the column named in `error` is found.
by_scenario <- function(outlook, paths, seed, means, error, describe) {
  cases <- outlook$cases
  check_scenario_names(cases)
  table_of <- function(cases) {
    cases <- pool_cases(cases)
    describe(cases[[1]], simulate_cases(outlook$x, cases, paths, seed))
  }
  with_error <- function(table, batch_means = attr(table, "batch_means")) {
    if (length(batch_means)) {
      table[[error]] <- batch_error(batch_means)
    }
    `attr<-`(table, "batch_means", NULL)
  }
  if (is.null(names(cases))) {
    return(with_error(table_of(cases)))
  }
  tables <- lapply(seq_along(cases), function(k) table_of(cases[k]))
  weighted <- table_of(cases)
  weighted[means] <- weigh_cases(cases, lapply(tables, `[`, means))
  weighted <- with_error(
    weighted,
    weigh_cases(cases, lapply(tables, attr, "batch_means"))
  )
  names <- c(names(cases), "weighted")
  cbind(
    scenario = factor(rep(names, each = nrow(weighted)), names),
    do.call(rbind, c(lapply(tables, with_error), list(weighted)))
  )
}

# `model` is a result of model_cycle_only().
of_cycle_only <- function(case, model) {
  for (k in seq_along(case$components)) {
    case$components[[k]]$model <- model %||% case$components[[k]]$model
  }
  case
}

check_scenario_names <- function(cases) {
  if ("weighted" %in% names(cases)) {
    fail(
      "argument",
      "\"weighted\" names the mixture, so no scenario can take that name."
    )
  }
}

# The mean defaults in each period (rows) and group, exact where the model
# allows. Otherwise they average each simulated path's expected defaults. Exact
# ones have the attribute `batch_means`, cells x batches, if there are batches.
mean_defaults <- function(x, case, paths) {
  means <- rowMeans(paths$rates * paths$at_risk, dims = 2)
  if (!model_facts(x)$exact_means) {
    return(structure(means, exact = FALSE))
  }
  # Means are linear in the book, so one obligor in each group stands for all.
  components <- lapply(case$components, function(component) {
    component$future_series$exposure[] <- 1
    component
  })
  found <- core(
    "forecast",
    list(
      components = components,
      closed = case$book$closed,
      by_group = TRUE,
      cumulative = TRUE,
      exact = TRUE,
      paths = 100,
      seed = 1
    ),
    thread_count(x$control$threads)
  )
  runs <- unlist(found$period[seq_len(ncol(means))], FALSE)
  if (any(vapply(runs, `[[`, "", "method") != "exact")) {
    return(structure(means, exact = FALSE))
  }
  each <- vapply(runs, function(one) runs_figures(one)$mean, 0)
  batch_means <- do.call(rbind, lapply(runs, `[[`, "batch_means"))
  structure(
    case$book$exposure * each,
    exact = TRUE,
    batch_means = if (length(batch_means)) c(case$book$exposure) * batch_means
  )
}

periods_per_year <- function(fit, per_year) {
  per_year <- per_year %||% fit$series$calendar$per_year %||% NA
  if (rlang::is_na(per_year)) {
    fail(
      "argument",
      "The length of a period is not known.",
      i = "Give {.arg per_year}: 1 for years, 4 for quarters, 12 for months."
    )
  }
  check_number(per_year, "per_year", 1e-3)
}
