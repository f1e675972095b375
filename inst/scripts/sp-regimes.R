# Two and three Poisson regimes in the S&P defaults per 1000 obligors.
# It does the work of appendices B.2 and B.3 of Santos (2015).
library(credithmm)

ratings <- c("A", "BBB", "BB", "B", "C") # keep one to study that rating alone
rows <- spdata[spdata$rating %in% ratings, ]
rows$per_1000 <- round(1000 * rows$defaults / rows$firms)
series <- aggregate(per_1000 ~ year, rows, sum)

fits <- lapply(2:3, \(states) {
  fit_hmm(
    per_1000 ~ 1,
    series,
    states = states,
    family = "poisson",
    initial = "stationary"
  )
})

for (fit in fits) {
  print(fit)
  simulated <- simulate(fit, seed = 1)$sim_1
  matplot(
    series$year,
    cbind(series$per_1000, simulated),
    type = "o",
    pch = c(16, 1),
    col = c("black", "#D55E00"),
    xlab = "Year",
    ylab = "Defaults per 1000 obligors, summed over ratings",
    ylim = c(0, 1.2 * max(series$per_1000, simulated)),
    main = paste(length(default_rates(fit)), "regimes")
  )
  legend(
    "top",
    c("Observed", "Simulated"),
    lty = 1:2,
    pch = c(16, 1),
    col = c("black", "#D55E00"),
    horiz = TRUE,
    bty = "n"
  )
}
