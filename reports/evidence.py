"""The picture that goes with a watch or an alert."""

from collections.abc import Iterable

import numpy as np

from attribution.arrays import Floats
from navproof.results.screening import ScreenResult
from reports.plots import GREY, Canvas, Plot, round_dates, span_of
from screening.pictures import Layer, Picture

FLAGGED, SHADE = "#b3401e", "#f3d9cf"


def _is_dated(layer: Layer) -> bool:
    return bool(layer.x) and isinstance(layer.x[0], str)


def _places(layer: Layer) -> Floats:
    return np.array(layer.x, dtype="datetime64[D]" if _is_dated(layer) else float).astype(float)


def _paint(plot: Plot, layer: Layer, colour: str) -> None:
    x, y, thin = _places(layer), np.array(layer.y, dtype=float), layer.role == "reference"
    if layer.style == "spans":
        least = (plot.x[1] - plot.x[0]) / 500
        plot.boxes(((a, max(b, a + least), *plot.y) for a, b in x.reshape(-1, 2)), colour)
    elif layer.style == "bars":
        half = 0.4 * _spacing(x)
        plot.boxes(((at - half, at + half, 0, top) for at, top in zip(x, y, strict=True)), colour)
    elif layer.style == "dots":
        plot.dots(x, y, colour, 4.2 if thin else 6.5)
    else:
        plot.line(x, y, colour, 0.9 if thin else 1.3)


def _spacing(x: Floats) -> float:
    return float(np.diff(x).min()) if len(x) > 1 else 1.0


def _key(plot: Plot, row: int, layer: Layer, colour: str) -> None:
    """The layer's line of the legend, with a sample that is drawn as the layer is."""
    left, top = plot.right + 8, plot.top + 12 * row
    sample = Plot(plot.canvas, (0, 1), (0, 1), top, top + 6, left, left + 10)
    if layer.style == "dots":
        sample.dots(np.array([0.5]), np.array([0.5]), colour, 5)
    elif layer.style == "line":
        sample.level(0.5, colour, 1.3)
    else:
        sample.boxes([(0, 1, 0, 1)], colour)
    plot.canvas.text(left + 15, top + 3, layer.name)


def drawn(picture: Picture, accent: str) -> str:
    layers, dated = picture.layers, _is_dated(picture.layers[0])
    bars = [_places(layer) for layer in layers if layer.style == "bars"]
    edges = [x + side * _spacing(x) / 2 for x in bars for side in (-1, 1)]
    margin = 0.02 if any(layer.style == "dots" for layer in layers) else 0
    across = span_of(*map(_places, layers), *edges, margin=margin)
    values = np.concatenate([layer.y for layer in layers])
    low, high = span_of(values, [0] * len(bars))
    low = 0 if bars and values.min() >= 0 else low
    plot = Plot(Canvas(115.2), across, (low, high), 16, 85 if picture.x_label else 97, right=400)
    colours = {"fund": accent, "reference": GREY, "flagged": FLAGGED}
    painted = [(each, SHADE if each.style == "spans" else colours[each.role]) for each in layers]
    plot.value_axis()
    for layer, colour in sorted(painted, key=lambda pair: pair[0].style != "spans"):
        _paint(plot, layer, colour)
    for row, (layer, colour) in enumerate(painted):
        _key(plot, row, layer, colour)
    if bars:
        plot.level(0)
    named = {float(at): tick for at, tick in enumerate(picture.ticks or ())}
    plot.bottom_axis(named or (round_dates(plot.x) if dated else None))
    plot.canvas.text((plot.left + plot.right) / 2, 108, picture.x_label, anchor="middle")
    plot.canvas.text(plot.left, 7, picture.y_label, GREY)
    return plot.canvas.uri()


def pictures(tests: Iterable[ScreenResult], accent: str) -> dict[str, str]:
    """By screen."""
    return {test.name: drawn(test.picture, accent) for test in tests if test.picture}
