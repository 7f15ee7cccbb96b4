"""The typeface that ships with the reports, so that they look the same on every machine."""

import unicodedata
from functools import cache
from pathlib import Path

FAMILY = "Source Sans Pro"


def font_files() -> dict[int, Path]:
    """By weight."""
    from font_source_sans_pro import font_directory

    faces = {400: "Regular", 600: "Semibold"}
    return {
        weight: Path(font_directory, f"SourceSansPro-{face}.ttf") for weight, face in faces.items()
    }


@cache
def _widths() -> dict[int, float]:
    from fontTools.ttLib import TTFont

    with TTFont(font_files()[400]) as font:
        em, advances = font["head"].unitsPerEm, font["hmtx"]
        return {code: advances[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def width_of(text: str, size: float) -> float:
    return size * sum(_widths().get(ord(character), 0.5) for character in text)


def missing_glyph_warning(characters: str) -> str:
    scripts = {unicodedata.name(char, "").split(" ")[0] for char in characters}
    east_asian = scripts & {"CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH"}
    font, package = (
        ("Noto Sans CJK", "fonts-noto-cjk") if east_asian else ("Noto Sans", "fonts-noto-core")
    )
    return (
        f"No installed font has a glyph for {characters[:20]!r}, so the report shows boxes. "
        f"Install the font {font} (on Debian or Ubuntu: apt-get install {package})."
    )
