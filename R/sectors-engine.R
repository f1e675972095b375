# What the common methods need to know of global and sector chains.
#
# The flat parameters are those of the global chain, then of each sector.

sectors_engine <- function() {
  list(
    title = function(x) {
      paste(
        "Global and sector chains:",
        length(x$sectors),
        "sectors, global path",
        if (is_fit(x$global)) "decoded from their sums" else "given"
      )
    },
    coefs = sectors_coefs,
    rates = sector_rates,
    sections = sectors_sections,
    scales = function(x) {
      rep(c("logit", "log", "log", "logit", "logit"), length(x$sectors))
    },
    refit = function(fit) estimate_sectors(fit, inform = FALSE),
    rate_path = function(fit, type, level) {
      each <- unname(lapply(fit$sectors, hmm_rate_path, type, level))
      do.call(Map, c(list(c), each))
    },
    notes = function(fit) {
      c(
        sector_problems(fit),
        "Standard errors and the likelihood take the global path as known."
      )
    }
  )
}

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

sectors_coefs <- function(x, theta) {
  values <- do.call(
    rbind,
    Map(sector_coefs, x$sectors, split_sectors(x, theta)[-1])
  )
  `rownames<-`(values, with_groups(rownames(values)[1:5], x$design))
}

add_sector_results <- function(fit) {
  names <- rownames(sectors_coefs(fit, cbind(fit$theta)))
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
  own <- vapply(fit$sectors, decode, fit$path)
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

sector_rates <- function(fit) {
  rates <- vapply(
    fit$sectors,
    function(sector) {
      as.vector(default_rates(sector, data.frame(global = 0:1)))
    },
    numeric(4)
  )
  `rownames<-`(rates, c("neither", "sector", "global", "both"))
}

sectors_sections <- function(x, level = NULL) {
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

sector_chain <- function(fit, group, newdata) {
  if (!is.null(newdata)) {
    not_meaningful(
      "`newdata`",
      "the sectors' chains rest on this global path",
      "Fit the new data with fit_sectors()."
    )
  }
  if (is.null(group)) {
    fit$global
  } else {
    fit$sectors[[one_group(group, names(fit$sectors))]]
  }
}
