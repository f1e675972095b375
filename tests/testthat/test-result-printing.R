graded_fit <- function() {
  rows <- credithmm::spdata
  rows$rating <- factor(as.character(rows$rating))
  quiet(fit_hmm(defaults ~ 1, rows, "firms", group = "rating"))
}

lines_of <- function(x, ...) utils::capture.output(print(x, ...))

# The grades that start a table's rows.
grades_shown <- function(x) {
  starts <- sub("^ *(\\S*).*", "\\1", lines_of(x, n = Inf))
  unique(starts[starts %in% spdata$rating])
}

test_that("results print short and best first, and stay data frames", {
  fit <- graded_fit()
  rows <- spdata[order(as.character(spdata$rating)), ]
  rows$rating <- as.character(rows$rating)
  results <- quiet(list(
    pd_curve(fit, 60, paths = 200),
    expected_loss(fit, 0.45, 1e6, paths = 200),
    fit_each(rows, rating, fit_hmm, defaults ~ 1, exposure = firms, states = 1)
  ))
  for (x in results) {
    plain <- as.data.frame(x)
    expect_identical(class(plain), "data.frame")
    expect_identical(
      unique(as.character(x[[1]]))[1:5],
      c("A", "B", "BB", "BBB", "C")
    )
    expect_identical(grades_shown(x), c("A", "BBB", "BB", "B", "C"))
    expect_identical(grades_shown(x[1:2]), grades_shown(x))
    expect_lte(max(nchar(lines_of(x))), 80)
    expect_lte(length(lines_of(x)), 20)
    expect_identical(c(x[2:3, 1:4]), c(plain[2:3, 1:4]))
    expect_identical(as.data.frame(rbind(x, x)), rbind(plain, plain))
    extra <- stats::setNames(data.frame("BB", 777), c(names(x)[1], "limit"))
    expect_identical(merge(x, extra), merge(plain, extra))
    # The user's own order and columns are what is shown.
    expect_identical(grades_shown(x[rev(seq_len(nrow(x))), ])[1], "C")
    for (name in setdiff(names(x), "cause")) {
      expect_match(printed(x[name]), name)
    }
    for (part in list(x[0, ], x[0], x[1, ], x[c(1, NA), ], rbind(x, x))) {
      expect_no_warning(lines_of(part, digits = 2, row.names = TRUE))
    }
    x$limit <- 777
    expect_match(printed(x), "limit")
  }
})

test_that("printed figures are the stored ones", {
  curve <- quiet(pd_curve(graded_fit(), 3, paths = 200))
  own <- curve[curve$group == "BB", ]
  cells <- scan(
    text = grep("^ +BB ", lines_of(curve), value = TRUE),
    what = "",
    quiet = TRUE
  )
  expect_equal(
    as.numeric(sub("%", "", cells[-1])),
    signif(100 * c(own$cumulative, own$long_run[1]), 3)
  )
  expect_match(printed(own), "conditional cumulative band .* 95% of")
  own$cumulative <- 100 * own$cumulative
  expect_no_match(printed(own["cumulative"]), "%")
})

test_that("a level is not claimed for the rows of another call", {
  loss <- function(level) {
    expected_loss(
      two_regimes(),
      1,
      exposure = 100,
      per_year = 1,
      level = level,
      paths = 200
    )
  }
  expect_match(printed(loss(0.9)), "90%")
  expect_no_match(printed(rbind(loss(0.9), loss(0.99))), "90%")
})

test_that("a segment's failure is printed with its cause", {
  rows <- counts(c(1:6, -1, 2:6), segment = rep(c("x", "y"), each = 6))
  table <- fit_each(
    rows,
    segment,
    fit_hmm,
    defaults ~ 1,
    states = 1,
    keep = TRUE
  )
  expect_match(
    printed(table),
    "1 ok, 1 failed.*y failed \\[1\\].*\\[1\\] .*row 7"
  )
  expect_match(lines_of(table, n = 1), "1 more row", all = FALSE)
})

test_that("no probability is rounded to a certainty", {
  expect_identical(
    percent_text(c(0, 1e-9, 0.000123, 0.05, 0.95, 0.99996, 1 - 1e-9, 1, NA)),
    c(
      "0%",
      "<0.0001%",
      "0.0123%",
      "5.00%",
      "95.0%",
      "99.9960%",
      ">99.9999%",
      "100%",
      NA
    )
  )
  expect_identical(
    number_text(c(1234567.8, -0.01234)),
    c("1,234,568", "-0.0123")
  )
})

test_that("backtests by group are shown best first", {
  test <- quiet(backtest(graded_fit(), 18, by_group = TRUE))
  both <- compare_backtests(a = test, b = test)
  best <- c("A", "BBB", "BB", "B", "C", "Total")
  for (x in list(test, both)) {
    panels <- ggplot2::ggplot_build(autoplot(x))$layout$layout
    expect_identical(as.character(panels$group), best)
  }
  expect_match(printed(both), paste0(" a ", best, " ", collapse = ".*"))
})
