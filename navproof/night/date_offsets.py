"""Moving a file's dates by trading days, for `date_offset`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from attribution.arrays import Dates
from attribution.calendar import TradingDays
from navproof.digests import digest
from navproof.workspace.settings import Settings, Traded
from warehouse.database import Connection
from warehouse.kinds import KINDS
from warehouse.suspects import recent_dates

_DAY_AFTER_WEEKDAYS = "0111110"
"""No market trades from Tuesday to Saturday: a vendor has dated each close the day after."""


@dataclass
class TradingDayShifter:
    """The week is that of the settings, or else the file's, or else that of what is stored."""

    con: Connection
    settings: Settings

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
            trading = self._trading_days(whose, str(owner), np.unique(dates[at]))
            dates[at] = trading.shift(dates[at], count)
        return rows.assign(date=dates)

    def _trading_days(self, whose: str, owner: str, dates: Dates) -> TradingDays:
        table: Traded = self.settings.fund(self.settings.renamed.get(owner, owner))
        if whose != "fund":
            table = self.settings.benchmarks.get(owner, self.settings.defaults)
        stated = table.trading_days
        learnt = stated.learnt_from(dates if len(dates) > 4 else self._stored)
        if learnt.week is None:
            learnt = stated.learnt_from(self._stored)
        return stated if learnt.week == _DAY_AFTER_WEEKDAYS else learnt

    @cached_property
    def _stored(self) -> Dates:
        return recent_dates(self.con)
