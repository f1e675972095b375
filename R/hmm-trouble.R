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
  if (!fit$model$move_terms) {
    return(character())
  }
  at <- hmm_layout(fit$model)
  moves <- named_moves(fit$model)
  steepest <- vapply(
    seq_along(moves$name),
    function(k) {
      row <- moves$from[k]
      pair <- c(moves$to[k], moves$base[k])
      if (any(fit$theta[at$moves[row, pair]] == 0)) {
        return(0)
      }
      slopes <- fit$theta[at$slopes[row, pair[1], ]] -
        fit$theta[at$slopes[row, pair[2], ]]
      shifts <- fit$series$move_terms %*% slopes
      sqrt(mean((shifts - mean(shifts))^2))
    },
    0
  )
  moves$name[steepest > separated_slope]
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
  Filter(
    length,
    list(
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
  )
}

moves_in_words <- function(names) {
  sub("^p(\\d)(\\d)$", "p\\1\\2 (from state \\1 to \\2)", names)
}

add_hmm_estimates <- function(fit, information) {
  coefs <- function(theta) hmm_coefs(fit, theta)
  # A coefficient is fixed if it can be worked out from the fixed values alone.
  fixed <- is_given(fit) | !is.na(coefs(cbind(fit$model$fixed))[, 1])
  estimates <- estimates_of(coefs, fit$theta, information, fixed)
  stem <- sub(":.*", "", names(estimates$coef))
  trouble <- fit$trouble
  # The chain means nothing between states that are alike.
  blurred <- length(trouble$coinciding) + length(trouble$unvisited) > 0
  is_move <- stem %in% named_moves(fit$model)$name
  estimates$status[blurred & is_move & !fixed] <- "not identified"
  fit$estimates <- mark_estimates(
    estimates,
    stem %in%
      c(
        trouble$separated,
        paste0("rate", trouble$unvisited)
      )
  )
  if (fit$model$regimes != 2 || fit$model$order != 1 || is_given(fit)) {
    return(fit)
  }
  derive <- if (isTRUE(fit$model$sector)) sector_coefs else giampieri_coefs
  derived <- estimates_of(
    function(theta) derive(fit, theta),
    fit$theta,
    information,
    !is.na(derive(fit, cbind(fit$model$fixed))[, 1])
  )
  unknown <- names(derived$coef) %in%
    c("q", "p") &
    derived$status != "fixed" &
    (blurred | length(trouble$separated) > 0)
  derived$status[unknown] <- "not identified"
  fit$derived <- mark_estimates(derived)
  fit
}
