# The figures in this file are those of HiddenMarkov 1.8-14.

test_that("the four reference cases give HiddenMarkov's results", {
  skip_if_not_installed("jsonlite")
  cases <- jsonlite::fromJSON(
    test_path("reference", "hiddenmarkov.json"),
    simplifyDataFrame = FALSE
  )
  expect_length(cases, 4)
  for (case in cases) {
    given <- case$input
    model <- dthmm(
      given$x,
      given$Pi,
      given$delta,
      given$distn,
      given$pm,
      given$pn,
      nonstat = given$nonstat
    )
    expect_equal(logLik(model), case$start_logLik, tolerance = 1e-12)

    fit <- quiet_baum_welch(model, posdiff = given$posdiff)
    expect_named(fit, case$BaumWelch$names)
    parts <- c("Pi", "delta", "pm", "LL", "u")
    expect_equal(fit[parts], case$BaumWelch[parts], tolerance = 1e-9)
    expect_identical(fit$iter, case$BaumWelch$iter)
    expect_identical(Viterbi(fit), case$Viterbi)
    expect_equal(residuals(fit), case$residuals, tolerance = 1e-9)
    expect_equal(compdelta(fit$Pi), case$compdelta, tolerance = 1e-9)

    alpha <- forward(fit$x, fit$Pi, fit$delta, fit$distn, fit$pm, fit$pn)
    beta <- backward(fit$x, fit$Pi, fit$distn, fit$pm, fit$pn)
    expect_equal(alpha[20, ], case$logalpha_last, tolerance = 1e-9)
    expect_equal(beta[1, ], case$logbeta_first, tolerance = 1e-9)
    expect_identical(
      simulate(fit, nsim = 20, seed = 1)[c("x", "y")],
      case$simulate_seed_1
    )
  }
})

test_that("a run cut at maxiter is one update ahead, and says so", {
  printed <- capture.output(
    fit <- BaumWelch(small_dthmm(), bwcontrol(maxiter = 3))
  )
  expect_equal(fit$LL, -12.7926723, tolerance = 1e-8)
  expect_equal(fit$pm$lambda, c(0.55899251, 5.80559683), tolerance = 1e-8)
  expect_equal(fit$diff, 0.12270112, tolerance = 1e-7)
  expect_identical(dim(fit$v), c(5L, 2L, 2L))
  expect_identical(
    printed[c(1:3, 5:7)],
    c(
      "iter = 1 ",
      "LL = -14.8502452 ",
      "diff = Inf ",
      "iter = 2 ",
      "LL = -12.9153734 ",
      "diff = 1.934872 "
    )
  )
  expect_match(printed[13], "before converging")
})

test_that("a real fall is an error that keeps the estimates", {
  model <- small_dthmm(nonstat = FALSE)
  for (rule in list(expression(diff < tol), expression(tol > diff))) {
    error <- expect_error(
      quiet_baum_welch(model, converge = rule),
      "posdiff = FALSE",
      class = "credithmm_error_fell"
    )
    expect_equal(error$fit$LL, -14.8676576, tolerance = 1e-8)
    expect_equal(
      error$fit,
      quiet_baum_welch(model, posdiff = FALSE, converge = rule)
    )
  }
})

test_that("a convergence rule of the caller's own is followed", {
  model <- small_dthmm()
  same_rule <- expression(tol > diff)
  expect_equal(
    quiet_baum_welch(model, converge = same_rule),
    quiet_baum_welch(model)
  )
  expect_equal(
    quiet_baum_welch(model, converge = same_rule, maxiter = 2),
    quiet_baum_welch(model, maxiter = 2)
  )
  enough <- 3
  control <- bwcontrol(prt = FALSE, converge = expression(iter >= enough))
  fit <- BaumWelch(model, control)
  expect_identical(fit$iter, 3L)
  expect_equal(logLik(fit), fit$LL)
})

test_that("the scripts' slips warn once, and give the same numbers", {
  expect_warning(
    long <- small_dthmm(delta = c(0, 1, 0)),
    "surplus",
    class = "credithmm_warning_initial"
  )
  expect_equal(expect_silent(logLik(long)), -18.259787, tolerance = 1e-7)
  expect_equal(expect_silent(quiet_baum_welch(long))$delta, c(0, 1))
  expect_equal(
    expect_silent(simulate(long, 8, seed = 2))$x,
    c(8, 6, 6, 6, 4, 2, 4, 5)
  )

  expect_warning(
    turned <- small_dthmm(moves = t(sticky_moves)),
    "transpose",
    class = "credithmm_warning_transition"
  )
  expect_equal(expect_silent(logLik(turned)), -14.63108, tolerance = 1e-6)
  expect_equal(simulate(turned, 8, seed = 2)$y, c(2, 2, 2, 2, 1, 2, 2, 1))

  expect_warning(heavy <- small_dthmm(delta = c(1, 1)), "sums to 2")
  expect_equal(logLik(heavy), -13.940588, tolerance = 1e-7)

  long$Pi <- t(long$Pi)
  expect_warning(expect_warning(logLik(long), "transpose"), "surplus")
})

test_that("chains and summaries have HiddenMarkov's shapes", {
  chain <- simulate(mchain(NULL, sticky_moves, c(0.4, 0.6)), 5, seed = 1)
  expect_named(chain, c("x", "Pi", "delta", "nonstat", "mc"))
  expect_identical(chain$mc, c(2L, 2L, 2L, 1L, 1L))
  expect_identical(
    summary(small_dthmm()),
    list(
      delta = c(0.4, 0.6),
      Pi = sticky_moves,
      nonstat = TRUE,
      distn = "pois",
      pm = list(lambda = c(1, 6)),
      discrete = TRUE,
      n = 6L
    )
  )
  expect_named(simulate(small_dthmm(NULL)), c(names(small_dthmm()), "y"))
})

test_that("Pi2vector and vector2Pi use HiddenMarkov's scale", {
  moves <- rbind(c(0.7, 0.2, 0.1), c(0.1, 0.6, 0.3), c(0.25, 0.15, 0.6))
  expect_equal(Pi2vector(moves), log(c(7 / 3, 2, 1 / 9, 2, 1 / 3, 1 / 4)))
  expect_equal(
    vector2Pi(1:6 / 10)[1, ],
    c(0.52497919, 0.26118259, 0.21383822),
    tolerance = 1e-7
  )
  for (edge in list(moves, diag(3), matrix(1), rbind(c(1, 1e-30), c(0, 1)))) {
    expect_equal(log(vector2Pi(Pi2vector(edge))), log(edge))
  }
})

test_that("HiddenMarkov's objects are accepted, and its methods left alone", {
  theirs <- structure(unclass(small_dthmm()), class = "dthmm")
  expect_identical(Viterbi(theirs), c(1L, 1L, 2L, 2L, 2L, 2L))
  expect_equal(quiet_baum_welch(theirs), quiet_baum_welch(small_dthmm()))
  expect_equal(
    neglogLik(0, theirs, function(model, params) model),
    14.850245,
    tolerance = 1e-7
  )
  registered <- getNamespaceInfo("credithmm", "S3methods")[, 2]
  expect_true("credithmm_dthmm" %in% registered)
  expect_false(any(c("dthmm", "mchain") %in% registered))
})
