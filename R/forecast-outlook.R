# What a forecast is about: the book, the future covariates, and the weighted
# models ("parts") that the core is to run.

# Each of its `cases`, named if they are scenarios, has a `weight`, a `book` and
# `parts`.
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
  h <- check_whole(h, "h", 1, "horizon")
  future <- read_future(x, newdata, h)
  scenarios <- if (is.null(scenarios)) {
    list(NULL)
  } else {
    check_scenarios(scenarios)
  }
  own <- lapply(scenarios, function(scenario) {
    read_future(x, scenario$newdata, h)
  })
  books <- if (is.null(exposure)) {
    planned_books(x, h, future, own)
  } else {
    list(read_book(x, h, exposure))
  }
  check_data_used(x, future, own, is.null(exposure))
  from <- check_from(from, x)
  draws <- parameter_draws(x, uncertainty, seed)
  cases <- Map(
    function(scenario, own, book) {
      plan <- future_plan(x, book, own %||% future, scenario$half_life)
      list(
        weight = scenario$weight %||% 1,
        book = book,
        parts = model_parts(x, from, plan, draws, forced_states(scenario, x))
      )
    },
    scenarios,
    own,
    books
  )
  list(
    x = x,
    h = h,
    cases = cases,
    time = future_time(x, h),
    draws = ncol(draws)
  )
}

# The book of each scenario, whose own data are in `own`.
planned_books <- function(x, h, future, own) {
  planned <- future_exposure(x, future, h)
  books <- lapply(own, function(path) {
    read_book(x, h, future_exposure(x, path, h, open = TRUE, after = planned))
  })
  closed <- vapply(books, `[[`, NA, "closed")
  if (any(closed) && !all(closed)) {
    fail(
      "newdata",
      "The scenario {names(books)[!closed][1]} gives the future exposure, and
       {names(books)[closed][1]} does not.",
      i = "Give it in all of them, or in {.arg newdata} or {.arg exposure}."
    )
  }
  books
}

# `planned` says whether the exposure was sought in the new data.
check_data_used <- function(x, future, own, planned) {
  covariates <- length(covariate_names(x)) > 0
  has_book <- function(new) {
    !is.null(new$exposure) && !isFALSE(x$series$has_exposure)
  }
  for (path in Filter(length, own)) {
    if (!covariates && !has_book(path)) {
      fail(
        "argument",
        "A scenario gives covariates, and the model has none.",
        i = "Fit it with covariates, or force its states."
      )
    }
    if (!covariates && !planned) {
      warn_of_unused(
        "scenarios",
        "the model has no covariates, and takes no exposure from them here"
      )
    }
  }
  if (
    is.null(future) ||
      (planned && (has_book(future) || !is.null(future$unused)))
  ) {
    return(invisible())
  }
  labels <- length(c(future$time[1], as_labels(future$group[1])))
  if (covariates && all(lengths(own) > 0)) {
    warn_of_unused("newdata", "each scenario has its own")
  } else if (!covariates && ncol(future$frame) > labels) {
    warn_of_unused(
      "newdata",
      "the model has no covariates, and takes no exposure from it here"
    )
  }
}

# The cases as the core runs them: those that share a book become one, with
# their parts weighted within it.
pool_cases <- function(cases) {
  if (length(cases) == 1) {
    return(list(replace(cases[[1]], "weight", 1)))
  }
  cases <- Filter(function(case) case$weight > 0, unname(cases))
  books <- lapply(cases, `[[`, "book")
  lapply(unique(books), function(book) {
    same <- cases[vapply(books, identical, NA, book)]
    total <- sum(vapply(same, `[[`, 0, "weight"))
    parts <- lapply(same, function(case) {
      lapply(case$parts, function(part) {
        replace(part, "weight", part$weight * case$weight / total)
      })
    })
    list(weight = total, book = book, parts = do.call(c, parts))
  })
}

check_from <- function(from, x) {
  kind <- x$model$kind
  from <- as_numbers(from)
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

# Columns of flat parameters, or NULL to take the estimates as known.
parameter_draws <- function(x, uncertainty, seed) {
  if (isTRUE(uncertainty) && x$model$kind != "auto") {
    uncertainty <- boot_fit(x, 200, seed = seed)
  }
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
          weight = each$weight,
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
        weight = 1,
        forced = forced,
        sectors = unname(lapply(sectors, with_plan, plan))
      ))
    },
    list(part(x, theta, from, plan, weight = 1, forced = forced))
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
