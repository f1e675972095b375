# Fits many segments in one call of the core, checking their rows all at once.

# The rows of the segments that could be fitted this way, or NULL.
batch_segments <- function(job, frame, segment) {
  columns <- if (can_batch(job)) {
    quietly(batch_columns(job, frame, segment))$value
  }
  if (is.null(columns)) {
    return(NULL)
  }
  ready <- ready_rows(columns, segment)
  # One ordinary fit checks the arguments, and describes the model to the core.
  owner <- segment[ready]
  first <- ready[owner == owner[1]]
  template <- if (length(first)) {
    quietly(call_fitter(job, frame[first, , drop = FALSE]))$value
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
  found <- spread(length(segments), batch_work(task), "Fitting", lost)
  seen <- !is.na(task$defaults) & task$exposure > 0
  nobs <- tabulate(owner[seen], length(sizes))[segments]
  stack_rows(lapply(found, function(chunk) {
    if (!is.null(chunk$lost)) {
      return(lost_rows(segments[chunk$lost]))
    }
    batch_rows(chunk, template, segments[chunk$tasks], nobs[chunk$tasks])
  }))
}

can_batch <- function(job) {
  arguments <- job$arguments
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
  known <- vapply(c(fit_hmm, fit_ar), identical, NA, job$fitter)
  all(plain, any(known), !special %in% names(arguments))
}

# The counts, exposures and periods of all rows, unchecked. NULL unless each is
# a plain column, which means the same in a segment as in the whole.
batch_columns <- function(job, frame, segment) {
  arguments <- job$arguments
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
  missing <- is.na(d) & !is.nan(d)
  sound <- n >= 0 &
    n <= credithmm_limits()[["exposure"]] &
    (!columns$bounded | n == trunc(n)) &
    (missing |
      (d >= 0 &
        d == trunc(d) &
        (d <= n | (!columns$bounded & n > 0 & d <= 1e12))))
  follows <- c(TRUE, diff(columns$index[rows]) == 1 | diff(segment) != 0)
  count <- function(which) tabulate(segment[which], max(segment))
  ready <- count(is.na(sound) | !sound | !follows) == 0 &
    count(which(!missing & n > 0)) >= columns$fewest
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
    degenerate = if (template$model$kind == "ar") {
      "There is no cycle."
    } else {
      "States coincide or are never visited."
    }
  )
  found$theta[is.nan(found$theta)] <- NA
  loglik <- pmin(replace(found$kernel, status == "failed", NA), 0)
  coefs <- engine(template)$coefs(template, found$theta)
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
