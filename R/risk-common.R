# What PD curves and losses share: one result for each scenario, and their
# mixture.

# Stacks the table of each scenario, and that of their mixture. The mixture's
# `means` are the scenarios' own, weighted; its quantiles come from the pooled
# paths. `describe` takes a case and the simulated paths.
by_scenario <- function(outlook, paths, seed, means, describe) {
  cases <- outlook$cases
  if ("weighted" %in% names(cases)) {
    fail(
      "argument",
      "\"weighted\" names the mixture, so no scenario can take that name."
    )
  }
  table_of <- function(cases) {
    cases <- pool_cases(cases)
    describe(cases[[1]], simulate_cases(outlook$x, cases, paths, seed))
  }
  if (is.null(names(cases))) {
    return(table_of(cases))
  }
  tables <- lapply(seq_along(cases), function(k) table_of(cases[k]))
  weighted <- table_of(cases)
  weighted[means] <- weigh_cases(cases, lapply(tables, `[`, means))
  names <- c(names(cases), "weighted")
  cbind(
    scenario = factor(rep(names, each = nrow(weighted)), names),
    do.call(rbind, c(tables, list(weighted)))
  )
}

# The mean defaults in each period (rows) and group, exact where the model
# allows. Otherwise they average each simulated path's expected defaults.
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
  each <- vapply(
    lapply(runs, as_table),
    function(table) sum(table$count * table$prob),
    0
  )
  structure(case$book$exposure * each, exact = TRUE)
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
