# What PD curves and losses share: one result for each scenario, and their
# mixture.

# The scenarios to run, each by itself and then all together. One NULL without
# any.
scenario_runs <- function(scenarios) {
  if (is.null(scenarios)) {
    return(list(NULL))
  }
  scenarios <- check_scenarios(scenarios)
  if ("weighted" %in% names(scenarios)) {
    fail(
      "argument",
      "\"weighted\" names the mixture, so no scenario can take that name."
    )
  }
  c(scenarios, list(weighted = scenarios))
}

# Stacks the tables of scenario_runs(). The mixture's `means` are the scenarios'
# own, weighted; its quantiles come from the pooled paths.
stack_scenarios <- function(tables, runs, means) {
  if (is.null(names(runs))) {
    return(tables[[1]])
  }
  weights <- vapply(runs$weighted, `[[`, 0, "weight")
  tables$weighted[means] <- Reduce(
    `+`,
    Map(
      function(table, weight) table[means] * weight,
      tables[names(weights)],
      weights
    )
  )
  table <- do.call(rbind, unname(tables))
  cbind(
    scenario = factor(rep(names(runs), each = nrow(tables[[1]])), names(runs)),
    table
  )
}

# The mean defaults in each period (rows) and group, exact where the model
# allows. Otherwise they average each simulated path's expected defaults.
mean_defaults <- function(outlook, paths) {
  means <- rowMeans(paths$rates * paths$at_risk, dims = 2)
  x <- outlook$x
  exact <- x$model$kind %in%
    c("hmm", "bet", "sectors") &&
    is.null(x$model$feedback) &&
    is_bounded(x$family)
  if (!exact) {
    return(structure(means, exact = FALSE))
  }
  # Means are linear in the book, so one obligor in each group stands for all.
  parts <- lapply(outlook$parts, function(part) {
    part$plan$exposure[] <- 1
    part
  })
  found <- core(
    "forecast",
    list(
      parts = parts,
      closed = outlook$closed,
      by_group = TRUE,
      cumulative = TRUE,
      exact = TRUE,
      paths = 100,
      seed = 1
    ),
    thread_count(x$control$threads)
  )
  runs <- unlist(found$period[seq_len(ncol(means))], FALSE)
  if (any(vapply(runs, `[[`, "", "way") != "exact")) {
    return(structure(means, exact = FALSE))
  }
  each <- vapply(
    lapply(runs, as_table),
    function(table) sum(table$count * table$prob),
    0
  )
  structure(outlook$book$exposure * each, exact = TRUE)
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
