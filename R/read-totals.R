# Groups that would count defaults twice: totals, subtotals and overlaps.
#
# The numbers decide. A label only adds weight, or speaks where they cannot.

total_stems <- paste0(
  "(grand |sub-? ?|sous-|eind)?tot(a|aa)l[esi]?|totaux|overall|",
  "(ins)?gesamt(ergebnis|summe)?|(zwischen)?summe|sum|ensemble"
)

# A label that can mean nothing else.
is_total_name <- function(text) {
  grepl(
    sprintf(
      "^(%s|all|(all|total) (rat|grad|sect|segm|group|class|indus)\\w+):?$",
      total_stems
    ),
    text,
    perl = TRUE
  )
}

has_total_word <- function(text) {
  grepl(
    sprintf("\\b(%s|gesamt\\w+|ergebnis|all(?! other))\\b", total_stems),
    text,
    perl = TRUE
  )
}

# Which rows of a long table are totals. `labels` holds a vector for each
# column of groups, and `counts` the exposure, defaults and their slack.
total_groups <- function(labels, group, index, counts, reading) {
  if (is.null(group) && !is_asked(reading$totals)) {
    return(FALSE)
  }
  group <- as_labels(group)
  labels <- lapply(labels, as_labels)
  if (!is.null(reading$totals)) {
    return(asked_totals(labels, group, reading))
  }
  total <- logical(length(index))
  # Among ratings by sector, "all ratings" must add up within every sector.
  for (j in seq_along(labels)[length(labels) > 1]) {
    left <- which(!total)
    within <- Reduce(row_keys, lapply(labels[-j], `[`, left), index[left])
    book <- group_book(labels[j], labels[[j]], within, counts, left, FALSE)
    sure <- evidence_of(book$sums) >= evidence_levels[["sure"]]
    note_sums(book, which(sure), reading)
    total[left] <- sure[book$column]
  }
  left <- which(!total)
  if (length(unique(group[left])) > 1) {
    book <- group_book(labels, group, index[left], counts, left, TRUE)
    total[left] <- judge_groups(book, reading)[book$column]
  }
  total
}

asked_totals <- function(labels, group, reading) {
  wanted <- if (!isFALSE(reading$totals)) reading$totals
  labels <- lapply(c(labels, list(group)), function(x) tolower(squish(x)))
  keys <- tolower(squish(wanted))
  unknown <- !keys %in% unlist(lapply(labels, unique))
  total <- Reduce(`|`, lapply(labels, `%in%`, keys))
  if (any(unknown) || all(total)) {
    fail(
      "argument",
      "{.arg totals} must name some of the groups, not {listed(wanted)}.",
      i = "The table has {if (length(group)) listed(group, 20) else 'none'}."
    )
  }
  if (any(total)) {
    add_note(reading, "Left out as totals: ", listed(group[total]), ".")
  }
  total
}

listed <- function(labels, most = 5) some_of(quoted(unique(labels)), most)

# The rows `left` of a long table, with a column for each group, and the sums
# among them. `period` says which of those rows belong together.
group_book <- function(labels, group, period, counts, left, gaps) {
  group <- group[left]
  row <- match(period, sort(unique(period)))
  # "Subtotal" may stand several times in one period.
  cell <- row_keys(row, group)
  turn <- integer(length(cell))
  turn[order(cell)] <- sequence(rle(sort(cell))$lengths)
  key <- row_keys(turn, group)
  # The fullest period shows the table's own order of groups.
  column <- match(key, unique(c(key[row == which.max(tabulate(row))], key)))
  first <- match(seq_len(max(column)), column)
  says <- function(test) {
    any_column(new_frame(lapply(labels, `[`, left[first])), text_test(test))
  }
  book <- list(
    column = column,
    labels = group[first],
    named = says(is_total_name),
    hinted = says(function(x) has_total_word(x) | !is_filled(x)),
    among = says(function(x) grepl(part_of_words, x, perl = TRUE))
  )
  # Of a table too large to lay out, the last periods are evidence enough.
  row <- row - max(0, max(row) - max(1, 2e6 %/% max(column)))
  shown <- which(row > 0)
  book$bounds <- count_bounds(
    lapply(counts, `[`, left[shown]),
    row[shown],
    factor(column[shown], seq_along(first)),
    gaps
  )
  book$sums <- weighed_sums(book$bounds, 6 * (book$hinted + book$named))
  book
}

# No count shows that one group lies within another.
part_of_words <- paste0(
  "^\\W*(of which|o/w|thereof|davon|darunter|dont|di cui|waarvan|",
  "de l[ao]s (cuales|que))\\b"
)

# Which of a book's groups to leave out. It says why, and warns where in doubt.
judge_groups <- function(book, reading) {
  evidence <- evidence_of(book$sums)
  summed <- evidence >= evidence_levels[["likely"]]
  # A weak sum is chance if it is a part of a total, and hardly so beside one.
  parts <- unlist(lapply(book$sums[summed], `[[`, "parts"))
  weak <- evidence >= 0 & !summed & !seq_along(summed) %in% parts
  summed <- summed | (weak & any(summed))
  note_sums(book, which(summed), reading)
  doubted <- summed & evidence < evidence_levels[["sure"]]
  if (any(doubted)) {
    warn_of_left_out(
      paste0(sum_phrases(book, which(doubted)), ", but on few numbers")
    )
  }
  total <- summed | unsummed_totals(book, summed, reading)
  doubt_weak_sums(book, which(weak & !total), reading)
  warn_of_near_sums(book, total)
  warn_of_lost_periods(book, total)
  warn_of_overlap(book, total)
  total
}

# Chance is likeliest in one period, or where the defaults never change.
doubt_weak_sums <- function(book, weak, reading) {
  if (!length(weak)) {
    return()
  }
  text <- paste0(
    "Kept ",
    sum_phrases(book, weak),
    ", since that may be chance."
  )
  d <- book$bounds$low[!book$bounds$is_exposure, weak, drop = FALSE]
  if (any(book$bounds$is_exposure) && any(diff(d) != 0)) {
    warn_of_kept(text)
  } else {
    add_note(reading, text, " Name any total in `totals`.")
  }
}

warn_of_kept <- function(text) {
  caution(
    "total",
    "{text}",
    i = "Name every total in {.arg totals}, or pass {.code totals = FALSE}."
  )
}

sum_phrases <- function(book, totals) {
  phrases <- vapply(
    totals,
    function(k) {
      parts <- listed(book$labels[book$sums[[k]]$parts], 3)
      paste0(quoted(book$labels[k]), " (the sum of ", parts, ")")
    },
    ""
  )
  some_of(phrases, 20)
}

note_sums <- function(book, totals, reading) {
  if (length(totals)) {
    add_note(
      reading,
      "Left out as totals: ",
      sum_phrases(book, totals),
      ". Pass `totals = FALSE` to keep every group."
    )
  }
}

warn_of_left_out <- function(what) {
  caution(
    "total",
    "Left out as totals: {what}.",
    i = "Pass {.code totals = FALSE} to keep every group, or name the true
         totals in {.arg totals}."
  )
}

# Totals by their labels, which rounding or an unlisted rest keeps from adding
# up. A label is not believed of a group that is smaller than all the others.
unsummed_totals <- function(book, summed, reading) {
  bounds <- book$bounds
  size <- mean_size(bounds)
  plain <- which(!summed & !book$named)
  if (!length(plain)) {
    return(FALSE)
  }
  total <- book$named & !summed & size >= min(size[plain])
  largest <- which.max(replace(size, summed, -1))
  near <- near_sum(bounds, largest, setdiff(plain, largest))
  close <- isTRUE(abs(near$ratio - 1) < 0.1)
  if (book$hinted[largest] && close && is_filled(book$labels[largest])) {
    total[largest] <- TRUE
  }
  if (any(total)) {
    add_note(
      reading,
      "Left out as totals, by name: ",
      listed(book$labels[total]),
      ". Pass `totals = FALSE` to keep every group."
    )
  }
  believed <- near$follows || (book$named[largest] && !isTRUE(near$ratio > 1.1))
  if (total[largest] && !believed) {
    warn_of_left_out(paste0(
      quoted(book$labels[largest]),
      ", though the other groups do not add up to it"
    ))
  }
  total
}

# A total with a slip in it, a rest that is not listed, or obligors that are in
# two groups: its rate follows the others', or just one of its counts adds up.
warn_of_near_sums <- function(book, total) {
  kept <- which(!total)
  if (length(kept) < 3) {
    return()
  }
  bounds <- book$bounds
  largest <- kept[which.max(mean_size(bounds)[kept])]
  near <- largest[near_sum(bounds, largest, setdiff(kept, largest))$follows]
  if (any(bounds$is_exposure)) {
    for (rows in list(bounds$is_exposure, !bounds$is_exposure)) {
      found <- find_sums(some_bounds(bounds, rows, kept), 0 * kept, 0)
      near <- c(near, kept[evidence_of(found) >= evidence_levels[["sure"]]])
    }
  }
  if (length(near)) {
    warn_of_kept(paste(
      "Kept what may be a total, being so near the sum of other groups:",
      paste0(listed(book$labels[near]), ".")
    ))
  }
}

warn_of_lost_periods <- function(book, total) {
  lost <- rowSums(book$bounds$seen[, !total, drop = FALSE]) == 0
  alone <- colSums(book$bounds$low[lost, , drop = FALSE]) > 0
  if (any(alone)) {
    warn_of_left_out(paste0(
      listed(book$labels[alone]),
      ", and so the periods in which no other group has counts"
    ))
  }
}

# A book by rating and again by sector, or a line "of which".
warn_of_overlap <- function(book, total) {
  bounds <- book$bounds
  kept <- which(!total & colSums(bounds$low) > 0)
  grand <- which.max(colSums(bounds$low))
  parts <- if (total[grand] && book$named[grand]) book$sums[[grand]]$parts
  twice <- c(
    if (length(parts) && !anyDuplicated(book$labels[total])) {
      setdiff(kept, parts)
    },
    which(book$among & !total & !all(book$among[kept]))
  )
  if (!length(twice)) {
    half <- half_of_book(bounds, kept)
    twice <- if (length(half)) setdiff(kept, half)
  }
  if (length(twice)) {
    caution(
      "overlap",
      "The obligors of {listed(book$labels[twice])} seem to be in other groups
       as well, so their defaults count twice.",
      i = "Name all groups to leave out in {.arg totals}, or pass
           {.code totals = FALSE} to keep every group."
    )
  }
}
