#' Summarise a fit
#'
#' Prints the estimates with their errors, the states or the factor, how the
#' search went, and notes on anything that calls for care. For two states it
#' also gives the parameters of Giampieri, Davis and Crowder: the low rate
#' `lambda`, the ratio `kappa` of the high rate to it, and the chances `q` and
#' `p` of staying low and high.
#'
#' Groups that are a rating agency's grades are printed and plotted best first.
#' Returned tables and coefficients keep the order of the data's groups.
#'
#' @param object A fit.
#' @param x A fit, a model or a summary.
#' @param level Number: the confidence level of the intervals.
#' @param digits Whole number of significant digits.
#' @param ... Not used. Anything given here is warned of.
#' @return `summary()` gives a list of class `credithmm_summary`, with
#'   `coefficients` (as from [tidy()][fit-methods]), `sections` (a named list of
#'   tables), `groups`, `glance` and `notes`.
#' @examples
#' summary(fit_hmm(defaults ~ 1, spdata, exposure = firms,
#'                 subset = rating == "BBB"))
#' @export
summary.credithmm_fit <- function(object, level = 0.95, ...) {
  warn_of_dots(...)
  object <- check_model(object)
  structure(
    list(
      title = model_facts(object)$title,
      call = object$call,
      data = data_line(object),
      coefficients = tidy(object, conf.level = level),
      level = level,
      has_errors = is.null(model_facts(object)$no_errors),
      sections = model_sections(object, level),
      groups = object$design$groups,
      glance = glance(object),
      fit = fit_lines(object),
      notes = unname(c(
        status_notes(object),
        model_notes(object),
        if (model_facts(object)$tested) residual_note(object)
      ))
    ),
    class = "credithmm_summary"
  )
}

#' @rdname summary.credithmm_fit
#' @export
print.credithmm_summary <- function(x, digits = 4, ...) {
  warn_of_dots(...)
  call <- paste(trimws(deparse(x$call, 500, nlines = 2)), collapse = " ")
  call <- wrapped(strtrim(call, 400), exdent = 4)
  writeLines(c(x$title, "", "Call:", call, "", wrapped(x$data)))
  # Coefficients without errors are left to the sections.
  shown <- if (!isFALSE(x$has_errors)) x["coefficients"]
  print_sections(
    c(stats::setNames(shown, if (length(shown)) "Coefficients"), x$sections),
    digits,
    x$level,
    x$groups
  )
  writeLines(c("", wrapped(x$fit)))
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.credithmm_fit
#' @export
print.credithmm_fit <- function(x, digits = 4, ...) {
  warn_of_dots(...)
  x <- check_model(x)
  writeLines(c(model_facts(x)$title, wrapped(data_line(x))))
  print_sections(model_sections(x), digits, groups = x$design$groups)
  writeLines(c("", wrapped(fit_lines(x))))
  print_notes(status_notes(x))
  invisible(x)
}

#' @rdname summary.credithmm_fit
#' @export
print.credithmm_model <- function(x, digits = 4, ...) {
  warn_of_dots(...)
  x <- check_model(x)
  writeLines(model_facts(x)$title)
  print_sections(model_sections(x), digits, groups = x$design$groups)
  invisible(x)
}

print_notes <- function(notes) {
  if (!length(notes)) {
    return(invisible())
  }
  writeLines(c("", "Notes:", wrapped(paste("-", notes), exdent = 2)))
}

print_sections <- function(sections, digits, level = NULL, groups = NULL) {
  for (name in names(sections)) {
    writeLines(c("", paste0(name, ":")))
    section <- in_grade_order(sections[[name]], groups)
    if (is.data.frame(section) && !is.null(section$std.error)) {
      print(
        format_estimates(section, digits, level),
        quote = FALSE,
        right = TRUE
      )
    } else if (is.data.frame(section)) {
      shares <- attr(sections[[name]], "in_percent")
      section[shares] <- lapply(section[shares], percent_text, digits)
      print_table(section, digits)
    } else {
      print(section, digits = digits)
    }
  }
}

format_estimates <- function(table, digits, level) {
  numbers <- as.matrix(table[c(
    "estimate",
    "std.error",
    "conf.low",
    "conf.high"
  )])
  text <- vapply(numbers, format, "", digits = digits, scientific = 3)
  # The far end of a rate without defaults, whose digits mean nothing.
  is_rate <- startsWith(table$term, "long_run_rate")
  text[which(is_rate & numbers > 0 & numbers < 1e-6)] <- "<0.000001"
  text[is.na(numbers)] <- ""
  text <- matrix(
    text,
    nrow(table),
    dimnames = list(
      table$term,
      c(
        "Estimate",
        "Std. Error",
        colnames(label_intervals(numbers[, 3:4, drop = FALSE], NULL, level))
      )
    )
  )
  text[table$status != "", -1] <- ""
  if (any(table$status != "")) cbind(text, ` ` = table$status) else text
}

fit_lines <- function(fit) {
  row <- glance(fit)
  if (model_facts(fit)$posterior) {
    return(sprintf(
      "Mean out-of-sample log score, as estimated: %.3f.",
      -fit$loglik / fit$nobs
    ))
  }
  c(
    sprintf(
      "Log-likelihood %.3f on %d parameter%s.  AIC %.2f, BIC %.2f.",
      row$logLik,
      row$df,
      if (row$df == 1) "" else "s",
      row$AIC,
      row$BIC
    ),
    if (is_given(fit)) {
      "The parameters were given, not estimated."
    } else {
      paste0(
        if (row$converged) "Converged" else "Did NOT converge",
        if (isTRUE(row$starts > 1)) {
          sprintf(
            "; %d of %d starts reached the best value",
            row$reached,
            row$starts
          )
        },
        "."
      )
    }
  )
}

status_notes <- function(fit) {
  if (!is.null(model_facts(fit)$no_errors)) {
    return(NULL)
  }
  status <- fit$estimates$status
  named <- function(which) some_of(names(status)[status == which], 8)
  c(
    if (any(status == "boundary")) {
      paste0(
        "On the boundary, so without a standard error: ",
        named("boundary"),
        "."
      )
    },
    if (any(status == "not identified")) {
      paste0("Not identified by these data: ", named("not identified"), ".")
    },
    if (isTRUE(fit[["starts"]] >= 20 && fit[["reached"]] == 1)) {
      paste(
        "Only one start reached the best value, so a higher one may exist.",
        "Try more `starts` in fit_control()."
      )
    }
  )
}
