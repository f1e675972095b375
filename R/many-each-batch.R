# Fits many segments in one call of the core, checking their rows all at once.

# The rows of the segments that could be fitted this way, or NULL.
batch_segments <- function(fitting, frame, segment) {
  columns <- if (can_batch(fitting)) {
    quietly(batch_columns(fitting, frame, segment))$value
  }
  if (is.null(columns)) {
    return(NULL)
  }
  ready <- ready_rows(columns, segment)
  # One ordinary fit checks the arguments, and describes the model to the core.
  owner <- segment[ready]
  first <- ready[owner == owner[1]]
  template <- if (length(first)) {
    quietly(call_fitter(fitting, frame[first, , drop = FALSE]))$value
  }
  if (
    is.null(template) || is_given(template) || length(template$design$groups)
  ) {
    return(NULL)
  }
  sizes <- tabulate(owner)
  segments <- which(sizes > 0)
  task <- c(
    estimator(template, start = NULL),
    list(
      defaults = columns$defaults[ready],
      exposure = columns$exposure[ready],
      lengths = sizes[segments],
      threads = template$control$threads
    )
  )
  task$control <- c(template$control, method = template$options$method)
  lost <- function(tasks) list(lost = tasks)
  found <- map_chunks(length(segments), batch_work(task), "Fitting", lost)
  seen <- !is.na(task$defaults) & task$exposure > 0
  nobs <- tabulate(owner[seen], length(sizes))[segments]
  stack_rows(lapply(found, function(chunk) {
    if (!is.null(chunk$lost)) {
      return(lost_rows(segments[chunk$lost]))
    }
    batch_rows(chunk, template, segments[chunk$tasks], nobs[chunk$tasks])
  }))
}

can_batch <- function(fitting) {
  arguments <- fitting$arguments
  formula <- arguments$formula
  special <- c(
    "group",
    "subset",
    "transition",
    "start",
    "fixed",
    "initial"[is.numeric(arguments$initial)]
  )
  plain <- rlang::is_formula(formula, lhs = TRUE) &&
    all(is.name(formula[[2]]), identical(formula[[3]], 1))
  known <- vapply(c(fit_hmm, fit_ar), identical, NA, fitting$fitter)
  all(plain, any(known), !special %in% names(arguments))
}

# The counts, exposures and periods of all rows, unchecked. NULL unless each is
# a plain column, which means the same in a segment as in the whole.
batch_columns <- function(fitting, frame, segment) {
  arguments <- fitting$arguments
  family <- check_family(arguments$family %||% "binomial")
  roles <- lapply(
    arguments[intersect(c("exposure", "time"), names(arguments))],
    rlang::as_quosure,
    baseenv()
  )
  roles <- fill_roles(
    roles,
    frame,
    arguments$formula,
    family,
    inherits(frame, "credithmm_defaults")
  )
  named <- vapply(c(roles, arguments$formula[[2]]), rlang::as_label, "")
  if (!all(named %in% names(frame))) {
    return(NULL)
  }
  column <- function(role) if (!is.null(roles[[role]])) frame[[named[[role]]]]
  defaults <- frame[[named[[length(named)]]]]
  exposure <- column("exposure") %||% rep(1, nrow(frame))
  group <- column("group")
  several <- any(group != group[match(segment, segment)], anyNA(group))
  if (any(!is.numeric(defaults), !is.numeric(exposure), several)) {
    return(NULL)
  }
  index <- if (is.null(roles$time)) {
    stats::ave(segment, segment, FUN = seq_along)
  } else {
    parse_periods(column("time"))$index
  }
  list(
    defaults = as.double(defaults),
    exposure = as.double(exposure),
    index = index,
    bounded = is_bounded(family),
    fewest = 1 + max(arguments$states, arguments$order, 2)
  )
}

# The rows, by segment and period, of segments with no bad row, gap or repeat.
ready_rows <- function(columns, segment) {
  rows <- order(segment, columns$index)
  d <- columns$defaults[rows]
  n <- columns$exposure[rows]
  segment <- segment[rows]
  faults <- c(
    amount_faults(d, TRUE),
    amount_faults(n, columns$bounded),
    pair_faults(d, n, columns$bounded),
    # The fitter rounds these, and sees to limits.
    list(is.na(n), d != round(d), columns$bounded & n != round(n)),
    list(pmax(d, n, na.rm = TRUE) > credithmm_limits()[["exposure"]])
  )
  follows <- c(TRUE, diff(columns$index[rows]) == 1 | diff(segment) != 0)
  count <- function(which) tabulate(segment[which], max(segment))
  ready <- count(which(Reduce(`|`, faults) | !follows)) == 0 &
    count(which(!is.na(d) & n > 0)) >= columns$fewest
  rows[ready[segment]]
}

batch_work <- function(task) {
  force(task)
  function(tasks, progress) {
    ends <- cumsum(c(0, task$lengths))
    cells <- (ends[min(tasks)] + 1):ends[max(tasks) + 1]
    series <- list(
      defaults = task$defaults[cells],
      exposure = task$exposure[cells],
      groups = 1
    )
    found <- core(
      "segments",
      list(
        estimator = task[c("model", "control", "width")],
        series = series,
        lengths = task$lengths[tasks]
      ),
      thread_count(task$threads),
      progress
    )
    c(found, list(tasks = tasks))
  }
}

batch_rows <- function(found, template, segments, nobs) {
  status <- as.character(refit_status(found))
  causes <- c(
    ok = "",
    `not converged` = "The fit did not converge.",
    degenerate = model_facts(template)$vanished
  )
  found$theta[is.nan(found$theta)] <- NA
  loglik <- pmin(replace(found$kernel, status == "failed", NA), 0)
  coefs <- model_coefs(template, found$theta)
  c(
    list(
      segment = segments,
      status = status,
      cause = unname(ifelse(status == "failed", found$cause, causes[status])),
      logLik = loglik,
      df = template$df,
      AIC = 2 * (template$df - loglik),
      BIC = log(nobs) * template$df - 2 * loglik,
      nobs = nobs,
      converged = found$converged
    ),
    stats::setNames(split(coefs, row(coefs)), rownames(coefs))
  )
}
