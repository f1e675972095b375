# Defaulters hide among withdrawals. A separate table of defaults finds them.

reconcile_defaults <- function(x, defaults, calendar, reading) {
  x$reported <- x[["reported"]] %||% x$count
  counts <- matrix(x$reported, nlevels(x$to))
  lost <- nrow(counts) - 1:0
  first <- seq(1, nrow(x), nrow(counts))
  table <- as_defaults(defaults, quiet = TRUE)
  key <- function(time, grade) {
    paste(parse_periods(time, calendar = calendar)$index, grade)
  }
  at <- match(key(x$time[first], x$from[first]), key(table$time, table$group))
  cohort <- colSums(counts)
  scaled <- round(table$defaults[at] * cohort / pmax(table$exposure[at], 1))
  surplus <- pmax(scaled - counts[lost[1], ], 0, na.rm = TRUE)
  moved <- pmin(surplus, counts[lost[2], ])
  attr(x, "reconciliation") <- data.frame(
    time = x$time[first],
    from = x$from[first],
    moved = moved,
    unplaced = surplus - moved
  )
  counts[lost, ] <- counts[lost, ] + rbind(moved, -moved)
  x$count <- as.vector(counts)
  add_note(reading, "Moved ", big(sum(moved)), " withdrawals to default.")
  if (any(surplus > moved)) {
    caution("reconcile", "{sum(surplus - moved)} default{?s} did not fit.")
  }
  x
}
