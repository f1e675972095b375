# Made-up books of loans, and their losses in plain R.

# Two of the dozen are loans of one obligor.
dozen_loans <- function() {
  data.frame(
    obligor = c(1:11, 3),
    grade = c("A", "B", "B", "A", "B", "A", "B", "A", "B", "B", "A", "B"),
    ead = c(910, 470, 333, 251, 187, 149, 101, 83, 59, 37, 23, 120),
    lgd = c(0.45, 0.6, 0.3, 0.5, 0.75, 0.4, 0.45, 0.9, 0.2, 0.55, 1, 0.35),
    maturity = c(2, 1.5, 2, 2, 1, 2, 0.5, 2, 1.5, 2, 1, 0.5),
    profile = c("bullet", "amortising", "annuity"),
    interest = 0.08
  )
}

# What each loan (rows) loses by a default in each half of a yearly period.
half_year_losses <- function(loans, years, discount, haircuts = 0 * loans$ead) {
  sapply(seq_len(2 * years), function(half) {
    year <- ceiling(half / 2)
    left <- loans$maturity - year + 1
    worth <- function(term) 1 - (1 + loans$interest)^-term
    balance <- ifelse(
      loans$profile == "annuity",
      worth(left) / worth(loans$maturity),
      ifelse(loans$profile == "bullet", 1, left / loans$maturity)
    )
    cut <- matrix(haircuts, nrow(loans), years)[, year]
    (loans$maturity >= half / 2) *
      loans$ead *
      balance *
      (1 - (1 - loans$lgd) * (1 - cut)) /
      (1 + discount)^year
  })
}

# One obligor's distinct outcomes on one path: each loan's loss, and the chance.
obligor_outcomes <- function(losses, rates) {
  chances <- rep(rates * cumprod(c(1, 1 - rates))[seq_along(rates)], each = 2)
  probs <- c(chances / 2, prod(1 - rates))
  losses <- cbind(losses, 0)
  key <- colSums(losses)
  list(
    losses = losses[, !duplicated(key), drop = FALSE],
    prob = c(rowsum(probs, match(key, key)))
  )
}

# Every outcome of the `loans` on every path of a two-regime fit.
enumerate_losses <- function(fit, loans, years, discount, sensitivity = 0) {
  rates <- t(default_rates(fit))
  moves <- transition_matrix(fit)
  usual <- colMeans(matrix(fit$series$defaults / fit$series$exposure, 20))
  grade <- match(loans$grade, c("A", "B"))
  rows <- split(seq_len(nrow(loans)), loans$obligor)
  paths <- as.matrix(expand.grid(rep(list(1:2), years)))
  lapply(seq_len(nrow(paths)), function(k) {
    path <- paths[k, ]
    own <- rates[grade, path, drop = FALSE]
    cuts <- 1 - (1 - sensitivity)^pmax(log2(own / usual[grade]), 0)
    losses <- half_year_losses(loans, years, discount, cuts)
    each <- lapply(rows, function(at) {
      obligor_outcomes(losses[at, , drop = FALSE], own[at[1], ])
    })
    all <- function(f, values) Reduce(function(a, b) c(outer(a, b, f)), values)
    list(
      each = each,
      rows = rows,
      loss = all("+", lapply(each, function(x) colSums(x$losses))),
      prob = prod(moves[cbind(c(1, path[-years]), path)]) *
        all("*", lapply(each, `[[`, "prob"))
    )
  })
}

# The figures of an enumeration, and each loan's mean and share.
exact_figures <- function(paths, level) {
  loss <- round(unlist(lapply(paths, `[[`, "loss")), 7)
  prob <- unlist(lapply(paths, `[[`, "prob"))
  sorted <- order(loss)
  var <- loss[sorted][which(cumsum(prob[sorted]) >= level)[1]]
  tied <- (1 - level - sum(prob[loss > var])) / sum(prob[loss == var])
  by_loan <- function(weight) {
    parts <- lapply(paths, function(path) {
      sizes <- lengths(lapply(path$each, `[[`, "prob"))
      weights <- path$prob * weight(round(path$loss, 7))
      means <- lapply(seq_along(sizes), function(k) {
        inner <- colSums(matrix(weights, prod(sizes[seq_len(k - 1)])))
        path$each[[k]]$losses %*% rowSums(matrix(inner, sizes[k]))
      })
      unlist(means)[order(unlist(path$rows))]
    })
    unname(Reduce(`+`, parts))
  }
  list(
    var = var,
    means = by_loan(function(x) 1),
    shares = by_loan(function(x) (x > var) + tied * (x == var)) / (1 - level),
    beyond = function(x) sum(prob[loss > x])
  )
}

stormy_fit <- function() {
  storm <- rep(c(1, 1, 1, 1, 4, 4, 1, 1, 1, 4), 2)
  data <- data.frame(
    year = 2001:2020,
    grade = rep(c("A", "B"), each = 20),
    firms = 1000,
    defaults = c(10 * storm, 30 * storm + 15)
  )
  fit_hmm(defaults ~ 1, data, "firms", group = "grade")
}

# Simulated, with lognormal exposures.
random_loans <- function(count, groups = NULL, years = 3) {
  withr::local_seed(count)
  loans <- data.frame(
    ead = rlnorm(count, 5, 1.2),
    lgd = runif(count, 0.2, 0.7),
    maturity = runif(count, 0.2, years),
    profile = sample(c("bullet", "amortising"), count, TRUE)
  )
  loans$group <- if (length(groups)) rep_len(groups, count)
  loans
}

# Within four of the stated errors.
expect_within_error <- function(found, expected, error) {
  testthat::expect_identical(length(found), length(expected))
  slack <- 1e-8 * abs(expected) + 1e-12
  testthat::expect_lte(max(abs(found - expected) / (error + slack)), 4)
}
