"""How a firm's reports look."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

SECTIONS = (
    "attribution",
    "positioning",
    "commentary",
    "methods",
    "risk",
    "screening",
    "skill",
    "notes",
)
"""The manager report after page 1, in order. Each is `templates/sections/NAME.html`."""
_DOCUMENTS = ("manager.html", "compliance.html", "pack.html", "study.html", "mail.html", "mail.txt")


class RenderError(Exception):
    """A report cannot be made."""


@dataclass(frozen=True)
class Rendered:
    content: bytes
    warnings: list[str]


@dataclass(frozen=True)
class Style:
    """`logo` is a data URI, and `templates` holds the text of a workspace's own templates."""

    firm: str | None = None
    logo: str | None = None
    colour: str = "#14507a"
    disclaimer: str | None = None
    paper: str = "A4"
    hide: tuple[str, ...] = ()
    templates: Mapping[str, str] = field(default_factory=dict)

    def of(self, document: str) -> "Style":
        """Without the templates of the other documents, on which this one cannot depend."""
        own = {k: v for k, v in self.templates.items() if k == document or k not in _DOCUMENTS}
        return replace(self, templates=own)

    @property
    def ink(self) -> str:
        """The colour, darkened if need be until text in it can be read on white."""
        red, green, blue = bytes.fromhex(self.colour[1:])
        scale = min(120 / max(0.299 * red + 0.587 * green + 0.114 * blue, 1), 1)
        return "#" + bytes(round(part * scale) for part in (red, green, blue)).hex()
