"""A chart puts each value where its axes say."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports import evidence
from reports.plots import Canvas, Plot, round_dates, round_values, span_of
from screening.pictures import Layer, Picture


def elements(uri, tag):
    svg = ElementTree.fromstring(base64.b64decode(uri.split(",")[1]))
    return svg.findall(f"{{http://www.w3.org/2000/svg}}{tag}")


def points(path):
    return np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)


def span(first, last):
    return tuple(np.array([first, last], "datetime64[D]").astype(float))


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(2, 8))
def test_an_axis_has_evenly_spaced_values_inside_its_span(low, size, most):
    values = round_values((low, low + size), most)
    assert 1 <= len(values) <= most + 1
    assert low - 1e-6 * size <= values[0] and values[-1] <= low + size * (1 + 1e-6)
    assert np.diff(values, 2) == pytest.approx(0, abs=size / 100)


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2025-03-03", "2025-03-05", ["3 Mar 2025", "4 Mar", "5 Mar"]),
        ("2025-09-30", "2025-12-31", ["Oct 2025", "Nov 2025", "Dec 2025"]),
        ("1990-11-30", "2008-10-31", [str(year) for year in range(1992, 2009, 2)]),
    ],
)
def test_dates_are_marked_at_the_pace_that_fits(first, last, labels):
    assert list(round_dates(span(first, last)).values()) == labels


def test_a_long_line_keeps_its_extremes_and_a_short_one_breaks_at_a_gap():
    y = np.random.default_rng(0).uniform(40, 60, 5000)
    y[[1234, 3210]] = 100, 0
    plot = Plot(Canvas(100), (0, 4999), (0, 100), top=0, bottom=100, left=0, right=499.9)
    plot.line(np.arange(5000.0), y, "black")
    plot.line(np.arange(5.0), np.array([1, 2, np.nan, 4, 5]), "black")
    long, short = elements(plot.canvas.uri(), "path")
    drawn = points(long).tolist()
    assert len(drawn) < 400 and [123.4, 0] in drawn and [321, 100] in drawn
    assert short.get("d").count("M") == 2 and len(points(short)) == 4


def test_a_flat_line_has_room_and_labels_that_would_touch_are_moved_apart():
    plot = Plot(Canvas(100), (0, 1), span_of([3, 3]), 0, 100)
    plot.label_ends([(3, "<one>", "black"), (3, "two", "black")])
    one, two = elements(plot.canvas.uri(), "text")
    assert one.text == "<one>" and float(one.get("y")) - float(two.get("y")) > 10


def test_bars_stand_on_zero_and_are_as_high_as_their_values():
    bars = Layer("Late", "bars", "flagged", [0, 1], [10, 30])
    uri = evidence.drawn(Picture("", "Days", "Share", [bars], ["At once", "1 later"]), "#000000")
    filled = next(each for each in elements(uri, "path") if each.get("fill") == evidence.FLAGGED)
    small, large = points(filled)[:, 1].reshape(2, 4)
    assert small.max() == large.max()
    assert np.ptp(large) == pytest.approx(3 * np.ptp(small), rel=0.01)
    assert {"At once", "Late", "Share"} <= {each.text for each in elements(uri, "text")}
