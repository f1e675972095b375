# Rows beside dynamax and hmmlearn, which run in the interpreter that
# CREDITHMM_PYTHON names. The model and the answer travel as files of doubles.

# The lines that it prints, or NULL if it fails.
python <- function(...) {
  interpreter <- Sys.which(Sys.getenv("CREDITHMM_PYTHON"))
  if (!nzchar(interpreter)) {
    return(NULL)
  }
  arguments <- shQuote(c("bench/peers/python.py", ...))
  said <- suppressWarnings(system2(interpreter, arguments, stdout = TRUE))
  if (is.null(attr(said, "status"))) said
}

python_answer <- function(task, model) {
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(c(model$delta, t(model$Pi), model$pm$lambda, model$x), path)
  seconds <- python(task, path)
  stopifnot(length(seconds) == 1)
  answer <- readBin(path, "double", file.size(path) / 8)
  structure(answer, seconds = as.numeric(seconds))
}

# `flatten` lays our answer out as python.py does the peer's.
python_row <- function(work, peer, task, ours, flatten) {
  cases <- function() {
    model <- long_poisson()
    list(
      simulated = list(
        ours = function() ours(model),
        theirs = function() python_answer(task, model),
        timing = list(rounds = 5, fill = 0.4),
        verdict = function(a, b) {
          a <- flatten(a)
          same_if(
            length(a) == length(b) && near((a - b) / (1 + abs(a)), 0, 1e-8)
          )
        }
      )
    )
  }
  list(
    work = paste0(work, ", Poisson, 3 states, 1e5 periods"),
    peer = peer,
    version = function() python("version", peer),
    cases = cases
  )
}

# dynamax sums the probabilities of pairs of states. We give each period's.
estep_row <- python_row(
  "`Estep`",
  "dynamax",
  "estep",
  function(model) Estep(model$x, model$Pi, model$delta, "pois", model$pm),
  function(step) c(step$LL, t(colSums(step$v)), t(step$u))
)

viterbi_row <- python_row("`Viterbi`", "dynamax", "viterbi", Viterbi, c)

ten_iterations <- bwcontrol(maxiter = 10, tol = -Inf, prt = FALSE)

em_row <- python_row(
  "Ten EM iterations",
  "hmmlearn",
  "em",
  function(model) BaumWelch(model, ten_iterations),
  function(fit) c(fit$LL, fit$delta, t(fit$Pi), fit$pm$lambda)
)
