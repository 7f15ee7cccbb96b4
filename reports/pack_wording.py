"""The words of a board's pack, and of the message that brings it."""

import datetime as dt
from dataclasses import dataclass

from attribution.calendar import MONTH_END_DAYS
from navproof.results.pack import BoardPack, PackRow
from navproof.results.problems import Audience, read_by
from navproof.results.report import Brief, FundSummary
from reports import formats as f
from reports.mail import CORRECTED
from screening import Status

_ABSENT = {
    "held": "Its report is held for a check, and will follow.",
    "failed": "Its report could not be made, and will follow.",
    "late": "Its figures for the period have not come, and its report will follow.",
}


@dataclass(frozen=True)
class ShownRow:
    """`returns` has the fund's and its lead over the benchmark, for each of three windows."""

    row: PackRow
    asks: bool
    returns: list[tuple[float | None, float | None]]
    remarks: list[str]


def _problem_codes(summary: FundSummary) -> set[str]:
    return {problem.code for problem in read_by(Audience.BOARD, summary.problems)}


def _remarks(row: PackRow) -> list[str]:
    if (summary := row.summary) is None:
        return [_ABSENT[row.state]]
    found = [f"{f.joined([t.title for t in summary.tests if t.flagged])}."] if summary.fired else []
    if summary.fired and summary.review and not summary.review.lapsed:
        found.append(f"Compliance has {summary.review.decision} it.")
    if row.lag:
        years = (
            f.count(row.lag.months // 12, "year")
            if row.lag.months % 12 == 0
            else f"{row.lag.months} months"
        )
        size = f"{f.points(row.lag.shortfall, 1)} points{' a year' * (row.lag.months > 12)}"
        found.append(f"Behind over {years}, by {size}.")
    found += [f"{note}." for note in summary.notes]
    found += ["Order dependence."] * bool(summary.order_flagged)
    if any(test.status is Status.EXPLAINED for test in summary.tests):
        found.append("A high doubt ratio, explained.")
    if codes := _problem_codes(summary):
        found.append(f"{f.count(len(codes), 'data problem')}.")
    return found


def ends_early(row: PackRow, as_of: dt.date) -> bool:
    """Whether a fund's figures stop in an earlier month, or sooner than a holiday can explain."""
    if row.summary is None or (end := row.summary.end) is None:
        return False
    return end < as_of.replace(day=1) or (as_of - end).days > MONTH_END_DAYS


def shown(row: PackRow) -> ShownRow:
    table = {each.window: each for each in row.summary.table} if row.summary else {}
    returns = [
        (table[name].fund, table[name].excess) if name in table else (None, None)
        for name in ("quarter", "1y", "3y")
    ]
    return ShownRow(row, row.urgency > 0, returns, _remarks(row))


def changes(before: FundSummary | None, now: FundSummary) -> list[str]:
    """`before` is the fund's summary in the last pack."""
    if before is None:
        return ["Not in the last pack."]
    found = []
    if now.verdict and before.verdict and now.verdict != before.verdict:
        found.append(f"Was {f.label(before.verdict).lower()}, now {f.label(now.verdict).lower()}.")
    elif set(now.fired) - set(before.fired):
        found.append("A new flag.")
    was, is_now = (
        next((r.excess for r in s.table if r.window == "1y"), None) for s in (before, now)
    )
    if was is not None and is_now is not None and was * is_now < 0 and abs(is_now - was) > 0.001:
        found.append(f"Now {'ahead' if is_now > 0 else 'behind'} over a year.")
    if _problem_codes(now) - _problem_codes(before):
        found.append("A new data problem.")
    return found + ["The fund has closed."] * bool(now.final)


def lead(pack: BoardPack) -> list[str]:
    absent = sum(row.summary is None for row in pack.funds)
    asked = sum(row.urgency > 0 for row in pack.funds) - absent
    year = [each for row in pack.funds if (each := shown(row).returns[1][1]) is not None]
    count = f.count(len(pack.funds), "fund")
    sentences = [f"Of {count}, {asked or 'none'} {'need' if asked > 1 else 'needs'} a question."]
    if absent:
        sentences.append(
            f"{f.count(absent, 'report')} {'is' if absent == 1 else 'are'} not enclosed."
        )
    if year:
        sentences.append(
            f"Over the last year, {sum(each > 0 for each in year) or 'none'} of the {len(year)} "
            "that can be compared beat the benchmark."
        )
    return sentences


def first_heading(pack: BoardPack) -> str:
    """Over the funds that come first."""
    kinds = {row.summary is None for row in pack.funds if row.urgency}
    return "Not enclosed" if kinds == {True} else "To ask about" + ", or not enclosed" * any(kinds)


def pack_brief(pack: BoardPack) -> Brief:
    part = f", part {pack.part} of {pack.parts}" * (pack.parts > 1)
    subject = f"{pack.name}: board pack to {f.date(pack.as_of)}{part}"
    asked = [
        " ".join(
            [
                f"{row.name}:",
                *(
                    [f"{f.label(row.summary.verdict or '')}."]
                    if row.summary and row.summary.fired
                    else []
                ),
                *_remarks(row),
            ]
        )
        for row in pack.funds
        if row.urgency
    ]
    return Brief(
        subject=f"Correction {pack.correction}: {subject}" if pack.correction else subject,
        opening=[f"{pack.name}, to {f.date(pack.as_of)}{part}.", " ".join(lead(pack))],
        lists={CORRECTED: pack.corrected, first_heading(pack): asked},
        closing=f"The pack is attached ({pack.report_id}). A flag is an indicator, not a finding.",
    )
