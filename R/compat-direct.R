# nolint start: object_name_linter.

#' Direct maximisation in HiddenMarkov's form
#'
#' The parts from which a script builds its own call to [nlm()] or [optim()].
#'
#' An optimiser may step to parameters that make no model: a rate that is
#' infinite, negative or `NaN`, a probability outside 0 to 1, a chain without a
#' single stationary distribution, or values under which the counts cannot
#' occur. `neglogLik()` then gives `1e15`, from which [nlm()], [nlminb()] and
#' every method of [optim()] back off, and a warning of class
#' `credithmm_warning_overshoot`. A search that *ends* at `1e15` began at such
#' parameters. Any other fault is an error, such as bad counts, a parameter of
#' the wrong length, or one that is `NA`.
#'
#' With [nlminb()], write `objective = neglogLik`. Otherwise R takes `object =`
#' for that argument.
#'
#' `Pi2vector()` goes along each row. For every entry but the last it gives the
#' logit of that entry's share of what the earlier entries have left. Zeros and
#' ones become infinite values, which `vector2Pi()` maps back.
#'
#' @param params A numeric vector of working parameters.
#' @param object A model from [dthmm()].
#' @param pmap A function of `object` and `params` that returns the model with
#'   those parameters.
#' @param Pi A transition matrix of `m` states. Rows are "from".
#' @param p A numeric vector of length `m * (m - 1)`.
#' @return
#' * `neglogLik()`: one number, minus the log-likelihood.
#' * `Pi2vector()`: a numeric vector of length `m * (m - 1)`.
#' * `vector2Pi()`: the `m` by `m` transition matrix.
#' * `compdelta()`: the stationary distribution, a vector of length `m`.
#' @family functions for existing scripts
#' @examples
#' b <- spdata[spdata$rating == "B", ]
#' model <- dthmm(b$defaults, rbind(c(0.8, 0.2), c(0.2, 0.8)), c(0.5, 0.5),
#'                "binom", list(prob = c(0.03, 0.08)), list(size = b$firms))
#' stationary <- function(model, params) {
#'   model$pm$prob <- plogis(params[1:2])
#'   model$Pi <- vector2Pi(params[3:4])
#'   model$delta <- compdelta(model$Pi)
#'   model
#' }
#' start <- c(qlogis(model$pm$prob), Pi2vector(model$Pi))
#' best <- optim(start, neglogLik, object = model, pmap = stationary)
#' summary(stationary(model, best$par))
#' @export
neglogLik <- function(params, object, pmap) {
  if (!is.function(pmap)) {
    fail(
      "argument",
      "{.arg pmap} must be a function of the model and the
         parameters, not {describe(pmap)}."
    )
  }
  # Forcing `leave` returns from here, at less cost than tryCatch(). L-BFGS-B
  # stops at Inf. At 1e100 its next step is so short that it reports convergence
  # where it stands.
  delayedAssign("leave", return(1e15))
  back_off <- function(error) {
    warn_of_overshoot(error)
    leave
  }
  withCallingHandlers(
    minus_model_loglik(params, pmap(object, params)),
    credithmm_error_range = back_off,
    credithmm_error_reducible = back_off
  )
}

#' @rdname neglogLik
#' @export
Pi2vector <- function(Pi) {
  Pi <- check_pi(Pi)
  warn_of_rows(Pi)
  later <- Pi %*% lower.tri(Pi)
  logits <- log(Pi) - log(later)
  # Where a row is used up, any share of the rest is right.
  logits[is.nan(logits)] <- 0
  as.vector(t(logits[, -ncol(Pi), drop = FALSE]))
}

#' @rdname neglogLik
#' @export
vector2Pi <- function(p) {
  states <- (1 + sqrt(1 + 4 * length(p))) / 2
  shaped <- is.numeric(p) && states == round(states)
  if (!shaped || anyNA(p)) {
    fail(
      c("argument", if (shaped) range_kind(p)),
      "{.arg p} must hold m * (m - 1) numbers for m states, none
         of them missing, not {describe(p)}.",
      i = "Two states take 2, three take 6 and four take 12."
    )
  }
  logits <- cbind(matrix(p, states, states - 1, byrow = TRUE), Inf)
  transition <- stats::plogis(logits)
  left <- 1
  for (state in seq_len(states)) {
    transition[, state] <- transition[, state] * left
    left <- left * stats::plogis(-logits[, state])
  }
  transition
}

#' @rdname neglogLik
#' @export
compdelta <- function(Pi) {
  theirs <- if (has_too_many_states(Pi)) their_function("compdelta")
  if (!is.null(theirs)) {
    return(theirs(Pi))
  }
  check_limit(NROW(Pi), "states", "Pi")
  Pi <- check_pi(Pi)
  warn_of_rows(Pi)
  sums <- .rowSums(Pi, nrow(Pi), nrow(Pi))
  delta <- core("chain_stationary", list(transition = Pi / sums))
  names(delta) <- dimnames(Pi)[[1]]
  delta
}

# nolint end

minus_model_loglik <- function(params, model) {
  loglik <- flawless_loglik(model)
  if (!is.null(loglik) && loglik > -Inf) {
    return(-loglik)
  }
  theirs <- theirs_for_model("neglogLik", model)
  if (!is.null(theirs)) {
    return(theirs(params, model, function(object, params) object))
  }
  parts <- dthmm_parts(model)
  # The likelihood has a limit there, but no slope to lead a search back.
  if (Inf %in% unlist(parts[["pm"]])) {
    check_finite_rates(compat_input(parts))
  }
  loglik <- logLik(as_our_dthmm(model))
  if (loglik == -Inf) {
    fail("range", "The counts have probability zero under the model.")
  }
  -loglik
}

warn_of_overshoot <- function(error) {
  caution(
    "overshoot",
    "neglogLik() gives 1e15 for parameters that are out of range.",
    x = "{sub('\n.*', '', conditionMessage(error))}",
    i = "This is harmless in the course of a search. If the search ends at 1e15,
       mend its start or {.arg pmap}."
  )
}
