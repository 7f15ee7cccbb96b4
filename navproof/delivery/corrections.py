"""What a correction tells a board has changed."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from navproof.delivery.planning import Plan
from navproof.inputs.reader import InputReader
from navproof.night.summaries import stored_summary
from navproof.results.report import FundSummary, LoadedRestatement
from reports import formats as f

_LISTED = 3
Figures = Mapping[str, float | None]


def describe_changes(plan: Plan, new: FundSummary, reader: InputReader) -> list[str]:
    if plan.replaces is None:
        return []
    published = reader.series(plan.fund).published
    restated = _restated_since(published.restatements, max(plan.replaces.loads, default=0))
    what = "NAV" if published.source == "navs" else "return"
    lines = [
        f"The {what} for {f.date(each.date)} was restated from {each.old:.8g} to {each.new:.8g}."
        for each in restated[:_LISTED]
    ]
    if len(restated) > _LISTED:
        lines.append(f"{f.count(len(restated) - _LISTED, 'other value')} changed too.")
    if not set(plan.replaces.loads) <= set(reader.view.load_ids):
        lines.append("A file that the report used has since been withdrawn, or read anew.")
    old = stored_summary(plan.replaces)
    lines += plan.changes or ["Data that the report lacked has since come."]
    return lines + _changed_results(old, new)


def _restated_since(restatements: list[LoadedRestatement], load_id: int) -> list[LoadedRestatement]:
    """For each date, from the value before that load to today's; the largest first."""
    net: dict[dt.date, LoadedRestatement] = {}
    for each in restatements:
        if each.load_id > load_id:
            net[each.date] = each.replace(old=net.get(each.date, each).old)
    changed = (each for each in net.values() if each.old != each.new)
    return sorted(changed, key=lambda each: -abs(each.change))


def _changed_results(old: FundSummary, new: FundSummary) -> list[str]:
    def moved(what: str, was: Figures, now: Figures, shown: Callable[[Any], str]) -> list[str]:
        changes = [
            f"{f.label(name).lower()} from {shown(was.get(name))} to {shown(value)}"
            for name, value in now.items()
            if shown(value) != shown(was.get(name))
        ]
        return [f"{what}: {f.joined(changes)}."] if changes else []

    percent, points = partial(f.percent, digits=2), partial(f.points, digits=2)
    benchmarks = [{row.window: row.benchmark for row in each.table} for each in (old, new)]
    lines = moved("The fund’s return changes", old.returns, new.returns, percent)
    if old.table:
        lines += moved("The benchmark’s changes", benchmarks[0], benchmarks[1], percent)
    lines = lines or ["The table of returns is unchanged."]
    lines += moved("The effects change, in points", old.effects or {}, new.effects or {}, points)
    if old.effects and not new.effects:
        lines.append("The attribution is now withheld.")
    if old.verdict != new.verdict:
        lines.append(f"The screening verdict was {old.verdict} and is now {new.verdict}.")
    return lines
