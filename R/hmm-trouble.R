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
    separated = separated_moves(fit)
  )
}

separated_moves <- function(fit) {
  moves <- if (fit$model$move_terms) named_moves(fit$model)
  if (!length(moves$name)) {
    return(character())
  }
  at <- hmm_layout(fit$model)
  slopes <- move_slopes(cbind(fit$theta), at, moves)
  dim(slopes) <- c(fit$model$move_terms, length(moves$name))
  shifts <- fit$series$move_terms %*% slopes
  means <- function(x) .colMeans(x, fit$series$periods, length(moves$name))
  spread <- sqrt(means((shifts - rep(means(shifts), each = nrow(shifts)))^2))
  happens <- function(to) fit$theta[at$moves[cbind(moves$from, to)]] > 0
  moves$name[spread > separated_slope & happens(moves$to) & happens(moves$base)]
}

warn_of_trouble <- function(fit) {
  warn_unless_converged(fit)
  if (fit$model$states > 1 && warn_of_no_defaults(fit)) {
    return(invisible())
  }
  messages <- trouble_messages(fit)
  for (kind in names(messages)) {
    caution(kind, "{messages[[kind]][1]}", i = "{messages[[kind]][2]}")
  }
}

# A problem and its remedy for each kind of trouble.
trouble_messages <- function(fit) {
  trouble <- fit$trouble
  pairs <- trouble$coinciding
  messages <- list(
    coinciding = if (length(pairs)) {
      c(
        paste0(
          "States ",
          some_of(unique(sort(pairs))),
          " coincide: the data ",
          "cannot tell their rates apart."
        ),
        "Use fewer states."
      )
    },
    unvisited = if (length(trouble$unvisited)) {
      c(
        paste0(
          "State ",
          some_of(trouble$unvisited),
          " is never visited, so ",
          "its parameters mean nothing."
        ),
        "Use fewer states."
      )
    },
    renumbered = if (isTRUE(trouble$renumbered)) {
      c(
        paste(
          "No maximum keeps the states in the order that `fixed` or",
          "`initial` assumes, so the constraints moved with their states."
        ),
        "State 1 is meant to have the lowest rate; check the constraints."
      )
    },
    separation = if (length(trouble$separated)) {
      c(
        paste0(
          "The transition ",
          some_of(moves_in_words(trouble$separated)),
          " is separated: the covariates predict it perfectly, and its ",
          "coefficients run off to infinity."
        ),
        "Add a weak penalty, such as penalty = 0.1, or drop a covariate."
      )
    }
  )
  messages[lengths(messages) > 0]
}

moves_in_words <- function(names) {
  sub("^p(\\d)(\\d)$", "p\\1\\2 (from state \\1 to \\2)", names)
}

add_hmm_estimates <- function(fit, information) {
  information <- with_axes(information)
  trouble <- fit$trouble
  # The chain means nothing between states that are alike.
  blurred <- length(trouble$coinciding) + length(trouble$unvisited) > 0
  separated <- length(trouble$separated) > 0
  fit$estimates <- estimates_of(fit, hmm_coefs, information)
  if (blurred || separated) {
    stem <- sub(":.*", "", names(fit$estimates$coef))
    fit$estimates <- mark_estimates(
      disown(fit$estimates, blurred & stem %in% named_moves(fit$model)$name),
      stem %in% c(trouble$separated, paste0("rate", trouble$unvisited))
    )
  }
  if (fit$model$regimes != 2 || fit$model$order != 1 || is_given(fit)) {
    return(fit)
  }
  derive <- if (isTRUE(fit$model$sector)) sector_coefs else giampieri_coefs
  fit$derived <- estimates_of(fit, derive, information)
  if (blurred || separated) {
    fit$derived <- disown(fit$derived, names(fit$derived$coef) %in% c("q", "p"))
  }
  fit
}

# Even an estimate on the boundary becomes one that the data do not determine.
disown <- function(estimates, which) {
  estimates$status[which & estimates$status != "fixed"] <- "not identified"
  mark_estimates(estimates)
}
