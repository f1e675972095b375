plain_counts <- function() {
  counts <- as.matrix(spdata.raw.df[-1])
  rownames(counts) <- paste0(1981:2000, "-12-31")
  counts
}

expect_as_on_plain <- function(calls, tidy_up = identity) {
  plain <- plain_counts()
  for (call in calls) {
    expect_identical(
      tidy_up(eval(call, list(x = spdata.raw))),
      eval(call, list(x = plain)),
      label = deparse1(call)
    )
  }
}

test_that("$ and attach() give the columns, without names", {
  expect_identical(sum(spdata.raw$Bdefaults), 403)
  expect_identical(sum(spdata.raw[, "Bdefaults"]), 403)
  expect_identical(spdata.raw$CCCob, spdata.raw.df$CCCobligors)
  expect_refusal(spdata.raw$Cdefaults, "CCCdefaults")
  expect_refusal(spdata.raw$BB, "No single column")

  attach(spdata.raw)
  on.exit(detach(spdata.raw))
  expect_identical(search()[2], "spdata.raw")
  expect_mapequal(as.list(as.environment(2)), as.list(spdata.raw.df[-1]))
  expect_identical(sum(get("Bdefaults", globalenv())), 403)
})

test_that("attach() keeps its arguments, and its other uses", {
  attach(spdata.raw, 3, "counts")
  expect_identical(search()[3], "counts")
  detach("counts")
  settings <- list(window = 7)
  attach(settings, warn.conflicts = FALSE)
  expect_identical(get("window", "settings"), 7)
  detach(settings)
  expect_error(attach(plain_counts()))
})

test_that("$<- replaces, adds and removes a column", {
  x <- spdata.raw
  x$Adefaults <- 0
  x$rate <- x$Bdefaults / x$Bobligors
  x$CCCdefaults <- NULL
  plain <- plain_counts()
  plain[, 2] <- 0
  expect_identical(
    as.matrix(x),
    cbind(plain[, -10], rate = plain[, 8] / plain[, 7])
  )
  expect_refusal(x$rate <- 1:2, "1 or 20 numbers")
  expect_refusal(x$rate <- "high", "as.data.frame")
})

test_that("matrix operations give exactly what they do on a plain matrix", {
  # fmt: skip
  expect_as_on_plain(expression(
    x[, "Bdefaults"], x[3, ], x[3, 4], x[25], x[[25]], x[1:3, 1:2], x[x > 100],
    x[-1, 2, drop = FALSE], x[cbind(1:2, 3:4)], x["1990-12-31", ], dim(x),
    dimnames(x), rownames(x), names(x), length(x), colSums(x), rowSums(x),
    colMeans(x), sum(x), mean(x), range(x), median(x), sd(x), cor(x), cumsum(x),
    apply(x, 2, max), apply(x, 1:2, sqrt), t(x), aperm(x), x %*% 1:10,
    1:20 %*% x, crossprod(x), outer(x, 1:2), svd(x), scale(x), x > 3, !x,
    x == as.data.frame(x), as.data.frame(x) - x, x + ts(x), cbind(x, 1),
    cbind(year = 1:20, x), rbind(x, x), cbind(data.frame(a = 1:20), x), head(x),
    tail(x), as.matrix(x), data.matrix(x), as.data.frame(x), data.frame(x),
    as.vector(x), c(x), as.list(x), `dim<-`(x, NULL), `dim<-`(x, c(10, 20)),
    is.matrix(x), is.numeric(x), is.atomic(x), is.list(x), typeof(x),
    inherits(x, "matrix"), methods::is(x, "matrix"), is.na(x), unique(x),
    duplicated(x), rev(x), sort(x), rep(x, 2), ifelse(x > 1, x, 0),
    which(x > 999, arr.ind = TRUE), subset(x, x[, 2] > 0), asplit(x, 2),
    rowsum(x, rep(1:2, 10)), aggregate(x, list(rep(1:2, 10)), sum), merge(x, x),
    ts(x, start = 1981), coef(lm(x ~ 1)), format(x), summary(x),
    all.equal(x, x), all.equal(x, unclass(x)), all.equal(x, x + 1),
    capture.output(x), capture.output(print(x, max = 30)),
    capture.output(list(x)), capture.output(write.csv(x)),
    withr::with_pdf(NULL, c(matplot(x), par("usr"))),
    withr::with_pdf(NULL, barplot(x)), as_defaults(x, quiet = TRUE)
  ))
})

test_that("arithmetic and assignment differ only in keeping the class", {
  # fmt: skip
  calls <- expression(
    x * 2, 2 / x, -x, x + x, x %% 7, sqrt(x), log(x, 2), round(x / 3), diff(x),
    sweep(x, 2, 1:10), proportions(x, 2), pmax(x, 3), unname(x),
    `[<-`(x, 1, 1, 0), `[<-`(x, , "Bdefaults", 1:20), `[<-`(x, x > 5, NA),
    `[[<-`(x, 3, 1), `colnames<-`(x, letters[1:10]), `diag<-`(x, 0)
  )
  expect_as_on_plain(calls, as.matrix)
  expect_identical(sum((2 * spdata.raw)$Bdefaults), 806)
})

test_that("other packages take it as a plain matrix", {
  for (package in c("tibble", "data.table", "xts", "timeSeries", "jsonlite")) {
    skip_if_not_installed(package)
  }
  expect_as_on_plain(expression(
    tibble::as_tibble(x),
    as.list(data.table::as.data.table(x)),
    zoo::zoo(x, 1:20),
    xts::xts(x, as.Date(rownames(x))),
    timeSeries::as.timeSeries(x)@.Data,
    jsonlite::toJSON(x)
  ))
})

test_that("data() loads it, and it is fitted as the plain matrix is", {
  loaded <- new.env()
  data("spdata.raw", package = "credithmm", envir = loaded)
  expect_identical(loaded$spdata.raw, spdata.raw)
  expect_as_on_plain(expression(
    coef(fit_hmm(Bdefaults ~ 1, data = x, exposure = Bobligors))
  ))
})
