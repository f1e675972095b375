# Dates that keep a pace but no place in the month: 13-week quarters, 4-4-5
# months, 52/53-week years, 4-week periods, steps of 30 or 365 days.
#
# Their calendar is that of the nearest whole months, or of 28 days, with
# `pace`: the data's `index` and `days`, and what is needed to date any other
# period. That is the `length` of a period, the `grain` to which dates are
# rounded, and `anchors`, the date of period 0 by each period of the year.

days_in_year <- 365.2425

# NULL if the dates keep no pace, or are better read by their months.
paced_calendar <- function(days, style) {
  gaps <- diff(days)
  weeks <- all(gaps %% 7 == 0)
  even <- length(gaps) > 1 && all(gaps %% min(gaps) == 0)
  per_year <- pace_per_year(gaps, if (weeks) 0.4 else 0.2, weeks)
  if (is.na(per_year)) {
    return(NULL)
  }
  count <- cumsum(c(0, round(gaps * per_year / days_in_year)))
  step <- 12 / per_year
  months <- month_of_day(days)
  if (!weeks && !even && all(months - months[1] == count * step)) {
    return(NULL)
  }
  day <- paced_day(days, weeks, even)
  if (per_year == 13) {
    calendar <- new_calendar("period", 13, "day", style, 28, days[1])
  } else {
    # The month that a date opens, lies in the middle of, or closes.
    nearest <- month_of_day(days + c(15, 0, -15)[match(day, c(1, 15, 31))])
    first <- floor(stats::median(nearest - count * step) + 0.5)
    calendar <- months_apart(step, style, first)
  }
  calendar$day <- day
  calendar$pace <- new_pace(calendar$example + count, days, per_year, weeks)
  calendar
}

# The periods in a year whose length the gaps come closest to, on average. Each
# gap may stray by `slack` periods, as a 16-week quarter does.
pace_per_year <- function(gaps, slack, weeks) {
  choices <- c(12 / period_months, if (weeks) 13)
  misfit <- vapply(
    choices,
    function(per_year) {
      periods <- gaps * per_year / days_in_year
      whole <- round(periods)
      fits <- min(whole) == 1 && all(abs(periods - whole) < slack)
      if (fits) abs(sum(periods) / sum(whole) - 1) else Inf
    },
    0
  )
  if (min(misfit) < 0.05) choices[which.min(misfit)] else NA
}

# 1 if the dates open their periods, 31 if they close them, and 15 if they lie
# within. Business weeks open on a Monday and close at the weekend.
paced_day <- function(days, weeks, even) {
  day <- day_of_month(days)
  weekday <- if (weeks) weekday_of_day(days[1]) %% 5 else -1
  if (all(day > 7 & day < 22)) {
    return(15)
  }
  # A Saturday that happens to be a first still closes its week.
  saturday <- days[1] %% 7 == 2 && month_of_day(days[1]) %% 12 > 0
  opens <- c(
    weekday %in% 0,
    even & day[1] == 1 & !saturday,
    !is.na(weekday) & all(day < 8)
  )
  if (any(opens)) 1 else 31
}

new_pace <- function(index, days, per_year, weeks) {
  within <- index %% per_year
  lengths <- c(diff(range(days)) / diff(range(index)), days_in_year / per_year)
  if (weeks) {
    lengths[1] <- 364 / per_year
  }
  # Unless the years repeat exactly, as they do until a 53rd week is put in,
  # the dates keep up with the seasons.
  starts <- round(days - index * lengths[1], 3)
  repeats <- all(starts == starts[if (weeks) match(within, within) else 1])
  length <- lengths[2 - repeats]
  starts <- days - index * length
  middle <- function(x) mean(range(if (length(x)) x else starts))
  list(
    index = index,
    days = days,
    length = length,
    grain = if (weeks) 7 else 1,
    anchors = vapply(
      seq_len(per_year) - 1,
      function(i) middle(starts[within == i]),
      0
    )
  )
}

paced_days <- function(index, pace) {
  due <- pace$anchors[index %% length(pace$anchors) + 1] + index * pace$length
  days <- pace$days[1] + round((due - pace$days[1]) / pace$grain) * pace$grain
  known <- match(index, pace$index)
  ifelse(is.na(known), days, pace$days[known])
}

# The period that each date is the label of, give or take the 53rd weeks that
# cannot be foreseen. NA for other dates.
paced_index <- function(days, pace) {
  index <- round((days - mean(pace$anchors)) / pace$length)
  known <- match(days, pace$days)
  index <- ifelse(is.na(known), index, pace$index[known])
  off <- days - paced_days(index, pace)
  replace(index, off %% pace$grain != 0 | abs(off) > pace$length / 3, NA)
}
