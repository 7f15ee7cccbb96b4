"""A daily NAV on the days when its market trades."""

import numpy as np

from attribution.calendar import Calendar, weekday
from attribution.dates import month_number
from attribution.history import History


def on_trading_days(history: History) -> History:
    """Without the rows that some feeds add for days off, which repeat or accrue the last value.

    The week is learnt from the days on which the NAV really moves. A month's last value is kept
    whatever its day, under the date of the month's last trading day.
    """
    calendar = history.calendar
    if calendar.daily[:-1].sum() < 20 or len(history.breaks):
        return history
    days = weekday(history.dates)
    returns, lengths = np.diff(np.log(history.values)), np.diff(history.dates).astype(float)
    moves = np.abs(returns - np.median(returns / lengths) * lengths) * (returns != 0)
    moves = np.minimum(moves, np.quantile(moves, 0.9))
    activity = np.bincount(days[1:], moves * calendar.daily[:-1], 7)
    kept = (activity > activity.max() / 4)[days] | ~calendar.daily
    if kept.all() or kept.sum() < 20:
        return history
    rows, months = np.flatnonzero(kept), month_number(history.dates)
    last_of_month = np.searchsorted(months, months[rows], side="right") - 1
    closing = np.append(rows[1:], len(kept)) > last_of_month
    values = history.values[np.where(closing, last_of_month, rows)]
    return History(Calendar.learn(history.dates[rows]), values)
