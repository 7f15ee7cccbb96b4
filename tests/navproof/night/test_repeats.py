"""A night is taken for a repeat only while nothing that it reads or writes has changed."""

import datetime as dt
import shutil

import pytest

from navproof.delivery.nightly import Runner, run_night
from navproof.night.repeats import is_repeat
from navproof.workspace.folder import WorkspaceFolder
from tests.support import walk

CHANGES = {
    "file": lambda space: space.write("more.csv", "date,fund,nav\n2025-01-02,A,100"),
    "settings": lambda space: space.add_settings("expense_ratio_pct = 1"),
    "template": lambda space: (space.root / "templates/manager.html").write_text("<p>New"),
    "withdrawal": lambda space: space.ok("withdraw", 1, "--by", "Ops", "--note", "Wrong"),
    "reports": lambda space: shutil.rmtree(space.root / "out"),
}


def night(space):
    (space.root / "templates").mkdir()
    for name in ("manager", "compliance"):
        (space.root / f"templates/{name}.html").write_text("<p>{{ report.report_id }}</p>")
    space.settings_with_rate()
    space.write("navs.csv", walk(start="2024-10-31"))
    folder = WorkspaceFolder.open(space.root)
    run_night(folder, None, False, Runner(), dt.datetime.now(dt.UTC))
    return folder


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_ends_it(space, change):
    folder = night(space)
    space.ok("status")
    assert is_repeat(folder, None, False) and not is_repeat(folder, None, True)
    CHANGES[change](space)
    assert not is_repeat(folder, None, False)


def test_a_night_that_failed_is_never_just_repeated(space):
    space.write("bad.csv", "date,fund,nav\n2024-01-02,B,x")
    assert not is_repeat(night(space), None, False)
