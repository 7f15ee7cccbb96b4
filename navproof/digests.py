"""Digests that show whether anything has changed: data, settings or the program itself."""

import datetime as dt
import hashlib
import json
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
from pydantic import BaseModel

_PACKAGES = ("attribution", "screening", "warehouse", "reports", "templates", "flows", "navproof")


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Digested:
    """A frozen dataclass that many funds share. Its digest is worked out once."""

    def digest(self) -> str:
        known: dict[str, str] = self.__dict__
        return known.get("_digest") or known.setdefault("_digest", digest(_fields(self)))


def _fields(value: object) -> dict[str, object]:
    assert is_dataclass(value), f"A {type(value).__name__} has no digest."
    return {each.name: getattr(value, each.name) for each in fields(value) if each.compare}


def _content(value: object) -> object:
    if isinstance(value, np.ndarray):
        return sha256(value.tobytes())
    if isinstance(value, dt.date | np.generic):
        return str(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    return value.digest() if isinstance(value, Digested) else _fields(value)


def digest(*parts: object) -> str:
    """Covers every field of a dataclass, at any depth, but those declared `compare=False`."""
    return sha256(json.dumps(parts, sort_keys=True, default=_content).encode())


@cache
def version() -> str:
    return metadata.version("navproof")


@cache
def code_digest() -> str:
    """Stands for the program itself, which may change without its version number changing."""
    root = Path(__file__).parent.parent
    files = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.*"))
    source = (
        path.read_bytes() for path in files if path.suffix in (".py", ".html", ".css", ".txt")
    )
    return digest(version(), metadata.version("weasyprint"), sha256(b"".join(source)))
