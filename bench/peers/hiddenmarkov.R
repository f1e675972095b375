# Rows beside HiddenMarkov.

# The same model for either package.
binomial_chain <- function(
  dthmm,
  data,
  rates,
  moves = sticky,
  first = rep(1 / 3, 3)
) {
  dthmm(
    data$defaults,
    moves,
    first,
    "binom",
    list(prob = rates),
    list(size = data$exposure)
  )
}

# From the same start, both must take the same steps.
baum_welch_case <- function(data) {
  rates <- starting_rates(data, 3)
  ours <- binomial_chain(dthmm, data, rates)
  theirs <- binomial_chain(HiddenMarkov::dthmm, data, rates)
  our_control <- bwcontrol(prt = FALSE)
  their_control <- HiddenMarkov::bwcontrol(prt = FALSE)
  their_fit <- HiddenMarkov::BaumWelch
  list(
    ours = function() BaumWelch(ours, our_control),
    theirs = function() their_fit(theirs, their_control),
    verdict = function(a, b) {
      tables <- c("Pi", "u", "v")
      same_if(
        a$iter == b$iter &&
          near(a$LL / b$LL, 1, 1e-9) &&
          near(unlist(a[tables]), unlist(b[tables]), 1e-5)
      )
    }
  )
}

baum_welch_row <- list(
  work = "`BaumWelch`, 3 states, real series",
  peer = "HiddenMarkov",
  version = r_version("HiddenMarkov"),
  cases = on_real_series(baum_welch_case)
)

# Both refit from the estimate, to a tolerance of 1e-5. The peer starts off the
# boundary as we do, since Baum-Welch cannot leave it. Its failed refits are
# timed, and left out of the medians that must agree.
bootstrap_case <- function(data) {
  fit <- fit_hmm(defaults ~ 1, data, "exposure", states = 3)
  chain <- function(...) {
    binomial_chain(HiddenMarkov::dthmm, data, default_rates(fit), ...)
  }
  truth <- chain(transition_matrix(fit), initial_probs(fit))
  start <- chain(prop.table(pmax(transition_matrix(fit), 1e-3), 1))
  control <- HiddenMarkov::bwcontrol(prt = FALSE, posdiff = FALSE)
  refit <- function(i) {
    start$x <- simulate(truth, nrow(data))$x
    tryCatch(
      sort(HiddenMarkov::BaumWelch(start, control)$pm$prob),
      error = function(e) rep(NA, 3)
    )
  }
  middle <- function(x) apply(x, 2, stats::median, na.rm = TRUE)
  list(
    ours = function() boot_fit(fit, 1000),
    theirs = function() t(vapply(1:1000, refit, numeric(3))),
    timing = list(rounds = 1, fill = 0.5),
    verdict = function(a, b) {
      same_if(near(middle(a$replicates[, 1:3]) / middle(b), 1, 0.03))
    }
  )
}

bootstrap_row <- list(
  work = "1,000 bootstrap refits, 3 states, US banks",
  peer = "HiddenMarkov",
  version = r_version("HiddenMarkov"),
  cases = on_banks(bootstrap_case)
)
