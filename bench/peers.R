# Whole R calls beside their peers, in CPU time on one thread.
#
#   Rscript bench/peers.R [--each] [ROW ...]
#
# The rows are named below. `--each` also prints every series.
library(credithmm)
options(credithmm.threads = 1)
bench <- new.env()
sys.source("bench/common.R", bench)
shared <- c("series", "compare", "report")
peers <- c("hiddenmarkov", "python", "depmixs4", "kfas", "glmmtmb", "jags")
for (file in c(shared, peers)) {
  sys.source(paste0("bench/peers/", file, ".R"), bench)
}

# Large packages come last, since they slow R's collection of garbage.
rows <- with(
  bench,
  list(
    `baum-welch` = baum_welch_row,
    estep = estep_row,
    viterbi = viterbi_row,
    em = em_row,
    bootstrap = bootstrap_row,
    covariate = covariate_row,
    jags = jags_row,
    kfas = kfas_row,
    ar = ar_row
  )
)

asked <- commandArgs(trailingOnly = TRUE)
chosen <- setdiff(asked, "--each")
if (!all(chosen %in% names(rows))) {
  stop("The rows are ", toString(names(rows)), ".", call. = FALSE)
}
results <- lapply(if (length(chosen)) rows[chosen] else rows, bench$run_row)
bench$show_results(results, each = "--each" %in% asked)
