# The series that the rows are timed on.

# Each series of the scoreboard's books that has 20 defaults or more.
real_series <- function() {
  books <- real_books()
  banks <- if (!is.null(books$`US banks`)) read_real()
  series <- list()
  for (name in names(books)) {
    book <- books[[name]]
    for (group in names(which(colSums(book$defaults) >= 20))) {
      label <- paste(c(name, setdiff(group, "all")), collapse = ", ")
      series[[label]] <- structure(
        data.frame(
          defaults = unname(book$defaults[, group]),
          exposure = unname(book$exposure[, group]),
          x = covariate(rownames(book$defaults), banks)
        ),
        book = name
      )
    }
  }
  series
}

# GDP growth for the two books of banks. The others come without a covariate,
# and get a linear trend with unit variance.
covariate <- function(times, banks) {
  gdp <- banks$gdp[match(times, banks$quarter)]
  if (length(gdp) && !anyNA(gdp)) gdp else c(scale(seq_along(times)))
}

# The `cases` of a row that makes one of each real series.
on_real_series <- function(make_case) {
  function() {
    lapply(real_series(), function(data) {
      c(make_case(data), book = attr(data, "book"))
    })
  }
}

on_banks <- function(make_case) {
  function() {
    data <- real_series()$`US banks`
    if (!is.null(data)) list(`US banks` = make_case(data))
  }
}

# Rates to start from: the middles of equal shares of the observed ones.
starting_rates <- function(data, states) {
  rates <- (data$defaults + 0.5) / (data$exposure + 1)
  unname(stats::quantile(rates, (seq_len(states) - 0.5) / states))
}

# 100,000 simulated Poisson counts, in a model that is some way off the truth.
long_poisson <- function() {
  first <- rep(1 / 3, 3)
  moves <- 0.85 * diag(3) + 0.05
  truth <- dthmm(NULL, moves, first, "pois", list(lambda = c(2, 8, 20)))
  counts <- simulate(truth, 1e5, seed = 1)$x
  dthmm(counts, sticky, first, "pois", list(lambda = c(3, 7, 15)))
}
