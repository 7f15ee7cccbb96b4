"""The part of a workspace that records what people decide.

With `wait=False` a decision is checked against the desk, and does not need the warehouse: it is
recorded by whoever has that next. So it can be made during a night, and never delays one.
"""

import datetime as dt
from contextlib import suppress
from typing import Any

from navproof.api.analyses import Analyses
from navproof.errors import NotListed, UsageError
from navproof.night.desk import audit_csv, open_desk
from navproof.night.status import failed_files, status, waiting_editions
from navproof.night.summaries import stored_summary
from navproof.results.desk import Desk, Ruling
from navproof.results.records import FailedFile, OpenProblem, WaitingEdition, WorkspaceStatus
from navproof.results.screening import FLAGGED, Review
from navproof.workspace.rulings import hand_in
from screening.headline import Convention
from warehouse.errors import WarehouseInUse


def _signed(by: str, note: str) -> dict[str, Any]:
    if not by.strip() or not note.strip():
        raise UsageError("A decision needs a name and a note.")
    return {"by": by.strip(), "note": note.strip()}


class Decisions(Analyses):
    def audit(self) -> str:
        """Every message sent and every decision made, as CSV."""
        open_desk(self.root)
        return audit_csv(self.root)

    def review(
        self,
        fund: str,
        by: str,
        note: str,
        decision: str = "explained",
        *,
        private: bool = False,
        wait: bool = True,
    ) -> Review:
        """Record a decision. It covers the screens that fired on the last night.

        A `private` note is kept from the board.
        """
        signed = _signed(by, note)
        if decision not in ("explained", "escalated"):
            raise UsageError(f"A decision is explained or escalated, not {decision!r}.")
        screens = self._fired(fund, wait)
        self._rule(
            wait,
            kind="review",
            fund=fund,
            finding=decision,
            screens=screens,
            private=private,
            **signed,
        )
        today = dt.datetime.now(dt.UTC).date()
        return Review(**signed, decision=decision, date=today, screens=screens, lapsed=False)

    def release(
        self,
        fund: str,
        by: str,
        note: str,
        *,
        stop: bool = False,
        key: str | None = None,
        wait: bool = True,
    ) -> list[WaitingEdition]:
        """Let a fund's waiting editions go with the next mail, or with `stop`, keep them back.

        `key` picks one of them. The decision lapses if new doubts or other figures come.
        """
        kind, signed = "stop" if stop else "release", _signed(by, note)
        if wait:
            with (folder := self._folder()).connect() as con:
                waiting = waiting_editions(folder.view(con).ledger)
        else:
            waiting = open_desk(self.root).waiting
        if not (chosen := [e for e in waiting if e.fund == fund and key in (None, e.key)]):
            raise NotListed(f"No report of {fund} is waiting.")
        for each in chosen:
            self._rule(wait, kind=kind, fund=fund, key=each.key, **signed)
        return [each.replace(decision=kind) for each in chosen]

    def acknowledge(self, problem: str, by: str, note: str, *, wait: bool = True) -> OpenProblem:
        """Stop being told of a data problem, by its id. The reports still show it."""
        signed = _signed(by, note)
        found: WorkspaceStatus | Desk = self.status() if wait else open_desk(self.root)
        for fund, problems in [("", found.problems), *((f.fund, f.problems) for f in found.funds)]:
            for each in (each for each in problems if each.id == problem):
                self._rule(wait, kind="acknowledge", fund=fund, key=problem, **signed)
                return each.replace(acknowledged=True)
        raise NotListed(f"No open problem has the id {problem!r}.")

    def dismiss(self, file: str, by: str, note: str, *, wait: bool = True) -> list[FailedFile]:
        """Give up on a refused file, by its id or its path. Its copy stays."""
        signed = _signed(by, note)
        if wait:
            with (folder := self._folder()).connect() as con:
                listed = failed_files(folder, con)
        else:
            listed = open_desk(self.root).failed_files
        if not (
            chosen := [e for e in listed if file in (e.id, e.path, e.path.removeprefix("inbox/"))]
        ):
            raise NotListed(f"{file!r} is no refused file.")
        for each in chosen:
            self._rule(wait, kind="dismiss", key=each.id, **signed)
        return chosen

    def status(self) -> WorkspaceStatus:
        """Each fund's data, problems, last report and last delivery."""
        with (folder := self._folder()).connect() as con:
            return status(folder, con)

    def _fired(self, fund: str, wait: bool) -> list[str]:
        if not wait:
            for each in (each for each in open_desk(self.root).funds if each.fund == fund):
                return each.fired
            raise UsageError(f"No night has reported on a fund {fund!r}.")
        with self._reading() as reader:
            reader.chosen([fund])
            night = reader.view.ledger.latest_results().get(fund)
            if night and (seen := stored_summary(night)).verdict in FLAGGED:
                return seen.fired
            return self._screen(reader, [fund], None, Convention())[0].fired

    def _rule(self, wait: bool, **ruling: Any) -> None:
        hand_in(self.root, Ruling(**ruling, at=dt.datetime.now(dt.UTC)))
        if wait:
            with suppress(WarehouseInUse), self._folder().connect(write=True):
                pass
