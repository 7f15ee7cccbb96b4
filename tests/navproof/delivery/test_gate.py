"""No board gets a wrong or doubted figure in silence, whatever an office does."""

import pandas as pd
import pytest

from benchmarks import office
from benchmarks.mailbox import mailbox
from tests.support import Space, body, pages

SIGNED = ("--by", "Compliance", "--note", "Seen")


@pytest.fixture
def desk(tmp_path):
    """Daily feeds up to 30 January, the eve of a month's close, with nothing yet sent."""
    with mailbox() as box:
        desk = office.Office(tmp_path / "office", box, 30, seed=1)
        desk.space, desk.at = Space(desk.root), 6
        desk.to = lambda who: [mail for to, mail in box.received if to.startswith(who)]

        def day(*, night=True, **spoilt):
            for feed in ("navs", "index", "prices", "holdings", "weights"):
                if (text := spoilt.get(feed, desk.file(feed, desk.at))) is not None:
                    desk.put(f"{feed}-{desk.at}.csv", text)
            desk.at += 1
            return desk.space.night(today=desk.days[desk.at]) if night else None

        desk.day = day
        while desk.days[desk.at].day < 31:
            day(night=False)
        yield desk


def a_week(desk):
    for _ in range(4):
        desk.day(night=False)
    return desk.day()


def test_refused_closing_prices_hold_the_edition_until_they_are_mended(desk):
    close = desk.at
    assert desk.day(prices=desk.file("prices", close) + "2023-01-31,W,x\n").held == ["A"]
    assert desk.day().held == ["A"] and not desk.to("a0") and len(desk.to("b0")) == 1
    (told,) = desk.to("compliance")
    assert "A: The report to 2023-01-31 is held" in body(told) and "prices" in body(told)
    assert "prices-11.csv" in body(desk.to("operator")[0])
    desk.put(f"prices-{close}.csv", desk.file("prices", close))
    assert desk.day().held == [] and "Nothing is flagged" in body(desk.to("a0")[0])


def test_an_edition_out_of_patience_says_what_it_lacks_and_is_made_whole_later(desk):
    (desk.root / "templates/manager.html").unlink()
    close = desk.at
    desk.day(navs=None)
    assert not desk.to("b0")
    a_week(desk)
    (part,) = desk.to("b0")[0].iter_attachments()
    assert "no value for 31 January 2023" in pages(part.get_content())[0].replace("\ufffe", "-")
    desk.put("late.csv", desk.file("navs", close))
    desk.day()
    assert desk.to("b0")[1]["Subject"].startswith("Correction 1")
    assert desk.day().sent == []


def test_a_person_can_release_or_stop_what_waits(desk):
    desk.day(index=None)
    (told,) = desk.to("compliance")
    assert "A, B: The report" in body(told)
    waiting = desk.space.json("status")["waiting"]
    assert [(desk.root / each["preview"]).exists() for each in waiting] == [True, True]
    desk.space.ok("release", "A", *SIGNED)
    desk.space.ok("release", "B", "--stop", *SIGNED)
    for _ in range(5):
        desk.day(index=None, night=False)
    desk.day(index=None)
    assert "no level for the close" in body(desk.to("a0")[0]) and not desk.to("b0")
    assert desk.space.run("release", "A", *SIGNED).status == 2


@pytest.mark.parametrize(
    ("feed", "said"), [("index", "benchmark’s changes"), ("prices", "effects change")]
)
def test_a_corrected_benchmark_or_price_brings_a_correction_that_compliance_hears_of(
    desk, feed, said
):
    close = desk.at
    desk.day(**{feed: desk.file(feed, close, 0.94)})
    desk.put("mended.csv", desk.file(feed, close))
    desk.day()
    _, correction = desk.to("a0")
    assert said in body(correction) and "Correction 1: A" in body(desk.to("compliance")[-1])
    assert len(desk.to("b0")) == (2 if feed == "index" else 1)


def test_a_correction_that_the_checks_doubt_waits_however_long(desk):
    close = desk.at
    desk.day()
    desk.put("misdated.csv", desk.file("navs", close, 1.15).split("\n2023-01-31,B")[0])
    assert a_week(desk).held == a_week(desk).held == ["A"]
    assert len(desk.to("a0")) == 1 and "unexplained" in body(desk.to("compliance")[0])


def test_corrections_can_wait_for_approval_and_never_go_to_those_who_have_left(desk):
    close = desk.at
    desk.day()
    desk.boards["B"] = ["b1@example.org"]
    desk.write_settings("approve_corrections = true")
    desk.put("fix.csv", desk.file("navs", close, 1.02))
    assert desk.day().held == ["A", "B"]
    desk.space.ok("release", "B", *SIGNED)
    desk.day()
    assert len(desk.to("b0")) == 1 and desk.to("b1")[-1]["Subject"].startswith("Correction 1")


def test_a_late_index_is_said_once_to_the_operator_and_can_be_acknowledged(desk):
    desk.day()
    for _ in range(6):
        desk.day(index=None, night=False)
    desk.day(index=None)
    desk.day(index=None)
    (told,) = desk.to("operator")
    assert body(told).count("\n- ") == 1 and "A, B: The levels of I are stale" in body(told)
    assert not desk.to("compliance") and not list(told.iter_attachments())
    stale, *_ = (
        p for p in desk.space.json("status")["funds"][0]["problems"] if p["code"] == "stale"
    )
    desk.space.ok("acknowledge", stale["id"], *SIGNED)
    assert "[acknowledged]" in desk.space.ok("status")


def test_a_new_fund_and_a_split_in_a_share_that_nobody_holds_are_no_news(desk):
    desk.put("other.csv", "date,security,price\n2023-01-26,Q,100\n2023-01-27,Q,25\n")
    for date in ("2023-01-31", "2023-02-01"):
        desk.put(f"new-{date}.csv", f"date,fund,nav\n{date},N,10\n")
        desk.put(f"held-{date}.csv", f"date,fund,security,weight\n{date},N,W,1\n")
        assert not desk.day().failures
    assert not desk.to("operator") and not desk.to("compliance")


def test_a_typo_in_the_settings_is_told_and_that_nights_files_are_kept(desk):
    desk.day()
    for typo in ("benchmrak = 1", "[[", ""):
        desk.write_settings(typo)
        desk.put("navs.csv", desk.file("navs", desk.at))
        desk.day(navs=None, night=False)
        if typo:
            assert desk.space.run("run").status == 2
    assert "benchmrak" in body(desk.to("compliance")[0]) and len(desk.to("operator")) == 2
    assert desk.space.run("status", "--check").status == 1
    desk.space.ok("ingest")
    assert desk.space.stored("navs")["date"].nunique() == desk.at
    assert desk.space.json("status")["failed_files"] == []


def test_weeks_of_mishaps_leave_every_board_with_the_right_figures(tmp_path):
    counts = office.play(tmp_path, nights=14, seed=3)
    assert counts["editions"] == 2
    assert pd.Series(counts).sum() > 6
