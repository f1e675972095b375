#' Compare numbers of states, families and the continuous state
#'
#' Fits each candidate to the same data. All log-likelihoods include their
#' constants, so their information criteria can be compared; lower is better. To
#' test one number of states against another use [test_states()], and to choose
#' a model for forecasting use [fit_auto()].
#'
#' @inheritParams fit_hmm
#' @param ... Other arguments of [fit_hmm()], such as `exposure`, `group`,
#'   `subset` and `control`.
#' @param states Numeric vector of the numbers of states to try.
#' @param family Character vector of the families to try.
#' @param continuous Logical: whether to add [fit_ar()] of order 1. `NULL` adds
#'   it if the counts are binomial or beta-binomial.
#' @return A data frame with a row for each model: `model`, `states` (`NA` for
#'   the continuous state), `logLik`, `df`, `AIC`, `BIC`, `converged`, and a
#'   `note` with any warning. A model that cannot be fitted has `NA` figures and
#'   the cause as its note. The attribute `fits` holds the fits.
#' @examples
#' select_states(defaults ~ 1, spdata, exposure = firms, subset = rating == "B",
#'               states = 1:3)
#' @export
select_states <- function(
  formula,
  data,
  ...,
  states = 1:5,
  family = c("binomial", "betabinomial"),
  continuous = NULL
) {
  if (!is.numeric(states) || !length(states) || !length(family)) {
    fail(
      "argument",
      "{.arg states} and {.arg family} need at least one number
      and one name."
    )
  }
  states <- vapply(
    unique(as_numbers(states)),
    check_whole,
    0,
    "states",
    1,
    "states"
  )
  family <- if (is.character(family)) {
    vapply(unique(family), check_family, "")
  } else {
    check_family(family)
  }
  continuous <- check_flag(
    continuous %||% any(is_bounded(family)),
    "continuous"
  )
  arguments <- rlang::enquos(...)
  matched <- as.list(rlang::call_match(
    rlang::call2("fit_hmm", NULL, NULL, !!!arguments),
    fit_hmm
  ))[-(1:3)]
  data <- if (!missing(data)) data
  common <- list(formula = if (!missing(formula)) formula, data = quote(data))
  shown <- c(
    as.list(match.call()[c("formula", "data")[c(TRUE, !is.null(data))]]),
    lapply(matched, rlang::quo_squash)
  )
  attempt <- function(fitter, names, ...) {
    call <- rlang::call2(fitter, !!!common, !!!matched[names], ...)
    fit <- rlang::eval_tidy(call)
    fit$call <- rlang::call2(
      fitter,
      !!!shown[intersect(names(shown), c(names(common), names))],
      ...
    )
    fit
  }
  grid <- expand.grid(
    states = states,
    family = family,
    stringsAsFactors = FALSE
  )
  results <- Map(
    function(s, family) {
      quietly(attempt("fit_hmm", names(matched), states = s, family = family))
    },
    grid$states,
    grid$family
  )
  labels <- paste("hmm", grid$family)
  if (continuous) {
    shared <- intersect(
      names(matched),
      c("exposure", "time", "group", "subset", "control")
    )
    results <- c(results, list(quietly(attempt("fit_ar", shared))))
    labels <- c(labels, "ar(1) logit")
  }
  # If nothing could be fitted the fault is in the input, so it is raised.
  if (all(vapply(results, function(x) is.null(x$value), NA))) {
    attempt(
      "fit_hmm",
      names(matched),
      states = min(states),
      family = family[[1]]
    )
  }
  comparison_table(results, labels, c(grid$states, if (continuous) NA))
}

comparison_table <- function(results, labels, states) {
  figures <- c("logLik", "df", "AIC", "BIC")
  rows <- Map(
    function(result, model, states) {
      row <- data.frame(model, states)
      row[figures] <- NA_real_
      row$converged <- FALSE
      if (!is.null(result$value)) {
        row <- glance(result$value)[names(row)]
      }
      cbind(row, note = paste(c(result$error, result$warnings), collapse = " "))
    },
    results,
    labels,
    states
  )
  structure(
    do.call(rbind, rows),
    fits = lapply(results, `[[`, "value"),
    class = c("credithmm_selection", "data.frame")
  )
}

#' @export
print.credithmm_selection <- function(x, ...) {
  table <- structure(x, class = "data.frame", fits = NULL)
  notes <- table$note
  if (is.null(notes)) {
    return(invisible(print(table, ...)))
  }
  numbered <- unique(notes[nzchar(notes)])
  table$note <- if (length(numbered)) {
    ifelse(nzchar(notes), match(notes, numbered), "")
  }
  print(table, ...)
  if (length(numbered)) {
    writeLines(wrapped(paste0(seq_along(numbered), ": ", numbered), exdent = 3))
  }
  invisible(x)
}
