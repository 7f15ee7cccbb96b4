"""Charts through time, as SVG. No text of the user's goes into one."""

import base64
import datetime as dt
import io
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from attribution.arrays import Floats
from navproof.results.attribution import ReportAttribution
from navproof.results.performance import Growth
from navproof.results.screening import RollingMeasures
from reports import formats as f
from reports.fonts import FAMILY, font_files

INK, GREY, LIGHT = "#1c2329", "#7d868d", "#dde1e4"
WIDTH_INCHES = 7.0
_MOST_POINTS = 400

_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "navproof",
    "font.family": FAMILY,
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "figure.frameon": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "xtick.major.width": 0.5,
    "ytick.left": False,
    "grid.color": LIGHT,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
}


@cache
def _load_fonts() -> None:
    for path in font_files().values():
        font_manager.fontManager.addfont(path)


def draw(height_inches: float, paint: Callable[[Figure], None]) -> str:
    """A data URI of what `paint` draws, whatever the user's own Matplotlib settings are."""
    _load_fonts()
    with mpl.rc_context({**mpl.rcParamsDefault, **_SETTINGS, "backend": "svg"}):
        figure = Figure((WIDTH_INCHES, height_inches))
        paint(figure)
        out = io.BytesIO()
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        FigureCanvasSVG(figure).print_svg(out, metadata=blank)  # type: ignore[no-untyped-call]
    # A browser gives a picture none of the page's fonts.
    svg = out.getvalue().replace(f"'{FAMILY}'".encode(), f"'{FAMILY}', sans-serif".encode())
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def plot_area(figure: Figure, bottom: float, top: float, unit: str, right: float = 1.25) -> Axes:
    """A plot from `bottom` to `top`, in inches, with room on its right for the lines' labels."""
    height = figure.get_figheight()
    box = (
        0.52 / WIDTH_INCHES,
        bottom / height,
        1 - (0.52 + right) / WIDTH_INCHES,
        (top - bottom) / height,
    )
    axes = figure.add_axes(box)
    axes.patch.set_visible(False)
    axes.grid(axis="y", clip_on=False)
    axes.yaxis.set_major_locator(
        ticker.MaxNLocator(5 if top - bottom > 0.8 else 2, steps=[1, 2, 2.5, 5, 10])
    )
    axes.yaxis.set_major_formatter(lambda value, _: f"{value + 0:,.6g}{unit}".replace("-", "−"))
    return axes


def _numbers(dates: Sequence[dt.date]) -> Floats:
    """Dates as Matplotlib counts them: days since 1970."""
    return np.array(dates, dtype="datetime64[D]").astype(float)


def date_axis(axes: Axes, x: Floats) -> None:
    span = x[-1] - x[0]
    axes.set_xlim(x[0], x[-1] if span else x[0] + 1)
    locator: Any = mdates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    found = locator.tick_values(*mdates.num2date([x[0], x[-1]])) if span > 6 else x  # type: ignore[no-untyped-call]
    ticks = [tick for tick in found if x[0] <= tick <= x[-1] and tick == int(tick)]
    dates = [f.date(str(np.datetime64(int(tick), "D")), short=True).split() for tick in ticks]
    firsts = all(date[0] == "1" for date in dates)
    yearly = firsts and all(date[1] == "Jan" for date in dates)
    shown = slice(2, 3) if yearly else slice(1, 3) if firsts else slice(0, 2)
    axes.set_xticks(ticks, [" ".join(date[shown]) for date in dates])


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Fewer points than the page can show, keeping every high and low."""
    if len(x) <= _MOST_POINTS:
        return x, y
    kept = {0, len(x) - 1}
    for part in np.array_split(np.flatnonzero(~np.isnan(y)), _MOST_POINTS // 2):
        if len(part):
            kept |= {part[y[part].argmin()], part[y[part].argmax()]}
    return x[sorted(kept)], y[sorted(kept)]


def _label_ends(axes: Axes, labels: list[tuple[float, str, str]]) -> None:
    """Name each line at its right end, moving names apart where they would touch."""
    low, high = axes.get_ylim()
    step = 0.15 / (axes.get_position().height * axes.get_figure(root=True).get_figheight())  # type: ignore[union-attr]
    labels = sorted(labels)
    places = [(value - low) / (high - low) for value, _, _ in labels]
    for at in range(1, len(places)):
        places[at] = max(places[at], places[at - 1] + step)
    excess = max(places[-1] - 1, 0)
    for place, (_, text, colour) in zip(places, labels, strict=True):
        axes.text(1.012, place - excess, text, transform=axes.transAxes, color=colour, va="center")


def _pens(accent: str) -> dict[str, tuple[str, Any]]:
    return {
        "allocation": (accent, "-"),
        "selection": (INK, (0, (4, 1.5))),
        "interaction": (GREY, "-"),
        "currency": (GREY, (0, (1, 1.2))),
        "curve": (accent, "-"),
        "income": (GREY, "-"),
        "spread": (INK, (0, (1, 1.2))),
    }


def cumulated(attribution: ReportAttribution, effects: list[str], accent: str) -> str:
    path = attribution.decided_path or attribution.path
    margins = 100 * np.array([0.0, *(row.margin or 0.0 for row in path)])
    x = _numbers([attribution.start, *(row.date for row in path)])

    def paint(figure: Figure) -> None:
        axes, labels = plot_area(figure, 0.25, 1.75, ""), []
        for name in effects:
            colour, dashes = _pens(accent).get(name, (GREY, (0, (5, 1.5, 1, 1.5))))
            y = 100 * np.array([0.0, *(row.effects[name] for row in path)])
            axes.plot(*_thinned(x, y.round(8)), color=colour, linestyle=dashes, clip_on=False)
            value = f.number(y[-1], 2, signed=True)
            if attribution.intervals:
                value = f"≈ {f.number(y[-1], 1, signed=True)}"
                some = np.unique(np.linspace(0, len(x) - 1, 130).astype(int))
                low, high = (y - margins)[some], (y + margins)[some]
                axes.fill_between(x[some], low, high, color=colour, alpha=0.14, linewidth=0)
            labels.append((y[-1], f"{f.label(name)} {value}", colour))
        axes.axhline(0, color=GREY, linewidth=0.5)
        date_axis(axes, x)
        _label_ends(axes, labels)

    return draw(1.8, paint)


def curve(attribution: ReportAttribution, accent: str) -> str:
    assert attribution.bonds
    points = attribution.bonds.curve

    def paint(figure: Figure) -> None:
        axes, labels = plot_area(figure, 0.25, 1.45, "%"), []
        for key, colour in (("start", GREY), ("end", accent)):
            y = [100 * getattr(point, key) for point in points]
            axes.plot([point.years for point in points], y, color=colour, clip_on=False)
            labels.append((y[-1], f.date(getattr(attribution, key), short=True), colour))
        axes.set_xlim(0, points[-1].years)
        _label_ends(axes, labels)

    return draw(1.5, paint)


def growth(history: Growth, accent: str) -> str:
    x = _numbers(history.dates)

    def paint(figure: Figure) -> None:
        axes, labels = plot_area(figure, 0.85, 2.1, ""), []
        lines = ("benchmark", history.benchmark, GREY, 0.9), ("fund", history.fund, accent, 1.3)
        for name, values, colour, width in lines:
            if values is not None:
                y = np.array(values, dtype=float)
                axes.plot(*_thinned(x, y), color=colour, linewidth=width, clip_on=False)
                last = y[~np.isnan(y)][-1]
                # A line that starts later has no figure to set beside the fund's.
                value = "(part)" if np.isnan(y[0]) else f.number(last, 1)
                labels.append((last, f"{name.capitalize()} {value}", colour))
        axes.set_xlim(x[0], x[-1])
        axes.set_xticks([])
        _label_ends(axes, labels)
        below = plot_area(figure, 0.25, 0.7, "%")
        dates, falls = _thinned(x, 100 * np.array(history.drawdown))
        below.fill([x[0], *dates, x[-1]], [0, *falls, 0], color=GREY, linewidth=0, clip_on=False)
        below.set_ylim(min(110 * history.max_drawdown, -0.1), 0)
        date_axis(below, x)
        _label_ends(below, [(sum(below.get_ylim()) / 2, "Fall from peak", INK)])

    return draw(2.15, paint)


def rolling_doubt(rows: list[RollingMeasures], limit: float, accent: str) -> str:
    x = _numbers([row.date for row in rows])
    y = np.array([row.doubt_ratio for row in rows], dtype=float)

    def paint(figure: Figure) -> None:
        axes = plot_area(figure, 0.25, 1.35, "")
        axes.plot(x, y, color=accent, clip_on=False)
        axes.axhline(limit, color=INK, linewidth=0.8, linestyle=(0, (4, 2)))
        low, high = min(float(np.nanmin(y)), 0.0), max(float(np.nanmax(y)), limit)
        axes.set_ylim(low - 0.05 * (high - low) * (low < 0), high + 0.08 * (high - low))
        date_axis(axes, x)
        last = float(y[~np.isnan(y)][-1])
        _label_ends(
            axes, [(last, f"Fund {f.ratio(last)}", accent), (limit, f"Limit {limit:g}", INK)]
        )

    return draw(1.4, paint)
