"""The picture that goes with a watch or an alert."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from attribution.arrays import Floats
from navproof.results.screening import ScreenResult
from reports.charts import GREY, date_axis, draw, plot_area
from screening.pictures import Layer, Picture

FLAGGED, SHADE = "#b3401e", "#f3d9cf"


def _places(layer: Layer) -> Floats:
    dated = layer.x and isinstance(layer.x[0], str)
    return np.array(layer.x, dtype="datetime64[D]" if dated else float).astype(float)


def _paint(axes: Axes, layer: Layer, accent: str) -> None:
    x, colour = _places(layer), {"fund": accent, "reference": GREY, "flagged": FLAGGED}[layer.role]
    if layer.style == "spans":
        for at, (start, end) in enumerate(x.reshape(-1, 2)):
            axes.axvspan(start, end, color=SHADE, linewidth=0.6, label=None if at else layer.name)
    elif layer.style == "bars":
        width = 0.8 * (np.diff(x).min() if len(x) > 1 else 1)
        axes.bar(x, layer.y, width, color=colour, linewidth=0, label=layer.name)
    elif layer.style == "dots":
        size = 3.2 if layer.role == "reference" else 5.5
        axes.plot(x, layer.y, "o", color=colour, markersize=size, label=layer.name, clip_on=False)
    else:
        width = 0.9 if layer.role == "reference" else 1.3
        axes.plot(x, layer.y, color=colour, linewidth=width, label=layer.name)


def drawn(picture: Picture, accent: str) -> str:
    def paint(figure: Figure) -> None:
        axes = plot_area(figure, 0.42 if picture.x_label else 0.25, 1.38, "", right=1.45)
        for layer in picture.layers:
            _paint(axes, layer, accent)
        if any(layer.style == "bars" for layer in picture.layers):
            axes.axhline(0, color=GREY, linewidth=0.5)
        if isinstance(picture.layers[0].x[0], str):
            every = np.concatenate([_places(layer) for layer in picture.layers])
            margin = 20 * (picture.layers[0].style == "dots")
            date_axis(axes, np.array([every.min() - margin, every.max() + margin]))
        if picture.ticks:
            axes.set_xticks(range(len(picture.ticks)), picture.ticks)
        axes.set_xlabel(picture.x_label, labelpad=2)
        axes.text(0, 1.07, picture.y_label, transform=axes.transAxes, color=GREY)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.05), handlelength=1.2)

    return draw(1.6, paint)


def pictures(tests: Iterable[ScreenResult], accent: str) -> dict[str, str]:
    """By screen."""
    return {test.name: drawn(test.picture, accent) for test in tests if test.picture}
