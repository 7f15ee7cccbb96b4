"""The attribution of one window, and every view of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, DateLike, Floats, compound, day, is_percent, plain
from attribution.bond_results import BondAttribution
from attribution.brinson import Decisions, Exposure
from attribution.choices import Basis, Interaction, Linking, Model, Per, settle_interaction
from attribution.dates import calendar_slices
from attribution.effects import BRINSON_EFFECTS
from attribution.frames import periods_of
from attribution.intervals import Margins, margin
from attribution.linking import LINKERS, Linker, growth
from attribution.methods import METHODS, Linked, fold
from attribution.nesting import level_effects, with_lower_levels
from attribution.order import OrderDependence, OrderLimits
from attribution.periods import UNCLASSIFIED, Level, Periods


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
    def basis(self) -> Basis:
        return self._periods.basis

    @property
    def intervals(self) -> dict[str, tuple[float, float]] | None:
        """For an estimate, each effect's 90% interval."""
        if self._margins is None:
            return None
        reach = dict.fromkeys(("allocation", "selection"), self._margins.total)
        return {k: (v - reach.get(k, 0), v + reach.get(k, 0)) for k, v in self.effects.items()}

    @cached_property
    def _margins(self) -> Margins | None:
        if (errors := _allocation_errors(self._periods, self._decisions, self.model)) is None:
            return None
        errors = errors / (1 + self.benchmark_return) if self.linking.is_geometric else errors
        return Margins(errors, self._linker, (self._decisions.fund, self._decisions.benchmark))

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
        found = [
            f"Periods seem to be missing from {start} to {end}, and the result leaves that time "
            "out."
            for start, end in self._periods.gaps()
        ]
        if is_percent(np.append(self._decisions.fund, self._decisions.benchmark)):
            found.append("A typical period's return is over 100%. Are the returns in percent?")
        if self._linked.segments is None:
            found.append("Davies–Laker gives totals only: it has no figures by segment.")
        return found

    @cached_property
    def segments(self) -> pd.DataFrame:
        """By segment: average weights, returns while held, and effects. Empty for Davies–Laker.

        An estimate has the `margin` on either side of each allocation, and of each weight.
        """
        top = self._periods.levels[0]
        if self._linked.segments is None:
            return _table(top, dict.fromkeys(BRINSON_EFFECTS, np.zeros(len(top.paths)))).iloc[:0]
        if not self.basis.is_partial:
            return _table(top, fold(self._linked.segments, self.interaction))
        table = _table(top, {"allocation": self._linked.segments["allocation"]})
        table["portfolio_return"] = np.nan
        if self._margins and (errors := self._periods.errors) is not None:
            table["margin"], table["weight_margin"] = self._margins.segments, margin(errors.mean(1))
        return pd.DataFrame(table[(top.fund.gross + top.benchmark.gross).any(axis=0)])

    @property
    def weights(self) -> pd.DataFrame:
        """The fund's weight in each segment, by the date on which each period starts."""
        top, dates = self._periods.levels[0], pd.DatetimeIndex(self._periods.starts, name="date")
        return pd.DataFrame(top.fund.weight, dates, [path[0] for path in top.paths])

    @property
    def _linker(self) -> Linker:
        return LINKERS.get(self.linking, LINKERS[Linking.CARINO])

    @cached_property
    def _scale(self) -> Floats:
        return self._linker.coefficients(self._decisions.fund, self._decisions.benchmark)

    @cached_property
    def levels(self) -> dict[str, pd.DataFrame]:
        """For nested decisions, each level's own allocation; the last has the selection too."""
        if len(levels := self._periods.levels) == 1:
            return {}
        effects = level_effects(self._periods, None if self.linking.is_geometric else self._scale)
        return {level.by: _table(level, own) for level, own in zip(levels, effects, strict=True)}

    @property
    def bonds(self) -> BondAttribution | None:
        """Under Campisi's model: the parts of each effect, maturity bands, and the curve."""
        if self.model is not Model.CAMPISI or self._periods.bonds is None:
            return None
        returns = self._decisions.fund, self._decisions.benchmark
        return BondAttribution(self._periods.bonds, returns, self._scale)

    @property
    def currencies(self) -> pd.DataFrame:
        """By currency: an `effect` and a `cross_product`, which add up to the currency effect.

        Methods that have no coefficient of their own use Cariño's here.
        """
        found = self._periods.currencies
        return found.table(self._scale) if found else pd.DataFrame()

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
        """By date: both returns and every effect, linked from the start up to that date.

        An estimate has the `margin` on either side of its effects, here and in `per`.
        """
        returns = self._decisions.fund, self._decisions.benchmark
        columns = {
            "portfolio_return": growth(returns[0]) - 1,
            "benchmark_return": growth(returns[1]) - 1,
            **fold(METHODS[self.linking].paths(self._decisions), self.interaction),
        }
        if self._margins:
            columns["margin"] = self._margins.path
        return pd.DataFrame(columns, index=pd.DatetimeIndex(self._periods.ends, name="date"))

    @cached_property
    def classified_path(self) -> pd.DataFrame:
        """As `path`, with unclassified holdings apart wherever the effects add up by segment."""
        paths, decisions = self._periods.levels[0].paths, self._decisions
        decided = np.array([path[0] != UNCLASSIFIED for path in paths])
        if decided.all() or self.linking not in LINKERS:
            return self.path
        own = replace(decisions, effects={k: v * decided for k, v in decisions.effects.items()})
        effects = fold(METHODS[self.linking].paths(own), self.interaction)
        apart = self.path[list(effects)].sum(axis=1) - np.sum(list(effects.values()), axis=0)
        return self.path.assign(**effects, unclassified=apart)

    def per(self, unit: Per | str) -> pd.DataFrame:
        """Each month, quarter or year, linked on its own from the periods that end in it.

        Each has all the effects of the whole window, with zero for one that does not arise in it.
        """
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
                **dict.fromkeys(self.effects, 0.0) | part.effects,
                **({"margin": part._margins.total} if part._margins else {}),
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
            "cross_segment", "securities", "warnings", "basis",
        )  # fmt: skip
        document: dict[str, Any] = plain({name: getattr(self, name) for name in names})
        if self.intervals:
            document["intervals"] = {name: list(ends) for name, ends in self.intervals.items()}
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

    With the columns currency and currency_return, returns are local and currencies have an effect
    of their own. The columns forward_premium, portfolio_forward and benchmark_forward add hedges.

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
    if periods.basis.is_partial:
        interaction = Interaction.SELECTION
    periods = periods.held_only()
    top = periods.decisions(model)
    decisions = with_lower_levels(periods, top)
    linked = METHODS[linking].link(decisions)
    effects = fold(linked.effects, interaction)
    errors = _allocation_errors(periods, top, model)
    names = pd.Index([path[0] for path in periods.levels[0].paths], name="segment", dtype=object)
    return Attribution(
        linking,
        model,
        interaction,
        float(compound(decisions.fund)),
        float(compound(decisions.benchmark)),
        {name: float(value) for name, value in effects.items()},
        OrderDependence(
            top,
            periods.ends,
            names,
            order_limits or OrderLimits(),
            None if errors is None else errors.sum(axis=2),
        ),
        periods,
        decisions,
        linked,
    )


def _allocation_errors(periods: Periods, decisions: Decisions, model: Model) -> Floats | None:
    if periods.errors is None or decisions.markets is None:
        return None
    hurdle = decisions.benchmark[:, None] if model is Model.BRINSON_FACHLER else 0.0
    return periods.errors * (decisions.markets - hurdle)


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
