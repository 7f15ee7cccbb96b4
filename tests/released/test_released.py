"""Programs, templates and workspaces made for a release keep working."""

import subprocess
import sys
import zipfile
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import navproof
from tests.released import surface
from tests.support import Space, pages, too_good, walk

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/commands.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
pytestmark = pytest.mark.xdist_group("released")


def lost(release, part, today):
    promised = set((release / f"{part}.txt").read_text().splitlines())
    assert len(promised) > 50
    return sorted(promised - set(today))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return surface.lived_in_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def outputs(demo):
    return surface.outputs(demo)


@each_release
@pytest.mark.parametrize("part", ["commands", "settings", "python"])
def test_no_command_flag_setting_or_exported_name_is_lost(release, part):
    assert lost(release, part, getattr(surface, part)()) == []


@each_release
def test_no_json_key_is_lost(release, outputs):
    assert lost(release, "json", surface.json_keys(outputs)) == []


def test_every_output_fits_its_schema(demo, outputs):
    report = navproof.open(demo.root).report("SWING").to_dict()
    for call, output in (outputs | {"report": report}).items():
        name = "compare" if "--compare" in call else call.split()[0]
        jsonschema.validate(output, navproof.schema(name))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(report | {"as_of": 20251231}, navproof.schema("report"))


def test_the_flows_package_still_runs_the_commands():
    shown = subprocess.check_output([sys.executable, "-m", "flows", "--version"], text=True)
    assert shown.startswith("navproof ")


@each_release
def test_a_releases_templates_work_as_a_workspaces_own(release, demo, outputs, tmp_path):
    space = Space.copy_of(demo.root, tmp_path)
    zipfile.ZipFile(release / "templates.zip").extractall(tmp_path / "templates")
    (tmp_path / "inbox/bad.csv").unlink()
    outcome = space.night()
    assert not outcome.failures and space.mails("board@") and space.mails("compliance@")
    swing = " ".join(pages(outcome.folder / "SWING.pdf"))
    assert "Where the difference came from" in swing and "Order dependence" in swing
    assert "STEADY" in pages(outcome.folder / "compliance.pdf")[0]
    assert outcome.funds["STEADY"]["verdict"] == "alert"
    space.ok(*surface.CALLS[-1].split())


@each_release
def test_a_workspace_that_a_release_left_is_whole_and_nothing_is_mailed_twice(release, tmp_path):
    zipfile.ZipFile(release / "workspace.zip").extractall(tmp_path)
    space = Space(tmp_path)
    before = {mail["Message-ID"] for mail in space.mails()}
    assert len(before) == 5
    outcome = space.night(today="2024-12-06")
    assert not outcome.failures and not outcome.sent and not outcome.held
    assert len(space.stored("navs")) == 70 + len(too_good(end="2024-12-05"))
    a, b = space.json("status")["funds"]
    assert a["last_delivery"]["correction"] == 1 and len(a["restatements"]) == 1
    review = b["last_report"]["review"]
    assert (review["note"], review["lapsed"]) == ("Checked with the custodian", False)
    archived = list(tmp_path.glob("archive/[AB]/*.pdf"))
    assert len(archived) == 3 and all(space.json("verify", pdf)["editions"] for pdf in archived)
    space.load(december=pd.concat([walk(start="2024-08-30")[70:], too_good("B")[-18:]]))
    space.night(today="2025-01-01")
    new = [mail for mail in space.mails("board@") if mail["Message-ID"] not in before]
    assert sorted(mail["Subject"] for mail in new) == [
        f"{fund}: report to 31 December 2024" for fund in "AB"
    ]
