# Plain words for the names that fits and results use.

capitalised <- function(text) sub("^(.)", "\\U\\1", text, perl = TRUE)

p_text <- function(p) {
  # Rounded down, so that no failing value shows as the limit.
  text <- sprintf("%.3f", floor(1000 * p) / 1000)
  ifelse(p < 0.001, "<0.001", ifelse(p > 0.5, ">0.5", text))
}

decimals <- function(x, digits) {
  replace(formatC(x, digits, format = "f", big.mark = ","), is.na(x), NA)
}

period_noun <- function(fit) {
  nouns <- c(year = 1, `half-year` = 2, quarter = 4, month = 12)
  c(names(nouns)[nouns %in% fit$series$calendar$per_year], "period")[1]
}

book_words <- function(ahead) {
  if (ahead$has_exposure && ahead$closed) {
    paste(" among", big(round(sum(ahead$exposure[1, ]))), "obligors")
  } else if (ahead$has_exposure) {
    " in the planned book"
  } else {
    ""
  }
}

# Patterns of a coefficient's name before any colon, and their meanings.
rate_words <- c(
  "rate(\\d+)" = "Default rate in state \\1",
  "lambda" = "Default rate in the low state",
  "long_run_rate" = "Long-run default rate in a period",
  "long-run PD" = "Long-run PD"
)

chance_words <- c(
  "p(\\d)(\\d)" = "Chance of moving from state \\1 to \\2",
  "p(\\d)(\\d)(\\d)" = "Chance of state \\3 after \\1 then \\2",
  "q" = "Chance of staying low",
  "p" = "Chance of staying high",
  "asset correlation" = "Asset correlation",
  "(.+)->(.+)" = "Chance of moving from \\1 to \\2"
)

other_words <- c(
  "a" = "Level (a)",
  "b" = "Loading on the cycle (b)",
  "phi(\\d*)" = "Persistence of the cycle (phi\\1)",
  "noise" = "Size of a group's own shocks",
  "kappa" = "High rate over low rate (kappa)",
  "kappa_global" = "Factor on the rate when the global state is high",
  "shift(\\d+)" = "Shift in regime \\1",
  "level_sd" = "Drift of the level in a period",
  "stretch_sd" = "Drift of the stretch in a period",
  "precision" = "Precision of the counts",
  "withdrawal_precision" = "Precision of the withdrawals"
)

# For each coefficient its `label`, and whether it is a `probability`.
term_words <- function(terms, fit) {
  head <- sub(":.*", "", terms)
  tail <- substring(terms, nchar(head) + 2)
  words <- c(rate_words, chance_words, other_words)
  patterns <- paste0("^", names(words), "$")
  entry <- vapply(
    head,
    function(x) Position(\(y) grepl(y, x), patterns),
    0L,
    USE.NAMES = FALSE
  )
  # A covariate may have any of these names.
  effect <- terms %in% term_names(fit$design$rate)
  known <- !is.na(entry) & !effect
  labels <- ifelse(effect, paste("Effect of", terms), capitalised(terms))
  labels[known] <- unlist(Map(
    sub,
    patterns[entry[known]],
    words[entry[known]],
    head[known]
  ))
  rate <- known & entry <= length(rate_words)
  chance <- known & !rate & entry <= length(c(rate_words, chance_words))
  if (!fit$series$has_exposure) {
    labels[rate] <- sub("[Dd]efault rate", "mean count", labels[rate])
  }
  # With covariates, these are the terms of a regression.
  linked <- (rate | chance) & nzchar(tail) & !tail %in% fit$design$groups
  scale <- ifelse(rate, family_link(fit$family), "logit")
  labels[linked] <- paste0(labels[linked], " (", scale[linked], ")")
  tail <- sub("(Intercept)", "intercept", tail, fixed = TRUE)
  more <- known & nzchar(tail)
  labels[more] <- paste0(labels[more], ": ", tail[more])
  list(
    label = capitalised(labels),
    probability = !linked & (chance | (rate & fit$series$has_exposure))
  )
}

column_words <- c(
  crps_1_year = "Score at 1 year",
  crps_3_years = "Score at 3 years",
  half_life_years = "Half-life in years",
  bound = "One-sided upper bound",
  duration = "Mean stay in periods",
  same_state = "In the same state",
  high_if_global_high = "High when global is high",
  high_if_global_low = "High when global is low"
)

column_headings <- function(names, groups) {
  words <- column_words[names]
  plain <- ifelse(is.na(words), capitalised(gsub("_", " ", names)), words)
  unname(ifelse(names %in% groups, names, plain))
}

# Which cells of one of a kind's own tables are probabilities.
probability_cells <- function(table, title, fit) {
  shares <- c(
    "weight",
    "share",
    "long-run share",
    "share_of_variance",
    "same_state",
    "high_if_global_high",
    "high_if_global_low",
    if (fit$series$has_exposure) c("rate", fit$design$groups)
  )
  all <- grepl("^(Transitions|alpha|Long-run PD|Asset correlation)", title)
  outer(
    grepl("^(Long-run PD|Asset correlation)", table[[1]]),
    names(table) %in% shares | (all & names(table) != "defaults"),
    `|`
  )
}
