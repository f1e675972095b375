# A stand-in for HiddenMarkov, whose functions report how they were called.
local_peer <- function(frame = parent.frame()) {
  names <- c(
    "dthmm",
    "BaumWelch",
    "Viterbi",
    "forward",
    "backward",
    "forwardback",
    "forwardback.dthmm",
    "Estep",
    "neglogLik",
    "compdelta",
    "logLik.dthmm",
    "residuals.dthmm",
    "simulate.dthmm"
  )
  echoes <- lapply(names, function(name) function(...) list(name, ...))
  attach(
    stats::setNames(echoes, names),
    pos = length(search()),
    name = "package:HiddenMarkov",
    warn.conflicts = FALSE
  )
  withr::defer(detach("package:HiddenMarkov"), frame)
}

normal <- list(
  1:3,
  sticky_moves,
  c(1, 0),
  "norm",
  list(mean = 1:2),
  list(sd = 1:3)
)
edited <- replace(small_dthmm(), "distn", "mine")
other_models <- c(
  list(edited, structure(unclass(edited), class = "dthmm")),
  lapply(c("mmpp", "mmglm0", "mmglm1", "mmglmlong1"), function(class) {
    structure(list(distn = "pois"), class = class)
  })
)

test_that("other distributions are handed on with all their arguments", {
  local_peer()
  calls <- list(
    dthmm = c(normal, FALSE, FALSE),
    forward = normal,
    backward = normal[-3],
    forwardback = c(normal, FALSE),
    Estep = normal,
    forwardback.dthmm = list(sticky_moves, c(1, 0), diag(2), FALSE, TRUE),
    compdelta = list(diag(65)),
    forward = list(1:3, diag(65), 1:65, "pois", list(lambda = 1:65), NULL)
  )
  for (k in seq_along(calls)) {
    name <- names(calls)[k]
    expect_identical(do.call(name, calls[[k]]), c(name, calls[[k]]))
  }
})

test_that("other models are handed on, without a warning of their arguments", {
  local_peer()
  for (model in other_models) {
    expect_identical(
      expect_silent(BaumWelch(model, bwcontrol(5), tmpfile = "a")),
      list("BaumWelch", model, bwcontrol(5), tmpfile = "a")
    )
    expect_identical(Viterbi(model), list("Viterbi", model))
    call <- neglogLik(2, model, function(model, p) replace(model, "p", p))
    expect_identical(call[[1]], "neglogLik")
    expect_identical(call[[4]](call[[3]], call[[2]]), replace(model, "p", 2))
  }
  expect_identical(logLik(edited), list("logLik.dthmm", edited, fortran = TRUE))
  expect_identical(residuals(edited), list("residuals.dthmm", edited))
  expect_identical(simulate(edited, 5, 1), list("simulate.dthmm", edited, 5, 1))
})

test_that("Poisson and binomial models stay here", {
  expected <- quiet_baum_welch(small_dthmm())
  local_peer()
  expect_identical(quiet_baum_welch(small_dthmm()), expected)
  expect_refusal(small_dthmm(delta = 1), "2 probabilities")
})

test_that("without HiddenMarkov, the refusal names the remedy", {
  skip_if(isNamespaceLoaded("HiddenMarkov"))
  remedy <- "library\\(HiddenMarkov\\)"
  for (call in list(dthmm, forward, forwardback, Estep)) {
    expect_refusal(do.call(call, normal), remedy, "family")
  }
  for (model in other_models) {
    expect_refusal(BaumWelch(model), remedy)
    expect_refusal(Viterbi(model), remedy)
    expect_refusal(neglogLik(0, model, function(model, p) model), remedy)
  }
})

test_that("what HiddenMarkov saved has its methods without it", {
  skip_if(isNamespaceLoaded("HiddenMarkov"))
  saved <- function(object) structure(unclass(object), class = class(object)[2])
  chain <- mchain(NULL, sticky_moves, c(1, 0))
  expect_identical(simulate(saved(chain), 5, 1)$mc, simulate(chain, 5, 1)$mc)
  expect_identical(summary(saved(small_dthmm())), summary(small_dthmm()))
})
