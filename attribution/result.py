"""The attribution of one window, and every view of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, DateLike, Floats, compound, day, is_percent, plain
from attribution.brinson import EFFECTS, Decisions, Exposure, within_parent
from attribution.choices import Interaction, Linking, Model, Per, settle_interaction
from attribution.dates import calendar_slices
from attribution.frames import periods_of
from attribution.linking import LINKERS, growth
from attribution.methods import METHODS, Linked, fold, weigh
from attribution.order import OrderDependence, OrderLimits
from attribution.periods import Level, Periods


@dataclass(frozen=True, repr=False, eq=False)
class Attribution:
    """Why a fund's return differs from its benchmark's. All figures are fractions.

    `effects` add up to `excess_return`, or with geometric linking compound to
    `geometric_excess_return`. The tables are worked out when they are first read.
    """

    linking: Linking
    model: Model
    interaction: Interaction
    portfolio_return: float
    benchmark_return: float
    effects: dict[str, float]
    order_dependence: OrderDependence
    _periods: Periods
    _decisions: Decisions
    _linked: Linked

    def __repr__(self) -> str:
        effects = ", ".join(f"{name}={value:.4%}" for name, value in self.effects.items())
        return f"Attribution({self.start} to {self.end}, {self.linking}: {effects})"

    @property
    def start(self) -> str:
        return str(self._periods.starts[0])

    @property
    def end(self) -> str:
        return str(self._periods.ends[-1])

    @property
    def periods(self) -> int:
        return len(self._periods.ends)

    @property
    def excess_return(self) -> float:
        return self.portfolio_return - self.benchmark_return

    @property
    def geometric_excess_return(self) -> float:
        return self.excess_return / (1 + self.benchmark_return)

    @property
    def cross_segment(self) -> float | None:
        """The part of Weber's interaction that belongs to no segment."""
        return None if self._linked.cross_segment is None else float(self._linked.cross_segment)

    @property
    def warnings(self) -> list[str]:
        found = self._periods.gaps()
        if is_percent(np.append(self._decisions.fund, self._decisions.benchmark)):
            found.append("A typical period's return is over 100%. Are the returns in percent?")
        if self._linked.segments is None:
            found.append("Davies–Laker gives totals only: it has no figures by segment.")
        return found

    @cached_property
    def segments(self) -> pd.DataFrame:
        """By segment: average weights, returns while held, and effects. Empty for Davies–Laker."""
        top = self._periods.levels[0]
        if self._linked.segments is None:
            return _table(top, dict.fromkeys(EFFECTS, np.zeros(len(top.paths)))).iloc[:0]
        return _table(top, _settle(self._linked.segments, self.interaction, self._moved))

    @cached_property
    def _nested(self) -> list[dict[str, Floats]]:
        return _nested_effects(self._periods)

    @cached_property
    def _scale(self) -> Floats:
        linker = LINKERS.get(self.linking, LINKERS[Linking.CARINO])
        return linker.coefficients(self._decisions.fund, self._decisions.benchmark)

    @property
    def _moved(self) -> Floats | float:
        return weigh(self._scale, _lower_allocation(self._periods, self._nested))

    @cached_property
    def levels(self) -> dict[str, pd.DataFrame]:
        """For nested decisions, each level's own allocation; the last has the selection too."""
        top, *lower = self._periods.levels
        if not lower:
            return {}
        own = [{"allocation": self._decisions.effects["allocation"]}, *self._nested]
        return {
            level.by: _table(
                level,
                {
                    name: weigh(self._scale, effect)
                    for name, effect in effects.items()
                    if name == "allocation" or level is lower[-1]
                },
            )
            for level, effects in zip((top, *lower), own, strict=True)
        }

    @cached_property
    def securities(self) -> pd.DataFrame:
        """What each security added to `excess_return`, the best first; empty without securities.

        A security helps when the fund holds more of it than the benchmark and it beats the
        benchmark. Methods that have no coefficient of their own use Cariño's here.
        """
        columns: dict[str, pd.Series[float]] = {}
        parts = []
        mean = np.full(self.periods, 1 / self.periods)
        hurdle = self._scale * self._decisions.benchmark
        for name, side in zip(
            ("portfolio", "benchmark"), self._periods.securities or (), strict=False
        ):
            columns[f"{name}_weight"] = side.sums(side.weight, mean)
            parts.append(side.sums(side.earned, self._scale) - side.sums(side.weight, hurdle))
        if parts:
            columns["contribution"] = parts[0].sub(parts[1], fill_value=0.0)
        table = pd.DataFrame(
            columns, columns=["portfolio_weight", "benchmark_weight", "contribution"], dtype=float
        ).fillna(0.0)
        table = table[(table != 0).any(axis=1)].sort_index().rename_axis("security")
        return table.sort_values("contribution", ascending=False, kind="stable")

    @cached_property
    def path(self) -> pd.DataFrame:
        """By date: both returns and every effect, linked from the start up to that date."""
        returns = self._decisions.fund, self._decisions.benchmark
        moved: Floats | float = 0.0
        if self._nested:
            lower = _lower_allocation(self._periods, self._nested).sum(axis=1)
            moved = LINKERS[self.linking].path(*returns, lower)
        columns = {
            "portfolio_return": growth(returns[0]) - 1,
            "benchmark_return": growth(returns[1]) - 1,
            **_settle(METHODS[self.linking].paths(self._decisions), self.interaction, moved),
        }
        return pd.DataFrame(columns, index=pd.DatetimeIndex(self._periods.ends, name="date"))

    def per(self, unit: Per | str) -> pd.DataFrame:
        """Each month, quarter or year, linked on its own from the periods that end in it."""
        periods = replace(self._periods, securities=None)
        rows = {}
        for label, span in calendar_slices(periods.ends, Per(unit)).items():
            part = self._again(periods.window(periods.ends[span][0], periods.ends[span][-1]))
            rows[label] = {
                "start": part.start,
                "end": part.end,
                "portfolio_return": part.portfolio_return,
                "benchmark_return": part.benchmark_return,
                "excess_return": part.excess_return,
                **part.effects,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")

    def _again(self, periods: Periods) -> "Attribution":
        return link(periods, self.linking, self.model, self.interaction)

    @cached_property
    def methods(self) -> pd.DataFrame:
        """The effects under every linking method that goes with the other choices."""
        rows = {}
        for linking in Linking:
            own = None if linking.is_geometric else self.interaction
            try:
                rows[linking.value] = link(self._periods, linking, self.model, own).effects
            except AttributionError:
                continue
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("linking")

    @property
    def spread(self) -> dict[str, float]:
        """Each effect's highest less lowest value across the arithmetic linkers."""
        arithmetic = self.methods.loc[[linking.value for linking in LINKERS]]
        return {name: float(np.ptp(arithmetic[name].to_numpy())) for name in self.effects}

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON's types, with `None` for what is undefined."""
        names = (
            "start", "end", "periods", "model", "linking", "interaction", "portfolio_return",
            "benchmark_return", "excess_return", "geometric_excess_return", "effects", "segments",
            "cross_segment", "securities", "warnings",
        )  # fmt: skip
        document: dict[str, Any] = plain({name: getattr(self, name) for name in names})
        document["by"] = [level.by for level in self._periods.levels]
        document["levels"] = [
            {"by": by, "allocation": float(table["allocation"].sum()), "segments": plain(table)}
            for by, table in self.levels.items()
        ]
        document["order_dependence"] = self.order_dependence.to_dict()
        return document


def attribute(
    frame: pd.DataFrame,
    linking: Linking | str = Linking.CARINO,
    *,
    model: Model | str = Model.BRINSON_FACHLER,
    interaction: Interaction | str | None = None,
    by: str | Sequence[str] = "segment",
    start: DateLike | None = None,
    end: DateLike | None = None,
    order_limits: OrderLimits | None = None,
) -> Attribution:
    """Attribute a fund's excess return to allocation, selection and interaction.

    `frame` has the columns date, segment, portfolio_weight, portfolio_return, benchmark_weight and
    benchmark_return. A date is a period's end, and weights are those at its start. A return may be
    missing where its weight is zero. With a `security` column, the rows are securities and are
    rolled up. `by` names the classifying column, or several for nested decisions. The window holds
    the periods that end from `start` to `end`. `interaction` defaults to `separate` wherever the
    method allows it.

    Raises `AttributionError` for data or choices that can give no meaningful result.
    """
    periods = periods_of(frame, by.split(",") if isinstance(by, str) else by)
    first, last = (None if date is None else day(date) for date in (start, end))
    return link(periods.window(first, last), linking, model, interaction, order_limits)


def link(
    periods: Periods,
    linking: Linking | str = Linking.CARINO,
    model: Model | str = Model.BRINSON_FACHLER,
    interaction: Interaction | str | None = None,
    order_limits: OrderLimits | None = None,
) -> Attribution:
    """Attribute periods that have already been checked and rolled up."""
    linking, model = Linking(linking), Model(model)
    nested = len(periods.levels) > 1
    asked = None if interaction is None else Interaction(interaction)
    interaction = settle_interaction(linking, model, asked, nested)
    periods = periods.held_only()
    decisions = periods.decisions(model)
    linked = METHODS[linking].link(decisions)
    moved = 0.0
    if nested:
        scale = LINKERS[linking].coefficients(decisions.fund, decisions.benchmark)
        moved = float(weigh(scale, _lower_allocation(periods, _nested_effects(periods))).sum())
    effects = _settle(linked.effects, interaction, moved)
    names = pd.Index([path[0] for path in periods.levels[0].paths], name="segment", dtype=object)
    return Attribution(
        linking,
        model,
        interaction,
        float(compound(decisions.fund)),
        float(compound(decisions.benchmark)),
        {name: float(value) for name, value in effects.items()},
        OrderDependence(decisions, periods.ends, names, order_limits or OrderLimits()),
        periods,
        decisions,
        linked,
    )


def _settle(
    effects: dict[str, Floats], interaction: Interaction, moved: Floats | float
) -> dict[str, Floats]:
    """Fold interaction, and count as allocation what the top level sees as `moved` selection."""
    settled = fold(effects, interaction)
    settled["allocation"] = settled["allocation"] + moved
    settled["selection"] = settled["selection"] - moved
    return settled


def _nested_effects(periods: Periods) -> list[dict[str, Floats]]:
    found = []
    for parent, level in zip(periods.levels, periods.levels[1:], strict=False):
        place = {path: at for at, path in enumerate(parent.paths)}
        parent_of = np.array([place[path[:-1]] for path in level.paths])
        sides = parent.fund, parent.benchmark
        found.append(within_parent(level.fund, level.benchmark, sides, parent_of))
    return found


def _lower_allocation(periods: Periods, nested: list[dict[str, Floats]]) -> Floats:
    """The allocation of all lower levels, by period and top segment."""
    top = periods.levels[0]
    total = np.zeros(top.fund.weight.shape)
    for level, effects in zip(periods.levels[1:], nested, strict=True):
        under = np.array([[path[:1] == root for root in top.paths] for path in level.paths])
        total += effects["allocation"] @ under
    return total


def _while_held(side: Exposure) -> Floats:
    return np.where(side.has_return.any(axis=0), compound(side.returns(otherwise=0.0).T), np.nan)


def _table(level: Level, effects: dict[str, Floats]) -> pd.DataFrame:
    columns = {
        "portfolio_weight": level.fund.weight.mean(axis=0),
        "benchmark_weight": level.benchmark.weight.mean(axis=0),
        "portfolio_return": _while_held(level.fund),
        "benchmark_return": _while_held(level.benchmark),
        **effects,
        "total": np.sum(list(effects.values()), axis=0),
    }
    names = [" / ".join(path) for path in level.paths]
    return pd.DataFrame(columns, index=pd.Index(names, name="segment"))
