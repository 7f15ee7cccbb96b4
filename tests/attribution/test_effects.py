"""The effects are named once, and every result has all that arise in its window."""

import io
import json

import openpyxl
import pytest
from pytest import approx

import navproof
from attribution import effects
from tests.support import Space, pages


@pytest.fixture
def bond_fund(shared, tmp_path):
    def loaded(case):
        space = Space.copy_of(shared / "instruments" / case, tmp_path)
        space.ok("ingest")
        return space, json.loads((shared / "instruments" / case / "case.json").read_text())

    return loaded


@pytest.mark.parametrize(
    ("case", "late_effect"),
    [("callable-bought-midyear", "not_modelled"), ("shares-bought-midyear", "allocation")],
)
def test_an_effect_that_begins_in_mid_year_is_zero_in_the_months_before(
    bond_fund, case, late_effect
):
    space, expected = bond_fund(case)
    found = space.json("attribute", "F", "--per", "month")
    assert found["portfolio_return"] == approx(expected["right"], abs=expected["tolerance"])
    assert found["per"][0][late_effect] == 0 and found["per"][-1][late_effect] != 0
    for month in found["per"]:
        assert sum(month[name] for name in found["effects"]) == approx(month["excess_return"])
    headings = f"Spread Selection {late_effect.replace('_', ' ').capitalize()}"
    text = " ".join(pages(space.pdf("F")))
    assert f"{headings} Total" in text and f"{headings} Difference" in text


def test_a_new_effect_needs_only_its_entry_to_reach_the_json_the_pages_and_the_workbook(
    bond_fund, monkeypatch
):
    """The shift is taken out of the curve's effect, as an effect of its own."""
    space, _ = bond_fund("callable-bought-midyear")
    before = space.json("attribute", "F")
    shift = next(part["active"] for part in before["bonds"]["parts"] if part["part"] == "shift")
    parts = dict(effects.EFFECTS["curve"].bond_parts)
    own = effects.Effect("the level of yields", bond_parts={"shift": parts.pop("shift")})
    monkeypatch.setitem(effects.EFFECTS, "curve", effects.Effect("the curve", bond_parts=parts))
    monkeypatch.setitem(effects.EFFECTS, "level", own)

    found = space.json("attribute", "F", "--per", "month")
    assert shift != 0 and found["effects"]["level"] == approx(shift)
    for table in (found["segments"], found["bonds"]["sectors"], found["bonds"]["bands"]):
        assert sum(row["level"] for row in table) == approx(shift)
    assert list(found["segments"][0])[-2:] == ["level", "total"] and "level" in found["per"][0]
    assert "Level" in space.ok("attribute", "F").split("By sector")[1].split("\n\n")[0]
    assert "Level · the level of yields" in pages(space.pdf("F"))[0]
    book = openpyxl.load_workbook(io.BytesIO(space.pdf("F", "--format", "xlsx").read_bytes()))
    for sheet in ("Segments", "Latest quarter", "By period", "Cumulated", "Methods"):
        assert "Level" in [cell.value for cell in book[sheet][1]]


def test_a_segment_has_each_effect_as_an_attribute_and_none_for_another_models(bond_fund):
    space, _ = bond_fund("callable-bought-midyear")
    segment = navproof.open(space.root).attribute("F").segments[0]
    assert segment.income == segment.to_dict()["income"] and segment.interaction is None
    assert not hasattr(segment, "colour")


def test_the_schema_of_a_segment_names_its_effects():
    properties = navproof.schema("attribute")["$defs"]["Segment"]["properties"]
    assert {"allocation", "income", "not_modelled", "total"} <= properties.keys()
