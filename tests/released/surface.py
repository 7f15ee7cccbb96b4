"""What a release promises to keep, as lists of names.

To record a new release, at its commit: python -m tests.released.surface tests/released/COMMIT
"""

import enum
import importlib
import inspect
import json
import sys
import tempfile
import typing
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer.main
from pydantic import BaseModel

from navproof.cli.app import app
from navproof.workspace.demo import make_demo
from navproof.workspace.settings import Settings
from tests.support import ROOT, Space, too_good, walk

PACKAGES = ("attribution", "screening", "navproof", "navproof.results")
CALLS = [
    "ingest --dry-run",
    "loads",
    "status",
    "attribute SWING --linking all --per quarter --path",
    "attribute ACTIVE --by sector,security --from 2025-10-01",
    "screen",
    "screen --compare",
    "rank",
    "study INDEX --portfolios 80 --from 2025-11-01",
]


def commands():
    root = typer.main.get_command(app)
    for name, command in {"navproof": root, **root.commands}.items():
        yield name
        kinds = typing.get_type_hints(command.callback)
        for at, each in enumerate(command.params):
            flags = [*each.opts, *each.secondary_opts]
            for flag in flags if flags[0].startswith("-") else [f"argument {at}"]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {c}" for c in _choices(kinds.get(each.name)))


def _within(annotation):
    yield annotation
    for each in typing.get_args(annotation):
        yield from _within(each)


def _choices(annotation):
    literals = (kind for kind in _within(annotation) if typing.get_origin(kind) is typing.Literal)
    return [value for kind in literals for value in typing.get_args(kind)]


def settings(table=Settings, above=""):
    for name, field in table.model_fields.items():
        yield (key := above + (field.alias or name))
        yield from (f"{key} = {value}" for value in _choices(field.annotation))
        for kind in _within(field.annotation):
            if is_dataclass(kind):
                yield from (f"{key}.{each.name}" for each in fields(kind))
            elif inspect.isclass(kind) and issubclass(kind, enum.Enum):
                yield from (f"{key} = {each.value}" for each in kind)
            elif inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from settings(kind, f"{key}.")


def _arguments(name, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if not each.name.startswith("_"):
            yield f"{name}({each.name})"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"{name}({each.name} at {at})"
            if each.default is not each.empty:
                yield f"{name}({each.name} is optional)"


def python():
    yield from _arguments(
        "flows.nightly.nightly", importlib.import_module("flows.nightly").nightly.fn
    )
    for package in map(importlib.import_module, PACKAGES):
        for exported in package.__all__:
            yield (name := f"{package.__name__}.{exported}")
            value = getattr(package, exported)
            if inspect.isfunction(value) or is_dataclass(value):
                yield from _arguments(name, value)
            ours = [k for k in getattr(value, "__mro__", ()) if k.__module__.startswith(PACKAGES)]
            for member, inner in (pair for kind in ours for pair in vars(kind).items()):
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    yield from (
                        _arguments(f"{name}.{member}", inner) if inspect.isfunction(inner) else ()
                    )


def _keys(value, above):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{above}.{key}"
            yield from _keys(inner, f"{above}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, above)


def lived_in_demo(root):
    """The demo with a review, a restatement, a refused file and a night's mail."""
    make_demo(root)
    space = Space(root)
    settings = root / "navproof.toml"
    policy = "[funds.SWING]\npolicy_weights = { Technology = 0.5, Energy = 0.5 }"
    settings.write_text(settings.read_text().replace("[funds.SWING]", policy))
    space.ok("ingest")
    space.ok("review", "STEADY", "--by", "Compliance", "--note", "Seen")
    space.load(fix="date,fund,nav\n2025-06-30,NAVONLY,100")
    space.write("bad.csv", "date,fund,nav\n2025-06-30,NAVONLY,x")
    space.night()
    return space


def outputs(space):
    edition = sorted(space.root.glob("archive/SWING/*.pdf"))[0]
    found = {call: json.loads(space.run(*call.split(), "--json").out) for call in CALLS}
    return found | {"verify": space.json("verify", edition)}


def json_keys(printed):
    return (key for call, output in printed.items() for key in _keys(output, call))


def _zipped(folder, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_LZMA) as archive:
        for file in sorted(folder.rglob("*.*")):
            if file.suffix not in (".py", ".pyc"):
                archive.write(file, file.relative_to(folder))


def _left_workspace(root):
    """Fund A's November went out and was corrected, and B's alert was reviewed and then sent."""
    space = Space(root)
    space.settings(
        '[defaults]\nrisk_free_pct = 3\nboard = ["board@example.org"]\nhold_for_review = true\n'
        '[funds.A]\n[funds.B]\n[mail]\ncompliance = ["compliance@example.org"]\n'
    )
    navs = walk(start="2024-08-30", end="2024-12-05")
    space.load(a=navs, b=too_good("B", end="2024-12-05"))
    space.night(today="2024-12-06")
    space.ok("review", "B", "--by", "Compliance", "--note", "Checked with the custodian")
    space.load(fix=navs[navs["date"] == "2024-11-29"].assign(nav=lambda f: f["nav"] * 1.02))
    space.night(today="2024-12-06")


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        keys = json_keys(outputs(lived_in_demo(Path(scratch, "demo"))))
        lists = {"commands": commands(), "settings": settings(), "python": python(), "json": keys}
        for name, lines in lists.items():
            (folder / f"{name}.txt").write_text("\n".join(sorted(set(lines))) + "\n")
        _left_workspace(left := Path(scratch, "left"))
        _zipped(left, folder / "workspace.zip")
    _zipped(ROOT / "templates", folder / "templates.zip")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
