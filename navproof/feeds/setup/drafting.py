"""Working out one feed's rules, by trying its files until the reader has nothing more to ask."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from navproof.feeds.setup.answers import Answers, with_answers
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.proofs import Evidence, is_named_for_its_date, prove
from navproof.feeds.setup.questions import EACH, question
from navproof.feeds.setup.survey import Feed, Glance
from navproof.feeds.setup.trials import Preview, Trials
from navproof.feeds.units import EITHER_UNIT
from navproof.results.setup import Question
from navproof.workspace.sources import OWNER_KEYS, Source
from warehouse.errors import OTHER_CURRENCY, PAIR, Ask, FileError

_OF_A_SERIES = {*OWNER_KEYS, "date", PAIR}
"""What may differ between the funds or securities of one feed."""
_TRIED_BEFORE_OFFERED = ("unit", "decimal", "date_format", "columns", "set_aside")
_MOST_TRIED_OPTIONS = 6
_ONE_DATE = "As you answered, for this one file. Give the next another name, with its date in it."
_SMALL_RATES = 0.25
"""Rates that are all below this could as well be fractions."""


@dataclass
class Draft:
    """A feed's rules so far. `answers` and their `reasons` are by the pattern that they are for."""

    feed: Feed
    answers: dict[str, Answers] = field(default_factory=lambda: defaultdict(dict))
    reasons: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    proofs: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    outcomes: dict[Glance, Preview | FileError] = field(default_factory=dict)
    """Of the files that no open question holds up."""

    def settle(self, scope: str, answers: Answers, reason: str, proved: bool = True) -> None:
        self.answers[scope] |= answers
        if reason not in self.reasons[scope]:
            self.reasons[scope].append(reason)
        if proved and reason not in self.proofs:
            self.proofs.append(reason)

    def answers_for(self, file: Glance) -> Answers:
        scopes = (self.feed.match, file.series, file.name)
        return {k: v for scope in scopes for k, v in self.answers.get(scope, {}).items()}

    def rule(self, file: Glance) -> Source:
        return with_answers(file.rule, self.answers_for(file))

    def scope(self, ask: Ask, file: Glance) -> str:
        """The pattern of the files that one answer serves."""
        own_date = ask.key == "date" and (ask.options or not is_named_for_its_date(file))
        if own_date or ask.key in ("set_aside", "ignore"):
            return file.name
        return file.series if ask.key in _OF_A_SERIES else self.feed.match

    @property
    def previews(self) -> dict[Glance, Preview]:
        return {file: each for file, each in self.outcomes.items() if isinstance(each, Preview)}


@dataclass(frozen=True)
class Drafter:
    """`given` are a person's answers, by the ids of their questions."""

    names: Names
    trials: Trials
    given: Mapping[str, object] = field(default_factory=dict)

    def drafts(self, feed: Feed) -> list[Draft]:
        if self.given.get(f"{feed.match}: kind") == EACH and len(feed.series) > 1:
            return [self.draft(part) for part in feed.split()]
        return [self.draft(feed)]

    def draft(self, feed: Feed, tried: Sequence[Glance] | None = None) -> Draft:
        """With `tried`, the feed's other files are only evidence."""
        draft = Draft(feed)
        self.try_files(draft, feed.files if tried is None else tried)
        return draft

    def try_files(self, draft: Draft, files: Sequence[Glance]) -> None:
        """An answer for the whole feed sends the files that were tried without it round again."""
        before = None
        while before != (shared := dict(draft.answers.get(draft.feed.match, {}))):
            before, draft.outcomes, draft.questions = shared, {}, []
            held_up: set[str] = set()
            for file in files:
                if held_up.isdisjoint((draft.feed.match, file.series)):
                    held_up |= self._try_file(draft, file)

    def _try_file(self, draft: Draft, file: Glance) -> set[str]:
        """Returns the patterns of the files that its open questions hold up."""
        while not (rule := draft.rule(file)).ignore:
            outcome = self.trials.of(file.path, rule)
            if not (asks := asks_after(outcome, rule, draft.answers_for(file))):
                draft.outcomes[file] = outcome
                break
            unsettled = [ask for ask in asks if not self._settle(draft, ask, file)]
            if len(unsettled) == len(asks):
                return self._ask(draft, unsettled, file, outcome)
        return set()

    def _settle(self, draft: Draft, ask: Ask, file: Glance) -> bool:
        scope = draft.scope(ask, file)
        if (answer := self.given.get(f"{scope}: {ask.key}")) is not None:
            reason = _ONE_DATE if ask.key == "date" else "As you answered."
            draft.settle(scope, {ask.key: answer}, reason, proved=False)
            return True
        seen = Evidence(file, draft.rule(file), draft.feed.files, self.names, self.trials)
        if proof := prove(ask, seen):
            draft.settle(scope, proof.answers, proof.reason)
        return proof is not None

    def _ask(
        self, draft: Draft, asks: list[Ask], file: Glance, outcome: Preview | FileError
    ) -> set[str]:
        """The kind comes first, and a currency before its direction: they change what follows."""
        asks = [ask for ask in asks if ask.key in ("kind", OTHER_CURRENCY)] or asks
        offered = [self._with_sound_options(ask, draft, file) for ask in asks]
        if any(ask.options and not sound.options for ask, sound in zip(asks, offered, strict=True)):
            draft.outcomes[file] = outcome
            return set()
        fault = outcome.located(file.name) if isinstance(outcome, FileError) else ""
        draft.questions += [question(ask, draft.scope(ask, file), file, fault) for ask in offered]
        return {draft.scope(ask, file) for ask in offered}

    def _with_sound_options(self, ask: Ask, draft: Draft, file: Glance) -> Ask:
        """Without those under which the file contradicts itself."""
        if ask.key == "kind" and len(draft.feed.series) > 1:
            return replace(ask, options=[*ask.options, EACH])
        if not ask.key.startswith(_TRIED_BEFORE_OFFERED) or len(ask.options) > _MOST_TRIED_OPTIONS:
            return ask

        def is_sound(option: object) -> bool:
            tried = self.trials.of(file.path, with_answers(draft.rule(file), {ask.key: option}))
            return isinstance(tried, Preview) or any(a.key != "set_aside" for a in tried.settle)

        return replace(ask, options=list(filter(is_sound, ask.options)))


def asks_after(outcome: Preview | FileError, rule: Source, answered: Answers) -> list[Ask]:
    """What a trial leaves open.

    A file that does not say what it is does not say that its figures are fractions, either.
    """
    if isinstance(outcome, FileError):
        return [ask for ask in outcome.settle if ask.key not in answered]
    of_returns = any(kind.endswith("_returns") for kind in outcome.by_kind)
    small_rates = outcome.largest_rate is not None and outcome.largest_rate < _SMALL_RATES
    unmarked = "kind" in answered and rule.unit is None and not outcome.report.units
    return EITHER_UNIT if unmarked and (of_returns or small_rates) else []
