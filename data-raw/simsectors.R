# Simulates `simsectors`. Run from the package's root:
# Rscript data-raw/simsectors.R

set.seed(2006, kind = "Mersenne-Twister", normal.kind = "Inversion")
quarters <- 100

# Growth in percent: an autoregression with mean 2.5 and standard deviation 2.
gdp <- round(2.5 + c(arima.sim(list(ar = 0.8), quarters, sd = 1.2)), 2)

# The gdp of quarter t drives the move from t to t + 1.
regime <- c(1L, integer(quarters - 1))
for (t in seq_len(quarters - 1)) {
  stay <- plogis(if (regime[t] == 1) 1 + 0.8 * gdp[t] else 2.5 - 0.6 * gdp[t])
  regime[t + 1] <- if (runif(1) < stay) regime[t] else 3L - regime[t]
}

# The rates are those of table 2 of Banachewicz, van der Vaart and Lucas (2006).
sectors <- data.frame(
  sector = c("financials", "high-tech", "industrials", "services"),
  low = c(0.0004, 0.0018, 0.0015, 0.0036),
  high = c(0.0043, 0.0141, 0.0060, 0.0112),
  first_size = c(500, 200, 900, 400),
  last_size = c(1100, 600, 1600, 1000)
)

simsectors <- do.call(
  rbind,
  lapply(seq_len(quarters), function(t) {
    grown <- (t - 1) / (quarters - 1)
    trend <- sectors$first_size * (1 - grown) + sectors$last_size * grown
    firms <- round(trend * exp(rnorm(4, sd = 0.01)))
    rate <- if (regime[t] == 1) sectors$low else sectors$high
    data.frame(
      quarter = paste0(2000 + (t - 1) %/% 4, "Q", (t - 1) %% 4 + 1),
      sector = sectors$sector,
      firms = firms,
      defaults = as.double(rbinom(4, firms, rate)),
      gdp = gdp[t],
      regime = regime[t]
    )
  })
)
save(simsectors, file = "data/simsectors.rda", compress = "bzip2")
