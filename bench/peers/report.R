# The tables of the results of run_row().

# The geometric mean, with each book counting once.
over_books <- function(x, book) exp(mean(tapply(log(x), book, mean)))

as_ratio <- function(x) as.character(signif(x, ifelse(x < 10, 2, 3)))

summary_line <- function(result) {
  line <- data.frame(
    result[c("work", "peer")],
    series = "",
    theirs = "",
    ours = "",
    ratio = paste("skipped:", result$skipped),
    worst = ""
  )
  if (is.null(result$cases)) {
    return(line)
  }
  timed <- result$cases[!is.na(result$cases$ours), ]
  if (!nrow(timed)) {
    return(replace(line, "ratio", "skipped: the peer fails"))
  }
  ratio <- timed$theirs / timed$ours
  line$series <- nrow(timed)
  line$theirs <- as_time(over_books(timed$theirs, timed$book))
  line$ours <- as_time(over_books(timed$ours, timed$book))
  line$ratio <- as_ratio(over_books(ratio, timed$book))
  if (nrow(timed) > 1) {
    worst <- which.min(ratio)
    line$worst <- paste0(as_ratio(ratio[worst]), " (", timed$name[worst], ")")
  }
  line
}

exceptions <- c(
  `peer fails` = "The peer fails on these, which are left out",
  `peer lower` = "The peer stops at a lower maximum on these, which count",
  `ours lower` = "credithmm stops at a lower maximum on these, which count"
)

show_exceptions <- function(result) {
  for (verdict in intersect(names(exceptions), result$cases$verdict)) {
    names <- result$cases$name[result$cases$verdict == verdict]
    cat("- ", result$work, ". ", exceptions[[verdict]], ": ", sep = "")
    cat(paste(names, collapse = "; "), ".\n", sep = "")
  }
}

show_cases <- function(result) {
  cases <- result$cases
  writeLines(c(result$work, ""))
  show(data.frame(
    series = cases$name,
    answer = cases$verdict,
    theirs = as_time(cases$theirs),
    ours = as_time(cases$ours),
    ratio = as_ratio(cases$theirs / cases$ours)
  ))
}

show_results <- function(results, each) {
  ran <- Filter(function(result) !is.null(result$cases), results)
  if (each) {
    lapply(ran, show_cases)
  }
  show(do.call(rbind, lapply(results, summary_line)))
  lapply(ran, show_exceptions)
  cat("\n")
}
