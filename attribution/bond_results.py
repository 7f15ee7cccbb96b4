"""The views of an attribution by Campisi's model that a bond investor looks for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from attribution.arrays import Floats, ratio
from attribution.campisi import BondPeriods, Sources
from attribution.effects import EFFECTS
from attribution.methods import weigh

_SIDES = ("portfolio", "benchmark")


@dataclass(frozen=True)
class BondAttribution:
    """Weights, durations and yields are averages over the window."""

    _periods: BondPeriods
    _returns: tuple[Floats, Floats]
    _scale: Floats

    @property
    def parts(self) -> pd.DataFrame:
        """Each part of each effect: what it added to either side's return, and the linked gap."""
        sums, rows = self._periods.sectors.sums, {}
        for name, effect in EFFECTS.items():
            for part in effect.bond_parts:
                sides = sums[part].sum(axis=2)
                rows[part] = {"effect": name, "active": self._scale @ (sides[0] - sides[1])}
                for side, earned, returns in zip(_SIDES, sides, self._returns, strict=True):
                    rows[part][side] = earned @ (np.cumprod(1 + returns) / (1 + returns))
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("part")
        return table[(table[list(_SIDES)] != 0).any(axis=1)]

    @property
    def sectors(self) -> pd.DataFrame:
        return self._groups(self._periods.sectors)

    @property
    def bands(self) -> pd.DataFrame:
        """By the time to maturity."""
        return self._groups(self._periods.bands)

    @property
    def totals(self) -> dict[str, float]:
        """Duration is the whole portfolio's, and yield that of its modelled bonds."""
        mean = {name: each.sum(axis=2).mean(axis=1) for name, each in self._sums.items()}
        figures = {
            "duration": mean["duration"],
            "yield": ratio(mean["yield"], mean["bond_weight"], mean["bond_weight"] != 0, 0.0),
            "not_modelled_weight": mean["unknown_weight"],
        }
        return {
            f"{side}_{name}": float(values[at])
            for name, values in figures.items()
            for at, side in enumerate(_SIDES)
        }

    @property
    def curve(self) -> pd.DataFrame:
        """Par yields at the window's start and at its end."""
        curves, years = self._periods.curves, pd.Index(self._periods.tenors, name="years")
        return pd.DataFrame({"start_yield": curves[0, 0], "end_yield": curves[1, -1]}, years)

    @property
    def _sums(self) -> dict[str, Floats]:
        return self._periods.sectors.sums

    def _groups(self, sources: Sources) -> pd.DataFrame:
        mean = {name: each.mean(axis=1) for name, each in sources.sums.items()}
        bonds, columns = mean["bond_weight"], {}
        for at, side in enumerate(_SIDES):
            columns[f"{side}_weight"] = mean["weight"][at]
            for name in ("duration", "yield"):
                columns[f"{side}_{name}"] = ratio(mean[name], bonds, bonds != 0, np.nan)[at]
        effects = {name: weigh(self._scale, each) for name, each in sources.effects().items()}
        columns |= {**effects, "total": np.sum(list(effects.values()), axis=0)}
        table = pd.DataFrame(columns, pd.Index(sources.names, name="segment"))
        return pd.DataFrame(table[mean["weight"].any(axis=0)])
