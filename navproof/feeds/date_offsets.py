"""Moving a file's dates by trading days, for `date_offset`."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from attribution.arrays import Dates, days, no_dates
from attribution.calendar import Calendar, TradingDays
from navproof.digests import digest
from navproof.workspace.settings import Settings, Traded
from warehouse.database import Connection
from warehouse.kinds import KINDS
from warehouse.suspects import (
    count_of_unshifted_loads,
    recent_dates,
    shifted_loads,
    unshifted_dates,
)

_DAY_AFTER_WEEKDAYS = "0111110"
"""No market trades from Tuesday to Saturday: a vendor has dated each close the day after."""


@dataclass
class TradingDayShifter:
    """With no `calendar`, a market is shut on the days that its other feeds pass over.

    The week is that of the settings, or else the file's, or else that of what is stored.
    """

    con: Connection
    settings: Settings
    _known_closures: dict[tuple[tuple[str, ...], int], Dates] = field(default_factory=dict)

    @cached_property
    def signature(self) -> str:
        tables = {"": self.settings.defaults, **self.settings.funds, **self.settings.benchmarks}
        keys = set(Traded.model_fields)
        stated = {
            name: t.model_dump(include=keys, exclude_defaults=True) for name, t in tables.items()
        }
        stated = {
            name: days for name, days in stated.items() if days != stated[""] or (days and not name)
        }
        return digest(stated)[:12] if stated else ""

    def shifted(self, kind: str, rows: pd.DataFrame, count: int) -> pd.DataFrame:
        dates, whose = rows["date"].to_numpy("datetime64[D]"), KINDS[kind].owner
        owners = rows[whose].to_numpy() if whose in ("fund", "index") else np.full(len(rows), "")
        for owner, at in pd.Series(dates).groupby(owners).indices.items():
            trading = self._trading_days(kind, str(owner), np.unique(dates[at]))
            dates[at] = trading.shift(dates[at], count)
        return rows.assign(date=dates)

    def misdated_loads(self) -> set[int]:
        """Those whose dates were moved onto a day that has since proved to be a holiday."""
        found = set()
        for (kind, owner), loads in shifted_loads(self.con).items():
            closed = set(self._closed_days(kind, owner).tolist())
            found |= {load_id for load_id, last_date in loads if last_date in closed}
        return found

    def _table(self, kind: str, owner: str) -> Traded:
        if KINDS[kind].owner == "fund":
            return self.settings.fund(self.settings.renamed.get(owner, owner))
        return self.settings.benchmarks.get(owner, self.settings.defaults)

    def _trading_days(self, kind: str, owner: str, dates: Dates) -> TradingDays:
        stated = self._table(kind, owner).trading_days
        learnt = stated.learnt_from(dates if len(dates) > 4 else self._stored)
        if learnt.week is None:
            learnt = stated.learnt_from(self._stored)
        trading = stated if learnt.week == _DAY_AFTER_WEEKDAYS else learnt
        closed = self._closed_days(kind, owner)
        if not KINDS[kind].snapshot:
            # Holdings are published on holidays too, but a series' own value shows an open day.
            closed = np.setdiff1d(closed, dates)
        return replace(trading, holidays=np.union1d(trading.holidays, closed))

    def _closed_days(self, kind: str, owner: str) -> Dates:
        """For holdings, by the fund's NAVs and its benchmark. For the rest, by every series."""
        if (table := self._table(kind, owner)).calendar:
            return no_dates()
        witnesses: tuple[str, ...] = ()
        if KINDS[kind].snapshot:
            witnesses = (owner, getattr(table, "benchmark", None) or owner)
        known = count_of_unshifted_loads(self.con)
        closed = self._passed_over(witnesses, known)
        return closed if len(closed) or not witnesses else self._passed_over((), known)

    def _passed_over(self, owners: tuple[str, ...], loads: int) -> Dates:
        """The days within their daily stretches on which none of these has a value."""
        if (owners, loads) not in self._known_closures:
            calendar = Calendar.learn(unshifted_dates(self.con, list(owners)))
            steps = calendar.daily & ~calendar.gap & ~np.isnat(calendar.following)
            between = map(np.arange, calendar.dates[steps] + days(1), calendar.following[steps])
            self._known_closures[owners, loads] = np.concatenate([no_dates(), *between])
        return self._known_closures[owners, loads]

    @cached_property
    def _stored(self) -> Dates:
        return recent_dates(self.con)
