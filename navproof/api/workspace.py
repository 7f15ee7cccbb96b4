"""A workspace's reports, nights and records. What is slow to import is imported when it is used."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from attribution.arrays import DateLike
from navproof.analysis.study import study
from navproof.api.arguments import date_of, day_of
from navproof.api.decisions import Decisions
from navproof.delivery.stopped import telling_if_stopped
from navproof.delivery.transport import mail_server
from navproof.delivery.verifying import verify
from navproof.errors import Failure, Incomplete, UsageError
from navproof.inputs.reader import InputReader
from navproof.night import doctor
from navproof.night.batch import ReportBatch
from navproof.night.doctor import Diagnosis
from navproof.night.on_demand import FileFormat, WrittenFile, write_pack, write_reports
from navproof.night.steps import NightOutcome
from navproof.results.records import Verification
from navproof.results.report import FundReport
from navproof.results.study import LinkingStudy
from navproof.workspace.branding import style_of
from navproof.workspace.files import file_stems, write_whole
from navproof.workspace.last_night import troubles
from navproof.workspace.sources import nearest
from reports.libraries import engine


class Workspace(Decisions):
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

    def render_pack(self, board: str, *, as_of: DateLike | None = None) -> list[WrittenFile]:
        """Write a board's pack into `out/`, as today's data would make it."""
        folder = self._folder()
        if board not in (known := folder.settings.boards):
            raise UsageError(f"There is no [boards.{board}]. {nearest(board, list(known))}")
        engine()
        with self._reading(None, as_of) as reader:
            return write_pack(folder, ReportBatch(reader, style_of(folder)), board)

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

    def check_schedule(self) -> list[str]:
        """Why the schedule is not healthy; nothing if it is. It works while a night is running."""
        return troubles(self.root, self.settings.schedule)

    def doctor(self) -> list[Diagnosis]:
        """Check the libraries, fonts, disk, settings, warehouse and mail login. Nothing is sent."""
        found = [*doctor.machine(self.root), *doctor.workspace(self.root)]
        with suppress(UsageError):
            found.append(doctor.mail(mail_server(self._folder())))
        return found

    def verify(self, pdf: str | Path) -> Verification:
        """Whether this workspace issued a PDF, and to whom."""
        content = Path(pdf).read_bytes()
        with self._folder().connect() as con:
            return verify(con, content)

    def run(self, *, as_of: DateLike | None = None, send: bool = True) -> NightOutcome:
        """Run one night under Prefect: ingest, check, attribute, screen, render and deliver."""
        from flows.running import run

        with telling_if_stopped(self.root, send):
            folder = self._folder()
        outcome = run(folder, date_of(as_of), send, self._progress)
        if outcome.failures:
            raise Incomplete(outcome.failures, outcome)
        return outcome

    def serve(self, *, port: int | None = None, say: Callable[[str], None] = print) -> None:
        """Run a night on the schedule, until stopped. Call it before anything imports Prefect."""
        from flows.serving import serve

        with telling_if_stopped(self.root, send=True):
            folder = self._folder()
        serve(folder, port, say)


def _begun(reader: InputReader, names: tuple[str, ...]) -> list[str]:
    """The funds to report on, each of which must have data by the date."""
    funds = reader.chosen(names)
    if peers := [fund for fund in funds if not reader.settings.fund(fund).report]:
        raise UsageError(f"{peers[0]} is loaded only as a peer: it has report = false.")
    if not funds or (early := [fund for fund in funds if fund not in reader.funds]):
        whose = early[0] if funds else "any fund"
        raise UsageError(f"There is no data up to {reader.as_of} for {whose}.")
    return funds
