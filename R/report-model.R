# A report's sections on the data and the fitted model.

data_section <- function(fit) {
  series <- fit$series
  shown <- grade_order(series$labels %||% "")
  by_group <- function(x) observed_sums(x, series)[shown]
  exposure <- if (series$has_exposure) by_group(series$exposure)
  rows <- new_frame(c(cell_frame(series), series[c("exposure", "defaults")]))
  rows <- in_grade_order(utils::tail(rows, 2000))
  tagList(
    prose(
      data_line(fit),
      "The fit checked that counts are whole, not negative and within their",
      "exposure; that no period is repeated; and that no covariate is missing,",
      "constant or collinear."
    ),
    html_table(list(
      Group = series$labels[shown] %||% "All",
      `Periods observed` = by_group(1),
      `Periods missing` = series$periods - by_group(1),
      `Periods without defaults` = by_group(series$defaults == 0),
      Defaults = by_group(series$defaults),
      `Obligor-periods` = if (length(exposure)) round(exposure),
      `Default rate in a period` = if (length(exposure)) {
        percent_text(by_group(series$defaults) / exposure)
      }
    )),
    tags$details(
      tags$summary("The counts (the last 2,000 at most)"),
      html_table(list(
        Period = time_labels(rows$time),
        Group = rows$group,
        Obligors = if (series$has_exposure) rows$exposure,
        Defaults = rows$defaults
      ))
    )
  )
}

model_section <- function(fit) {
  facts <- model_facts(fit)
  sections <- model_sections(fit, 0.95)
  estimates <- tidy(fit)
  # A matrix shows these better, though without their errors.
  moves <- has_migrations(fit) & grepl("->", estimates$term, fixed = TRUE)
  tagList(
    prose(
      paste0(facts$title, "."),
      fit_lines(fit),
      status_notes(fit),
      model_notes(fit)
    ),
    panel_figures(
      if (fit$series$groups > 1) fit$series$labels,
      function(groups) plot_fit(fit, "cycle", groups = groups),
      3.8
    ),
    if (is.null(facts$no_errors) && !all(moves)) {
      estimates_html(estimates[!moves, ], "Estimates", fit)
    },
    unname(Map(section_html, sections, names(sections), list(fit))),
    if (any(moves)) {
      tags$details(
        tags$summary("The long-run chance of each move, with its error"),
        estimates_html(estimates[moves, ], NULL, fit)
      )
    }
  )
}

estimates_html <- function(table, title, fit) {
  table <- in_grade_order(table, fit$design$groups)
  words <- term_words(table$term, fit)
  text <- function(x) {
    shown <- ifelse(words$probability, percent_text(x), number_text(x))
    replace(shown, is.na(x), NA)
  }
  sound <- table$status == ""
  html_table(
    list(
      Parameter = words$label,
      Estimate = text(table$estimate),
      `Standard error` = ifelse(sound, text(table$std.error), NA),
      `95% interval` = ifelse(
        sound & !is.na(table$conf.low),
        paste(text(table$conf.low), "to", text(table$conf.high)),
        NA
      ),
      Note = if (!all(sound)) capitalised(table$status)
    ),
    title
  )
}

# One of model_sections(): a data frame, a matrix, a named vector or a text.
section_html <- function(section, title, fit) {
  if (is.data.frame(section) && !is.null(section$std.error)) {
    return(estimates_html(section, title, fit))
  }
  if (is.character(section) && is.null(dim(section))) {
    return(prose(paste0(title, ":"), paste0(some_of(unclass(section)), ".")))
  }
  table <- in_grade_order(section, fit$design$groups)
  if (!is.data.frame(table)) {
    table <- if (is.matrix(table)) table else cbind(value = table)
    table <- data.frame(
      ` ` = capitalised(rownames(table) %||% seq_len(nrow(table))),
      table,
      check.names = FALSE
    )
  }
  chance <- probability_cells(table, title, fit)
  columns <- lapply(seq_along(table), function(k) {
    x <- table[[k]]
    if (is.double(x)) {
      ifelse(chance[, k], percent_text(x), column_text(x))
    } else {
      x
    }
  })
  names(columns) <- column_headings(names(table), fit$design$groups)
  html_table(columns, title)
}

migration_section <- function(evidence) {
  fit <- evidence$fit
  given <- evidence$given
  tagList(
    if (length(model_state(fit)$forced)) figure(autoplot(fit), 4),
    figure(
      autoplot(fit, "matrix", newdata = given$newdata),
      max(3.6, 0.25 * fit$series$groups)
    )
  )
}

alternatives_section <- function(rows, evidence) {
  own <- seq_len(nrow(rows)) == 1
  # A posterior's score has its penalty within it.
  counted <- !(own & model_facts(evidence$fit)$posterior)
  tagList(
    prose(
      "This report's model comes first, then",
      if (attr(rows, "plain")) {
        "plain models of the same counts, without covariates."
      } else {
        "others of the same data."
      },
      "Lower AIC and BIC are better.",
      if (!counted[1]) {
        "The first row's log-likelihood is an estimate of that on new data, so
        it takes no further penalty in either, and the comparison is rough."
      }
    ),
    html_table(
      list(
        Model = rows$title,
        `Log-likelihood` = decimals(rows$logLik, 1),
        Parameters = ifelse(counted, rows$df, NA),
        AIC = decimals(rows$AIC, 1),
        BIC = decimals(rows$BIC, 1),
        Converged = ifelse(own & is_given(evidence$fit), NA, rows$converged)
      ),
      marks = ifelse(own, "own", "")
    )
  )
}
