"""What each fund's report depends on, so that a night can skip those that have not changed."""

from dataclasses import asdict, dataclass
from functools import cached_property

from flows.batch import Batch
from flows.branding import code_digest, digest
from flows.spells import indices_of
from warehouse.kinds import FUND_KINDS


@dataclass(frozen=True)
class Inputs:
    """A digest of everything that a report depends on, and the loads among it."""

    fingerprint: str
    loads: list[int]


class Fingerprints:
    def __init__(self, batch: Batch) -> None:
        self._batch, self._desk = batch, batch.desk

    @cached_property
    def _market(self) -> dict[str, tuple[str, list[int]]]:
        return self._desk.view.market_digests(self._desk.as_of)

    @cached_property
    def _constituents(self) -> dict[str, list[str]]:
        view = self._desk.view
        return {
            i: view.members("index_weights", i, self._desk.as_of)
            for i in view.owners("index_weights")
        }

    def of(self, fund: str) -> Inputs:
        desk, view, settings = self._desk, self._desk.view, self._desk.settings
        own, indices = settings.fund(fund), indices_of(desk.spells(fund))
        owners = [(kind, fund) for kind in FUND_KINDS] + [("rates", own.risk_free or "")]
        owners += [(kind, index) for kind in ("index_weights", "index_levels") for index in indices]
        securities = view.members("holdings", fund, desk.as_of)
        if securities or settings.benchmarks:
            owners += [("fx", pair) for pair in view.owners("fx")]
        if securities:
            securities = sorted(
                {*securities, *(s for i in indices for s in self._constituents.get(i, []))}
            )
        extents = [view.extents(*owner) for owner in owners]
        market = [self._market.get(security, ("", [])) for security in securities]
        mentioned = (
            [[each.get(s) for s in securities] for each in view.classes.values()]
            if securities
            else []
        )
        fingerprint = digest(
            code_digest(),
            desk.as_of,
            asdict(self._batch.style),
            own.model_dump(mode="json", exclude={"board", "send", "hold_for_review"}),
            settings.model_dump(mode="json", include={"benchmarks", "aliases", "limits"}),
            [desk.confirmed(owner) for owner in (fund, *indices, *securities)],
            asdict(settings.screening),
            [
                [e.digest for at, e in enumerate(each) if not at or e.digest != each[at - 1].digest]
                for each in extents
            ],
            [text for text, _ in market],
            mentioned,
            desk.books.prices.dates[-1:].tolist() if securities else None,
            [note["message"] for note in view.notes([owner for _, owner in owners])],
            self._batch.peers.place(fund),
            self._batch.reviews.get(fund),
        )
        loads = {e.load_id for each in extents for e in each} | {
            i for _, ids in market for i in ids
        }
        return Inputs(fingerprint, sorted(loads))
