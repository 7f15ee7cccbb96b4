"""The data that belongs to no one fund."""

from collections.abc import Iterator
from dataclasses import dataclass

from navproof.inputs.jumps import Jump, jumps
from navproof.inputs.published import doubtful_rebasing
from navproof.workspace.settings import Settings
from warehouse.kinds import KINDS
from warehouse.series import Rebasing
from warehouse.view import FutureRows, LoadNote, View

_SERIES_AT_ONCE = 1000
_VALUES = {"navs": "NAV", "prices": "price", "index_levels": "level"}


@dataclass(frozen=True)
class Moves:
    """The startling moves of one whole series, which `what` names in a sentence."""

    what: str
    jumps: list[Jump]
    doubtful_rebasing: Rebasing | None


@dataclass(frozen=True)
class SharedInputs:
    """`market_notes` are about securities and currencies, and `file_notes` about whole files."""

    funds: list[str]
    configured_funds: list[str]
    file_notes: list[LoadNote]
    market_notes: list[LoadNote]
    future_rows: list[FutureRows]
    price_moves: list[Moves]


def read_moves(view: View, settings: Settings, kind: str, owners: list[str]) -> Iterator[Moves]:
    for first in range(0, len(owners), _SERIES_AT_ONCE):
        for owner, series in view.series(kind, owners[first : first + _SERIES_AT_ONCE]).items():
            confirmed, of_fund = settings.confirmed_moves.get(owner, []), kind != "prices"
            found = jumps(series.only(series.values > 0) if of_fund else series, of_fund)
            yield Moves(
                f"The {_VALUES[kind]} of {owner}",
                [jump for jump in found if jump.date.item() not in confirmed],
                doubtful_rebasing(series, confirmed) if of_fund else None,
            )


def read_shared(view: View, settings: Settings) -> SharedInputs:
    priced = view.all_owners("prices")
    market = {*priced, *view.all_owners("securities"), *view.owners("fx")} - set(view.funds)
    return SharedInputs(
        view.funds,
        list(settings.funds),
        [note for note in view.notes if note.owner is None],
        [note for note in view.notes if note.owner in market],
        [rows for rows in view.future_rows if KINDS[rows.kind].owner in ("security", "base")],
        [moves for moves in read_moves(view, settings, "prices", priced) if moves.jumps],
    )
