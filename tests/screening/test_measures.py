"""The MPPM and the doubt ratio against their definitions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from screening import ScreeningError, doubt_ratio, doubt_ratio_shortcut, implied_rho, mppm

RETURNS = np.random.default_rng(0).normal(0.008, 0.03, (60, 3))
ONE, CASH = RETURNS[:, 0], np.linspace(0.001, 0.004, 60)


@pytest.mark.parametrize("rho", [0, 0.5, 2, 3, 4, 30])
def test_both_formulas_follow_their_definitions(rho):
    growth = (1 + ONE) / (1 + CASH)
    assert mppm(ONE, CASH, rho) == approx(12 / (1 - rho) * np.log(np.mean(growth ** (1 - rho))))
    x = np.log(growth)
    assert mppm(ONE, CASH, rho, 250, "brown") == approx(250 * (x.mean() + (1 - rho) / 2 * x.var()))


def test_rho_of_one_is_the_limit_and_a_huge_rho_is_the_worst_month():
    assert mppm(ONE, CASH, 1) == approx(mppm(ONE, CASH, 1 + 1e-9), abs=1e-9)
    assert mppm(ONE, 0, 1e6) == approx(12 * np.log1p(ONE.min()), abs=1e-3)


def test_the_doubt_ratio_follows_from_the_mppm_and_equals_browns_shortcut():
    two, three = mppm(ONE, CASH, 2), mppm(ONE, CASH, 3)
    assert doubt_ratio(ONE, CASH) == approx(two / (two - three) + 2)
    assert doubt_ratio_shortcut(ONE, CASH) == approx(doubt_ratio(ONE, CASH, "brown"))


def test_many_funds_at_once_give_each_funds_own_value():
    assert mppm(RETURNS, CASH) == approx([mppm(column, CASH) for column in RETURNS.T])
    table = pd.DataFrame(RETURNS, columns=list("abc"))
    assert doubt_ratio(table, pd.Series(CASH)[::-1])["b"] == approx(
        doubt_ratio(RETURNS[:, 1], CASH)
    )


def test_the_rho_that_a_benchmark_implies():
    wanted = (np.log(np.mean(1 + ONE)) - np.log(1.002)) / np.var(np.log1p(ONE))
    assert implied_rho(ONE, 0.002) == approx(wanted)


@pytest.mark.parametrize(
    ("returns", "cash", "words"),
    [
        ([0.01] * 12, 0.001, "no variance"),
        ([0.0] * 60, CASH, "no variance"),
        ([0.01, np.nan, 0.02], 0, "row 1 is missing"),
        ([0.01, -1.0, 0.02], 0, "100% or worse"),
        (ONE, None, "never taken to be zero"),
        (ONE, CASH[:5], "shape"),
        ([], 0, "two returns"),
    ],
)
def test_what_has_no_ratio_says_why(returns, cash, words):
    with pytest.raises(ScreeningError, match=words):
        doubt_ratio(returns, cash)


@pytest.mark.parametrize(("returns", "cash"), [(ONE, 3.0), (100 * np.cumprod(1 + ONE), 0.002)])
def test_navs_or_a_rate_in_percent_are_refused(returns, cash):
    with pytest.raises(ScreeningError, match="not percent or NAVs"):
        mppm(returns, cash)
