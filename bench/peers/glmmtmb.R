# The row beside glmmTMB's ar1(). Both sides compute standard errors.

# It maximises Laplace's approximation, so its estimates are judged by the exact
# likelihood, and 0.1 counts as the same.
ar_case <- function(data) {
  panel <- cbind(data, period = factor(seq_len(nrow(data))), book = factor(1))
  ours <- function(...) fit_ar(defaults ~ 1, data, "exposure", ...)
  theirs <- function() {
    glmmTMB::glmmTMB(
      cbind(defaults, exposure - defaults) ~ 1 + ar1(period + 0 | book),
      panel,
      stats::binomial()
    )
  }
  verdict <- function(a, b) {
    cycle <- glmmTMB::VarCorr(b)$cond$book
    model <- ar_model(
      glmmTMB::fixef(b)$cond[[1]],
      sqrt(cycle[1, 1]),
      cycle[1, 2] / cycle[1, 1]
    )
    exact <- ours(start = model, control = fit_control(max_iter = 0))$loglik
    # Further apart than the approximation explains, they are not one model.
    if (!near(exact, -b$fit$objective, 2)) {
      return("differ")
    }
    by_loglik(a$loglik, exact, 0.1)
  }
  list(ours = ours, theirs = theirs, verdict = verdict)
}

ar_row <- list(
  work = "`fit_ar`, real series",
  peer = "glmmTMB",
  version = r_version("glmmTMB"),
  cases = on_real_series(ar_case)
)
