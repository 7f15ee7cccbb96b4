"""Reports that someone asks for outside a night. Nothing is recorded or sent."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from navproof.checks import shared_problems
from navproof.digests import version
from navproof.errors import Incomplete
from navproof.inputs.shared import read_shared
from navproof.night.batch import ReportBatch
from navproof.night.jobs import Progress, attempt
from navproof.night.packs import in_parts, lag_of
from navproof.night.rendering import render_compliance, render_json, render_manager, render_workbook
from navproof.night.summaries import compliance_report, summarise, unreported
from navproof.results.pack import BoardPack, PackRow
from navproof.workspace.files import file_stems, pack_stem, write_whole
from navproof.workspace.folder import WorkspaceFolder
from reports.style import Rendered

FileFormat = Literal["pdf", "xlsx", "json"]
_RENDERERS = {"pdf": render_manager, "xlsx": render_workbook, "json": render_json}


@dataclass(frozen=True)
class WrittenFile:
    path: Path
    warnings: list[str]


def write_reports(
    workspace: WorkspaceFolder,
    batch: ReportBatch,
    funds: list[str],
    form: FileFormat,
    compliance: bool,
    progress: Progress,
) -> list[WrittenFile]:
    reader, view = batch.reader, batch.reader.view
    stems, summaries, written = file_stems(view.funds), {}, []
    # A look at the past must not replace the report that stands today.
    suffix = f"-known-at-{view.known_at:%Y%m%dT%H%M%SZ}" if view.known_at else ""

    def write(stem: str, rendered: Rendered) -> None:
        path = workspace.root / "out" / str(reader.as_of) / f"{stem}{suffix}.{form}"
        write_whole(path, rendered.content)
        written.append(WrittenFile(path, rendered.warnings))
        progress("reports", len(written))

    for fund in funds:
        if (report := batch.report(fund)) is None:
            summaries[fund] = unreported(batch, fund)
            continue
        summaries[fund] = summarise(report, batch)
        if isinstance(rendered := attempt(_RENDERERS[form], report, batch.style), Exception):
            batch.fail(fund, rendered)
        else:
            write(stems[fund], rendered)
    failures = [f"{fund}: {reason}" for fund, reason in sorted(batch.failures.items())]
    if compliance:
        refused = [] if view.known_at else [r.message for r in workspace.refused_files(view.con)]
        earlier = view.ledger.results_before(reader.as_of)
        problems = shared_problems(read_shared(reader))
        overview = compliance_report(batch, summaries, earlier, problems, refused + failures)
        write("compliance", render_compliance(overview, batch.style))
    if failures:
        raise Incomplete(failures, written)
    return written


def write_pack(workspace: WorkspaceFolder, batch: ReportBatch, name: str) -> list[WrittenFile]:
    """A board's pack as today's data would make it. It has passed no gate."""
    reader, board, rows, pdfs = batch.reader, workspace.settings.boards[name], [], {}
    for fund in board.funds:
        if (report := batch.report(fund) if fund in reader.funds else None) is None:
            state = "failed" if fund in reader.funds else "late"
            rows.append(
                PackRow(fund=fund, name=reader.settings.fund(fund).name or fund, state=state)
            )
            continue
        summary, pdfs[fund] = summarise(report, batch), render_manager(report, batch.style).content
        lag = lag_of(reader.series(fund), summary, board.underperformance_months)
        rows.append(
            PackRow(fund=fund, name=report.name, state="enclosed", summary=summary, lag=lag)
        )
    pack = BoardPack(
        board=name,
        name=board.name or name,
        as_of=reader.as_of,
        previous=None,
        version=version(),
        funds=rows,
    )
    ((_, pdf),) = in_parts(pack, board, pdfs, batch.style, math.inf)
    path = workspace.root / "out" / str(reader.as_of) / f"{pack_stem(name)}.pdf"
    write_whole(path, pdf.content)
    if batch.failures:
        raise Incomplete(
            [f"{fund}: {why}" for fund, why in batch.failures.items()],
            [WrittenFile(path, pdf.warnings)],
        )
    return [WrittenFile(path, pdf.warnings)]
