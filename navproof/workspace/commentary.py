"""The managers' own words: `commentary/FUND/YYYY-MM.md`, for the month in which a report ends."""

import datetime as dt
import re
from pathlib import Path

from navproof.workspace.files import file_stems

MOST_CHARACTERS = 4000
"""About a page."""


def commentary(root: Path | None, fund: str, as_of: dt.date) -> list[str]:
    """Its blocks, as text. A heading keeps its `# `, and an item of a list its `- `."""
    path = root and root / "commentary" / file_stems([fund])[fund] / f"{as_of:%Y-%m}.md"
    if path is None or not path.is_file():
        return []
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "cp1252", "replace"
        )
    if len(text) > MOST_CHARACTERS:
        text = text[:MOST_CHARACTERS].rpartition(" ")[0] + " … [The rest is too long to print.]"
    text = re.sub(r"(?m)^#+ +(.*)$", r"\n# \1\n", text.replace("\r", ""))
    text = re.sub(r"(?m)^ *[-*+] +", "\n- ", text)
    text = re.sub(r"(?<!\w)(\*{1,2}|_{1,2})(\S(?:.*?\S)?)\1(?!\w)", r"\2", text)
    return [" ".join(block.split()) for block in re.split(r"\n\s*\n", text) if block.strip()]
