# The tables of docs/migration.md, from S&P's migrations.
library(credithmm)
bench <- new.env()
sys.source("bench/common.R", bench)

models <- list(
  "The default" = list(),
  "`drift = FALSE`" = list(drift = FALSE),
  "`cycle = \"regimes\"`" = list(cycle = "regimes"),
  "`cycle = \"none\"`" = list(cycle = "none"),
  "`dispersion = FALSE`" = list(dispersion = FALSE),
  "The cohort estimator" = list(cycle = "none", dispersion = FALSE)
)

score <- function(arguments) {
  fit <- function() do.call(fit_migration, c(quote(sp_migrations), arguments))
  scores <- glance(backtest(fit(), window = 13))
  data.frame(
    `log score` = round(scores$log_score, 1),
    CRPS = round(scores$crps, 1),
    `one fit` = bench$as_time(bench$time_in_turn(list(fit))),
    check.names = FALSE
  )
}
bench$show(cbind(model = names(models), do.call(rbind, lapply(models, score))))

five_years <- function(...) {
  fit <- fit_migration(sp_migrations, ...)
  migration_matrix(fit, 5, from = "stationary")[, "D"]
}
pds <- rbind(
  "`withdrawals = \"absorb\"`" = five_years(withdrawals = "absorb"),
  "`withdrawals = \"remove\"`" = five_years()
)
cohorts <- bench$read_real("cerep_sp_five_year_rates.csv")
if (!is.null(cohorts)) {
  lived <- tapply(cohorts$rate, cohorts$rating, mean)[colnames(pds)]
  pds <- rbind(Lived = lived, pds)
}
bench$show(data.frame(
  `five years` = rownames(pds),
  signif(100 * pds, 3),
  check.names = FALSE
))
