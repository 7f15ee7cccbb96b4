"""Rankings, skill or luck, and the linking study."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, stats

from attribution import AttributionError, OrderLimits, attribute, fama, persistence, rank, skill
from attribution.frames import periods_of
from attribution.skill import effect_series
from attribution.study import STUDIED, draw_portfolios, run_trials
from attribution.study_statistics import holm
from benchmarks.synthetic import fund_range
from tests.support import pages, random_segments


def test_labelled_series_are_matched_by_label_and_not_by_position():
    results = pd.Series([0.05, 0.01, -0.02, 0.03, -0.01], list("ABCDE"))
    assert persistence(results, results.sort_values()).correlation == approx(1)
    assert fama(2 * results, results[::-1], 0.0).beta == approx(2)
    with pytest.raises(AttributionError, match="different labels"):
        persistence(results, results.reset_index(drop=True))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"value": [1, None]}, "B has a missing value in 2024"), ({"fund": "A"}, "A has two rows")],
)
def test_a_table_that_cannot_be_ranked_is_refused(change, words):
    table = pd.DataFrame({"period": "2024", "fund": ["A", "B"], "value": [1, 2]})
    with pytest.raises(AttributionError, match=words):
        rank(table.assign(start="2023-12-31", end="2024-12-31", **change))


def test_periods_follow_their_dates_and_not_their_names():
    rows = [
        (period, fund, "2023-01-01", end, value)
        for period, end in (("Q4 2023", "2023-12-31"), ("Q1 2024", "2024-03-31"))
        for value, fund in enumerate("ABCD")
    ]
    found = rank(pd.DataFrame(rows, columns=["period", "fund", "start", "end", "value"]))
    assert found.persistence[["earlier", "later"]].to_numpy().tolist() == [["Q4 2023", "Q1 2024"]]


def test_the_tehran_ranks_do_not_persist():
    found = persistence(-np.arange(1, 12), -np.array([5, 2, 1, 8, 4, 10, 9, 7, 6, 11, 3]))
    assert found.correlation == approx(0.40)
    assert found.p_value == approx(0.225, abs=0.015)
    assert (found.winner_winner, found.winner_loser, found.loser_winner, found.loser_loser) == (
        4,
        1,
        1,
        3,
    )


def test_a_perfect_repeat_has_the_exact_permutation_p_value():
    assert persistence([1, 2, 3, 4, 5], [2, 4, 6, 8, 9]).p_value == approx(2 / 120)
    with pytest.raises(AttributionError, match="at least 4 funds"):
        persistence([1, 2, 3], [1, 2, 3])


@pytest.mark.parametrize(("months", "correlation"), [(12, 0), (36, 0), (36, 0.3), (120, 0.4)])
def test_about_five_percent_of_managers_without_skill_pass_the_test(months, correlation):
    noise = np.random.default_rng(0).normal(0, 0.01, (2000, months))
    records = signal.lfilter([1], [1, -correlation], noise)
    assert np.mean([skill(record).significant for record in records]) == approx(0.05, abs=0.017)


def test_real_skill_is_seen_and_weak_skill_says_how_long_it_would_take():
    noise = stats.zscore(np.random.default_rng(0).normal(size=120), ddof=1) * 0.01
    strong, weak = skill(noise + 0.005), skill(noise + 0.0005)
    assert strong.significant and strong.low < 0.06 < strong.high
    assert (strong.mean, strong.volatility, strong.ratio) == approx(
        (0.06, 0.01 * 12**0.5, 0.5 * 12**0.5)
    )
    assert not weak.significant and weak.years_needed == approx((1.96 / weak.ratio) ** 2, rel=0.6)
    assert "cannot be told from luck" in weak.sentence


def test_the_record_of_skill_compounds_to_the_real_lead():
    frame = random_segments(24, size=0.3)
    values = effect_series(periods_of(frame)).values
    assert values["active_return"].sum() == approx(
        np.log1p(attribute(frame).geometric_excess_return)
    )
    assert values["allocation"] + values["selection"] + values["interaction"] == approx(
        values["active_return"]
    )


def test_famas_parts_add_up_and_a_geared_index_has_no_diversification():
    market = np.random.default_rng(0).normal(0.01, 0.04, 36)
    found = fama(0.002 + 1.5 * (market - 0.002), market, 0.002, target_beta=1)
    premium = np.prod(1 + market) - 1.002**36
    assert (found.beta, found.diversification) == approx((1.5, 0), abs=1e-12)
    assert (found.investor_risk, found.manager_risk) == approx((premium, 0.5 * premium))
    assert found.systematic + found.net_selectivity == approx(found.excess_over_cash)


def test_rank_compares_like_windows_within_a_category(space):
    funds = {name: random_segments(24, seed=seed) for seed, name in enumerate("ABCDEF")}
    funds["E"] = funds["E"].query("date > '2020-06-01'")
    space.settings('[defaults]\ncategory = "equity"\n[funds.F]\ncategory = "bond"')
    space.load(segments=pd.concat(frame.assign(fund=name) for name, frame in funds.items()))
    found = space.json("rank", "--category", "equity")
    first = [row["fund"] for row in found["ranks"] if row["period"] == "2020"]
    assert first == sorted(
        "ABCD", key=lambda name: -attribute(funds[name], end="2020-12-31").excess_return
    )
    assert found["left_out"][0].startswith("E in 2020")
    assert {row["funds"] for row in found["persistence"]} == {4}
    assert len(found["skill"]) == 5 * 4
    assert "Do the ranks last" in space.ok("rank", "--per", "quarter")
    assert "at least 2 bond funds" in space.run("rank", "--category", "bond").err


def test_every_portfolio_is_equally_likely():
    drawn = draw_portfolios(20_000, 3, seed=0)
    counts = Counter(map(tuple, drawn.round(1)))
    assert len(counts) == 66 and drawn.sum(axis=1) == approx(1)
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


def test_a_batch_gives_what_the_reports_would_for_each_portfolio():
    rng = np.random.default_rng(0)
    returns, benchmark, sectors = (
        rng.normal(0, 0.03, (30, 6)),
        rng.dirichlet(np.ones(6)),
        np.array([0, 0, 1, 1, 2, 2]),
    )
    portfolios = draw_portfolios(80, 6, seed=0)
    trials = run_trials(portfolios, benchmark, returns, sectors, OrderLimits())
    for at in (0, 41, 79):
        frame = pd.DataFrame(
            {
                "date": np.repeat(pd.bdate_range("2024-01-01", periods=30), 6),
                "portfolio_return": returns.ravel(),
                "benchmark_return": returns.ravel(),
            }
        )
        for name, values in {
            "security": range(6),
            "segment": sectors,
            "portfolio_weight": portfolios[at],
            "benchmark_weight": benchmark,
        }.items():
            frame[name] = np.tile(values, 30)
        for place, linking in enumerate(STUDIED):
            result = attribute(frame, linking)
            assert trials.final[place, :, at] == approx(list(result.effects.values()), abs=1e-13)
            assert trials.roughness[place, 1, at] == approx(
                (np.diff(result.path["selection"], prepend=0) ** 2).sum()
            )
        assert trials.flagged[at] == result.order_dependence.flagged


def test_holms_correction():
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])) == approx([0.09, 0.04, 0.09, 0.5])


def test_the_study_is_seeded_and_says_how_much_it_needs(space):
    fund_range(space.root, funds=1, days=40, held=5, listed=20)
    space.add_settings("[run]\nsettle_seconds = 0")
    space.ok("ingest")
    found = space.json("study", "INDEX", "--portfolios", 160, "--seed", 3)
    assert (found["periods"], len(found["constituents"]), len(found["regressions"])) == (
        39,
        16,
        3 * 28 * 3,
    )
    (pdf,) = space.root.glob("out/*/study-INDEX.pdf")
    first = pdf.read_bytes()
    assert f"fires for {100 * found['order_dependence']['flagged_share']:.0f}%" in pages(first)[0]
    assert "Kruskal" in space.ok("study", "INDEX", "--portfolios", 160, "--seed", 3)
    assert pdf.read_bytes() == first
    for options, words in [
        (("--top", 2), "at least 3"),
        (("--top", 21), "has 20"),
        (("--portfolios", 5), "at least 80"),
        (("--from", "2025-12-31"), "at least 3 periods"),
    ]:
        ran = space.run("study", "INDEX", *options)
        assert ran.status == 2 and words in ran.err
