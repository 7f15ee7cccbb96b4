"""Charts through time, as data URIs. No text of the user's goes into one."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from attribution.arrays import Floats
from navproof.results.attribution import ReportAttribution
from navproof.results.performance import Growth
from navproof.results.screening import RollingMeasures
from reports import formats as f
from reports.plots import GREY, INK, Canvas, Plot, round_dates, span_of

_DASHED, _DOTTED, _DASHES_AND_DOTS = "5.2 2", "1.3 1.6", "6.5 2 1.3 2"


def _days(dates: Sequence[dt.date]) -> Floats:
    """Since 1970."""
    return np.array(dates, dtype="datetime64[D]").astype(float)


def _pen(effect: str, accent: str) -> tuple[str, str]:
    """Its colour and its dashes."""
    return {
        "allocation": (accent, ""),
        "selection": (INK, _DASHED),
        "interaction": (GREY, ""),
        "currency": (GREY, _DOTTED),
        "curve": (accent, _DASHED),
        "income": (GREY, ""),
        "spread": (INK, _DOTTED),
    }.get(effect, (GREY, _DASHES_AND_DOTS))


def cumulated(attribution: ReportAttribution, effects: list[str], accent: str) -> str:
    path = attribution.classified_path or attribution.path
    margins = 100 * np.array([0.0, *(row.margin or 0.0 for row in path)])
    x = _days([attribution.start, *(row.date for row in path)])
    lines = {
        name: (100 * np.array([0.0, *(row.effects[name] for row in path)])).round(8)
        for name in effects
    }
    reach = span_of(*(y + side * margins for y in lines.values() for side in (-1, 1)))
    plot, labels = Plot(Canvas(129.6), span_of(x, margin=0), reach, 4, 111.6), []
    plot.value_axis()
    plot.level(0)
    for name, y in lines.items():
        colour, dashes = _pen(name, accent)
        value = f.number(y[-1], 2, signed=True)
        if attribution.intervals:
            value = f"≈ {f.number(y[-1], 1, signed=True)}"
            plot.area(x, y - margins, y + margins, colour, 0.14)
        plot.line(x, y, colour, dashes=dashes)
        labels.append((y[-1], f"{f.label(name)} {value}", colour))
    plot.bottom_axis(round_dates(plot.x))
    plot.label_ends(labels)
    return plot.canvas.uri()


def curve(attribution: ReportAttribution, accent: str) -> str:
    assert attribution.bonds
    points = attribution.bonds.curve
    years = np.array([point.years for point in points])
    start, end = 100 * np.array([(point.start_yield, point.end_yield) for point in points]).T
    plot, labels = Plot(Canvas(108), span_of(0, years, margin=0), span_of(start, end), 4, 90), []
    plot.value_axis("%")
    for y, date, colour in ((start, attribution.start, GREY), (end, attribution.end, accent)):
        plot.line(years, y, colour)
        labels.append((y[-1], f.date(date, short=True), colour))
    plot.bottom_axis()
    plot.label_ends(labels)
    return plot.canvas.uri()


def growth(history: Growth, accent: str) -> str:
    x, canvas, labels = _days(history.dates), Canvas(154.8), []
    pens = ("Benchmark", history.benchmark, GREY, 0.9), ("Fund", history.fund, accent, 1.3)
    lines = [(name, np.array(y, float), ink, width) for name, y, ink, width in pens if y]
    plot = Plot(canvas, span_of(x, margin=0), span_of(*(line[1] for line in lines)), 4, 93.6)
    plot.value_axis()
    for name, y, colour, width in lines:
        plot.line(x, y, colour, width)
        last = y[~np.isnan(y)][-1]
        # A line that starts later has no figure to set beside the fund's.
        labels.append((last, f"{name} {'(part)' if np.isnan(y[0]) else f.number(last, 1)}", colour))
    plot.bottom_axis({})
    plot.label_ends(labels)
    below = Plot(canvas, plot.x, (min(110 * history.max_drawdown, -0.1), 0), 104.4, 136.8)
    below.value_axis("%")
    below.area(x, 100 * np.array(history.drawdown), 0 * x, GREY)
    below.bottom_axis(round_dates(plot.x))
    below.label_ends([(sum(below.y) / 2, "Fall from peak", INK)])
    return canvas.uri()


def rolling_doubt(rows: list[RollingMeasures], limit: float, accent: str) -> str:
    x, y = _days([row.date for row in rows]), np.array([row.doubt_ratio for row in rows], float)
    low, high = span_of(y, 0, limit, margin=0.06)
    plot = Plot(Canvas(100.8), span_of(x, margin=0), (low * (np.nanmin(y) < 0), high), 4, 82.8)
    plot.value_axis()
    plot.line(x, y, accent)
    plot.level(limit, INK, 0.8, "3.2 1.6")
    plot.bottom_axis(round_dates(plot.x))
    last = float(y[~np.isnan(y)][-1])
    plot.label_ends([(last, f"Fund {f.ratio(last)}", accent), (limit, f"Limit {limit:g}", INK)])
    return plot.canvas.uri()
