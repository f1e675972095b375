# The row beside KFAS, with 50 draws. It starts from near the answer, and
# computes no standard errors.

kfas_case <- function(data) {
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
      data$defaults ~ -1 +
        SSMcustom(
          Z = matrix(1, 1, 2),
          T = diag(2),
          R = matrix(1:0),
          Q = 1,
          a1 = c(0, 0),
          P1 = diag(1:0),
          P1inf = diag(0, 2)
        ),
      u = data$exposure,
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
    ours = function() fit_ar(defaults ~ 1, data, "exposure"),
    theirs = theirs,
    verdict = function(a, b) {
      same_if(
        near(a$loglik, -b$value, 0.5) &&
          near(coef(a)[["phi"]], tanh(b$par[3]), 0.005)
      )
    }
  )
}

kfas_row <- list(
  work = "`fit_ar`, US banks",
  peer = "KFAS",
  version = r_version("KFAS"),
  cases = on_banks(kfas_case)
)
