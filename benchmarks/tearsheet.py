"""The peer for whole reports: one quantstats HTML tearsheet of 754 days against a benchmark."""

import logging
import statistics
import tempfile
import warnings

import matplotlib
import numpy as np
import pandas as pd

from benchmarks.measure import best_seconds


def tearsheet_seconds() -> float:
    """The median of three, after one to warm up."""
    matplotlib.use("agg")
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    import quantstats

    rng, dates = np.random.default_rng(0), pd.bdate_range(end="2025-12-31", periods=754)
    fund, index = (
        pd.Series(rng.normal(0.0004, 0.01, 754), dates, name=name) for name in ("fund", "index")
    )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):

        def tearsheet() -> None:
            quantstats.reports.html(fund, benchmark=index, output=f"{folder}/sheet.html")

        return statistics.median([best_seconds(tearsheet, 1) for _ in range(4)][1:])
