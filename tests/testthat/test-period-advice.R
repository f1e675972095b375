# Each line of the errors and warnings of a call.
complaints <- function(f, args) {
  lines <- character()
  keep <- function(condition) {
    lines <<- c(lines, strsplit(conditionMessage(condition), "\n")[[1]])
  }
  withCallingHandlers(
    tryCatch(do.call(f, args), credithmm_error = keep),
    credithmm_warning = function(w) {
      keep(w)
      invokeRestart("muffleWarning")
    },
    credithmm_message = function(m) {
      keep(m)
      invokeRestart("muffleMessage")
    }
  )
  lines
}

matches <- function(pattern, lines) {
  unlist(regmatches(lines, gregexpr(pattern, lines, perl = TRUE)))
}

# Advice is for the function called, unless its line sends the user to another.
foreign_arguments <- function(name, args) {
  lines <- grep("\\b([Pp]ass|Check) ", complaints(name, args), value = TRUE)
  unlist(lapply(lines, function(line) {
    others <- matches("\\w+(?=\\(\\))", line)
    own <- c(intersect(others, getNamespaceExports("credithmm")), name)[1]
    setdiff(matches("`\\K[a-z_]+(?=`| =)", line), names(formals(own)))
  }))
}

awkward <- lapply(
  c(
    "01/02/2019|01/03/2019|01/04/2019",
    "19-Jan|19-Feb|19-Mar",
    "listopad 2018|listopad 2019|listopad 2020",
    "Q1 2019/20|Q2 2019/20|Q3 2019/20",
    "FY19 Nov|FY19 Dec|FY19 Jan",
    "21822|21914|22005",
    "one|two|three"
  ),
  bars
)

test_that("advice names only arguments that the function has", {
  years <- data.frame(year = 2019)
  for (file in vapply(awkward, labelled_file, "")) {
    found <- c(
      foreign_arguments("read_defaults", list(file)),
      foreign_arguments("cohort_counts", list(file)),
      foreign_arguments("join_macro", list(years, file))
    )
    expect_identical(
      as.character(found),
      character(),
      label = readLines(file)[2]
    )
  }
  for (time in awkward) {
    table <- data.frame(time, exposure = 100, defaults = 1:3)
    found <- c(
      foreign_arguments("as_defaults", list(table)),
      foreign_arguments("join_macro", list(table, month_series())),
      foreign_arguments(
        "cohort_counts",
        list(list(entry = time, default = time))
      ),
      foreign_arguments("fit_hmm", list(defaults ~ 1, table, states = 1))
    )
    expect_identical(as.character(found), character(), label = time[1])
  }
})

# The arguments that the first advice spells out.
advised <- function(lines) {
  code <- c(
    matches("[Pp]ass `\\K\\w+ = [^`]+", lines),
    sub("` as", " =", matches("[Pp]ass `\\K\\w+` as \"\\w+\"", lines)),
    sub("`,", " = 4", matches("[Pp]ass `\\Kfiscal_start`,", lines))
  )
  testthat::expect_gt(length(code), 0)
  eval(str2lang(paste0("list(", code[1], ")")))
}

test_that("following the advice works", {
  macro <- month_series()
  for (time in awkward[-7]) {
    table <- data.frame(time, exposure = 100, defaults = 1:3)
    calls <- list(
      read_defaults = list(labelled_file(time)),
      as_defaults = list(table),
      join_macro = list(table, macro)
    )
    for (name in names(calls)) {
      args <- c(calls[[name]], quiet = TRUE)
      args <- c(args, advised(complaints(name, args)))
      # A yearly November could open or close a year.
      if (name == "join_macro" && !is.null(args$language)) {
        args <- c(args, advised(complaints(name, args)))
      }
      x <- expect_silent(do.call(name, args))
      expect_equal(x$defaults, 1:3)
    }
  }
  pair <- data.frame(
    year = rep(2019:2020, each = 4),
    period = 1:4,
    exposure = 100,
    defaults = 1:8
  )
  tables <- lapply(awkward[1:3], data.frame, exposure = 100, defaults = 1:3)
  for (table in c(
    lapply(tables, stats::setNames, c("time", names(pair)[3:4])),
    list(pair)
  )) {
    lines <- complaints(fit_hmm, list(defaults ~ 1, table, states = 1))
    expect_match(lines, "as_defaults() first", fixed = TRUE, all = FALSE)
    x <- do.call(as_defaults, c(list(table, quiet = TRUE), advised(lines)))
    expect_silent(fit_hmm(defaults ~ 1, x, states = 1))
  }
})

test_that("advice that a call cannot follow is not given", {
  reading <- new_reading(list(), date_order = NULL, quiet = TRUE)
  expect_identical(advise(reading, "Pass `date_order`."), "Pass `date_order`.")
  expect_identical(advise(reading, "Pass `language = 1`.", "Else."), "Else.")
  expect_null(advise(list(fitter = TRUE), "Pass `sheet`."))
})
