"""All ten ways of carrying period effects to a window, behind one interface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from attribution.arrays import AttributionDataError, Floats, compound, ratio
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


def _geometric_currency(decisions: Decisions) -> dict[str, Floats]:
    fund, benchmark = decisions.local
    whole = (1 + decisions.fund) / (1 + decisions.benchmark)
    return {"currency": whole * (1 + benchmark) / (1 + fund) - 1} if decisions.currency else {}


@dataclass(frozen=True)
class _Geometric:
    """Bacon's two effects, or Weber's three."""

    weber: bool

    def _periods(self, decisions: Decisions) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        """Period effects by segment and in total, and the cross-segment part of interaction."""
        b, r_a, r_s, r = _notional(decisions)
        if min(r_a.min(), r_s.min() if self.weber else 0.0) <= -1:
            raise AttributionDataError(
                "Geometric effects are undefined here: in one period, one side's weights on the "
                "other side's returns would have lost everything.",
                "Use an arithmetic linker.",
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
        if decisions.unassigned is not None:
            totals["selection"] = (r - r_a) / (1 + r_a)
            totals["interaction"] = cross = np.zeros(r.shape)
        return parts, totals | _geometric_currency(decisions), cross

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


class _Menchero:
    """His fully geometric method, in its optimised form of 2005: segments multiply too."""

    def _logs(self, decisions: Decisions) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The logarithms of one plus each period's effects, by segment and in total."""
        assert decisions.weights is not None and decisions.markets is not None
        (weight, neutral), markets, effects = (
            decisions.weights,
            decisions.markets,
            decisions.effects,
        )
        fund, benchmark = (each[:, None] for each in decisions.local)
        allocated = weight * markets
        chosen = allocated + effects["selection"] + effects["interaction"]
        active = (weight - neutral) * benchmark
        gains = (active + effects["allocation"], active, chosen, allocated)
        if min(each.min() for each in gains) <= -1:
            raise AttributionDataError(
                "Geometric effects are undefined here: in one period, one segment would have lost "
                "as much as the whole fund.",
                "Use an arithmetic linker.",
            )
        allocation, selection = (np.log1p(gains[at]) - np.log1p(gains[at + 1]) for at in (0, 2))
        rest = 0.0 if decisions.unassigned is None else decisions.unassigned[:, None]
        unassigned = np.log1p(fund) - np.log1p(fund - rest)
        both = np.hstack([allocation, selection])
        missing = np.log1p(fund - rest) - np.log1p(benchmark) - both.sum(axis=1, keepdims=True)
        squares = (both**2).sum(axis=1, keepdims=True)
        tilt = ratio(missing, squares, squares > 1e-24, 0.0)
        parts = {
            "allocation": allocation + tilt * allocation**2,
            "selection": selection + tilt * selection**2,
            "interaction": np.zeros(weight.shape),
        }
        totals = {name: part.sum(axis=1) for name, part in parts.items()}
        totals["selection"] = totals["selection"] + unassigned[:, 0]
        return parts, totals | {k: np.log1p(v) for k, v in _geometric_currency(decisions).items()}

    def link(self, decisions: Decisions) -> Linked:
        parts, totals = self._logs(decisions)
        return Linked(
            {name: np.expm1(total.sum()) for name, total in totals.items()},
            {name: np.expm1(part.sum(axis=0)) for name, part in parts.items()},
        )

    def paths(self, decisions: Decisions) -> dict[str, Floats]:
        return {name: np.expm1(each.cumsum()) for name, each in self._logs(decisions)[1].items()}


METHODS: dict[Linking, Method] = {
    **{name: _Arithmetic(linker) for name, linker in LINKERS.items()},
    Linking.DAVIES_LAKER: _DaviesLaker(),
    Linking.GEOMETRIC: _Geometric(weber=False),
    Linking.GEOMETRIC_WEBER: _Geometric(weber=True),
    Linking.GEOMETRIC_MENCHERO: _Menchero(),
}


def fold(effects: dict[str, Floats], interaction: Interaction) -> dict[str, Floats]:
    """Move interaction into selection or allocation, leaving zero in its place."""
    if interaction is Interaction.SEPARATE or "interaction" not in effects:
        return dict(effects)
    moved = effects["interaction"]
    return {
        **effects,
        interaction.value: effects[interaction.value] + moved,
        "interaction": np.zeros(np.shape(moved)),
    }
