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
