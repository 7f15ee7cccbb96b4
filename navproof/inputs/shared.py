"""The data that belongs to no one fund."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from attribution.arrays import AttributionError
from navproof.errors import UsageError
from navproof.inputs.bases import fund_periods
from navproof.inputs.jumps import MENDED, Jump
from navproof.inputs.levels import Levels
from navproof.inputs.periods import FundPeriods
from navproof.inputs.published import VALUE_NAMES, doubtful_rebasing
from navproof.inputs.reader import InputReader
from navproof.results.catalogue.values import Measure
from warehouse.kinds import KINDS
from warehouse.series import Rebasing
from warehouse.view import FutureRows, LoadNote

_SERIES_AT_ONCE = 1000
_WITNESSES = 3
_FIRST_DAYS = dt.timedelta(days=7)


@dataclass(frozen=True)
class Moves:
    """The startling moves of one whole series."""

    kind: str
    owner: str
    jumps: list[Jump]
    doubtful_rebasing: Rebasing | None = None

    @property
    def measure(self) -> Measure:
        return VALUE_NAMES[self.kind]


@dataclass(frozen=True)
class SharedInputs:
    """`market_notes` are about securities and currencies, and `file_notes` about whole files."""

    funds: list[str]
    configured_funds: list[str]
    file_notes: list[LoadNote]
    market_notes: list[LoadNote]
    future_rows: list[FutureRows]
    price_moves: list[Moves]


def read_moves(reader: InputReader, kind: str, owners: list[str]) -> Iterator[Moves]:
    for first in range(0, len(owners), _SERIES_AT_ONCE):
        some = owners[first : first + _SERIES_AT_ONCE]
        yield from (
            _price_moves(reader, some) if kind == "prices" else _level_moves(reader, kind, some)
        )


def _level_moves(reader: InputReader, kind: str, owners: list[str]) -> Iterator[Moves]:
    view, fx, events = reader.view, reader.exchange_rates, KINDS[kind].events
    paid = view.series(events, owners) if events and view.has(events) else {}
    for owner, series in view.series(kind, owners).items():
        confirmed = reader.settings.confirmed_moves.get(owner, [])
        found: list[Jump] = []
        if (positive := series.values > 0).any():
            levels = Levels.of(series.only(positive), [], fx).with_events(paid.get(owner), fx)
            found = levels.examined(True, confirmed)[1]
        yield Moves(kind, owner, found, doubtful_rebasing(series, confirmed))


def _price_moves(reader: InputReader, names: list[str]) -> Iterator[Moves]:
    """A move that a holder's NAV bears out was real, and is not among them."""
    jumps = {name: each.jumps for name, each in reader.securities.read(names).items() if each.jumps}
    holders = reader.snapshots.holders(list(jumps)) if jumps else {}

    @lru_cache(maxsize=8)
    def periods(fund: str) -> FundPeriods | None:
        with suppress(AttributionError, UsageError):
            return fund_periods(reader.inputs(fund))
        return None

    def borne_out(name: str, jump: Jump) -> bool:
        for fund in holders.get(name, [])[:_WITNESSES] if jump.cause not in MENDED else ():
            if (held := periods(fund)) and held.bears_out(
                name, jump.date, reader.series(fund).witnesses
            ):
                return True
        return False

    for name, found in jumps.items():
        yield Moves("prices", name, [jump for jump in found if not borne_out(name, jump)])


def read_shared(reader: InputReader) -> SharedInputs:
    """A share that no fund has held matters only through a benchmark, whose funds' checks see
    it.
    """
    view = reader.view
    priced = view.all_owners("prices")
    market = {*priced, *view.all_owners("securities"), *view.owners("fx")} - set(view.funds)
    boarded = {fund for board in reader.settings.boards.values() for fund in board.funds}
    return SharedInputs(
        view.funds,
        [
            fund
            for fund, terms in reader.settings.funds.items()
            if terms.report and (terms.inception or dt.date.min) <= reader.as_of - _FIRST_DAYS
        ]
        + sorted(boarded - reader.settings.funds.keys()),
        [note for note in view.notes if note.owner is None],
        [note for note in view.notes if note.owner in market],
        [rows for rows in view.future_rows if KINDS[rows.kind].owner in ("security", "base")],
        list(read_moves(reader, "prices", reader.held(priced))),
    )
