"""Refuses tangled functions: those whose cyclomatic complexity, as radon counts it, is over 15.

`tools/tangled.txt` lists the exceptions with their complexity. It may only shrink.

    python -m tools.complexity
"""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from radon.visitors import Class, ComplexityVisitor, Function

LIMIT = 15
LIST = "tools/tangled.txt"
FOLDERS = (
    "attribution", "benchmarks", "flows", "navproof", "reports", "screening", "templates", "tests",
    "tools", "warehouse",
)  # fmt: skip

Complexities = dict[str, int]
"""By `path:function`."""


def _functions(blocks: Iterable[Function | Class], above: str = "") -> Iterator[tuple[str, int]]:
    """Functions, methods and closures, each under its whole name."""
    for block in blocks:
        name = above + block.name
        if isinstance(block, Class):
            yield from _functions([*block.methods, *block.inner_classes], f"{name}.")
        else:
            yield name, block.complexity
            yield from _functions(block.closures, f"{name}.")


def tangled(root: Path) -> Complexities:
    """The functions that are over the limit."""
    found = {}
    for path in sorted(path for folder in FOLDERS for path in (root / folder).rglob("*.py")):
        module = ComplexityVisitor.from_code(path.read_text(encoding="utf-8"))
        for name, complexity in _functions([*module.functions, *module.classes]):
            if complexity > LIMIT:
                found[f"{path.relative_to(root).as_posix()}:{name}"] = complexity
    return found


def parsed(text: str) -> Complexities:
    rows = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    return {function: int(complexity) for function, complexity in rows}


def first_list(root: Path) -> Complexities | None:
    """The list as it was first committed, where the history is at hand."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=root, text=True, stderr=subprocess.DEVNULL
        )

    try:
        commits = git("log", "--format=%H", "--", LIST).split()
        return parsed(git("show", f"{commits[-1]}:{LIST}")) if commits else None
    except (OSError, subprocess.CalledProcessError):
        return None


def complaints(today: Complexities, listed: Complexities, first: Complexities) -> Iterator[str]:
    for function, complexity in today.items():
        allowed = listed.get(function, LIMIT)
        if complexity > allowed:
            yield f"{function} has a complexity of {complexity}, and may have {allowed}."
        elif complexity < allowed:
            yield f"{function} is down to {complexity}. Write that in {LIST}."
    for function in sorted(listed.keys() - today.keys()):
        yield f"{function} is no longer tangled. Take it off {LIST}."
    for function, complexity in listed.items():
        # A function may move to another file, and stay listed.
        name = function.partition(":")[2]
        if not any(old.endswith(f":{name}") and was >= complexity for old, was in first.items()):
            yield f"{function} was added to {LIST}, or raised there. That list may only shrink."


def main() -> None:
    root = Path(__file__).parent.parent
    listed = parsed((root / LIST).read_text(encoding="utf-8"))
    if found := list(complaints(tangled(root), listed, first_list(root) or listed)):
        sys.exit("\n".join(found))
    print(f"No function has a complexity over {LIMIT}, but for the {len(listed)} in {LIST}.")


if __name__ == "__main__":
    main()
