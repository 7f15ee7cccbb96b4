"""An exchange's calendar is known up to its end, and no further."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from attribution.calendar import Calendar, TradingDays
from navproof.night import doctor
from navproof.workspace import settings as settings_module
from navproof.workspace.exchanges import last_known_day
from navproof.workspace.settings import Settings
from tests.support import pages, walk


def weekdays(start, end):
    return pd.bdate_range(start, end).to_numpy("datetime64[D]")


def exchange_known_to(end):
    return TradingDays(sessions=weekdays("2020-01-01", end), known_until=np.datetime64(end))


@pytest.mark.parametrize(
    ("trading", "today", "late"),
    [
        (exchange_known_to("2024-12-31"), "2024-02-16", True),
        (exchange_known_to("2023-12-31"), "2024-02-16", False),
        (exchange_known_to("2023-12-31"), "2024-02-21", True),
    ],
    ids=["known", "unknown", "too long for a closure"],
)
def test_past_a_calendars_end_a_short_silence_may_be_a_holiday(trading, today, late):
    """Shanghai was shut from 9 to 16 February 2024."""
    feed = Calendar.learn(weekdays("2023-11-01", "2024-02-08"), trading)
    assert feed.is_late(np.datetime64(today), grace_days=3) is late


def warnings_on(days_after_its_end, **table):
    end = last_known_day("XSHG")
    settings = Settings.model_validate({"funds": {"F": {"calendar": "XSHG", **table}}})
    found = doctor.calendars(settings, end + dt.timedelta(days_after_its_end))
    return [each.detail for each in found if each.state == "warning"]


def test_doctor_warns_of_a_calendar_that_has_ended_or_soon_will():
    end = last_known_day("XSHG")
    assert warnings_on(-100) == []
    assert f"XSHG ends on {end}" in warnings_on(-10)[0]
    assert f"XSHG ended on {end}" in warnings_on(10)[0]
    assert warnings_on(10, holidays=[end + dt.timedelta(40)]) == []


def test_doctor_says_nothing_of_a_calendar_that_follows_rules():
    settings = Settings.model_validate({"defaults": {"calendar": "XNYS"}})
    assert list(doctor.calendars(settings, dt.date.today())) == []


def test_the_operator_and_not_the_board_is_told_that_a_funds_calendar_has_ended(space, monkeypatch):
    monkeypatch.setattr(settings_module, "last_known_day", lambda name: dt.date(2023, 12, 31))
    space.settings_with_rate('calendar = "XSHG"')
    space.load(navs=walk(start="2023-10-31", end="2024-01-31"))
    assert "XSHG ends on 2023-12-31" in space.problems("A")["calendar"]
    assert "XSHG ended on 2023-12-31" in " ".join(space.run("doctor").out.split())
    assert "XSHG" not in " ".join(pages(space.pdf("A")))
