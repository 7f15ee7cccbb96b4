"""A fund's launch, its change of name and its end."""

import pandas as pd
from pytest import approx

from tests.support import body, index_on, pages, report, too_good, walk, windows


def test_a_record_is_since_inception_only_when_that_is_known(space):
    space.load(navs=walk("F", start="2023-03-15"))
    for setting, known in (("", False), ("2023-01-10", False), ("2023-03-15", True)):
        space.settings_with_rate("[funds.F]\n" + (setting and f"inception = {setting}"))
        assert ("since inception" in pages(space.pdf("F"))[0].lower()) == known


def test_a_first_monthly_return_starts_at_the_launch(space):
    index = index_on(pd.bdate_range("2024-03-01", "2024-06-28"))
    space.settings_with_rate('[funds.F]\nbenchmark = "I"\ninception = 2024-04-15')
    space.load(index=index, r="date,fund,return\n2024-04-30,F,0.01\n2024-05-31,F,0.02\n")
    levels = index.set_index("date")["level"]
    expected = levels["2024-05-31"] / levels["2024-04-15"] - 1
    assert windows(report(space))["inception"]["benchmark"] == approx(expected)


def test_part_years_are_labelled_and_not_counted(space):
    space.settings_with_rate()
    space.load(navs=walk("F", start="2022-01-04", end="2025-02-14"))
    years = report(space)["performance"]["years"]
    assert [each["partial"] for each in years] == [True, False, False, True]
    text = " ".join(pages(space.pdf("F")))
    assert "2022 part, from 4 Jan" in text
    assert "of the last 2 " in text


def test_a_closed_fund_gets_a_final_report_and_then_raises_nothing(space):
    space.settings_with_rate(
        '[mail]\ncompliance = ["c@example.org"]\n'
        '[funds.F]\nboard = ["b@example.org"]\nclosed = 2024-10-15'
    )
    space.load(navs=pd.concat([walk("F", end="2024-10-15"), walk("G")]))
    for date in ("2024-10-16", "2024-11-12", "2024-12-31"):
        assert not space.night(date).failures
    (mail,) = space.mails("b@")
    assert "final report" in (mail["Subject"] + body(mail)).lower()
    assert space.problems("F") == {}
    assert space.mails("c@") == []


def test_a_renamed_fund_keeps_its_record_its_review_and_its_ledger(space):
    fund = '[funds.{}]\nboard = ["b@example.org"]\n'
    navs = too_good("OLD", end="2025-01-10")
    space.settings_with_rate(fund.format("OLD"))
    space.load(old=navs[navs["date"] <= "2025-01-03"])
    space.night()
    space.ok("review", "OLD", "--by", "Compliance", "--note", "Asked the custodian")
    space.settings_with_rate(fund.format("F") + 'formerly = ["OLD"]')
    space.load(new=navs[navs["date"] > "2025-01-03"].assign(fund="F"))
    space.night()
    (status,) = space.json("status")["funds"]
    assert (status["fund"], status["last_report"]["review"]["by"]) == ("F", "Compliance")
    assert windows(report(space))["inception"]["start"] == "2021-12-31"
    assert len(space.mails("b@")) == 1


def test_the_feed_of_a_former_benchmark_may_end(space):
    navs = walk("F")
    old = index_on(navs["date"][navs["date"] < "2024-01-01"], "OLD")
    space.settings_with_rate('[funds.F]\nbenchmark = "OLD"\nbenchmark_from = { 2024-01-01 = "I" }')
    space.load(navs=navs, index=pd.concat([old, index_on(navs["date"])]))
    assert space.problems("F") == {}
