#' Standard & Poor's obligors and defaults by rating, 1981 to 2000
#'
#' Yearly counts for five rating classes, in the four layouts that scripts
#' written for the QRM package expect. None needs another package.
#'
#' @format
#' `spdata` is a data frame of 100 rows, one for each year and rating. Its row
#' names are the year ends made unique: `1981-12-31`, `1981-12-31.1` and so on.
#' * `rating`: `"A"`, `"BBB"`, `"BB"`, `"B"` or `"C"`.
#' * `firms`: obligors with that rating.
#' * `defaults`: how many of them defaulted in the year.
#' * `year`: 1981 to 2000.
#'
#' `spdata.df` has the same rows, with `year` first and `rating` a factor.
#'
#' `spdata.raw` is a numeric matrix of 20 rows named by year end. Each rating
#' has two columns, such as `BBobligors` and `BBdefaults`. The lowest rating is
#' called `CCC` here. `$` and `attach()` reach the columns too: see
#' [credithmm_matrix].
#'
#' `spdata.raw.df` is that matrix as a data frame, with `year` first.
#' @source Standard & Poor's, as tabulated in appendix A of Santos (2015),
#'   *Hidden Markov Models for Credit Risk*, a master's dissertation. The
#'   figures equal those of `spdata` in the R package QRM, which accompanies
#'   McNeil, Frey and Embrechts, *Quantitative Risk Management*.
#' @examples
#' head(spdata)
#' with(spdata, tapply(defaults, rating, sum) / tapply(firms, rating, sum))
#' spdata.raw[1:3, c("Bobligors", "Bdefaults")]
"spdata"

#' @rdname spdata
#' @format NULL
"spdata.df"

#' @rdname spdata
#' @format NULL
"spdata.raw"

#' @rdname spdata
#' @format NULL
"spdata.raw.df"

#' Standard & Poor's obligors and defaults by rating, 2000 to 2025
#'
#' Yearly counts for seven grades of corporate ratings, as reported to the
#' European Securities and Markets Authority (ESMA). They are also in the file
#' `sp-defaults.csv` of the package's `extdata` folder, and the migrations as
#' published in `sp-migrations.csv`.
#'
#' # Breaks in the data
#'
#' * The AA cohort has breaks in 2016 and after 2021. It goes from 496 obligors
#'   in 2015 to 1,746 in 2016, and from 1,266 in 2021 to 434 in 2022.
#' * The A cohort has 2,541 obligors in 2022, against 1,842 the year before and
#'   1,665 the year after.
#' * These counts are from CEREP's table of defaults. In 18 of the 26 years it
#'   has larger cohorts than CEREP's transition matrices.
#' * The series does not continue [spdata]. Both cover 2000, with different
#'   cohorts.
#'
#' @format A data frame of 182 rows, one for each year and rating:
#' * `year`: 2000 to 2025.
#' * `rating`: an ordered factor, best first: `AAA`, `AA`, `A`, `BBB`, `BB`, `B`
#'   and `CCC`, which stands for CCC to C.
#' * `obligors`: the size of that rating's cohort.
#' * `defaults`: how many of them defaulted in the year. AAA has none.
#' @source ESMA's central repository of ratings (CEREP), as tabulated by the
#'   Contraste project.
#'
#'   This data set was drafted using material downloaded from ESMA's website.
#'   ESMA does not endorse it and is not liable for it. ESMA authorises
#'   reproduction if the source is acknowledged.
#' @examples
#' head(sp_defaults, 7)
#' xtabs(defaults ~ rating, sp_defaults) / xtabs(obligors ~ rating, sp_defaults)
#' as_defaults(sp_defaults)
"sp_defaults"

#' Standard & Poor's rating migrations, 2000 to 2025
#'
#' Yearly moves between seven grades of corporate ratings, as reported to the
#' European Securities and Markets Authority (ESMA), and reconciled with
#' [sp_defaults].
#'
#' # Defaults among the withdrawals
#'
#' The published matrices hold 808 defaults, and the table of defaults 2,706:
#' many defaulters are shown as withdrawn. [as_migrations()] scaled that table
#' to the matrices' cohorts and moved 1,757 obligors from `NR` to `D`, which
#' gives 2,565. Another 43 did not fit, because the CCC rows of 2016, 2023, 2024
#' and 2025 have too few withdrawals. `attr(sp_migrations, "reconciliation")`
#' has the figures for each year and grade.
#'
#' # Breaks in the data
#'
#' The AA cohort has breaks in 2016 and 2021. In 2021, 796 of its 1,266
#' obligors moved to A.
#'
#' @format A data frame of class `credithmm_migrations` with 1,638 rows, one for
#'   each year, starting grade and destination:
#' * `time`: 2000 to 2025.
#' * `from`: the grade at the start of the year, a factor, best first: `AAA`,
#'   `AA`, `A`, `BBB`, `BB`, `B` and `CCC`, which stands for CCC to C.
#' * `to`: the grade at its end, `D` for default or `NR` for withdrawn.
#' * `count`: obligors, after reconciling.
#' * `reported`: obligors, as published.
#' @inherit sp_defaults source
#' @examples
#' sp_migrations
#' xtabs(cbind(reported, count) ~ from, sp_migrations, subset = to == "D")
#' subset(attr(sp_migrations, "reconciliation"), unplaced > 0)
"sp_migrations"

#' Simulated quarterly defaults in four sectors
#'
#' Simulated data, with the true regime known: no real firm or economy is
#' behind it, and the quarters are only labels. The sectors share one cycle of
#' two regimes, whose moves depend on simulated growth.
#'
#' The `gdp` of quarter t drives the move from t to t + 1. The chance of
#' staying in regime 1 is `plogis(1 + 0.8 * gdp)`, and of staying in regime 2
#' `plogis(2.5 - 0.6 * gdp)`. Defaults are binomial at these quarterly rates:
#'
#' | sector      | regime 1 | regime 2 |
#' | ----------- | -------- | -------- |
#' | financials  | 0.0004   | 0.0043   |
#' | high-tech   | 0.0018   | 0.0141   |
#' | industrials | 0.0015   | 0.0060   |
#' | services    | 0.0036   | 0.0112   |
#'
#' @format A data frame of 400 rows, one for each quarter and sector:
#' * `quarter`: `"2000Q1"` to `"2024Q4"`.
#' * `sector`: one of the four above.
#' * `firms`: obligors at risk.
#' * `defaults`: how many of them defaulted in the quarter.
#' * `gdp`: growth in percent, the same in all sectors.
#' * `regime`: the true state, 1 (low rates) or 2 (high).
#' @source Simulated by `data-raw/simsectors.R` in the package's repository.
#'   The rates are the estimates without covariates in table 2 of Banachewicz,
#'   van der Vaart and Lucas (2006).
#' @examples
#' head(simsectors)
#' xtabs(defaults ~ sector + regime, simsectors) /
#'   xtabs(firms ~ sector + regime, simsectors)
"simsectors"

#' Recessions in the United States since 1980
#'
#' The months in which the business cycle turned, for comparison with credit
#' regimes.
#'
#' @format A data frame with a row for each of six recessions. `peak` and
#'   `trough` are of class `Date`: the first days of the months in which
#'   activity was highest before the recession and lowest within it.
#' @source The Business Cycle Dating Committee of the National Bureau of
#'   Economic Research (NBER).
#' @examples
#' nber_recessions
"nber_recessions"
