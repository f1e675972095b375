# A regime model's answers to the common code.

# nolint start: object_name_linter, object_length_linter.

model_parents.kind_hmm <- function(kind) "kind_regimes"

model_facts.kind_hmm <- function(x) {
  model <- x$model
  plain <- is.null(model$feedback)
  new_facts(
    title = hmm_title(model),
    label = if (plain) {
      paste0("hmm ", model$family, if (model$order == 2) " order 2")
    } else {
      "ihmm ml"
    },
    scales = hmm_scales(x),
    regimes = model$regimes,
    one_chain = TRUE,
    exact_means = plain && is_bounded(model$family),
    tested = TRUE,
    degenerate = length(c(x$trouble$coinciding, x$trouble$unvisited)) > 0,
    vanished = "States coincide or are never visited.",
    runaway = x$trouble$separated,
    effects = hmm_layout(model)$effects,
    standalone = TRUE
  )
}

model_coefs.kind_hmm <- function(x, theta) hmm_coefs(x, theta)

model_refit.kind_hmm <- function(fit) {
  estimate_hmm(fit, if (is_given(fit)) fit, std_errors = FALSE)
}

model_chain.kind_hmm <- function(x, what) x

model_decode.kind_hmm <- function(fit, series = fit$series, ...) {
  state_regimes(fit$model)[call_model("hmm_viterbi", fit, series = series)]
}

model_state_probs.kind_hmm <- function(fit, type, series, ...) {
  by_regime(regime_probs(fit, type, series), fit$model)
}

model_long_run.kind_hmm <- function(x, theta) {
  at <- hmm_layout(x$model)
  rates <- apply(theta, 2, function(draw) {
    transition <- matrix(draw[at$transition], x$model$states)
    core("chain_stationary", list(transition = transition)) %*%
      matrix(draw[at$rates], x$model$states)
  })
  matrix(rates, x$model$groups)
}

model_doubts.kind_hmm <- function(fit) {
  # A chain may have no single long run. Its worst state then speaks for it.
  rates <- quietly(model_long_run(fit, cbind(fit$theta)))$value
  by_state <- matrix(fit$theta[hmm_layout(fit$model)$rates], fit$model$states)
  list(
    rates = as.vector(rates %||% apply(by_state, 2, max)),
    remedy = "fit_ar(noise = TRUE)"
  )
}

model_rates.kind_hmm <- function(x, newdata = NULL) {
  model <- x$model
  series <- covariate_series(x, newdata, "rate")
  rates <- array(
    call_model("hmm_rates", x, series = series),
    c(series$periods, model$groups, model$states)
  )
  rates <- aperm(rates)[!duplicated(state_regimes(model)), , , drop = FALSE]
  if (model$groups == 1 && series$periods == 1) {
    return(as.vector(rates))
  }
  if (model$groups > 1) {
    dimnames(rates) <- list(NULL, x$design$groups, NULL)
  }
  kept <- c(TRUE, dim(rates)[-1] > 1)
  array(rates, dim(rates)[kept], dimnames(rates)[kept])
}

model_rate_path.kind_hmm <- function(fit, type, level) {
  series <- fit$series
  probs <- regime_probs(fit, type)[
    rep(seq_len(series$periods), series$groups),
    ,
    drop = FALSE
  ]
  discrete_band(call_model("hmm_rates", fit), probs, level)
}

model_sections.kind_hmm <- function(x, level = NULL) {
  model <- x$model
  states <- paste("state", seq_len(model$regimes))
  rates <- matrix(
    model_rates(x),
    model$regimes,
    dimnames = list(states, x$design$groups %||% "rate")
  )
  at_means <- if (is_fit(x)) {
    " (at the covariates' means)"
  } else {
    " (at covariates of zero)"
  }
  label <- function(text, terms) paste0(text, if (terms) at_means)
  sections <- list()
  # A separated chain is degenerate at the covariates' means.
  if (model$states > 1 && !length(x$trouble$separated)) {
    share <- quietly(stationary_probs(x))$value
    rates <- cbind(
      rates,
      `long-run share` = share,
      duration = quietly(durations(x))$value
    )
  }
  sections[[label("States", model$rate_terms + model$move_terms)]] <- rates
  if (model$states > 1) {
    transitions <- transition_matrix(x)
    if (model$order == 1) {
      dimnames(transitions) <- list(paste("from", states), states)
    }
    sections[[label("Transitions", model$move_terms)]] <- round(transitions, 4)
  }
  if (!is.null(level) && !is.null(x$derived)) {
    scales <- c(
      rep(c(family_link(model$family), "log"), each = model$groups),
      "logit",
      "logit"
    )
    sections[["In Giampieri's terms"]] <- estimate_table(
      x$derived,
      wald_intervals(x$derived, scales, level)
    )
  }
  sections
}

model_notes.kind_hmm <- function(fit) {
  c(
    vapply(trouble_messages(fit), paste, "", collapse = " "),
    if (fit$model$penalty > 0) {
      paste0(
        "The transitions' slopes are shrunk by a penalty of ",
        fit$model$penalty,
        "."
      )
    },
    never_stays_note(fit)
  )
}

# nolint end

hmm_title <- function(model) {
  paste0(
    if (is.null(model$feedback)) "Hidden" else "Interactive hidden",
    " Markov model: ",
    model$regimes,
    if (model$order == 2) " second-order",
    if (model$regimes == 1) " state, " else " states, ",
    family_table[[model$family]]$label,
    " counts"
  )
}

regime_probs <- function(fit, type, series = fit$series) {
  probs <- call_model(
    "hmm_states",
    fit,
    given = type,
    drawn = FALSE,
    series = series
  )
  dim(probs) <- dim(probs)[1:2]
  probs
}

# Staying has no coefficient of its own, so its boundary needs a word.
never_stays_note <- function(fit) {
  stay <- diag(hmm_layout(fit$model)$transition)
  never <- which(fit$theta[stay] == 0 & is.na(fit$model$fixed[stay]))
  if (length(never) && !is_given(fit)) {
    paste0(
      "The chance of staying in state ",
      some_of(never),
      " is 0, on the boundary."
    )
  }
}
