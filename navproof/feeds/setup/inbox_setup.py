"""The whole inbox, worked out."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

from navproof.feeds.inbox import files_in, files_to_load
from navproof.feeds.reader import Reader
from navproof.feeds.setup.drafting import Draft, Drafter
from navproof.feeds.setup.lags import settle_offsets
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.survey import Feed, feeds_of, glance_at
from navproof.feeds.setup.trials import Trials, described
from navproof.feeds.setup.wants import NONE, Matchmaker
from navproof.feeds.setup.writing import add_to_settings, rules_of
from navproof.results.setup import FeedPlan, Question, SetupPlan
from navproof.workspace.files import STATE_FOLDER, write_whole
from navproof.workspace.folder import SETTINGS_FILE, WorkspaceFolder
from warehouse.errors import FileError

_DECLINED = f"{STATE_FOLDER}/declined.json"
_MOST_TOLD = 5


@dataclass
class InboxSetup:
    """Ask for the `plan`, put an answer to any of its questions in `answers`, and at last `save`.

    An answer may raise further questions, or settle others. Files are read once for each rule.
    """

    folder: WorkspaceFolder
    stored: Mapping[str, set[str]]
    progress: Callable[[str, int], None]
    answers: dict[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._reader, self._names = Reader.of(self.folder.root), Names(self.folder.settings)
        self._trials = Trials(self._reader, partial(self.progress, "trying the rules"))
        self._declined: dict[str, object] = {}
        with suppress(OSError, ValueError):
            listed = json.loads((self.folder.root / _DECLINED).read_bytes())
            self._declined = dict.fromkeys(listed, NONE)

    @cached_property
    def _feeds(self) -> list[Feed]:
        inbox, glances = self.folder.inbox, []
        for file in files_to_load(inbox, None, self.folder.settings.sources, 0):
            glances.append(glance_at(file.path, file.rule, self._reader))
            self.progress("looking at the files", len(glances))
        every = (path.relative_to(inbox).as_posix() for path in files_in(inbox))
        return feeds_of(glances, self._names, every)

    def plan(self) -> SetupPlan:
        """What is settled, and what is open, under the answers so far. It writes nothing."""
        given = self._declined | self.answers
        drafter = Drafter(self._names, self._trials, given)
        drafts = [draft for feed in self._feeds for draft in drafter.drafts(feed)]
        matchmaker = Matchmaker(drafts, self._names, self.stored, given)
        matchmaker.match()
        for draft in drafts:
            drafter.try_files(draft, draft.feed.files)
            _name_the_profile(draft)
        further = [*matchmaker.questions, *settle_offsets(drafts, self._trials, self._names, given)]
        feeds = [_planned(d, [question for of, question in further if of is d]) for d in drafts]
        return SetupPlan(feeds=feeds, benchmarks=matchmaker.benchmarks)

    def save(self) -> SetupPlan:
        """Add the rules that are settled to the settings. Open questions are left for next time."""
        plan, root = self.plan(), self.folder.root
        rules = "\n\n".join(feed.rules for feed in plan.feeds if feed.rules)
        if rules or plan.benchmarks:
            add_to_settings(root / SETTINGS_FILE, rules, plan.benchmarks)
        if declined := [key for key, answer in self.answers.items() if answer == NONE]:
            write_whole(root / _DECLINED, json.dumps([*self._declined, *declined]).encode())
        self.folder, self.answers = WorkspaceFolder.open(root), {}
        self.__post_init__()
        del self._feeds
        return plan


def _name_the_profile(draft: Draft) -> None:
    """So a later file in another layout is refused, and not read in some other way."""
    files = draft.feed.files
    profile = files[0].profile
    all_fit = profile and all(file.profile is profile and not file.rule.profile for file in files)
    if profile and all_fit and profile.rule.stated:
        reason = f"It is the layout of {profile.publisher}."
        draft.settle(draft.feed.match, {"profile": profile.name}, reason)


def _first_few(texts: list[str]) -> list[str]:
    texts = list(dict.fromkeys(texts))
    more = len(texts) - _MOST_TOLD
    return texts[:_MOST_TOLD] + ([f"… and {more:,} more."] if more > 0 else [])


def _planned(draft: Draft, further: list[Question]) -> FeedPlan:
    previews, files = list(draft.previews.values()), draft.feed.files
    kinds = (kind for preview in previews for kind in preview.report.rows)
    loads = described(previews) if previews else None
    faults = {file: each for file, each in draft.outcomes.items() if isinstance(each, FileError)}
    return FeedPlan(
        match=draft.feed.match,
        files=[file.name for file in files],
        kind=next(kinds, None) or draft.rule(files[0]).kind,
        profile=files[0].profile.name if files[0].profile else None,
        loads=loads,
        proofs=draft.proofs,
        rules=rules_of(draft),
        questions=list({each.id: each for each in draft.questions + further}.values()),
        warnings=_first_few([text for each in previews for text in each.report.warnings]),
        errors=_first_few([fault.located(file.name) for file, fault in faults.items()]),
    )
