test_that("a saved fit forecasts the same in a new process", {
  path <- withr::local_tempfile()
  saveRDS(each_kind(), path)
  ahead <- function(fit) quantile(forecast(fit, 3, paths = 1000))
  found <- in_new_process(bquote(lapply(readRDS(.(path)), function(fit) {
    quantile(forecast(fit, 3, paths = 1000))
  })))
  expect_identical(found, lapply(each_kind(), ahead))
})

test_that("forked children can fit after a threaded fit", {
  skip_on_os("windows")
  found <- in_new_process(quote({
    options(credithmm.threads = 2)
    fit <- function(i) {
      fit_hmm(defaults ~ 1, spdata, firms, group = rating)$loglik
    }
    c(fit(0), unlist(parallel::mclapply(1:2, fit, mc.cores = 2)))
  }))
  expect_identical(found, rep(found[1], 3))
})

test_that("Ctrl-C stops work that would run for hours, and R goes on", {
  skip_on_os("windows")
  found <- in_new_process(quote({
    model <- hmm_model(c(0.004, 0.02), rbind(c(0.9, 0.1), c(0.1, 0.9)))
    data <- simulate(model, exposure = rep(1000, 5000), seed = 1)
    fit <- fit_hmm(defaults ~ 1, data)
    stopped <- function(code) {
      system(paste0("(sleep 0.5; kill -INT ", Sys.getpid(), ") &"))
      tryCatch(is.null(code), interrupt = function(condition) TRUE)
    }
    c(
      stopped(fit_hmm(
        defaults ~ 1,
        data,
        states = 8,
        control = fit_control(1e5)
      )),
      stopped(fit_ar(
        defaults ~ 1,
        data,
        order = 2,
        control = fit_control(draws = 1e6)
      )),
      stopped(boot_fit(fit, 1e6, starts = 100)),
      stopped(backtest(fit, 10)),
      stopped(misspec_study(model, list("auto"), samples = 1e6)),
      update(fit)$converged
    )
  }))
  expect_identical(found, rep(TRUE, 6))
})

test_that("a panic in a worker thread is one classed error", {
  fit <- each_kind()$hmm
  fit$model$tie <- c(1, 99)
  expect_refusal(boot_fit(fit, 50, threads = 2), "report", "internal")
  expect_true(fit_hmm(defaults ~ 1, sp_series())$converged)
})

test_that("a call that R has no memory for gives back all that it held", {
  found <- in_new_process(quote({
    used <- function() gc()["Vcells", 2]
    resident <- function() {
      status <- if (file.exists("/proc/self/status")) {
        grep("^VmRSS", readLines("/proc/self/status"), value = TRUE)
      }
      sum(as.numeric(gsub("\\D", "", status))) / 1024
    }
    chain <- function(f, x, s = 2) {
      rates <- list(lambda = seq_len(s))
      f(x, matrix(1 / s, s, s), rep(1 / s, s), "pois", rates)
    }
    refusal <- function(code) tryCatch(is.null(code), error = conditionMessage)
    x <- rep(c(1, 2), 2.5e6)
    chain(Estep, 1:3)
    before <- c(used(), resident())
    # There is room for `v`, of 153 MB, but not for `u` beside it.
    mem.maxVSize(before[1] + 190)
    messages <- c(
      replicate(4, refusal(chain(Estep, x))),
      # The core has finished, and its result does not fit.
      refusal(chain(forwardback, x, 3)),
      # R cannot write out a compact sequence for the core to read.
      refusal(chain(Estep, 1:1e8))
    )
    list(
      messages = messages,
      grown = c(used(), resident()) - before,
      loglik = chain(Estep, x[1:1e6], 1)$LL
    )
  }))
  expect_match(found$messages, "memory")
  expect_lt(found$grown[1], 5)
  # Each of the calls copied 76 MB of counts and exposures.
  expect_lt(found$grown[2], 70)
  expect_equal(found$loglik, 5e5 * sum(dpois(1:2, 1, log = TRUE)))
})

test_that("work too large for any machine is refused", {
  args <- list(
    components = model_components(each_kind()$hmm),
    closed = FALSE,
    seed = 1
  )
  expect_refusal(core("simulate", c(args, paths = 1e15)), "memory", "limit")
})
