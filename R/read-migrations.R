#' Read or check tables of rating migrations
#'
#' Counts of obligors by period, starting grade and destination.
#'
#' @param x A data frame with a row for each period, grade and destination.
#' @param time,from,to,count Column names, quoted or bare, or positions. `NULL`
#'   finds them by their usual names.
#' @param scale The grades, best first. `NULL` knows the agencies' scales.
#' @param default,withdrawn The labels of default and of withdrawal.
#' @param defaults A separate table of default counts by period and grade, as
#'   [as_defaults()] takes it.
#' @param quiet `TRUE` omits the message on what was taken and moved.
#' @return A data frame of class `credithmm_migrations`.
#' @examples
#' head(as_migrations(sp_migrations))
#' @export
as_migrations <- function(
  x,
  time = NULL,
  from = NULL,
  to = NULL,
  count = NULL,
  scale = NULL,
  default = "D",
  withdrawn = "NR",
  defaults = NULL,
  quiet = FALSE
) {
  reading <- new_reading(
    rlang::enquos(time = time, from = from, to = to, count = count),
    scale = scale,
    default = default,
    withdrawn = withdrawn,
    quiet = quiet
  )
  frame <- as_plain_frame(x, "x")
  if (is.factor(frame[["from"]]) && is.factor(frame[["to"]])) {
    ends <- setdiff(levels(frame$to), levels(frame$from))
    if (length(ends) == 2 && identical(names(frame)[1], "time")) {
      reading$scale <- scale %||% levels(frame$from)
      reading$default <- ends[1]
      reading$withdrawn <- ends[2]
      reading$quiet <- quiet || is.null(defaults)
    }
  }
  rows <- seq_len(nrow(frame))
  named <- lapply(c(from = "from", to = "to", count = "count"), function(a) {
    named_columns(reading[[a]] %||% a, frame, a)
  })
  named$time <- time_columns(frame, unlist(named), reading)
  periods <- row_periods(frame, named$time, rows, reading)
  from <- as_labels(frame[[named$from]])
  to <- as_labels(frame[[named$to]])
  ends <- c(reading$default, reading$withdrawn)
  grades <- setdiff(reading$scale %||% c(from, to), ends)
  if (is.null(reading$scale)) {
    grades <- grades[grade_order(grades)]
  }
  levels <- c(grades, ends)
  index <- sort(unique(periods$index))
  if (any(diff(index) > 1)) {
    warn_of_absent(list(index), periods$calendar)
  }
  size <- c(length(levels), length(grades), length(index))
  at <- cbind(
    match(to, levels),
    match(from, grades),
    match(periods$index, index)
  )
  filled <- function(x) as.vector(`[<-`(array(0, size), at, x))
  first <- rep(match(index, periods$index), each = size[1] * size[2])
  result <- new_frame(list(
    time = periods$labels[first],
    from = rep(factor(grades, grades), each = size[1], times = size[3]),
    to = rep(factor(levels, levels), size[2] * size[3]),
    count = filled(check_amounts(frame[[named$count]], named$count, rows, TRUE))
  ))
  if (!is.null(frame[["reported"]])) {
    result$reported <- filled(frame$reported)
  }
  others <- setdiff(names(frame), c(unlist(named), "reported"))
  result[others] <- frame[first, others, drop = FALSE]
  class(result) <- c("credithmm_migrations", "data.frame")
  attr(result, "fiscal") <- attr(x, "fiscal")
  attr(result, "reconciliation") <- attr(x, "reconciliation")
  if (!is.null(defaults)) {
    result <- reconcile_defaults(result, defaults, periods$calendar, reading)
  }
  report_reading(reading, paste0("Took ", size[3], " periods."))
  result
}
