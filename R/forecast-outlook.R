# What a forecast is about: the book, the future covariates, and the weighted
# components that the core is to run.

# Each of its `cases`, named if they are scenarios, has a `weight`, a `book` and
# `components`.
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
      future_series <- future_series_of(
        x,
        book,
        own %||% future,
        scenario$half_life
      )
      list(
        weight = scenario$weight %||% 1,
        book = book,
        components = model_components(
          x,
          draws,
          from = from,
          future_series = future_series,
          forced = forced_states(scenario, x)
        )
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
    drawn = !is.null(draws)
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
  paths <- Filter(length, own)
  if (length(covariate_names(x))) {
    if (length(paths) == length(own) && is_spare(x, future, planned)) {
      warn_of_unused("newdata", "each scenario has its own")
    }
    return(invisible())
  }
  if (any(vapply(paths, function(path) is.null(path$exposure), NA))) {
    fail(
      "argument",
      "A scenario gives covariates, and the model has none.",
      i = "Fit it with covariates, or force its states."
    )
  }
  if (any(vapply(c(list(future), paths), is_spare, NA, x = x, planned))) {
    warn_of_unused(
      "newdata",
      "the model has no covariates, and takes no exposure from it here"
    )
  }
}

# Whether `new` holds more than labels, and yet gives no exposure.
is_spare <- function(x, new, planned) {
  gives <- length(c(new$exposure, new$unused)) &&
    !isFALSE(x$series$has_exposure)
  labels <- sum(lengths(new[c("time", "group")]) > 0)
  length(new$frame) > labels && !(planned && gives)
}

# The cases as the core runs them: those that share a book become one, with
# their components weighted within it.
pool_cases <- function(cases) {
  if (length(cases) == 1) {
    return(list(replace(cases[[1]], "weight", 1)))
  }
  cases <- Filter(function(case) case$weight > 0, unname(cases))
  books <- lapply(cases, `[[`, "book")
  lapply(unique(books), function(book) {
    same <- cases[vapply(books, identical, NA, book)]
    total <- sum(vapply(same, `[[`, 0, "weight"))
    components <- lapply(same, function(case) {
      lapply(case$components, function(component) {
        replace(component, "weight", component$weight * case$weight / total)
      })
    })
    list(weight = total, book = book, components = do.call(c, components))
  })
}

# Draws of the flat parameters, or NULL to take the fit's own.
parameter_draws <- function(x, uncertainty, seed) {
  if (inherits(uncertainty, "credithmm_boot")) {
    if (!identical(uncertainty$fit$theta, x$theta)) {
      fail("argument", "{.arg uncertainty} is the bootstrap of another fit.")
    }
    return(refit_draws(uncertainty))
  }
  if (check_flag(uncertainty, "uncertainty") && !model_facts(x)$posterior) {
    refit_draws(bootstrap_refits(
      check_estimated(x, "uncertainty = TRUE"),
      200,
      seed
    ))
  }
}

check_from <- function(from, x) {
  if (is.numeric(from)) {
    return(model_state(x)$given(as_numbers(from)))
  }
  check_choice(from, c("filtered", "stationary"), "from")
  if (is_fit(x) || from == "stationary") from else model_state(x)$first()
}
