# What can be wrong with a fitted regime model, and how it is reported.

# Log-odds per standard deviation beyond which a transition is in effect a step.
separated_slope <- 10

hmm_trouble <- function(fit, found) {
  if (is_given(fit)) {
    return(list())
  }
  regime <- state_regimes(fit$model)
  list(
    coinciding = matrix(regime[found$coinciding], 2),
    unvisited = regime[found$unvisited],
    renumbered = found$renumbered,
    separated = separated_transitions(fit)
  )
}

separated_transitions <- function(fit) {
  terms <- fit$model$move_terms
  transitions <- if (terms) named_transitions(fit$model)
  count <- length(transitions$name)
  if (!count) {
    return(character())
  }
  logits <- transition_logits(cbind(fit$theta), transitions, terms)
  shifts <- fit$series$move_terms %*% logits$slopes
  periods <- fit$series$periods
  variance <- .colMeans(shifts^2, periods, count) -
    .colMeans(shifts, periods, count)^2
  transitions$name[variance > separated_slope^2]
}

warn_of_trouble <- function(fit) {
  warn_unless_converged(fit)
  if (fit$model$states > 1 && warn_of_no_defaults(fit)) {
    return(invisible())
  }
  messages <- trouble_messages(fit)
  for (kind in names(messages)) {
    warn_of(kind, `names<-`(messages[[kind]], c("", "i")))
  }
}

# A problem and its remedy for each kind of trouble, with no user's text.
trouble_messages <- function(fit) {
  trouble <- fit$trouble
  fewer <- "Use fewer states."
  messages <- list()
  if (length(trouble$coinciding)) {
    states <- some_of(unique(sort(trouble$coinciding)))
    messages$coinciding <- c(
      paste(
        "States",
        states,
        "coincide: the data cannot tell their rates apart."
      ),
      fewer
    )
  }
  if (length(trouble$unvisited)) {
    states <- some_of(trouble$unvisited)
    messages$unvisited <- c(
      paste(
        "State",
        states,
        "is never visited, so its parameters mean nothing."
      ),
      fewer
    )
  }
  if (any(trouble$renumbered)) {
    messages$renumbered <- c(
      paste(
        "No maximum keeps the states in the order that `fixed` or `initial`",
        "assumes, so the constraints moved with their states."
      ),
      "State 1 is meant to have the lowest rate; check the constraints."
    )
  }
  if (length(trouble$separated)) {
    messages$separation <- c(
      paste(
        "The transition",
        some_of(transitions_in_words(trouble$separated)),
        "is separated: the covariates predict it perfectly, and its",
        "coefficients run off to infinity."
      ),
      "Add a weak penalty, such as penalty = 0.1, or drop a covariate."
    )
  }
  messages
}

transitions_in_words <- function(names) {
  sub("^p([0-9])([0-9])$", "p\\1\\2 (from state \\1 to \\2)", names)
}

add_hmm_estimates <- function(fit, information, derive) {
  information <- with_axes(information)
  trouble <- fit$trouble
  # The chain means nothing between states that are alike.
  blurred <- length(trouble$coinciding) + length(trouble$unvisited) > 0
  separated <- length(trouble$separated) > 0
  fit$estimates <- estimates_of(fit, hmm_coefs, information)
  if (blurred || separated) {
    stem <- sub(":.*", "", names(fit$estimates$coef))
    if (blurred) {
      moves <- stem %in% named_transitions(fit$model)$name
      fit$estimates <- mark_unidentified(fit$estimates, moves)
    }
    fit$estimates <- mark_estimates(
      fit$estimates,
      stem %in% c(trouble$separated, paste0("rate", trouble$unvisited))
    )
  }
  if (fit$model$regimes != 2 || fit$model$order != 1 || is_given(fit)) {
    return(fit)
  }
  fit$derived <- estimates_of(fit, derive, information)
  if (blurred || separated) {
    fit$derived <- mark_unidentified(
      fit$derived,
      names(fit$derived$coef) %in% c("q", "p")
    )
  }
  fit
}
