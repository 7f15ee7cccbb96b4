"""The first step of a night: loading files, and looking at once for jumps in what they brought."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from navproof.checks.feeds import jump_problems
from navproof.workspace.folder import Workspace
from warehouse.checks import jump_suspects
from warehouse.database import Connection
from warehouse.kinds import LEVEL_KINDS
from warehouse.loading import FileReport, Loader
from warehouse.view import View


def ingest(
    workspace: Workspace, con: Connection, paths: Sequence[Path] | None = None
) -> Iterator[FileReport]:
    settings = workspace.settings
    loader = Loader(con, workspace.inbox, settings.sources, settings.run.settle_seconds)
    for report in loader.load_all(paths):
        for kind in LEVEL_KINDS if report.load_id else ():
            if kind in report.rows and (owners := jump_suspects(con, kind, report.load_id or 0)):
                owners = [
                    settings.aliases.get(each, each) if kind == "prices" else each
                    for each in owners
                ]
                found = jump_problems(View(con, aliases=settings.aliases), settings, kind, owners)
                since = report.first_date or ""
                report.warnings += [each.message for each in found if each.key[-10:] >= since]
        yield report
