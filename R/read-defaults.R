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
#' * exposure: exposure, obligors, firms, clients, at risk, issuers, loans, n;
#' * defaults: defaults, failures, bankruptcies, d;
#' * group: group, rating, grade, sector, segment, industry.
#'
#' A wide table has two columns for each group, such as `Bobligors` and
#' `Bdefaults`, or `firms_B` and `defaults_B`. In a file the groups may also
#' stand in a second header row, and the periods may run across the columns.
#'
#' A pivot table in tabular form is read as it stands: labels that are written
#' once are filled down, and "Sum of Defaults" is the column of defaults. So is
#' a table with a row for each measure and one column of values; there,
#' `exposure` and `defaults` may name the measures.
#'
#' @section Checks:
#' * **Totals.** A group whose obligors and defaults are the sum of other
#'   groups' in every period is left out and named, whatever it is called. A
#'   warning says where the numbers leave doubt, or where groups overlap.
#'   `totals` settles it.
#' * **Money.** An exposure whose name or cells show a currency or a scale, that
#'   has cents, or that gives an absurdly low default rate is not taken for
#'   obligors. A column of counts beside it is taken, or the table is refused. A
#'   column of whole numbers named in `exposure` is taken with a warning, and so
#'   is a bare "Exposure" where a title, a note or a column shows such a unit.
#' * **Panels.** A table with a row for each loan and period is refused: give it
#'   to [cohort_counts()]. So is a pivot table in compact form: save it in
#'   tabular form.
#'
#' Every fit warns, with class `credithmm_warning_absurd_rate`, if its pooled
#' default rate is above 85% a period, or below 0.2 basis points a year on an
#' exposure that reaches 500,000.
#'
#' @section Periods:
#' 1991, 1991Q3, Q3 1991, 1991-Q3, 1991H2, 1991-09, Sep 1991, 199109, 1991.25,
#' 1991/92, FY1991, 1991-W07, ISO, dotted and slashed dates, Excel's serial
#' dates, and 1, 2, 3. Years of two digits are 1950 to 2049. A period that is
#' absent gives a warning, and the fitters treat it as unobserved.
#'
#' Months, quarters and half-years are also read in most European languages, as
#' in "enero de 2020", "1. Hj. 2019" and "IV kw. 2019", and marks such as the p
#' of 2020p are passed over. A terse code such as 1910 or 19-Oct is read if one
#' format, and only one, lets the rows run on over the turn of a year.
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
#' @section Formats:
#' `time_format` settles anything else. Letter case and the session's locale do
#' not matter, and the time of day may be left out of it.
#'
#' | code | stands for |
#' | --- | --- |
#' | `%Y`, `%y` | The year, in four digits or two. 2019/20 is `"%Y/%y"` |
#' | `%s`, `%q` | The half-year; the quarter. In digits or Roman numerals |
#' | `%m`; `%b` or `%B` | The month's number; its name, short or long |
#' | `%P` | The month, counted from the start of the fiscal year |
#' | `%V` | The ISO week, which is labelled by its Sunday |
#' | `%d`; `%j` | The day of the month; of the year |
#' | `%H`, `%M`, `%S`, `%p`, `%z`, `%Z`, `%a` | Passed over |
#' | `%*` | Any text without digits |
#'
#' Two time columns are read with a space between them, as in `"%Y %s"`. Day
#' numbers, such as those of SAS, are `"days since 1960-01-01"`, and date-times
#' count `"seconds since"` or `"milliseconds since"` such a day. A column's name
#' such as YYMM or JJJJMM serves as its format.
#'
#' @section Fiscal years:
#' With `fiscal_start`, years, half-years and quarters are those of the fiscal
#' year, and so is a year column beside a month column. From April, FY2019 is
#' the year that ends in March 2019, unless `fiscal_year = "start"`. 2019/20
#' always starts in 2019.
#'
#' The result labels such a period by its last day, such as 2019-03-31, and a
#' month by its calendar year, so that fits, forecasts and [join_macro()] know
#' their months. Rows whose order shows a fiscal year, with January after
#' December of the same year, are refused without `fiscal_start`.
#'
#' @section Files:
#' The encoding, delimiter, decimal mark and line ends are detected. Titles,
#' empty rows, footnotes and totals are left out. Messages count rows as a
#' spreadsheet shows them. A file may be compressed by gzip, bzip2, xz or zip;
#' see [credithmm_limits()] for the largest size. Workbooks need the package
#' readxl.
#'
#' A header may have several rows, with merged cells, and periods may stand
#' above the measures. Headings over blocks of rows become groups or periods.
#' Tables side by side are refused unless their periods agree row by row.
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
#'   the rate times the exposure, rounded. A cell that shows a percent sign is a
#'   percentage under any unit, but an xls workbook gives 2% as 0.02.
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
#' @param time_format How the periods are written, such as `"%y%m"` or
#'   `"Q%q %Y"`; see Formats. `NULL` works it out.
#' @param language Language of the months' names, as one of
#'   [readr::date_names_langs()], such as `"pl"`. `NULL` takes the European
#'   language that fits all rows.
#' @param fiscal_start The month in which the fiscal year starts: 1 to 12, or a
#'   name such as `"April"`.
#' @param fiscal_year `"end"` if the fiscal year 2019 ends in 2019, or `"start"`
#'   if it starts then. `NULL` takes `"end"`, or `"start"` for labels in
#'   Japanese, and says so.
#' @param totals `NULL` leaves out, and names, each group that is the sum of
#'   others in every period. `FALSE` keeps every group. Labels of groups leave
#'   out just those.
#' @param blank `0` or `NA`: what an empty count of defaults stands for, where
#'   the exposure is known. `NULL` takes it as unknown, and says so.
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
#'
#' # Quarters of a year from April.
#' book <- data.frame(period = c("Q3 FY20", "Q4 FY20", "Q1 FY21"),
#'                    firms = c(800, 820, 790), defaults = c(4, 10, 6))
#' as_defaults(book, fiscal_start = "April")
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
  quiet = FALSE,
  time_format = NULL,
  language = NULL,
  fiscal_start = NULL,
  fiscal_year = NULL,
  totals = NULL,
  blank = NULL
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
    time_format = time_format,
    language = language,
    fiscal_start = fiscal_start,
    fiscal_year = fiscal_year,
    totals = totals,
    blank = blank,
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
  quiet = FALSE,
  time_format = NULL,
  language = NULL,
  fiscal_start = NULL,
  fiscal_year = NULL,
  totals = NULL,
  blank = NULL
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
    time_format = time_format,
    language = language,
    fiscal_start = fiscal_start,
    fiscal_year = fiscal_year,
    totals = totals,
    blank = blank,
    quiet = quiet
  )
  frame <- as_plain_frame(x, "x")
  if ("credithmm_defaults" %in% attr(x, "class")) {
    for (name in c("time", "exposure", "defaults", "group")) {
      reading[[name]] <- reading[[name]] %||% if (name %in% names(frame)) name
    }
    reading$checked <- TRUE
  }
  result <- build_defaults(
    list(frame = frame, rows = seq_len(nrow(frame))),
    reading
  )
  fiscal <- attr(result, "fiscal")
  result <- keep_standard(result, x)
  attr(result, "fiscal") <- fiscal %||% attr(result, "fiscal")
  result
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
