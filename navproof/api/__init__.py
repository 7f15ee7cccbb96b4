"""The Python API: whatever a command does, a method of `Workspace` does."""

from pathlib import Path

from pydantic import JsonValue

from navproof.api.workspace import Workspace
from navproof.errors import Failure, Incomplete, UsageError
from navproof.workspace import scaffold
from navproof.workspace.demo import make_demo
from navproof.workspace.sources import nearest

__all__ = ["Failure", "Incomplete", "UsageError", "Workspace", "demo", "init", "open", "schema"]


def open(folder: str | Path | None = None) -> Workspace:
    """The workspace in `folder`, or else in `NAVPROOF_WORKSPACE`, or else here."""
    return Workspace(folder)


def init(folder: str | Path) -> Workspace:
    """Make a workspace, with commented settings and an example of each kind of file."""
    scaffold.init(Path(folder))
    return Workspace(folder)


def demo(folder: str | Path) -> Workspace:
    """Make a workspace with a synthetic fund range in its inbox."""
    make_demo(Path(folder))
    return Workspace(folder)


def schema(output: str) -> dict[str, JsonValue]:
    """The JSON Schema of a command's output, such as that of `attribute`."""
    from navproof.results.schema import OUTPUTS, schema_of

    if output not in OUTPUTS:
        raise UsageError(f"There is no schema for {output!r}. {nearest(output, list(OUTPUTS))}")
    return schema_of(output)
