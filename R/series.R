# Records laid out on consecutive periods, as the core takes them.
#
# A cell is one group in one period; cells run through the periods of the first
# group, then the next. A missing cell has NA defaults. `design` holds what is
# needed to treat new data in the same way.

# `formulas` holds `rate` and `move`. With `design`, its coding is used instead.
# `span` fixes the first and last period. `past` holds the records that `design`
# was learnt on.
build_series <- function(
  records,
  formulas,
  design = NULL,
  span = NULL,
  past = NULL
) {
  span <- span %||% c(min(records$index), max(records$index))
  periods <- span[2] - span[1] + 1
  groups <- design$groups %||% group_labels(records$group)
  width <- max(1, length(groups))
  check_limit(width, "groups", "group")
  check_limit(periods * width, "periods", "time")
  cell <- record_cells(records, span[1], periods, groups)
  source <- cell_sources(cell, periods * width, records)
  place <- function(x) if (is.null(source)) x else x[source]
  series <- list(
    first = span[1],
    periods = periods,
    calendar = records$calendar,
    labels = groups,
    groups = width,
    defaults = place(records$defaults),
    exposure = place(records$exposure),
    has_exposure = records$has_exposure
  )
  if (!is.null(source)) {
    warn_of_gaps(series, source)
  }
  if (!is.null(records$migrations)) {
    counts <- records$migrations[source %||% TRUE, , drop = FALSE]
    series$migrations <- replace(counts, is.na(counts), 0)
  }
  rate <- code_terms(formulas$rate, design$rate, records, "formula", past)
  feedback <- design$move$feedback
  move <- if (is.null(feedback)) {
    code_terms(formulas$move, design$move, records, "transition", past)
  }
  if (!is.null(rate$x)) {
    series$rate_terms <- rate$x[source %||% TRUE, , drop = FALSE]
    series$rate_terms[is.na(series$rate_terms)] <- 0
  }
  if (!is.null(move$x)) {
    in_order <- width == 1 && is.null(source)
    series$move_terms <- if (in_order) {
      move$x
    } else {
      period_terms(move$x, records, series)
    }
  }
  # Under feedback the transitions' covariate is the period's own default rate.
  if (!is.null(feedback)) {
    term <- (series$defaults / series$exposure - feedback[1]) / feedback[2]
    series$move_terms <- matrix(ifelse(is.finite(term), term, 0))
  }
  series$design <- list(
    rate = rate$coding,
    move = design$move %||% move$coding,
    groups = groups
  )
  series
}

# Cells run through the periods of one group, then through the next.
record_cells <- function(records, first, periods, groups) {
  cell <- records$index - (first - 1)
  if (length(groups)) {
    cell <- cell + (match_groups(records, groups) - 1) * periods
  }
  cell
}

group_cells <- function(series, g) {
  (g - 1) * series$periods + seq_len(series$periods)
}

group_labels <- function(group, fewest = 2) {
  if (is.null(group)) {
    return(NULL)
  }
  labels <- levels(group)[tabulate(group, nlevels(group)) > 0]
  if (length(labels) >= fewest) labels
}

match_groups <- function(records, groups) {
  found <- match(levels(records$group), groups)[records$group]
  if (!length(found)) {
    fail("data", "The model has groups, and the data name none.")
  }
  refuse_rows(
    is.na(found),
    records$rows,
    "The group in {where} is not one of
              the model's.",
    "Its groups are {some_of(groups, 12)}."
  )
  found
}

# The record behind each cell, or NULL if they already run in order.
cell_sources <- function(cell, cells, records) {
  if (length(cell) == cells && !is.unsorted(cell, strictly = TRUE)) {
    return(NULL)
  }
  repeated <- anyDuplicated(cell)
  if (repeated) {
    fail(
      "time",
      "The period
         {format(period_values(records$index[repeated], records$calendar))}
         is repeated, in {rows_named(records$rows[cell == cell[repeated]])}.",
      i = "For several series pass {.arg group}, or pick one with
         {.arg subset}."
    )
  }
  source <- rep(NA_integer_, cells)
  source[cell] <- seq_along(cell)
  source
}

# Groups may start and end when they like; only holes are worth a warning.
warn_of_gaps <- function(series, source) {
  absent <- matrix(is.na(source), series$periods)
  inside <- function(x) x & cumsum(!x) > 0 & rev(cumsum(rev(!x))) > 0
  holes <- inside(rowSums(!absent) == 0)
  for (g in seq_len(series$groups)) {
    holes <- holes | inside(absent[, g])
  }
  if (any(holes)) {
    caution(
      "gap",
      "There is no row for {some_of(series_time(series)[holes])},
            so {?it is/they are}{cli::qty(sum(holes))} taken as missing.",
      i = "The chain still moves through a missing period."
    )
  }
}

# Transitions are shared, so each period needs exactly one value of each term.
period_terms <- function(x, records, series) {
  period <- records$index - series$first + 1
  source <- match(seq_len(series$periods), period)
  if (anyNA(source)) {
    fail(
      "data",
      "{.arg transition} needs its covariates in
         {some_of(series_time(series)[is.na(source)])}, which the data lack.",
      i = "Add a row with the covariates and NA defaults."
    )
  }
  terms <- x[source, , drop = FALSE]
  refuse_rows(
    rowSums(abs(x - terms[period, , drop = FALSE])) > rounding_tolerance,
    records$rows,
    "A covariate of {.arg transition} in {where}
              differs from that of another group in the same period.",
    "Groups share one chain, so give them the same values."
  )
  terms
}

series_index <- function(series) series$first - 1 + seq_len(series$periods)

series_time <- function(series) {
  period_values(series_index(series), series$calendar)
}

time_labels <- function(time) {
  whole <- is.numeric(time) && max(abs(time)) < 2^31 && all(time == round(time))
  as_labels(if (whole) as.integer(time) else time)
}

is_observed <- function(series) !is.na(series$defaults) & series$exposure > 0

# Each group's sum of `x` over its observed cells.
observed_sums <- function(x, series) {
  x <- rep_len(x, length(series$defaults))
  x[!is_observed(series)] <- 0
  .colSums(x, series$periods, series$groups)
}

observed_periods <- function(series) {
  sum(.rowSums(is_observed(series), series$periods, series$groups) > 0)
}

check_enough <- function(series, needed) {
  if (all(is_observed(series)) && series$periods >= needed) {
    return(invisible())
  }
  periods <- observed_periods(series)
  if (periods < needed) {
    fail(
      "too_few_periods",
      "There are too few periods: {periods} observed, and
         this model needs at least {needed}.",
      i = "Use more data or fewer states, or evaluate a given model with
         {.arg start} and fit_control(max_iter = 0)."
    )
  }
  empty <- observed_sums(1, series) == 0
  if (any(empty)) {
    fail(
      "data",
      "There is no observed period in the group
         {some_of(series$labels[empty])}.",
      i = "Leave it out with {.arg subset}."
    )
  }
}

# The time and group of each cell.
cell_frame <- function(series) {
  frame <- list(time = rep(series_time(series), series$groups))
  if (length(series$labels)) {
    frame$group <- factor(
      rep(series$labels, each = series$periods),
      series$labels
    )
  }
  new_frame(frame)
}

# A value for each cell, as a vector by period or a periods x groups matrix.
by_period <- function(values, series) {
  time <- time_labels(series_time(series))
  if (series$groups == 1) {
    return(stats::setNames(as.vector(values), time))
  }
  matrix(values, series$periods, dimnames = list(time, series$labels))
}

# A series of periods that are not observed.
blank_series <- function(
  periods,
  groups,
  rate_terms = NULL,
  move_terms = NULL,
  exposure = 0
) {
  list(
    periods = periods,
    groups = groups,
    defaults = numeric(periods * groups),
    exposure = rep_len(as.double(exposure), periods * groups),
    rate_terms = rate_terms,
    move_terms = move_terms
  )
}

data_line <- function(fit) {
  series <- fit$series
  seen <- is_observed(series)
  ends <- period_values(
    series$first + c(0, series$periods - 1),
    series$calendar
  )
  counted <- function(n, noun) paste0(big(n), " ", noun, if (n != 1) "s")
  paste0(
    counted(series$periods, "period"),
    " from ",
    time_labels(ends)[1],
    " to ",
    time_labels(ends)[2],
    if (series$groups > 1) paste(" in", series$groups, "groups"),
    if (!all(seen)) paste0(" (", big(sum(!seen)), " missing)"),
    ": ",
    counted(sum(series$defaults[seen]), "default"),
    if (series$has_exposure) {
      paste(" in", big(round(sum(series$exposure[seen]))), "obligor-periods")
    },
    "."
  )
}

one_group <- function(group, groups) {
  if (is.null(groups) && is.null(group)) {
    return(1)
  }
  if (is.null(groups)) {
    fail("argument", "The model has no groups.")
  }
  match(
    check_choice(if (is.atomic(group)) as_labels(group), groups, "group"),
    groups
  )
}

with_groups <- function(names, design) {
  if (is.null(design$groups)) {
    return(names)
  }
  paste0(names, ":", rep(design$groups, each = length(names)))
}
