#' @keywords internal
#' @useDynLib credithmm, .registration = TRUE
"_PACKAGE"
