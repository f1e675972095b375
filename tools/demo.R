# The main job, on the S&P counts. The plot goes to the path given, or output/.
library(credithmm)

heading <- function(text) cat("\n== ", text, " ==\n\n", sep = "")

heading("Two regimes for the B rating")
fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms, subset = rating == "B")
summary(fit)

heading("The regime of each year")
decode(fit)

heading("Models compared")
select_states(
  defaults ~ 1,
  spdata,
  exposure = firms,
  subset = rating == "B",
  states = 1:3
)

heading("The dissertation's twelve Poisson fits, on defaults per 1,000")
per_mille <- matrix(
  round(1000 * spdata$defaults / spdata$firms),
  ncol = 5,
  byrow = TRUE,
  dimnames = list(NULL, unique(spdata$rating))
)
per_mille <- cbind(Total = rowSums(per_mille), per_mille)
refit <- function(series, states) {
  x <- per_mille[, series]
  stay <- if (states == 2) 0.6 else 0
  theirs <- pois.HMM.mle(
    x,
    states,
    mean(x) * seq(0.5, 1.5, length.out = states),
    stay * diag(states) + (1 - stay) / states
  )
  ours <- fit_hmm(
    x ~ 1,
    states = states,
    family = "poisson",
    initial = "stationary"
  )
  data.frame(
    series,
    states,
    lambda = toString(round(theirs$lambda, 2)),
    `from its starts` = -theirs$mllk,
    `from ours` = ours$loglik,
    check.names = FALSE
  )
}
table <- do.call(rbind, Map(refit, colnames(per_mille), rep(2:3, each = 6)))
print(table, row.names = FALSE)

heading("The next three years")
forecast(fit, h = 3)

path <- c(commandArgs(trailingOnly = TRUE), "output/demo.png")[1]
dir.create(dirname(path), showWarnings = FALSE)
ggplot2::ggsave(
  path,
  autoplot(fit),
  width = 7.5,
  height = 4.5,
  dpi = 110,
  bg = "white"
)
cat("\nThe plot is in ", path, ".\n", sep = "")
