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
#' called `CCC` here.
#'
#' `spdata.raw.df` is that matrix as a data frame, with `year` first.
#' @source Standard & Poor's, as tabulated in appendix A of Santos (2015). The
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
