"""What the wheel needs is declared, so that it does not rest on another package's needs."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
EXTRAS = PROJECT["project"]["optional-dependencies"]
REQUIREMENTS = PROJECT["project"]["dependencies"] + EXTRAS["dask"] + EXTRAS["oauth"]


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


def canonical(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def test_every_package_that_the_source_imports_is_declared():
    declared = {canonical(re.match(r"[\w.-]+", each)[0]) for each in REQUIREMENTS}
    outside = set(imported_modules()) - set(sys.stdlib_module_names) - set(PACKAGES)
    providers = packages_distributions()
    assert len(outside) > 20
    assert [m for m in outside if not declared & set(map(canonical, providers[m]))] == []


def test_every_dependency_has_a_floor():
    assert [each for each in REQUIREMENTS if ">=" not in each] == []


def test_every_package_says_that_it_is_typed():
    assert [name for name in PACKAGES if not (ROOT / name / "py.typed").exists()] == []
