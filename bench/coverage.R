# How often the 95% intervals cover the truth, on series simulated from the
# design of Giampieri, Davis and Crowder: 1,000 bonds, closed, over 80 quarters.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

truth <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
samples <- 1000

# An estimate without an interval counts as a miss.
covered <- function(seed) {
  data <- simulate(truth, periods = 80, exposure = 1000, seed = seed)
  fit <- fit_hmm(defaults ~ 1, data)
  boot <- function(type) {
    confint(boot_fit(fit, 500, type, seed = samples + seed))
  }
  intervals <- list(
    Wald = confint(fit),
    parametric = boot("parametric"),
    block = boot("block")
  )
  vapply(
    intervals,
    function(ends) {
      (ends[, 1] <= coef(truth) & coef(truth) <= ends[, 2]) %in% TRUE
    },
    logical(4)
  )
}

share <- rowMeans(
  suppressWarnings(vapply(seq_len(samples), covered, matrix(TRUE, 4, 3))),
  dims = 2
)
text <- sprintf(
  "%.1f%% (%.1f)",
  100 * share,
  100 * sqrt(share * (1 - share) / samples)
)
bench$show(data.frame(
  parameter = names(coef(truth)),
  matrix(text, 4, dimnames = list(NULL, c("Wald", "parametric", "block")))
))
