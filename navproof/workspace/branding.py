"""A workspace's style, and digests that show when the look of its reports may have changed."""

import base64
import json
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

import templates
from navproof.errors import UsageError
from navproof.workspace.folder import Workspace, sha256
from reports.style import Style
from warehouse.sources import nearest

_PICTURES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg"}
_PACKAGES = ("attribution", "screening", "warehouse", "reports", "templates", "flows", "navproof")
_TEMPLATE_SUFFIXES = (".html", ".css", ".txt")


@cache
def version() -> str:
    return metadata.version("navproof")


def _content(value: object) -> object:
    if isinstance(value, np.ndarray):
        return sha256(value.tobytes())
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return str(value)


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=_content).encode())


@cache
def code_digest() -> str:
    """Stands for the program itself, which may change without its version number changing."""
    root = Path(templates.__file__).parent.parent
    files = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.*"))
    own = (path.read_bytes() for path in files if path.suffix in (".py", *_TEMPLATE_SUFFIXES))
    return digest(version(), metadata.version("weasyprint"), sha256(b"".join(own)))


def _templates_in(folder: Path) -> dict[str, Path]:
    found = (path for path in sorted(folder.rglob("*")) if path.suffix in _TEMPLATE_SUFFIXES)
    return {path.relative_to(folder).as_posix(): path for path in found}


def _logo(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"The logo {path} cannot be read: {error.strerror}.") from None
    kind = next((kind for mark, kind in _PICTURES.items() if content.startswith(mark)), None)
    if kind is None and b"<svg" not in content[:2000]:
        raise UsageError(f"The logo {path} is not a PNG, JPEG or SVG picture.")
    return f"data:{kind or 'image/svg+xml'};base64,{base64.b64encode(content).decode()}"


def style_of(workspace: Workspace) -> Style:
    report = workspace.settings.report
    shipped = list(_templates_in(Path(templates.__file__).parent))
    try:
        own = {
            name: path.read_text(encoding="utf-8-sig")
            for name, path in _templates_in(workspace.root / "templates").items()
        }
    except UnicodeDecodeError:
        raise UsageError("The files in templates/ must be saved as UTF-8.") from None
    for name in own:
        if name not in shipped and not any(name in text for text in own.values()):
            raise UsageError(f"templates/{name} overrides no template. {nearest(name, shipped)}")
    logo = _logo(workspace.root / report.logo) if report.logo else None
    return Style(
        report.firm, logo, report.colour, report.disclaimer, report.paper, tuple(report.hide), own
    )
