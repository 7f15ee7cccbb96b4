"""The Python API gives what the commands print, as types and frames."""

import datetime as dt

import pandas as pd
import pytest

import navproof
from tests.support import Space, walk


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    workspace = navproof.demo(tmp_path_factory.mktemp("firm"))
    assert {file.outcome for file in workspace.ingest()} == {"loaded"}
    return workspace


def test_a_result_is_the_commands_json_with_types(firm):
    result = firm.attribute("ACTIVE", start="2025-01-01", end=dt.date(2025, 6, 30), per="quarter")
    flags = "--from", "2025-01-01", "--to", "2025-06-30", "--per", "quarter"
    assert result.to_dict() == Space(firm.root).json("attribute", "ACTIVE", *flags)
    assert result.end == dt.date(2025, 6, 30)
    assert sum(result.effects.values()) == pytest.approx(result.excess_return)
    assert result.frame("segments")["total"].sum() == pytest.approx(result.excess_return)
    assert result.frame("per")["allocation"].tolist() == [
        r.effects["allocation"] for r in result.per
    ]
    with pytest.raises(KeyError, match="segments"):
        result.frame("path")
    with pytest.raises(ValueError, match="frozen"):
        result.fund = "OTHER"


def test_a_report_holds_the_screening_and_stored_rows_come_as_a_frame(firm):
    assert firm.report("STEADY").screening == firm.screen("STEADY")[0]
    navs = firm.export("navs")
    assert navs["nav"].dtype == float and len(navs) == len(Space(firm.root).stored("navs"))
    assert firm.export("segments").empty


@pytest.mark.parametrize(
    "call",
    [
        lambda firm: firm.attribute("ACTIV"),
        lambda firm: firm.attribute("ACTIVE", start="01/02/2025"),
        lambda firm: firm.report("ACTIVE", known_at="yesterday"),
        lambda firm: firm.review("ACTIVE", "Compliance", "Seen", decision="ignored"),
        lambda firm: firm.rank(per="month"),
        lambda firm: navproof.schema("atribute"),
        lambda firm: firm.attribute("ACTIVE", linking="nope"),
        lambda firm: firm.screen(frequency="weekly"),
    ],
)
def test_a_wrong_call_is_a_usage_error(firm, call):
    with pytest.raises(navproof.UsageError):
        call(firm)


def test_a_failure_is_raised_with_what_was_done_and_new_settings_count_at_once(space):
    space.settings("[funds.A]\nrisk_free_pct = 3")
    space.write("navs.csv", pd.concat([walk("A"), walk("B")]))
    space.write("bad.csv", "date,fund,nav\n2024-01-02,A,x")
    firm = navproof.open(space.root)
    with pytest.raises(navproof.Incomplete, match=r"bad\.csv") as failed:
        firm.ingest()
    assert [file.outcome for file in failed.value.result] == ["loaded", "failed"]
    with pytest.raises(navproof.Incomplete, match="B: No risk-free rate") as failed:
        firm.screen()
    assert [each.fund for each in failed.value.result] == ["A"]
    space.add_settings("[funds.B]\nrisk_free_pct = 3")
    assert len(firm.screen()) == 2
