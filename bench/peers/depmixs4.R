# The row beside depmixS4, which has one start and computes no standard errors.

# It takes a period's covariate for the move out of it, as we do. At its default
# tolerance it stops short on a flat ridge, so 0.01 counts as the same.
covariate_case <- function(data) {
  rates <- starting_rates(data, 2)
  theirs <- function() {
    model <- depmixS4::depmix(
      cbind(defaults, exposure - defaults) ~ 1,
      data,
      2,
      ~x,
      stats::binomial(),
      respstart = rates,
      trstart = c(0.9, 0.1, 0, 0, 0.1, 0.9, 0, 0)
    )
    control <- depmixS4::em.control(random.start = FALSE)
    utils::capture.output(
      fit <- depmixS4::fit(model, verbose = FALSE, emcontrol = control)
    )
    stopifnot(is.finite(depmixS4::logLik(fit)))
    fit
  }
  list(
    ours = function() fit_hmm(defaults ~ 1, data, "exposure", transition = ~x),
    theirs = theirs,
    verdict = function(a, b) by_loglik(a$loglik, c(depmixS4::logLik(b)), 0.01)
  )
}

covariate_row <- list(
  work = "`transition = ~ x`, default starts, real series",
  peer = "depmixS4",
  version = r_version("depmixS4"),
  cases = on_real_series(covariate_case)
)
