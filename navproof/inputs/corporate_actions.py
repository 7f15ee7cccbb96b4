"""Spin-offs and mergers: what a share brings counts as its payout, and is held from then on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from attribution.arrays import Day, day
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.levels import Levels
from navproof.workspace.settings import CorporateAction
from warehouse.kinds import CASH
from warehouse.series import Series


class Succession(NamedTuple):
    """On `date`, this `share` of a position's value becomes a position in `security`."""

    date: Day
    security: str
    share: float


def _price_on(levels: Levels | None, date: Day, currency: str | None, fx: ExchangeRates) -> float:
    """The first price from a date on, in a currency; else NaN."""
    if levels is None or not (later := levels.series.dates >= date).any():
        return np.nan
    price = float(levels.series.values[later][0])
    if currency is None or levels.currency is None:
        return price
    return price * fx.at_change(levels.currency, currency, np.array([date]))


def _ended_on(series: Series, date: Day) -> Series:
    """With a last price of zero on a date, for a share that has ceased to exist."""
    before = series.only(series.dates < date)
    return replace(
        before,
        dates=np.append(before.dates, date),
        values=np.append(before.values, 0.0),
        payouts=np.append(before.payouts, 0.0),
        splits=np.append(before.splits, 1.0),
        currencies=None,
        adjusted=None,
    )


def with_action(
    levels: Levels, action: CorporateAction, prices: Mapping[str, Levels], fx: ExchangeRates
) -> tuple[Levels, list[Succession]]:
    """An action waits until the new shares have a price. Till then it is as if undeclared."""
    date = day(action.date)
    worth = {
        name: count * _price_on(prices.get(name), date, levels.currency, fx)
        for name, count in action.shares.items()
    }
    if action.cash:
        worth[CASH] = action.cash * float(np.ravel(levels.scale)[-1])
    series = levels.series if action.spin_off else _ended_on(levels.series, date)
    row, brought = int(np.searchsorted(series.dates, date)), sum(worth.values())
    if not 0 < row < len(series.dates) or not brought > 0:
        return levels, []
    payouts = series.payouts.copy()
    if series.adjusted is None or not series.adjusted[row]:
        payouts[row] += brought
    whole = series.values[row] * series.splits[row] + series.payouts[row] + brought
    shares = [Succession(series.dates[row], name, value / whole) for name, value in worth.items()]
    return replace(levels, series=replace(series, payouts=payouts)), shares
