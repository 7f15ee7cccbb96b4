"""Wrong settings are named, with the way out."""

import subprocess
import sys

import pytest

from navproof.workspace.folder import WorkspaceFolder


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            '[defaults]\nbenchmrk = "I"\n[funds.A]',
            "unknown key defaults.benchmrk. Did you mean 'benchmark'?",
        ),
        ("[funds.A]\nexpense_ratio = 1", "Did you mean 'expense_ratio_pct'?"),
        ('[[sources]]\nmatch = "*"\ndate_ofset = 1', "Did you mean 'date_offset'?"),
        ('[[sources]]\nmatch = "*"\nkind = "nav"', "Did you mean 'navs'?"),
        ('[[sources]]\nmatch = "*"\nencoding = "klingon"', "not a known encoding"),
        ("[shedule]", "Did you mean 'schedule'?"),
        ("hold_for_review = true", "belongs under [defaults]"),
        ("[screening]\ndoubt_ration = 1", "Did you mean 'doubt_ratio'?"),
        ('[mail]\npassword = "hunter2"', "NAVPROOF_SMTP_PASSWORD"),
        ('[funds.A]\nboard = ["a@example.org\\nBcc: b@example.org"]', "not a plain mail address"),
        ('[funds.A]\nlinking = "geometric"\nmodel = "bhb"', "Use the brinson-fachler model"),
        ('[benchmarks.M]\nblend = { A = 60, B = 40 }\nrebalance = "monthly"', "sum to 100"),
        ("[benchmarks.M]\nblend = { A = 0.6, B = 0.4 }", "rebalance"),
        ('[schedule]\ntimezone = "Mars/Olympus"', "not a time zone"),
        ('[report]\ncolour = "red; }"', "report.colour"),
        ("[funds.A\n", "line 1"),
    ],
)
def test_a_wrong_setting_ends_with_status_2(space, text, words):
    space.settings(text)
    ran = space.run("status")
    assert ran.status == 2 and words in ran.err
    assert ran.err.count("navproof.toml") == 1 and "hunter2" not in ran.text


def test_a_fund_inherits_the_defaults_and_gets_no_mail_without_a_table(space):
    space.settings(
        '[defaults]\nrisk_free = "R"\nboard = ["b@example.org"]\n[funds.A]\nrisk_free_pct = 1'
    )
    settings = WorkspaceFolder.open(space.root).settings
    assert (settings.fund("A").risk_free, settings.fund("A").board) == (None, ["b@example.org"])
    assert (settings.fund("B").risk_free, settings.fund("B").board) == ("R", [])


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("navproof.cli.app", {"pandas", "duckdb", "pydantic", "prefect"}),
        (
            "navproof.api, navproof.cli.attributing",
            {"prefect", "weasyprint", "matplotlib", "scipy.stats"},
        ),
        (
            "navproof.api, navproof.cli.data",
            {"prefect", "weasyprint", "matplotlib", "scipy.special"},
        ),
        ("navproof.cli.running", {"prefect"}),
    ],
)
def test_a_command_imports_only_what_it_needs(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not unwanted & set(loaded.stdout.split())


@pytest.mark.parametrize("nothing", ["false", '""'])
def test_a_fund_can_do_without_the_default_benchmark(space, nothing):
    space.settings(f'[defaults]\nbenchmark = "I"\n[funds.A]\n[funds.CASH]\nbenchmark = {nothing}')
    funds = WorkspaceFolder.open(space.root).settings.funds
    assert [each.benchmark for each in funds.values()] == ["I", None]
