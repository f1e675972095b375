# The future exposures and covariates, from `newdata` or a scenario's path.

# As read_newdata(), with `at`: the row of each period ahead (down) for each
# group (across), or NA. Without `h` it goes as far as the rows do.
read_future <- function(x, newdata, h = NULL) {
  future <- read_newdata(x, newdata)
  if (is.null(future)) {
    return(NULL)
  }
  rows <- rows_by_group(x, future)
  future$shared <- is.null(rows)
  rows <- rows %||% list(future$rows)
  steps <- row_steps(x, future, rows, h %||% max(lengths(rows)))
  future$reach <- vapply(steps, max, 0, 0)
  h <- check_limit(h %||% min(future$reach), "periods", "newdata")
  at <- Map(function(rows, steps) rows[match(seq_len(h), steps)], rows, steps)
  future$at <- matrix(unlist(at), h, max(1, length(x$design$groups)))
  future
}

last_period <- function(x) {
  if (!is.null(x$series)) x$series$first + x$series$periods - 1 else 0
}

future_time <- function(x, h) {
  if (is.null(x$series)) {
    return(seq_len(h))
  }
  period_values(last_period(x) + seq_len(h), x$series$calendar)
}

# How many periods ahead each time lies. NULL if the fit's time cannot say.
future_steps <- function(x, time) {
  if (!is.null(x$records$roles$time) && length(time)) {
    index <- try_periods(time, calendar = x$series$calendar)$index
    if (length(index)) index - last_period(x)
  }
}

# For each group, the period ahead that each of its `rows` describes.
row_steps <- function(x, future, rows, h) {
  used <- unlist(rows)
  time <- future$time[used]
  steps <- future_steps(x, time)
  dated <- any(steps >= 1 & steps <= h)
  if (!dated && length(time) && !is.null(x$records$roles$time)) {
    caution(
      "newdata",
      "The times in {.arg newdata} are not the periods from
       {time_labels(future_time(x, 1))} on. Its rows are taken as those
       periods, in their order."
    )
  }
  steps <- steps %||% try_periods(time)$index %||% seq_along(used)
  lapply(rows, function(own) {
    steps <- steps[match(own, used)]
    repeated <- steps == c(steps[duplicated(steps)], NA)[1]
    refuse_rows(
      repeated & (dated || future$shared),
      own,
      "{.arg newdata} repeats a period in {where}.",
      "Give one row for each period, or for each period and group with the
       group's column.",
      "newdata"
    )
    if (dated) steps else rank(steps, ties.method = "first")
  })
}

# The periods that each group's rows cover without a hole. They must come to
# `needed`, unless the path is `open` and ends there.
given_periods <- function(x, future, needed, open, what) {
  at <- future$at %||% matrix(NA, 1, max(1, length(x$design$groups)))
  given <- apply(rbind(is.na(at), TRUE), 2, which.max) - 1
  holed <- given < colSums(!is.na(at))
  short <- which(given < needed & (!open | holed | given == 0))[1]
  if (!is.na(short)) {
    place <- paste0(
      time_labels(future_time(x, given[short] + 1))[given[short] + 1],
      of_group(if (isFALSE(future$shared)) x$design$groups[short])
    )
    fail(
      "newdata",
      "This forecast needs {needed} future period{?s} in {.arg newdata}, and has
       no row for period {place}.",
      i = "Give a data frame of the future {some_of(what)}, from the first
           period ahead.",
      .data = list(place = place)
    )
  }
  given
}

# The row of each cell. After its last one, a group stays on that.
held_rows <- function(future, given, periods) {
  step <- outer(seq_len(periods), given, pmin)
  future$at[cbind(c(replace(step, step == 0, NA)), c(col(step)))]
}

# An open book from the exposure's column, if there is one. A scenario's path
# that ends early goes on as `after`, or else stays where it ended.
future_exposure <- function(x, future, h, open = FALSE, after = NULL) {
  if (!is.null(future$unused)) {
    caution(
      "newdata",
      "No exposure is taken from {.arg newdata}: {future$unused}.",
      i = "Mend its columns, in long form if there are groups, or pass
           {.arg exposure}."
    )
  }
  if (is.null(future$exposure) || isFALSE(x$series$has_exposure)) {
    return(after)
  }
  given <- given_periods(x, future, h, open, "exposure")
  rows <- held_rows(future, given, h)
  exposure <- as_numbers(future$exposure)[rows]
  if (all(is.na(exposure))) {
    caution(
      "newdata",
      "The exposure in {.arg newdata} is all NA, so none is taken."
    )
    return(after)
  }
  check_exposure_values(exposure, x, rows)
  warn_if_shared(future, "exposure")
  exposure <- matrix(exposure, h)
  ended <- outer(seq_len(h), given, ">")
  if (is.null(after)) exposure else ifelse(ended, after, exposure)
}

warn_if_shared <- function(future, what) {
  if (future$shared && length(what)) {
    caution(
      "newdata",
      "{.arg newdata} has no column of groups, so every group gets the same
       {some_of(what)}.",
      i = "Give a row for each period and group."
    )
  }
}

# The future as a series. The last observed row drives the first move, so the
# transitions need one period less than the rates. With `half_life`, covariates
# that run out revert to their means.
future_series_of <- function(x, book, future, half_life = NULL) {
  h <- nrow(book$exposure)
  move <- x$design$move
  move_terms <- if (!is.null(move)) matrix(0, h, length(move$centre))
  if (h > 1 && !is.null(move) && is.null(move$feedback)) {
    move_terms[-h, ] <- future_terms(x, "move", future, h - 1, half_life)
  }
  rate_terms <- if (!is.null(x$design$rate)) {
    future_terms(x, "rate", future, h, half_life)
  }
  blank_series(h, ncol(book$exposure), rate_terms, move_terms, book$exposure)
}

# A period for each row of `newdata`, or one at the covariates' centre.
covariate_series <- function(x, newdata = NULL, side = "rate") {
  new <- read_newdata(x, newdata)
  groups <- max(1, length(x$design$groups))
  used <- !is.null(new) && !is.null(x$design[[side]])
  if (!is.null(new) && !used) {
    warn_of_unused("newdata", "these values depend on no covariate")
  }
  periods <- if (used) length(new$rows) else 1
  terms <- list(
    rate = matrix(0, periods * groups, length(x$design$rate$centre)),
    move = matrix(0, periods, length(x$design$move$centre))
  )
  if (used) {
    new[c("at", "shared")] <- list(matrix(new$rows, periods, groups), FALSE)
    terms[[side]] <- future_terms(x, side, new, max(periods, 1))
  }
  blank_series(periods, groups, terms$rate, terms$move)
}

# One side's standardised terms, in each of `periods` ahead for each group.
future_terms <- function(x, side, future, periods, half_life = NULL) {
  coding <- x$design[[side]]
  past <- x$records
  groups <- x$design$groups
  if (side == "move" || is.null(groups)) {
    past <- as_one_series(past)
    groups <- ""
  }
  labels <- label_variables(x, past, names(coding$lags))
  lags <- coding$lags[setdiff(names(coding$lags), labels)]
  given <- given_periods(
    x,
    future,
    periods - min(lags, Inf),
    !is.null(half_life),
    names(lags)
  )
  if (side == "move") {
    check_shared_chain(x, future, names(lags), min(given, periods))
  }
  given <- given[seq_along(groups)]
  rows <- held_rows(future, given, periods) %||%
    rep(NA_integer_, periods * length(groups))
  panel <- list(
    index = last_period(x) + rep(seq_len(periods), length(groups)),
    group = rep(groups, each = periods),
    rows = rows
  )
  read <- names(lags)[lags < periods]
  own <- match(panel$group, panel_groups(past))
  panel$variables <- c(
    new_variables(x, future, read, rows),
    slice_variables(past$variables[labels], own),
    slice_variables(past$variables[setdiff(names(lags), read)], own * NA)
  )
  if (length(groups) > 1 && length(read)) {
    warn_if_shared(future, varying_by_group(past, read))
  }
  terms <- function(panel) apply_coding(coding, panel, "newdata", past)
  since <- pmax(panel$index - last_period(x) - rep(given, each = periods), 0)
  if (is.null(half_life) || !any(since > 0)) {
    return(terms(panel))
  }
  revert(
    x,
    coding,
    panel,
    past,
    read,
    0.5^(since / half_life),
    since > 0,
    terms
  )
}

check_shared_chain <- function(x, future, names, periods) {
  rows <- future$at[seq_len(periods), , drop = FALSE]
  for (name in intersect(names, names(future$frame))) {
    values <- as.matrix(as_numbers(future$frame[[name]]))
    own <- values[rows, , drop = FALSE]
    refuse_rows(
      rowSums(own != values[rows[c(row(rows))], , drop = FALSE]) > 0,
      rows,
      "{.field {name}} in {where} of {.arg newdata} differs from that of
       another group in the same period.",
      "Groups share one chain, so give them the same values.",
      "newdata"
    )
  }
}

# The variables that only say which group a row is of, as in gdp:grade.
label_variables <- function(x, past, names) {
  first <- match(panel_groups(past), panel_groups(past))
  Filter(
    function(name) {
      same_values(past$variables[[name]], take(past$variables[[name]], first))
    },
    intersect(names, role_columns(x$records$roles, "group"))
  )
}

varying_by_group <- function(past, names) {
  first <- match(past$index, past$index)
  Filter(
    function(name) {
      !same_values(past$variables[[name]], take(past$variables[[name]], first))
    },
    intersect(names, names(past$variables))
  )
}
