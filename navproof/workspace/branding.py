"""The look of a workspace's reports: its settings, logo and own templates."""

import base64
import io
from contextlib import suppress
from pathlib import Path

import templates
from navproof.errors import UsageError
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.sources import nearest
from reports.style import Style

_PICTURES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg"}
_TEMPLATE_SUFFIXES = (".html", ".css", ".txt")


def _templates_in(folder: Path) -> dict[str, Path]:
    found = (path for path in sorted(folder.rglob("*")) if path.suffix in _TEMPLATE_SUFFIXES)
    return {path.relative_to(folder).as_posix(): path for path in found}


def _in_rgb(jpeg: bytes) -> bytes:
    """PDF/A allows no printer's colours beside the screen's profile."""
    from PIL import Image

    with suppress(OSError), Image.open(io.BytesIO(jpeg)) as picture:
        if picture.mode == "CMYK":
            picture.convert("RGB").save(converted := io.BytesIO(), "JPEG", quality=95)
            return converted.getvalue()
    return jpeg


def _logo(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"The logo {path} cannot be read: {error.strerror}.") from None
    kind = next((kind for mark, kind in _PICTURES.items() if content.startswith(mark)), None)
    if kind is None and b"<svg" not in content[:2000]:
        raise UsageError(f"The logo {path} is not a PNG, JPEG or SVG picture.")
    if kind == "image/jpeg":
        content = _in_rgb(content)
    return f"data:{kind or 'image/svg+xml'};base64,{base64.b64encode(content).decode()}"


def style_of(workspace: WorkspaceFolder) -> Style:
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
