"""A night redoes every report that a change touches, and no other."""

import pandas as pd
import pytest

from tests.support import walk

HELD = "date,fund,security,weight\n"


def prices(security, seed):
    found = walk(security, start="2024-11-29", seed=seed)
    return found.rename(columns={"fund": "security", "nav": "price"})


@pytest.fixture
def space(space):
    """F and G have holdings, and N has NAVs alone. The reports are one line, which is quicker."""
    (space.root / "templates").mkdir()
    for name in ("manager", "compliance"):
        (space.root / f"templates/{name}.html").write_text("<p>{{ report.report_id }}</p>")
    space.settings(
        '[report]\nhide = ["attribution", "risk"]\n[defaults]\nrisk_free_pct = 3\n'
        'benchmark = "I"\n[aliases]\n"X.N" = "X"\n'
    )
    space.write("history.csv", HELD + "2024-11-29,F,X,1\n2024-11-29,G,Y,1")
    space.write("day.csv", HELD + "2024-12-30,F,X,1\n2024-12-30,G,Y,1")
    space.write("index.csv", "date,index,security,weight\n2024-11-29,I,Y,1")
    space.write("securities.csv", "security,sector\nX,Tech\nY,Oil")
    space.write("prices.csv", pd.concat([prices("X", 1), prices("Y", 2)]))
    space.write("other.csv", prices("X.N", 1).tail(1).assign(price=101))
    space.write("navs.csv", walk("N", start="2024-11-29"))
    assert space.night().rendered == ["F", "G", "N"]
    return space


def test_taking_a_rebasing_for_a_correction_redoes_the_report(space):
    space.write("fix.csv", walk("N", start="2024-11-29").assign(nav=lambda f: f["nav"] * 0.97))
    space.night()
    space.add_settings('[[sources]]\nmatch = "fix.csv"\ncorrections = true')
    outcome = space.night()
    assert outcome.rendered == ["N"] and outcome.funds["N"]["restated"]


def test_a_price_that_overrides_its_alias_again_redoes_its_holders(space):
    space.write("prices.csv", pd.concat([prices("X", 1), prices("Y", 2), prices("Z", 3)]))
    assert space.night().rendered == ["F"]


def test_a_history_that_is_delivered_again_redoes_only_the_fund_that_changed(space):
    space.write("history.csv", HELD + "2024-11-29,F,X,0.9\n2024-11-29,F,Y,0.1\n2024-11-29,G,Y,1")
    space.add_settings('"Z.N" = "Z"\n[benchmarks.UNUSED]\ncurrency = "USD"')
    assert space.night().rendered == ["F"]


def test_a_snapshot_that_overrides_its_correction_redoes_the_report(space):
    space.write("fix.csv", HELD + "2024-11-29,F,Y,1")
    assert space.night().rendered == ["F"]
    space.write("again.csv", HELD + "2024-11-29,F,X,1")
    assert space.night().rendered == ["F"]


def test_a_withdrawn_funds_report_leaves_the_nights_folder(space):
    space.ok("withdraw", space.json("loads")[-1]["load_id"], "--by", "A", "--note", "Not ours")
    assert {path.stem for path in space.night().folder.iterdir()} == {"F", "G", "compliance"}


def test_a_review_redoes_its_report_once(space):
    space.ok("review", "N", "--by", "A", "--note", "Seen")
    assert [space.night().rendered for _ in range(2)] == [["N"], []]


def test_a_new_exchange_rate_or_a_mail_template_redoes_only_what_it_touches(space):
    space.write("fx.csv", "date,base,quote,rate\n2024-12-31,EUR,USD,1.04")
    (space.root / "templates/mail.txt").write_text("{{ closing }}")
    assert space.night().rendered == []


def test_old_nightly_pdfs_are_pruned_and_the_archive_is_not(space):
    space.add_settings('[funds.N]\nboard = ["b@example.org"]\nsend = "nightly"')
    space.night(as_of="2024-12-20")
    (kept := space.root / "out/2024-12-20/mine.xlsx").write_text("")
    space.add_settings("[run]\nkeep_nightly_days = 5")
    space.night()
    assert list(kept.parent.iterdir()) == [kept]
    assert len(list(space.root.glob("archive/N/*.pdf"))) == 2


def test_the_doctor_names_what_is_wrong(space):
    assert "warning mail" in space.ok("doctor")
    space.add_settings("[mail]\nhots = 1")
    ran = space.run("doctor")
    assert ran.status == 1 and "fault   settings" in ran.out and "ok      disk" in ran.out
