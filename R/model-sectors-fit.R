#' Separate a global cycle from each sector's own
#'
#' The two stages of Giampieri, Davis and Crowder. First a global path of low
#' and high risk is decoded from the summed counts, or given. Then each sector
#' gets a two-state chain of its own, with the rate
#' \deqn{\lambda\, \kappa^{S_t}\, \kappa'^{G_t},}
#' where \eqn{S_t} and \eqn{G_t} are 1 if its own and the global state are high,
#' and otherwise 0.
#'
#' The second stage takes the global path as known, and so do the standard
#' errors and the log-likelihood. A decoded path has already seen the counts, so
#' the AIC flatters this model. Forecasts move the global chain and each
#' sector's chain independently; the chain of a given path is estimated from its
#' moves.
#'
#' @inheritParams fit_hmm
#' @param formula Formula with the counts on the left and 1 on the right.
#' @param group Column of `data` that labels the sectors.
#' @param global `NULL` to decode the path. Otherwise the periods of high global
#'   risk: a logical, 0/1 or 1/2 vector with a value for each period or each row
#'   (looked up in `data`), or a data frame whose first two columns are the
#'   spells' first and last dates, such as [nber_recessions].
#' @return A list of class `credithmm_sectors` and `credithmm_fit`; see
#'   [fit-methods]. `coef()` has `lambda`, `kappa`, `kappa_global`
#'   (\eqn{\kappa'}) and the chances `q` and `p` of staying low and high, for
#'   each sector. `paths` is a periods x (1 + sectors) integer matrix of the
#'   global and the sectors' states, and `agreement` a data frame that compares
#'   them. [decode()] and [state_probs()] take a sector as `group`.
#' @examples
#' fit <- fit_sectors(defaults ~ 1, spdata, exposure = firms, group = rating,
#'                    subset = rating %in% c("BB", "B"))
#' fit
#' head(fit$paths)
#' @export
fit_sectors <- function(
  formula,
  data,
  exposure,
  time,
  group,
  global = NULL,
  subset,
  control = fit_control()
) {
  control <- check_control(control)
  check_estimating(control, "fit_sectors()")
  records <- records_of_call(environment(), "binomial")
  check_no_covariates(formula, "fit_sectors()")
  if (!length(group_labels(records$group))) {
    fail(
      "argument",
      "{.arg group} must label at least two sectors.",
      i = "For one series use fit_hmm()."
    )
  }
  frame <- if (!missing(data) && !is.null(data)) as_plain_frame(data)
  records$variables$.global <- read_global(
    look_up(rlang::enquo(global), frame, "global", by_name = TRUE),
    records,
    nrow(frame)
  )
  fit <- new_fit(
    "credithmm_sectors",
    match.call(),
    formula,
    records,
    control,
    estimate_sectors
  )
  for (problem in sector_problems(fit)) {
    caution("sector", "{problem}")
  }
  fit
}

# Whether each record's period is globally high.
read_global <- function(global, records, size) {
  if (is.null(global)) {
    return(NULL)
  }
  period <- records$index - min(records$index) + 1
  if (is.data.frame(global)) {
    return(within_episodes(global, records$index, records$calendar, "global"))
  }
  high <- as_high(global, "global")
  if (length(high) == max(period)) {
    return(high[period])
  }
  if (!length(high) %in% c(size, length(period))) {
    fail(
      "argument",
      "{.arg global} has {length(high)} value{?s}.",
      i = "Give one for each of the {max(period)} periods, or each row."
    )
  }
  if (length(high) != length(period)) {
    high <- high[records$rows]
  }
  refuse_rows(
    high != high[match(period, period)],
    records$rows,
    "{.arg global} in {where} differs from that of another sector in
              the same period.",
    "The global path is shared."
  )
  high
}

estimate_sectors <- function(fit, std_errors = TRUE) {
  fit <- with_series(fit)
  series <- fit$series
  check_enough(series, 2)
  fit$model <- list(
    kind = "sectors",
    family = "binomial",
    regimes = 2,
    states = 2,
    order = 1
  )
  given <- fit$records$variables$.global
  if (is.null(given)) {
    fit$global <- fit_part(fit, summed_series(series), std_errors = std_errors)
    fit$path <- model_decode(fit$global)
  } else {
    fit$path <- given[match(series_index(series), fit$records$index)] + 1L
    if (anyNA(fit$path)) {
      fail(
        "data",
        "With a given {.arg global}, each period needs a row.",
        i = "Add rows with NA defaults for
           {some_of(series_time(series)[is.na(fit$path)])}."
      )
    }
    fit$global <- chain_of_path(fit$path)
  }
  fit$sectors <- lapply(
    stats::setNames(seq_len(series$groups), series$labels),
    function(g) fit_sector(fit, g, std_errors)
  )
  total <- function(name) sum(vapply(fit$sectors, `[[`, 0, name))
  fit[c("loglik", "df")] <- list(total("loglik"), total("df"))
  fit$converged <- total("converged") == series$groups
  fit$theta <- c(
    fit$global$theta,
    unlist(lapply(fit$sectors, `[[`, "theta"), use.names = FALSE)
  )
  if (std_errors) add_sector_results(fit) else fit
}

summed_series <- function(series) {
  seen <- is_observed(series)
  total <- function(x) {
    .rowSums(ifelse(seen, x, 0), series$periods, series$groups)
  }
  with_counts(series, total(series$defaults), total(series$exposure))
}

with_counts <- function(series, defaults, exposure) {
  series[c("defaults", "exposure", "groups", "labels")] <-
    list(defaults, exposure, 1, NULL)
  series
}

fit_sector <- function(fit, g, std_errors) {
  cells <- group_cells(fit$series, g)
  series <- with_counts(
    fit$series,
    fit$series$defaults[cells],
    fit$series$exposure[cells]
  )
  if (observed_periods(series) < 2) {
    fail(
      "too_few_periods",
      "The sector {fit$series$labels[g]} has too few
         periods.",
      i = "Leave it out with {.arg subset}."
    )
  }
  series$rate_terms <- matrix(fit$path - 1)
  fit_part(fit, series, list(rate = plain_coding("global")), std_errors)
}

# A two-state fit of one series. A sector's global effect multiplies its rates.
fit_part <- function(fit, series, design = NULL, std_errors) {
  part <- structure(
    list(
      format_version = format_version,
      family = "binomial",
      control = fit$control,
      series = series,
      design = design,
      nobs = sum(is_observed(series)),
      options = list(method = "auto"),
      model = new_hmm_spec(2, "binomial", design)
    ),
    class = c("credithmm_hmm", "credithmm_fit")
  )
  if (!is.null(design)) {
    part$model$link <- "log"
    if (length(unique(series$rate_terms[is_observed(series)])) < 2) {
      part$model$fixed[hmm_layout(part$model)$effects] <- 0
    }
  }
  derive <- if (is.null(design)) giampieri_coefs else sector_coefs
  held <- quietly(maximise_hmm(part, NULL, std_errors, derive))
  if (!is.null(held$error)) {
    fail("numerical", "{held$error}")
  }
  held$value$warnings <- held$warnings
  held$value
}

# A state that the path never leaves or never enters gets a flat row.
chain_of_path <- function(path) {
  transitions <- unclass(table(
    factor(path[-length(path)], 1:2),
    factor(path[-1], 1:2)
  ))
  transitions[rowSums(transitions) == 0, ] <- 1
  hmm_model(
    c(0, 0),
    unname(transitions / rowSums(transitions)),
    diag(2)[path[1], ]
  )
}

sector_problems <- function(fit) {
  chains <- c(list(`the summed counts` = fit$global), fit$sectors)
  warnings <- lapply(chains, `[[`, "warnings")
  c(
    if (length(unique(fit$path)) < 2) {
      "The global path never changes, so kappa_global is fixed at 1."
    },
    sprintf(
      "For %s: %s",
      rep(names(chains), lengths(warnings)),
      unlist(warnings)
    )
  )
}
