# The migration model's answers to the common code.

migration_layout <- function(x) {
  shape <- list(model = x$model, terms = length(x$design$rate$centre))
  memoise("migration_layout", shape, core("migration_layout", shape))
}

# A column for each of `theta`: the long-run `matrix` by rows, and the regimes'
# `shifts`, `transition` by rows and `stationary` probabilities.
migration_figures <- function(x, theta = cbind(x$theta)) {
  terms <- length(x$design$rate$centre)
  core("migration_figures", list(model = x$model, terms = terms, theta = theta))
}

# Blocks of named rows, each named by the scale of its intervals.
migration_coefs <- function(x, theta) {
  at <- migration_layout(x)
  figures <- migration_figures(x, theta)
  rows <- function(values, index, names, back = identity) {
    if (length(index)) name_rows(back(values[index, , drop = FALSE]), names)
  }
  states <- seq_len(x$model$states * (x$model$cycle == "regimes"))
  from <- rep(states, each = length(states))
  moves <- expand.grid(to = migration_states(x), from = x$design$groups)
  moving <- as.integer(moves$to) != as.integer(moves$from) &
    as.integer(moves$to) <= x$model$grades + 1 + x$model$absorb
  blocks <- list(
    log = rows(theta, utils::head(at$cycle, 1), "b", exp),
    atanh = rows(theta, at$cycle[-1], "phi", tanh),
    log = rows(theta, at$drift, c("level_sd", "stretch_sd"), exp),
    plain = rows(figures$shifts, states, paste0("shift", states)),
    logit = rows(
      figures$transition,
      which(from != states),
      paste0("p", from, states)[from != states]
    ),
    plain = if (length(at$effects)) {
      in_own_units(theta[at$effects, , drop = FALSE], x$design$rate)
    },
    log = rows(theta, at$precisions, with_groups("precision", x$design), exp),
    log = rows(theta, at$withdrawal_precision, "withdrawal_precision", exp),
    rare = rows(
      figures$matrix,
      which(moving),
      paste0(moves$from, "->", moves$to)[moving]
    )
  )
  Filter(Negate(is.null), blocks)
}

long_run_matrix <- function(x) {
  grades <- x$model$grades
  label_matrix(matrix(migration_figures(x)$matrix, grades, byrow = TRUE), x)
}

migration_paths <- function(fit, type, level) {
  call_model("migration_paths", fit, given = type, level = level)
}

check_migration_regimes <- function(x, what) {
  if (x$model$cycle != "regimes") {
    not_meaningful(
      what,
      "it has no regimes",
      "See migration_matrix() and cycle_path()."
    )
  }
}

migration_regimes <- function(fit, series, what, given = NULL) {
  check_migration_regimes(fit, what)
  if (is.null(series$migrations)) {
    not_meaningful(
      "`newdata`",
      "its regimes rest on whole tables of migrations",
      "Fit the new tables with fit_migration()."
    )
  }
  call_model("migration_regimes", fit, series = series, given = given)
}

# nolint start: object_name_linter, object_length_linter.

model_facts.kind_migration <- function(x) {
  model <- x$model
  cycle <- switch(
    model$cycle,
    ar = c(paste0("AR(1) cycle", if (model$drift) " and drift"), "ar"),
    regimes = rep(paste(model$states, "regimes"), 2),
    none = c("no cycle", "none")
  )
  rows <- if (model$dispersion) "overdispersed" else "multinomial"
  new_facts(
    sprintf("Rating migration: %s, %s rows", cycle[1], rows),
    paste(
      c(
        "migration",
        cycle[2],
        if (model$drift) "drift",
        if (!model$dispersion) rows
      ),
      collapse = " "
    ),
    scales = if (!is.null(x$theta)) {
      blocks <- migration_coefs(x, cbind(x$theta))
      rep(names(blocks), vapply(blocks, nrow, 0))
    },
    regimes = if (model$cycle == "regimes") model$states,
    tested = TRUE,
    effects = migration_layout(x)$effects
  )
}

model_coefs.kind_migration <- function(x, theta) {
  do.call(rbind, migration_coefs(x, theta))
}

# Refits understate the cycle by as much as the estimate understates the truth,
# which would cancel their spread. Mirrored, they lie where the truth may.
model_components.kind_migration <- function(x, draws = NULL, ...) {
  if (!is.null(draws)) {
    at <- unlist(migration_layout(x)[c("cycle", "drift", "precisions")])
    draws$values[at, ] <- 2 * x$theta[at] - draws$values[at, ]
  }
  list(new_component(x, draws, ...))
}

model_refit.kind_migration <- function(fit) estimate_migration(fit, FALSE)

model_cycle_only.kind_migration <- function(x) {
  x$model$mean_rows <- TRUE
  x$model
}

model_alternatives.kind_migration <- function(fit) {
  own <- fit$model[c("cycle", "states", "drift", "dispersion")]
  others <- Map(
    list,
    cycle = c("ar", "ar", "regimes", "none", "none"),
    states = c(1, 1, 2, 1, 1),
    drift = c(TRUE, FALSE, FALSE, FALSE, FALSE),
    dispersion = c(TRUE, TRUE, TRUE, TRUE, FALSE)
  )
  lapply(Filter(function(x) !identical(x, own), unname(others)), function(x) {
    fit$model[names(x)] <- x
    fit$theta <- NULL
    estimate_migration(fit)
  })
}

model_long_run.kind_migration <- function(x, theta) {
  width <- x$model$grades + 2
  defaults <- seq_len(x$model$grades) * width - 1
  migration_figures(x, theta)$matrix[defaults, , drop = FALSE]
}

model_rates.kind_migration <- function(x, ...) {
  stats::setNames(model_long_run(x, cbind(x$theta))[, 1], x$design$groups)
}

model_rate_path.kind_migration <- function(fit, type, level) {
  rates <- migration_paths(fit, type, level)$rates
  list(rate = rates[, 1], lower = rates[, 2], upper = rates[, 3])
}

model_cycle_path.kind_migration <- function(fit, type, level) {
  if (fit$model$cycle == "none") {
    not_meaningful("cycle_path()", "it has no cycle", "Use cycle = \"ar\".")
  }
  path <- migration_paths(fit, type, level)$cycle
  colnames(path) <- c("factor", "lower", "upper", "level", "stretch")
  path[, seq_len(3 + 2 * fit$model$drift), drop = FALSE]
}

model_state.kind_migration <- function(x) {
  switch(
    x$model$cycle,
    ar = new_state(
      given = function(from) check_number(from, "from"),
      forced = list(factor = identity),
      drawn = identity,
      forecast = factor_moments
    ),
    regimes = model_state(model_chain(x, "")),
    none = new_state()
  )
}

# The regimes' shifts stand in for their rates, which keeps their order.
model_chain.kind_migration <- function(x, what) {
  check_migration_regimes(x, what)
  figures <- migration_figures(x)
  hmm_model(
    stats::pnorm(figures$shifts[, 1]),
    matrix(figures$transition, x$model$states, byrow = TRUE)
  )
}

model_decode.kind_migration <- function(fit, series = fit$series, ...) {
  migration_regimes(fit, series, "decode()")
}

model_state_probs.kind_migration <- function(fit, type, series, ...) {
  migration_regimes(fit, series, "state_probs()", type)
}

model_sections.kind_migration <- function(x, level = NULL) {
  percent <- 100 * long_run_matrix(x)
  text <- ifelse(
    percent < 0.01,
    formatC(percent, 1, format = "fg"),
    formatC(percent, digits = 2, format = "f")
  )
  matrix <- data.frame(from = rownames(text), text, check.names = FALSE)
  coefs <- own_coefs(x)
  coefs <- coefs[!grepl("->", names(coefs), fixed = TRUE)]
  sections <- list(
    Coefficients = if (is.null(level)) coefs,
    `The long-run matrix of one period, in percent` = matrix
  )
  Filter(length, sections)
}

model_notes.kind_migration <- function(fit) {
  withdrawn <- big(sum(fit$series$migrations[, fit$model$grades + 2]))
  c(
    if (withdrawn != "0") {
      paste(
        "The",
        withdrawn,
        if (fit$model$absorb) {
          "withdrawals count as obligors that never default."
        } else {
          "withdrawals are left out of their periods' rows."
        }
      )
    },
    if (fit$model$cycle == "ar") {
      paste0(
        "The likelihood is by importance sampling; its Monte Carlo error is ",
        format(fit$error, digits = 2),
        "."
      )
    }
  )
}

# nolint end
