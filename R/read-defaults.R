#' Read or check a table of default counts
#'
#' `read_defaults()` reads a CSV, TSV or Excel file as people keep it.
#' `as_defaults()` does the same for a table that is already in R. Both work
#' out the layout, check every row, and say what they took for what and what
#' they left out. Where two readings are possible they stop with an error of
#' class `credithmm_error_ambiguous` that names the argument that settles it.
#'
#' @section Columns:
#' Names are recognised in any letter case and spacing, also with words such
#' as "number of":
#' * time: time, period, date, year, quarter, month, or a year column with a
#'   quarter or month column;
#' * exposure: exposure, obligors, firms, at risk, issuers, banks, loans, n;
#' * defaults: defaults, failures, bankruptcies, d;
#' * group: group, rating, grade, sector, segment, industry.
#'
#' A wide table has two columns for each group, such as `Bobligors` and
#' `Bdefaults`, or `firms_B` and `defaults_B`. In a file the groups may also
#' stand in a second header row, and the periods may run across the columns.
#'
#' @section Periods:
#' 1991, 1991Q3, Q3 1991, 1991-Q3, 1991H2, 1991-09, Sep 1991, 199109, 1991.25,
#' 1991/92, FY1991, ISO, dotted and slashed dates, Excel's serial dates, and 1,
#' 2, 3. Years of two digits are 1950 to 2049. A period that is absent gives a
#' warning, and the fitters treat it as unobserved.
#'
#' Dates or months that lie a month, a quarter, a half-year or a year apart are
#' periods of that length. So are 13-week quarters, 4-4-5 months and years of 52
#' or 53 weeks; 4-week periods are 13 to a year. Such dates close their periods,
#' unless they are Mondays or start from the first of a month. In 2015.1,
#' 2015-1, 20151 and 201501, the last part counts half-years if it is only ever
#' 1 or 2 over more than one year, and quarters if it runs from 1 to 4.
#'
#' A date-time counts for the day in its own time zone, and text for the day
#' that it shows. Date-times without a zone count for their day in UTC if they
#' lie at its midnight, and otherwise for the day that R prints.
#'
#' @section Files:
#' The encoding, delimiter, decimal mark and line ends are detected. Titles,
#' empty rows, footnotes and totals are left out. Messages count rows as a
#' spreadsheet shows them. A file may be compressed by gzip, bzip2 or xz; see
#' [credithmm_limits()] for the largest size. Workbooks need the package readxl.
#'
#' @param file Path of a text file or an Excel workbook.
#' @param x A data frame, tibble, data.table, list of columns, matrix, `ts`,
#'   `xts`, `zoo` or `timeSeries`.
#' @param time,exposure,defaults,group Column names, quoted or bare, or
#'   positions. `NULL` finds them by their usual names. `time` may name two
#'   columns, the year and then the quarter or month, and `group` several.
#'   `exposure = FALSE` and `group = FALSE` say that there is none.
#' @param rates `NULL` if the table holds counts. To turn default rates into
#'   counts, their unit: `"proportion"`, `"percent"` or `"bp"`. Each count is
#'   the rate times the exposure, rounded. Excel stores a cell that shows 2% as
#'   the proportion 0.02.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`, for dates such as 01/04/1991.
#'   `NULL` takes the only order that fits all rows.
#' @param decimal_mark `"."` or `","`. `NULL` takes the one that fits the
#'   numbers. `as_defaults()` refuses counts held as text or factors unless
#'   this is given.
#' @param dash `0` or `NA`: what a dash in place of a number stands for.
#' @param sheet Name or number of a workbook's sheet. `NULL` takes the only one
#'   that holds a table of defaults.
#' @param skip Number of rows to pass over at the top of the file.
#' @param delimiter The one character between fields. `NULL` chooses among
#'   comma, semicolon, tab, bar and spaces.
#' @param encoding One of [iconvlist()], for a file without a byte-order mark.
#'   `NULL` tries UTF-8, UTF-16 and Windows-1252.
#' @param quiet `TRUE` omits the message on what was taken and left out.
#' @return A data frame of class `credithmm_defaults`, sorted by time and group,
#'   whose columns the fitters take by default:
#' * `time`: numbers, dates, or text such as `"1991Q3"` and `"1991-09"`;
#' * `exposure`: obligors at risk, unless the table has none;
#' * `defaults`: `NA` where unknown;
#' * `group`, if there is one;
#' * the table's other columns.
#'
#' A fit remembers what the columns were called before, so `newdata` may have
#' either set of names.
#' @seealso [cohort_counts()] for one row per obligor, and [join_macro()].
#' @examples
#' file <- system.file("extdata", "sp-export.csv", package = "credithmm")
#' writeLines(readLines(file, 7))
#' head(read_defaults(file))
#'
#' # A wide matrix, and a table with names of its own.
#' head(as_defaults(spdata.raw))
#' book <- data.frame(jahr = 2021:2023, kunden = c(800, 820, 790),
#'                    quote = c(0.5, 1.22, 0.76))
#' as_defaults(book, time = jahr, exposure = kunden, defaults = quote,
#'             rates = "percent")
#' @export
read_defaults <- function(
  file,
  time = NULL,
  exposure = NULL,
  defaults = NULL,
  group = NULL,
  rates = NULL,
  date_order = NULL,
  decimal_mark = NULL,
  dash = NULL,
  sheet = NULL,
  skip = 0,
  delimiter = NULL,
  encoding = NULL,
  quiet = FALSE
) {
  reading <- new_reading(
    rlang::enquos(
      time = time,
      exposure = exposure,
      defaults = defaults,
      group = group
    ),
    rates = rates,
    date_order = date_order,
    decimal_mark = decimal_mark,
    dash = dash,
    sheet = sheet,
    skip = check_whole(skip, "skip", 0),
    delimiter = delimiter,
    encoding = encoding,
    quiet = quiet
  )
  is_name <- function(cells) is_usual_name(cells, reading)
  build_defaults(read_file_table(file, reading, is_name), reading)
}

#' @rdname read_defaults
#' @export
as_defaults <- function(
  x,
  time = NULL,
  exposure = NULL,
  defaults = NULL,
  group = NULL,
  rates = NULL,
  date_order = NULL,
  decimal_mark = NULL,
  dash = NULL,
  quiet = FALSE
) {
  reading <- new_reading(
    rlang::enquos(
      time = time,
      exposure = exposure,
      defaults = defaults,
      group = group
    ),
    rates = rates,
    date_order = date_order,
    decimal_mark = decimal_mark,
    dash = dash,
    quiet = quiet
  )
  frame <- as_plain_frame(x, "x")
  if ("credithmm_defaults" %in% attr(x, "class")) {
    for (name in c("time", "exposure", "defaults", "group")) {
      reading[[name]] <- reading[[name]] %||% if (name %in% names(frame)) name
    }
  }
  result <- build_defaults(
    list(frame = frame, rows = seq_len(nrow(frame))),
    reading
  )
  keep_standard(result, x)
}

# The class promises its columns, so a selection without them loses it.
#' @export
`[.credithmm_defaults` <- function(x, ...) {
  result <- NextMethod()
  if (!is.data.frame(result)) {
    return(result)
  }
  if (all(c("time", "defaults") %in% names(result))) {
    return(keep_standard(result, x))
  }
  structure(result, class = "data.frame", renamed = NULL, fiscal = NULL)
}

# Gives a plain `frame` back what marks `x` as a table from as_defaults().
keep_standard <- function(frame, x) {
  if (!"credithmm_defaults" %in% attr(x, "class")) {
    return(frame)
  }
  marks <- c("class", "renamed", "fiscal")
  attributes(frame)[marks] <- attributes(x)[marks]
  frame
}

# The columns that gave each role, where new data could not be read without
# knowing them. So tables with usual names carry nothing of their origin.
unusual_names <- function(frame, layout, reading) {
  names <- layout[c(
    "time",
    "exposure",
    "defaults"[is.null(reading$rates)],
    "group"
  )]
  usual <- function(role) {
    if (role == "time") {
      all(name_key(names$time) %in% c(time_words, part_words))
    } else {
      identical(names[[role]], columns_in_role(frame, role, NULL))
    }
  }
  names <- Filter(length, if (is.null(layout$groups)) names)
  names <- names[!vapply(names(names), usual, NA)]
  if (length(names)) names
}

new_defaults <- function(columns) {
  frame <- new_frame(Filter(Negate(is.null), columns))
  class(frame) <- c("credithmm_defaults", "data.frame")
  frame
}

build_defaults <- function(table, reading) {
  table$frame <- with_unique_names(table$frame)
  check_has_rows(table)
  layout <- count_layout(table$frame, reading)
  counts <- c(layout$exposure, layout$defaults)
  labels <- union(
    dating_columns(table$frame, counts, reading),
    group_candidates(table$frame, counts, reading)
  )
  check_vectors(table$frame, c(counts, labels))
  table <- data_rows(table, counts, reading)
  table$frame <- numeric_columns(table, layout, labels, reading)
  table <- drop_bare_total(table, counts, reading)
  if (isTRUE(reading$from_file)) {
    table$frame <- fill_merged(table$frame, labels, reading)
  }
  layout$time <- time_columns(table$frame, counts, reading)
  periods <- row_periods(table$frame, layout$time, table$rows, reading)
  layout$group <- group_columns(
    table$frame,
    periods$index,
    c(counts, layout$time),
    reading
  )
  check_exposure_found(table$frame, layout, reading)
  result <- long_defaults(table, layout, periods, labels, reading)
  attr(result, "renamed") <- unusual_names(table$frame, layout, reading)
  # The labels lose their "FY", and joins must still know of it.
  attr(result, "fiscal") <- named_calendar(c(
    periods,
    list(columns = layout$time)
  ))$fiscal
  report_reading(reading, layout_summary(result, layout, periods$calendar))
  result
}

check_has_rows <- function(table) {
  if (!nrow(table$frame)) fail("data", "The table has no rows of data.")
}

data_rows <- function(table, counts, reading) {
  table <- drop_totals(table, counts, reading)
  if (isTRUE(reading$from_file)) {
    table <- check_fields(drop_notes(table, counts, reading))
  }
  check_has_rows(table)
  table
}

numeric_columns <- function(table, layout, labels, reading) {
  frame <- table$frame
  counts <- c(layout$exposure, layout$defaults)
  from_file <- isTRUE(reading$from_file)
  for (name in counts) {
    x <- frame[[name]]
    readable <- from_file || !is.null(reading$decimal_mark)
    frame[[name]] <- if (readable && is_text(x)) {
      squish(x)
    } else {
      plain_numbers(
        x,
        name,
        table$rows,
        "Pass `decimal_mark` to have text read as numbers."
      )
    }
  }
  others <- if (from_file) setdiff(names(frame), c(counts, labels))
  read_numbers(
    frame,
    counts,
    layout$exposure %||% layout$defaults,
    others,
    table$rows,
    reading
  )
}

plain_numbers <- function(x, name, rows, remedy) {
  if (is.numeric(x) || all(is.na(x))) {
    return(as.double(x))
  }
  first <- if (is_text(x)) c(which(!looks_numeric(x) & !is.na(x)), 1)[1] else 1
  fail(
    "data",
    "{.field {name}} must hold numbers, but is of class
       {class(x)[1]}: row {rows[first]} has {.val {format(x[first])}}.",
    i = "{remedy}",
    .data = list(rows = rows[first])
  )
}

# With another column of counts at hand, "no exposure" may be a misreading.
check_exposure_found <- function(frame, layout, reading) {
  if (!is.null(layout$exposure)) {
    return()
  }
  spare <- frame[setdiff(names(frame), unlist(layout))]
  could_be <- vapply(
    spare,
    function(x) {
      is.numeric(x) &&
        !identical(as.double(x), frame[[layout$defaults[1]]]) &&
        all(x >= frame[[layout$defaults[1]]], na.rm = TRUE)
    },
    NA
  )
  if (
    !is.null(reading$rates) || (any(could_be) && !isFALSE(reading$exposure))
  ) {
    refuse_no_column(
      frame,
      "exposure",
      i = if (is.null(reading$rates)) {
        "Pass {.code exposure = FALSE} if the counts have none."
      }
    )
  }
}

long_defaults <- function(table, layout, periods, labels, reading) {
  frame <- table$frame
  each <- rep(seq_len(nrow(frame)), length(layout$defaults))
  group <- row_groups(frame, layout$group, table$rows)
  if (!is.null(layout$groups)) {
    wide <- rep(layout$groups, each = nrow(frame))
    group <- if (is.null(group)) wide else paste(group, wide, sep = " / ")
  }
  counts <- Map(
    function(defaults, exposure) {
      checked_counts(frame, defaults, exposure, table$rows, reading)
    },
    layout$defaults,
    layout$exposure %||% list(NULL)
  )
  stacked <- function(name) unlist(lapply(counts, `[[`, name), FALSE, FALSE)
  index <- periods$index[each]
  group <- merge_spellings(group, index, reading)
  keep <- seq_along(index)[!is_total_group(group, reading)]
  keep <- keep[order(index[keep], (group %||% index)[keep], method = "radix")]
  check_periods(
    index[keep],
    group[keep],
    table$rows[each][keep],
    periods$calendar
  )
  new_defaults(c(
    list(
      time = periods$labels[each][keep],
      exposure = stacked("exposure")[keep],
      defaults = stacked("defaults")[keep],
      group = group[keep]
    ),
    other_columns(frame[each[keep], , drop = FALSE], layout, labels, reading)
  ))
}

# A group that sums the others would count every default twice.
is_total_group <- function(group, reading) {
  total <- text_test(is_total_name)(group)
  if (all(total) || !any(total)) {
    return(FALSE)
  }
  add_note(
    reading,
    "Left out as totals: the group ",
    some_of(quoted(unique(group[total]))),
    "."
  )
  total
}

other_columns <- function(frame, layout, labels, reading) {
  used <- unlist(layout[c("time", "exposure", "defaults", "group")])
  others <- as.list(frame[setdiff(names(frame), used)])
  if (isTRUE(reading$from_file)) {
    unused <- intersect(labels, names(others))
    others[unused] <- utils::type.convert(others[unused], as.is = TRUE)
  }
  reserved <- c("time", "exposure", "defaults", "group")
  names(others) <- make.unique(c(reserved, names(others)), "_")[-(1:4)]
  others
}

layout_summary <- function(result, layout, calendar) {
  roles <- Filter(length, layout[c("time", "exposure", "defaults", "group")])
  taken <- vapply(roles, function(names) some_of(quoted(names), 3), "")
  groups <- length(unique(result[["group"]]))
  kept <- setdiff(names(result), c("time", "exposure", "defaults", "group"))
  periods <- length(unique(result$time))
  c(
    paste0(
      "Took ",
      periods,
      " ",
      calendar$unit,
      if (periods > 1) "s",
      ", ",
      format(result$time[1]),
      " to ",
      format(result$time[nrow(result)]),
      if (groups > 1) paste(", in", groups, "groups"),
      "."
    ),
    paste0(paste(names(roles), "from", taken, collapse = "; "), "."),
    if (is.null(layout$exposure)) "There is no exposure: fit Poisson counts.",
    if (length(kept)) paste0("Also kept ", some_of(quoted(kept), 10), ".")
  )
}
