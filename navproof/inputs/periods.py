"""A fund's attributable periods, from its holdings or from a custodian's segments."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats
from attribution.frames import periods_of
from attribution.holdings import pair
from attribution.periods import Periods
from navproof.errors import UsageError
from navproof.inputs.benchmarks import indices_of
from navproof.inputs.portfolios import Unavailable
from navproof.inputs.reader import Desk
from warehouse.checks import Jump, Problem
from warehouse.kinds import CASH
from warehouse.sources import nearest


@dataclass(frozen=True)
class Holdings:
    """A fund's attributable periods, and what may be wrong with them, each with its date."""

    periods: Periods
    currency: str | None = None
    set_aside: list[tuple[Day, Problem]] = field(default_factory=list)
    jumps: list[tuple[str, Jump]] = field(default_factory=list)
    missing_rates: dict[str, Dates] = field(default_factory=dict)
    shifted: dict[int, Floats] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    uncovered: dict[str, list[str]] = field(default_factory=dict)


def holdings_of(desk: Desk, fund: str, by: Sequence[str]) -> Holdings:
    """From holdings where they can be attributed, and otherwise from `segments`."""
    if not desk.has_segments(fund):
        return _from_positions(desk, fund, by)
    if desk.view.extents("holdings", fund):
        try:
            return _from_positions(desk, fund, by)
        except Unavailable:
            pass
    if list(by) not in (["sector"], ["segment"]):
        raise UsageError(
            f"{fund} comes as a ready table of segments, so it cannot be split by {', '.join(by)}."
        )
    return Holdings(
        periods_of(desk.view.segments(fund, desk.as_of)), desk.settings.fund(fund).currency
    )


def _from_positions(desk: Desk, fund: str, by: Sequence[str]) -> Holdings:
    own, spells, books = desk.settings.fund(fund), desk.spells(fund), desk.books
    if not desk.view.extents("holdings", fund):
        raise Unavailable(
            "Attribution needs the fund's holdings, its benchmark's weights and prices for both, "
            "or a custodian's table of segments. No holdings have been loaded."
        )
    if not spells:
        raise Unavailable(f"Attribution needs a benchmark. Set `benchmark` for {fund}.")
    snapshots, set_aside = books.snapshots("holdings", fund, own.remainder_is_cash)
    listed = [name for index in indices_of(spells) for name in books.index(index)[0].securities]
    everything = {*snapshots.securities, *listed}
    if len(calendar := books.prices.calendar(everything)) < 2:
        raise Unavailable(
            "Attribution needs prices or returns for the securities held, on two dates at least."
        )
    known = desk.view.classes
    for column in by:
        if column not in (*known, "sector", "segment", "security"):
            hint = nearest(column, sorted({*known, "sector"} - {"name"}))
            raise UsageError(f"The securities have no classification {column!r}. {hint}")
    if len(set(by)) < len(by):
        raise UsageError("Name each classification once.")
    classes = {c: known.get(c, known.get("sector", {})) for c in by if c != "security"}
    currency, problems = currency_of(desk, fund, own.currency, everything)
    sides = (
        books.fund(snapshots, set_aside, currency, classes, calendar),
        books.benchmark(
            spells,
            currency,
            classes,
            calendar,
            lambda index: desk.levels(index, own.currency).history,
        ),
    )
    try:
        periods = pair(sides[0].book, sides[1].book, by)
    except AttributionError as error:
        raise Unavailable(str(error)) from None
    rows = np.searchsorted(calendar[1:], periods.ends)
    daily = len(snapshots.dates) > len(periods.ends) / 2
    return Holdings(
        periods,
        currency,
        sides[0].set_aside + sides[1].set_aside,
        [
            (name, jump)
            for name, jump in dict.fromkeys(sides[0].jumps + sides[1].jumps)
            if jump.date.item() not in desk.confirmed(name)
        ],
        {
            f"{code}/{currency}": np.union1d(
                *(side.missing_rates.get(code, periods.ends[:0]) for side in sides)
            )
            for code in sorted({*sides[0].missing_rates, *sides[1].missing_rates})
        },
        {offset: returns[rows] for offset, returns in sides[0].shifted.items() if daily},
        problems,
        {name: spans[-1][1] for name, spans in known.get("name", {}).items() if name in everything},
        sides[0].uncovered
        | {f"benchmark_{gap}": names for gap, names in sides[1].uncovered.items()},
    )


def currency_of(
    desk: Desk, owner: str, own: str | None, securities: set[str]
) -> tuple[str | None, list[Problem]]:
    """The currency that is set, or else the only one that the securities have."""
    codes = {name: desk.books.prices.currency(name) for name in securities - {CASH}}
    known = sorted({code for code in codes.values() if code})
    if own is None and len(known) > 1:
        raise AttributionError(
            f"The securities for {owner} are in {', '.join(known)}. Set `currency` in "
            "navproof.toml, and load `fx` rates, so that they can be converted."
        )
    currency = own or next(iter(known), None)
    unknown = sorted(name for name, code in codes.items() if code is None)
    if not unknown or known in ([], [currency]):
        return currency, []
    text = (
        f"{len(unknown)} of the securities, such as {unknown[0]}, have no currency and are taken "
        f"to be in {currency}."
    )
    return currency, [Problem("currency", text)]
