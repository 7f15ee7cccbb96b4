"""The first step of a night: loading files, and looking at once for jumps in what they brought."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from navproof.checks import problems_in
from navproof.feeds.loading import Loader
from navproof.feeds.storing import FileReport
from navproof.feeds.telling import name_feeds
from navproof.inputs.jumps import SMALLEST_JUMP
from navproof.inputs.reader import InputReader
from navproof.inputs.shared import read_moves
from navproof.night.jobs import Progress
from navproof.results.catalogue.moves import DatedMove
from navproof.results.problems import Problem
from navproof.results.records import IngestedFile
from navproof.workspace.folder import WorkspaceFolder
from warehouse.database import Connection
from warehouse.kinds import LEVEL_KINDS
from warehouse.refusals import open_refusals, settle
from warehouse.suspects import jump_suspects, loads_of


def ingest(
    workspace: WorkspaceFolder,
    con: Connection,
    paths: Sequence[Path] | None = None,
    progress: Progress = lambda step, done: None,
    dry_run: bool = False,
) -> list[IngestedFile]:
    settings, reports = workspace.settings, []
    loader = Loader(con, workspace.inbox, settings, settings.run.settle_seconds, not dry_run)
    if not dry_run:
        workspace.remember_settings()
        still_open = workspace.refused_files(con)
        for each in (each for each in open_refusals(con) if each not in still_open):
            settle(con, each, "It is ignored, or gone.")
    for report in loader.load_all(paths):
        reports.append(report)
        progress("loading", len(reports))
    # Another file may declare a split, or bear a move out, so this comes after them all.
    for report, problem in _new_jumps(workspace, con, reports):
        report.warnings.append(problem.message)
    name_feeds(reports)
    return [IngestedFile.model_validate(vars(report)) for report in reports]


def keep_new_files(workspace: WorkspaceFolder, con: Connection, reason: str) -> int:
    return Loader(con, workspace.inbox, workspace.settings, 0).keep_all(reason)


def _new_jumps(
    workspace: WorkspaceFolder, con: Connection, reports: list[FileReport]
) -> Iterator[tuple[FileReport, Problem]]:
    """Each jump in what was loaded, with the file whose dates take it in."""
    settings, reader = workspace.settings, None
    for kind in LEVEL_KINDS:
        names = settings.aliases if kind == "prices" else settings.renamed
        if not (new := {each.load_id or 0: each for each in reports if kind in each.rows}):
            continue
        stored: dict[str, list[str]] = {}
        for owner in jump_suspects(con, kind, min(new), SMALLEST_JUMP):
            stored.setdefault(names.get(owner, owner), []).append(owner)
        if not stored:
            continue
        reader = reader or InputReader(workspace.view(con), settings, dt.date.today())
        for moves in read_moves(reader, kind, sorted(stored)):
            problems = problems_in(moves)
            loads = loads_of(con, kind, stored[moves.owner]) if problems else set()
            files = [each for load, each in new.items() if load in loads]
            for problem in problems:
                if file := _file_with(problem, files):
                    yield file, problem


def _file_with(jump: Problem, files: list[FileReport]) -> FileReport | None:
    """The file that begins last before the date of a jump."""
    assert isinstance(jump.details, DatedMove)
    begun = [file for file in files if (file.first_date or "") <= str(jump.details.date)]
    return max(begun, key=lambda file: file.first_date or "", default=None)
