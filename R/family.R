# The count families. A `bounded` count cannot exceed its exposure, and one
# with a precision has another family as its `plain` limit.
family_table <- list(
  binomial = list(label = "binomial", bounded = TRUE, plain = "binomial"),
  poisson = list(label = "Poisson", bounded = FALSE, plain = "poisson"),
  betabinomial = list(
    label = "beta-binomial",
    bounded = TRUE,
    plain = "binomial"
  ),
  negbin = list(label = "negative binomial", bounded = FALSE, plain = "poisson")
)

families <- names(family_table)

bounded_families <- families[vapply(family_table, `[[`, NA, "bounded")]

is_bounded <- function(family) family %in% bounded_families

is_overdispersed <- function(family) family_table[[family]]$plain != family

family_link <- function(family) if (is_bounded(family)) "logit" else "log"

check_family <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  if (inherits(family, "family")) {
    family <- family$family
  }
  check_choice(family, families, "family")
}
