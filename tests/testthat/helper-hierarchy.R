# The model of fit_auto() written out in plain R, to check its sampler.
# bench/sampler.R uses this too.

# `fit` with only its candidate `k`, sampled on other `defaults`.
one_candidate <- function(fit, k, draws, seed, defaults = fit$series$defaults) {
  fit$model$candidates <- fit$model$candidates[k]
  fit$series$defaults <- defaults
  args <- list(
    model = fit$model,
    series = fit$series,
    draws = draws / 8,
    seed = seed
  )
  found <- credithmm:::core("hierarchy_sample", args, 2)
  fit$sample <- credithmm:::new_draws(
    found$draws,
    batch = rep(1:8, each = draws / 8)
  )
  fit
}

# Named rows of draws: what the naive model and JAGS also report.
checked_figures <- function(fit) {
  at <- credithmm:::hierarchy_layout(fit)$blocks
  groups <- credithmm:::group_figures(fit)
  values <- fit$sample$values
  named <- function(x, name) {
    `rownames<-`(x, sprintf("%s[%d]", name, seq_len(nrow(x))))
  }
  scales <- log(credithmm:::hierarchy_scales(fit))
  unused <- c(
    if (!fit$model$candidates[[1]]$momentum) "momentum",
    if (!fit$model$seasons) "season",
    if (fit$model$groups == 1) {
      c("own", "own_life", "noise", "spread", "loading[1]")
    }
  )
  figures <- rbind(
    scales,
    named(qnorm(groups$pd), "long_run"),
    named(groups$correlation, "correlation"),
    named(groups$present, "present"),
    named(values[at$groups[2, ], , drop = FALSE], "loading"),
    named(values[at$effects, , drop = FALSE], "effect"),
    named(values[at$seasons, , drop = FALSE], "seasons")
  )
  figures[!rownames(figures) %in% unused, ]
}

fat_variances <- function(count, tails) {
  chances <- proportions(tails[2]^(0:3))
  sample(tails[1]^(0:3) / sum(chances * tails[1]^(0:3)), count, TRUE, chances)
}

stationary_path <- function(periods, phi, sd, sizes = rep(1, periods)) {
  rho <- phi[1] / (1 - phi[2])
  x <- rnorm(1, 0, sd)
  x[2] <- rnorm(1, rho * x[1], sd * sqrt((1 - rho^2) * sizes[2]))
  step <- sd * sqrt((1 - rho^2) * (1 - phi[2]^2) * sizes)
  for (t in 3:periods) {
    x[t] <- rnorm(1, phi[1] * x[t - 1] + phi[2] * x[t - 2], step[t])
  }
  x
}

# Draws parameters from candidate `k`'s prior, and defaults on the fit's book.
prior_book <- function(fit, k) {
  model <- fit$model
  prior <- model$candidates[[k]]$prior
  periods <- fit$series$periods
  groups <- model$groups
  names <- credithmm:::hierarchy_layout(fit)$scales
  s <- lapply(prior[names], function(p) exp(rnorm(1, p[1], p[2])))
  whole <- s$cycle
  s$cycle <- whole /
    sqrt(1 + s$drift^2 + s$shock^2 + (groups > 1) * (s$own^2 + s$noise^2))
  relative <- c("drift", "shock", "own", "noise", "season")
  s[relative] <- lapply(s[relative], `*`, s$cycle)
  decay <- function(life) 0.5^(model$period / life)
  share <- model$candidates[[k]]$momentum * s$momentum / (1 + s$momentum)
  roots <- decay(s$half_life * c(1 - 0.587 * share, 0.413 * share))
  cycle <- stationary_path(
    periods,
    c(sum(roots), -prod(roots)),
    s$cycle,
    fat_variances(periods, prior$jumps)
  )
  drift <- stationary_path(periods, c(decay(s$drift_life), 0), s$drift)
  shock <- rnorm(
    periods,
    0,
    s$shock * sqrt(fat_variances(periods, prior$spikes))
  )
  seasons <- rnorm(model$seasons, 0, s$season)
  centred <- if (model$seasons) seasons - mean(seasons) else 0
  factor <- cycle + drift + shock + rep_len(centred, periods)
  intercept <- rnorm(1, prior$level[1], prior$level[2]) * sqrt(1 + whole^2)
  spread <- function(x) mean((x - mean(x))^2)
  each <- replicate(groups, simplify = FALSE, {
    several <- groups > 1
    level <- intercept + several * rnorm(1, 0, s$spread)
    loading <- 1 + several * rnorm(1, 0, prior$loading)
    size <- several * exp(rnorm(1, 0, prior$volatility))
    own <- size * stationary_path(periods, c(decay(s$own_life), 0), s$own)
    variance <- loading^2 *
      (s$cycle^2 + s$shock^2 + spread(drift)) +
      spread(own) +
      (size * s$noise)^2
    list(
      eta = level + loading * factor + own + rnorm(periods, 0, size * s$noise),
      long_run = (level + loading * mean(drift) + mean(own)) /
        sqrt(1 + variance + loading^2 * mean(centred^2)),
      correlation = variance / (1 + variance),
      present = level + (loading * (cycle + drift) + own)[periods],
      loading = loading
    )
  })
  # The groups are exchangeable, so sorting them draws from the ordered prior.
  if (length(model$order)) {
    each[model$order] <- each[order(sapply(each, `[[`, "long_run"))]
  }
  get <- function(name) c(sapply(each, `[[`, name))
  terms <- fit$series$rate_terms
  effect <- rnorm(length(fit$design$rate$centre), 0, prior$effect)
  eta <- get("eta") + if (length(effect)) c(terms %*% effect) else 0
  seen <- !is.na(fit$series$defaults)
  rate <- 1 - pnorm(-eta)^model$period
  list(
    defaults = replace(
      fit$series$defaults,
      seen,
      rbinom(sum(seen), fit$series$exposure[seen], rate[seen])
    ),
    truth = c(
      log(unlist(s)),
      unlist(lapply(
        c("long_run", "correlation", "present", "loading"),
        function(name) indexed(get(name), name)
      )),
      indexed(effect, "effect"),
      indexed(seasons, "seasons")
    )
  )
}

indexed <- function(x, name) `names<-`(x, sprintf("%s[%d]", name, seq_along(x)))

# Figures x books: the share of the posterior below each true value, which is
# uniform if the sampler is right.
calibration_ranks <- function(fit, k, books, draws) {
  sapply(seq_len(books), function(seed) {
    set.seed(seed)
    book <- prior_book(fit, k)
    found <- checked_figures(one_candidate(fit, k, draws, seed, book$defaults))
    rowMeans(found < book$truth[rownames(found)])
  })
}

# Three ordered groups by quarter, with a covariate, a late start and a gap.
calibration_design <- function() {
  book <- expand.grid(quarter = 1:16, group = c("a", "b", "c"))
  book$time <- paste0(
    2010 + (book$quarter - 1) %/% 4,
    "Q",
    (book$quarter - 1) %% 4 + 1
  )
  book$x <- sin(book$quarter^2)
  book$exposure <- c(300, 50000, 2000)[book$group]
  book$defaults <- replace(as.double(book$group), 40, NA)
  suppressWarnings(fit_auto(
    defaults ~ x,
    book[-(1:3), ],
    group = "group",
    ordered = TRUE,
    control = fit_control(draws = 20)
  ))
}
