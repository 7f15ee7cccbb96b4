"""`demo` and `serve` with no Prefect server set up, as on a new machine."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import prefect.settings
import psutil
import pytest

from benchmarks.mailbox import free_port
from flows import server
from tests.support import NAVPROOF, Space, background, pages, wait_for, walk

pytestmark = pytest.mark.xdist_group("alone")


def nights_in(home):
    with closing(sqlite3.connect(home / "prefect.db")) as records:
        query = "SELECT count(*) FROM flow_run WHERE name = 'demo 2025-12-31'"
        return records.execute(query).fetchone()[0]


def test_the_servers_are_given_only_settings_that_prefect_documents():
    given = {*server.TEMPORARY, *server.SCHEDULING, *server.COMMON}
    assert [name for name in given if not hasattr(prefect.settings, name)] == []


def test_the_demo_runs_a_night_and_contacts_no_outside_host(tmp_path, contacted, monkeypatch):
    profiles = tmp_path / "profiles.toml"
    profiles.write_text('active = "a"\n[profiles.a]\nPREFECT_API_URL = "http://localhost:9/api"')
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(profiles))
    monkeypatch.setenv("HOME", str(tmp_path))
    stated_home = os.environ["PREFECT_HOME"]
    monkeypatch.delenv("PREFECT_HOME")
    ran = subprocess.run(
        [NAVPROOF, "demo"], cwd=tmp_path, capture_output=True, text=True, timeout=280
    )
    assert ran.returncode == 0, ran.stderr
    flagged = ran.stdout.split("Flagged\n")[1].split("\n\n")[0]
    assert set(re.findall(r"- (\w+): (\w+)", flagged)) == {
        ("MONEY", "doubt"),
        ("STEADY", "alert"),
        ("SWING", "order"),
    }
    space = Space(tmp_path / "demo")
    assert len(space.mails("board@")) == 6 and len(space.mails("compliance@")) == 1
    assert len(space.mails("trustee@")) == 1 and "stale" not in ran.stdout
    assert "--link compliance@example.org" in ran.stdout.splitlines()[-2]
    pdfs = list(space.root.glob("out/2025-12-31/*.pdf"))
    assert len(pdfs) == 7 and all("Synthetic" in pages(pdf)[0] for pdf in pdfs)
    assert contacted() == {"127.0.0.1"}
    assert not (tmp_path / ".prefect").exists() and nights_in(space.root / ".prefect") == 1

    # A night on which nothing is new is recorded too, and where the user has asked for that.
    shutil.copytree(space.root / ".prefect", stated_home, dirs_exist_ok=True)
    monkeypatch.setenv("PREFECT_HOME", stated_home)
    again = [NAVPROOF, "run", "--as-of", "2025-12-31"]
    assert "0 rendered, 6 unchanged" in subprocess.check_output(again, cwd=space.root, text=True)
    assert (nights_in(space.root / ".prefect"), nights_in(Path(stated_home))) == (1, 2)
    space.ok("review", "STEADY", "--by", "Compliance", "--note", "Seen")
    assert "alert (new, reviewed)" in space.ok("status")


def test_one_program_runs_several_workspaces_and_then_ends(tmp_path, monkeypatch):
    built = Path(os.environ["PREFECT_HOME"])
    monkeypatch.delenv("PREFECT_HOME")
    for name in "ab":
        space = Space(tmp_path / name)
        space.settings_with_rate()
        if (built / "prefect.db").exists():
            shutil.copytree(
                built, space.root / ".prefect", ignore=shutil.ignore_patterns("navproof-*")
            )
    program = (
        "import navproof\nfor name in 'aba':\n"
        "    try: navproof.open(name).run()\n"
        "    except navproof.Incomplete as night: print(night)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, text=True, timeout=240
    )
    assert said.count("No fund has any data") == 3


def test_serve_starts_a_server_fires_the_schedule_and_stops_cleanly(space, contacted):
    space.settings(
        '[funds.A]\nrisk_free_pct = 3\nboard = ["a@example.org"]\n'
        '[schedule]\ncron = "* * * * * */5"\ntimezone = "Europe/Budapest"'
    )
    space.write("navs.csv", walk(start="2024-10-31"))
    # Building Prefect's database is slow, so the one that the demo built is used if it is there.
    if (built := Path(os.environ["PREFECT_HOME"])).joinpath("prefect.db").exists():
        shutil.copytree(built, space.root / ".prefect")
    port, pages_port = free_port(), free_port()
    space.add_settings(f"[web]\nport = {pages_port}\n[mail]\ncompliance = 'c@example.org'")
    with background(NAVPROOF, "serve", "--web", "--port", str(port), "-w", space.root) as serving:
        wait_for(space.mails)
        assert httpx.get(f"http://127.0.0.1:{pages_port}/sign-in").is_success
        assert httpx.get(f"http://127.0.0.1:{port}/", follow_redirects=True).is_success
        runs = f"http://127.0.0.1:{port}/api/flow_runs/count"
        login = space.root / ".prefect" / "navproof-login"
        stranger = httpx.post(runs, headers={"Origin": "http://elsewhere.example"})
        assert stranger.status_code == 401 and login.stat().st_mode & 0o077 == 0
        assert "access-control-allow-origin" not in stranger.headers
        assert httpx.post(runs, auth=tuple(login.read_text().strip().split(":"))).json() > 0
        family = psutil.Process(serving.pid).children(recursive=True)
        serving.send_signal(signal.SIGTERM)
        said = serving.communicate(timeout=90)[0]
    assert serving.returncode == 0 and f"UI is at http://127.0.0.1:{port}" in said
    alive = psutil.wait_procs(family, timeout=20)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert contacted() == {"127.0.0.1"}
