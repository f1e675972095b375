# Draws the README's picture. Run from the package's root, with it installed.
library(credithmm)
fit <- fit_auto(defaults ~ 1, sp_defaults, obligors, group = rating)
ggplot2::ggsave(
  "man/figures/forecast.png",
  autoplot(forecast(fit, h = 3), what = "period"),
  width = 8,
  height = 3.4,
  dpi = 100,
  bg = "white"
)
