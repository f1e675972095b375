# Small made-up books, and glm() as the judge of one-state fits.

one_grade <- function() {
  data.frame(
    year = 2011:2020,
    firms = 1000,
    gdp = c(3, 2, -1, -3, 0, 2, 3, 1, -2, 4),
    defaults = c(8, 11, 24, 41, 19, 12, 7, 14, 30, 6)
  )
}

# Simulated. `leverage` has another level in each grade.
two_grades <- function(years = 2001:2016, seed = 1) {
  withr::local_seed(seed)
  book <- expand.grid(
    grade = c("A", "B"),
    year = years,
    stringsAsFactors = FALSE
  )
  book$gdp <- rep(round(rnorm(length(years), 1, 2), 1), each = 2)
  book$leverage <- round(rnorm(nrow(book), c(2, 8)), 1)
  book$season <- c("wet", "dry", "mild")[book$year %% 3 + 1]
  book$firms <- sample(800:1500, nrow(book))
  logit <- c(-5, -4.5) - 0.2 * book$gdp + 0.1 * book$leverage
  book$defaults <- rbinom(nrow(book), book$firms, plogis(logit))
  `attr<-`(book, "out.attrs", NULL)
}

binomial_glm <- function(terms, data) {
  counts <- "cbind(defaults, firms - defaults)"
  formula <- reformulate(terms, counts, env = parent.frame())
  glm(formula, binomial, data)
}

glm_counts <- function(model, future) {
  unname(future$firms * predict(model, future, type = "response"))
}

period_means <- function(...) unname(mean(forecast(...), what = "period"))

# Periods down and groups across.
group_means_of <- function(ahead) {
  sapply(ahead$groups, function(group) {
    unname(mean(ahead, what = "period", group = group))
  })
}
