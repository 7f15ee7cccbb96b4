"""Exchanges' trading days, from the library exchange_calendars. It is slow to import."""

import datetime as dt
from functools import cache

import numpy as np

from attribution.arrays import Dates
from navproof.workspace.sources import nearest

_YEARS_BACK = 19


def known_exchange(name: str) -> str:
    from exchange_calendars import get_calendar_names

    if name.upper() not in (names := get_calendar_names()):
        raise ValueError(
            f"{name!r} is not an exchange's code, such as XNYS. {nearest(name, names)}"
        )
    return name.upper()


@cache
def last_known_day(exchange: str) -> dt.date | None:
    """Where the library's list of its holidays ends. `None` if they follow rules without end."""
    from exchange_calendars import get_calendar

    bound = get_calendar(exchange).bound_max()
    return None if bound is None else bound.date()


@cache
def sessions_of(exchange: str, year: int) -> Dates:
    """Those of whole years up to this one, so that they do not change from night to night."""
    from exchange_calendars import get_calendar

    sessions: Dates = get_calendar(exchange).sessions.to_numpy("datetime64[D]")
    first, last = np.array([dt.date(year - _YEARS_BACK, 1, 1), dt.date(year + 1, 1, 1)], "M8[D]")
    return np.asarray(sessions[(sessions >= first) & (sessions <= last)])
