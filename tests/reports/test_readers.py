"""What a board, compliance and the operator each read of the same problem."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import navproof
from navproof.analysis import attribution
from navproof.night import batch
from tests.support import ROOT, body, pages, walk

START, DAY = "2024-01-02", "2024-06-12"
EVERYTHING = "<p style='font-size:4pt'>{{ report }}</p>"
"""A template that prints all that it is given."""


def hold_a_halving_share(space, share, funds="A", weights=(0.5,)):
    """Each fund holds a share whose price falls by 48%, which its NAV does not show."""
    prices = walk(share, START).set_axis(["date", "security", "price"], axis=1)
    fallen = prices.assign(price=prices["price"] * np.where(prices["date"] >= DAY, 0.52, 1))
    holdings = [
        (date, fund, security, weight)
        for date in (START, "2024-06-11", "2024-12-31")
        for fund, held in zip(funds, weights, strict=True)
        for security, weight in ((share, held), ("OTHER", 1 - held))
    ]
    space.load(
        prices=pd.concat([fallen, prices.assign(security="OTHER")]),
        navs=pd.concat(walk(fund, START) for fund in funds),
        holdings=pd.DataFrame(holdings, columns=["date", "fund", "security", "weight"]),
        index=f"date,index,security,weight\n{START},I,OTHER,1\n2024-12-31,I,OTHER,1",
        securities=f"security,sector\n{share},All\nOTHER,All",
    )


def all_of(mail):
    return " ".join([body(mail), *pages(next(mail.iter_attachments()).get_content())])


def use_template(space, name, text):
    (space.root / "templates").mkdir(exist_ok=True)
    (space.root / "templates" / name).write_text(text)


@pytest.mark.parametrize("share", ["VOD [LSE]", "Acme Corp. Set A", "A = B `pref`"])
def test_a_board_gets_the_whole_finding_whatever_the_name_and_none_of_the_advice(space, share):
    space.settings_with_rate('benchmark = "I"')
    hold_a_halving_share(space, share)
    text = " ".join(pages(space.pdf("A")))
    printed = share.replace("`pref`", "“pref”")
    assert f"The price of {printed} moves by -4" in text and "on 12 June 2024" in text
    assert "It moves the fund’s return by 2" in text
    assert "confirmed_moves" not in text and "Declare what" not in text
    assert "[confirmed_moves]" in space.problems("A")["corporate-action"]


def test_compliance_reads_the_private_details_and_no_advice(space):
    space.settings_with_rate('benchmark = "I"')
    space.write("custodian.csv", walk("A", START).assign(nav=lambda navs: navs["nav"] + 1))
    hold_a_halving_share(space, "X")
    text = " ".join(pages(space.night(send=False).folder / "compliance.pdf"))
    assert "inbox/custodian.csv" in text and "The price of X moves by" in text
    assert "confirmed_moves" not in text


def test_funds_with_one_cause_share_a_line_that_gives_none_the_size_of_another(space):
    space.settings_with_rate('benchmark = "I"\n[mail]\noperator = "ops@example.org"')
    for name in ("manager.html", "compliance.html"):
        use_template(space, name, "<p>{{ report.report_id }}</p>")
    hold_a_halving_share(space, "X", "AB", (0.5, 0.1))
    space.night(today="2025-01-01")
    (line,) = (line for line in body(space.mails("ops@")[0]).split("\n") if "price of X" in line)
    assert line.startswith("- A, B: The price of X moves by") and "[confirmed_moves]" in line
    assert "points" not in line


@pytest.mark.parametrize("templates", ["shipped", "everything", "7c4794b", "2051e19"])
def test_a_pack_names_no_file_and_no_other_boards_fund_whatever_the_templates(space, templates):
    space.settings_with_rate(
        '[funds.A]\nclass_of = "ZEBRA"\nbenchmark = "MSCI"\n'
        '[boards.other]\nmembers = ["other@example.org"]\nfunds = ["ZEBRA"]\n'
        '[boards.trust]\nmembers = ["chair@example.org"]\nfunds = ["A"]\n'
        "[limits]\nwait_days = 0"
    )
    if templates == "everything":
        use_template(space, "manager.html", EVERYTHING)
        use_template(space, "pack.html", EVERYTHING + "<p>{{ rows }}</p>")
    elif templates != "shipped":
        release = ROOT / "tests/released" / templates / "templates.zip"
        zipfile.ZipFile(release).extractall(space.root / "templates")
    other = walk("ZEBRA", START, seed=1)
    space.write("old-vendor.csv", walk("A", START, seed=2))
    space.write("navs.csv", pd.concat([walk("A", START), other]))
    space.write("levels.csv", f"date,index,level\n{START},MSCI_ZEBRA,100")
    assert not space.night(today="2025-01-01").failures
    told = " ".join(space.problems("A").values())
    other_return = f"{other['nav'].iloc[-1] / other['nav'].iloc[0] - 1:.2%}"
    private = ["inbox/", "old-vendor", "ZEBRA", other_return, "Known: "]
    assert all(each in told for each in private[:4])
    text = all_of(space.mails("chair@")[0])
    assert "Two sources disagree" in text and "another class with the same portfolio" in text
    assert [each for each in private if each in text] == []


def test_classes_that_share_one_valuation_are_each_named_in_their_own_problems(space):
    space.settings_with_rate('benchmark = "I"\n[funds.B]\nclass_of = "A"')
    hold_a_halving_share(space, "X")
    space.load(b=walk("B", START), short="date,fund,security,weight\n2024-09-02,A,X,0.4")
    space.add_settings(f"inception = {START}\n[funds.A]\ninception = {START}")
    for fund in "AB":
        assert f"The snapshot of {fund} for 2024-09-02" in space.problems(fund)["snapshot"]


def test_a_class_is_told_of_its_portfolios_unvalued_positions_without_the_funds_name(space):
    space.settings_with_rate('benchmark = "I"\n[funds.B]\nclass_of = "MAIN"')
    hold_a_halving_share(space, "X", ["MAIN"])
    values = "date,fund,security,market_value\n2024-09-02,MAIN,X,50\n2024-09-02,MAIN,OTHER,"
    space.load(b=walk("B", START), values=values)
    assert 'of MAIN on 2024-09-02 give no value for "OTHER"' in space.problems("B")["unvalued"]
    text = " ".join(pages(space.pdf("B")))
    assert "of its portfolio on 2 September 2024 give no value" in text and "MAIN" not in text


def test_the_operator_gets_the_advice_on_a_problem_that_compliance_is_told_of(space):
    space.settings_with_rate('[mail]\noperator = "ops@example.org"\ncompliance = "c@example.org"')
    navs = walk("A", START)
    space.load(navs=navs[:-10])
    space.load(later=navs[-12:].assign(nav=lambda rows: rows["nav"] * 0.98))
    space.night(today="2025-01-01")
    compliance, operator = (body(space.mails(to)[0]) for to in ("c@", "ops@"))
    assert "taken as a rebasing" in compliance and "corrections = true" not in compliance
    assert "corrections = true" in operator


@pytest.mark.parametrize("template", [None, EVERYTHING], ids=["shipped", "everything"])
@pytest.mark.parametrize(
    ("module", "function"), [(attribution, "link"), (batch, "screen_fund")], ids=["link", "screen"]
)
def test_the_text_of_an_unexpected_error_reaches_the_operator_and_never_a_board(
    space, monkeypatch, module, function, template
):
    def broken(*arguments):
        raise KeyError("/srv/secret")

    space.settings_with_rate('benchmark = "I"')
    hold_a_halving_share(space, "X")
    if template:
        use_template(space, "manager.html", template)
    monkeypatch.setattr(module, function, broken)
    with pytest.raises(navproof.Incomplete, match="A: KeyError: '/srv/secret'") as failed:
        navproof.open(space.root).render("A")
    text = " ".join(pages(failed.value.result[0].path))
    assert "secret" not in text and "KeyError" not in text
    assert "A fault in the reporting software" in text


def test_a_missing_rate_is_explained_to_a_board_without_the_setting(space):
    space.load(navs=walk("A", START))
    with pytest.raises(navproof.Incomplete, match="Give risk_free or risk_free_pct") as failed:
        navproof.open(space.root).render("A")
    text = pages(failed.value.result[0].path)[0]
    assert "No risk-free rate is set." in text and "risk_free" not in text


@pytest.mark.parametrize(
    ("setting", "need"),
    [('model = "campisi"', "needs its holdings"), ('currency = "EUR"', "in its own currency")],
)
def test_a_fund_with_no_basis_is_told_what_it_lacks_and_not_what_it_has(space, setting, need):
    space.settings_with_rate(f'benchmark = "I"\n[funds.N]\n{setting}')
    hold_a_halving_share(space, "X")
    space.load(n=walk("N", START).assign(currency="USD"))
    assert need in navproof.open(space.root).report("N").attribution_note
