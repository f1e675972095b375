test_that("a bar is made at the first step, and closed after the last", {
  open <- cli::cli_progress_num()
  with_progress("Work", 2, function(progress) {
    expect_identical(cli::cli_progress_num(), open)
    progress(1)
    expect_identical(cli::cli_progress_num(), open + 1L)
  })
  expect_identical(cli::cli_progress_num(), open)
})

test_that("a bar drawn from within the core closes, and obeys handlers", {
  # cli reads how often to draw as it loads.
  withr::local_envvar(CLI_TICK_TIME = "1")
  found <- in_new_process(quote(local(
    envir = new.env(parent = asNamespace("credithmm")),
    {
      options(cli.progress_show_after = 0, cli.dynamic = TRUE)
      fit <- fit_hmm(defaults ~ 1, spdata, "firms", group = "rating")
      task <- list(
        source = model_components(fit)[[1]],
        estimators = list(estimator(fit, starts = 100)),
        seed = 1
      )
      # Hours of work, whose third call back runs `end`.
      ended_by <- function(end = function() stop("Enough")) {
        calls <- 0
        work <- function(progress) {
          replicate_work(task, 1)(c(1, 1e5), function(done) {
            progress(calls <<- calls + 1)
            if (calls == 3) end()
          })
        }
        tryCatch(
          with_progress("Refitting", 1e5, work),
          error = identity,
          interrupt = identity
        )
      }
      console <- function(code) {
        errors <- capture.output(type = "message", out <- capture.output(code))
        paste(c(out, errors), collapse = "")
      }
      seen <- NULL
      note <- function(message) {
        seen <<- c(seen, conditionMessage(message))
        invokeRestart("muffleMessage")
      }
      list(
        plain = console(failed <- ended_by()),
        hidden = c(
          console(stopped <- suppressMessages(ended_by(rlang::interrupt))),
          console(failed <- withCallingHandlers(ended_by(), message = note))
        ),
        seen = seen,
        ends = list(failed, stopped),
        open = cli::cli_progress_num()
      )
    }
  )))
  expect_match(found$plain, "Refitting")
  expect_identical(found$hidden, c("", ""))
  expect_gte(sum(grepl("Refitting", found$seen)), 2)
  expect_identical(conditionMessage(found$ends[[1]]), "Enough")
  expect_s3_class(found$ends[[2]], "interrupt")
  expect_identical(found$open, 0L)
})
