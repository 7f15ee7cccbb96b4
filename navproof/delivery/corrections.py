"""What a correction tells a board has changed."""

import datetime as dt

from navproof.delivery.planning import Plan
from navproof.inputs.reader import InputReader
from navproof.night.summaries import stored_summary, summarise
from navproof.results.report import FundReport, FundSummary, LoadedRestatement
from reports import formats as f

_LISTED = 3


def describe_changes(plan: Plan, report: FundReport, reader: InputReader) -> list[str]:
    if plan.replaces is None or plan.moved is None:
        return []
    published = reader.series(plan.fund).published
    restated = _restated_since(published.restatements, max(plan.replaces.loads))
    what = "NAV" if published.source == "navs" else "return"
    lines = [
        f"The {what} for {f.date(each.date)} was restated from {each.old:.8g} to {each.new:.8g}."
        for each in restated[:_LISTED]
    ]
    if len(restated) > _LISTED:
        lines.append(f"{f.count(len(restated) - _LISTED, 'other value')} changed too.")
    if not set(plan.replaces.loads) <= set(reader.view.load_ids):
        lines.append("A file that the report used has since been withdrawn, or read anew.")
    date, change = plan.moved
    lines.append(
        f"The fund’s growth to {f.date(date)} differs by {f.percent(change, 2, signed=True)} from "
        "what that report used."
    )
    return lines + _changed_results(stored_summary(plan.replaces), summarise(report))


def _restated_since(restatements: list[LoadedRestatement], load_id: int) -> list[LoadedRestatement]:
    """For each date, from the value before that load to today's; the largest first."""
    net: dict[dt.date, LoadedRestatement] = {}
    for each in restatements:
        if each.load_id > load_id:
            net[each.date] = each.replace(old=net.get(each.date, each).old)
    changed = (each for each in net.values() if each.old != each.new)
    return sorted(changed, key=lambda each: -abs(each.change))


def _changed_results(old: FundSummary, new: FundSummary) -> list[str]:
    moved = [
        f"{f.label(window).lower()} from {was} to {f.percent(value, 2)}"
        for window, value in new.returns.items()
        if f.percent(value, 2) != (was := f.percent(old.returns.get(window), 2))
    ]
    lines = [
        f"The fund’s return changes: {f.joined(moved)}."
        if moved
        else "The table of returns is unchanged."
    ]
    if old.verdict != new.verdict:
        lines.append(f"The screening verdict was {old.verdict} and is now {new.verdict}.")
    return lines
