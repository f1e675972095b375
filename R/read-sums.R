# Finds the groups whose counts are the sum of other groups' counts.
#
# `bounds` holds matrices with a column for each group, and a row for each
# period's exposure and then for its defaults. A count lies from `low` to
# `high`, which differ where it is unknown or comes from a rounded rate.
#
# Small or constant counts add up by chance, and more often the more sets of
# parts are tried. So a match has a weight of `evidence`: the bits of the counts
# that agree, less the bits needed to choose its parts.

# Below `likely` a match may well be chance, and from `sure` it is not.
evidence_levels <- c(likely = 6, sure = 12)

# `row` and the factor `column` place each count. With `gaps`, rows are in order
# of time, and one that a group lacks between two others is unknown, not empty.
count_bounds <- function(counts, row, column, gaps) {
  place <- function(x, empty) {
    replace(matrix(empty, max(row), nlevels(column)), cbind(row, column), x)
  }
  seen <- place(TRUE, FALSE)
  hole <- FALSE
  if (gaps && !all(seen)) {
    ends <- vapply(
      split(row, column),
      function(x) c(min(x, Inf), max(x, 0)),
      c(0, 0)
    )
    hole <- !seen &
      row(seen) > ends[1, col(seen)] &
      row(seen) < ends[2, col(seen)]
  }
  stack <- function(slack, unknown) {
    each <- list(counts$exposure, pmax(counts$defaults + slack, 0))
    x <- do.call(
      rbind,
      lapply(Filter(length, each), function(x) replace(place(x, 0), hole, NA))
    )
    replace(x, is.na(x), unknown)
  }
  low <- stack(-counts$slack, 0)
  list(
    low = low,
    high = stack(counts$slack, Inf),
    seen = seen[rep_len(seq_len(nrow(seen)), nrow(low)), , drop = FALSE],
    is_exposure = seq_len(nrow(low)) <= nrow(low) - nrow(seen)
  )
}

some_bounds <- function(bounds, rows, columns) {
  cut <- function(x) x[rows, columns, drop = FALSE]
  c(
    lapply(bounds[c("low", "high", "seen")], cut),
    list(is_exposure = bounds$is_exposure[rows])
  )
}

mean_size <- function(bounds) {
  colSums(bounds$low) / pmax(colSums(bounds$seen), 1)
}

part_sums <- function(x, rows, parts) rowSums(x[rows, parts, drop = FALSE])

known_rows <- function(bounds, total) {
  which(bounds$seen[, total] & is.finite(bounds$high[, total]))
}

# The bits by which `parts` add up to `total`, or -Inf if they do not.
agreement_bits <- function(bounds, total, parts) {
  known <- known_rows(bounds, total)
  # A total may go further back than its breakdown does.
  rows <- known[part_sums(bounds$seen, known, parts) > 0]
  low <- part_sums(bounds$low, rows, parts)
  high <- part_sums(bounds$high, rows, parts)
  value <- bounds$low[rows, total]
  top <- bounds$high[rows, total]
  if (2 * length(rows) < length(known) || any(low > top | high < value)) {
    return(-Inf)
  }
  width <- high - low + top - value
  is_n <- bounds$is_exposure[rows]
  sizes <- bounds$low[rows[is_n], c(total, parts)]
  # Round numbers add up more easily.
  step <- Find(function(k) all(sizes %% k == 0), c(1000, 100, 50, 10, 5, 1))
  n <- value[is_n]
  d <- value[!is_n]
  range <- c(
    abs(diff(c(0, n))) / step,
    2 * sqrt(d) * c(TRUE, diff(d) != 0)[seq_along(d)]
  )
  sum(pmax(log2((1 + range) / (1 + width)), 0))
}

# The `parts` and `evidence` of each group that is a sum, by its column.
# `prior` is the evidence of each group's label. A match of less than `least`
# is reported, but its group may still be a part of others.
find_sums <- function(bounds, prior, least) {
  size <- mean_size(bounds)
  open <- size > 0
  solved <- solved_parts(bounds, order(size, prior))
  # Parts come before their totals, which are among the largest groups.
  tried <- order(size, prior)
  tried <- tried[open[tried] & (rev(seq_along(tried)) <= 1000 | prior[tried])]
  found <- vector("list", length(size))
  for (total in tried) {
    pool <- which(replace(open, total, FALSE))
    fewest <- if (prior[total] > 0) 1 else 2
    best <- best_parts(bounds, total, pool, solved[[total]], fewest)
    best$evidence <- best$evidence + prior[total]
    if (best$evidence >= 0) {
      found[[total]] <- best
      open[total] <- best$evidence < least
    }
  }
  found
}

best_parts <- function(bounds, total, pool, solved, fewest) {
  best <- list(evidence = -Inf)
  rows <- known_rows(bounds, total)
  rows <- rows[bounds$low[rows, total] > 0]
  # A few rows rule out most sets of parts, whatever the table's size.
  probe <- rows[unique(round(seq(1, length(rows), length.out = 8)))]
  over <- bounds$low[probe, pool, drop = FALSE] > bounds$high[probe, total]
  small <- pool[colSums(over) == 0]
  if (length(small) < fewest) {
    return(best)
  }
  try_sets <- function(sets, cost) {
    for (parts in sets[lengths(sets) >= fewest]) {
      evidence <- agreement_bits(bounds, total, parts) - cost(parts)
      if (evidence > best$evidence) {
        best <<- list(parts = parts, evidence = evidence)
      }
    }
  }
  choices <- log2(length(pool))
  try_sets(list(pool)[length(small) == length(pool)], function(parts) 0)
  for (side in list(rev(pool[pool < total]), pool[pool > total])) {
    block <- side[cumsum(!side %in% small) == 0]
    try_sets(adjacent_parts(bounds, total, block, probe), function(parts) {
      choices + if (length(parts) == length(block)) 0 else 2
    })
  }
  if (best$evidence < evidence_levels[["sure"]]) {
    sets <- c(
      list(solved)[all(solved %in% pool)],
      subset_parts(bounds, total, small, probe)
    )
    try_sets(sets, function(parts) {
      2 * choices + 3 + lchoose(length(small), length(parts)) / log(2)
    })
  }
  best
}

# The runs at the head of `block` that may add up, as above a subtotal.
adjacent_parts <- function(bounds, total, block, probe) {
  fits <- TRUE
  for (row in probe) {
    fits <- fits &
      cumsum(bounds$low[row, block]) <= bounds$high[row, total] &
      (cumsum(bounds$high[row, block]) >= bounds$low[row, total] |
        cumsum(bounds$seen[row, block]) == 0)
  }
  lapply(utils::tail(which(fits), 5), function(k) sort(block[seq_len(k)]))
}

exact_rows <- function(bounds, rows, columns) {
  vague <- bounds$low[rows, columns, drop = FALSE] !=
    bounds$high[rows, columns, drop = FALSE]
  rows[rowSums(vague) == 0]
}

# Any subset of a few groups: the sums of one half are looked up among what the
# sums of the other half leave of the total.
subset_parts <- function(bounds, total, small, probe) {
  rows <- if (length(small) <= 24) exact_rows(bounds, probe, c(total, small))
  if (!length(rows)) {
    return(NULL)
  }
  key <- colSums(
    bounds$low[rows, c(total, small), drop = FALSE] *
      3^seq_along(rows)
  )
  sums <- function(x) Reduce(function(sums, k) c(sums, sums + k), x, 0)
  members <- function(at, x) x[intToBits(at - 1)[seq_along(x)] > 0]
  first <- seq_along(small) <= length(small) / 2
  partner <- match(key[1] - sums(key[-1][first]), sums(key[-1][!first]))
  lapply(utils::head(which(!is.na(partner)), 20), function(at) {
    c(members(at, small[first]), members(partner[at], small[!first]))
  })
}

# Any subset of many groups, given more counts than groups: a total's column
# depends linearly on the smaller columns.
solved_parts <- function(bounds, by_size) {
  parts <- vector("list", length(by_size))
  rows <- exact_rows(bounds, seq_len(nrow(bounds$low)), by_size)
  if (length(by_size) > 500 || length(rows) < 2) {
    return(parts)
  }
  x <- bounds$low[utils::tail(rows, 600), by_size, drop = FALSE]
  weights <- qr.coef(qr(x, tol = 1e-10), x)
  for (k in which(is.na(diag(weights)))) {
    whole <- abs(weights[, k] - 1) < 0.01
    if (all(whole | abs(weights[, k]) < 0.01, na.rm = TRUE)) {
      parts[[by_size[k]]] <- sort(by_size[which(whole)])
    }
  }
  parts
}

evidence_of <- function(found) {
  vapply(found, function(match) match$evidence %||% -Inf, 0)
}

# As find_sums(). Weak subtotals are sure if a grand total adds up without them.
weighed_sums <- function(bounds, prior) {
  found <- find_sums(bounds, prior, 0)
  evidence <- evidence_of(found)
  leaves <- which(evidence < 0 & colSums(bounds$low) > 0)
  is_grand <- vapply(found, function(x) all(leaves %in% x$parts), NA)
  grand <- max(evidence[is_grand], -Inf)
  if (grand >= evidence_levels[["sure"]]) {
    return(lapply(found, function(match) {
      if (!is.null(match)) replace(match, "evidence", grand)
    }))
  }
  if (any(evidence >= 0 & evidence < evidence_levels[["likely"]])) {
    found <- find_sums(bounds, prior, evidence_levels[["likely"]])
  }
  found
}

# How a group stands to the sum of `parts`, where the two are not equal. `ratio`
# is of their sizes. It `follows` them if its default rate keeps closer to
# theirs than a separate group's could, as after rounding or with a small rest.
near_sum <- function(bounds, total, parts) {
  rows <- seq_len(nrow(bounds$low))
  own <- bounds$low[, total]
  rest <- part_sums(bounds$low, rows, parts)
  sized <- if (any(bounds$is_exposure)) bounds$is_exposure else TRUE
  ratio <- ifelse(own > 0 & rest > 0, own / rest, NA)[sized]
  close <- abs(ratio - 1) < 0.1
  d <- own[!bounds$is_exposure]
  expected <- rest[!bounds$is_exposure] * if (all(sized)) 1 else ratio
  used <- which(close & d + expected >= 10)
  spread <- sum((((d - expected)^2 + 0.1) / (d + expected))[used])
  list(
    ratio = stats::median(ratio, na.rm = TRUE),
    follows = length(used) > 1 &&
      mean(close, na.rm = TRUE) >= 0.75 &&
      stats::pchisq(spread, length(used)) < 1e-3
  )
}

# Groups that hold exactly half of every count, as one of two breakdowns does.
half_of_book <- function(bounds, groups) {
  rows <- exact_rows(bounds, seq_len(nrow(bounds$low)), groups)
  half <- part_sums(bounds$low, rows, groups) / 2
  if (length(groups) < 4 || !any(half > 0) || any(half %% 1 != 0)) {
    return(NULL)
  }
  # Of two equal groups, either is half of both.
  low <- bounds$low[rows, groups, drop = FALSE]
  if (anyDuplicated(low, MARGIN = 2)) {
    return(NULL)
  }
  low <- cbind(half, low, deparse.level = 0)
  bounds <- list(
    low = low,
    high = low,
    seen = array(TRUE, dim(low)),
    is_exposure = bounds$is_exposure[rows]
  )
  best <- best_parts(bounds, 1, seq_along(groups) + 1, NULL, 2)
  if (best$evidence >= evidence_levels[["likely"]]) groups[best$parts - 1]
}
