# Baum-Welch against direct maximisation, on simulated Poisson counts.
# It does the work of appendix B.1 of Santos (2015).
library(credithmm)

truth <- hmm_model(
  rates = c(1, 23),
  transition = rbind(c(0.8, 0.2), c(0.25, 0.75)),
  initial = c(0, 1),
  family = "poisson"
)
counts <- simulate(truth, periods = 500, seed = 1)[c("time", "defaults")]

em <- fit_hmm(defaults ~ 1, counts, family = "poisson", method = "em")
direct <- update(em, method = "direct", initial = "stationary")

comparison <- sapply(list(truth = truth, em = em, direct = direct), \(model) {
  c(
    rate = unname(default_rates(model)),
    stay = unname(diag(transition_matrix(model)))
  )
})
print(round(comparison, 4))
