"""Horizontal bars, laid out for HTML. Their labels stay text, so any script comes out right."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from navproof.results.attribution import FundAttribution
from reports import formats as f
from reports.wording import effect_names, shown_effects, step_margins


@dataclass(frozen=True)
class Scale:
    """Maps values to percentages of a bar's track, which always takes in zero."""

    low: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Scale":
        known = [0.0, *(value for value in values if value is not None)]
        return cls(min(known), max(max(known), min(known) + 1e-4))

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def span(self, start: float, end: float) -> str:
        """The CSS that places a bar. Even a tiny value leaves a mark."""
        left, right = sorted((self.at(start), self.at(end)))
        return f"left:{min(left, 99.8)}%;width:{max(right - left, 0.2):.2f}%"


@dataclass(frozen=True)
class Step:
    label: str
    gloss: str
    value: float
    start: float
    total: bool
    margin: float = 0.0


def bridge(attribution: FundAttribution) -> list[Step]:
    """From the index's return to the NAV's. A step starts where the last ended."""
    parts, names = attribution.reconciliation, effect_names(attribution)
    steps: list[Step] = []

    def add(label: str, gloss: str, value: float, total: bool = False) -> None:
        steps.append(
            Step(label, gloss, value, 0.0 if total else steps[-1].start + steps[-1].value, total)
        )

    if parts.index_return is None:
        add("Benchmark", "from its weights", attribution.benchmark_return, total=True)
    else:
        add("Benchmark", "official levels", parts.index_return, total=True)
        add("Index difference", "rebuilt from its weights", parts.index_difference or 0.0)
    for name, value in parts.steps.items():
        if name == "unclassified":
            add("Unclassified", "a gap in the data, not a decision", value)
        elif name in shown_effects(attribution):
            add(f.label(name) + ", estimated" * bool(attribution.intervals), names[name], value)
            steps[-1] = replace(steps[-1], margin=step_margins(attribution).get(name, 0.0))
    partial = attribution.basis.is_partial
    add("Fund" if partial else "Holdings", "before fees", attribution.portfolio_return, total=True)
    if parts.fees:
        add("Fees", "at the expense ratio", parts.fees)
    if parts.nav_return is not None:
        gloss = "trading and timing" if parts.fees else "trading, timing and fees"
        if not partial or abs(parts.residual or 0.0) > 1e-9:
            add("Residual", "timing" if partial else gloss, parts.residual or 0.0)
        add("Fund", "published NAV", parts.nav_return, total=True)
    return steps
