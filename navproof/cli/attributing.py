"""Printing an attribution."""

from collections.abc import Iterable, Mapping

from navproof.cli import terminal
from navproof.results.attribution import (
    CumulativeEffects,
    FundAttribution,
    OrderGap,
    PeriodEffects,
    Segment,
)
from reports import bars, wording
from reports import formats as f

_BASES = {
    "holdings": "from holdings",
    "segments": "from segments",
    "segment-weights": "from weights by segment",
    "estimated": "ESTIMATED from the NAVs",
}


def _segments(title: str, rows: list[Segment], effects: list[str]) -> None:
    effects = [name for name in effects if getattr(rows[0], name, None) is not None]
    last = ["total"] if rows[0].margin is None else ["margin"]
    terminal.table(
        title,
        ["Segment", "Weight", "Bench.", "Return", "Bench.", *map(f.label, [*effects, *last])],
        (
            [
                row.segment,
                *(
                    f.points(getattr(row, f"{side}_{what}"), 1)
                    for what in ("weight", "return")
                    for side in ("portfolio", "benchmark")
                ),
                *(f.points(getattr(row, name)) for name in (*effects, *last)),
            ]
            for row in sorted(rows, key=lambda row: -row.total)
        ),
    )


def _figures(
    title: str, key: str, rows: Iterable[tuple[object, Mapping[str, float]]], names: list[str]
) -> None:
    lines = (
        [f.LABELS.get(str(label), label), *(f.points(figures.get(name, 0.0)) for name in names)]
        for label, figures in rows
    )
    terminal.table(title, [key.capitalize(), *map(f.label, names)], lines)


def _with_returns(row: FundAttribution | PeriodEffects | CumulativeEffects) -> dict[str, float]:
    returns = {"portfolio_return": row.portfolio_return, "benchmark_return": row.benchmark_return}
    return returns | row.effects


def show(a: FundAttribution) -> None:
    effects = wording.shown_effects(a)
    columns = ["portfolio_return", "benchmark_return", *effects]
    terminal.say(
        f"{a.fund} against {a.benchmark or 'its benchmark'}, {a.start} to {a.end}, "
        f"{f.count(a.periods, 'period')}\n{f.label(a.model)}, {f.label(a.linking)} linking, "
        f"{_BASES[a.basis]}. "
        "Figures are in percent or percentage points."
    )
    terminal.bullets("Do not rely on these figures. A report would withhold them:", a.withheld)
    _figures("", "linking", [(a.linking, _with_returns(a))], columns)
    _estimate(a)
    steps = ([s.label, s.gloss, f.points(s.value, 2, not s.total)] for s in bars.bridge(a))
    terminal.table("Bridge", ["Step", "", ""], steps, 2)
    _breakdown(a, effects)
    _bonds_and_currencies(a, effects)
    if a.per:
        _figures("By period", "period", ((r.period, _with_returns(r)) for r in a.per), columns)
    if a.path:
        _figures("Cumulated", "date", ((r.date, _with_returns(r)) for r in a.path), columns)
    if a.methods and a.spread:
        methods = [(str(row.linking), row.effects) for row in a.methods]
        _figures("Every method", "linking", [*methods, ("Arithmetic spread", a.spread)], effects)
    _order(a.order_dependence)
    for name, decomposition in (("fama", a.fama), ("holbrook", a.holbrook)):
        if decomposition:
            parts = (
                f"{f.label(key).lower()} {f.number(value) if key == 'beta' else f.points(value)}"
                for key, value in vars(decomposition).items()
                if value is not None
            )
            terminal.say(f"\n{f.label(name)}: {', '.join(parts)}")
    terminal.bullets("Warnings", a.warnings)


def _breakdown(a: FundAttribution, effects: list[str]) -> None:
    if a.segments:
        _segments(f"By {a.by[0]} (weights are averages)", a.segments, effects)
    if a.cross_segment is not None:
        terminal.say(f"Cross-segment interaction, in no segment: {f.points(a.cross_segment)}")
    for level in a.levels[1:]:
        _segments(f"By {level.by}, each against its parent", level.segments, effects)
    if securities := a.securities:
        shown = securities if len(securities) <= 10 else securities[:5] + securities[-5:]
        _figures(
            "Securities that helped and hurt most",
            "security",
            ((row.security, dict(row)) for row in shown),
            ["portfolio_weight", "benchmark_weight", "contribution"],
        )


def _estimate(a: FundAttribution) -> None:
    if not a.intervals:
        return
    rows = {name: [a.effects[name], *a.intervals[name]] for name in ("allocation", "selection")}
    if known := a.disclosed:
        apart = sum(row.allocation or 0 for row in known.segments if row.segment == "Unclassified")
        rows["allocation"].append(decided := known.effects["allocation"] - apart)
        rows["selection"].append(sum(known.effects.values()) - decided)
    head = ["Effect", "Estimate", "90% from", "to", *(["As disclosed"] if known else [])]
    terminal.table("Estimates", head, ([f.label(k), *map(f.points, v)] for k, v in rows.items()))
    if known and known.segments and a.segments:
        theirs = {row.segment: row for row in known.segments}
        terminal.table(
            "The estimate beside what is disclosed",
            ["Segment", "Weight", "Margin", "Disclosed", "Allocation", "Margin", "Disclosed"],
            (
                [row.segment]
                + [
                    f.points(x, 1)
                    for x in (row.portfolio_weight, row.weight_margin, other.portfolio_weight)
                ]
                + [f.points(x) for x in (row.allocation, row.margin, other.allocation)]
                for row in a.segments
                if (other := theirs.get(row.segment))
            ),
        )


def _bonds_and_currencies(a: FundAttribution, effects: list[str]) -> None:
    if bonds := a.bonds:
        terminal.say(
            f"\nDuration {bonds.portfolio_duration:.2f} years against "
            f"{bonds.benchmark_duration:.2f}; yield {f.percent(bonds.portfolio_yield, 2)} against "
            f"{f.percent(bonds.benchmark_yield, 2)}."
        )
        parts = ((f.label(row.part), dict(row)) for row in bonds.parts)
        _figures("The parts of each effect", "part", parts, ["portfolio", "benchmark", "active"])
        names = ["portfolio_weight", "benchmark_weight", *(e for e in effects if e != "currency")]
        _figures("By maturity", "band", ((row.segment, dict(row)) for row in bonds.bands), names)
    if a.currencies:
        names = ["portfolio_weight", "portfolio_forward", "effect", "cross_product"]
        _figures("By currency", "currency", ((r.currency, dict(r)) for r in a.currencies), names)


def _order(order: OrderGap) -> None:
    sides = {"forward": order.forward, "reverse": order.reverse, "gap": order.gap}
    rows = (
        (f.label(name), {side: values[name] for side, values in sides.items()} | dict(span))
        for name, span in order.range.items()
    )
    flagged = f"FLAGGED for {f.joined(order.flagged_effects)}" if order.flagged else "not flagged"
    _figures(f"Order dependence: {flagged}", "effect", rows, [*sides, "low", "high"])
    if order.flagged:
        months = ((row.month, row.effects) for row in order.months[:3])
        _figures("The months that cause most of the gap", "month", months, list(order.gap))
