test_that("inside another's future, threads keep to availableCores()", {
  skip_if_not_installed("future")
  skip_unless_installed()
  withr::local_options(credithmm.threads = NULL, mc.cores = NULL)
  withr::defer(future::plan(future::sequential))
  work <- function() {
    fit <- credithmm::fit_hmm(
      defaults ~ 1,
      credithmm::spdata,
      "firms",
      group = "rating"
    )
    count <- asNamespace("credithmm")$thread_count
    c(count(), count(2), fit$loglik)
  }
  environment(work) <- baseenv()
  outside <- work()
  expect_identical(outside[2], 2)
  plans <- c("multisession", if (future::supportsMulticore()) "multicore")
  for (plan in plans) {
    future::plan(plan, workers = 2)
    inside <- future::value(future::future(work(), seed = NULL))
    expect_identical(inside, c(1, 1, outside[3]))
  }
  expect_identical(work(), outside)
})

test_that("fit_auto() and fit_migration() give the same results on a cluster", {
  skip_if_not_installed("future")
  skip_unless_installed()
  control <- fit_control(draws = 400)
  book <- spdata[spdata$rating %in% c("B", "C") & spdata$year > 1990, ]
  auto <- quiet(
    fit_auto(defaults ~ 1, book, firms, group = rating, control = control)
  )
  moves <- small_migrations()
  moves$era <- moves$time > 1990
  migration <- fit_migration(moves[moves$era, ], drift = FALSE)
  work <- function() {
    quiet(list(
      auto = fit_each(
        book,
        rating,
        fit_auto,
        defaults ~ 1,
        firms,
        control = control
      ),
      migration = fit_each(moves, era, fit_migration, drift = FALSE),
      backtest(auto, 8, by_group = TRUE),
      backtest(migration, 8),
      boot_fit(migration, 4, seed = 1),
      boot_fit(migration, 4, "block", seed = 1)
    ))
  }
  sequential <- work()
  expect_identical(sequential$auto$status, c("ok", "ok"))
  expect_identical(sequential$migration$logLik[2], migration$loglik)
  future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(future::sequential))
  expect_identical(work(), sequential)
})
