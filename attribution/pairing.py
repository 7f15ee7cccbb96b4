"""Two sides' positions, set side by side as periods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from attribution.arrays import Dates, Floats, Ints, ratio, sum_by
from attribution.campisi import Side, campisi
from attribution.currencies import Currencies, Hedges
from attribution.curves import Curves
from attribution.periods import QUOTED_IN, Level, Periods, Positions


def _places(side: Positions, label: str, names: list[str]) -> Ints:
    labels, place = side.labels[label], {name: at for at, name in enumerate(names)}
    return np.array([place.get(name, 0) for name in labels.names])[labels.codes]


def _by_currency(side: Positions, places: Ints, width: int) -> list[Floats]:
    cells = side.period.astype(np.int64) * width + places
    return [
        sum_by(cells, values, side.count * width).reshape(-1, width)
        for values in (side.weight, side.earned)
    ]


def side_by_side(
    sides: tuple[Positions, Positions],
    starts: Dates,
    ends: Dates,
    by: Sequence[str],
    hedges: Hedges | None = None,
    curves: Curves | None = None,
) -> Periods:
    """`curves` has the first start and every end."""
    exchanged = [
        np.zeros(side.count) if side.exchanged is None else side.per_period(side.exchanged)
        for side in sides
    ]
    premiums: list[Floats] = [np.zeros(len(side.weight)) for side in sides]
    currencies, judged = None, [*sides]
    if hedges:
        places = [_places(side, QUOTED_IN, hedges.names) for side in sides]
        totals = [
            _by_currency(*each, len(hedges.names)) for each in zip(sides, places, strict=True)
        ]
        currencies = Currencies.of(hedges, *np.stack(totals, axis=1))
        exchanged = list(exchanged + currencies.hedging)
        for at, side in enumerate(sides if hedges.premiums.any() else ()):
            premiums[at] = hedges.premiums[side.period, places[at]]
            judged[at] = replace(side, earned=side.earned + side.weight * premiums[at], _rolled={})
    levels = tuple(Level.of(judged[0], judged[1], tuple(by[: n + 1])) for n in range(len(by)))
    bonds = None
    if curves:
        sectors = [path[0] for path in levels[0].paths]
        fund, benchmark = (
            Side(
                side.period,
                _places(side, by[0], sectors),
                side.weight,
                ratio(side.earned, side.weight, side.weight != 0, 0.0),
                premium,
                side.bonds,
            )
            for side, premium in zip(sides, premiums, strict=True)
            if side.bonds
        )
        bonds = campisi((fund, benchmark), sectors, curves)
    foreign = hedges or any(side.exchanged is not None for side in sides)
    return Periods(
        starts,
        ends,
        levels,
        (sides[0].securities(), sides[1].securities()) if "security" in sides[0].labels else None,
        (exchanged[0], exchanged[1]) if foreign else None,
        bonds=bonds,
        currencies=currencies,
    )
