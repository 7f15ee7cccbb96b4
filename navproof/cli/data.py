"""Printing files, loads and stored rows."""

import sys
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from navproof.cli import terminal
from navproof.feeds.storing import Outcome
from navproof.results.records import IngestedFile, Load
from reports import formats as f


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
    return ", ".join(" ".join(name.split()) for name in names[:20]) + more


def show_files(reports: list[IngestedFile], explain: bool) -> None:
    for report in reports:
        if report.outcome == Outcome.LOADED:
            rows = f.joined([f"{f.count(n, 'row')} of {kind}" for kind, n in report.rows.items()])
            dates = " to ".join(
                sorted({str(d) for d in (report.first_date, report.last_date) if d})
            )
            terminal.say(f"{report.path}: {rows}{f', {dates}' if dates else ''}")
            fates = [f"{fate} {_listed(names)}" for fate, names in report.columns.items() if names]
            terminal.say(f"  columns: {'; '.join(fates)}")
            if explain:
                terminal.say(f"  understood: {'; '.join(report.understood)}")
            if report.skipped:
                reasons = "; ".join(f"{why}: {count:,}" for why, count in report.skipped.items())
                terminal.say(f"  skipped {f.count(report.skipped.total(), 'row')} ({reasons})")
        elif report.outcome == Outcome.EMPTY:
            terminal.say(f"{report.path}: no rows")
        elif report.outcome == Outcome.WAITING:
            terminal.say(f"{report.path}: not loaded yet")
        for warning in report.warnings[:20]:
            terminal.say(f"  warning: {warning}")
        if len(report.warnings) > 20:
            terminal.say(f"  … and {len(report.warnings) - 20} more warnings.")
    terminal.say(f"Files: {_counts(reports, explain) or 'none found'}.")


def _counts(reports: list[IngestedFile], dry_run: bool) -> str:
    counts = Counter(report.outcome for report in reports)
    names = {Outcome.LOADED: "would load"} if dry_run else {}
    return ", ".join(f"{counts[each]} {names.get(each, each)}" for each in Outcome if counts[each])


def _without_formulas(piece: pd.DataFrame) -> pd.DataFrame:
    for name in piece.select_dtypes(["object", "str"]):
        risky = any(f.never_a_formula(each) != each for each in piece[name].dropna().unique())
        piece = piece.assign(**{str(name): piece[name].map(f.never_a_formula)}) if risky else piece
    return piece.rename(columns=f.never_a_formula)


def show_csv(pieces: Iterable[pd.DataFrame], raw: bool) -> None:
    for at, piece in enumerate(pieces if raw else map(_without_formulas, pieces)):
        text = piece.to_csv(index=False, header=not at, lineterminator="\n")
        sys.stdout.buffer.write(text.encode())


def show_loads(loads: list[Load]) -> None:
    terminal.table(
        "",
        ["Load", "Time (UTC)", "File", "Kinds", "Withdrawn", "Rows", "Skipped"],
        (
            [
                load.load_id,
                f"{load.loaded_at:%Y-%m-%dT%H:%M:%S}",
                load.path,
                ", ".join(load.kinds),
                load.note or "",
                f"{load.row_count:,}",
                f"{load.skipped_count:,}",
            ]
            for load in loads
        ),
        text_columns=5,
    )


def show_withdrawal(load: Load) -> None:
    terminal.say(
        f"Load {load.load_id} ({load.path}) is withdrawn. The file loads again only if it or its "
        "rule changes."
    )
