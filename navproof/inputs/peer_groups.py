"""The peer groups of a workspace. A fund's peers do not depend on which funds are asked about."""

from collections import defaultdict
from functools import cache, cached_property

from navproof.digests import digest
from navproof.inputs.fund import FundSeries
from navproof.inputs.reader import InputReader
from screening.peers import Member, PeerGroup, Peers
from screening.window import Paces, Window


def _house(series: FundSeries) -> str:
    """A fund that names no house is one of its own."""
    return series.terms.house.casefold() if series.terms.house else f"\n{series.fund}"


class PeerGroups:
    def __init__(self, reader: InputReader, window: Window) -> None:
        self._reader, self._window = reader, window
        self._members, self._index = cache(self._read_members), cache(self._read_index)
        self._group = cache(lambda name, until: PeerGroup(name, self._members(name), until))
        self._digest = cache(lambda name: digest(self._members(name)))

    def peers(self, series: FundSeries) -> Peers | None:
        """Its group's funds from other houses, or if those are too few, its `peer_index`."""
        terms, (history, benchmark) = series.terms, series.screened
        if history is None or not (terms.peer_group or terms.peer_index):
            return None
        window = self._window.until(series.as_of)
        paces, currency = Paces.of(history, benchmark, window), series.currency
        if terms.peer_group:
            group = self._group(terms.peer_group.casefold(), window)
            if found := group.peers(paces, _house(series), currency):
                return found
        index = self._index(terms.peer_index, currency)
        stand_in = PeerGroup(terms.peer_group or "", index, window, terms.peer_index)
        return stand_in.peers(paces, _house(series))

    def identity(self, series: FundSeries) -> str:
        """The digest of all that the fund's peers may be drawn from."""
        terms = series.terms
        group = terms.peer_group and self._digest(terms.peer_group.casefold())
        return digest(group, self._index(terms.peer_index, series.currency))

    @cached_property
    def _funds(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for fund in self._reader.market:
            if name := self._reader.settings.fund(fund).peer_group:
                found[name.casefold()].append(fund)
        return found

    def _read_members(self, name: str) -> list[Member]:
        funds = map(self._reader.series, self._funds.get(name, []))
        return [
            Member(_house(each), history, each.currency)
            for each in funds
            if (history := each.screened[0]) and not each.published.fault
        ]

    def _read_index(self, name: str | None, currency: str | None) -> list[Member]:
        history = self._reader.index(name, currency) if name else None
        return [Member("", history)] if history else []
