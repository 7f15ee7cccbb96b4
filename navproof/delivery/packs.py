"""Boards' packs. Each is bound from its funds' editions, so all in it has passed the gate.

A pack is corrected when one of those editions is, or when one that it lacked has come.
"""

import datetime as dt
from dataclasses import dataclass

from navproof.delivery.editions import archived, issue
from navproof.delivery.planning import Plan
from navproof.delivery.waiting import Disputes
from navproof.digests import version
from navproof.errors import explain
from navproof.night.packs import in_parts, lag_of
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.pack import BoardPack, PackRow
from navproof.results.report import FundSummary
from navproof.workspace.settings import Board
from reports import pack_wording
from reports.mail import letter_from
from warehouse.ledger import BOARD, FOR_PACKS, Edition

_SLOW_DAYS = 45
"""A fund that is valued less often than this is shown as of its last valuation."""


@dataclass
class _Binder:
    night: Night
    name: str
    board: Board

    def __post_init__(self) -> None:
        ledger, stream = self.night.ledger, self.board.send + FOR_PACKS
        self.disputes = Disputes(self.night)
        self.key = BOARD + self.name
        self.editions = {fund: ledger.editions(fund, stream) for fund in self.board.funds}
        self.packs = {each.as_of: each for each in ledger.editions(self.key)}

    def bind_what_is_due(self) -> None:
        periods = list(self.packs)
        for period in periods[-1:] if self.board.send == "nightly" else periods:
            enclosed = stored_summary(self.packs[period]).enclosed
            items = {f: self._item(f, period) for f in self.board.funds if f in enclosed}
            changed = {f: e for f, e in items.items() if e and e.message_id != enclosed[f]}
            if changed and period <= self.night.batch.reader.as_of:
                self._bind(period, items, [self._correction(e, period) for e in changed.values()])
        if (period := self._latest_period()) > max(periods, default=dt.date.min):
            since = periods[-1] if periods else period - dt.timedelta(days=92)
            closed = {f: self.night.workspace.settings.fund(f).closed for f in self.board.funds}
            items = {
                f: self._item(f, period) for f, end in closed.items() if not end or end > since
            }
            if all(items.values()) or self._has_waited(period, items):
                self._bind(period, items, [])

    def _latest_period(self) -> dt.date:
        """A closed fund's last day is no period of the board's."""
        settings, stream = self.night.workspace.settings, self.board.send + FOR_PACKS
        ends = [(fund, each[-1].as_of) for fund, each in self.editions.items() if each]
        ends += [(e.fund, e.period) for e in self.night.outcome.waiting if e.cadence == stream]
        mine = (
            end for fund, end in ends if fund in self.editions and end != settings.fund(fund).closed
        )
        return max(mine, default=dt.date.min)

    def _item(self, fund: str, period: dt.date) -> Edition | None:
        """The fund's edition for the period, or its last if no later one is to be expected."""
        night = self.night
        if not (made := [each for each in self.editions[fund] if each.as_of <= period]):
            return None
        if self.disputes.touch(made[-1]):
            return None
        if made[-1].as_of in (period, night.workspace.settings.fund(fund).closed):
            return made[-1]
        history = night.batch.reader.series(fund).published.history
        slow = self.board.send == "nightly" or (
            history and history.calendar.spacing[-1] > _SLOW_DAYS
        )
        return made[-1] if slow and self._state(fund) == "late" else None

    def _state(self, fund: str) -> str:
        outcome = self.night.outcome
        if any(each.fund == fund for each in outcome.waiting):
            return "held"
        return "failed" if fund in outcome.funds and outcome.funds[fund].failure else "late"

    def _has_waited(self, period: dt.date, items: dict[str, Edition | None]) -> bool:
        """By the data's dates, or by the calendar if no data comes. A nightly pack never waits."""
        night, days = self.night, self.board.wait_days
        wait = dt.timedelta(night.workspace.settings.limits.wait_days if days is None else days)
        ready = [each.issued_at.date() for each in items.values() if each and each.as_of == period]
        if not ready or self.board.send == "nightly":
            return bool(ready)
        return night.batch.reader.as_of >= period + wait or night.today >= min(ready) + wait

    def _correction(self, edition: Edition, period: dt.date) -> str:
        summary = stored_summary(edition)
        packs = (pack for pack in self.night.ledger.editions(self.key) if pack.as_of == period)
        seen = {stored_summary(pack).enclosed.get(edition.fund) for pack in packs} - {None}
        if not seen or edition.message_id in seen or summary.brief is None:
            return f"The report of {summary.name} is now enclosed."
        return f"{summary.name}: {' '.join(summary.changes[:2])}"

    def _row(
        self, fund: str, item: Edition | None, before: dict[str, str | None] | None
    ) -> PackRow:
        night = self.night
        if item is None:
            name = night.batch.reader.settings.fund(fund).name or fund
            return PackRow(fund=fund, name=name, state=self._state(fund))
        summary, changes = stored_summary(item), []
        if before is not None:
            earlier = (
                stored_summary(night.ledger.edition(was)) if (was := before.get(fund)) else None
            )
            changes = pack_wording.changes(earlier, summary)
        return PackRow(
            fund=fund,
            name=summary.name,
            state="enclosed",
            summary=summary.replace(trail=None, brief=None),
            lag=lag_of(
                night.batch.reader.series(fund), summary, self.board.underperformance_months
            ),
            changes=changes,
        )

    def _bind(
        self, period: dt.date, items: dict[str, Edition | None], corrected: list[str]
    ) -> None:
        night, board = self.night, self.board
        previous = max((end for end in self.packs if end < period), default=None)
        before = stored_summary(self.packs[previous]).enclosed if previous else None
        plan = Plan(self.key, period, period, board.send, board.members, self.packs.get(period))
        pack = BoardPack(
            board=self.name,
            name=board.name or self.name,
            as_of=period,
            previous=previous,
            version=version(),
            funds=[self._row(fund, item, before) for fund, item in items.items()],
            correction=plan.correction,
            corrected=corrected,
        )
        pdfs = {fund: archived(night, item) for fund, item in items.items() if item}
        parts = in_parts(
            pack, board, pdfs, night.style, night.workspace.settings.mail.max_message_mb
        )
        enclosed = {fund: item and item.message_id for fund, item in items.items()}
        summary = FundSummary(
            fund=self.key, name=pack.name, category=None, as_of=period, tests=[], enclosed=enclosed
        )
        loads = sorted({load for item in items.values() if item for load in item.loads})
        with night.ledger.together():
            for part, pdf in parts:
                letter = letter_from(pack_wording.pack_brief(part), night.style)
                issue(night, plan, letter, pdf.content, summary, loads)
        self.packs = {each.as_of: each for each in night.ledger.editions(self.key)}


def make_packs(night: Night) -> None:
    """Call it once the funds' editions are made."""
    for name, board in night.workspace.settings.boards.items():
        try:
            if board.recipients:
                _Binder(night, name, board).bind_what_is_due()
        except Exception as error:
            night.outcome.failures.append(f"The pack of the board {name}: {explain(error)}")
