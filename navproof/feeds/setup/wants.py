"""Data that the settings call for, which the inbox may hold under another name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from navproof.feeds.setup.drafting import Draft
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.survey import Glance
from navproof.results.setup import Option, Question
from navproof.workspace.settings import Benchmark
from warehouse.kinds import KINDS

NONE = "none"
"""The answer that the inbox does not have it, or that no fund is to be left out."""
_NAVS, _HOLDINGS = ("navs", "fund_returns"), ("holdings",)
_LEVELS, _WEIGHTS = ("index_levels", "index_returns"), ("index_weights",)


@dataclass(frozen=True)
class _Want:
    """`code` has no data of these `kinds`. For an index, a fund's data may stand in."""

    code: str
    what: str
    kinds: tuple[str, ...]
    stand_in_key: str = ""
    stand_in_kinds: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return f"{self.code}: {self.what}"


@dataclass(frozen=True)
class _Offer:
    """An owner that the settings do not name, and the files that bring its data."""

    owner: str
    kind: str
    draft: Draft
    files: list[Glance]

    @property
    def title(self) -> str:
        return self.files[-1].titles.get(self.owner, "")

    @property
    def option(self) -> Option:
        source = f"{self.kind.replace('_', ' ')} in {self.files[-1].series}"
        return Option(value=self.owner, meaning=f"{self.title}, {source}".lstrip(", "))


@dataclass
class Matchmaker:
    """`stored` are the owners that the warehouse has, by kind. `given` are a person's answers."""

    drafts: list[Draft]
    names: Names
    stored: Mapping[str, set[str]]
    given: Mapping[str, object]
    benchmarks: dict[str, dict[str, str]] = field(default_factory=dict)
    questions: list[tuple[Draft, Question]] = field(default_factory=list)
    _claimed: set[tuple[str, str]] = field(default_factory=set)

    def match(self) -> None:
        """An index's weights come before holdings, as the holdings left over may be a tracker's."""
        self._offers = list(self._all_offers())
        wants = list(self._wants())
        for want in wants:
            self._by_spelling(want)
        for want in (want for want in wants if want.kinds != _HOLDINGS):
            self._by_answer(want)
        if not any(question.key == "weights" for _, question in self.questions):
            for want in (want for want in wants if want.kinds == _HOLDINGS):
                self._by_answer(want)
        if not any(question.key in ("weights", "holdings") for _, question in self.questions):
            for draft in self.drafts:
                self._only_the_named(draft)

    def _all_offers(self) -> Iterator[_Offer]:
        for draft in self.drafts:
            files: dict[tuple[str, str], list[Glance]] = {}
            for file, preview in draft.previews.items():
                for kind in (kind for kind in preview.by_kind if KINDS[kind].owner != "security"):
                    for owner in preview.by_kind[kind]:
                        files.setdefault((owner, kind), []).append(file)
            yield from (_Offer(owner, kind, draft, each) for (owner, kind), each in files.items())

    def _of_indices(self) -> Iterator[_Want]:
        """Weights are of use only where there are holdings."""
        has_holdings = any(offer.kind == "holdings" for offer in self._offers)
        for code in self.names.indices:
            table = self.names.settings.benchmarks.get(code, Benchmark())
            if not table.levels_of:
                yield _Want(code, "levels", _LEVELS, "levels_of", _NAVS)
            if has_holdings and not table.weights_of:
                yield _Want(code, "weights", _WEIGHTS, "weights_of", _HOLDINGS)

    def _wants(self) -> Iterator[_Want]:
        settings = self.names.settings
        every = [_Want(code, "rates", ("rates",)) for code in self.names.rates]
        for code in self.names.funds:
            every.append(_Want(code, "NAVs", _NAVS))
            every += [] if settings.fund(code).class_of else [_Want(code, "holdings", _HOLDINGS)]
        every += self._of_indices()
        had = {(offer.owner, offer.kind) for offer in self._offers}
        had |= {(owner, kind) for kind, owners in self.stored.items() for owner in owners}
        had |= {(settings.renamed.get(owner, owner), kind) for owner, kind in had}
        return (want for want in every if had.isdisjoint((want.code, k) for k in want.kinds))

    def _candidates(self, want: _Want) -> list[_Offer]:
        """Owners that nothing names, and for an index the firm's trackers, the likeliest first."""
        settings = self.names.settings
        named = {
            *settings.renamed,
            *(code for codes in self.names.codes.values() for code in codes),
        }
        trackers = {code for code, fund in settings.funds.items() if fund.tracker}
        may_stand_in = trackers | self.names.stand_ins | {want.code}
        found = {
            offer.owner: offer
            for offer in self._offers
            if (offer.kind in want.kinds and self._is_free(offer, named))
            or (offer.kind in want.stand_in_kinds and self._is_free(offer, named - may_stand_in))
        }
        fund = settings.funds.get(want.code)
        wanted = f"{want.code} {fund.name if fund and fund.name else ''}".casefold()

        def likeness(offer: _Offer) -> float:
            texts = (offer.owner.casefold(), offer.title.casefold())
            return max(SequenceMatcher(None, wanted, text).ratio() for text in texts)

        return sorted(found.values(), key=likeness, reverse=True)

    def _is_free(self, offer: _Offer, named: set[str]) -> bool:
        return offer.owner not in named and (offer.owner, offer.kind) not in self._claimed

    def _by_spelling(self, want: _Want) -> None:
        key = KINDS[want.kinds[0]].owner
        spelt = [
            offer
            for offer in self._offers
            if offer.kind in want.kinds
            and (key, want.code) in map(self.names.meant_by, (offer.owner, offer.title))
        ]
        if len({offer.owner for offer in spelt}) == 1:
            self._rename(spelt[0].owner, want, f"{spelt[0].owner} is how it spells {want.code}.")

    def _by_answer(self, want: _Want) -> None:
        if (want.code, want.what) in self._claimed or self.given.get(want.id) == NONE:
            return
        offers = {offer.owner: offer for offer in self._candidates(want)}
        if (chosen := offers.get(str(self.given.get(want.id)))) is None:
            self._ask(want, list(offers.values()))
        elif chosen.kind in want.stand_in_kinds:
            self.benchmarks.setdefault(want.code, {})[want.stand_in_key] = chosen.owner
            self._claimed.add((chosen.owner, chosen.kind))
        else:
            self._rename(chosen.owner, want, "As you answered.", proved=False)

    def _rename(self, owner: str, want: _Want, reason: str, proved: bool = True) -> None:
        """In every feed that has it. A name that only came from a file's own is replaced."""
        key = KINDS[want.kinds[0]].owner
        self._claimed.add((want.code, want.what))
        for offer in (o for o in self._offers if o.owner == owner and KINDS[o.kind].owner == key):
            draft, file = offer.draft, offer.files[0]
            self._claimed.add((owner, offer.kind))
            if draft.answers.get(file.series, {}).get(key) == owner:
                draft.settle(file.series, {key: want.code}, reason, proved)
            else:
                rename = draft.rule(file).rename | {owner: want.code}
                draft.settle(draft.feed.match, {"rename": rename}, reason, proved)
            if offer.kind in _HOLDINGS + _NAVS:
                self._claimed.add((want.code, "holdings" if offer.kind == "holdings" else "NAVs"))

    def _ask(self, want: _Want, offers: list[_Offer]) -> None:
        if not offers:
            return
        fund = self.names.settings.funds.get(want.code)
        name = f"{want.code} ({fund.name})" if fund and fund.name else want.code
        text = f"No file has the {want.what} of {name} under that code. Which of these are they?"
        if want.stand_in_key:
            text += " A fund that tracks the index can stand for it."
        options = [*(offer.option for offer in offers), Option(value=NONE, meaning="none of them")]
        sample = list(offers[0].files[-1].sample)
        asked = Question(
            id=want.id, key=want.what.lower(), text=text, sample=sample, options=options
        )
        self.questions.append((offers[0].draft, asked))

    def _only_the_named(self, draft: Draft) -> None:
        """A house's workbook lists all its funds, and each would get a report."""
        rename = draft.rule(draft.feed.files[0]).rename
        held = (each.by_kind.get("holdings", []) for each in draft.previews.values())
        owners = {rename.get(owner, owner) for each in held if len(each) > 1 for owner in each}
        stand_ins = {fund for keys in self.benchmarks.values() for fund in keys.values()}
        named = sorted(owners & (self.names.codes["fund"] | stand_ins))
        question_id = f"{draft.feed.match}: only"
        if not 0 < len(named) < len(owners) or self.given.get(question_id) == NONE:
            return
        if self.given.get(question_id) == "only":
            reason = "Its other funds are left out. Add one here to load it."
            draft.settle(draft.feed.match, {"only": named}, reason, proved=False)
            return
        options = [
            Option(value="only", meaning=f"yes, only {', '.join(named)}"),
            Option(value=NONE, meaning="no, load them all and report on each"),
        ]
        text = (
            f"It has the holdings of {len(owners)} funds. Load only those that the settings name?"
        )
        sample = list(draft.feed.files[0].sample)
        asked = Question(id=question_id, key="only", text=text, sample=sample, options=options)
        self.questions.append((draft, asked))
