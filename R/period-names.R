# What the name of a column says of how its labels are written.

# "%y%m" for YYMM, JJMM or report_aamm; NA for other names.
name_formats <- function(names) {
  codes <- c(
    "yyyy|jjjj|aaaa|rrrr" = "Y",
    "yy|jj|aa|rr" = "y",
    "mm" = "m",
    "dd|tt" = "d",
    "qq?" = "q",
    "ww" = "V"
  )
  format <- sub(".*[ _(](?=\\w)", "", fold_letters(names), perl = TRUE)
  format <- sub("[)]$", "", format)
  for (i in seq_along(codes)) {
    format <- gsub(names(codes)[i], i, format)
  }
  spelled <- grepl("^[1-6]([-/.]?[1-6]){1,2}$", format) &
    grepl("[12]", format) &
    !grepl("\\d", names, useBytes = TRUE)
  format <- chartr("1-6", paste(codes, collapse = ""), format)
  ifelse(spelled, gsub("([A-Za-z])", "%\\1", format), NA)
}

# The format that the column's name spells, if all its labels have it.
spelled_format <- function(values, name, where) {
  format <- name_formats(name)
  if (is.na(format) || is_dated(values)) {
    return(NULL)
  }
  where$time_format <- quietly(check_time_format(format))$value
  parts <- if (length(where$time_format)) {
    quietly(format_parts(unique(as_labels(values)), where))$value
  }
  if (length(parts) && !anyNA(parts$span)) format
}

# Under Semestre, 2019-II is a half-year. Under Semaine, 2019-S03 is a week, as
# its letter is the name's. NULL for other labels.
in_unit_of_name <- function(text, name) {
  unit <- name_units(name)
  if (unit %in% c("year", "fiscal", "date", NA) || anyNA(text)) {
    return(NULL)
  }
  initial <- capture("^(\\pL)\\pL*$", fold_letters(name))
  lettered <- if (!is.na(initial)) paste0("|", initial, " ?\\d\\d?")
  part <- paste0("(?<part>[ivx]+", lettered, ")")
  labels <- unique(text)
  for (form in c("<Y>_%s", "%s_<Y>")) {
    found <- capture(time_pattern(sprintf(form, part)), fold_letters(labels))
    if (!anyNA(found)) {
      parts <- sub("^\\D+(?=\\d)", "", found[, "part"], perl = TRUE)
      return(combine_time(found[, "year"], parts, name)[match(text, labels)])
    }
  }
}

# Whether a column that is known to hold periods speaks of weeks anywhere in its
# name. "Quarter (13 weeks)" does not count them.
names_weeks <- function(name) {
  words <- period_words()
  weeks <- words$word[words$meaning == "week" & nchar(words$word) > 3]
  pattern <- paste(c(weeks, "(?<!\\pL)([kc]w|wk)(?!\\pL)"), collapse = "|")
  name_units(name) %in%
    "week" ||
    grepl(paste0("^\\D*(", pattern, ")"), fold_letters(name), perl = TRUE)
}
