#' @rdname portfolio-methods
#' @export
print.credithmm_portfolio <- function(x, digits = 3, ...) {
  warn_of_dots(...)
  digits <- check_whole(digits, "digits")
  whole <- glance(x)
  unit <- money_unit(whole$expected_shortfall)
  writeLines(wrapped(paste0(
    cli::pluralize(
      "{losses_named(x)} losses of {big(whole$loans)} ",
      "{cli::qty(whole$loans)}loan{?s}"
    ),
    if (whole$obligors < whole$loans) {
      paste(" of", big(whole$obligors), "obligors")
    },
    ", with VaR and ES at ",
    percent_labels(x$level),
    if (unit > 1) paste(", in", names(unit))
  )))
  for (horizon in levels(x$figures$horizon)) {
    years <- paste0(" (", format(x$years, digits = 3), " years)")
    title <- if (horizon == "lifetime") "Lifetime" else horizon
    writeLines(c("", paste0(title, if (horizon == "lifetime") years)))
    print(portfolio_table(x, horizon, unit, digits), row.names = FALSE)
  }
  writeLines(c("", wrapped(portfolio_notes(x))))
  invisible(x)
}

losses_named <- function(x) if (x$discounted) "Discounted" else "Undiscounted"

money_unit <- function(amount) {
  units <- c(units = 1, thousands = 1e3, millions = 1e6, billions = 1e9)
  units[max(1, which(amount >= 10 * units & amount >= 1e5))]
}

# The groups in the weighted mixture, and then each scenario's total.
portfolio_table <- function(x, horizon, unit, digits) {
  rows <- x$figures[x$figures$horizon == horizon, ]
  is_last <- function(labels) {
    if (is.null(labels)) TRUE else as.integer(labels) == nlevels(labels)
  }
  mixed <- rep_len(is_last(rows$scenario), nrow(rows))
  alone <- rows[!mixed & is_last(rows$group) & nlevels(rows$scenario) > 2, ]
  rows <- in_grade_order(rows[mixed, ])
  labels <- c(
    as.character(rows$group %||% "Total"),
    sprintf("if %s", alone$scenario)
  )
  rows <- rbind(rows, alone)
  columns <- c(
    EAD = "ead",
    EL = "expected_loss",
    VaR = "value_at_risk",
    ES = "expected_shortfall",
    `large names` = "large_names_shortfall",
    share = if (!is.null(rows$group)) "contribution"
  )
  money <- lapply(columns, function(name) {
    values <- rows[[name]] / unit
    size <- max(abs(values), na.rm = TRUE)
    places <- if (size > 0) max(digits - floor(log10(size)), 0) else 0
    shown <- round(values, places) + 0
    shown <- formatC(shown, format = "f", digits = places, big.mark = ",")
    replace(shown, is.na(values), "")
  })
  new_frame(c(list(` ` = labels, loans = big(rows$loans)), money))
}

portfolio_notes <- function(x) {
  whole <- utils::tail(x$figures, 2)
  relative <- function(error, value) {
    share <- max(error / pmax(value, error, .Machine$double.xmin))
    percent_labels(signif(share, 2))
  }
  c(
    paste0(
      "\"large names\" is the part of ES that an infinitely granular book ",
      "would not have.",
      if (!is.null(x$group)) " \"share\" is the group's part of the book's ES.",
      if (nlevels(whole$scenario) > 2) {
        " An \"if\" row is one scenario alone; the others weight them all."
      },
      if (nlevels(whole$scenario) == 2) " All figures are under the scenario."
    ),
    paste0(
      "The totals' simulation errors are at most ",
      relative(whole$loss_error, whole$expected_loss),
      " of EL, ",
      relative(whole$var_error, whole$value_at_risk),
      " of VaR and ",
      relative(whole$shortfall_error, whole$expected_shortfall),
      " of ES.",
      if (!is.na(x$sampler_error)) {
        paste0(
          " With the noise of the fit's own draws, the lifetime VaR's is ",
          relative(x$sampler_error, whole$value_at_risk[2]),
          "."
        )
      }
    ),
    if (x$level > 0.99) {
      "So far in the tail, the choice of model matters more than these errors.
       Compare several."
    },
    if (x$lgd_sensitivity > 0) {
      paste(
        "Each doubling of a default rate above its long-run level takes",
        percent_labels(x$lgd_sensitivity),
        "of the recovery."
      )
    },
    if (length(x$columns)) {
      taken <- paste(names(x$columns), "from", quoted(x$columns))
      paste0("Columns: ", paste(taken, collapse = "; "), ".")
    }
  )
}
