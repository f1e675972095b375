count_moves <- function(...) {
  suppressWarnings(
    migration_counts(..., quiet = TRUE),
    classes = paste0("credithmm_warning_", c("left_out", "short_period"))
  )
}

# One name for each obligor and period, such as "2020 BB B".
moves_of <- function(x) sort(rep(paste(x$time, x$from, x$to), x$count))

# The same by a loop over a history with grades, "D" and "NR".
naive_moves <- function(book, starts, labels, ignore = FALSE, cures = TRUE) {
  found <- character()
  for (own in split(book, book$id)) {
    own <- own[order(own$date), ]
    state <- own$rating
    keep <- ignore | !(state == "NR" & c(state[-1], "") == "D")
    keep <- keep & (cures | cumsum(state == "D") - (state == "D") == 0)
    state <- state[keep]
    date <- as.double(own$date[keep])
    # An exit happens during its day, and a rating holds from its opening.
    known <- function(day) date < day | (date == day & !state %in% c("D", "NR"))
    for (t in seq_along(labels)) {
      from <- utils::tail(c("NR", state[known(starts[t])]), 1)
      during <- state[known(starts[t + 1]) & !known(starts[t])]
      final <- during[during %in% c("D", if (ignore) "NR")]
      to <- c(final, rev(during), from)[1]
      if (!from %in% c("D", "NR")) {
        found <- c(found, paste(labels[t], from, to))
      }
    }
  }
  sort(found)
}

new_years <- function(years) as.double(as.Date(paste0(years, "-01-01")))

# A simulated history of 2001 to 2003. Obligors are rated again after default
# and withdrawal, also within a period and on its first day.
random_history <- function(size) {
  firsts <- seq(as.Date("2001-01-01"), by = "month", length.out = 36)
  days <- sort(c(firsts, firsts + 14, firsts + 27))
  states <- c("A", "BB+", "BB-", "B")
  rows <- sample(7, size, TRUE)
  book <- data.frame(
    id = rep(seq_len(size), rows),
    date = days[unlist(lapply(rows, function(n) sort(sample(108, n))))],
    rating = sample(c(states, "D", "NR"), sum(rows), TRUE)
  )
  book$rating[!duplicated(book$id)] <- sample(states, size, TRUE)
  # A withdrawal ends a grade.
  before <- c("", book$rating)[seq_len(nrow(book))]
  book[!(book$rating == "NR" & before %in% c("D", "NR")), ]
}

expect_cohorts <- function(x, counts) {
  key <- paste(counts$time, counts$group)
  total <- function(ends) {
    sums <- tapply(x$count * ends, paste(x$time, x$from), sum)
    as.vector(sums[key])
  }
  expect_identical(total(x$to == "D"), counts$defaults)
  expect_identical(total(x$to == "NR"), counts$withdrawals)
  expect_identical(total(x$to != "NR"), counts$exposure)
}

test_that("random histories give a naive loop's moves and the same cohorts", {
  withr::local_seed(1)
  quarters <- seq(as.Date("2002-01-01"), by = "quarter", length.out = 9)
  for (k in 1:4) {
    book <- random_history(60)
    ignore <- k %% 2 == 0
    options <- list(
      book[sample(nrow(book)), ],
      from = 2002,
      to = 2003,
      cures = k < 3,
      after_withdrawal = if (ignore) "ignore" else "count"
    )
    x <- do.call(count_moves, options)
    expect_identical(
      moves_of(x),
      naive_moves(book, new_years(2002:2004), 2002:2003, ignore, k < 3)
    )
    expect_cohorts(x, do.call(count_records, options))
    x <- do.call(count_moves, c(options, by = "quarter"))
    labels <- paste0(rep(2002:2003, each = 4), "Q", 1:4)
    expect_identical(
      moves_of(x),
      naive_moves(book, as.double(quarters), labels, ignore, k < 3)
    )
  }
  expect_identical(levels(x$to), c("A", "BB+", "BB-", "B", "D", "NR"))
  expect_identical(expect_silent(as_migrations(x)), x)
  merged <- count_moves(book, to = 2003, notches = "merge")
  book$rating <- sub("[-+]", "", book$rating)
  expect_identical(merged$count, count_moves(book, to = 2003)$count)
})

test_that("the sovereigns go from file to a naive loop's moves", {
  name <- "sovereign_rating_histories.csv"
  book <- shared_data(name)
  file <- file.path(Sys.getenv("CREDITHMM_DATA"), name)
  expect_warning(x <- count_moves(file), "more than one agency")
  fitch <- book[book$agency == "Fitch", ]
  expect_cohorts(count_moves(fitch), count_records(fitch))
  counts <- count_records(file, id = c("id", "agency"))
  expect_identical(
    tapply(x$count * (x$to == "D"), x$time, sum),
    tapply(counts$defaults, counts$time, sum)
  )
  letters <- c(Aa = "AA", A = "A", Baa = "BBB", Ba = "BB", B = "B", Caa = "CCC")
  moodys <- c(outer(names(letters), 1:3, paste0), "Aaa", "Aa", "Ca", "WR")
  sp <- c(outer(letters, c("+", "", "-"), paste0), "AAA", "AA", "CC", "NR")
  known <- book$rating %in% moodys
  book$rating[known] <- sp[match(book$rating[known], moodys)]
  book$rating[book$rating %in% c("SD", "RD", "DDD")] <- "D"
  book <- transform(book, id = paste(id, agency), date = as.Date(date))
  expect_identical(
    moves_of(x),
    naive_moves(book, new_years(1970:2015), 1970:2014)
  )
  expect_identical(nrow(attr(x, "account")), 1976L)
})

test_that("monthly snapshots and spells give their history's moves", {
  withr::local_seed(2)
  book <- random_history(60)
  book <- book[format(book$date, "%d") != "01", ]
  book <- book[!duplicated(paste(book$id, format(book$date, "%Y%m"))), ]
  right <- naive_moves(book, new_years(2002:2004), 2002:2003)
  ends <- seq(as.Date("2001-02-01"), by = "month", length.out = 36) - 1
  panel <- do.call(
    rbind,
    lapply(split(book, book$id), function(own) {
      rating <- c(NA, own$rating)[findInterval(ends, own$date) + 1]
      data.frame(id = own$id[1], date = ends, rating)[!is.na(rating), ]
    })
  )
  expect_identical(moves_of(count_moves(csv_of(panel))), right)
  book <- book[!book$id %in% book$id[book$rating == "NR"], ]
  until <- replace(book$date[-1][seq_len(nrow(book))], is_last_row(book$id), NA)
  defaults <- c(book$rating[-1], "") == "D"
  spells <- data.frame(
    book[c("id", "rating")],
    entry = book$date,
    default = replace(until, !defaults, NA),
    end = replace(until, defaults, NA)
  )[book$rating != "D", ]
  expect_identical(
    moves_of(count_moves(spells, to = 2003)),
    naive_moves(book, new_years(2002:2004), 2002:2003)
  )
})

yearly_panel <- data.frame(
  id = rep(1:3, c(3, 3, 2)),
  date = c(2019:2021, 2019:2021, 2019:2020),
  rating = c("BB", "BB", "B", "BB", "B", "D", "A", "A")
)

test_that("rows a whole period apart give one move for each pair", {
  pairs <- c("A A", "BB BB", "BB B", "A NR", "BB B", "B D")
  from <- function(year) sort(paste(rep(year + 0:1, each = 3), pairs))
  dated <- function(day) transform(yearly_panel, date = paste0(date, day))
  expect_identical(moves_of(count_moves(yearly_panel)), from(2020))
  expect_identical(moves_of(count_moves(dated("-12-31"))), from(2020))
  expect_identical(moves_of(count_moves(dated("-01-01"))), from(2019))
  start <- count_moves(yearly_panel, panel = "start")
  expect_identical(moves_of(start), from(2019))
  history <- rbind(yearly_panel[-c(2, 8), ], list(3, 2021, "NR"))
  expect_identical(moves_of(count_moves(history, panel = FALSE)), from(2020))
  flagged <- transform(yearly_panel, default = c(0, 0, 0, 0, 1, 0, 0, 0))[-6, ]
  expect_message(x <- migration_counts(flagged), "last period is left out")
  expect_identical(moves_of(x), from(2019))
  names(flagged)[4] <- "default_12m"
  expect_identical(moves_of(count_moves(flagged)), from(2020))
  months <- transform(
    yearly_panel,
    date = as.Date(paste0("2020-", date - 2017, "-01")) - 1,
    default = rating == "D"
  )
  expect_identical(
    moves_of(count_moves(months, by = "month")),
    sort(paste(rep(c("2020-02", "2020-03"), each = 3), pairs))
  )
})

test_that("every record is accounted for", {
  book <- utils::read.table(
    text = "a 2019-03-01 BB  rating
            a 2020-02-01 BB  'no change'
            a 2020-03-01 CCC replaced
            a 2020-04-01 D   default
            a 2020-05-01 B   replaced
            a 2020-06-01 SD  'default left out'
            a 2020-07-01 B   rating
            b 2019-05-01 A   rating
            b 2020-05-01 NR  withdrawal
            b 2021-05-01 A   late
            b NA         A   dropped",
    col.names = c("id", "date", "rating", "outcome")
  )
  expect_error(count_moves(book[1:3]), "No date: row 11")
  (x <- migration_counts(book[1:3], to = 2020, invalid = "drop")) |>
    expect_message("dropped 1; default left out 1; default 1; withdrawal 1") |>
    expect_warning("Dropped 1") |>
    expect_warning("row 6", class = "credithmm_warning_left_out")
  expect_identical(moves_of(x), c("2020 A NR", "2020 BB D"))
  expect_identical(as.character(attr(x, "account")$outcome), book$outcome)
})

test_that("a bank's grades take their order from `scale` or a factor", {
  graded <- function(...) {
    labels <- c(...)[match(yearly_panel$rating, c("A", "BB", "B", "D"))]
    replace(yearly_panel, "rating", list(labels))
  }
  right <- count_moves(yearly_panel)$count
  expect_identical(count_moves(graded("A+", "BB *-", "B", "R"))$count, right)
  words <- c("Strong", "Good", "Weak")
  book <- graded(words, "Default")
  expect_error(count_moves(book), "`scale`.*`default_states`")
  expect_identical(count_moves(book, scale = words)$count, right)
  expect_error(count_moves(book, scale = words[-2]), "\"Good\" in row 1")
  book$rating <- factor(book$rating, c(words, "Default"))
  expect_identical(count_moves(book)$count, right)
  x <- count_moves(
    graded(1, 2, 10, 99),
    scale = c(1, 2, 10, 99),
    default_states = 99
  )
  expect_identical(x$count, right)
  x <- count_moves(
    graded("C", "D", "E", "X"),
    scale = c("C", "D", "E"),
    default_states = "X"
  )
  expect_identical(levels(x$to), c("C", "D", "E", "Default", "NR"))
  expect_identical(x$count, right)
  expect_error(
    count_moves(graded("A", "BB", "WR", "D"), withdrawn_states = "A"),
    "\"WR\" in row 3 could be a grade"
  )
})

test_that("bad arguments are refused by the names that the call has", {
  book <- stats::setNames(yearly_panel, c("a", "b", "c"))
  expect_identical(count_moves(book, a, "b", 3), count_moves(yearly_panel))
  expect_error(count_moves(book, a, b), "usual name for `rating`")
  expect_error(count_moves(book, a, b, "x"), "`rating` is \"x\"")
  refused <- list(
    list(group = "c"),
    list(withdrawals = "keep"),
    list(to = 2020, to = 2021),
    list(by = "week"),
    list(notches = TRUE),
    list(scale = TRUE)
  )
  for (options in refused) {
    expect_error(
      do.call(count_moves, c(list(yearly_panel), options)),
      names(options)[1],
      class = "credithmm_error_argument"
    )
  }
  expect_error(count_moves(book, a, b, c, "year", NULL, 1), "need their names")
})

test_that("a last period that has barely begun is warned of", {
  book <- data.frame(
    id = c(1, 2, 1, 2),
    date = as.Date(c("2017-06-01", "2017-06-01", "2018-05-01", "2020-01-17")),
    rating = c("A", "BBB", "D", "A")
  )
  expect_warning(migration_counts(book, quiet = TRUE), "only 5% of the last")
  expect_silent(migration_counts(book, to = 2019, quiet = TRUE))
  expect_silent(migration_counts(book, to = 2020, quiet = TRUE))
})
