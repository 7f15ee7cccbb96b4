"""Fund attribution, manipulation screening and board reports. Start with `navproof.open`.

Names are imported when they are first used, so that `navproof --help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from navproof.api import Failure, Incomplete, UsageError, Workspace, demo, init, open, schema

__all__ = ["Failure", "Incomplete", "UsageError", "Workspace", "demo", "init", "open", "schema"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'navproof' has no attribute {name!r}")
    return getattr(import_module("navproof.api"), name)
