#' Compare the regimes with recessions
#'
#' Sets the periods decoded as the highest regime against a given list of
#' spells. A period is in a spell if any part of it is. Labels such as
#' `"FY2005"`, which do not say what months they cover, give a warning; see
#' [join_macro()].
#'
#' @param fit A fit with discrete states.
#' @param spells A data frame whose first two columns are each spell's first and
#'   last time, such as [nber_recessions]; or a logical vector with a value for
#'   each period.
#' @param method String, as in [decode()].
#' @return A one-row data frame. `both`, `regime_only`, `spell_only` and
#'   `neither` count periods. `agreement` is the share on which the two agree,
#'   `hit_rate` the share of the spells' periods in the highest regime, and
#'   `kappa` is Cohen's agreement beyond chance. The last two are `NA` without
#'   any spell.
#' @examples
#' fit <- fit_hmm(defaults ~ 1, spdata, exposure = firms, group = rating)
#' regime_agreement(fit, nber_recessions)
#' @export
regime_agreement <- function(fit, spells, method = "viterbi") {
  high <- decode(fit, method) == model_facts(fit)$regimes
  inside <- episode_flags(if (!missing(spells)) spells, fit$series)
  agreement <- mean(high == inside)
  chance <- mean(high) * mean(inside) + mean(!high) * mean(!inside)
  data.frame(
    both = sum(high & inside),
    regime_only = sum(high & !inside),
    spell_only = sum(!high & inside),
    neither = sum(!high & !inside),
    agreement = agreement,
    hit_rate = if (any(inside)) mean(high[inside]) else NA_real_,
    kappa = if (any(inside) && chance < 1) {
      (agreement - chance) / (1 - chance)
    } else {
      NA_real_
    }
  )
}
