# Saves, in format 1, fits whose columns and terms were given in many ways, and
# the quantiles that the fits of format-1.rds forecast. It ran once, with the
# release that wrote that format, and must not run again.
library(credithmm)
source("tests/testthat/helper-books.R")

path <- "tests/testthat/saved/roles-1.rds"
stopifnot(!file.exists(path), hmm_model(0.1)$format_version == 1)

d <- two_grades()
b <- d[d$grade == "B", ]
column <- "firms"
one <- function(...) fit_hmm(..., states = 1)
grouped <- list(
  bare = fit_hmm(defaults ~ gdp, d, firms, group = grade, states = 1),
  text = one(defaults ~ gdp, d, "firms", "year", "grade"),
  held = fit_hmm(defaults ~ gdp, d, column, group = factor(grade), states = 1),
  pronoun = fit_hmm(
    defaults ~ gdp,
    d,
    .data[[column]],
    group = .data$grade,
    states = 1
  ),
  dollar = fit_hmm(d$defaults ~ d$gdp, d, d$firms, d$year, d$grade, states = 1),
  paired = fit_hmm(
    cbind(defaults, firms - defaults) ~ gdp,
    d,
    group = grade,
    states = 1
  ),
  standard = one(defaults ~ gdp, as_defaults(d, quiet = TRUE)),
  centred = one(defaults ~ I(gdp - mean(gdp)), d, "firms", group = "grade")
)
single <- list(
  picked = fit_hmm(
    defaults ~ poly(gdp, 2),
    d,
    firms,
    subset = grade == "B",
    states = 1
  ),
  offset = one(defaults ~ gdp + offset(log(firms)), b, family = "poisson"),
  change = one(defaults ~ c(0, diff(gdp)), b, "firms"),
  lagged = one(defaults ~ lag(gdp), b, "firms")
)
saveRDS(
  list(
    grouped = grouped,
    single = single,
    boot = boot_fit(grouped$text, 20, seed = 1),
    model = hmm_model(0.02, effects = c(gdp = -0.2))
  ),
  path,
  compress = "xz"
)

quantiles <- lapply(
  readRDS("tests/testthat/saved/format-1.rds")$fits,
  function(fit) {
    quantile(forecast(fit, 3, newdata = data.frame(gdp = c(1, -1, 0))))
  }
)
saveRDS(quantiles, "tests/testthat/saved/quantiles-1.rds")
