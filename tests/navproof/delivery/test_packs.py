import io

import pandas as pd
import pypdf
import pytest

from tests.support import body, broken_rules, index_on, pages, too_good, walk

START = "2023-12-29"


def navs(end="2024-12-31", funds="ABC"):
    return pd.concat(walk(fund, START, end, seed=ord(fund)) for fund in funds)


def pack_of(mail):
    return next(mail.iter_attachments()).get_content()


@pytest.fixture
def boards(space):
    space.settings_with_rate(
        'benchmark = "I"\n'
        '[boards.other]\nmembers = ["other@example.org"]\nfunds = ["C"]\n'
        '[funds.A]\nname = "Alpha Fund"\n[funds.B]\nname = "Beta Fund"\n'
        '[funds.C]\nname = "Secret Fund"\n'
        '[boards.trust]\nmembers = ["chair@example.org"]\nfunds = ["A", "B"]\n'
        "underperformance_months = 12\n"
    )
    space.write("levels.csv", index_on(pd.bdate_range(START, "2025-03-31")))
    return space


def test_a_board_gets_one_valid_bookmarked_pack_of_its_own_funds_once(boards):
    boards.write("navs.csv", navs())
    boards.night(today="2025-01-02")
    boards.night(today="2025-01-03")
    (mail,) = boards.mails("chair@")
    text, marks = pages(pack_of(mail)), pypdf.PdfReader(io.BytesIO(pack_of(mail))).outline
    assert mail["Subject"] == "trust: board pack to 31 December 2024"
    assert "Alpha Fund" in text[0] and "Beta Fund" in text[0] and len(text) == 3
    assert "Secret" not in " ".join(text) + body(mail)
    assert {each.title for each in marks if not isinstance(each, list)} == {
        "All the funds", "Alpha Fund", "Beta Fund",
    }  # fmt: skip
    assert not broken_rules(pack_of(mail))
    (boards.root / "got.pdf").write_bytes(pack_of(mail))
    (edition,) = boards.json("verify", boards.root / "got.pdf")["editions"]
    assert (edition["fund"], edition["recipients"]) == (
        "board:trust",
        {"chair@example.org": "sent"},
    )
    assert [fund["last_delivery"]["recipient"] for fund in boards.json("status")["funds"]] == [
        "chair@example.org", "chair@example.org", "other@example.org",
    ]  # fmt: skip


def test_a_restated_fund_corrects_the_pack_and_the_next_says_what_is_new(boards):
    boards.add_settings('reports = "first-page"')
    boards.write("navs.csv", navs())
    boards.night(today="2025-01-02")
    boards.write("fix.csv", navs(funds="A").tail(1).assign(nav=lambda rows: 1.02 * rows["nav"]))
    boards.night(today="2025-01-03")
    first, second = boards.mails("chair@")
    assert second["Subject"].startswith("Correction 1: ") and len(boards.mails("other@")) == 1
    assert "Alpha Fund: The NAV for 31 December 2024 was restated" in pages(pack_of(second))[0]
    assert len(pages(pack_of(first))) == 3 and not broken_rules(pack_of(first))
    boards.write("january.csv", navs("2025-01-31").query("date > '2024-12-31'"))
    boards.night(today="2025-02-03")
    assert "since the pack to 31 December 2024" in pages(pack_of(boards.mails("chair@")[2]))[0]


def test_a_held_fund_keeps_the_pack_back_only_for_the_set_wait_and_then_follows(boards):
    settings = (boards.root / "navproof.toml").read_text()
    boards.settings(settings.replace('"Beta Fund"', '"Beta Fund"\nhold_for_review = true'))
    boards.add_settings("wait_days = 3")
    boards.write("a.csv", navs(funds="AC"))
    boards.write("b.csv", too_good("B"))
    assert boards.night(today="2025-01-02").held == ["B"] and not boards.mails("chair@")
    boards.write("later.csv", navs("2025-01-03", "A").tail(3))
    boards.night(today="2025-01-04")
    (without,) = boards.mails("chair@")
    assert "Beta Fund" in (first := pages(pack_of(without))[0]) and "held for a check" in first
    assert "Alert" not in first and first.index("Beta Fund") < first.index("Alpha Fund")
    boards.ok("review", "B", "--by", "Compliance", "--note", "Confirmed with the custodian.")
    boards.night(today="2025-01-05")
    assert "The report of Beta Fund is now enclosed" in body(boards.mails("chair@")[1])


def test_a_pack_too_large_for_mail_is_split_and_a_lagging_fund_comes_first(boards):
    boards.add_settings("[mail]\nmax_message_mb = 0.03")
    lagging = walk("B", START, mean=-0.002)
    boards.write("navs.csv", pd.concat([walk("A", START, mean=0.002), lagging, navs(funds="C")]))
    boards.night(today="2025-01-02")
    one, two = sorted(boards.mails("chair@"), key=lambda mail: mail["Subject"])
    assert one["Subject"].endswith("part 1 of 2") and two["Subject"].endswith("part 2 of 2")
    assert [next(mail.iter_attachments()).get_filename() for mail in (one, two)] == [
        f"board-trust-2024-12-31-part-{part}.pdf" for part in (1, 2)
    ]
    assert "Beta Fund: Behind over 1 year" in body(one)
    assert [pages(pack_of(mail))[1][0] for mail in (one, two)] == ["B", "A"]


def test_a_code_that_a_board_lists_and_no_file_has_is_a_problem(boards):
    boards.load(navs=navs(funds="AC"))
    boards.settings(
        (boards.root / "navproof.toml").read_text().replace('["A", "B"]', '["A", "BB"]')
    )
    assert "BB" in " ".join(each["message"] for each in boards.json("status")["problems"])


def test_the_first_page_says_when_a_funds_figures_stop_within_the_month(boards):
    boards.write("navs.csv", pd.concat([navs(funds="AC"), navs("2024-12-13", "B")]))
    boards.ok("ingest")
    cover = pages(boards.ok("report", "--board", "trust").strip())[0]
    assert cover.count("Figures to") == 1 and "Figures to 13 Dec 2024" in cover


ALPHA = 'name = "Alpha Fund"\n'


def change_settings(space, old, new):
    space.settings((space.root / "navproof.toml").read_text().replace(old, new))


def restate(space, fund, factor=1.02):
    last = navs(funds=fund)[-1:]
    space.write(f"fix-{fund}-{factor}.csv", last.assign(nav=last["nav"] * factor))


@pytest.fixture
def restated(boards):
    """December's packs have gone, and Alpha's last NAV is restated. Its corrections wait."""
    change_settings(boards, ALPHA, ALPHA + "approve_corrections = true\n")
    boards.write("navs.csv", navs())
    boards.night(today="2025-01-02")
    restate(boards, "A")
    return boards


def test_the_figures_of_a_stopped_correction_go_to_no_new_board_until_it_is_released(restated):
    change_settings(restated, ALPHA, ALPHA + 'board = ["new@example.org"]\n')
    assert not restated.night(today="2025-01-03").sent
    restated.ok("release", "A", "--stop", "--by", "Compliance", "--note", "In doubt")
    assert not restated.night(today="2025-01-04").sent
    restated.ok("release", "A", "--by", "Compliance", "--note", "Confirmed")
    restated.night(today="2025-01-06")
    assert len(restated.mails("new@")) == 1 and len(restated.mails("chair@")) == 2


def test_a_new_member_gets_no_pack_that_a_held_correction_would_correct(restated):
    change_settings(restated, '["chair@example.org"]', '["chair@example.org", "new@example.org"]')
    restated.night(today="2025-01-03")
    assert not restated.mails("new@")
    restated.ok("release", "A", "--by", "Compliance", "--note", "Confirmed")
    restated.night(today="2025-01-04")
    (mail,) = restated.mails("new@")
    assert mail["Subject"].startswith("Correction")


def test_a_new_member_gets_the_pack_once_the_restatement_is_taken_back(restated):
    change_settings(restated, '["chair@example.org"]', '["chair@example.org", "new@example.org"]')
    restated.night(today="2025-01-03")
    restate(restated, "A", factor=1)
    restated.night(today="2025-01-04")
    assert pack_of(restated.mails("new@")[0]) == pack_of(restated.mails("chair@")[0])


def test_a_new_pack_lists_a_fund_as_held_while_its_correction_waits(restated):
    restated.add_settings(
        '[boards.south]\nmembers = ["south@example.org"]\nfunds = ["A", "B"]\nwait_days = 0\n'
    )
    restated.night(today="2025-01-03")
    (mail,) = restated.mails("south@")
    cover, *reports = pages(pack_of(mail))
    assert "Alpha Fund" in cover and "1 report is not enclosed" in cover
    assert [report.split()[0] for report in reports] == ["B"]


def test_a_board_that_had_the_old_figures_is_told_what_changed_however_late(restated):
    restate(restated, "B")
    restated.night(today="2025-01-03")
    restated.ok("release", "A", "--by", "Compliance", "--note", "Confirmed")
    restated.night(today="2025-01-04")
    packs = sorted(restated.mails("chair@"), key=lambda mail: len(pages(pack_of(mail))))
    assert [len(pages(pack_of(mail))) for mail in packs] == [2, 3, 3]
    assert not any("now enclosed" in body(mail) for mail in packs)
    assert any("Alpha Fund: " in body(mail) for mail in packs)


def test_the_next_month_waits_for_a_stopped_correction_that_it_builds_on(restated):
    change_settings(restated, ALPHA, ALPHA + 'board = ["own@example.org"]\n')
    restated.night(today="2025-01-03")
    restated.ok("release", "A", "--stop", "--by", "Compliance", "--note", "In doubt")
    restated.write("january.csv", navs("2025-01-31").query("date > '2024-12-31'"))
    waiting = restated.night(today="2025-02-03").waiting
    assert not restated.mails("own@") and len(restated.mails("chair@")) == 1
    assert any("builds on the figures to 2024-12-31" in each.reasons[0] for each in waiting)
    restated.ok("release", "A", "--by", "Compliance", "--note", "Confirmed")
    restated.night(today="2025-02-04")
    assert [mail["Subject"][-15:] for mail in restated.mails("own@")] == ["31 January 2025"]
    assert len(restated.mails("chair@")) == 3


def test_a_stop_outlasts_the_setting_that_made_the_correction_wait(restated):
    restated.night(today="2025-01-03")
    restated.ok("release", "A", "--stop", "--by", "Compliance", "--note", "In doubt")
    change_settings(restated, "approve_corrections = true", "")
    restated.night(today="2025-01-04")
    assert len(restated.mails("chair@")) == 1
    restated.ok("release", "A", "--by", "Compliance", "--note", "Confirmed")
    restated.night(today="2025-01-05")
    assert len(restated.mails("chair@")) == 2


def test_refused_holdings_that_a_month_opens_with_hold_its_report(boards):
    boards.write("navs.csv", navs())
    boards.write("held.csv", "date,fund,security,weight\n2024-11-29,A,X,x0.6\n2024-11-29,A,Y,0.4")
    assert [each.fund for each in boards.night(today="2025-01-02").waiting] == ["A"]
