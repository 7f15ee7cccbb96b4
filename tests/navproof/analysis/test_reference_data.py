"""Real funds and published examples, against an independent implementation and the papers."""

import json
import re

import pytest
from pytest import approx

from attribution import Linking
from tests.support import Space, pages

ETFS = ["COWZ", "QQQM", "RPG", "SPHB", "SPHQ", "SPMO", "XLG"]
TEXTBOOK = ["MEFOP", "TEHRAN", "IDENTICAL", "BACON", "EQUAL-TOTALS", "ONE-SIDED"]
HELD = [("us-etfs", fund) for fund in ETFS] + [("arkk", "ARKK")]


def expected(shared, name):
    return json.loads((shared / name / "expected.json").read_text())


def assert_screen(found, wanted):
    assert found["observations"] == wanted["observations"]
    for formula in ("ingersoll", "brown"):
        assert found["mppm"][formula] == approx(wanted["mppm"][formula], abs=1e-9)
        assert found["doubt_ratio"][formula] == approx(wanted["doubt_ratio"][formula], rel=1e-9)


@pytest.mark.parametrize(("name", "fund"), HELD + [("textbook", fund) for fund in TEXTBOOK])
def test_attribution_matches_the_reference(shared, real, name, fund):
    wanted = expected(shared, name)[fund]
    wanted = wanted.get("attribution", wanted)
    found = real(name).json("attribute", fund, "--linking", "all")
    for key in {"start", "end", "periods", "portfolio_return", "benchmark_return"} & wanted.keys():
        assert found[key] == approx(wanted[key], abs=1e-9)
    assert found["reconciliation"]["nav_return"] == approx(wanted.get("nav_return"), abs=1e-9)
    methods = {row["linking"]: row for row in found["methods"]}
    assert methods.keys() == {*wanted["effects"], Linking.GEOMETRIC_MENCHERO} == set(Linking)
    for linking, effects in wanted["effects"].items():
        assert {key: methods[linking][key] for key in effects} == approx(effects, abs=1e-9)
    assert found["order_dependence"]["gap"] == approx(wanted["order_gap"], abs=1e-9)
    assert found["order_dependence"]["flagged"] == wanted["order_flagged"]
    rows = {row["segment"]: row for row in found["segments"]}
    assert rows.keys() == wanted["carino_segments"].keys()
    for segment, effects in wanted["carino_segments"].items():
        assert {key: rows[segment][key] for key in effects} == approx(effects, abs=1e-9)
    assert not found["withheld"]


@pytest.mark.parametrize(("name", "fund"), HELD)
def test_screening_matches_the_reference(shared, real, name, fund):
    wanted = expected(shared, name)[fund]["screen"]
    (found,) = real(name).json("screen", fund, "--as-of", wanted["as_of"])
    assert_screen(found, wanted)
    assert found["verdict"] == "clear"


def test_an_incomplete_month_is_left_out(shared, real):
    (found,) = real("us-etfs").json("screen", "QQQM")
    assert_screen(found, expected(shared, "us-etfs")["QQQM"]["screen"])


@pytest.mark.parametrize("returns", ["log", "simple"])
def test_hungarian_funds_match_the_reference_and_the_paper(shared, real, returns):
    window = ("--from", "2010-04-29", "--to", "2017-04-27", "--frequency", "daily")
    results = real("hungary").json("screen", *window, "--returns", returns)
    assert len(results) == 3
    for found in results:
        wanted = expected(shared, "hungary")[found["fund"]]
        assert_screen(found, wanted[returns])
        for formula in ("ingersoll", "brown") if returns == "log" else ():
            printed = wanted["published"]
            assert {k: round(v, 4) for k, v in found["mppm"][formula].items()} == printed["mppm"][
                formula
            ]
            assert found["doubt_ratio"][formula] == approx(
                printed["doubt_ratio"][formula], abs=0.05
            )


def test_the_formulas_rank_the_hungarian_funds_as_the_paper_does(real):
    window = ("--from", "2010-04-29", "--to", "2017-04-27", "--frequency", "daily")
    found = real("hungary").json("screen", *window, "--returns", "log", "--compare")
    assert [row["ingersoll_3"] for row in found["ranks"]] == [1, 3, 2]
    assert [row["brown_3"] for row in found["ranks"]] == [2, 3, 1]
    assert {row["measure"]: row["rank_changes"] for row in found["agreement"]} == {
        "2": 0,
        "3": 2,
        "4": 0,
        "doubt_ratio": 0,
    }


@pytest.mark.parametrize(
    ("key", "window"), [("whole_history", ("--from", "1991-01-01")), ("as_of_2007-12-31", ())]
)
def test_fairfield_sentry_is_an_alert(shared, real, key, window):
    (found,) = real("sentry").json("screen", *window)
    assert_screen(found, expected(shared, "sentry")["SENTRY"][key])
    assert found["verdict"] == "alert"
    assert found["doubt_ratio"]["flagged"]


def test_page_one_shows_each_kind_of_flag_with_its_figure(real):
    assert "Doubt ratio 400: flagged" in pages(real("sentry").pdf("SENTRY"))[0]
    first, *rest = pages(real("arkk").pdf("ARKK"))
    assert "Order dependence" in first and " bp" not in first and len(rest) < 8
    assert "Allocation +2.00" in rest[0] and re.search(r"\d -?96 -?\d.* Flagged", " ".join(rest))
    assert "Sector weights added 2.0 points" in first and "unclassified cost 6.0 points" in first


@pytest.mark.parametrize("offset", [-1, 1])
def test_misdated_holdings_are_found_with_the_offset_that_mends_them(shared, tmp_path, offset):
    space = Space.copy_of(shared / "us-etfs", tmp_path)
    space.add_settings(f'[[sources]]\nmatch = "holdings.csv"\ndate_offset = {-offset}')
    space.ok("ingest")
    advice = [
        w for fund in ETFS for w in space.json("attribute", fund)["warnings"] if "date_offset" in w
    ]
    assert len(advice) >= 2
    assert all(f"date_offset = {offset} " in each for each in advice)


def test_sound_real_data_raises_no_false_alarm(real):
    for name in ("us-etfs", "arkk", "honest"):
        found = {p["code"] for fund in real(name).json("status")["funds"] for p in fund["problems"]}
        assert found <= {"unclassified", "residual"}, name
