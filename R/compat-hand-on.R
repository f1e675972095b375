# Living beside HiddenMarkov. Its other models go back to it from each function
# that masks one of its own. Nothing here loads it.

# NULL where the session lacks HiddenMarkov, so that the caller goes on to
# refuse the model.
their_function <- function(name) {
  peer <- "HiddenMarkov"
  attached <- paste0("package:", peer)
  find <- function(home) get0(name, home, "function", inherits = FALSE)
  # Methods are in the namespace only.
  (if (attached %in% search()) find(as.environment(attached))) %||%
    (if (isNamespaceLoaded(peer)) find(asNamespace(peer)))
}

is_our_distn <- function(distn) {
  is.atomic(distn) &&
    length(distn) == 1 &&
    !is.na(distn) &&
    (distn == "pois" || distn == "binom")
}

has_too_many_states <- function(transition) {
  is.matrix(transition) && dim(transition)[1] > size_limits[["states"]]
}

# HiddenMarkov's function `name` if the model is for it, and otherwise NULL.
theirs_for_parts <- function(name, distn, transition) {
  if (!is_our_distn(distn) || has_too_many_states(transition)) {
    their_function(name)
  }
}

theirs_for_model <- function(name, object) {
  if (inherits(object, "dthmm")) {
    theirs_for_parts(name, .subset2(object, "distn"), .subset2(object, "Pi"))
  } else {
    their_function(name)
  }
}

# Our methods hang on a class of their own, ahead of HiddenMarkov's and behind
# any that a script has added.
as_our_dthmm <- function(object, classes = class(object)) {
  if (!any(classes == "credithmm_dthmm")) {
    classes <- append(classes, "credithmm_dthmm", match("dthmm", classes) - 1)
  }
  class(object) <- classes
  object
}

# A model that HiddenMarkov saved has its class alone. Our methods serve it
# unless HiddenMarkov is loaded, before or after.
stand_in_for_peer <- function() {
  stand_in <- function(generic, class) {
    if (is.null(utils::getS3method(generic, class, TRUE, topenv()))) {
      .S3method(generic, class, get(paste0(generic, ".credithmm_", class)))
    }
  }
  for (generic in c("logLik", "residuals", "simulate", "summary")) {
    stand_in(generic, "dthmm")
  }
  stand_in("simulate", "mchain")
}
