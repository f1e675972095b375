# nolint start: object_name_linter.

#' Direct maximisation in HiddenMarkov's form
#'
#' The parts from which a script builds its own call to [nlm()] or [optim()].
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
  -logLik.credithmm_dthmm(pmap(object, params))
}

#' @rdname neglogLik
#' @export
Pi2vector <- function(Pi) {
  sums <- check_pi(Pi)
  warn_of_rows(Pi, sums)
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
  if (!is.numeric(p) || anyNA(p) || states != round(states)) {
    fail(
      "argument",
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
  sums <- check_pi(Pi)
  warn_of_rows(Pi, sums)
  delta <- core("chain_stationary", list(transition = Pi / sums))
  names(delta) <- rownames(Pi)
  delta
}

# nolint end
