"""What each fund's report depends on, so that a night can skip those that have not changed.

Series are taken as the report reads them, after superseding, rebasing and aliases. Snapshots are
too large for that, and are known by the digests of the loads that brought them.
"""

import datetime as dt
from functools import cache, cached_property

from navproof.analysis.screening import standing
from navproof.inputs.benchmarks import indices_of
from navproof.night.batch import Batch
from navproof.workspace.branding import code_digest, digest
from warehouse.kinds import FUND_KINDS
from warehouse.view import Extent


def _in_effect(extents: list[Extent]) -> list[int]:
    """The loads' digests, in an order that changes only if one overrides another anew."""
    latest = {each.digest: (turn, each) for turn, each in enumerate(extents)}
    found, group, reach = [], 0, dt.date.min
    for turn, each in sorted(latest.values(), key=lambda pair: pair[1].first or dt.date.min):
        group += (each.first or dt.date.min) > reach
        reach = max(reach, each.last or dt.date.max)
        found.append((group, turn, each.digest))
    return [each for *_, each in sorted(found)]


class Fingerprints:
    def __init__(self, batch: Batch) -> None:
        self._batch, self._desk, self._view = batch, batch.desk, batch.desk.view
        self._constituents = cache(
            lambda index: self._view.members("index_weights", index, self._desk.as_of)
        )
        self._price_digests: dict[str, str] = {}

    def of(self, fund: str) -> str:
        desk, view, settings = self._desk, self._view, self._desk.settings
        own, indices = settings.fund(fund), indices_of(desk.spells(fund))
        owners = [owner for _, owner in self._feeds(fund)]
        known = {*view.owners("index_levels"), *view.owners("index_weights")}
        return digest(
            code_digest(),
            desk.as_of,
            self._batch.style,
            own.model_dump(mode="json", exclude={"board", "send", "hold_for_review"}),
            settings.model_dump(mode="json", include={"limits", "screening"}),
            desk.spells(fund),
            desk.record(fund),
            desk.rates(fund),
            [desk.levels(index, own.currency) for index in indices],
            desk.confirmed(fund),
            [bool(view.extents(*feed)) for feed in self._feeds(fund)],
            sorted(known) if not known.issuperset(indices) else None,
            _in_effect(view.extents("segments", fund)),
            self._positions(fund) if view.extents("holdings", fund) else None,
            [note["message"] for note in view.notes(owners)],
            [row for row in view.future_rows if row["owner"] in owners],
            self._batch.peers.place(fund),
            standing(self._batch.reviews.get(fund), []),
        )

    def loads(self, fund: str) -> list[int]:
        """The loads that brought anything which the report may have used."""
        feeds, settings = self._feeds(fund), self._desk.settings
        if (securities := self._securities(fund)) or settings.benchmarks:
            feeds += [("fx", pair) for pair in self._view.owners("fx")]
        own = {each.load_id for feed in feeds for each in self._view.extents(*feed)}
        return sorted(own.union(self._view.security_loads(securities, self._desk.as_of)))

    def _feeds(self, fund: str) -> list[tuple[str, str]]:
        indices = indices_of(self._desk.spells(fund))
        return [
            *((kind, fund) for kind in FUND_KINDS),
            *((kind, index) for kind in ("index_weights", "index_levels") for index in indices),
            ("rates", self._desk.settings.fund(fund).risk_free or ""),
        ]

    def _securities(self, fund: str) -> list[str]:
        held = self._view.members("holdings", fund, self._desk.as_of)
        indices = indices_of(self._desk.spells(fund)) if held else []
        return sorted(set(held).union(*map(self._constituents, indices)))

    @cached_property
    def _exchange_rates(self) -> str:
        return digest(self._desk.books.prices.pairs)

    def _positions(self, fund: str) -> list[object]:
        desk, view, prices = self._desk, self._view, self._desk.books.prices
        own, indices = desk.settings.fund(fund), indices_of(desk.spells(fund))
        securities = self._securities(fund)
        new = [name for name in securities if name not in self._price_digests]
        self._price_digests.update(zip(new, map(digest, prices.read(new)), strict=True))
        wanted, weighted = set(securities), view.owners("index_weights")
        return [
            _in_effect(view.extents("holdings", fund)),
            [_in_effect(view.extents("index_weights", index)) for index in indices],
            weighted if not set(weighted).issuperset(indices) else None,
            {name: (self._price_digests[name], desk.confirmed(name)) for name in securities},
            {old: name for old, name in desk.settings.aliases.items() if name in wanted},
            {
                attribute: [view.classes[attribute].get(name) for name in securities]
                for attribute in (*own.by, "sector", "name", "currency")
                if attribute in view.classes
            },
            self._exchange_rates,
            prices.dates[-13:],
        ]
