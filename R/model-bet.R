# The binomial expansion estimator: a chain whose rows are all the same.

estimate_bet <- function(fit) {
  fit <- with_series(fit)
  states <- fit$options$states
  check_enough(fit$series, states)
  found <- core("ihmm_bet", list(series = fit$series, states = states))
  fit$model <- new_hmm_spec(states, "binomial", fit$design)
  fit$model$kind <- "bet"
  fit$theta <- found$theta
  fit$loglik <- core(
    "compat_loglik",
    list(
      checked = list(
        x = fit$series$defaults,
        size = fit$series$exposure,
        rates = model_rates(fit),
        transition = transition_matrix(fit),
        initial = initial_probs(fit)
      )
    )
  )
  fit[c("joint", "thresholds", "df", "converged")] <-
    list(found$joint, found$thresholds[-1], 2 * states - 1, TRUE)
  fit$estimates <- bet_estimates(fit)
  warn_of_thresholds(fit)
  fit
}

# Binomial rates and multinomial shares.
bet_estimates <- function(fit) {
  seen <- is_observed(fit$series)
  states <- seq_len(fit$model$states)
  state <- factor(threshold_path(fit)[seen], states)
  exposure <- as.vector(tapply(
    fit$series$exposure[seen],
    state,
    sum,
    default = 0
  ))
  coefs <- model_coefs(fit, cbind(fit$theta))[, 1]
  shares <- coefs[-states]
  covariance <- diag(c(
    coefs[states] * (1 - coefs[states]) / exposure,
    shares / fit$nobs
  ))
  covariance[-states, -states] <- covariance[-states, -states] -
    tcrossprod(shares) / fit$nobs
  dimnames(covariance) <- list(names(coefs), names(coefs))
  status <- stats::setNames(
    ifelse(coefs %in% 0:1, "boundary", ""),
    names(coefs)
  )
  status[states[exposure == 0]] <- "not identified"
  mark_estimates(list(coef = coefs, vcov = covariance, status = status))
}

# A missing period has no count to classify, so it takes its likeliest state.
threshold_path <- function(fit, series = fit$series) {
  path <- findInterval(series$defaults, fit$thresholds) + 1L
  missing <- !is_observed(series)
  if (any(missing)) {
    probs <- model_state_probs(fit, "smoothed", series)
    path[missing] <- max.col(probs, "first")[missing]
  }
  path
}

threshold_note <- function(fit) {
  paste0(
    "A period moves up a state at ",
    some_of(fit$thresholds),
    " defaults, whatever its exposure."
  )
}

warn_of_thresholds <- function(fit) {
  if (warn_of_no_defaults(fit)) {
    return(invisible())
  }
  seen <- threshold_path(fit)[is_observed(fit$series)]
  empty <- setdiff(seq_len(fit$model$states), seen)
  if (length(empty)) {
    caution(
      "unvisited",
      "No count falls in state {some_of(empty)}, so its
            parameters mean nothing.",
      i = "Use fewer states, or method = \"ml\"."
    )
  }
}

# nolint start: object_name_linter, object_length_linter.

model_parents.kind_bet <- function(kind) c("kind_hmm", "kind_regimes")

model_facts.kind_bet <- function(x) {
  new_facts(
    paste(
      "Interactive model, binomial expansion estimator:",
      x$model$regimes,
      "states"
    ),
    "ihmm bet",
    scales = "logit",
    regimes = x$model$regimes,
    one_chain = TRUE,
    exact_means = TRUE,
    tested = TRUE
  )
}

model_refit.kind_bet <- function(fit) estimate_bet(fit)

model_decode.kind_bet <- function(fit, series, ...) threshold_path(fit, series)

model_notes.kind_bet <- function(fit) {
  joint <- "The joint log-likelihood of the counts and those states is %.3f."
  c(
    threshold_note(fit),
    paste(
      sprintf(joint, fit$joint),
      "Standard errors take the states as known."
    )
  )
}

model_coefs.kind_bet <- function(x, theta) {
  at <- hmm_layout(x$model)
  states <- seq_len(x$model$states)
  values <- theta[c(at$rates, at$initial[-max(states)]), , drop = FALSE]
  `rownames<-`(
    values,
    c(paste0("rate", states), paste0("alpha", states[-1] - 1))
  )
}

# nolint end
