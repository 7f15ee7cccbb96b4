"""Lines, areas and bars on scaled axes, as SVG.

A report's few charts need no more than this, and a plotting library made each report a fifth
slower.
"""

import base64
import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from attribution.arrays import Floats
from reports import formats as f
from reports.fonts import FAMILY, width_of

INK, GREY, LIGHT = "#1c2329", "#7d868d", "#dde1e4"
WIDTH = 504.0
"""Of every chart. All lengths are in points, and heights count from the top."""

_FONT_SIZE, _LINE_HEIGHT = 8.5, 10.8
_MOST_POINTS = 300
_MOST_DATES = 9
_DATE_STEPS = ("D", "2D", "7D", "MS", "2MS", "3MS", "6MS", "YS", "2YS", "5YS", "10YS", "50YS")

Span = tuple[float, float]


@dataclass
class Canvas:
    height: float
    _elements: list[str] = field(default_factory=list)

    def add(self, tag: str, text: str = "", **attributes: object) -> None:
        shown = " ".join(f'{name.replace("_", "-")}="{v}"' for name, v in attributes.items() if v)
        self._elements.append(f"<{tag} {shown}>{html.escape(text)}</{tag}>")

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str = INK,
        anchor: Literal["middle", "end"] | None = None,
    ) -> None:
        """`y` is its middle. SVG's own anchor is slow in a PDF, where some viewers clip it too."""
        x -= {None: 0, "middle": 0.5, "end": 1}[anchor] * width_of(text, _FONT_SIZE)
        self.add("text", text, x=f"{x:.1f}", y=f"{y + 0.34 * _FONT_SIZE:.1f}", fill=colour)

    def stroke(self, path: str, colour: str, width: float, dashes: str = "") -> None:
        self.add(
            "path", d=path, fill="none", stroke=colour, stroke_width=width, stroke_dasharray=dashes
        )

    def uri(self) -> str:
        # A browser gives a picture none of the page's fonts.
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}pt" height="{self.height}pt" '
            f'viewBox="0 0 {WIDTH} {self.height}" font-family="{FAMILY},sans-serif" '
            f'font-size="{_FONT_SIZE}" stroke-linejoin="round">{"".join(self._elements)}</svg>'
        )
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def span_of(*values: ArrayLike, margin: float = 0.05) -> Span:
    """From the least to the greatest of those that are known, with a little room at both ends."""
    every = np.concatenate([np.ravel(each) for each in values]).astype(float)
    low, high = float(np.nanmin(every)), float(np.nanmax(every))
    room = margin * (high - low) if high - low > 1e-9 else 0.05 * max(abs(high), 1)
    return low - room, high + room


def round_values(span: Span, most: int) -> list[float]:
    """Evenly spaced round numbers, which cut a span into at most so many parts."""
    least = (span[1] - span[0]) / most
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[steps >= least * (1 - 1e-9)][0]
    counts = np.arange(np.ceil(span[0] / step - 1e-9), np.floor(span[1] / step + 1e-9) + 1)
    return [float(f"{value:.12g}") + 0.0 for value in step * counts]


def round_dates(span: Span) -> dict[float, str]:
    """The first days of years or of months, or else some days; as days since 1970."""
    first, last = (pd.Timestamp(int(end), unit="D") for end in (np.ceil(span[0]), span[1]))
    for step in _DATE_STEPS:
        start = first if step.endswith("D") else first.replace(month=1, day=1)
        dates = pd.date_range(start, last, freq=step)
        if len(dates := dates[dates >= first]) <= _MOST_DATES:
            break
    shown = {"D": slice(0, 2), "MS": slice(1, 3), "YS": slice(2, 3)}[step.lstrip("0123456789")]
    days = dates.to_numpy("datetime64[D]")
    labels = [" ".join(f.date(str(day), short=True).split()[shown]) for day in days]
    if step.endswith("D"):
        labels[0] += f" {dates[0].year}"
    return dict(zip(days.astype(float).tolist(), labels, strict=True))


def _figure(value: float, unit: str = "") -> str:
    return f"{value:,.6g}{unit}".replace("-", "−")


def _thinned(y: Floats) -> list[int]:
    """The places of fewer points than the page can show, among them every high and low."""
    if not np.ptp(y):
        return [0, len(y) - 1]
    if len(y) <= _MOST_POINTS:
        return list(range(len(y)))
    kept = {0, len(y) - 1}
    for part in np.array_split(np.flatnonzero(~np.isnan(y)), _MOST_POINTS // 2):
        if len(part):
            kept |= {part[y[part].argmin()], part[y[part].argmax()]}
    return sorted(kept)


@dataclass(frozen=True)
class Plot:
    """The values `x` and `y`, laid on a part of a canvas. Labels go to the right of it."""

    canvas: Canvas
    x: Span
    y: Span
    top: float
    bottom: float
    left: float = 37.5
    right: float = 414.0

    def _across(self, x: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(x, float), self.x, (self.left, self.right)))

    def _down(self, y: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(y, float), self.y, (self.bottom, self.top)))

    def _path(self, x: ArrayLike, y: ArrayLike) -> str:
        """It breaks where a value is missing."""
        parts, joined = [], False
        for across, down in zip(self._across(x).tolist(), self._down(y).tolist(), strict=True):
            if known := not np.isnan(down):
                parts.append(f"{' ' if joined else 'M'}{across:.2f} {down:.2f}")
            joined = known
        return "".join(parts)

    def value_axis(self, unit: str = "") -> None:
        values = round_values(self.y, 5 if self.bottom - self.top > 58 else 2)
        self.canvas.stroke("".join(self._path(self.x, (v, v)) for v in values), LIGHT, 0.5)
        for value, down in zip(values, self._down(values), strict=True):
            self.canvas.text(self.left - 7, down, _figure(value, unit), anchor="end")

    def bottom_axis(self, ticks: dict[float, str] | None = None, most: int = 8) -> None:
        """Without `ticks`, at round numbers."""
        if ticks is None:
            ticks = {value: _figure(value) for value in round_values(self.x, most)}
        places = self._across(list(ticks))
        marks = "".join(f"M{across:.2f} {self.bottom}v3.5" for across in places)
        self.canvas.stroke(f"M{self.left} {self.bottom}H{self.right}{marks}", GREY, 0.5)
        for across, label in zip(places, ticks.values(), strict=True):
            self.canvas.text(across, self.bottom + 11, label, anchor="middle")

    def line(self, x: Floats, y: Floats, colour: str, width: float = 1.3, dashes: str = "") -> None:
        kept = _thinned(y)
        self.canvas.stroke(self._path(x[kept], y[kept]), colour, width, dashes)

    def level(self, y: float, colour: str = GREY, width: float = 0.5, dashes: str = "") -> None:
        self.canvas.stroke(self._path(self.x, (y, y)), colour, width, dashes)

    def area(
        self, x: Floats, low: Floats, high: Floats, colour: str, opacity: float | None = None
    ) -> None:
        edges = [(x[kept], y[kept]) for y in (low, high) for kept in [_thinned(y)]]
        outline = (np.append(there, back[::-1]) for there, back in zip(*edges, strict=True))
        self.canvas.add("path", d=self._path(*outline) + "Z", fill=colour, fill_opacity=opacity)

    def boxes(self, sides: Iterable[tuple[float, float, float, float]], colour: str) -> None:
        """Each from one `x` to another, and from one `y` to another."""
        paths = (self._path((a, b, b, a), (low, low, high, high)) for a, b, low, high in sides)
        self.canvas.add("path", d="".join(f"{path}Z" for path in paths), fill=colour)

    def dots(self, x: Floats, y: Floats, colour: str, size: float) -> None:
        for across, down in zip(self._across(x), self._down(y), strict=True):
            if not np.isnan(down):
                place = {"cx": f"{across:.2f}", "cy": f"{down:.2f}"}
                self.canvas.add("circle", "", r=size / 2, fill=colour, **place)

    def label_ends(self, labels: Sequence[tuple[float, str, str]]) -> None:
        """Name each line, given its last value and its colour. Names that would touch move up."""
        places: list[float] = []
        for value, _, _ in (labels := sorted(labels)):
            places.append(min([float(self._down(value)), *(p - _LINE_HEIGHT for p in places)]))
        excess = max(self.top - places[-1], 0)
        for place, (_, text, colour) in zip(places, labels, strict=True):
            self.canvas.text(self.right + 4.5, place + excess, text, colour)
