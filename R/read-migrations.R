#' Read or check tables of rating migrations
#'
#' Takes counts of obligors by period, starting grade and destination, in R or
#' in a file, and checks every cell. It says what it took for what, and can
#' reconcile the counts with a separate table of defaults. For the dated
#' ratings of single obligors, see [migration_counts()].
#'
#' @section Layouts:
#' * A long table has a row for each period, starting grade and destination.
#'   Moves without a row count as zero. Usual names are `from`, `start` or
#'   `old_rating`; `to`, `end` or `new_rating`; and `count`, `n` or `Freq`.
#' * A wide table has a row for each period and starting grade, and a column for
#'   each destination.
#' * In a matrix, rows are "from", unless its dimensions are named `to` and
#'   `from`. Without names, its rows are the grades of `scale`, and its columns
#'   those, then default, then withdrawal.
#' * An array or table of three dimensions has a matrix for each period. So has
#'   a list of matrices, tables or paths, named by period.
#'
#' Periods and files are read as by [read_defaults()]. Totals are left out, and
#' a row that does not add up to its total gives a warning. Rows that start in
#' default or withdrawn are left out, with a warning if any obligor returns to a
#' grade. Percentages, transposed matrices, and counts that are repeated,
#' missing, negative or fractional are refused.
#'
#' @section Scales:
#' The scales of S&P, Fitch, Moody's and DBRS are known, with notches and with
#' buckets such as `CCC/C` and `Caa-C`. Outlooks, watches and marks such as
#' `(P)` and `sf` are dropped. `D`, `SD`, `RD`, `DD`, `DDD`, `LD`, `Default` and
#' S&P's `R` are default. `NR`, `WR`, `WD`, `Withdrawn`, `Repaid` and `Matured`
#' are withdrawal.
#'
#' Other grades need `scale`, unless the data state their order: by an ordered
#' factor, or by levels or columns that are not in alphabetical order. Numbered
#' grades go by their numbers, and the defaults show which end is the best. If
#' they are too few, it is the lowest number, with a warning. Any other order is
#' refused.
#'
#' @section Reconciling defaults:
#' Agencies often show a defaulter as withdrawn. For each period and grade, the
#' count in `defaults` is scaled to the matrix's cohort and rounded. What that
#' has beyond the matrix's defaults is moved from withdrawal to default, so
#' cohorts keep their sizes. A warning names the rows with too few withdrawals,
#' those whose matrix has more defaults, which it keeps, and those that
#' `defaults` lacks. If `defaults` has coarser grades, the moves are shared in
#' proportion to withdrawals.
#'
#' The attribute `"reconciliation"` is a data frame with a row for each `time`
#' and `from`: the matrix's `obligors`, `reported` defaults and `withdrawn`; the
#' `scaled` defaults; and how many were `moved`, stayed `unplaced`, or are the
#' matrix's `excess`.
#'
#' @param x A data frame, a matrix, an array or table, the path of a text file
#'   or an Excel workbook, or a list of tables or paths. See Layouts.
#' @param time,from,to,count Column names, quoted or bare, or positions. `NULL`
#'   finds them by their usual names. `to` may name the columns of a wide table.
#'   `count = FALSE` says that each row is one obligor. For matrices and lists,
#'   `time` is the periods themselves.
#' @param scale The grades, best first; or a named list of the labels in each
#'   grade, best first; or `"sp"`, `"fitch"`, `"moodys"` or `"dbrs"`, to
#'   translate every rating to that scale. An agency's letter grades take in
#'   their notches, and a last grade CCC takes in CC and C. See Scales for
#'   `NULL`.
#' @param default,withdrawn The labels of default and of withdrawal, beside the
#'   usual ones. The result uses the first of each.
#' @param defaults A separate table of defaults by period and starting grade, as
#'   [as_defaults()] takes it, or the path of one.
#' @param notches `"merge"` makes one grade of `BB+`, `BB` and `BB-`, of `Ba1`
#'   to `Ba3`, or of a bank's `3a` and `3b`. `"keep"` does not.
#' @param exposure The column with the obligors that start in each row's grade.
#'   The counts are checked against it, or made from it and `rates`.
#' @param rates `NULL` if the table holds counts. To turn rates of migration
#'   into counts, their unit: `"proportion"`, `"percent"` or `"bp"`.
#' @param blank `0` takes empty or `NA` counts as zero. `NULL` refuses them.
#' @param dash `0` takes a dash in place of a count as zero.
#' @param decimal_mark `"."` or `","`. `NULL` takes the one that fits a file's
#'   numbers. Counts held as text in R need it.
#' @param sheet Name or number of a workbook's sheet. Several names read a
#'   period from each.
#' @inheritParams read_defaults
#' @return A data frame of class `credithmm_migrations`, with a row for every
#'   period, starting grade and destination, in that order:
#' * `time`: as from [as_defaults()];
#' * `from`: a factor of the grades, best first;
#' * `to`: a factor of the grades, then default, then withdrawal;
#' * `count`: the obligors that made the move;
#' * `reported`: the count before reconciling, if there was any;
#' * the other columns that hold one value for each period, or for each period
#'   and starting grade.
#'
#' It prints as one matrix, summed over the periods.
#' @seealso [sp_migrations]
#' @examples
#' grades <- c("Strong", "Fair", "Weak")
#' year <- function(...) {
#'   labels <- list(grades, c(grades, "D", "NR"))
#'   matrix(c(...), 3, byrow = TRUE, dimnames = labels)
#' }
#' moves <- list(
#'   "2023" = year(180, 12, 1, 0, 7, 9, 240, 21, 1, 19, 0, 8, 61, 4, 12),
#'   "2024" = year(171, 15, 2, 0, 6, 7, 228, 30, 2, 16, 1, 5, 63, 6, 15)
#' )
#' as_migrations(moves)
#'
#' # A separate table knows of more defaults.
#' defaults <- data.frame(
#'   year = rep(2023:2024, each = 3),
#'   grade = grades,
#'   obligors = c(200, 290, 85, 194, 283, 90),
#'   defaults = c(0, 3, 9, 1, 4, 13)
#' )
#' attr(as_migrations(moves, defaults = defaults), "reconciliation")
#'
#' # Coarser grades.
#' as_migrations(sp_migrations, scale = list(
#'   Investment = c("AAA", "AA", "A", "BBB"),
#'   Speculative = c("BB", "B", "CCC")
#' ))
#' @export
as_migrations <- function(
  x,
  time = NULL,
  from = NULL,
  to = NULL,
  count = NULL,
  scale = NULL,
  default = "D",
  withdrawn = "NR",
  defaults = NULL,
  notches = "keep",
  exposure = NULL,
  rates = NULL,
  blank = NULL,
  date_order = NULL,
  decimal_mark = NULL,
  dash = NULL,
  sheet = NULL,
  skip = 0,
  delimiter = NULL,
  encoding = NULL,
  quiet = FALSE,
  time_format = NULL,
  language = NULL,
  fiscal_start = NULL,
  fiscal_year = NULL
) {
  columns <- rlang::enquos(
    time = time,
    from = from,
    to = to,
    count = count,
    exposure = exposure
  )
  tables <- if (is_matrices(x)) period_tables(x) else sheet_tables(x, sheet)
  if (!is.null(tables)) {
    columns$time <- rlang::quo(NULL)
  }
  reading <- new_reading(
    columns,
    scale = scale,
    default = default %||% "D",
    withdrawn = withdrawn %||% "NR",
    notches = notches,
    rates = rates,
    blank = blank,
    date_order = date_order,
    decimal_mark = decimal_mark,
    dash = dash,
    sheet = sheet,
    skip = check_whole(skip, "skip", 0),
    delimiter = delimiter,
    encoding = encoding,
    time_format = time_format,
    language = language,
    fiscal_start = fiscal_start,
    fiscal_year = fiscal_year,
    quiet = quiet
  )
  check_option(reading, "blank", "0", function(x) x %in% c(0, NA))
  reading$reconciled <- !is.null(defaults)
  adopt_levels(standard_levels(x), reading)
  check_scale_options(reading)
  cells <- if (is.null(tables)) {
    with_one_period(source_cells(x, reading), reading)
  } else {
    matrices_cells(tables, time, reading)
  }
  built <- build_migrations(cells, reading)
  result <- keep_marks(built$table, x)
  if (reading$reconciled) {
    result <- reconcile_defaults(result, defaults, built$calendar, reading)
  }
  report_reading(reading, migration_summary(result, built$calendar))
  result
}

# A workbook may have a sheet for each period.
sheet_tables <- function(x, sheet) {
  if (rlang::is_string(x) && is.character(sheet) && length(sheet) > 1) {
    sapply(sheet, function(name) structure(x, sheet = name), simplify = FALSE)
  }
}

source_cells <- function(x, reading) {
  reading$from_file <- rlang::is_string(x)
  if (!reading$from_file) {
    return(table_cells(frame_table(x), reading))
  }
  reading$sheet <- attr(x, "sheet") %||% reading$sheet
  table_cells(migration_file_table(as.vector(x), reading), reading)
}

with_one_period <- function(cells, reading) {
  if (is.null(cells$time)) {
    cells$time <- ".time"
    cells$frame$.time <- rep(1, length(cells$rows))
    add_note(reading, "Found no column of periods, so this is period 1.")
  }
  cells
}

# A standard table brings its own scale, and has been through the checks.
adopt_levels <- function(levels, reading) {
  if (is.null(levels) || length(reading$asked)) {
    return()
  }
  ends <- utils::tail(levels, 2)
  reading$checked <- is.null(reading$scale)
  unchanged <- reading$checked && reading$notches == "keep"
  reading$quiet <- reading$quiet || (unchanged && !reading$reconciled)
  reading$scale <- reading$scale %||% utils::head(levels, -2)
  reading$default <- union(setdiff(reading$default, "D"), ends[1])
  reading$withdrawn <- union(setdiff(reading$withdrawn, "NR"), ends[2])
  reading$time <- "time"
}

keep_marks <- function(result, x) {
  attr(result, "fiscal") <- attr(x, "fiscal") %||% attr(result, "fiscal")
  if (identical(standard_levels(x), levels(result$to))) {
    attr(result, "reconciliation") <- attr(x, "reconciliation")
    attr(result, "account") <- attr(x, "account")
  }
  result
}
