"""The night under real Prefect: by hand, on a schedule, on a worker, on Dask, and when killed."""

import os
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil
import pytest
import yaml

from benchmarks import faults
from benchmarks.synthetic import fund_range
from flows import server
from tests.support import NAVPROOF, ROOT, Space, background, wait_for, walk

PREFECT = [sys.executable, "-m", "prefect"]
pytestmark = pytest.mark.xdist_group("prefect")


def navproof(space, *arguments):
    return subprocess.run(
        [NAVPROOF, "-w", space.root, *arguments], capture_output=True, text=True, timeout=240
    )


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    settings = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1", "PREFECT_UI_ENABLED": "0"}
    return server.start(tmp_path_factory.mktemp("server"), [0], settings, lambda: None).api


@pytest.fixture
def api(address, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", address)
    with httpx.Client(base_url=address, timeout=60) as client:
        yield client


@pytest.fixture
def fund(space):
    space.settings('[funds.A]\nrisk_free_pct = 3\nboard = ["a@example.org"]\nsend = "nightly"\n')
    space.write("navs.csv", walk(start="2024-10-31"))
    return space


def runs(api, named):
    return api.post("/flow_runs/filter", json={"flow_runs": {"name": {"like_": named}}}).json()


def test_a_failed_file_fails_the_night_visibly_and_stops_nothing_else(fund, api):
    fund.write("bad.csv", "date,fund,nav\n2024-01-02,B,x")
    ran = navproof(fund, "run", "--as-of", "2024-12-20")
    assert ran.returncode == 1 and "bad.csv, line 2" in ran.stderr and "Traceback" not in ran.stderr
    assert len(fund.mails()) == 1
    states = {run["name"]: run["state_type"] for run in runs(api, "space 2024-12-20")}
    steps = ("ingest", "attribution", "screening", "reports", "compliance", "delivery")
    assert states == {"space 2024-12-20": "FAILED"} | {
        f"space 2024-12-20 {step}": "COMPLETED" for step in steps
    }
    assert "bad.csv" in api.get("/artifacts/navproof-failures/latest").json()["data"]


def test_prefect_yaml_deploys_and_a_worker_runs_a_late_night_and_then_the_schedule(
    fund, api, tmp_path
):
    project = yaml.safe_load((ROOT / "prefect.yaml").read_text())
    project["deployments"][0]["schedules"][0] |= {"cron": "* * * * * */4", "active": False}
    (tmp_path / "prefect.yaml").write_text(yaml.safe_dump(project))
    environment = {
        **os.environ,
        "NAVPROOF_WORKSPACE": str(fund.root),
        "PREFECT_WORKER_QUERY_SECONDS": "1",
        "PREFECT_LOGGING_LEVEL": "ERROR",
    }
    start = (
        "worker",
        "start",
        "--pool",
        "navproof",
        "--type",
        "process",
        "--install-policy",
        "never",
        "--limit",
        "1",
    )
    with background(*PREFECT, *start, env=environment):
        wait_for(lambda: api.get("/work_pools/navproof").is_success)
        subprocess.run(
            [*PREFECT, "--no-prompt", "deploy", "--all"],
            cwd=tmp_path,
            env=environment,
            check=True,
            capture_output=True,
        )
        deployment = api.get("/deployments/name/navproof-nightly/nightly").json()
        here = f"/deployments/{deployment['id']}"
        late = {
            "state": {
                "type": "SCHEDULED",
                "state_details": {"scheduled_time": "2024-12-11T02:30:00Z"},
            }
        }
        wait_for(lambda: api.post(f"{here}/create_flow_run", json=late).is_success)
        wait_for(fund.mails)
        assert sorted(path.name for path in (fund.root / "out").iterdir()) == [
            "2024-12-11",
            "2024-12-31",
        ]
        fund.write("more.csv", "date,fund,nav\n2025-01-02,A,100")
        schedule = f"{here}/schedules/{deployment['schedules'][0]['id']}"
        wait_for(lambda: api.patch(schedule, json={"active": True}).is_success)
        wait_for(lambda: len(fund.mails()) == 2)
    api.delete(here)
    assert [mail["Subject"] for mail in fund.mails()] == [
        "A: report to 31 December 2024",
        "A: report to 2 January 2025",
    ]


@pytest.mark.parametrize("cluster", ["", 'dask = "local"'])
def test_a_killed_worker_costs_a_retry_and_the_reports_are_those_of_a_plain_run(
    tmp_path, api, contacted, cluster
):
    space = Space(tmp_path / "space")
    fund_range(space.root, funds=2, days=30, held=10, listed=30)
    plain = Space.copy_of(space.root, tmp_path / "plain")
    space.add_settings(f"[run]\nworkers = 2\n{cluster}")
    with background(NAVPROOF, "run", "-w", space.root) as night:
        while not (line := night.stdout.readline()).startswith("Reports"):
            assert line, "The night ended early."

        def rendering():
            # Looking for a library starts a child that may end while it is being looked at.
            with suppress(psutil.NoSuchProcess):
                return [
                    p
                    for p in psutil.Process(night.pid).children(recursive=True)
                    if "spawn_main" in " ".join(p.cmdline())
                    and any("pango" in part.path for part in p.memory_maps())
                ]

        victim = wait_for(rendering)[0]
        assert not any("duckdb" in file.path for file in victim.open_files())
        victim.kill()
        said = night.stdout.read()
        assert night.wait() == 0, said
    wanted = {path.name: path.read_bytes() for path in plain.night().folder.iterdir()}
    assert len(wanted) == 3 and contacted() == {"127.0.0.1"}
    assert {path.name: path.read_bytes() for path in space.root.glob("out/*/*")} == wanted


def test_kills_and_a_full_disk_leave_what_an_undisturbed_night_does(tmp_path, api):
    counts = faults.trial(tmp_path, rounds=1)
    assert (
        counts["killed in ingest"]
        == counts["killed in reports"]
        == counts["stopped by a full disk"]
        == 1
    )
