"""`ingest`, `export`, `loads` and `withdraw`."""

import datetime as dt
import sys
from pathlib import Path

from navproof.cli import terminal
from navproof.errors import Failure, UsageError
from navproof.night import ingesting
from navproof.workspace.folder import Workspace
from reports import formats as f
from warehouse import export as tables
from warehouse import loading
from warehouse.database import scratch
from warehouse.errors import WarehouseError
from warehouse.kinds import KINDS
from warehouse.loading import FileReport, Outcome
from warehouse.sources import nearest
from warehouse.view import View


def show_files(reports: list[FileReport], explain: bool) -> None:
    for report in reports:
        if report.outcome is Outcome.LOADED:
            rows = f.joined([f"{f.count(n, 'row')} of {kind}" for kind, n in report.rows.items()])
            dates = " to ".join(dict.fromkeys(filter(None, (report.first_date, report.last_date))))
            terminal.say(f"{report.path}: {rows}{f', {dates}' if dates else ''}")
            if explain:
                terminal.say(f"  understood: {'; '.join(report.understood)}")
            if report.skipped:
                reasons = "; ".join(f"{why}: {count:,}" for why, count in report.skipped.items())
                terminal.say(f"  skipped {f.count(report.skipped.total(), 'row')} ({reasons})")
        elif report.outcome is Outcome.WAITING:
            terminal.say(f"{report.path}: not loaded yet")
        for warning in report.warnings[:20]:
            terminal.say(f"  warning: {warning}")
        if len(report.warnings) > 20:
            terminal.say(f"  … and {len(report.warnings) - 20} more warnings.")
    counts = [f"{n} {o}" for o in Outcome if (n := sum(r.outcome is o for r in reports))]
    summary = ", ".join(counts).replace("loaded", "would load" if explain else "loaded")
    terminal.say(f"Files: {summary or 'none found'}.")


def ingest(workspace: Workspace, files: list[Path] | None, dry_run: bool, as_json: bool) -> None:
    paths = []
    for file in files or []:
        places = (file, workspace.root / file, workspace.inbox / file)
        if (found := next((place for place in places if place.exists()), None)) is None:
            raise UsageError(f"There is no file {file}.")
        paths.append(found)
    reports = []
    with scratch() if dry_run else workspace.connect(write=True) as con:
        for report in ingesting.ingest(workspace, con, paths or None):
            reports.append(report)
            terminal.progress("loading", len(reports))
    terminal.progress_done()
    if as_json:
        terminal.print_json(
            [{**vars(report), "skipped": dict(report.skipped)} for report in reports]
        )
    else:
        show_files(reports, explain=dry_run)
    if errors := [report.error for report in reports if report.error]:
        raise Failure("\n".join(f"\n{error}" for error in errors))


def export(workspace: Workspace, kind: str, everything: bool, known_at: dt.datetime | None) -> None:
    if kind not in KINDS:
        raise UsageError(f"{kind!r} is not a kind of data. {nearest(kind, list(KINDS))}")
    if everything and known_at:
        raise UsageError("Give --all or --known-at, but not both.")
    with workspace.connect() as con:
        view = View(con, known_at, workspace.settings.aliases)
        for at, piece in enumerate(
            (tables.everything if everything else tables.current)(view, kind)
        ):
            sys.stdout.buffer.write(
                piece.to_csv(index=False, header=not at, lineterminator="\n").encode()
            )


def loads(workspace: Workspace, as_json: bool) -> None:
    with workspace.connect() as con:
        found = View(con).loads()
    for load in found:
        for key in ("loaded_at", "withdrawn_at"):
            load[key] = load[key] and f"{load[key].isoformat()}Z"
        load["kinds"] = load["kinds"] or []
    if as_json:
        return terminal.print_json(found)
    terminal.table(
        "",
        ["Load", "Time (UTC)", "File", "Kinds", "Withdrawn", "Rows", "Skipped"],
        (
            [
                each["load_id"],
                each["loaded_at"][:19],
                each["path"],
                ", ".join(each["kinds"]),
                each["note"] or "",
                f"{each['row_count']:,}",
                f"{each['skipped_count']:,}",
            ]
            for each in found
        ),
        text_columns=5,
    )


def withdraw(workspace: Workspace, load_id: int, by: str, note: str) -> None:
    if not by.strip() or not note.strip():
        raise UsageError("A withdrawal needs a name and a reason.")
    with workspace.connect(write=True) as con:
        try:
            path = loading.withdraw(con, load_id, by, note)
        except WarehouseError as error:
            raise UsageError(str(error)) from None
    terminal.say(
        f"Load {load_id} ({path}) is withdrawn. The file loads again only if it or its rule "
        "changes."
    )
