#' The parameters of a model
#'
#' Plain vectors and matrices from a fit or a model. State 1 has the lowest
#' rate. With covariates and no `newdata`, the values are those at the
#' covariates' means (at zero for a model from [hmm_model()]).
#'
#' @param x A fit, or a model from [hmm_model()] or [ar_model()].
#' @param newdata `NULL`, or a data frame of covariates.
#' @param steps Whole number. The matrix for this many periods, with the
#'   covariates held still.
#' @return
#' * `default_rates()`: the rate in each state; a states x groups matrix with
#'   groups. Each row of `newdata` adds a last dimension, unless there is only
#'   one. For sectors, a 4 x sectors matrix. Models without states give the
#'   long-run rate; see [rate_path()] for the rate through time.
#' * `transition_matrix()`: a matrix whose rows are the state moved from. For
#'   several rows of `newdata`, an array with a matrix for each. A second-order
#'   model's matrix is between pairs of regimes.
#' * `initial_probs()`: the first period's state probabilities.
#' * `stationary_probs()`: the long-run share of time in each state.
#' * `durations()`: the mean number of periods in a spell of each state.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                subset = rating == "B")
#' default_rates(fit)
#' transition_matrix(fit)
#' transition_matrix(fit, steps = 5)
#' initial_probs(fit)
#' stationary_probs(fit)
#' durations(fit)
#' @export
default_rates <- function(x, newdata = NULL) {
  x <- check_model(x)
  if (!x$model$kind %in% c("hmm", "bet")) {
    if (!is.null(newdata)) {
      not_meaningful(
        "`newdata`",
        "its rates are not those of one chain",
        "Use forecast() for rates under other covariates."
      )
    }
    return(engine(x)$rates(x))
  }
  model <- x$model
  series <- covariate_series(x, newdata, "rate")
  rates <- array(
    run("hmm_rates", x, series = series),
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

# The model whose chain the accessors describe.
chain_of <- function(x, what) {
  x <- check_model(x)
  switch(
    x$model$kind,
    hmm = ,
    bet = x,
    sectors = x$global,
    bilevel = bilevel_chain(x),
    ar = not_meaningful(
      what,
      "its state is continuous",
      "Use rate_path() and coef()."
    ),
    auto = not_meaningful(
      what,
      "it combines models with different states",
      "Use rate_path(), or fit_hmm() for regimes."
    )
  )
}

#' @rdname default_rates
#' @export
transition_matrix <- function(x, newdata = NULL, steps = 1) {
  x <- chain_of(x, "transition_matrix()")
  steps <- check_whole(steps, "steps", 0)
  model <- x$model
  moves <- run(
    "hmm_transitions",
    x,
    series = covariate_series(x, newdata, "move")
  )
  ahead <- function(to_from) {
    if (steps == 1) {
      return(t(to_from))
    }
    core("chain_power", list(transition = t(to_from), steps = steps))
  }
  moves[] <- apply(moves, 3, ahead)
  if (dim(moves)[3] == 1) {
    dim(moves) <- dim(moves)[1:2]
  }
  if (model$order == 2) {
    rownames(moves) <- colnames(moves) <-
      paste(state_regimes(model), "after", seq_len(model$regimes))
  }
  moves
}

#' @rdname default_rates
#' @export
initial_probs <- function(x) {
  x <- chain_of(x, "initial_probs()")
  as.vector(by_regime(x$theta[hmm_layout(x$model)$first], x$model))
}

#' @rdname default_rates
#' @export
stationary_probs <- function(x) {
  x <- chain_of(x, "stationary_probs()")
  probs <- core("chain_stationary", list(transition = transition_matrix(x)))
  as.vector(by_regime(probs, x$model))
}

#' @rdname default_rates
#' @export
durations <- function(x) {
  x <- chain_of(x, "durations()")
  moves <- unname(transition_matrix(x))
  regime <- state_regimes(x$model)
  leaving <- rowSums(moves * outer(regime, regime, "!="))
  if (x$model$order == 1) {
    return(1 / leaving)
  }
  # A spell's mean length is the time spent in it for each exit.
  share <- core("chain_stationary", list(transition = moves))
  time <- as.vector(by_regime(share, x$model))
  ifelse(time > 0, time / as.vector(by_regime(share * leaving, x$model)), NA)
}

#' Moments of the counts in the long run
#'
#' The mean, variance and autocorrelation of the counts under a stationary
#' regime model, at a constant exposure and with covariates at their means.
#'
#' @param x A fit from [fit_hmm()], or a model from [hmm_model()].
#' @param exposure Positive number. For a fit, `NULL` takes the mean exposure.
#' @param lags Whole number of lags.
#' @param group String naming one group, if the model has groups.
#' @return A list with `mean`, `variance` and `acf`, the autocorrelations at
#'   lags 1 to `lags`.
#' @examples
#' model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
#' count_moments(model, exposure = 1000, lags = 4)
#' @export
count_moments <- function(x, exposure = NULL, lags = 10, group = NULL) {
  x <- check_model(x)
  if (!x$model$kind %in% c("hmm", "bet") || !is.null(x$model$feedback)) {
    not_meaningful(
      "count_moments()",
      "its formulas hold for one Markov chain",
      "Take the moments of simulate()."
    )
  }
  g <- one_group(group, x$design$groups)
  if (is.null(exposure) && is_fit(x)) {
    cells <- group_cells(x$series, g)
    exposure <- mean(x$series$exposure[cells][is_observed(x$series)[cells]])
  }
  at <- hmm_layout(x$model)
  found <- core(
    "chain_moments",
    list(
      transition = transition_matrix(x),
      rates = x$theta[at$rates[, g]],
      family = x$family,
      precision = x$theta[at$precision],
      exposure = check_number(
        exposure %||% if (!is_bounded(x$family)) 1,
        "exposure",
        0
      ),
      lags = check_whole(lags, "lags", 1, "horizon")
    )
  )
  list(
    mean = found$mean,
    variance = found$variance,
    acf = found$autocovariance / max(found$variance, .Machine$double.xmin)
  )
}

one_group <- function(group, groups) {
  if (is.null(groups) && is.null(group)) {
    return(1)
  }
  if (is.null(groups)) {
    fail("argument", "The model has no groups.")
  }
  match(
    check_choice(if (is.atomic(group)) as_labels(group), groups, "group"),
    groups
  )
}
