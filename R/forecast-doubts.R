# Why a grouped fit should not be trusted to forecast.

# Warns, and returns the same in sentences to print. NULL for a sound fit.
warn_of_doubts <- function(x) {
  checked <- is_fit(x) && length(x$design$groups) > 1
  doubts <- if (checked) model_doubts(x)
  if (is.null(doubts)) {
    return(NULL)
  }
  zero <- x$design$groups[is_zero_rate(doubts$rates, x$series)]
  # One fit is often forecast many times.
  key <- x[c("model", "theta", "series")]
  faults <- memoise("residual_faults", key, residual_faults(x))
  problems <- c(
    if (length(zero)) {
      paste0("This fit gives ", some_groups(zero), " a PD of about zero.")
    },
    if (length(faults)) {
      paste0(
        "The fit's residuals show ",
        some_of(faults),
        ", so its forecasts understate risk."
      )
    }
  )
  if (is.null(problems)) {
    return(NULL)
  }
  remedy <- c(
    "Use fit_auto(group = ) to forecast this book.",
    if ("overdispersion" %in% faults && length(doubts$remedy)) {
      paste0("To give each group shocks of its own, use ", doubts$remedy, ".")
    }
  )
  notes <- vapply(list(problems, remedy), paste, "", collapse = " ")
  caution("unsound", "{notes[1]}", i = "{notes[2]}")
  paste(notes, collapse = " ")
}

# Below 1e-8, and also far below one default in the group's whole history.
is_zero_rate <- function(rates, series) {
  exposure <- ifelse(is_observed(series), series$exposure, 0)
  rates * pmax(colSums(matrix(exposure, series$periods)), 1e4) < 1e-4
}
