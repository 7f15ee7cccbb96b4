"""From HTML to PDF/A-3b. Nothing is fetched, and the same input gives the same bytes."""

import base64
import contextlib
import gc
import logging
import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from reports.fonts import FAMILY, font_files, missing_glyph_warning
from reports.libraries import engine
from reports.style import RenderError, Style
from reports.templating import fill

_LOCK = threading.RLock()


@contextlib.contextmanager
def rendering() -> Iterator[None]:
    """One thread at a time, as Matplotlib and Pango need, and with no garbage collection.

    A report makes a million objects that all die together; sweeping them on the way costs a third.
    """
    with _LOCK:
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


@dataclass(frozen=True)
class Rendered:
    content: bytes
    warnings: list[str]


def _fetcher() -> Any:
    return engine().urls.URLFetcher(allowed_protocols={"data"}, fail_on_errors=True)


@lru_cache(maxsize=4)
def _stylesheet(css: str) -> tuple[Any, Any]:
    faces = "".join(
        f'@font-face {{ font-family: "{FAMILY}"; font-weight: {weight}; '
        f"src: url(data:font/ttf;base64,{base64.b64encode(path.read_bytes()).decode()}) }}"
        for weight, path in font_files().items()
    )
    fonts = engine().text.fonts.FontConfiguration()
    return engine().CSS(string=faces + css, font_config=fonts, url_fetcher=_fetcher()), fonts


class _MissingGlyphs(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.characters: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if ".notdef" in (message := record.getMessage()):
            self.characters |= {
                chr(int(code, 16)): None for code in re.findall(r"U\+(\w+)", message)
            }


def to_pdf(template: str, style: Style, identifier: str, **context: Any) -> Rendered:
    weasyprint, glyphs = engine(), _MissingGlyphs()
    html = fill(template, style, **context)
    logger = logging.getLogger("weasyprint")
    with rendering():
        logger.addHandler(glyphs)
        try:
            sheet, fonts = _stylesheet(fill("style.css", style))
            content = weasyprint.HTML(
                string=html, base_url="file:///", url_fetcher=_fetcher()
            ).write_pdf(
                stylesheets=[sheet],
                font_config=fonts,
                pdf_variant="pdf/a-3b",
                pdf_identifier=identifier.encode(),
            )
        except weasyprint.urls.FatalURLFetchingError as error:
            raise RenderError(
                f"A template refers to a file or an address ({str(error)[:200]}). Rendering "
                "fetches "
                "nothing: embed it as a data: URI."
            ) from None
        finally:
            logger.removeHandler(glyphs)
    missing = "".join(glyphs.characters)
    return Rendered(content, [missing_glyph_warning(missing)] if missing else [])
