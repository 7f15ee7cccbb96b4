"""Each report reaches its board once, on its cadence, whatever goes wrong."""

import datetime as dt
import ssl
import time

import pandas as pd
import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from benchmarks.mailbox import free_port, mailbox
from tests.support import body, pages, too_good, walk
from warehouse.ledger import Ledger

PASSWORD = "correct-horse-battery"
SHORT = {"start": "2024-08-30"}


def configure(space, fund="", mail="", send="nightly"):
    space.settings(
        f'[defaults]\nrisk_free_pct = 3\nsend = "{send}"\n[report]\nhide = ["risk", "screening"]\n'
        f'[funds.A]\nboard = ["a@example.org", "a2@example.org"]\n{fund}\n'
        f'[mail]\nfrom = "reports@example.org"\nretry_seconds = [0]\n{mail}\n'
    )


def smtp(port, security="none"):
    return f'host = "127.0.0.1"\nport = {port}\nsecurity = "{security}"\ntimeout_seconds = 5\n'


def subjects(space, to="a@"):
    return [mail["Subject"] for mail in space.mails(to)]


def attached(mail):
    (part,) = mail.iter_attachments()
    return part.get_content()


def test_each_board_gets_its_own_report_once(space):
    configure(
        space,
        'name = "Evil\\r\\nBcc: x@example.org =?utf-8?q?=0AX:_y?="\n[funds.B]\nboard = '
        '["b@example.org"]',
    )
    space.load(navs=pd.concat([walk(name, **SHORT) for name in "ABC"]))
    assert not space.night(send=False).sent and not space.mails()
    outcome = space.night()
    assert not outcome.rendered and not space.night().sent
    first, second = space.mails()
    assert attached(first) == (outcome.folder / "A.pdf").read_bytes()
    assert attached(second) == (outcome.folder / "B.pdf").read_bytes()
    assert (first["To"], second["To"]) == ("a@example.org, a2@example.org", "b@example.org")
    assert first.keys() == second.keys() and "\n" not in first["Subject"]
    assert (
        "the fund returned" in body(first)
        and "the fund returned" in first.get_body(("html",)).get_content()
    )


@pytest.mark.parametrize(
    ("send", "wanted"),
    [
        ("monthly", ["31 October", "30 November", "31 December"]),
        ("quarterly", ["30 September", "31 December"]),
        ("never", []),
    ],
)
def test_a_board_gets_an_edition_when_its_period_has_closed(space, send, wanted):
    configure(space, send=send)
    for end in ("2024-11-12", "2024-11-28", "2024-12-02", "2024-12-31"):
        space.load(navs=walk(end=end, **SHORT))
        space.night()
    assert subjects(space) == [f"A: report to {date} 2024" for date in wanted]


def test_an_edition_waits_for_the_closing_nav_and_the_benchmarks_too(space):
    configure(space, 'benchmark = "I"', send="monthly")
    levels = walk("I", **SHORT).set_axis(["date", "index", "level"], axis=1)
    space.load(navs=walk(end="2024-10-30", **SHORT), levels=levels[levels["date"] < "2024-10-31"])
    space.night("2024-10-31")
    space.load(navs=walk(end="2024-10-31", **SHORT))
    space.night()
    assert subjects(space) == ["A: report to 30 September 2024"]
    space.load(levels=levels)
    space.night()
    assert subjects(space)[1:] == ["A: report to 31 October 2024"]


def test_a_material_restatement_brings_a_numbered_correction_and_the_original_can_be_rebuilt(space):
    configure(space, send="monthly")
    navs = walk(end="2024-12-05", **SHORT)
    space.load(navs=navs)
    space.night()
    then, close = dt.datetime.now(dt.UTC).isoformat(), navs[navs["date"] == "2024-11-29"]
    for factor in (1.001, 1.02, 1.02, 1.05):
        space.load(fix=close.assign(nav=(close["nav"] * factor).round(4)))
        space.night()
    original, first, second = space.mails()
    assert [mail["Subject"][:12] for mail in (first, second)] == ["Correction 1", "Correction 2"]
    assert first["To"] == original["To"] and "month to date from" in body(first)
    assert (
        f"to {round(close['nav'].item() * 1.02, 4)}" in body(first)
        and "was restated" in pages(attached(first))[0]
    )
    assert {path.read_bytes() for path in space.root.glob("archive/A/*")} == set(
        map(attached, space.mails())
    )
    rebuilt = space.pdf("A", "--as-of", "2024-11-30", "--known-at", then)
    assert rebuilt.read_bytes() == attached(original)
    (edition,) = space.json("verify", rebuilt)["editions"]
    assert (edition["message_id"], [load["path"] for load in edition["loads"]]) == (
        original["Message-ID"],
        ["inbox/navs.csv"],
    )
    assert "a2@example.org: sent" in space.ok("verify", rebuilt)
    rebuilt.write_bytes(attached(original) + b" ")
    assert space.run("verify", rebuilt).status == 1


def test_a_restatement_under_many_nightly_editions_brings_one_correction(space):
    configure(space)
    navs = walk(**SHORT)
    space.load(navs=navs)
    for as_of in ("2024-12-26", "2024-12-27", "2024-12-31"):
        space.night(as_of)
    space.load(fix=navs[-10:-9].assign(nav=lambda frame: frame["nav"] * 0.97))
    space.night()
    space.night("2024-12-30")
    assert subjects(space)[3:] == ["Correction 1: A: report to 31 December 2024"]


def test_an_alert_is_held_until_it_is_reviewed_and_compliance_is_told_once(space):
    configure(space, "hold_for_review = true", 'compliance = ["c@example.org"]')
    space.load(navs=too_good())
    assert space.night("2024-12-30").held == space.night("2024-12-31").held == ["A"]
    (told,) = space.mails()
    assert (
        told["To"] == "c@example.org"
        and "A is on alert" in body(told)
        and "waiting for review" in body(told)
    )
    space.ok("review", "A", "--by", "Compliance", "--note", "Verified with the custodian")
    space.night("2024-12-31")
    assert "Verified with the custodian" in body(space.mails("a@")[0]) and len(space.mails()) == 2


def test_one_funds_failure_stops_no_other_and_compliance_hears_of_failures_and_quiet_feeds(space):
    configure(
        space,
        '[funds.B]\nrisk_free = "NONE"\nboard = ["b@example.org"]',
        'compliance = ["c@example.org"]',
    )
    space.load(
        navs=pd.concat(
            [walk("A", **SHORT), walk("B", **SHORT), walk("Q", end="2024-12-02", **SHORT)]
        )
    )
    space.write("bad.csv", "date,fund,nav\n2024-01-02,A,x")
    assert len(space.night(today="2025-01-01").failures) == 2
    assert len(subjects(space)) == 1 and not subjects(space, "b@")
    text = body(space.mails("c@")[0])
    assert (
        "bad.csv, line 2" in text
        and "B: There are no risk-free rates" in text
        and "NAVs of Q are stale" in text
    )
    assert not space.night(today="2025-01-01").sent
    space.night(today="2025-01-20")
    text = body(space.mails("c@")[1])
    assert (
        "bad.csv" in text
        and "feed is stale: nothing is dated after" in text
        and "NAVs of Q" not in text
    )


def test_only_what_a_change_touches_is_made_again(space):
    configure(space)
    navs = pd.concat([walk("A", **SHORT), walk("B", seed=1, **SHORT)], ignore_index=True)
    space.load(navs=navs)
    folder = space.night().folder
    navs.loc[10, "nav"] += 0.01
    space.load(navs=navs)
    assert space.night().rendered == ["A"]
    (folder / "B.pdf").write_bytes(b"spoiled")
    assert space.night().rendered == ["B"]
    space.add_settings("[funds.B]\nexpense_ratio_pct = 1")
    assert space.night().rendered == ["B"]
    (space.root / "templates/manager.html").write_text("<p>New</p>")
    assert space.night().rendered == ["A", "B"]


@pytest.fixture
def loaded(space, monkeypatch):
    space.write("navs.csv", walk(**SHORT))
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(space.root / "ca.pem")

    def check(server, session, envelope, mechanism, data):
        return AuthResult(
            success=(data.login, data.password) == (b"reports@example.org", PASSWORD.encode()),
            handled=False,
        )

    space.secure = {
        "starttls": {
            "tls_context": context,
            "require_starttls": True,
            "authenticator": check,
            "auth_required": True,
        },
        "tls": {"ssl_context": context, "authenticator": check, "auth_require_tls": False},
    }
    return space


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_bad_certificate_and_a_bad_login_send_nothing_and_a_good_one_does(
    loaded, monkeypatch, security
):
    with mailbox(**loaded.secure[security]) as box:
        monkeypatch.setenv("NAVPROOF_SMTP_PASSWORD", PASSWORD + "-wrong")
        configure(loaded, mail=smtp(box.port, security))
        assert "certificate" in loaded.night().failures[0]
        configure(loaded, mail=smtp(box.port, security) + 'ca_file = "ca.pem"')
        assert "refused the login: 535 5.7.8" in loaded.night().failures[0]
        assert not box.received
        monkeypatch.setenv("NAVPROOF_SMTP_PASSWORD", PASSWORD)
        assert not loaded.night().failures
    assert [address for address, _ in box.received] == ["a@example.org", "a2@example.org"]
    assert not any(
        PASSWORD.encode() in path.read_bytes() for path in loaded.root.rglob("*") if path.is_file()
    )


def test_a_server_without_starttls_is_not_spoken_to_in_the_clear(loaded):
    with mailbox() as box:
        configure(loaded, mail=smtp(box.port, "starttls"))
        assert "No secure exchange" in loaded.night().failures[0]
    assert not box.received


def test_an_outage_is_made_good_by_the_next_run_without_a_flood(loaded):
    port = free_port()
    configure(loaded, mail=smtp(port) + 'compliance = ["c@example.org"]')
    for as_of in ("2024-12-27", "2024-12-30"):
        assert "could not be reached" in loaded.night(as_of).failures[0]
    assert {each["outcome"] for each in loaded.json("status")["undelivered"]} == {"failed"}
    with mailbox(port) as box:
        assert not loaded.night("2024-12-31").failures
    assert [mail["Subject"] for to, mail in box.received if to == "a@example.org"] == [
        "A: report to 31 December 2024"
    ]
    assert "was not delivered" in body(box.received[-1][1])
    assert loaded.json("status")["undelivered"] == []


def test_a_4xx_is_tried_again_and_a_5xx_is_told_once_and_then_left(loaded):
    with mailbox() as box:
        configure(loaded, mail=smtp(box.port) + 'compliance = ["c@example.org"]')
        box.refusals = {"a@example.org": ["451 Later"], "a2@example.org": ["550 No such user"] * 9}
        (failure,) = loaded.night("2024-12-30").failures
        assert "a2@example.org: 550 No such user" in failure
        assert loaded.json("status")["undelivered"][0]["outcome"] == "refused"
        assert not loaded.night("2024-12-31").failures and not loaded.night("2024-12-31").sent
    assert [address[0] for address, _ in box.received] == ["a", "c", "a"]
    assert len(box.refusals["a2@example.org"]) == 7


def test_dying_between_sending_and_recording_repeats_the_same_message_id(loaded, monkeypatch):
    record = Ledger.deliver

    def dies(self, message_id, recipient, outcome, detail=""):
        if outcome == "sent":
            raise KeyboardInterrupt
        record(self, message_id, recipient, outcome, detail)

    with mailbox() as box:
        configure(loaded, mail=smtp(box.port))
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Ledger, "deliver", dies)
            loaded.night()
        time.sleep(1)
        loaded.night()
    assert (
        len(box.received) == 4 and len({(m["Message-ID"], m["Date"]) for _, m in box.received}) == 1
    )


def corrections(space):
    return [subject for subject in subjects(space) if subject.startswith("Correction")]


@pytest.fixture
def sent(space):
    """October's and November's editions have gone out."""
    configure(space, send="monthly")
    for end in ("2024-11-05", "2024-12-05"):
        space.load(navs=walk(end=end, **SHORT))
        space.night()

    def restate(date, factor):
        navs = walk(**SHORT)
        space.load(fix=navs[navs["date"] == date].assign(nav=lambda f: f["nav"] * factor))

    return restate


def test_a_closing_value_corrects_two_periods_but_a_look_back_corrects_only_the_past(space, sent):
    sent("2024-10-31", 1.03)
    space.night("2024-11-08")
    assert corrections(space) == ["Correction 1: A: report to 31 October 2024"]
    space.night()
    assert corrections(space)[1:] == ["Correction 1: A: report to 30 November 2024"]


def test_what_counts_is_the_distance_from_what_the_board_saw(space, sent):
    for factor in (1.05, 1.0):
        sent("2024-11-29", factor)
    space.night()
    sent("2024-11-29", 1.009)
    space.night()
    assert not corrections(space)
    sent("2024-11-29", 1.018)
    space.night()
    assert len(corrections(space)) == 1
    space.ok(
        "withdraw", space.json("loads")[-1]["load_id"], "--by", "Operations", "--note", "Wrong"
    )
    space.ok(
        "withdraw", space.json("loads")[-2]["load_id"], "--by", "Operations", "--note", "Wrong"
    )
    space.night()
    assert corrections(space)[1].startswith("Correction 2")


def test_verify_gives_the_dates_that_rebuild_an_edition(space):
    configure(space, send="monthly")
    space.load(navs=walk(end="2024-11-29", **SHORT))
    space.night()
    (edition,) = space.json("verify", next(space.root.glob("archive/A/*")))["editions"]
    rebuilt = space.pdf("A", "--as-of", edition["as_of"], "--known-at", edition["issued_at"])
    assert rebuilt.read_bytes() == attached(space.mails()[0])


def test_month_end_data_that_closes_early_for_a_holiday_still_makes_an_edition(space):
    configure(space, send="monthly")
    space.load(navs="date,fund,nav\n2024-01-31,A,100\n2024-02-29,A,101\n2024-03-28,A,102")
    space.night(today="2024-04-02")
    assert subjects(space) == ["A: report to 28 March 2024"]


def test_an_editions_own_alert_holds_it_though_tonights_has_passed(space):
    configure(space, "hold_for_review = true", 'compliance = ["c@example.org"]', send="quarterly")
    navs = too_good(end="2024-12-03")
    navs.loc[navs["date"].between("2024-10-20", "2024-11-10"), "nav"] *= 0.96
    space.load(navs=navs)
    outcome = space.night()
    assert outcome.funds["A"]["verdict"] != "alert" and outcome.held == ["A"]
    assert not subjects(space) and "waiting for review" in body(space.mails("c@")[0])
    space.ok("review", "A", "--by", "Compliance", "--note", "Seen")
    space.night()
    assert len(subjects(space)) == 1


def test_compliance_is_not_silenced_by_a_mistyped_date_and_hears_of_a_problem_that_returns(space):
    configure(space, mail='compliance = ["c@example.org"]')
    space.load(navs=too_good())
    space.night("2025-12-31", send=False)
    for nav in (-1, too_good()["nav"][100], -1):
        space.load(fix=too_good()[100:101].assign(nav=nav))
        space.night("2024-12-31")
    first, second = map(body, space.mails("c@"))
    assert "on alert" in first and "zero or negative" in first and "zero or negative" in second


def test_one_refused_message_blocks_no_other_and_a_corrected_address_hears_the_news(space):
    space.load(navs=pd.concat([too_good("A"), too_good("B")]))
    with mailbox(data_size_limit=40_000) as box:
        large = f'name = "{"x" * 30_000}"\n[funds.B]\nboard = ["b@example.org"]'
        box.refusals = {"typo@example.org": ["550 No such user"]}
        for address in ("typo", "c"):
            configure(space, large, smtp(box.port) + f'compliance = ["{address}@example.org"]')
            outcome = space.night()
            assert ("552" in " ".join(outcome.failures)) == (address == "typo")
    assert [address for address, _ in box.received] == ["b@example.org", "c@example.org"]
    assert "B is on alert" in body(box.received[1][1])
