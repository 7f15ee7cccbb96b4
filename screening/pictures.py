"""The figures behind the picture that goes with a flag. The reports draw it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from attribution.arrays import Dates, Floats
from attribution.history import Steps
from screening.robust import Lateness

_MOST_POINTS = 400


@dataclass(frozen=True)
class Layer:
    """`x` are numbers or ISO dates. A `span` shades from each `x` to the next, in pairs."""

    name: str
    style: Literal["bars", "line", "dots", "spans"]
    role: Literal["fund", "reference", "flagged"]
    x: list[float] | list[str]
    y: list[float]


@dataclass(frozen=True)
class Picture:
    """`caption` says what to see in it. `ticks` name the places 0, 1, 2… on the x axis."""

    caption: str
    x_label: str
    y_label: str
    layers: list[Layer]
    ticks: list[str] | None = None


def layer(
    name: str,
    style: Literal["bars", "line", "dots", "spans"],
    role: Literal["fund", "reference", "flagged"],
    x: Floats | Dates,
    y: Floats,
) -> Layer:
    kept = np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int))
    places = x[kept].astype(str) if x.dtype.kind == "M" else x[kept].astype(float).round(4)
    return Layer(name, style, role, places.tolist(), y[kept].astype(float).round(4).tolist())


def spans(name: str, starts: Dates, ends: Dates) -> Layer:
    edges = np.column_stack([starts, ends]).ravel()
    return Layer(name, "spans", "flagged", edges.astype(str).tolist(), [])


def growth(
    name: str, role: Literal["fund", "reference"], steps: Steps, log_returns: Floats | None = None
) -> Layer:
    """Of 100, over these periods: by their own returns, or by others."""
    logs = np.log1p(steps.returns) if log_returns is None else log_returns
    dates = np.append(steps.starts[:1], steps.ends)
    return layer(name, "line", role, dates, 100 * np.exp(np.append(0, logs.cumsum())))


def histogram(caption: str, returns: Floats, width: float, reach: float, unit: str) -> Picture:
    """With an edge at zero, and the losses within `width` of it marked."""
    step = width / max(round(10 * width / reach), 1)
    edges = step * np.arange(-np.ceil(reach / step), np.ceil(reach / step) + 1)
    counts, middles = np.histogram(returns, edges)[0].astype(float), edges[:-1] + step / 2
    small = (middles < 0) & (middles > -width)
    layers = [
        layer("Other returns", "bars", "fund", 100 * middles, np.where(small, 0, counts)),
        layer("Small losses", "bars", "flagged", 100 * middles, np.where(small, counts, 0)),
    ]
    return Picture(caption, f"{unit.capitalize()} return, %", "Count", layers)


def late_shares(lateness: Lateness, named: str, unit: str) -> Picture:
    lags = np.arange(len(lateness.shares), dtype=float)
    layers = [
        layer("On time", "bars", "fund", lags, 100 * lateness.shares * (lags == 0)),
        layer("Late", "bars", "flagged", lags, 100 * lateness.shares * (lags > 0)),
    ]
    ticks = ["At once", *(f"{lag:.0f} later" for lag in lags[1:])]
    caption = f"When the fund shows a move of {named}"
    return Picture(caption, f"{unit.capitalize()} NAVs", "Share of the move, %", layers, ticks)
