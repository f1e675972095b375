# The value of `code` after `setup` has run in a workspace, with all that the
# value holds saved and read back once the workspace is empty again.
after_travel <- function(setup, code) {
  before <- ls(globalenv(), all.names = TRUE)
  on.exit(rm(
    list = setdiff(ls(globalenv(), all.names = TRUE), before),
    envir = globalenv()
  ))
  eval(setup, globalenv())
  unserialize(serialize(portable(eval(code, globalenv())), NULL))
}

test_that("a function brings what it needs, however it names it", {
  ways <- alist(
    function(x) twice(x),
    function(x) sapply(x, twice),
    function(x) sapply(x, "twice"),
    function(x) do.call("twice", list(x)),
    function(x) x * get("two"),
    function(x, by = two) x * by,
    function(x) {
      two <- two + 0
      x * two
    },
    function(x) {
      if (x < 0) {
        two <- 0
      }
      x * two
    },
    function(x, twice = 0) twice(x) + twice,
    function(x) x * c(nothing, two),
    function(x) x %times% 2,
    function(x) {
      scaled(x) <- 2
      x
    },
    function(x) kit$double(x),
    function(x) store$double(x),
    function(x) generic(x),
    function(x) if (is_even(4)) 2 * x,
    function(x) stats::model.frame(~ twice(x))[[1]],
    Vectorize(function(x) twice(x)),
    (function(...) function(x) (..1)(x))(twice),
    (function(f, unused) function(x) if (x > 0) f(x) else unused)(twice),
    local({
      by_2 <- 2
      function(x) x * get(paste0("by_", 2))
    })
  )
  setup <- quote({
    two <- 2
    nothing <- NULL
    times <- function(x, by) x * by
    twice <- function(x) times(x, two)
    `%times%` <- function(x, by) times(x, by)
    `scaled<-` <- function(x, value) times(x, value)
    kit <- list(double = twice)
    store <- list2env(kit)
    generic <- function(x) UseMethod("generic")
    generic.default <- function(x) twice(x) # nolint: object_name_linter.
    is_even <- function(n) n == 0 || is_odd(n - 1)
    is_odd <- function(n) n != 0 && is_even(n - 1)
  })
  for (way in ways) {
    expect_identical(after_travel(setup, way)(3), 6, info = deparse(way))
  }
})

test_that("functions that shared a variable still share it", {
  pair <- after_travel(
    NULL,
    quote(local({
      count <- 0
      list(add = function() count <<- count + 1, read = function() count)
    }))
  )
  pair$add()
  expect_identical(pair$read(), 1)
})

test_that("a fit holds nothing that its formula does not need", {
  size <- function(length) {
    x <- y <- i <- part <- unrelated <- numeric(length)
    limits <- list(part = 0)
    bounded <- function(x) {
      y <- x
      for (i in 1:2) {
        y <- do.call(pmax, list(y, limits$part * i))
      }
      y
    }
    data <- counts(c(8, 11, 24, 41, 19), gdp = c(3, 2, -1, -3, 1))
    fit <- fit_hmm(defaults ~ bounded(gdp), data, states = 1)
    length(serialize(fit, NULL))
  }
  expect_lt(size(1e5), 1e5) # Each of those vectors takes 800,000 bytes.
  plain <- slim_formula(defaults ~ gdp, list(gdp = 1), list(quote(time)))
  expect_identical(environment(plain), globalenv())
})

test_that("users' functions work on workers, and in a saved fit", {
  skip_if_not_installed("future")
  path <- withr::local_tempfile()
  found <- in_new_process(bquote({
    library(tools)
    d <- data.frame(
      year = 2011:2020,
      firms = 1000,
      gdp = c(3, 2, -1, -3, 0, 2, 3, 1, -2, 4),
      defaults = c(8, 11, 24, 41, 19, 12, 7, 14, 30, 6)
    )
    floors <- c(Low = 0)
    floor_at <- function(x, at) pmax(x, floors[[toTitleCase(at)]])
    growth <- function(x) floor_at(x, "low")
    one <- 1
    plain <- function(data) fit_hmm(defaults ~ 1, data, states = one)
    fitter <- function(data, shape) {
      fit_hmm(defaults ~ shape(growth(gdp)), data, firms, states = one)
    }
    fit <- fit_hmm(defaults ~ growth(gdp), d, firms, states = 1)
    saveRDS(fit, .(path))
    both <- rbind(cbind(d, book = "a"), cbind(d, book = "b"))
    work <- function() {
      list(
        mean = as.data.frame(backtest(fit, 7))$mean,
        boot = boot_fit(fit, 10, seed = 1)$replicates,
        each = fit_each(both, book, fitter, shape = function(x) growth(x)),
        subset = fit_each(
          both,
          book,
          fit_hmm,
          defaults ~ growth(gdp),
          firms,
          states = 1,
          subset = growth(gdp) < 4
        ),
        study = misspec_study(
          hmm_model(0.01),
          list(function(data) plain(data)),
          samples = 2,
          periods = 10,
          seed = 1
        )
      )
    }
    here <- work()
    future::plan(future::multisession, workers = 2)
    there <- work()
    hidden <- function(x) get(paste0("grow", "th"))(x)
    lost <- fit_hmm(defaults ~ hidden(gdp), d, firms, states = 1)
    advice <- tryCatch(
      backtest(lost, 7, 1, "rolling"),
      error = conditionMessage
    )
    future::plan(future::sequential)
    list(data = d, here = here, there = there, advice = advice)
  }))
  expect_identical(found$there, found$here)
  expect_identical(
    c(found$there$each$status, found$there$subset$status),
    rep("ok", 4)
  )
  by_glm <- function(rows, gdp) {
    fit <- glm(
      cbind(defaults, firms - defaults) ~ pmax(gdp, 0),
      binomial,
      found$data[rows, ]
    )
    1000 * predict(fit, data.frame(gdp = gdp), type = "response")
  }
  right <- sapply(7:9, function(n) by_glm(1:n, found$data$gdp[n + 1]))
  expect_near(found$there$mean, right, 1e-3)
  ahead <- forecast(readRDS(path), 1, 1000, newdata = data.frame(gdp = -2))
  expect_near(as.data.frame(ahead)$mean[1], by_glm(1:10, -2), 1e-3)
  expect_match(found$advice, "growth.*workers lack")
  expect_false(grepl("longer", found$advice))
})

test_that("a backtest advises a longer window only where one would help", {
  fit <- fit_hmm(defaults ~ 1, sp_series())
  expect_refusal(backtest(fit, 1, type = "rolling"), "longer", "backtest")
  data <- counts(c(8, 12, 9, 11, 30), crisis = c(0, 0, 0, 0, 1))
  fit <- fit_hmm(defaults ~ crisis, data, states = 1)
  for (type in c("expanding", "rolling")) {
    error <- expect_refusal(backtest(fit, 3, type = type), "crisis.*constant")
    expect_false(grepl("longer", conditionMessage(error)))
  }
})
