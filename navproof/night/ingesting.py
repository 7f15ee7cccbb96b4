"""The first step of a night: loading files, and looking at once for jumps in what they brought."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from navproof.checks import problems_in
from navproof.inputs.jumps import SMALLEST_JUMP
from navproof.inputs.shared import read_moves
from navproof.results.records import IngestedFile
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.settings import Settings
from warehouse.database import Connection
from warehouse.kinds import LEVEL_KINDS
from warehouse.loading import FileReport, Loader
from warehouse.suspects import jump_suspects
from warehouse.view import View


def ingest(
    workspace: WorkspaceFolder, con: Connection, paths: Sequence[Path] | None = None
) -> Iterator[IngestedFile]:
    settings = workspace.settings
    loader = Loader(con, workspace.inbox, settings.sources, settings.run.settle_seconds)
    for report in loader.load_all(paths):
        report.warnings += _new_jumps(con, settings, report)
        yield IngestedFile.model_validate(vars(report))


def _new_jumps(con: Connection, settings: Settings, report: FileReport) -> Iterator[str]:
    for kind in (kind for kind in LEVEL_KINDS if kind in report.rows):
        if report.load_id and (owners := jump_suspects(con, kind, report.load_id, SMALLEST_JUMP)):
            if kind == "prices":
                owners = [settings.aliases.get(owner, owner) for owner in owners]
            moves = read_moves(View(con, aliases=settings.aliases), settings, kind, owners)
            for problem in problems_in(*moves):
                if problem.key[-10:] >= (report.first_date or ""):
                    yield problem.message
