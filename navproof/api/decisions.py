"""The part of a workspace that records what people decide."""

from navproof.api.analyses import Analyses
from navproof.errors import UsageError
from navproof.night.status import failed_files, status, waiting_editions
from navproof.night.summaries import stored_summary
from navproof.results.records import FailedFile, OpenProblem, WaitingEdition
from navproof.results.screening import FLAGGED, Review
from screening.headline import Convention
from warehouse.database import now
from warehouse.ledger import Decision, DecisionKind
from warehouse.refusals import settle


def _signed(by: str, note: str) -> tuple[str, str]:
    if not by.strip() or not note.strip():
        raise UsageError("A decision needs a name and a note.")
    return by.strip(), note.strip()


class Decisions(Analyses):
    def review(self, fund: str, by: str, note: str, decision: str = "explained") -> Review:
        """Record a decision. It covers the screens that fired on the last night."""
        by, note = _signed(by, note)
        if decision not in ("explained", "escalated"):
            raise UsageError(f"A decision is explained or escalated, not {decision!r}.")
        with self._reading(write=True) as reader:
            reader.chosen([fund])
            ledger = reader.view.ledger
            night = ledger.latest_results().get(fund)
            if night and (seen := stored_summary(night)).verdict in FLAGGED:
                screens = seen.fired
            else:
                screens = self._screen(reader, [fund], None, Convention())[0].fired
            ledger.review(fund, by, decision, note, screens)
        return Review(
            by=by, decision=decision, note=note, date=now().date(), screens=screens, lapsed=False
        )

    def release(
        self, fund: str, by: str, note: str, *, stop: bool = False, key: str | None = None
    ) -> list[WaitingEdition]:
        """Let a fund's waiting editions go with the next mail, or with `stop`, keep them back.

        `key` picks one of them. The decision lapses if new doubts or other figures come.
        """
        kind, folder = DecisionKind.STOP if stop else DecisionKind.RELEASE, self._folder()
        signed = _signed(by, note)
        with folder.connect(write=True) as con:
            ledger = folder.view(con).ledger
            chosen = [
                e for e in waiting_editions(ledger) if e.fund == fund and key in (None, e.key)
            ]
            if not chosen:
                raise UsageError(f"No report of {fund} is waiting. `navproof status` lists them.")
            for each in chosen:
                ledger.decide(Decision(kind, fund, each.key, *signed))
        return [each.replace(decision=kind) for each in chosen]

    def acknowledge(self, problem: str, by: str, note: str) -> OpenProblem:
        """Stop being told of a data problem, by its id. The reports still show it."""
        signed, folder = _signed(by, note), self._folder()
        with folder.connect(write=True) as con:
            found = status(folder, con)
            for fund, problems in [
                ("", found.problems),
                *((f.fund, f.problems) for f in found.funds),
            ]:
                for each in (each for each in problems if each.id == problem):
                    decision = Decision(DecisionKind.ACKNOWLEDGE, fund, problem, *signed)
                    folder.view(con).ledger.decide(decision)
                    return each.replace(acknowledged=True)
        raise UsageError(f"No open problem has the id {problem!r}. `navproof status` lists them.")

    def dismiss(self, file: str, by: str, note: str) -> list[FailedFile]:
        """Give up on a refused file, by its id or its path. Its copy stays."""
        (by, note), folder = _signed(by, note), self._folder()
        with folder.connect(write=True) as con:
            listed = zip(failed_files(folder, con), folder.refused_files(con), strict=True)
            chosen = [
                (shown, each)
                for shown, each in listed
                if file in (shown.id, shown.path, shown.path.removeprefix("inbox/"))
            ]
            if not chosen:
                raise UsageError(f"{file!r} is no refused file. `navproof status` lists them.")
            for _, each in chosen:
                settle(con, each, note, by)
        return [shown for shown, _ in chosen]
