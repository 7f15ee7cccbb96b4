"""What a fund's peers did. Peers are the funds of its group that belong to other houses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import Dates, Floats, Mask, days
from attribution.history import History, Steps
from screening import robust
from screening.trading_days import on_trading_days
from screening.window import Paces, Window

MIN_PEERS = 2
_COVERED = 0.9
"""The share of a fund's periods for which a peer, or the peers together, must have returns."""


@dataclass(frozen=True)
class Member:
    house: str
    history: History
    currency: str | None = None


@dataclass(frozen=True)
class Habits:
    """Each peer's autocorrelation, and its correlation with the others, at a fund's own pace."""

    autocorrelation: Floats
    correlation: Floats


@dataclass(frozen=True)
class Peers:
    """A fund's peers over its own periods.

    `typical` is their median return in each of its shortest periods, and `monthly` has a column of
    log returns for each peer. `index` names a published index that stands in for them.
    """

    group: str
    count: int
    typical: Floats
    habits: Habits
    monthly: Floats
    index: str | None = None

    @property
    def named(self) -> str:
        return f"the index {self.index}" if self.index else f"its {self.count} peers"

    @property
    def whose(self) -> str:
        return f"that of {self.named}" if self.index else f"the median of {self.named}"


def pace(steps: Steps) -> int:
    """How many periods to add up so that a day's difference in timing does not hide a relation."""
    return 5 if np.median(steps.days) < 4 else 1


class PeerGroup:
    """Funds' values on every day of a window, from which any fund's peers are drawn.

    With `index`, the only member is the published index of that name.
    """

    def __init__(
        self, name: str, members: Sequence[Member], window: Window, index: str | None = None
    ) -> None:
        self.name, self.index, self._members = name, index, members
        first = window.last - days(31 * window.months) if window.first is None else window.first
        # A late fund's window ends early, and a first period may be a quarter.
        self._days = np.arange(first - days(200), window.last + days(1))
        self._habits: dict[bytes, tuple[Mask, Habits]] = {}

    @cached_property
    def _logs(self) -> Floats:
        """Log values by day and member, with a last row of NaN for any other day."""
        logs = np.full((len(self._days) + 1, len(self._members)), np.nan)
        for column, member in enumerate(self._members):
            history = member.history
            recent = history.dates <= self._days[-1]
            recent &= history.dates >= max([self._days[0] - days(14), *history.breaks[-1:]])
            if recent.any():
                history = on_trading_days(history[recent])
                places = history.calendar.matching(self._days)
                logs[:-1, column] = np.log(np.append(history.values, np.nan))[places]
        return logs

    def returns(self, starts: Dates, ends: Dates) -> Floats:
        """Log returns by period and member."""

        def rows(dates: Dates) -> Floats:
            at = (dates - self._days[0]).astype(np.int64)
            return self._logs[np.where((at >= 0) & (at < len(self._days)), at, -1)]

        return np.asarray(rows(ends) - rows(starts))

    def _outside(self, house: str, currency: str | None) -> Mask:
        """The members from other houses that are not known to be in another currency."""
        return np.array(
            [
                each.house != house and len({each.currency, currency} - {None}) < 2
                for each in self._members
            ],
            dtype=bool,
        )

    def peers(self, paces: Paces, house: str, currency: str | None = None) -> Peers | None:
        outside, finest, months = self._outside(house, currency), paces.finest, paces.monthly
        least = 1 if self.index else MIN_PEERS
        if outside.sum() < least or len(finest) < 8:
            return None
        returns = self.returns(finest.starts, finest.ends)
        covered, habits = self._habits_over(finest, returns)
        if (chosen := outside & covered).sum() < least or not len(months):
            return None
        typical = robust.row_medians(returns[:, chosen], least)
        if np.isnan(typical).mean() > 1 - _COVERED:
            return None
        monthly = self.returns(months.starts, months.ends)[:, chosen]
        usual = np.nan_to_num(robust.row_medians(monthly, 1))[:, None]
        own = chosen[covered]
        return Peers(
            self.name,
            int(chosen.sum()),
            np.nan_to_num(typical),
            Habits(habits.autocorrelation[own], habits.correlation[own]),
            np.where(np.isnan(monthly), usual, monthly),
            self.index,
        )

    def _habits_over(self, steps: Steps, returns: Floats) -> tuple[Mask, Habits]:
        """Most funds of a group share their dates, and so this work."""
        if (key := steps.starts.tobytes() + steps.ends.tobytes()) not in self._habits:
            covered = np.isnan(returns).mean(axis=0) <= 1 - _COVERED
            x = robust.price_moves(np.nan_to_num(returns[:, covered]), steps.days[:, None])
            longer = robust.summed(x / np.maximum(x.std(axis=0), 1e-12), pace(steps))
            others = longer.sum(axis=1, keepdims=True) - longer
            habits = Habits(robust.autocorrelation(x), robust.correlation(longer, others))
            self._habits[key] = covered, habits
        return self._habits[key]
