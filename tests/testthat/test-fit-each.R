segments <- simulate(two_regimes(), 12, exposure = rep(500, 30), seed = 1)

test_that("segments fitted together equal segments fitted alone", {
  for (fitter in list(fit_hmm, fit_ar)) {
    table <- fit_each(
      segments[rev(seq_len(nrow(segments))), ],
      sim,
      fitter,
      defaults ~ 1
    )
    expect_identical(table$sim, 12:1)
    for (k in 1:12) {
      fit <- quiet(fitter(defaults ~ 1, segments[segments$sim == k, ]))
      expect_equal(
        unlist(table[13 - k, c(names(coef(fit)), "BIC")]),
        c(coef(fit), BIC = BIC(fit)),
        tolerance = 1e-12
      )
    }
    kept <- fit_each(
      segments[rev(seq_len(nrow(segments))), ],
      "sim",
      fitter,
      defaults ~ 1,
      keep = TRUE
    )
    expect_identical(kept$status, table$status)
    expect_identical(sapply(kept$fit, AIC), kept$AIC)
  }
})

test_that("a failure is a row that cites the user's own row", {
  data <- segments[-70, ]
  data$defaults[c(5, 45)] <- c(-1, NA)
  table <- fit_each(data, sim, fit_hmm, defaults ~ 1, states = 1)
  expect_identical(table$status, c("failed", rep("ok", 11)))
  expect_match(table$cause[1], "negative in row 5")
  expect_match(table$cause[3], "no row for 10")
  expect_equal(table$nobs[1:4], c(NA, 29, 29, 30))
  own <- fit_each(segments, sim, function(data) {
    if (data$sim[1] == 2) stop("not this one") else fit_ar(defaults ~ 1, data)
  })
  expect_identical(own$cause[2], "not this one")
})

test_that("a cluster gives the sequential results, on one thread each", {
  skip_if_not_installed("future")
  skip_unless_installed()
  fit <- each_kind()$hmm
  work <- function() {
    set.seed(1)
    quiet(list(
      fit_each(segments, "sim", fit_hmm, defaults ~ 1),
      fit_each(segments, "sim", fit_ihmm, defaults ~ 1, method = "bet"),
      boot_fit(fit, 40)$replicates,
      backtest(fit, 12),
      misspec_study(
        two_regimes(),
        list(2, "ar"),
        samples = 4,
        periods = 30,
        paths = 500
      ),
      runif(1)
    ))
  }
  sequential <- work()
  future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(future::sequential))
  expect_identical(work(), sequential)
  found <- do.call(
    rbind,
    map_chunks(
      8,
      function(tasks, progress) c(Sys.getpid(), credithmm:::thread_count(2)),
      ""
    )
  )
  expect_length(setdiff(found[, 1], Sys.getpid()), 2)
  expect_true(all(found[, 2] == 1))

  dying <- function(data) {
    if (data$sim[1] == 12) {
      quit("no")
    } else {
      credithmm::fit_hmm(defaults ~ 1, data)
    }
  }
  environment(dying) <- baseenv()
  expect_warning(
    table <- fit_each(segments, "sim", dying),
    "worker died",
    class = "credithmm_warning_worker"
  )
  expect_identical(table$status[12], "lost")
  expect_equal(table$logLik[1:10], sequential[[1]]$logLik[1:10])
})

test_that("R CMD check gets two threads at most", {
  withr::local_envvar(`_R_CHECK_LIMIT_CORES_` = "TRUE")
  expect_identical(thread_count(16), 2)
})

test_that("the reader's notes are told once for all segments", {
  moves <- small_migrations()
  moves <- data.frame(as.list(moves), era = moves$time > 1990)
  said <- heard(fit_each(moves, era, fit_migration, cycle = "none"))
  expect_identical(said$value$status, c("ok", "ok"))
  expect_length(strsplit(said$message, "Also kept")[[1]], 2)
})
