#' Fit an interactive hidden Markov model
#'
#' In the interactive model of Ching and others, defaults feed back into the
#' regime: the next state depends on the last count.
#'
#' # The three estimators
#'
#' `"ml"` is the full model, by maximum likelihood. Counts are binomial given
#' the state, and
#' \eqn{P(S_{t+1} = j \mid S_t = i) \propto
#'      \exp(\eta_{ij} + \phi_{ij} D_t / N_t)}.
#' It nests [fit_hmm()] and never ends below it; [test_feedback()] compares the
#' two. The rates are found as well as there. The slopes \eqn{\phi} are learnt
#' only from changes of regime, and from how counts vary within a regime just
#' before them. With fewer than about ten changes in each direction, expect wide
#' intervals or a warning of separation. After a missing period the last rate is
#' taken to be the mean.
#'
#' `"bilevel"` counts the transitions between the \eqn{n} possible counts 0, 1,
#' ..., into a matrix \eqn{Q}, and alternates least squares for
#' \eqn{Q \approx \alpha P}. Row \eqn{k} of \eqn{\alpha} is the next state after
#' a count of \eqn{k}, and row \eqn{i} of \eqn{P} the count in state \eqn{i}.
#' Only the product is identified: the factors depend on the start, which splits
#' the counts evenly among the states. It ignores the exposure, and needs
#' several periods for each of the \eqn{n^2} cells of \eqn{Q}, so it suits only
#' small counts on a steady book. It has no standard errors, and its forecasts
#' never exceed the largest count seen. Its log-likelihood is that of the chain
#' \eqn{\alpha P}, and can be minus infinity.
#'
#' `"bet"` takes the states from that same split as known, and estimates each
#' state's share (`alpha1`, ...) and rate in closed form. A few periods in each
#' state suffice, but it identifies neither feedback nor persistence, and the
#' split pushes the rates apart. Its standard errors take the states as known.
#' `logLik()` is that of the counts alone, so that AIC compares it with the
#' rest.
#'
#' For the last two, [decode()] gives the paper's classification: a period is in
#' the enhanced state if its count is at least \eqn{\lfloor n / 2 \rfloor}.
#'
#' @inheritParams fit_hmm
#' @param states Whole number of regimes, from 2.
#' @param method String: `"ml"`, `"bilevel"` or `"bet"`. Only the first takes
#'   covariates in `formula`.
#' @param penalty Number from 0: a ridge on the slopes of `"ml"`, as in
#'   [fit_hmm()].
#' @return A list of class `credithmm_ihmm` and `credithmm_fit`; see
#'   [fit-methods]. The slopes of `"ml"` are named as in `p12:last_rate`. The
#'   other two also hold `thresholds`, the lowest count of each state but the
#'   first. `"bilevel"` holds the matrices `alpha`, `P` and `Q`.
#' @references Ching, W.-K., Siu, T.-K., Li, L., Li, T. and Li, W.-K. (2007).
#'   Modeling default data via an interactive hidden Markov model.
#' @examples
#' fit <- fit_ihmm(defaults ~ 1, spdata, exposure = firms,
#'                 subset = rating == "BB", method = "bet")
#' fit
#' decode(fit)
#' @export
fit_ihmm <- function(
  formula,
  data,
  exposure,
  time,
  subset,
  states = 2,
  method = "ml",
  control = fit_control(),
  penalty = 0
) {
  check_choice(method, c("ml", "bilevel", "bet"), "method")
  options <- list(
    states = check_whole(states, "states", 2, "states"),
    initial = "estimate",
    method = "auto",
    order = 1,
    penalty = check_number(penalty, "penalty", 0),
    feedback = method == "ml"
  )
  control <- check_control(control)
  check_estimating(control, "fit_ihmm()")
  records <- records_of_call(environment(), "binomial")
  check_one_series(records, "fit_ihmm()")
  if (method != "ml") {
    check_no_covariates(formula, paste0("method = \"", method, "\""))
  }
  estimate <- switch(
    method,
    ml = estimate_hmm,
    bet = estimate_bet,
    bilevel = estimate_bilevel
  )
  new_fit(
    "credithmm_ihmm",
    match.call(),
    formula,
    records,
    control,
    estimate,
    options = options
  )
}

#' The least-squares step of the interactive model
#'
#' For a known `P`, finds the weights `alpha`, each row non-negative and summing
#' to one, that bring `alpha %*% P` nearest to `Q`.
#'
#' @param Q Numeric matrix of observed transition probabilities, a row for each
#'   value moved from. A vector is one row.
#' @param P Numeric matrix with a row for each state: its distribution over the
#'   columns of `Q`.
#' @return The matrix `alpha`, with a row for each row of `Q` and a column for
#'   each state.
#' @examples
#' # Example 3.2 of Ching and others, with one bond left and with two
#' ihmm_weights(c(0.75, 0.25), rbind(dbinom(0:1, 1, 0.15), dbinom(0:1, 1, 0.3)))
#' ihmm_weights(c(0.75, 0.25, 0),
#'              rbind(dbinom(0:2, 2, 0.15), dbinom(0:2, 2, 0.3)))
#' @export
ihmm_weights <- function(
  Q, # nolint: object_name_linter.
  P # nolint: object_name_linter.
) {
  as_rows <- function(x, arg) {
    check_probs(x, arg)
    if (is.matrix(x)) x else matrix(x, 1)
  }
  q <- as_rows(Q, "Q")
  p <- as_rows(P, "P")
  check_limit(nrow(p), "states", "P")
  if (ncol(p) != ncol(q)) {
    fail(
      "argument",
      "{.arg Q} has {ncol(q)} column{?s} and {.arg P} {ncol(p)}.",
      i = "Both need a column for each observable value."
    )
  }
  alpha <- core("ihmm_weights", list(q = q, p = p))
  rownames(alpha) <- rownames(q)
  colnames(alpha) <- rownames(p)
  alpha
}
