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
  transitions <- if (fit$model$move_terms) named_transitions(fit$model)
  if (!length(transitions$name)) {
    return(character())
  }
  at <- hmm_layout(fit$model)
  slopes <- transition_slopes(cbind(fit$theta), at, transitions)
  dim(slopes) <- c(fit$model$move_terms, length(transitions$name))
  shifts <- fit$series$move_terms %*% slopes
  means <- function(x) {
    .colMeans(x, fit$series$periods, length(transitions$name))
  }
  spread <- sqrt(means((shifts - rep(means(shifts), each = nrow(shifts)))^2))
  happens <- function(to) {
    fit$theta[at$transition[cbind(transitions$from, to)]] > 0
  }
  transitions$name[
    spread > separated_slope &
      happens(transitions$to) &
      happens(transitions$base)
  ]
}

warn_of_trouble <- function(fit) {
  warn_unless_converged(fit)
  if (fit$model$states > 1 && warn_of_no_defaults(fit)) {
    return(invisible())
  }
  messages <- trouble_messages(fit)
  for (kind in names(messages)) {
    caution(kind, messages[[kind]][1], i = messages[[kind]][2])
  }
}

# A problem and its remedy for each kind of trouble, with no user's text.
trouble_messages <- function(fit) {
  trouble <- fit$trouble
  say <- function(found, problem, remedy = "Use fewer states.", as = identity) {
    if (length(found)) {
      c(sub("%s", some_of(as(found)), gsub("\\s+", " ", problem)), remedy)
    }
  }
  messages <- list(
    coinciding = say(
      trouble$coinciding,
      "States %s coincide: the data cannot tell their rates apart.",
      as = function(states) unique(sort(states))
    ),
    unvisited = say(
      trouble$unvisited,
      "State %s is never visited, so its parameters mean nothing."
    ),
    renumbered = say(
      which(isTRUE(trouble$renumbered)),
      "No maximum keeps the states in the order that `fixed` or `initial`
       assumes, so the constraints moved with their states.",
      "State 1 is meant to have the lowest rate; check the constraints."
    ),
    separation = say(
      trouble$separated,
      "The transition %s is separated: the covariates predict it perfectly, and
       its coefficients run off to infinity.",
      "Add a weak penalty, such as penalty = 0.1, or drop a covariate.",
      as = transitions_in_words
    )
  )
  messages[lengths(messages) > 0]
}

transitions_in_words <- function(names) {
  sub("^p(\\d)(\\d)$", "p\\1\\2 (from state \\1 to \\2)", names)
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
    fit$estimates <- mark_estimates(
      mark_unidentified(
        fit$estimates,
        blurred & stem %in% named_transitions(fit$model)$name
      ),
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
