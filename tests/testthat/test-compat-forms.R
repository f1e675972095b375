# The other ways in which HiddenMarkov's scripts write a model.

all_results <- function(model) {
  list(
    logLik(model),
    Viterbi(model),
    residuals(model),
    simulate(model, length(model$x), seed = 1)$x,
    Estep(model$x, model$Pi, model$delta, model$distn, model$pm, model[["pn"]]),
    quiet_baum_welch(model)[c("Pi", "delta", "LL", "iter")]
  )
}

test_that("a model gives the same results however it is written", {
  counts <- c(0, 1, 1, 0, 0, 1)
  prob <- c(0.2, 0.7)
  binomial <- function(
    x = counts,
    pm = list(prob = prob),
    pn = list(size = rep(1, 6)),
    delta = c(1, 0),
    ...
  ) {
    dthmm(x, sticky_moves, delta, "binom", pm, pn, ...)
  }
  size_in_pm <- binomial(pm = list(size = c(1, 1), prob = prob), pn = NULL)
  filled_in <- binomial(delta = NULL)
  filled_in$delta <- c(1, 0)
  forms <- list(
    size_in_pm,
    filled_in,
    binomial(counts > 0),
    binomial(ts(counts, start = 1990)),
    binomial(rbind(counts)),
    binomial(counts + 1e-9, pn = list(size = 1 - 1e-9)),
    binomial(pm = list(prob)),
    binomial(pm = list(p = prob), pn = list(s = TRUE)),
    binomial(pn = data.frame(year = 1:6, size = 1)),
    binomial(delta = c(TRUE, FALSE)),
    binomial(delta = c(1, -1e-17)),
    binomial(discrete = 1, nonstat = 1),
    structure(unclass(binomial()), class = "dthmm")
  )
  expected <- all_results(binomial())
  for (form in forms) {
    expect_equal(expect_silent(all_results(form)), expected)
  }
  expect_equal(expected[[1]], log(sum(enumerate_dthmm(binomial())$joint)))
  expect_equal(
    quiet_baum_welch(size_in_pm)$pm,
    c(list(size = c(1, 1)), quiet_baum_welch(binomial())$pm)
  )
})

test_that("a size by state or a rate by period agrees with enumeration", {
  counts <- c(1, 0, NA, 7, 2)
  by_period <- 1:5 / 8
  cases <- list(
    list("binom", list(size = c(5, 12), prob = c(0.1, 0.6)), NULL),
    list("binom", list(size = c(5, 12)), list(prob = by_period)),
    list("pois", NULL, list(lambda = by_period))
  )
  paths <- unname(as.matrix(expand.grid(rep(list(1:2), 5))))
  for (case in cases) {
    parts <- c(list(counts, sticky_moves, c(0.4, 0.6)), case)
    model <- do.call(dthmm, parts)
    on_path <- function(kind, first, path) {
      given <- c(list(first), lapply(model$pm, `[`, path), model$pn)
      do.call(paste0(kind, model$distn), given)
    }
    chain <- apply(paths, 1, function(path) {
      model$delta[path[1]] * prod(sticky_moves[cbind(path[-5], path[-1])])
    })
    densities <- apply(paths, 1, on_path, kind = "d", first = counts)
    joint <- chain * apply(densities, 2, prod, na.rm = TRUE)
    expect_equal(logLik(model), log(sum(joint)))
    expect_identical(Viterbi(model), paths[which.max(joint), ])
    step <- do.call(Estep, parts)
    chances <- joint / sum(joint)
    expect_equal(step$u[, 1], colSums(chances * (paths == 1)))
    expect_equal(
      step$v[, 1, 2],
      colSums(chances * (paths[, -5] == 1 & paths[, -1] == 2))
    )
    others <- chain * apply(densities[-1, ], 2, prod, na.rm = TRUE)
    middle <- apply(paths, 1, function(path) {
      (on_path("p", counts, path) + on_path("p", counts - 1, path))[1] / 2
    })
    expect_equal(residuals(model)[1], qnorm(weighted.mean(middle, others)))
    expect_refusal(quiet_baum_welch(model), "neglogLik")
  }
})

test_that("such a model simulates as in HiddenMarkov 1.8-14", {
  moves <- rbind(c(0.8, 0.2), c(0.3, 0.7))
  draw <- function(...) simulate(dthmm(NULL, moves, c(0.4, 0.6), ...), 10, 1)$x
  expect_equal(
    draw("binom", list(size = c(5, 12)), list(prob = 1:10 / 15))[1:7],
    c(0, 0, 3, 1, 2, 5, 3)
  )
  expect_equal(
    draw("pois", NULL, list(lambda = 1:10))[1:8],
    c(0, 1, 4, 3, 7, 6, 8, 16)
  )
})

test_that("counts above every state's size cannot occur", {
  pm <- list(size = c(2, 2), prob = c(0.1, 0.6))
  model <- dthmm(c(1, 3), sticky_moves, c(0.4, 0.6), "binom", pm)
  expect_identical(logLik(model), -Inf)
  expect_refusal(Viterbi(model), "period 2", "impossible")
})

test_that("a control may use numbers for flags, and any form of rule", {
  model <- small_dthmm()
  expected <- quiet_baum_welch(model)
  controls <- list(
    bwcontrol(prt = 0, posdiff = 1, maxiter = 1e8),
    replace(bwcontrol(), "prt", 0),
    bwcontrol(prt = FALSE, converge = quote(diff < tol)),
    bwcontrol(prt = FALSE, converge = quote(as.numeric(tol > diff))),
    bwcontrol(prt = FALSE, converge = expression(gain <- diff, gain < tol))
  )
  for (control in controls) {
    expect_equal(expect_silent(BaumWelch(model, control)), expected)
  }
  expect_identical(
    quiet_baum_welch(model, converge = quote(iter == n / m))$iter,
    3L
  )
  expect_identical(quiet_baum_welch(model, tol = Inf)$iter, 2L)
  expect_refusal(bwcontrol(converge = "diff < tol"), "quote")
})

test_that("the M-steps are weighted means, and repeat a step of Baum-Welch", {
  set.seed(7)
  for (distn in c("pois", "binom")) {
    model <- random_dthmm(3, 30, distn)
    model$x[4] <- NA
    cond <- Estep(model$x, model$Pi, model$delta, distn, model$pm, model$pn)
    expect_equal(
      get(paste0("Mstep.", distn))(model$x, cond, model$pm, model$pn),
      quiet_baum_welch(model, maxiter = 1)$pm
    )
  }
  cond <- list(u = cbind(c(1, 0.5, 0), c(0, 0.5, 1)))
  expect_equal(Mstep.pois(c(1, 4, 10), cond), list(lambda = c(2, 8)))
  expect_equal(
    Mstep.binom(c(1, 4, 10), cond, NULL, list(size = 10)),
    list(prob = c(0.2, 0.8))
  )
  expect_refusal(Mstep.pois(1:2, cond), "2 rows")
  expect_refusal(Mstep.pois(c(1, NA, NA), cond), "state 2")
  expect_refusal(Mstep.binom(1:3, cond, NULL, NULL), "size")
  expect_refusal(Mstep.binom(1:3, cond, NULL, list(size = 2)), "row 3")
})

test_that("passes on given densities agree with the core and enumeration", {
  model <- small_dthmm()
  passes <- forwardback(model$x, model$Pi, model$delta, "pois", model$pm)
  densities <- outer(model$x, c(1, 6), dpois)
  expect_equal(forwardback.dthmm(model$Pi, model$delta, densities), passes)
  expect_equal(
    forwardback.dthmm(model$Pi, model$delta, densities, fwd.only = TRUE),
    passes[c("logalpha", "LL")]
  )
  expect_refusal(forwardback.dthmm(model$Pi, model$delta, -densities), "prob")

  chance <- function(count, period) {
    model$x[period] <- count
    sum(enumerate_dthmm(model)$joint)
  }
  expected <- vapply(
    seq_along(model$x),
    function(period) {
      sum(vapply(0:model$x[period], chance, 0, period)) / chance(NA, period)
    },
    0
  )
  given <- function(cumprob) {
    probhmm(passes$logalpha, passes$logbeta, model$Pi, model$delta, cumprob)
  }
  expect_equal(given(outer(model$x, c(1, 6), ppois)), expected)
  expect_refusal(given(densities[-1, ]), "cumprob")
})

test_that("a script's own class keeps its place and its methods", {
  model <- structure(unclass(small_dthmm()), class = c("mine", "dthmm"))
  expect_identical(class(quiet_baum_welch(model))[1], "mine")
  Viterbi.mine <- function(object, ...) letters[NextMethod()] # nolint
  expect_identical(Viterbi(model), letters[Viterbi(small_dthmm())])
})

test_that("no argument vanishes into the dots", {
  model <- small_dthmm()
  chain <- mchain(NULL, sticky_moves, c(1, 0))
  calls <- alist(
    BaumWelch(model, bwcontrol(prt = FALSE), extra = 1),
    Viterbi(model, extra = 1),
    logLik(model, extra = 1),
    residuals(model, extra = 1),
    summary(model, extra = 1),
    simulate(model, extra = 1),
    simulate(chain, extra = 1),
    pois.HMM.mllk(0, x = 1:3, m = 1, extra = 1)
  )
  for (call in calls) {
    expect_warning(eval(call), "extra", class = "credithmm_warning_argument")
  }
  expect_identical(expect_silent(logLik(model, fortran = FALSE)), logLik(model))
})
