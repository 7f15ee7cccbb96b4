"""The sentences of a manager report, written from its figures."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from attribution.effects import EFFECTS
from navproof.results.attribution import BondEffects, FundAttribution, ReportAttribution
from navproof.results.performance import Performance
from navproof.results.problems import Audience, Problem, read_by
from navproof.results.report import FundReport
from navproof.results.screening import FundScreening, Review, Screened
from reports import formats as f

_SAME = 0.0005
_WORTH_SAYING = 0.005
_ISO_DATE = re.compile(r"(?<![\w-])\d{4}-\d\d-\d\d(?![\w-])")
_EACH_ITS_OWN = ("stale", "missing", "lacking")
"""Problems that are about different feeds, so that one cannot stand for the rest."""
BOND_PARTS = {part: text for effect in EFFECTS.values() for part, text in effect.bond_parts.items()}


@dataclass(frozen=True)
class Flag:
    """`level` is `alert`, `watch`, `note` or `data`."""

    level: str
    title: str
    text: str
    innocent: str = ""
    question: str = ""


def shown_effects(attribution: FundAttribution) -> list[str]:
    separate = attribution.interaction == "separate"
    return [name for name in attribution.effects if separate or name != "interaction"]


def effect_names(attribution: FundAttribution) -> dict[str, str]:
    """What a board member would call each step of the bridge."""
    names = {name: effect.meaning for name, effect in EFFECTS.items()}
    names["unclassified"] = "unclassified holdings"
    if len(attribution.by) == 1:
        names["allocation"] = f"{attribution.by[0].replace('_', ' ')} weights"
    if attribution.reconciliation.steps.get("interaction", 0) <= 0:
        names["interaction"] = "holding more where the picks did worse"
    if attribution.bonds:
        names["allocation"] = "the weights in shares"
        if all(part.part != "credit" for part in attribution.bonds.parts):
            names["spread"] = "a mismatch between curve and prices"
    return names


def step_margins(attribution: FundAttribution) -> dict[str, float]:
    """How far each estimated step of the bridge may be out."""
    scale = 1 + attribution.benchmark_return * attribution.linking.is_geometric
    intervals = (attribution.intervals or {}).items()
    return {name: scale * (high - low) / 2 for name, (low, high) in intervals if high > low}


def _estimated(attribution: FundAttribution) -> str:
    names, parts = effect_names(attribution), []
    for name, margin in step_margins(attribution).items():
        value = attribution.reconciliation.steps[name]
        ends = [f.points(value + side * margin, 1, signed=True) for side in (-1, 1)]
        about = f"{_verb(value)} about {f.points(abs(value), 1)}"
        parts.append(
            f"{names[name]} may have helped or hurt ({ends[0]} to {ends[1]} points)"
            if abs(value) <= margin or abs(value) < _SAME
            else f"{names[name]} {about} points ({ends[0]} to {ends[1]})"
        )
    return f"By an estimate from its NAVs, {f.joined(parts) or 'it held the index'}."


def _duration(bonds: BondEffects) -> str:
    longer = bonds.portfolio_duration - bonds.benchmark_duration
    shift = sum(part.active for part in bonds.parts if part.part == "shift")
    if abs(longer) < 0.05:
        return "Its duration matched the benchmark’s."
    stance = f"It was {abs(longer):.1f} years {'longer' if longer > 0 else 'shorter'}"
    move = _yield_change(bonds, 2) + _yield_change(bonds, 30)
    yields = (
        "yields barely moved" if abs(move) < 0.001 else f"yields {'rose' if move > 0 else 'fell'}"
    )
    if abs(shift) < _SAME:
        return f"{stance} than its benchmark as {yields}, which made little difference."
    # A duration that changed within the window can gain from a move that its average would lose by.
    link = "which" if shift * longer * move < 0 else "but the timing of that"
    return f"{stance} than its benchmark as {yields}, {link} {_moved(shift)} points."


def _yield_change(bonds: BondEffects, years: float) -> float:
    point = min(bonds.curve, key=lambda each: abs(each.years - years))
    return point.end_yield - point.start_yield


def curve_title(attribution: FundAttribution) -> str:
    assert attribution.bonds
    points = attribution.bonds.curve
    near = {min(points, key=lambda each: abs(each.years - years)).years for years in (2, 10, 30)}
    moves = (
        f"{f.points(_yield_change(attribution.bonds, years), 2, True)} at {years:g} years"
        for years in sorted(near)
    )
    return f"Yields moved, in points, by {f.joined(list(moves))}"


def allocation_title(attribution: ReportAttribution) -> str:
    """An estimate names only the segments whose interval leaves out zero."""
    rows = attribution.segments or attribution.carino_segments or []
    sure = [dict(row) for row in rows if abs(row.total) > (row.margin or 0)]
    if not attribution.intervals:
        return best_and_worst([*sure], "segment", "total")
    if not sure:
        return f"The estimate cannot tell whether any one {attribution.by[0]} helped or hurt"
    return "Of the estimates that are clearly not zero, " + best_and_worst(
        [*sure], "segment", "total"
    )


def cumulated_effects(attribution: ReportAttribution) -> dict[str, float]:
    """The lines of the chart, with where each ends."""
    last, shown = (attribution.classified_path or attribution.path)[-1], shown_effects(attribution)
    return {name: value for name, value in last.effects.items() if name in (*shown, "unclassified")}


def cumulated_title(attribution: ReportAttribution) -> str:
    ends = cumulated_effects(attribution)
    ends.pop("unclassified", None)
    name = max(ends, key=lambda each: abs(ends[each]))
    if attribution.intervals:
        return "How the estimated effects built up"
    size = f.points(ends[name], 2, True)
    return f"{f.label(name)} built up to {size} points, the most of any effect"


def _verb(value: float) -> str:
    return "added" if value > 0 else "cost"


def _moved(value: float) -> str:
    return f"{_verb(value)} {f.points(abs(value), 1)}"


def _span(start: dt.date, end: dt.date) -> str:
    return f"From {f.date(start)} to {f.date(end)}"


def length(start: dt.date, end: dt.date) -> str:
    span = (end - start).days
    return f.count(span, "day") if span < 60 else f.count(round(span / 30.44), "month")


def _against(fund: float | None, benchmark: float | None, unit: str = "") -> str:
    other = "" if benchmark is None else f" against the benchmark’s {f.percent(benchmark)}"
    return f"returned {f.percent(fund)}{unit}{other}"


def _attributed(attribution: FundAttribution) -> list[str]:
    bridge, names = attribution.reconciliation, effect_names(attribution)
    nav, index = bridge.nav_return, bridge.index_return
    result = _against(
        attribution.portfolio_return if nav is None else nav,
        attribution.benchmark_return if index is None else index,
    )
    subject = "the fund’s holdings" if nav is None else "the fund"
    sentences = [f"{_span(attribution.start, attribution.end)} {subject} {result}."]
    steps = {name: value for name, value in bridge.steps.items() if abs(value) >= _SAME}
    apart = steps.pop("unclassified", None)
    parts = [f"{names[name]} {_moved(value)}" for name, value in steps.items()]
    sentences += [_duration(attribution.bonds)] if attribution.bonds else []
    if attribution.intervals:
        sentences.append(_estimated(attribution))
    elif parts:
        parts[0] += " points"
        sentences.append(f"{f.joined(parts)[0].upper()}{f.joined(parts)[1:]}.")
    else:
        sentences.append("The manager’s decisions made no difference worth a tenth of a point.")
    rest = []
    if abs(gap := bridge.index_difference or 0) >= _WORTH_SAYING:
        rest.append(f"a gap between the benchmark’s weights and its levels {_moved(gap)} points")
    if apart is not None:
        rest.append(f"holdings that the data leaves unclassified {_moved(apart)} points")
    if abs(bridge.fees) >= _SAME:
        rest.append(f"fees {_moved(bridge.fees)} points")
    if abs(residual := bridge.residual or 0) >= _WORTH_SAYING:
        unexplained = (
            "timing" if attribution.basis.is_partial else "what the holdings do not explain"
        )
        rest.append(f"{unexplained} {_moved(residual)} points")
    return [*sentences, f.joined(rest).capitalize() + "."] if rest else sentences


def _unattributed(performance: Performance) -> list[str]:
    rows = {row.window: row for row in performance.returns if row.fund is not None}
    order = ("1y", "inception", "year_to_date", "quarter", "month")
    first = next((rows[name] for name in order if name in rows), None)
    if first is None or performance.start == performance.end:
        return ["The fund’s values do not yet give a return that can be relied on."]
    result = _against(first.fund, first.benchmark, " a year" * first.annualised)
    sentences = [f"{_span(first.start, first.end)} the fund {result}."]
    whole = rows.get("inception")
    if whole and whole is not first and whole.annualised:
        result = _against(whole.fund, whole.benchmark, " a year")
        sentences.append(f"Since {f.date(whole.start)} it has {result}.")
    return sentences


def window_labels(performance: Performance) -> list[str]:
    """The heads of the table of returns. A record is not called the fund's life unless it is."""
    labels = {
        "inception": "Since inception"
        if performance.since_inception
        else f"Since {f.date(performance.start, short=True)}",
        "year_to_date": "Year to date"
        if performance.fiscal_year_end == 12
        else "Fiscal year to date",
    }
    return [labels.get(row.window) or f.label(row.window) for row in performance.returns]


def returns_note(performance: Performance) -> str:
    start = f"The record starts on {f.date(performance.start)}"
    if performance.assumed_start:
        start += ", which is an assumption: one period before the first return"
    sentences = [f"{start}; a dash marks a period that it does not cover."]
    year = next(row for row in performance.returns if row.window == "year_to_date")
    if performance.fiscal_year_end != 12:
        sentences.append(f"The fiscal year runs from {f.date(year.start)}.")
    return " ".join(sentences)


def lead(report: FundReport) -> list[str]:
    """The result, in two or three sentences."""
    if report.attribution:
        return _attributed(report.attribution) + _tracked(report)
    sentences = _unattributed(report.performance) if report.performance else []
    if not sentences:
        sentences.append("The data does not give a return for this fund.")
    if report.screening:
        sentences.append(VERDICTS[report.screening.verdict])
    return sentences + _tracked(report)


def _tracked(report: FundReport) -> list[str]:
    if not (
        report.tracking and report.tracking.tracker and report.tracking.difference_1y is not None
    ):
        return []
    fees = f", with fees of {f.points(fee)}" if (fee := report.tracking.expense_ratio) else ""
    gap = f.points(report.tracking.difference_1y, 2, True)
    return [
        f"As a tracker, it is judged on its difference from the index over a year: {gap} "
        f"points{fees}."
    ]


VERDICTS = {
    "clear": "The screens found nothing in its returns that calls for a question.",
    "watch": "Its returns show a pattern that is worth watching.",
    "alert": "Its returns show a pattern that calls for an explanation.",
    "insufficient-data": "There is not enough in its record for the screens to give a verdict.",
}


def order_flag(attribution: FundAttribution) -> Flag | None:
    order = attribution.order_dependence
    if not order.flagged:
        return None
    return Flag(
        "note",
        "Order dependence",
        f"Had the same periods come in reverse order, the credit for "
        f"{f.joined(order.flagged_effects)} "
        "would read differently, though the total would not.",
        "It comes from compounding large moves, is nobody’s fault, and leaves the total alone.",
        "Would our view of the manager differ under another linking method?",
    )


def tracking_flags(report: FundReport) -> list[Flag]:
    if (found := report.tracking) is None:
        return []
    if found.closet_index_tests_met and report.positioning:
        met = ("one", "two", "all")[found.closet_index_tests_met - 1]
        text = (
            f"Its active share is {f.percent(report.positioning.active_share, 0)} and its tracking "
            f"error {f.percent(found.tracking_error)}, which meets {met} of ESMA’s three tests "
            "for an active fund that may be keeping close to its index."
        )
        innocent = "A narrow index, or a mandate to stay near it, can explain that."
        question = "Do its fees and its documents match how actively it is run?"
        return [Flag("note", "Close to its index", text, innocent, question)]
    beyond = (found.difference_1y or 0.0) + found.expense_ratio
    if found.tracker and found.difference_1y is not None and abs(beyond) > _WORTH_SAYING:
        text = f"Over a year it is {f.points(abs(beyond))} points from its index less its fees."
        innocent = "Sampling, taxes on dividends and the hour of valuation can explain that."
        return [
            Flag("note", "Off its index", text, innocent, "Where does the difference come from?")
        ]
    return []


def main_effect(attribution: FundAttribution) -> str:
    """In a few words. An estimate whose interval spans zero is not named."""
    margins, names = step_margins(attribution), effect_names(attribution)
    names |= {name: effect.in_brief for name, effect in EFFECTS.items() if effect.in_brief}
    steps = {k: v for k, v in attribution.reconciliation.steps.items() if k != "unclassified"}
    name = max(steps, key=lambda each: abs(steps[each]))
    if abs(steps[name]) <= max(margins.get(name, 0), _SAME):
        return "Unclear (estimate)" if margins else "None"
    size = f.points(steps[name], 1, True)
    return f"{names[name].capitalize()} {size}{' (estimate)' * bool(margins)}"


def weights_title(attribution: ReportAttribution) -> str:
    first, last = attribution.weights[0].weights, attribution.weights[-1].weights
    name = max(last, key=lambda each: abs(last[each] - first[each]) * (each != "Unclassified"))
    if attribution.intervals:
        return "The estimated weights through time, each less sure than its average"
    if abs(last[name] - first[name]) < 0.005:
        return "The weights have barely moved"
    return (
        f"{name} moved most, from {f.percent(first[name])} of the fund to {f.percent(last[name])}"
    )


def for_board(text: str) -> str:
    """A sentence as a board's page prints it, with its dates in words. Nothing is left out."""
    return f.prose(_ISO_DATE.sub(_in_words, text))


def _in_words(date: re.Match[str]) -> str:
    with suppress(ValueError):
        return f.date(date[0])
    return date[0]


def review_line(review: Review | None) -> str:
    if review is None:
        return ""
    lapsed = " It has lapsed, because another screen has fired since." * review.lapsed
    return (
        f"Reviewed by {review.by} on {f.date(review.date)} and {review.decision}"
        + (f": “{review.note}”" if review.note else ".")
        + lapsed
    )


def screen_flags(screening: Screened) -> list[Flag]:
    flags = []
    for test in screening.tests:
        title = test.title
        if test.name == "doubt_ratio" and test.statistic is not None:
            title += f" {f.ratio(test.statistic)}: flagged"
        if test.flagged:
            reason = for_board(test.reason)
            flags.append(
                Flag(
                    test.status,
                    title,
                    reason,
                    f"Innocent causes include {test.innocent_causes}.",
                    test.question,
                )
            )
        elif test.name == "doubt_ratio" and test.status == "explained":
            flags.append(Flag("note", f"{title}, and explained", f.prose(test.reason)))
    return sorted(flags, key=lambda flag: ("alert", "watch", "note").index(flag.level))


def among_peers(screening: FundScreening) -> str:
    if (peers := screening.peer_group) is None:
        return ""
    spans = [
        f"{f.percent(row.fund)} against {f.percent(row.median)}"
        f"{' a year' * (row.months > 12)} over {row.months} months"
        + ("" if row.percentile is None else f", ahead of {row.percentile}% of them")
        for row in peers.returns
    ]
    who = (
        f"the index {peers.index}"
        if peers.index
        else f"the median of {peers.funds} {peers.name} funds of other houses"
    )
    return f"Beside {who}, the fund returned {'; and '.join(spans)}."


def grouped(problems: list[Problem], most: int = 1, advice: bool = True) -> list[str]:
    """The problems' messages, with many of one kind cut down to the first few and a count.

    Without `advice` they are the board's messages.
    """
    lines = []
    problems = problems if advice else read_by(Audience.BOARD, problems)
    order = list(dict.fromkeys(problem.code for problem in problems))
    ordered = sorted(problems, key=lambda problem: order.index(problem.code))
    for code, each in groupby(ordered, lambda problem: problem.code):
        messages = [(f.prose if advice else for_board)(problem.message) for problem in each]
        shown = messages if len(messages) <= most + 1 or code in _EACH_ITS_OWN else messages[:most]
        if len(shown) < len(messages):
            shown[-1] += f" There are {len(messages) - most} more like this."
        lines += shown
    return lines


def flags(report: FundReport) -> list[Flag]:
    """Every flag but the data problems, the most serious first."""
    found = screen_flags(report.screening) if report.screening else []
    if report.screening_note:
        found.append(Flag("note", "The screens could not run", for_board(report.screening_note)))
    found += tracking_flags(report)
    if report.attribution and (flag := order_flag(report.attribution)):
        found.append(flag)
    return found


def best_and_worst(rows: list[Mapping[str, Any]], name: str, value: str) -> str:
    """A chart's finding, such as `Energy helped most; Utilities cost most`."""
    ordered = sorted(rows, key=lambda row: row[value])
    parts = [f"{row[name]} helped most" for row in ordered[-1:] if row[value] >= 0.00005]
    parts += [f"{row[name]} cost most" for row in ordered[:1] if row[value] <= -0.00005]
    return "; ".join(parts) or "None made a difference"


def bridge_title(attribution: FundAttribution) -> str:
    bridge = attribution.reconciliation
    others = {
        "index_difference": "a gap in the benchmark’s data",
        "fees": "fees",
        "residual": "what the holdings do not explain",
    }
    steps = bridge.steps | {name: getattr(bridge, name) or 0.0 for name in others}
    if attribution.intervals:
        return "From benchmark to fund, with the two effects estimated"
    name = max(steps, key=lambda each: abs(steps[each]))
    if abs(steps[name]) < _SAME:
        return "The fund’s holdings matched the benchmark"
    names = effect_names(attribution) | others
    return f"The largest step from benchmark to fund was {names[name]}"


def method_conclusion(attribution: ReportAttribution) -> tuple[str, str]:
    """A title and a paragraph on whether another method would tell another story."""
    names = shown_effects(attribution)
    additive = [row.effects for row in attribution.methods if not row.linking.is_geometric]
    flips = [
        name
        for name in names
        if min(row[name] for row in additive) < -0.0001
        and max(row[name] for row in additive) > 0.0001
    ]
    leaders = {max(names, key=lambda name: abs(row[name])) for row in additive}
    widest = max(names, key=lambda name: attribution.spread[name])
    spread = f.basis_points(attribution.spread[widest])
    if attribution.spread[widest] < 0.00005:
        return "Every method gives the same answer", "The methods agree to within a basis point."
    text = f"The six arithmetic methods differ by at most {spread}, in {widest}. "
    if attribution.intervals:
        return "The estimate’s own interval comes on top of this", text.strip()
    if len(leaders) > 1:
        return "Which effect mattered most depends on the method", text + (
            f"Some put {' first and others '.join(sorted(leaders))}, so treat those as level."
        )
    leader = next(iter(leaders))
    text += f"All of them make {leader} the largest effect"
    if flips:
        return f"The main finding holds, but the sign of {f.joined(flips)} does not", text + (
            f", but they disagree on whether {f.joined(flips)} helped or hurt: draw no conclusion "
            "from that."
        )
    return "The conclusion holds under every method", text + ", and no effect changes its sign."
