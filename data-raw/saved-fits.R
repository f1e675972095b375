# Saves one fit of each kind in the present format, with what it forecasts.
# Run it once for a new format version. The files of earlier versions stay as
# they are, since later releases must open them.
library(credithmm)

path <- sprintf(
  "tests/testthat/saved/format-%d.rds",
  hmm_model(0.1)$format_version
)
stopifnot(!file.exists(path))

bb <- spdata[spdata$rating == "BB", ]
sector <- simsectors[simsectors$sector == simsectors$sector[1], ]
fits <- list(
  hmm = fit_hmm(defaults ~ 1, bb, firms),
  covariates = fit_hmm(
    defaults ~ gdp,
    sector,
    firms,
    transition = ~gdp,
    family = "betabinomial",
    penalty = 0.1
  ),
  groups = fit_hmm(defaults ~ 1, spdata, firms, group = rating, order = 2),
  ar = fit_ar(defaults ~ 1, bb, firms, link = "probit"),
  ar2 = fit_ar(defaults ~ 1, bb, firms, order = 2),
  ml = fit_ihmm(defaults ~ 1, bb, firms, penalty = 0.1),
  bet = fit_ihmm(defaults ~ 1, bb, firms, method = "bet"),
  bilevel = fit_ihmm(defaults ~ 1, bb, firms, method = "bilevel"),
  sectors = fit_sectors(defaults ~ 1, spdata, firms, group = rating),
  migration = fit_migration(sp_migrations),
  migration_regimes = fit_migration(
    sp_migrations,
    cycle = "regimes",
    withdrawals = "absorb"
  ),
  auto = fit_auto(defaults ~ 1, bb, firms, control = fit_control(draws = 200)),
  book = fit_auto(
    defaults ~ 1,
    spdata,
    firms,
    group = rating,
    control = fit_control(draws = 200)
  )
)
ahead <- function(fit) {
  future <- data.frame(gdp = c(1, -1, 0))
  forecast(fit, 3, newdata = if (!is.null(fit$design$rate)) future)
}
forecasts <- lapply(fits, ahead)
saveRDS(
  list(
    fits = fits,
    means = sapply(forecasts, function(x) unname(mean(x)[1])),
    quantiles = lapply(forecasts, quantile, c(0.05, 0.5, 0.95, 0.99)),
    coefs = lapply(fits, coef)
  ),
  path,
  compress = "xz"
)
