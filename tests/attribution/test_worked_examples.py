"""Hedges and the geometric methods: published figures, and properties."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attribution import attribute
from attribution.campisi import BondRows, Side, campisi
from attribution.curves import Curves
from tests.support import SHARED, random_segments

SIDES = {"w": "portfolio_weight", "W": "benchmark_weight"}


def example(name):
    if not (path := SHARED / "examples" / f"{name}.csv").exists():
        pytest.skip("The worked examples are not part of this repository.")
    return pd.read_csv(path)


def test_bacons_hedged_portfolio():
    rows = example("bacon_currency").rename(
        columns=SIDES
        | {"r_local": "portfolio_return", "b_local": "benchmark_return"}
        | {"w_forward": "portfolio_forward", "W_forward": "benchmark_forward"}
    )
    result = attribute(
        rows.assign(
            date="2008-12-31", currency_return=rows.spot_end - 1, forward_premium=rows.forward - 1
        ),
        interaction="selection",
    )
    by_currency = result.currencies[["effect", "cross_product"]].sum()
    found = (result.excess_return, result.effects["allocation"], result.effects["selection"])
    assert (*found, *by_currency) == pytest.approx(
        (0.027515, -0.013, 0.031, 0.013279, -0.003764), abs=1e-6
    )
    assert result.effects["currency"] == pytest.approx(by_currency.sum())


def test_morningstars_three_levels():
    rows, by = example("morningstar_three_level"), ["region", "sector", "size"]
    result = attribute(rows, "geometric", by=by)
    for effect, segment, value in example("morningstar_expected").to_numpy():
        level, name = effect.split() if " " in effect else ("size", effect)
        assert result.levels[level].loc[segment, name] == pytest.approx(value, abs=5.1e-5)


def test_mencheros_method_gives_its_peers_figures():
    rows, expected = example("menchero_peer_segments"), example("menchero_peer_expected")
    rows["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rows["period"], unit="D")
    found = attribute(rows, "geometric-menchero").segments.loc[expected["segment"]]
    assert 100 * found[["allocation", "selection"]].to_numpy() == pytest.approx(
        expected[["allocation_pct", "selection_pct"]].to_numpy(), abs=0.0051
    )


def test_campisis_asset_backed_bonds():
    """He has coupon income alone, and one change in the curve, read at the nearest duration."""
    sector = example("campisi_sectors").set_index("sector").loc["Asset-backed"]
    changes = example("campisi_curve").set_index("duration")["change_pct"]
    change = changes.iloc[np.abs(changes.index - sector.duration).argmin()]
    dates = pd.to_datetime(["1999-01-01", "2000-01-01"])
    curves = Curves.of("UST", pd.DataFrame({2: [4, 4 + change], 30: [4, 4 + change]}, dates))
    one, income = np.ones(1), sector.coupon_pct / sector.price
    figures = (each * one for each in (5, income, income, sector.duration, 0))
    rows, first = BondRows(one > 0, one < 0, one < 0, *figures), np.zeros(1, int)
    side = Side(first, first, one, one * sector.total_return_pct / 100, 0 * one, rows)
    sums = campisi((side, side), ["Asset-backed"], curves).sectors.sums
    found = [sums[part][0, 0, 0] for part in ("coupon", "shift", "credit")]
    assert found == pytest.approx([0.0626, -0.0509, 0.0064], abs=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 9))
def test_mencheros_segments_and_nested_levels_compound_to_the_excess(seed, periods):
    rows = random_segments(periods, 6, seed)
    rows["region"] = np.where(rows["segment"] < "S3", "East", "West")
    flat, nested = (
        attribute(rows, "geometric-menchero"),
        attribute(rows, "geometric", by="region,segment"),
    )
    whole = pytest.approx(1 + flat.geometric_excess_return, abs=1e-12)
    assert np.prod(1 + flat.segments[["allocation", "selection"]].to_numpy()) == whole
    totals = [each["allocation"].sum() for each in nested.levels.values()]
    assert np.prod(np.add(1, totals)) * (1 + nested.effects["selection"]) == whole
    for result in (flat, nested):
        assert np.prod(np.add(1, list(result.effects.values()))) == whole


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_a_fully_hedged_fund_has_no_currency_effect_beyond_the_premium(seed):
    rows, rng = random_segments(4, 3, seed), np.random.default_rng(seed)
    foreign = rows["segment"] != "S0"
    rows = rows.assign(
        currency=rows["segment"],
        portfolio_return=0.0,
        benchmark_return=0.0,
        currency_return=foreign * rng.uniform(-0.1, 0.1, len(rows)),
        forward_premium=foreign * rng.uniform(-0.01, 0.01, len(rows)),
    )
    for side in ("portfolio", "benchmark"):
        rows[f"{side}_forward"] = -(
            rows[f"{side}_weight"] * foreign * (1 + rows["forward_premium"])
        )
    result = attribute(rows)
    premium = (rows["portfolio_weight"] * rows["forward_premium"]).groupby(rows["date"]).sum()
    assert result.portfolio_return == pytest.approx((1 + premium).prod() - 1, abs=1e-12)
    assert result.effects["currency"] == pytest.approx(0, abs=1e-12)
