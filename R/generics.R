# What the common code asks of a kind of model. docs/architecture.md says which
# methods a new kind needs. The methods of kind "hmm" are named `.kind_hmm`.

# Dispatch is on `model$kind`, since one saved class may cover several kinds.
kind_of <- function(x) {
  own <- paste0("kind_", x$model$kind)
  `class<-`(list(), c(own, model_parents(`class<-`(list(), own))))
}

# The classes of the kinds whose methods serve where this one has none.
model_parents <- function(kind) UseMethod("model_parents")

# A result of new_facts().
model_facts <- function(x) UseMethod("model_facts", kind_of(x))

# Named rows of coefficients, from columns of flat parameters.
model_coefs <- function(x, theta) UseMethod("model_coefs", kind_of(x))

# A fit to `fit$records`, as good for forecasting and with no more work.
model_refit <- function(fit) UseMethod("model_refit", kind_of(fit))

# A list of new_component() results for the core, whose weights sum to one.
model_components <- function(x, draws = NULL, ...) {
  UseMethod("model_components", kind_of(x))
}

# Each cell's `rate`, `lower` and `upper`.
model_rate_path <- function(fit, type, level) {
  UseMethod("model_rate_path", kind_of(fit))
}

# A row for each period: the factor, the ends of its band, and any drifts.
model_cycle_path <- function(fit, type, level) {
  UseMethod("model_cycle_path", kind_of(fit))
}

# The core's description of a model with the same mean PDs, whose paths vary
# with the cycle alone.
model_cycle_only <- function(x) UseMethod("model_cycle_only", kind_of(x))

# Fits to set beside this one, where plain regime models would not do.
model_alternatives <- function(fit) {
  UseMethod("model_alternatives", kind_of(fit))
}

# Named tables to print: more of them with a summary's `level`.
model_sections <- function(x, level = NULL) {
  UseMethod("model_sections", kind_of(x))
}

model_notes <- function(fit) UseMethod("model_notes", kind_of(fit))

model_rates <- function(x, newdata = NULL) UseMethod("model_rates", kind_of(x))

# Each group's stationary rate, a row each, for columns of flat parameters.
model_long_run <- function(x, theta) UseMethod("model_long_run", kind_of(x))

# For a kind whose grouped fits are checked before they forecast: each group's
# long-run `rates`, and a `remedy` for overdispersion if there is one.
model_doubts <- function(fit) UseMethod("model_doubts", kind_of(fit))

# Draws of the coefficients, and then of any further figures, if its facts say
# that it has a `posterior`.
model_posterior <- function(fit) UseMethod("model_posterior", kind_of(fit))

# Each cell's forecast from the periods before: `ln_tails` and `moments`.
model_one_step <- function(fit) UseMethod("model_one_step", kind_of(fit))

# `refits` takes a fit and a seed, and refits it to replicates of its data.
model_bootstrap <- function(fit, refits, seed, block) {
  UseMethod("model_bootstrap", kind_of(fit))
}

# A result of new_state(): how the hidden state is given, forced and read.
model_state <- function(x) UseMethod("model_state", kind_of(x))

# For regimes: the regime model whose chain it has; and, on a series, its
# most likely path and the regimes' probabilities.
model_chain <- function(x, what) UseMethod("model_chain", kind_of(x))

model_decode <- function(fit, series = fit$series, group = NULL) {
  UseMethod("model_decode", kind_of(fit))
}

model_state_probs <- function(fit, type, series, group = NULL) {
  UseMethod("model_state_probs", kind_of(fit))
}

# * `label`: a short name for tables.
# * `scales`: for each coefficient, the scale of its Wald interval.
# * `no_errors`: why there are no standard errors, if there are none.
# * `posterior`: whether its draws are a posterior, and so need no bootstrap.
# * `pooled`: whether that posterior starts with long-run rates that draw on all
#   groups, and so serve better than each group's mean.
# * `path`: the default type of rate_path().
# * `regimes`: their number. `own_chains`: whether each group has its own.
# * `one_chain`: whether `theta` is that of a regime model.
# * `exact_means`: whether mean defaults are exact, and linear in the exposure.
# * `tested`: whether a summary tests its residuals.
# * `degenerate`: whether a part of it has vanished, which `vanished` describes.
# * `effects`: where the covariates' effects lie in `theta`.
# * `runaway`: the transitions whose coefficients ran off to infinity.
# * `standalone`: whether `model` and `theta` describe it without its data.
new_facts <- function(title, label, ...) {
  facts <- list(
    title = title,
    label = label,
    scales = "plain",
    posterior = FALSE,
    pooled = FALSE,
    path = "smoothed",
    own_chains = FALSE,
    one_chain = FALSE,
    exact_means = FALSE,
    tested = FALSE,
    degenerate = FALSE,
    standalone = FALSE
  )
  stopifnot(
    ...names() %in%
      c(names(facts), "no_errors", "regimes", "vanished", "effects", "runaway")
  )
  replace(facts, ...names(), list(...))
}

# * `first`: where a model without data starts.
# * `given`: checks a numeric `from`. `after`: the `from` that follows a path.
# * `forced`: by argument of scenario(), what turns its path into the core's.
# * `drawn`, `forecast`: read the core's simulated states and their forecast.
new_state <- function(
  first = function() "stationary",
  given = function(from) refuse_kind("A numeric `from`", no_state),
  after = NULL,
  forced = list(),
  drawn = function(states) NULL,
  forecast = function(states) NULL
) {
  as.list(environment())
}

factor_moments <- function(moments) {
  cbind(mean = moments[, 1], sd = sqrt(pmax(moments[, 2] - moments[, 1]^2, 0)))
}

no_state <- "it has no single hidden state"

refuse_kind <- function(what, why = "its kind does not provide it") {
  not_meaningful(what, why, "See rate_path(), coef() and forecast().")
}

refuse_regimes <- function(what) {
  refuse_kind(what, "it has no single set of regimes")
}

# nolint start: object_name_linter.

model_parents.default <- function(kind) NULL

model_facts.default <- function(x) {
  fail(
    "format",
    "This credithmm does not know the model {.val {x$model$kind}}.",
    i = "Install a newer credithmm."
  )
}

model_coefs.default <- function(x, theta) refuse_kind("A bootstrap")

model_refit.default <- function(fit) refuse_kind("A refit")

model_components.default <- function(x, draws = NULL, ...) {
  list(new_component(x, draws, ...))
}

model_rate_path.default <- function(fit, type, level) refuse_kind("rate_path()")

model_cycle_path.default <- function(fit, type, level) {
  refuse_kind("cycle_path()", "it has no factor")
}

model_cycle_only.default <- function(x) NULL

model_alternatives.default <- function(fit) NULL

model_sections.default <- function(x, level = NULL) {
  if (is.null(level)) list(Coefficients = own_coefs(x))
}

model_notes.default <- function(fit) NULL

model_rates.default <- function(x, newdata = NULL) {
  refuse_kind("default_rates()")
}

model_long_run.default <- function(x, theta) refuse_kind("A long-run rate")

model_doubts.default <- function(fit) NULL

model_posterior.default <- function(fit) refuse_kind("A posterior")

model_one_step.default <- function(fit) {
  core("one_step", list(components = model_components(fit)))
}

model_bootstrap.default <- function(fit, refits, seed, block) refits(fit, seed)

model_state.default <- function(x) new_state()

model_chain.default <- function(x, what) refuse_regimes(what)

model_decode.default <- function(fit, ...) refuse_regimes("decode()")

model_state_probs.default <- function(fit, ...) refuse_regimes("state_probs()")

# nolint end
