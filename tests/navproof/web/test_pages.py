import re
import shutil
import subprocess
import sys
import time

import httpx
import pytest
from playwright.sync_api import sync_playwright

from navproof.night.desk import open_desk
from navproof.web import access, deciding, pages, signing_in
from tests.navproof.web.conftest import link
from tests.support import body, wait_for

FUND = "/funds/S%2F1"


def stranger(site, **options):
    return httpx.Client(base_url=site.url, trust_env=False, **options)


def form(client, **fields):
    token = re.search(r'name="token" value="(\w+)"', client.get("/").text)[1]
    return {"token": token, "note": "Asked the custodian.", **fields}


def review(client, **fields):
    seen = re.search(r'name="seen" value="(.*?)"', client.get(FUND).text)[1]
    return client.post(
        "/review/S%2F1", data=form(client, seen=seen, decision="explained", **fields)
    )


def test_an_officer_reviews_sentry_and_releases_its_report_by_keyboard(sentry):
    assert not sentry.mails("board@")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))

        def tab_to(selector):
            for _ in range(30):
                page.keyboard.press("Tab")
                if page.locator(f"{selector}:focus").count():
                    return
            raise AssertionError(f"The keyboard does not reach {selector}.")

        def enter():
            with page.expect_navigation():
                page.keyboard.press("Enter")

        def decide(note):
            tab_to("input[type=radio]")
            page.keyboard.press("Space")
            tab_to("textarea")
            page.keyboard.type(note)
            tab_to(".decision button")
            enter()

        page.goto(sentry.url)
        page.locator("input[name=address]").press_sequentially("cco@example.org")
        enter()
        (mail,) = wait_for(lambda: [m for m in sentry.mails("cco@") if "link" in m["Subject"]])
        page.goto(re.search(r"http\S+", body(mail))[0])
        page.locator("button").focus()
        enter()
        tab_to("a[href^='/funds/']")
        enter()
        assert "Doubt ratio" in page.inner_text("main") and page.locator("figure img").count()
        decide("The auditor has confirmed the assets.")
        assert "It has been reviewed" in page.inner_text("main")
        tab_to("a[href^='/held/']")
        enter()
        preview = page.locator("a.button").get_attribute("href")
        assert page.request.get(sentry.url + preview).body().startswith(b"%PDF")
        decide("Read in full.")
        assert "goes with the next night’s mail" in page.inner_text("main")
        browser.close()
    assert all(url.startswith((sentry.url, "data:")) for url in asked)
    sentry.night()
    (sent,) = sentry.mails("board@")
    assert "Reviewed by cco@example.org" in body(sent) and "The auditor has" in body(sent)


def test_a_stranger_an_expired_link_and_a_used_link_get_nothing_from_any_route(site, monkeypatch):
    desk, used, expired = open_desk(site.root), link(site), link(site)
    values = {
        "code": "S%2F1",
        "key": desk.waiting[0].key,
        "path": desk.waiting[0].preview,
        "problem": desk.funds[1].problems[0].id,
        "file": desk.failed_files[0].id,
    }
    routes = [r for module in (pages, deciding, signing_in) for r in module.router.routes]
    assert stranger(site).post(used).status_code == 303
    for tried in (None, used, expired):
        with stranger(site, cookies={"navproof_session": "guess"}) as client:
            if tried is expired:
                later = time.time() + 60 * access.LINK_MINUTES + 1
                monkeypatch.setattr(access.time, "time", lambda later=later: later)
            if tried:
                assert [client.request(how, tried).status_code for how in ("GET", "POST")] == [
                    403
                ] * 2
            for route in (each for each in routes if not each.path.startswith("/sign-in")):
                answer = client.request(*route.methods, route.path_format.format(**values))
                assert answer.status_code in (303, 403) and "Steady" not in answer.text
                assert answer.headers.get("location", "/sign-in").startswith("/sign-in")
    assert open_desk(site.root) == desk


def test_a_scanner_does_not_use_a_link_and_sign_in_reveals_nobody(site):
    address = link(site)
    assert [stranger(site).get(address).status_code for _ in range(2)] == [200, 200]
    assert stranger(site).post(address).status_code == 303
    assert site.run("web", "--link", "board@example.org").status == 2
    with stranger(site) as client:
        answers = {
            who: [client.post("/sign-in", data={"address": who}) for _ in range(4)]
            for who in ("ops@example.org", "board@example.org")
        }
    known, unknown = ([(a.status_code, a.text) for a in each] for each in answers.values())
    assert known == unknown and [status for status, _ in known] == [200, 200, 200, 429]
    assert not [mail for mail in site.mails("board@") if "link" in mail["Subject"]]


def test_taking_an_address_out_ends_its_session_and_a_proxy_is_trusted_only_if_set(site, officer):
    path, vouched = site.root / "navproof.toml", {"X-User": "ops@example.org"}
    settings = path.read_text()
    assert stranger(site).get("/", headers=vouched).status_code == 303
    for proxy, status in (("127.0.0.2", 303), ("127.0.0.1", 200)):
        trust = f'[web]\nuser_header = "X-User"\ntrusted_proxies = ["{proxy}"]'
        site.settings(settings.replace("cco@", "new@").replace("[web]", trust))
        assert stranger(site).get("/", headers=vouched).status_code == status
    assert stranger(site).get("/", headers={"X-User": "board@example.org"}).status_code == 303
    site.settings(settings)
    assert officer.get("/").status_code == 303


def test_forms_from_elsewhere_and_paths_outside_the_reports_are_refused(site, officer):
    fields = form(officer, decision="explained", seen="doubt_ratio")
    for data, headers in (
        ({**fields, "token": "x"}, {}),
        (fields, {"Origin": "http://other.example"}),
    ):
        assert officer.post("/review/S%2F1", data=data, headers=headers).status_code == 403
    assert officer.get("/", headers={"Host": "other.example"}).status_code == 400
    (site.root / "secret.pdf").write_text("no")
    (site.root / "out/link.pdf").symlink_to(site.root / "secret.pdf")
    for path in ("navproof.toml", "secret.pdf", "out/%2E%2E/secret.pdf", "out/link.pdf"):
        assert officer.get(f"/files/{path}").status_code == 404
    assert not open_desk(site.root).rulings


def test_a_decision_during_a_night_is_kept_and_a_private_note_stays_private(site, officer):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", hold, site.root / "navproof.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as night:
        night.stdout.readline()
        assert review(officer, note="=<script>x</script>", private="on").status_code == 303
        shown = [officer.get(path) for path in ("/", "/funds?q=steady&order=doubt", FUND, "/audit")]
        night.communicate(b"\n")
    assert all(each.status_code == 200 and "<b>Fund" not in each.text for each in shown)
    assert "=&lt;script&gt;" in shown[2].text and "Flags to review" not in shown[0].text
    site.night(today="2025-01-03")
    (sent,) = (mail for mail in site.mails("board@") if "Steady" in mail["Subject"])
    assert "Reviewed by cco@example.org" in body(sent) and "script" not in body(sent)
    record = officer.get("/audit.csv").text
    assert record.count("explained,cco@example.org,S/1,'=<script>") == 1
    assert "sent,board@example.org,S/1" in record and record[1:] == site.ok("audit")


@pytest.mark.parametrize("action", ["stop", "acknowledge", "dismiss"])
def test_the_pages_decide_what_the_commands_do(site, officer, action):
    desk = open_desk(site.root)
    path = {
        "stop": f"/held/{desk.waiting[0].key}/S%2F1",
        "acknowledge": f"/acknowledge/{desk.funds[1].problems[0].id}",
        "dismiss": f"/dismiss/{desk.failed_files[0].id}",
    }[action]
    assert officer.post(path, data=form(officer, decision="stop", note=" ")).status_code == 400
    assert officer.post(path, data=form(officer, decision="stop")).status_code == 303
    status = site.json("status")
    assert [
        status["waiting"][0]["decision"] == "stop",
        status["funds"][0]["problems"][0]["acknowledged"],
        not status["failed_files"],
    ] == [action == each for each in ("stop", "acknowledge", "dismiss")]
    assert "Asked the custodian." in officer.get("/audit").text


def test_compliances_mail_links_to_the_fund_and_to_the_held_report(site):
    text = body(site.mails("cco@")[0])
    assert f"http://127.0.0.1:8420{FUND}" in text and "http://127.0.0.1:8420/held/" in text
