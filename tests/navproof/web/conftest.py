import shutil

import httpx
import pytest

import navproof
from navproof.web.app import Pages
from tests.support import SHARED, Space, too_good, walk

STAFF = '[mail]\ncompliance = ["cco@example.org"]\noperator = ["ops@example.org"]\n'


@pytest.fixture(scope="session")
def after_a_night(tmp_path_factory):
    """An alert that holds a report, a clear fund with a stale feed, and a refused file."""
    space = Space(tmp_path_factory.mktemp("web") / "space")
    space.settings_with_rate(
        f'board = ["board@example.org"]\nhold_for_review = true\n{STAFF}[web]\nport = 8420\n'
        '[funds."S/1"]\nname = "Steady <b>Fund</b>"\n[funds.A]\n'
    )
    space.write("steady.csv", too_good("S/1"))
    space.write("plain.csv", walk("A", end="2024-11-29"))
    space.write("bad.csv", "date,fund,nav\n2024-12-31,Z,abc\n")
    space.night(today="2025-01-02")
    return space.root


def serving(space):
    pages = Pages(navproof.open(space.root), 0)
    thread, space.url = pages.start(), pages.url
    yield space
    pages.stop()
    thread.join()


@pytest.fixture
def site(after_a_night, tmp_path):
    yield from serving(Space(shutil.copytree(after_a_night, tmp_path / "space")))


@pytest.fixture
def sentry(shared, tmp_path):
    space = Space.copy_of(SHARED / "sentry", tmp_path / "space")
    settings = (space.root / "navproof.toml").read_text()
    space.settings(f"[defaults]\nhold_for_review = true\n{settings}\n{STAFF}")
    space.night()
    yield from serving(space)


def link(space, address="cco@example.org"):
    return space.ok("web", "--link", address).split()[-1]


@pytest.fixture
def officer(site):
    with httpx.Client(base_url=site.url, trust_env=False, timeout=60) as client:
        assert client.post(link(site)).status_code == 303
        yield client
