# The order of grades, along which long-run PDs must rise.

# The groups' labels, safest first, or NULL if they have no order.
settle_order <- function(ordered, records) {
  labels <- group_labels(records$group)
  if (!is.null(ordered) && !check_flag(ordered, "ordered")) {
    return(NULL)
  }
  if (is.null(labels)) {
    if (isTRUE(ordered)) {
      warn_of_unused("ordered", "there are no groups to put in order")
    }
    return(NULL)
  }
  ranks <- grade_ranks(labels)
  if (!is.null(ranks)) {
    return(labels[order(ranks)])
  }
  if (isTRUE(ordered)) {
    return(labels)
  }
  if (isTRUE(records$graded)) safest_first(labels, records)
}

# As in "poor" < "fair" < "good", an ordered factor often has the best last.
safest_first <- function(labels, records) {
  ends <- labels[c(1, length(labels))]
  if (is_riskier(records, ends[1], ends[2])) {
    caution(
      "order",
      "The first grade, {ends[1]}, defaults more than the last, {ends[2]}, so
       long-run PDs are made to fall along the grades.",
      i = "Put the safest first, or pass ordered = FALSE for no order."
    )
    return(rev(labels))
  }
  labels
}

# Whether `one` plainly defaults more than `other`: in all, and in most periods.
is_riskier <- function(records, one, other) {
  rows <- function(label) which(records$group == label & is_observed(records))
  pair <- cbind(rows(one))
  pair <- cbind(
    pair,
    rows(other)[match(records$index[pair], records$index[rows(other)])]
  )
  pair <- pair[!is.na(pair[, 2]), , drop = FALSE]
  defaults <- matrix(records$defaults[pair], ncol = 2)
  exposure <- matrix(records$exposure[pair], ncol = 2)
  share <- exposure[, 1] / rowSums(exposure)
  # Against what it would have of each period's defaults, were the two alike.
  excess <- defaults[, 1] - share * rowSums(defaults)
  variance <- sum(share * (1 - share) * rowSums(defaults))
  sum(excess) > 3 * sqrt(max(variance, sum(excess^2)))
}

warn_of_broken_order <- function(order, records) {
  later <- seq_along(order)[-1]
  broken <- Filter(
    function(k) is_riskier(records, order[k - 1], order[k]),
    later
  )
  if (length(broken)) {
    caution(
      "order",
      "The counts go against the order of the grades:
       {some_of(paste(order[broken - 1], 'defaults more than',
       order[broken]))}.",
      i = "Long-run PDs are still made to rise. To free them, pass
           ordered = FALSE."
    )
  }
}
