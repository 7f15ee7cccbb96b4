"""All nine ways of carrying period effects to a window, behind one interface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from attribution.arrays import AttributionError, Floats, compound
from attribution.brinson import Decisions
from attribution.choices import Interaction, Linking
from attribution.linking import LINKERS, Linker, carino, growth


@dataclass(frozen=True)
class Linked:
    """Effects over the window: in total, by segment, and the part that is in no segment."""

    effects: dict[str, Floats]
    segments: dict[str, Floats] | None
    cross_segment: Floats | None = None


class Method(Protocol):
    def link(self, decisions: Decisions) -> Linked: ...

    def paths(self, decisions: Decisions) -> dict[str, Floats]:
        """Each effect's linked value over the first t periods, for every t."""


def weigh(coefficients: Floats, by_segment: Floats) -> Floats:
    """Sum (..., periods, segments) over periods, each scaled by its coefficient."""
    total: Floats = np.einsum("...t,...ts->...s", coefficients, by_segment)
    return total


@dataclass(frozen=True)
class _Arithmetic:
    linker: Linker

    def link(self, decisions: Decisions) -> Linked:
        scale = self.linker.coefficients(decisions.fund, decisions.benchmark)
        return Linked(
            {name: (scale * effect).sum(axis=-1) for name, effect in decisions.totals.items()},
            {name: weigh(scale, effect) for name, effect in decisions.effects.items()},
        )

    def paths(self, decisions: Decisions) -> dict[str, Floats]:
        stacked = np.stack(list(decisions.totals.values()))
        paths = self.linker.path(decisions.fund, decisions.benchmark, stacked)
        return dict(zip(decisions.totals, paths, strict=True))


def _notional(decisions: Decisions) -> tuple[Floats, Floats, Floats, Floats]:
    """Local returns of the benchmark, of allocation alone, of selection alone, and of the fund."""
    fund, benchmark = decisions.local
    totals = decisions.totals
    return benchmark, benchmark + totals["allocation"], benchmark + totals["selection"], fund


class _DaviesLaker:
    def link(self, decisions: Decisions) -> Linked:
        return Linked({name: path[..., -1] for name, path in self.paths(decisions).items()}, None)

    def paths(self, decisions: Decisions) -> dict[str, Floats]:
        q1, q2, q3, q4 = map(growth, _notional(decisions))
        paths: dict[str, Floats] = {
            "allocation": q2 - q1,
            "selection": q3 - q1,
            "interaction": q4 - q3 - q2 + q1,
        }
        if decisions.currency:
            paths["currency"] = growth(decisions.fund) - growth(decisions.benchmark) - (q4 - q1)
        return paths


@dataclass(frozen=True)
class _Geometric:
    """Bacon's two effects, or Weber's three."""

    weber: bool

    def _periods(self, decisions: Decisions) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        """Period effects by segment and in total, and the cross-segment part of interaction."""
        b, r_a, r_s, r = _notional(decisions)
        if min(r_a.min(), r_s.min() if self.weber else 0.0) <= -1:
            raise AttributionError(
                "Geometric effects are undefined here: in one period, one side's weights on the "
                "other side's returns would have lost everything. Use an arithmetic linker."
            )
        allocation, selection, interaction = decisions.effects.values()
        parts: dict[str, Floats] = {"allocation": allocation / (1 + b)[..., None]}
        cross = np.zeros(r.shape)
        if self.weber:
            both = (1 + r_a) * (1 + r_s)
            parts["selection"] = selection / (1 + b)[..., None]
            parts["interaction"] = interaction / both[..., None]
            cross = (r * b - r_a * r_s) / both
        else:
            parts["selection"] = (selection + interaction) / (1 + r_a)[..., None]
            parts["interaction"] = np.zeros(interaction.shape)
        totals = {name: part.sum(axis=-1) for name, part in parts.items()}
        totals["interaction"] = totals["interaction"] + cross
        if decisions.currency:
            whole = (1 + decisions.fund) / (1 + decisions.benchmark)
            totals["currency"] = whole * (1 + b) / (1 + r) - 1
        return parts, totals, cross

    def link(self, decisions: Decisions) -> Linked:
        parts, totals, cross = self._periods(decisions)
        scales = {name: carino(totals[name], np.zeros(cross.shape)) for name in parts}
        return Linked(
            {name: compound(total) for name, total in totals.items()},
            {name: weigh(scales[name], part) for name, part in parts.items()},
            (scales["interaction"] * cross).sum(axis=-1) if self.weber else None,
        )

    def paths(self, decisions: Decisions) -> dict[str, Floats]:
        return {name: growth(total) - 1 for name, total in self._periods(decisions)[1].items()}


METHODS: dict[Linking, Method] = {
    **{name: _Arithmetic(linker) for name, linker in LINKERS.items()},
    Linking.DAVIES_LAKER: _DaviesLaker(),
    Linking.GEOMETRIC: _Geometric(weber=False),
    Linking.GEOMETRIC_WEBER: _Geometric(weber=True),
}


def fold(effects: dict[str, Floats], interaction: Interaction) -> dict[str, Floats]:
    """Move interaction into selection or allocation, leaving zero in its place."""
    if interaction is Interaction.SEPARATE:
        return dict(effects)
    moved = effects["interaction"]
    return {
        **effects,
        interaction.value: effects[interaction.value] + moved,
        "interaction": np.zeros(np.shape(moved)),
    }
