"""The manual's examples run, and it names everything that users can set or call."""

import re
import shlex
import tomllib
from dataclasses import fields

import pytest
import typer.main

import attribution
import navproof
import screening
from navproof.cli import app as cli
from navproof.workspace import settings
from navproof.workspace.demo import make_demo
from navproof.workspace.sources import Source
from tests.support import ROOT, Space

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def calls(page):
    lines = (line for block in blocks(page, "console") for line in block.splitlines())
    return [shlex.split(line)[2:] for line in lines if line.startswith("$ navproof")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_and_settings_examples_work_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    for text in blocks(page, "toml"):
        settings.Settings.model_validate(tomllib.loads(text))
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / target if target else page).read_text()
        headings = [
            title.lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.M)
        ]
        assert not anchor or anchor in headings, (target, anchor)


def test_the_commands_in_the_manual_run_on_the_demo(tmp_path, monkeypatch):
    make_demo(tmp_path)
    space = Space(tmp_path)
    space.night(send=False)
    monkeypatch.chdir(tmp_path)
    examples = [call for page in PAGES if page.name != "getting-started.md" for call in calls(page)]
    assert len(examples) > 10
    for call in examples:
        assert space.ok(*call)


def test_getting_started_leads_to_a_board_report(space):
    page = ROOT / "docs" / "getting-started.md"
    space.ok("init")
    for path in (space.root / "examples").iterdir():
        space.write(path.name, path.read_bytes())
    space.settings("\n".join(blocks(page, "toml")[1:]))
    for call in calls(page)[1:-1]:
        space.ok(*call)
    assert not space.night().failures
    assert [mail["Subject"] for mail in space.mails("board@")] == [
        "Alpha Equity Fund (ALPHA): report to 31 March 2024"
    ]
    assert [mail["Subject"] for mail in space.mails("chair@")] == [
        "trust: board pack to 31 March 2024"
    ]


def test_every_setting_flag_and_exported_name_is_in_the_manual():
    tables = [
        Source,
        settings.Fund,
        settings.Benchmark,
        settings.FundTerms,
        *settings.Table.__subclasses__(),
    ]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    keys |= {field.name for field in fields(screening.Limits)}
    keys -= settings.Settings.model_fields.keys()
    assert [key for key in keys if f"`{key}`" not in MANUAL] == []
    commands = typer.main.get_command(cli.app).commands
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts}
    reference = (ROOT / "docs" / "commands.md").read_text()
    assert [
        w for w in [*commands, *flags] if w not in reference and (w in commands or w[0] == "-")
    ] == []
    api = (ROOT / "docs" / "python.md").read_text()
    assert [
        name
        for name in attribution.__all__ + screening.__all__ + navproof.__all__
        if name not in api
    ] == []
