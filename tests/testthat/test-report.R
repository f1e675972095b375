test_that("the report is whole, self-contained, and keeps text as text", {
  names <- c(
    "<script>alert(1)</script>",
    "`r stop('run')` {x}",
    "```{r}\nstop('run')\n```"
  )
  data <- spdata[spdata$rating %in% c("BB", "B", "C"), ]
  data$rating <- names[match(data$rating, c("BB", "B", "C"))]
  path <- withr::local_tempfile(fileext = ".html")
  validation_report(
    fit_hmm(defaults ~ 1, data, firms, group = rating),
    path,
    window = 17,
    title = "<b>&"
  )
  html <- paste(readLines(path, encoding = "UTF-8"), collapse = "\n")
  expect_false(grepl(
    "<script|<b>|could not be made|src=\"[^d]|href=\"[^#]",
    html
  ))
  for (text in c(
    "&lt;script&gt;alert(1)",
    "`r stop(&#39;run&#39;)` {x}",
    "```{r}",
    "Hash of the data",
    "<h2>Backtest",
    "no regulatory approval"
  )) {
    expect_match(html, text, fixed = TRUE)
  }
  expect_false(grepl("<pre|pit_breaches|>NA<|>NaN", html))
  found <- function(pattern) {
    regmatches(html, gregexpr(pattern, html, perl = TRUE))[[1]]
  }
  expect_identical(found("href=\"#\\K[^\"]+"), found("<section id=\"\\K[^\"]+"))
  expect_identical(found("<h2>\\K[^<]+")[1:2], c("Verdict", "Contents"))
  # The data, the residuals, two backtests, the forecast and two tables of PDs.
  expect_gte(length(found("<tr[^>]*><td>&lt;script&gt;[^<]*</td>")), 7)
  # The first bytes of any PNG file, in base64.
  expect_match(html, "src=\"data:image/png;base64,iVBORw0KGgo[^\n\"]+\"")
  validation_report(
    fit_hmm(defaults ~ sin(time), sp_series()),
    path,
    window = 18
  )
  expect_match(
    paste(readLines(path), collapse = ""),
    "Missing from this report: Forecast.*could not be made. This forecast needs"
  )
  writeLines("Someone's own page", path)
  expect_refusal(
    validation_report(fit_hmm(defaults ~ 1, sp_series()), path),
    "overwrite"
  )
})

test_that("a report does not claim residual tests that were not run", {
  path <- withr::local_tempfile(fileext = ".html")
  fit <- fit_hmm(defaults ~ 1, counts(c(8, 12, 9, 11, 10, 7, 9)), states = 1)
  validation_report(fit, path, window = 5)
  html <- paste(readLines(path), collapse = " ")
  expect_match(html, "residuals were not tested")
  expect_match(html, "evidence is incomplete. No check failed, but 6 of the 9")
})

test_that("the fitted model is listed once among the alternatives", {
  for (fitter in list(fit_hmm, fit_ar)) {
    fit <- fitter(defaults ~ 1, sp_series())
    rows <- alternatives_table(fit)
    expect_identical(which(abs(rows$logLik - fit$loglik) < 1e-3), 1L)
    expect_identical(anyDuplicated(rows$title), 0L)
  }
  rows <- alternatives_table(fit_hmm(defaults ~ sin(time), sp_series()))
  expect_match(
    rows$title,
    "2 states, binomial.*without covariates",
    all = FALSE
  )
})

test_that("only probabilities are shown as percentages", {
  data <- transform(sp_series(), p = sin(time))
  shown <- function(...) {
    fit <- quiet(fit_hmm(...))
    term_words(names(coef(fit)), fit)
  }
  expect_identical(shown(defaults ~ 1, data)$probability, rep(TRUE, 4))
  words <- shown(defaults ~ p, data)
  expect_identical(words$probability, c(FALSE, FALSE, FALSE, TRUE, TRUE))
  expect_identical(words$label[3], "Effect of p")
  words <- shown(defaults ~ 1, data["defaults"], family = "poisson")
  expect_identical(words$probability, c(FALSE, FALSE, TRUE, TRUE))
  expect_identical(words$label[1], "Mean count in state 1")
})

test_that("every group has a panel, however many there are", {
  drawn <- list()
  panel_figures(letters[1:10], function(groups) {
    drawn <<- c(drawn, list(groups))
    ggplot2::ggplot()
  })
  expect_identical(drawn, list(letters[1:5], letters[6:10]))
  fit <- quiet(fit_hmm(defaults ~ 1, spdata, firms, group = rating))
  for (which in c("cycle", "qq", "acf")) {
    all <- plot_fit(fit, which)$data
    some <- plot_fit(fit, which, groups = c("BB", "C"))$data
    expect_equal(some, all[all$group %in% c("BB", "C"), ], ignore_attr = TRUE)
  }
})

test_that("a table too wide for the page goes on below, with its labels", {
  figures <- as.list(stats::setNames(1:30 + 0.5, paste("Segment", 1:30)))
  parts <- vapply(html_table(c(State = "Low", figures)), as.character, "")
  expect_gt(length(parts), 2)
  expect_match(parts, "<td>Low</td>")
  cells <- regmatches(parts, gregexpr("[0-9.]+(?=</td>)", parts, perl = TRUE))
  expect_identical(as.numeric(unlist(cells)), 1:30 + 0.5)
})
