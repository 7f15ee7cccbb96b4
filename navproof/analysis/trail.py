"""The running sums by which a later night sees that an earlier attribution has changed."""

import numpy as np

from attribution.dates import month_number
from attribution.periods import Periods
from navproof.results.report import Trail
from navproof.workspace.settings import FundTerms

_MONTHS, _LAST_PERIODS = 26, 8


def trail_of(periods: Periods, terms: FundTerms) -> Trail:
    decisions = periods.decisions(terms.model)
    parts = {"holdings": decisions.fund, "benchmark weights": decisions.benchmark}
    parts |= {name: effect.sum(axis=1) for name, effect in decisions.effects.items()}
    if decisions.unassigned is not None:
        parts["selection"] = decisions.unassigned
    if decisions.currency is not None:
        parts["currency"] = decisions.currency[0] - decisions.currency[1]
    dates = np.append(periods.starts[:1], periods.ends)
    months = month_number(dates)
    kept = np.append(np.diff(months) > 0, True) & (months > months[-1] - _MONTHS)
    kept[-_LAST_PERIODS:] = True
    kept[0] = months[0] > months[-1] - _MONTHS
    sums = {
        name: np.append(0, part.cumsum())[kept].round(6).tolist() for name, part in parts.items()
    }
    return Trail(dates=dates[kept].tolist(), sums=sums)
