"""Printing files, loads and stored rows."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from navproof.cli import terminal
from navproof.feeds.storing import Outcome
from navproof.feeds.telling import by_feed
from navproof.results.records import IngestedFile, Load
from reports import formats as f

_FEW_FILES, _MOST_WARNINGS = 3, 20
_NOT_LOADED: dict[str, str] = {Outcome.EMPTY: "no rows", Outcome.WAITING: "not loaded yet"}


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
    return ", ".join(" ".join(name.split()) for name in names[:20]) + more


def show_files(reports: list[IngestedFile], explain: bool) -> None:
    """A feed of many files is shown as one."""
    for feed in by_feed(reports):
        for files in [feed] if len(feed) > _FEW_FILES else [[file] for file in feed]:
            _show_together(files, explain)
    terminal.say(f"Files: {_counts(reports, explain) or 'none found'}.")


def _show_together(files: list[IngestedFile], explain: bool) -> None:
    first = files[0]
    name = f"{first.feed}, {len(files):,} files" if len(files) > 1 else first.path
    if first.outcome == Outcome.LOADED:
        _show_loaded(name, files, explain)
    elif first.outcome in _NOT_LOADED:
        terminal.say(f"{name}: {_NOT_LOADED[first.outcome]}")
    sources = defaultdict(list)
    for file in files:
        for warning in file.warnings:
            sources[warning].append(file.path)
    for warning, paths in list(sources.items())[:_MOST_WARNINGS]:
        others = f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""
        is_named = len(paths) == len(files) and first.outcome != Outcome.UNCHANGED
        place = "" if is_named else f"{paths[0]}{others}: "
        terminal.say(f"  warning: {place}{warning}")
    if len(sources) > _MOST_WARNINGS:
        terminal.say(f"  … and {len(sources) - _MOST_WARNINGS} more warnings.")


def _show_loaded(name: str, files: list[IngestedFile], explain: bool) -> None:
    counts = {kind: sum(file.rows[kind] for file in files) for kind in files[0].rows}
    rows = f.joined([f"{f.count(count, 'row')} of {kind}" for kind, count in counts.items()])
    dates = sorted({str(d) for file in files for d in (file.first_date, file.last_date) if d})
    span = " to ".join(sorted({*dates[:1], *dates[-1:]}))
    terminal.say(f"{name}: {rows}{f', {span}' if span else ''}")
    fates = [f"{fate} {_listed(names)}" for fate, names in files[0].columns.items() if names]
    terminal.say(f"  columns: {'; '.join(fates)}")
    if explain:
        terminal.say(f"  understood: {'; '.join(files[0].understood)}")
    if skipped := sum((file.skipped for file in files), Counter[str]()):
        reasons = "; ".join(f"{why}: {count:,}" for why, count in skipped.items())
        terminal.say(f"  skipped {f.count(skipped.total(), 'row')} ({reasons})")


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
