"""A workspace's reports, nights and records. What is slow to import is imported when it is used."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path

from attribution.arrays import DateLike
from navproof.analysis.study import study
from navproof.api.analyses import Analyses
from navproof.api.arguments import date_of, day_of
from navproof.delivery.verifying import verify
from navproof.errors import Failure, Incomplete, UsageError
from navproof.inputs.reader import InputReader
from navproof.night.batch import ReportBatch
from navproof.night.on_demand import FileFormat, WrittenFile, write_reports
from navproof.night.status import status
from navproof.night.steps import NightOutcome
from navproof.night.summaries import stored_summary
from navproof.results.records import Verification, WorkspaceStatus
from navproof.results.report import FundReport
from navproof.results.screening import FLAGGED, Review
from navproof.results.study import LinkingStudy
from navproof.workspace.branding import style_of
from navproof.workspace.files import file_stems, write_whole
from reports.libraries import engine
from screening.headline import Convention
from warehouse.database import now


class Workspace(Analyses):
    """A firm's folder: its settings, inbox, warehouse and reports.

    Each call reads the settings afresh, and holds the warehouse only while it runs. A wrong call
    raises `UsageError`. Where some files or funds fail, the others are done, and `Incomplete` is
    raised with their `result`.
    """

    def report(
        self, fund: str, *, as_of: DateLike | None = None, known_at: dt.datetime | str | None = None
    ) -> FundReport:
        """Everything behind a fund's manager report."""
        with self._reading(None, as_of, known_at) as reader:
            _begun(reader, (fund,))
            batch = ReportBatch(reader, style_of(self._folder()))
            if (report := batch.report(fund)) is None:
                raise Failure(f"{fund}: {batch.failures[fund]}")
            return report

    def render(
        self,
        *funds: str,
        as_of: DateLike | None = None,
        known_at: dt.datetime | str | None = None,
        format: FileFormat = "pdf",
    ) -> list[WrittenFile]:
        """Write reports into `out/`: with no fund named, all of them and the compliance report."""
        if format == "pdf":
            engine()
        folder = self._folder()
        style = style_of(folder)
        with self._reading(None, as_of, known_at) as reader:
            batch, chosen = ReportBatch(reader, style), _begun(reader, funds)
            compliance = not funds and format == "pdf"
            return write_reports(folder, batch, chosen, format, compliance, self._progress)

    def study(
        self,
        index: str,
        *,
        top: int = 16,
        portfolios: int = 10_000,
        seed: int = 0,
        start: DateLike | None = None,
        end: DateLike | None = None,
    ) -> LinkingStudy:
        """Measure how much the linking method matters, on random portfolios from an index."""
        with self._reading(start, end or dt.date.today()) as reader:
            self._progress("attributing the portfolios", 0)
            return study(reader, index, top, portfolios, seed, day_of(start))

    def render_study(self, result: LinkingStudy) -> Path:
        """Write a study into `out/` as a PDF."""
        from reports.study import study_pdf

        stem = file_stems([result.index])[result.index]
        path = self.root / "out" / str(result.end) / f"study-{stem}.pdf"
        write_whole(path, study_pdf(result, style_of(self._folder())).content)
        return path

    def review(self, fund: str, by: str, note: str, decision: str = "explained") -> Review:
        """Record a decision. It covers the screens that fired on the last night."""
        by, note = by.strip(), note.strip()
        if not by or not note:
            raise UsageError("A review needs a name and a note.")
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

    def status(self) -> WorkspaceStatus:
        """Each fund's data, problems, last report and last delivery."""
        folder = self._folder()
        with folder.connect() as con:
            return status(folder, con)

    def verify(self, pdf: str | Path) -> Verification:
        """Whether this workspace issued a PDF, and to whom."""
        content = Path(pdf).read_bytes()
        with self._folder().connect() as con:
            return verify(con, content)

    def run(self, *, as_of: DateLike | None = None, send: bool = True) -> NightOutcome:
        """Run one night under Prefect: ingest, check, attribute, screen, render and deliver."""
        from flows.running import run

        outcome = run(self._folder(), date_of(as_of), send, self._progress)
        if outcome.failures:
            raise Incomplete(outcome.failures, outcome)
        return outcome

    def serve(self, *, port: int | None = None, say: Callable[[str], None] = print) -> None:
        """Run a night on the schedule, until stopped. Call it before anything imports Prefect."""
        from flows.serving import serve

        serve(self._folder(), port, say)


def _begun(reader: InputReader, names: tuple[str, ...]) -> list[str]:
    """The funds to report on, each of which must have data by the date."""
    funds = reader.chosen(names)
    if peers := [fund for fund in funds if not reader.settings.fund(fund).report]:
        raise UsageError(f"{peers[0]} is loaded only as a peer: it has report = false.")
    if not funds or (early := [fund for fund in funds if fund not in reader.funds]):
        whose = early[0] if funds else "any fund"
        raise UsageError(f"There is no data up to {reader.as_of} for {whose}.")
    return funds
