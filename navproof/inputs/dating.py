"""Where stated returns and a custodian's periods start, which their files do not say."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Floats, day, days
from attribution.calendar import Calendar, TradingDays, period_starts
from attribution.dates import spacing_days
from attribution.frames import periods_of
from attribution.history import Steps
from attribution.periods import Periods

LAUNCH_WEEK = days(7)


@dataclass(frozen=True)
class Dating:
    """A `witness` is another series, which can show a silence to be a closure."""

    trading: TradingDays
    inception: dt.date | None = None
    witness: Calendar | None = None

    def steps(self, ends: Dates, returns: Floats) -> Steps:
        """Stated returns with the dates that they start on. The first may start at inception."""
        steps = Steps(period_starts(ends, self.trading, self.witness), ends, returns)
        if self.inception is None:
            return steps
        launch = day(self.inception)
        steps = steps[ends > launch]
        if self.inception.day == 1 and spacing_days(ends) >= 26:
            # A launch on the 1st has the whole month.
            launch = launch - days(1)
        for start, end in zip(steps.starts[:1], steps.ends[:1], strict=True):
            # A first period may be a little longer than the rest. Beyond that, returns are missing.
            if start - launch <= min(LAUNCH_WEEK, (end - start) // 4):
                steps.starts[0] = launch
        return steps

    def periods(self, segments: pd.DataFrame) -> Periods:
        periods = periods_of(segments)
        if self.inception:
            periods = periods.window(day(self.inception) + days(1), None)
        return replace(periods, starts=self.steps(periods.ends, np.zeros(len(periods.ends))).starts)
