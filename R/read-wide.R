# Tables with a column of defaults, and one of exposure, for each group.

# "BBdefaults" and "Defaults (BB)" are the role "defaults" of the group "BB".
# `words` are patterns for each role, in the order in which they are tried.
split_names <- function(names, words = NULL) {
  words <- words %||%
    c(
      role_words[c("rate", "defaults", "exposure")],
      defaults = "d",
      exposure = "n"
    )
  names <- sub("[ _]*\\(?%\\)?$", "", without_sum_of(names))
  role <- group <- rep(NA_character_, length(names))
  whole <- is.na(names) | name_key(names) %in% unlist(words)
  for (i in seq_along(words)) {
    for (pattern in name_patterns(words[[i]])) {
      open <- which(is.na(role) & !whole)
      group[open] <- capture(pattern, names[open])[, "group"]
      role[open[!is.na(group[open])]] <- names(words)[i]
    }
  }
  list(role = role, group = group)
}

# A word before or after the group. Only a long one may touch it.
name_patterns <- function(words) {
  any_of <- function(words) {
    words <- sub(
      "(default|failure|at|cohort)(?=[rfp]|size)",
      "\\1[ ._-]?",
      words[order(-nchar(words))],
      perl = TRUE
    )
    sprintf(
      "(?:(?:no|number|n)[ ._]+(?:of[ ._]+)?)?(?:%s)",
      paste(words, collapse = "|")
    )
  }
  long <- words[nchar(words) > 4]
  paste0(
    "(?i)^",
    c(
      paste0("(?<group>.+?)[ ._:/]+(?:- )?", any_of(words)),
      paste0(any_of(words), "[ ._:/(-]+(?<group>.+?)\\)?"),
      if (length(long)) {
        c(
          paste0("(?<group>.+?)", any_of(long)),
          paste0(any_of(long), "(?<group>.+)")
        )
      }
    ),
    "$"
  )
}

# `found` are the columns whose names suit the defaults of a long table. Of
# those, only such as "Total defaults" can belong to a wide one.
wide_layout <- function(labels, found, reading) {
  if (!all(grepl("total|all|corporate|bank", name_key(found)))) {
    return(NULL)
  }
  parts <- split_names(labels)
  role <- if (!is.null(reading$rates) && "rate" %in% parts$role) {
    "rate"
  } else {
    "defaults"
  }
  defaults <- which(parts$role == role)
  exposure <- if (!isFALSE(reading$exposure)) which(parts$role == "exposure")
  # Beside "Obligors A", "Exposure A" is what they owe.
  counted <- exposure[is_counted(labels[exposure])]
  if (length(counted) == length(defaults)) {
    exposure <- counted
  }
  if (length(defaults) < 2 || length(found) > length(exposure)) {
    return(NULL)
  }
  paired_columns(labels, parts, defaults, exposure)
}

# "Kunden" and "Ausfaelle" may name what is counted in "A Kunden", "B Kunden"
# and so on, where no column has just that name.
asked_wide_layout <- function(labels, reading) {
  roles <- c("defaults", "exposure"[!isFALSE(reading$exposure)])
  words <- lapply(stats::setNames(nm = roles), function(role) reading[[role]])
  if (
    !all(vapply(words, rlang::is_string, NA)) ||
      any(loose_name(labels) %in% loose_name(unlist(words)))
  ) {
    return(NULL)
  }
  # The longer first, as it may hold the shorter.
  words <- lapply(words[order(-nchar(unlist(words)))], function(word) {
    gsub("([[:punct:]])", "\\\\\\1", without_sum_of(word), perl = TRUE)
  })
  parts <- split_names(labels, words)
  if (all(table(factor(parts$role, roles)) > 1)) {
    at <- function(role) which(parts$role == role)
    paired_columns(labels, parts, at("defaults"), at("exposure"))
  }
}

paired_columns <- function(labels, parts, defaults, exposure) {
  keys <- tolower(parts$group)
  partner <- exposure[match(keys[defaults], keys[exposure])]
  odd <- c(
    defaults[is.na(partner) | duplicated(keys[defaults])],
    setdiff(exposure, partner)
  )
  if (length(exposure) && length(odd)) {
    fail(
      "column",
      "Each group needs one column of defaults and one of
         exposure, which fails for {some_of(quoted(labels[odd]))}.",
      i = "Mend the names, or pass {.arg defaults} and {.arg exposure} to
         read one series."
    )
  }
  list(
    defaults = labels[defaults],
    groups = parts$group[defaults],
    exposure = if (length(exposure)) labels[partner]
  )
}
