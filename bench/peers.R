# Whole R calls beside their peers. Each row first checks that both agree.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)
bank <- bench$read_real()

near <- function(a, b, tolerance) max(abs(a - b)) <= tolerance

# The same model for either package, from one generic start.
binomial_chain <- function(
  dthmm,
  counts,
  exposure,
  rates = c(5e-4, 2e-3, 4e-3),
  moves = bench$sticky,
  first = rep(1 / 3, 3)
) {
  dthmm(
    counts,
    moves,
    first,
    "binom",
    list(prob = rates),
    list(size = exposure)
  )
}

baum_welch <- function(counts, exposure, ...) {
  ours <- binomial_chain(dthmm, counts, exposure)
  theirs <- binomial_chain(HiddenMarkov::dthmm, counts, exposure)
  our_control <- bwcontrol(prt = FALSE, ...)
  their_control <- HiddenMarkov::bwcontrol(prt = FALSE, ...)
  list(
    ours = function() BaumWelch(ours, our_control),
    theirs = function() HiddenMarkov::BaumWelch(theirs, their_control),
    agree = function(a, b) {
      a$iter == b$iter &&
        near(a$LL / b$LL, 1, 1e-9) &&
        near(a$Pi, b$Pi, 1e-5) &&
        near(a$u, b$u, 1e-5) &&
        near(a$v, b$v, 1e-5)
    }
  )
}

one_iteration <- function() {
  long <- bench$long_series(1e6)
  baum_welch(long$defaults, long$exposure, maxiter = 1)
}

viterbi <- function() {
  long <- bench$long_series(1e5)
  ours <- binomial_chain(dthmm, long$defaults, long$exposure)
  theirs <- binomial_chain(HiddenMarkov::dthmm, long$defaults, long$exposure)
  list(
    ours = function() Viterbi(ours),
    theirs = function() HiddenMarkov::Viterbi(theirs),
    agree = function(a, b) all(a == b)
  )
}

# depmixS4 takes a period's covariate for the move out of it, as we do. At its
# default tolerance it stops short on a flat ridge, so we may be up to 0.01
# higher.
covariates <- function(one_start) {
  rates <- c(5e-4, 3e-3)
  start <- if (one_start) hmm_model(rates, 0.8 * diag(2) + 0.1)
  theirs <- function() {
    model <- depmixS4::depmix(
      cbind(failures, banks - failures) ~ 1,
      bank,
      2,
      ~gdp,
      stats::binomial(),
      respstart = rates,
      trstart = c(0.9, 0.1, 0, 0, 0.1, 0.9, 0, 0)
    )
    utils::capture.output(
      fit <- depmixS4::fit(
        model,
        verbose = FALSE,
        emcontrol = depmixS4::em.control(random.start = FALSE)
      )
    )
    fit
  }
  list(
    ours = function() {
      fit_hmm(failures ~ 1, bank, "banks", transition = ~gdp, start = start)
    },
    theirs = theirs,
    agree = function(a, b) near(a$loglik - depmixS4::logLik(b), 0.005, 0.005)
  )
}

# KFAS starts from near the answer, and computes no standard errors.
continuous <- function() {
  # KFAS finds its components by their bare names.
  suppressMessages(library(KFAS)) # nolint: object_usage_linter.
  set <- function(pars, model) {
    phi <- tanh(pars[3])
    model$a1[2] <- pars[1]
    model$T[1, 1, 1] <- phi
    model$P1[1, 1] <- exp(2 * pars[2])
    model$Q[] <- exp(2 * pars[2]) * (1 - phi^2)
    model
  }
  theirs <- function() {
    model <- KFAS::SSModel(
      bank$failures ~ -1 +
        SSMcustom(
          Z = matrix(1, 1, 2),
          T = diag(2),
          R = matrix(1:0),
          Q = 1,
          a1 = c(0, 0),
          P1 = diag(1:0),
          P1inf = diag(0, 2)
        ),
      u = bank$banks,
      distribution = "binomial"
    )
    KFAS::fitSSM(
      model,
      c(-7, 0, 1.5),
      set,
      method = "BFGS",
      nsim = 50
    )$optim.out
  }
  list(
    ours = function() fit_ar(failures ~ 1, bank, "banks"),
    theirs = theirs,
    agree = function(a, b) {
      near(a$loglik, -b$value, 0.5) &&
        near(coef(a)[["phi"]], tanh(b$par[3]), 0.005)
    }
  )
}

# Both refit from the estimate, to a tolerance of 1e-5. The peer starts off the
# boundary as we do, since Baum-Welch cannot leave it.
bootstrap <- function() {
  fit <- fit_hmm(failures ~ 1, bank, "banks", states = 3)
  chain <- function(counts, moves, first) {
    binomial_chain(
      HiddenMarkov::dthmm,
      counts,
      bank$banks,
      default_rates(fit),
      moves,
      first
    )
  }
  truth <- chain(NULL, transition_matrix(fit), initial_probs(fit))
  moves <- prop.table(pmax(transition_matrix(fit), 1e-3), 1)
  control <- HiddenMarkov::bwcontrol(prt = FALSE, posdiff = FALSE)
  refit <- function(i) {
    counts <- simulate(truth, nrow(bank))$x
    tryCatch(
      sort(
        HiddenMarkov::BaumWelch(
          chain(counts, moves, rep(1 / 3, 3)),
          control
        )$pm$prob
      ),
      error = function(e) rep(NA, 3)
    )
  }
  list(
    ours = function() suppressWarnings(boot_fit(fit, 1000)),
    theirs = function() vapply(1:1000, refit, numeric(3)),
    rounds = 1,
    agree = function(a, b) {
      middle <- function(x, margin) {
        apply(x, margin, stats::median, na.rm = TRUE)
      }
      near(middle(a$replicates[, 1:3], 2) / middle(b, 1), 1, 0.03)
    }
  )
}

compare <- function(work, peer, floor, aim, needs_bank, setup) {
  row <- data.frame(
    work,
    peer,
    theirs = "",
    ours = "",
    ratio = "",
    `at least` = floor,
    aim,
    check.names = FALSE
  )
  if (!suppressMessages(requireNamespace(peer, quietly = TRUE))) {
    return(replace(row, "ratio", "skipped: not installed"))
  }
  if (needs_bank && is.null(bank)) {
    return(replace(row, "ratio", "skipped: no data"))
  }
  set.seed(1)
  if (!setup$agree(setup$ours(), setup$theirs())) {
    stop("The answers differ: ", work)
  }
  seconds <- bench$time_in_turn(
    setup[c("theirs", "ours")],
    c(setup$rounds, 5)[1]
  )
  replace(
    row,
    c("theirs", "ours", "ratio"),
    as.list(c(bench$as_time(seconds), round(seconds[1] / seconds[2])))
  )
}

bench$show(rbind(
  compare(
    "`BaumWelch`, bank series, 3 states",
    "HiddenMarkov",
    40,
    100,
    TRUE,
    baum_welch(bank$failures, bank$banks)
  ),
  compare(
    "One EM iteration, 1e6 periods",
    "HiddenMarkov",
    "",
    "",
    FALSE,
    one_iteration()
  ),
  compare("`Viterbi`, 1e5 periods", "HiddenMarkov", 200, 500, FALSE, viterbi()),
  compare(
    "`transition = ~ gdp`, one start",
    "depmixS4",
    50,
    200,
    TRUE,
    covariates(TRUE)
  ),
  compare(
    "The same, our default starts",
    "depmixS4",
    10,
    30,
    TRUE,
    covariates(FALSE)
  ),
  compare("`fit_ar`, bank series", "KFAS", 30, 100, TRUE, continuous()),
  compare(
    "1,000 bootstrap refits, 3 states",
    "HiddenMarkov",
    150,
    500,
    TRUE,
    bootstrap()
  )
))
