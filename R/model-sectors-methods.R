# The answers of global and sector chains to the common code.
#
# The flat parameters are those of the global chain, then of each sector.

# The flat parameters of the global chain and of each sector.
split_sectors <- function(fit, theta) {
  sizes <- lengths(lapply(c(list(fit$global), fit$sectors), `[[`, "theta"))
  lapply(
    split(seq_len(nrow(theta)), rep(seq_along(sizes), sizes)),
    function(rows) {
      theta[rows, , drop = FALSE]
    }
  )
}

sector_coefs <- function(sector, theta) {
  own <- giampieri_coefs(sector, theta)
  global <- exp(theta[hmm_layout(sector$model)$effects, ])
  rbind(
    own[1:2, , drop = FALSE],
    kappa_global = global,
    own[3:4, , drop = FALSE]
  )
}

add_sector_results <- function(fit) {
  names <- rownames(model_coefs(fit, cbind(fit$theta)))
  each <- lapply(fit$sectors, `[[`, "derived")
  joined <- function(name) {
    stats::setNames(unlist(lapply(each, `[[`, name)), names)
  }
  covariance <- matrix(
    0,
    length(names),
    length(names),
    dimnames = list(names, names)
  )
  for (g in seq_along(each)) {
    covariance[5 * g - 4:0, 5 * g - 4:0] <- each[[g]]$vcov
  }
  fit$estimates <- mark_estimates(list(
    coef = joined("coef"),
    vcov = covariance,
    status = joined("status")
  ))
  own <- vapply(fit$sectors, model_decode, fit$path)
  rownames(own) <- time_labels(series_time(fit$series))
  fit$paths <- cbind(global = fit$path, own)
  share <- function(periods) {
    if (any(periods)) {
      unname(colMeans(own[periods, , drop = FALSE] == 2))
    } else {
      NA_real_
    }
  }
  fit$agreement <- data.frame(
    sector = colnames(own),
    high_periods = unname(colSums(own == 2)),
    same_state = unname(colMeans(own == fit$path)),
    high_if_global_high = share(fit$path == 2),
    high_if_global_low = share(fit$path == 1)
  )
  fit
}

join_sectors <- function(each, global) {
  joined <- function(name, join) Reduce(join, lapply(each, `[[`, name))
  theta <- joined("theta", rbind)
  list(
    theta = rbind(matrix(global, length(global), ncol(theta)), theta),
    converged = joined("converged", `&`),
    degenerate = joined("degenerate", `|`),
    cause = joined("cause", pmax)
  )
}

sector_chain <- function(fit, group) {
  if (is.null(group)) {
    fit$global
  } else {
    fit$sectors[[one_group(group, names(fit$sectors))]]
  }
}

# nolint start: object_name_linter, object_length_linter.

model_parents.kind_sectors <- function(kind) "kind_regimes"

model_facts.kind_sectors <- function(x) {
  path <- if (is_fit(x$global)) "decoded from their sums" else "given"
  new_facts(
    paste(
      "Global and sector chains:",
      length(x$sectors),
      "sectors, global path",
      path
    ),
    "sectors",
    scales = c("logit", "log", "log", "logit", "logit"),
    regimes = 2,
    own_chains = TRUE,
    exact_means = TRUE
  )
}

model_refit.kind_sectors <- function(fit) {
  estimate_sectors(fit, std_errors = FALSE)
}

model_chain.kind_sectors <- function(x, what) x$global

model_decode.kind_sectors <- function(fit, series = fit$series, group = NULL) {
  chain <- sector_chain(fit, group)
  if (is_fit(chain)) model_decode(chain) else fit$path
}

model_state_probs.kind_sectors <- function(fit, type, series, group) {
  chain <- sector_chain(fit, group)
  if (is_fit(chain)) regime_probs(chain, type) else diag(2)[fit$path, ]
}

model_rate_path.kind_sectors <- function(fit, type, level) {
  do.call(Map, c(c, unname(lapply(fit$sectors, model_rate_path, type, level))))
}

model_one_step.kind_sectors <- function(fit) {
  do.call(Map, c(rbind, unname(lapply(fit$sectors, model_one_step))))
}

model_notes.kind_sectors <- function(fit) {
  c(
    sector_problems(fit),
    "Standard errors and the likelihood take the global path as known."
  )
}

# Blocks must be the same in every sector, and simulated counts independent.
model_bootstrap.kind_sectors <- function(fit, refits, seed, block) {
  seeds <- seed + seq_along(fit$sectors) * is.null(block)
  join_sectors(Map(refits, fit$sectors, seeds), fit$global$theta)
}

model_components.kind_sectors <- function(
  x,
  draws = NULL,
  from = "first",
  future_series = NULL,
  ...
) {
  each <- lapply(
    split_sectors(x, draws$values %||% cbind(x$theta)),
    function(theta) {
      new_draws(theta, draws$weights %||% 1)
    }
  )
  # A sector's own chain needs only the number of periods.
  periods <- if (!is.null(future_series)) blank_series(future_series$periods, 1)
  own <- if (is.numeric(from)) "filtered" else from
  drawn <- !is.null(draws)
  sectors <- Map(
    new_component,
    unname(x$sectors),
    each[-1],
    own,
    list(periods),
    drawn = drawn
  )
  if (!is_fit(x$global) && identical(from, "filtered")) {
    from <- diag(2)[x$path[length(x$path)], ]
  }
  global <- new_component(
    x$global,
    each[[1]],
    from,
    future_series %||% x$series,
    ...,
    drawn = drawn
  )
  list(c(global, list(sectors = sectors)))
}

model_coefs.kind_sectors <- function(x, theta) {
  values <- do.call(
    rbind,
    Map(sector_coefs, x$sectors, split_sectors(x, theta)[-1])
  )
  `rownames<-`(values, with_groups(rownames(values)[1:5], x$design))
}

model_sections.kind_sectors <- function(x, level = NULL) {
  table <- matrix(
    x$estimates$coef,
    ncol = 5,
    byrow = TRUE,
    dimnames = list(
      names(x$sectors),
      c("lambda", "kappa", "kappa_global", "q", "p")
    )
  )
  c(
    if (is.null(level)) list(Sectors = table),
    list(
      `Globally high periods` = noquote(some_of(
        series_time(x$series)[x$path == 2],
        12
      )),
      `Agreement of each sector's own path with the global one` = x$agreement
    )
  )
}

model_rates.kind_sectors <- function(x, ...) {
  rates <- vapply(
    x$sectors,
    function(sector) {
      as.vector(model_rates(sector, data.frame(global = 0:1)))
    },
    numeric(4)
  )
  `rownames<-`(rates, c("neither", "sector", "global", "both"))
}

# nolint end
