"""One night, as plain steps. `navproof.delivery.nightly` has their order."""

import datetime as dt
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from navproof.checks import shared_problems
from navproof.digests import code_digest, sha256
from navproof.errors import explain
from navproof.feeds.telling import errors_of
from navproof.inputs.reader import InputReader, latest_date
from navproof.inputs.shared import read_shared
from navproof.night.batch import ReportBatch
from navproof.night.closing import is_retired
from navproof.night.desk import update_desk
from navproof.night.ingesting import ingest
from navproof.night.jobs import Each, Job, attempt, here
from navproof.night.rendering import render_compliance, render_manager
from navproof.night.summaries import compliance_report, stored_summary, summarise, unreported
from navproof.results.problems import Problem
from navproof.results.records import IngestedFile, WaitingEdition
from navproof.results.report import FundSummary
from navproof.workspace.branding import style_of
from navproof.workspace.files import file_stems, write_whole
from navproof.workspace.folder import WorkspaceFolder
from warehouse.database import Connection
from warehouse.ledger import COMPLIANCE, Ledger, NightRecord
from warehouse.view import View

_FUNDS_A_LOT = 100


def in_lots(funds: list[str]) -> list[list[str]]:
    """A lot at a time keeps memory flat, however many funds there are."""
    return [funds[first : first + _FUNDS_A_LOT] for first in range(0, len(funds), _FUNDS_A_LOT)]


@dataclass
class NightOutcome:
    """What a night did. `failures` are whole sentences, and any of them makes the night fail."""

    as_of: dt.date | None = None
    folder: Path | None = None
    files: list[IngestedFile] = field(default_factory=list)
    funds: dict[str, FundSummary] = field(default_factory=dict)
    rendered: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    sent: list[str] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    waiting: list[WaitingEdition] = field(default_factory=list)


class Night:
    """Call `ingest` and `check`; attribute, screen and `render` each of the `lots`; `conclude`.

    `today` is the day that the night belongs to. Without `as_of`, it reports on the latest date
    with data up to that day.
    """

    def __init__(
        self,
        workspace: WorkspaceFolder,
        con: Connection,
        as_of: dt.date | None = None,
        today: dt.date | None = None,
    ) -> None:
        self.workspace, self.con = workspace, con
        self.ledger, self.style = (
            Ledger(con, renamed=workspace.settings.renamed),
            style_of(workspace),
        )
        self.today = today or dt.date.today()
        self.outcome = NightOutcome(as_of)
        self.compliance: bytes | None = None
        self.refusals: list[str] = []
        """Those of the failures in which an address refused mail for good."""
        self._dated = as_of is not None
        self._fingerprints: dict[str, str] = {}
        self._stored: dict[str, NightRecord] = {}

    def ingest(self) -> None:
        self.outcome.files = ingest(self.workspace, self.con)
        self.outcome.failures += errors_of(self.outcome.files)

    @cached_property
    def view(self) -> View:
        return self.workspace.view(self.con)

    def batch_on(self, as_of: dt.date) -> ReportBatch:
        """A fresh batch. On the night's own date, it shares what has been read already."""
        tonight = self.batch.reader
        same = as_of == tonight.as_of
        reader = tonight if same else InputReader(self.view, tonight.settings, as_of)
        return ReportBatch(reader, self.style)

    @cached_property
    def batch(self) -> ReportBatch:
        as_of = self.outcome.as_of or self.today
        return ReportBatch(InputReader(self.view, self.workspace.settings, as_of), self.style)

    @cached_property
    def is_latest(self) -> bool:
        """Whether this is a night on the newest data, and not a look back."""
        return self.batch.reader.as_of >= (self._latest_date or dt.date.min)

    @cached_property
    def _latest_date(self) -> dt.date | None:
        return latest_date(self.view, self.workspace.settings, self.today)

    def path(self, fund: str) -> Path:
        return self._folder / f"{self.stems[fund]}.pdf"

    @cached_property
    def stems(self) -> dict[str, str]:
        return file_stems(self.view.funds)

    @property
    def _folder(self) -> Path:
        return self.workspace.root / "out" / str(self.batch.reader.as_of)

    def check(self) -> None:
        """Settle the date, check the shared data, and find the reports that are out of date."""
        outcome = self.outcome
        outcome.as_of = outcome.as_of or self._latest_date
        reader = self.batch.reader
        outcome.problems = shared_problems(read_shared(reader))
        self._stored = self.ledger.results_on(reader.as_of)
        self._remove_withdrawn(reader.funds)
        if not reader.funds:
            outcome.failures.append(
                f"No fund has any data up to {reader.as_of}. Put NAVs, returns or holdings in "
                "inbox/."
            )
            return
        outcome.folder = self._folder
        earlier = self.ledger.results_before(reader.as_of)
        for fund in reader.funds:
            terms = reader.settings.fund(fund)
            if terms.closed and is_retired(
                reader.series(fund), reader.settings, earlier.get(fund), self.ledger
            ):
                continue
            found = attempt(self.batch.fingerprint, fund)
            fingerprint = "" if isinstance(found, Exception) else found
            if stored := self._still_good(fund, self.path(fund), fingerprint):
                outcome.funds[fund] = stored_summary(stored)
            else:
                self._fingerprints[fund] = fingerprint

    def _remove_withdrawn(self, funds: list[str]) -> None:
        """Tonight's folder must not keep the report of a fund whose data has been withdrawn."""
        gone = self._stored.keys() - set(funds) - ({COMPLIANCE} if funds else set())
        stems = file_stems(list({*self.view.funds, *gone})) | {COMPLIANCE: "compliance"}
        for fund in gone:
            with suppress(OSError):
                (self._folder / f"{stems[fund]}.pdf").unlink()

    def _still_good(self, fund: str, path: Path, fingerprint: str) -> NightRecord | None:
        """The stored result, if its inputs and its PDF are unchanged and nothing went wrong."""
        stored = self._stored.get(fund)
        if not (stored and fingerprint and stored.fingerprint == fingerprint and path.is_file()):
            return None
        summary = json.loads(stored.summary)
        faulty = summary.get("failure") or summary.get("warnings")
        return None if faulty or sha256(path.read_bytes()) != stored.sha256 else stored

    def lots(self) -> list[list[str]]:
        """The funds whose reports must be made."""
        return in_lots(list(self._fingerprints))

    def render(self, funds: list[str], each: Each = here) -> None:
        outcome, batch = self.outcome, self.batch
        summaries: dict[str, FundSummary] = {}

        def jobs() -> Iterator[Job]:
            for report in batch.reports(funds):
                summaries[report.fund] = summarise(report, batch)
                yield report.fund, (report, self.style)

        for fund, pdf in each(render_manager, jobs()):
            try:
                if isinstance(pdf, Exception):
                    raise pdf
                write_whole(self.path(fund), pdf.content)
            except Exception as error:
                summaries[fund] = summaries[fund].replace(failure=batch.fail(fund, error))
            else:
                summaries[fund] = summaries[fund].replace(warnings=pdf.warnings)
                self._record(fund, sha256(pdf.content), summaries[fund])
        for fund in funds:
            outcome.funds[fund] = summaries.get(fund) or unreported(batch, fund)
            if fund not in outcome.rendered and self.path(fund).is_file():
                # Tonight's folder must not keep a report that tonight's data no longer supports.
                with suppress(OSError):
                    self.path(fund).unlink()

    def conclude(self, each: Each = here) -> None:
        """Gather the failures, and render the compliance report."""
        outcome, batch = self.outcome, self.batch
        outcome.funds = dict(sorted(outcome.funds.items()))
        outcome.failures += [f"{fund}: {reason}" for fund, reason in sorted(batch.failures.items())]
        if not self._dated:
            outcome.problems += batch.quiet_feeds(self.today)
        if outcome.funds:
            self._render_compliance(each)
            self._prune()

    def _prune(self) -> None:
        """Remove old nights' PDFs. What was mailed is in the archive, and stays."""
        if days := self.workspace.settings.run.keep_nightly_days:
            oldest = str(self.batch.reader.as_of - dt.timedelta(days))
            for folder in self._folder.parent.glob("[12]???-??-??"):
                with suppress(OSError):
                    if folder.name < oldest and not folder.is_symlink():
                        for path in folder.glob("*.pdf"):
                            path.unlink()
                        folder.rmdir()

    def update_desk(self) -> None:
        update_desk(self.workspace, self.con, self.outcome.problems if self.is_latest else None)

    def _record(self, fund: str, digest: str, summary: FundSummary) -> None:
        as_of, fingerprint = self.batch.reader.as_of, self._fingerprints[fund]
        result = NightRecord(fund, as_of, fingerprint, digest, summary.model_dump_json())
        if result != self._stored.get(fund):
            self.ledger.record(result)
        self.outcome.rendered.append(fund)
        self.outcome.warnings += [f"{fund}: {warning}" for warning in summary.warnings]

    def _render_compliance(self, each: Each) -> None:
        outcome, as_of = self.outcome, self.batch.reader.as_of
        earlier = self.ledger.results_before(as_of)
        report = compliance_report(
            self.batch, outcome.funds, earlier, outcome.problems, outcome.failures
        )
        path, stored = self._folder / "compliance.pdf", self._stored.get(COMPLIANCE)
        fingerprint = f"{report.report_id} {code_digest()}"
        if self._still_good(COMPLIANCE, path, fingerprint):
            self.compliance = path.read_bytes()
            return
        try:
            ((_, found),) = each(render_compliance, [("compliance", (report, self.style))])
            if isinstance(found, Exception):
                raise found
            write_whole(path, found.content)
        except Exception as error:
            outcome.failures.append(f"The compliance report: {explain(error)}")
            return
        self.compliance = found.content
        outcome.warnings += [f"The compliance report: {each}" for each in found.warnings]
        result = NightRecord(
            COMPLIANCE,
            as_of,
            fingerprint,
            sha256(found.content),
            json.dumps({"report_id": report.report_id, "warnings": found.warnings}),
        )
        if result != stored:
            self.ledger.record(result)
