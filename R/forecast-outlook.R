# What a forecast is about: the book, the future covariates, and the weighted
# models ("parts") that the core is to run.

# `parts` has a `scenario` attribute with each one's name, if there are any.
new_outlook <- function(
  x,
  h,
  exposure,
  newdata,
  from,
  uncertainty,
  scenarios,
  seed
) {
  check_model(x)
  check_whole(h, "h", 1, "horizon")
  frame <- if (!is.null(newdata)) as_plain_frame(newdata, "newdata")
  book <- read_book(x, h, exposure %||% planned_exposure(x, frame, h))
  from <- check_from(from, x)
  draws <- parameter_draws(x, uncertainty, seed)
  if (is.null(scenarios)) {
    parts <- model_parts(x, from, future_plan(x, book, frame), draws)
  } else {
    parts <- scenario_parts(x, from, book, frame, draws, scenarios)
  }
  list(
    x = x,
    h = h,
    parts = parts,
    closed = book$closed,
    book = book,
    time = future_time(x, h),
    draws = ncol(draws)
  )
}

future_time <- function(x, h) {
  if (!is_fit(x)) {
    return(seq_len(h))
  }
  period_values(
    x$series$first + x$series$periods - 1 + seq_len(h),
    x$series$calendar
  )
}

# `exposure` is periods x groups. A closed cohort starts at its first row.
read_book <- function(x, periods, exposure) {
  groups <- max(1, length(x$design$groups))
  known <- !is.null(exposure) ||
    is_bounded(x$family) ||
    isTRUE(x$series$has_exposure)
  if (!known) {
    return(list(
      exposure = matrix(1, periods, groups),
      closed = FALSE,
      known = FALSE
    ))
  }
  exposure <- exposure %||% survivors(x)
  check_exposure_values(exposure, x)
  closed <- !is.matrix(exposure) && length(exposure) %in% c(1, groups)
  open <- NROW(exposure) == periods && NCOL(exposure) == groups
  if (!closed && !open) {
    fail(
      "argument",
      "{.arg exposure} has {length(exposure)} values.",
      i = if (groups == 1) {
        "Give one number for a closed cohort, or {periods} for an open book."
      } else {
        "Give {groups} numbers for closed cohorts, or a {periods} x {groups}
           matrix for an open book."
      }
    )
  }
  labels <- if (closed) names(exposure) else colnames(exposure)
  exposure <- matrix(as.double(exposure), periods, groups, byrow = closed)
  list(
    exposure = exposure[, group_order(labels, x$design$groups), drop = FALSE],
    closed = closed,
    known = TRUE
  )
}

check_exposure_values <- function(exposure, x) {
  if (is_fit(x) && !x$series$has_exposure) {
    fail("argument", "The fit had no exposure, so its forecast takes none.")
  }
  rows <- seq_along(exposure)
  check_numeric_column(exposure, "exposure", rows, seq_len(NCOL(exposure)))
  refuse_rows(
    is.na(exposure),
    rows,
    "{.arg exposure} is missing in {where}.",
    "Give the number at risk.",
    "argument"
  )
  if (length(exposure)) {
    check_amounts(as.vector(exposure), "exposure", rows, is_bounded(x$family))
  }
}

group_order <- function(labels, groups, arg = "exposure") {
  if (is.null(labels) || is.null(groups)) {
    return(TRUE)
  }
  if (!setequal(labels, groups)) {
    fail(
      "argument",
      "The names of {.arg {arg}} must be the groups:
         {some_of(groups, 12)}."
    )
  }
  match(groups, labels)
}

# Those left at the end of each group's last period with a known exposure.
survivors <- function(x) {
  if (!is_fit(x)) {
    fail(
      "argument",
      "{.arg exposure} is missing, and a model has no book of its
         own.",
      i = "Give the number of obligors, as in exposure = 1000."
    )
  }
  series <- x$series
  left <- pmax(
    series$exposure - ifelse(is.na(series$defaults), 0, series$defaults),
    0
  )
  left[series$exposure == 0] <- NA
  apply(matrix(left, series$periods), 2, function(n) {
    utils::tail(c(0, n[!is.na(n)]), 1)
  })
}

# An open book from the column of `newdata` that the fit took its exposure from.
planned_exposure <- function(x, frame, h) {
  role <- x$records$roles$exposure
  if (!is.name(role) || !as.character(role) %in% names(frame)) {
    return(NULL)
  }
  matrix(frame[[as.character(role)]][future_rows(x, frame, h)], h)
}

covariate_names <- function(x) {
  used <- function(coding) {
    setdiff(all.vars(coding$terms), names(environment(coding$terms)))
  }
  unique(c(
    used(x$design$rate),
    if (is.null(x$model$feedback)) used(x$design$move)
  ))
}

# The row of `frame` for each of the first `periods` periods of each group.
future_rows <- function(x, frame, periods) {
  groups <- x$design$groups
  label <- x$records$roles$group %||% quote(group)
  rows <- list(seq_len(NROW(frame)))
  if (
    length(groups) && is.name(label) && as.character(label) %in% names(frame)
  ) {
    rows <- split(rows[[1]], factor(frame[[as.character(label)]], groups))
  }
  if (is.na(periods)) {
    periods <- min(lengths(rows))
  }
  if (min(lengths(rows)) < periods) {
    wanted <- covariate_names(x)
    fail(
      "newdata",
      "This forecast needs {periods} future period{?s} in
         {.arg newdata}, and has {min(lengths(rows))}.",
      i = if (length(wanted)) {
        "Give a data frame of the future covariates
         ({some_of(wanted)}), whose first row is the first period ahead."
      }
    )
  }
  matrix(
    unlist(lapply(rows, utils::head, periods)),
    periods,
    max(1, length(groups))
  )
}

# The future as a series. The last observed row drives the first move, so the
# transitions need one period less than the rates. With `half_life`, covariates
# that run out revert to their means.
future_plan <- function(x, book, frame, half_life = NULL) {
  h <- nrow(book$exposure)
  groups <- ncol(book$exposure)
  terms <- function(coding, periods, columns) {
    if (is.null(coding)) {
      return(NULL)
    }
    values <- array(0, c(h, length(columns), length(coding$centre)))
    if (periods > 0 && is.null(coding$feedback)) {
      given <- if (is.null(half_life)) {
        periods
      } else {
        max(1, min(periods, nrow(future_rows(x, frame, NA))))
      }
      rows <- future_rows(x, frame, given)[, columns, drop = FALSE]
      warn_if_misdated(x, frame, rows[, 1])
      rows <- rows[pmin(seq_len(h), given), ]
      values[] <- new_terms(coding, frame, "newdata", as.vector(rows)) *
        0.5^(pmax(seq_len(h) - given, 0) / half_life %||% Inf)
    }
    matrix(values, ncol = length(coding$centre))
  }
  blank_series(
    h,
    groups,
    terms(x$design$rate, h, seq_len(groups)),
    terms(x$design$move, h - 1, 1),
    book$exposure
  )
}

warn_if_misdated <- function(x, frame, rows) {
  role <- x$records$roles$time
  if (!is.name(role) || !as.character(role) %in% names(frame)) {
    return(invisible())
  }
  given <- try_periods(
    frame[[as.character(role)]][rows],
    calendar = x$series$calendar
  )
  expected <- x$series$first + x$series$periods - 1 + seq_along(rows)
  if (is.null(given) || any(given$index != expected)) {
    caution(
      "newdata",
      "The times in {.arg newdata} are not the periods from
            {time_labels(future_time(x, 1))} on. Its rows are taken as those
            periods, in their order."
    )
  }
}

check_from <- function(from, x) {
  kind <- x$model$kind
  if (!is.numeric(from)) {
    check_choice(from, c("filtered", "stationary"), "from")
    if (is_fit(x) || from == "stationary") {
      return(from)
    }
    return(if (kind == "ar") "stationary" else initial_probs(x))
  }
  if (kind == "auto") {
    not_meaningful(
      "A numeric `from`",
      "it combines models with different states"
    )
  }
  if (kind != "ar") {
    return(check_state_probs(from, x$model, "from"))
  }
  if (!length(from) %in% c(1, x$model$order) || !all(is.finite(from))) {
    fail(
      "argument",
      "{.arg from} must be the factor's last value, followed for
         order 2 by the one before."
    )
  }
  from
}

# TRUE becomes one bootstrap, which all scenarios then share.
settle_uncertainty <- function(fit, uncertainty, seed) {
  if (isTRUE(uncertainty) && fit$model$kind != "auto") {
    boot_fit(fit, 200, seed = seed)
  } else {
    uncertainty
  }
}

# Columns of flat parameters, or NULL to take the estimates as known.
parameter_draws <- function(x, uncertainty, seed) {
  uncertainty <- settle_uncertainty(x, uncertainty, seed)
  if (!inherits(uncertainty, "credithmm_boot")) {
    check_flag(uncertainty, "uncertainty")
    return(NULL)
  }
  if (!identical(uncertainty$fit$theta, x$theta)) {
    fail("argument", "{.arg uncertainty} is the bootstrap of another fit.")
  }
  refit_thetas(uncertainty)
}

# The weighted models, as the core takes them.
model_parts <- function(
  x,
  from,
  plan,
  draws = NULL,
  forced = NULL,
  weight = 1,
  most = Inf
) {
  part <- function(x, theta, from, plan, ..., history = x$series) {
    list(
      model = x$model,
      theta = theta,
      from = from,
      plan = plan,
      history = history %||% covariate_series(x),
      drawn = !is.null(draws),
      ...
    )
  }
  theta <- draws %||% cbind(x$theta)
  switch(
    x$model$kind,
    auto = lapply(
      Filter(function(each) each$weight > 0, x$candidates),
      function(each) {
        kept <- unique(round(seq(
          1,
          ncol(each$theta),
          length.out = min(most, ncol(each$theta))
        )))
        part(
          each,
          each$theta[, kept, drop = FALSE],
          from,
          plan,
          weight = weight * each$weight,
          history = x$series
        )
      }
    ),
    sectors = {
      theta <- split_sectors(x, theta)
      own <- if (is.numeric(from)) "filtered" else from
      if (!is_fit(x$global) && identical(from, "filtered")) {
        from <- diag(2)[x$path[length(x$path)], ]
      }
      sectors <- Map(
        part,
        x$sectors,
        theta[-1],
        own,
        MoreArgs = list(plan = NULL, weight = 1)
      )
      list(part(
        x$global,
        theta[[1]],
        from,
        plan %||% x$series,
        weight = weight,
        forced = forced,
        sectors = unname(lapply(sectors, with_plan, plan))
      ))
    },
    list(part(x, theta, from, plan, weight = weight, forced = forced))
  )
}

# A sector's own chain needs only the number of periods.
with_plan <- function(part, plan) {
  part$plan <- if (!is.null(plan)) blank_series(plan$periods, 1)
  part
}

# A fit as it describes its own periods, with at most `most` draws of each
# model.
own_parts <- function(fit, plan = NULL, most = Inf) {
  model_parts(fit, "first", plan, most = most)
}
