# The source keeps to the layers of docs/architecture.md.

# A file's layer follows from the first word of its name.
layers <- list(
  c("aaa", "utils"),
  c("read", "period"),
  c("series", "family"),
  c("object", "generics", "draws"),
  "model",
  c("methods", "forecast"),
  c("boot", "backtest", "risk", "many"),
  c("plot", "report"),
  "compat",
  c("zzz", "package", "datasets")
)

# A kind may build on those before it.
kinds <- c(
  "hmm",
  "ar",
  "bet",
  "bilevel",
  "sectors",
  "ihmm",
  "auto",
  "hierarchy",
  "migration"
)

definitions <- function() {
  files <- list.files(test_path("..", "..", "R"), "[.]R$", full.names = TRUE)
  skip_if(!length(files), "the source is not at hand")
  do.call(
    rbind,
    lapply(files, function(file) {
      code <- Filter(function(x) rlang::is_call(x, "<-"), as.list(parse(file)))
      words <- strsplit(sub("[.]R$", "", basename(file)), "-")[[1]]
      layer <- Position(function(names) words[1] %in% names, layers)
      data.frame(
        name = vapply(code, function(x) as.character(x[[2]]), ""),
        file = rep(basename(file), length(code)),
        is_model = rep(words[1] == "model", length(code)),
        rank = rep(
          layer + if (words[1] == "model") match(words[2], kinds) / 100 else 0,
          length(code)
        ),
        text = vapply(code, deparse1, "")
      )
    })
  )
}

test_that("no layer calls upward, and nothing is defined twice or in vain", {
  skip_if_not_installed("codetools")
  defined <- definitions()
  expect_false(anyNA(defined$rank))
  expect_identical(defined$name[duplicated(defined$name)], character())
  # To call coef() is to call its method.
  generic <- sub("[.]credithmm_fit$", "", defined$name)
  generic[generic %in% c("print", "plot")] <- NA
  calls <- lapply(seq_len(nrow(defined)), function(k) {
    value <- get(defined$name[k], asNamespace("credithmm"))
    text <- defined$text[k]
    used <- c(
      if (is.function(value)) codetools::findGlobals(value),
      if (!is.function(value)) all.names(str2lang(text))[-2],
      # Messages call functions too, within braces.
      regmatches(
        text,
        gregexpr("(stats::|[{(]|\\[)\\K\\w+(?=[(])", text, perl = TRUE)
      )[[1]]
    )
    which(defined$name %in% used | generic %in% used)
  })
  from <- rep(seq_along(calls), lengths(calls))
  to <- unlist(calls)
  expect_gt(length(to), 1000)
  upward <- defined$rank[to] > defined$rank[from]
  expect_identical(
    sprintf(
      "%s: %s() calls %s",
      defined$file[from],
      defined$name[from],
      defined$name[to]
    )[upward],
    character()
  )
  idle <- setdiff(defined$name[-to], getNamespaceExports("credithmm"))
  expect_identical(
    grep(".", idle, fixed = TRUE, invert = TRUE, value = TRUE),
    character()
  )
})

test_that("only a kind's own files ask for the kind", {
  defined <- definitions()
  # These dispatch on it, and check that there is one.
  defined <- defined[
    !defined$name %in% c("kind_of", "model_facts.default", "validate_fit"),
  ]
  asks <- paste(
    "\\$kind\\b|\"kind\"|kind_of\\(.*kind_of\\(|inherits\\(kind_of",
    "(x|fit|object)\\$(sectors|global|thresholds|candidates|trouble)\\b",
    "model\\$(feedback|regimes)\\)",
    "credithmm_(hmm|ar|ihmm|sectors|auto)\\b",
    sep = "|"
  )
  outside <- defined[!defined$is_model, ]
  expect_identical(outside$name[grepl(asks, outside$text)], character())
  # A kind's methods are in its own files, and none compares another's name.
  inside <- defined[defined$is_model, ]
  own <- sub("model-([a-z]+).*", "\\1", inside$file)
  named <- sub(".*([.]kind_|\\$kind [!=]= \")([a-z]+).*", "\\2", inside$text)
  foreign <- named != inside$text & named != own & named != "regimes"
  expect_identical(inside$name[foreign], character())
})
